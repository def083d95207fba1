"""Responsibility by one integer program for each row (Makhija and Gatterbauer, SIGMOD 2024).

Minimise the deleted rows; hit every witness without the row; leave one witness with it whole.
"""

import random
import re
import time

import highspy

from benchmarks.baselines import load

JOINS = {
    "chain": "SELECT 'r#' || r.rowid, 's#' || s.rowid, 't#' || t.rowid FROM r, s, t "
    "WHERE r.b = s.a AND s.b = t.a",
    "selfjoin": "SELECT 'r#' || x.rowid, 'r#' || y.rowid FROM r x, r y WHERE x.b = y.a",
}
JOINS["triangle"] = JOINS["chain"] + " AND t.b = r.a"


def query_witnesses(kind, folder):
    return set(map(frozenset, load(*folder.glob("*.csv")).execute(JOINS[kind])))


def hospital_witnesses(folder):
    connection, found = load(folder / "hospital.csv"), set()
    for line in (folder / "hospital_constraints.txt").read_text().split():
        tests = [
            f"nullif(a.{column}, '') {'=' if test == 'EQ' else '<>'} nullif(b.{column}, '')"
            for test, column in re.findall(r"(EQ|IQ)\(t1\.(\w+)", line)
        ]
        sql = "SELECT 'hospital#' || a.rowid, 'hospital#' || b.rowid FROM hospital a, hospital b"
        found.update(map(frozenset, connection.execute(f"{sql} WHERE {' AND '.join(tests)}")))
    return found


def size(row, witnesses):
    """The row with its smallest contingency set, or None if it is no cause."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    column = {name: i for i, name in enumerate(sorted(set().union(*witnesses)))}
    own = sorted(sorted(witness) for witness in witnesses if row in witness)
    for i in range(len(column) + len(own)):
        highs.addCol(float(i < len(column)), 0, 1, 0, [], [])
        highs.changeColIntegrality(i, highspy.HighsVarType.kInteger)
    for witness in sorted(sorted(witness) for witness in witnesses if row not in witness):
        highs.addRow(
            1, highspy.kHighsInf, len(witness), [column[r] for r in witness], [1] * len(witness)
        )
    for whole, witness in enumerate(own, len(column)):
        for other in set(witness) - {row}:
            highs.addRow(0, 1, 2, [column[other], whole], [1, 1])
    spared = list(range(len(column), len(column) + len(own)))
    highs.addRow(1, highspy.kHighsInf, len(spared), spared, [1] * len(spared))
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (round(highs.getObjectiveValue()) + 1 if solved else None), seconds


def sampled(witnesses, count):
    """The sizes of a sample of rows, and the solver's time for all rows, estimated from them."""
    rows = sorted(set().union(*witnesses))
    found = {row: size(row, witnesses) for row in random.Random(0).sample(rows, count)}
    seconds = sum(seconds for _, seconds in found.values()) * len(rows) / count
    return {row: size for row, (size, _) in found.items()}, seconds
