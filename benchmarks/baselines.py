"""What causerep is timed against. Each runs as `python -m benchmarks.baselines NAME ARGUMENTS`."""

import csv
import sqlite3
import sys
from pathlib import Path

SELF_JOINS = {
    "fd": [
        f"SELECT count(*) FROM person a, person b WHERE a.{k} = b.{k} AND a.{v} < b.{v}"
        for k, v in (("zip", "city"), ("zip", "state"), ("area", "state"))
    ],
    "order": [
        "SELECT count(*) FROM tax a, tax b "
        "WHERE a.state = b.state AND a.salary < b.salary AND a.rate > b.rate"
    ],
}
DENIALS = {
    "fd": [
        f"!(t.{k} == s.{k} and t.{v} != s.{v})"
        for k, v in (("zip", "city"), ("zip", "state"), ("area", "state"))
    ],
    "order": ["!(t.state == s.state and t.salary < s.salary and t.rate > s.rate)"],
}


def load(*paths):
    """Python's csv module into in-memory SQLite, and nothing else."""
    connection = sqlite3.connect(":memory:")
    for path in map(Path, paths):
        with path.open(newline="", encoding="utf-8") as file:
            rows = csv.reader(file)
            header = next(rows)
            connection.execute(f"CREATE TABLE {path.stem} ({', '.join(header)})")
            marks = ", ".join("?" * len(header))
            connection.executemany(f"INSERT INTO {path.stem} VALUES ({marks})", rows)
    return connection


def duckdb(kind, path):
    import duckdb

    connection = duckdb.connect()
    connection.execute(f"CREATE TABLE {Path(path).stem} AS FROM read_csv(?)", [path])
    print(sum(connection.execute(sql).fetchone()[0] for sql in SELF_JOINS[kind]))


def desbordante(kind, path):
    import desbordante

    for denial in DENIALS[kind]:
        verifier = desbordante.dc_verification.algorithms.Default()
        verifier.load_data(table=(path, ",", True))
        verifier.execute(denial_constraint=denial, do_collect_violations=True)
        print(len(verifier.get_violations()))


if __name__ == "__main__":
    {"load": load, "duckdb": duckdb, "desbordante": desbordante}[sys.argv[1]](*sys.argv[2:])
