"""Time causerep beside its baselines, check every result, and print Markdown tables."""

import argparse
import csv
import importlib.util
import json
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks import ilp, measure, workloads

PEER_SECONDS = 40
LARGE = [("check", "fd", 3), ("repairs", "fd", 5), ("repairs", "order", 8), ("cqa", "keys", 8)]
QUERIES = [("chain", 1500, 100), ("triangle", 3000, 20), ("selfjoin", 250, 20)]


def expect(found, wanted, what):
    if found != wanted:
        sys.exit(f"wrong result for {what}: {found}, not {wanted}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def verdict(target, met):
    return f"{target}: {'met' if met else 'MISSED'}"


def fd_violations(folder):
    with (folder / "data" / "person.csv").open(newline="") as file:
        people = list(csv.DictReader(file))

    def agreeing(*columns):
        groups = Counter(tuple(map(person.get, columns)) for person in people)
        return sum(n * (n - 1) // 2 for n in groups.values())

    dependencies = (("zip", "city"), ("zip", "state"), ("area", "state"))
    return sum(agreeing(left) - agreeing(left, right) for left, right in dependencies)


class Bench:
    def __init__(self, scratch, options):
        self.scratch, self.options, self.written = scratch, options, {}

    def workload(self, kind, size):
        folder = self.scratch / f"{kind}{size}"
        if folder not in self.written:
            self.written[folder] = workloads.write(kind, size, folder, self.options.seed)
        return folder, self.written[folder]

    def python(self, *arguments):
        return measure.median(*arguments, runs=self.options.runs)

    def causerep(self, *arguments):
        run = self.python("-m", "causerep", *arguments, "--json")
        expect(run.code in (0, 1) and run.json["exact"], True, f"exactness of {arguments[0]}")
        return run

    def checked(self, command, kind, size):
        folder, facts = self.workload(kind, size)
        extra = {"check": [], "repairs": ["--limit", 1], "cqa": ["-Q", folder / "query.dl"]}[
            command
        ]
        run = self.causerep(command, folder / "data", "-C", folder / "constraints.dl", *extra)
        if command == "check":
            expect(run.json["violation_count"], fd_violations(folder), kind)
        elif command == "repairs":
            expect(run.json["repairs"][0]["size"], facts["minimum_repair"], kind)
        else:
            expect(len(run.json["answers"]), facts["certain_answers"], kind)
        return run

    def large(self):
        size = self.options.rows
        header("Work", "Seconds", "Load", "Loads", "Target", "Peak MB", "Growth (target 13)")
        for command, kind, target in LARGE:
            small, run = (self.checked(command, kind, n) for n in (size // 10, size))
            files = (self.workload(kind, size)[0] / "data").glob("*.csv")
            load = self.python("-m", "benchmarks.baselines", "load", *files).seconds
            ratio = run.seconds / load
            row(
                f"`{command}`, {kind} {size:,}",
                *(f"{figure:.1f}" for figure in (run.seconds, load, ratio)),
                verdict(target, ratio <= target),
                f"{run.megabytes:.0f}",
                f"{run.seconds / small.seconds:.1f}",
            )

    def responsibility(self):
        header("`responsibility`, all rows", "Seconds", "ILP", "Times faster", "Target", "Peak MB")
        if public := os.environ.get("CAUSEREP_PUBLIC_DATA"):
            folder = Path(public, "holoclean")
            run = self.causerep(
                "responsibility", folder / "hospital.csv", "-C", folder / "hospital.dl"
            )
            sizes = self.beside_ilp("hospital", run, ilp.hospital_witnesses(folder), 200)
            known = json.loads((folder / "hospital_expected.json").read_text())["sizes"]
            expect([sizes[f"hospital#{n}"] for n in range(1, 1001)], known, "hospital")
        else:
            row("hospital: skipped, since CAUSEREP_PUBLIC_DATA is not set", *[""] * 5)
        for kind, size, target in QUERIES:
            folder = self.workload(kind, size)[0]
            run = self.causerep("responsibility", folder / "data", "-Q", folder / "query.dl")
            self.beside_ilp(
                f"{kind} {size}", run, ilp.query_witnesses(kind, folder / "data"), target
            )

    def beside_ilp(self, name, run, witnesses, target):
        sizes = {cause["id"]: cause["size"] for cause in run.json["answers"][0]["causes"]}
        sample, seconds = ilp.sampled(witnesses, self.options.sample)
        expect({id_: sizes.get(id_) for id_ in sample}, sample, name)
        ratio = seconds / run.seconds
        figures = (f"{run.seconds:.2f}", f"{seconds:,.0f}", f"{ratio:,.0f}")
        row(name, *figures, verdict(target, ratio >= target), f"{run.megabytes:.0f}")
        return sizes

    def startup(self):
        header("Start-up", "Seconds", "Importing click, sqlglot and rich", "Ratio", "Target")
        runs = 5 * self.options.runs
        imports = measure.median("-c", "import click, sqlglot, rich.console, rich.table", runs=runs)
        paper = ["responsibility", "sample_data/paper/path", "-Q", "sample_data/paper/path.dl"]
        for name, arguments, target in (("a paper example", paper, 2), ("`--help`", ["--help"], 1)):
            run = measure.median("-m", "causerep", *arguments, runs=runs)
            expect(run.code, 0, name)
            ratio = run.seconds / imports.seconds
            figures = (f"{figure:.2f}" for figure in (run.seconds, imports.seconds, ratio))
            row(name, *figures, verdict(target, ratio <= target))

    def peers(self):
        header("Finding the violations", "causerep", "DuckDB", "Desbordante")
        for kind in ("fd", "order"):
            folder = self.workload(kind, self.options.rows)[0]
            own = self.causerep("check", folder / "data", "-C", folder / "constraints.dl")
            cells = [f"{own.seconds:.1f}"]
            for peer in ("duckdb", "desbordante"):
                if importlib.util.find_spec(peer) is None:
                    cells.append("not installed")
                    continue
                arguments = ("-m", "benchmarks.baselines", peer, kind, *(folder / "data").iterdir())
                run = measure.once(*arguments, timeout=PEER_SECONDS)
                if run and peer == "duckdb":
                    expect(own.json["violation_count"], run.json, f"{kind}, against DuckDB")
                failed = run and run.code
                cells.append(
                    "failed" if failed else f"{run.seconds:.1f}" if run else f"over {PEER_SECONDS}"
                )
            row(f"{kind} {self.options.rows:,}", *cells)


def main():
    parts = ["large", "responsibility", "startup", "peers"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=3, help="a time is the median of this many")
    parser.add_argument("--sample", type=int, default=10, help="rows that the ILP is timed on")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options)
        for part in options.only or parts:
            getattr(bench, part)()


main()
