"""Text to rules: Datalog, SQL, other tools' constraint formats, and selectors."""
