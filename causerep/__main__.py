from causerep.cli.main import main

main()
