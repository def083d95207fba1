"""Violations of each constraint, and whether a small enough deletion would end them all."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from causerep.analysis.problem import Problem
from causerep.analysis.results import Check, ConstraintCheck, Rows
from causerep.analysis.running import LIMIT, Listing, Run
from causerep.analysis.setting import Needs, Setting
from causerep.budget import Budget, enter
from causerep.budget import check as check_clock
from causerep.errors import UsageError
from causerep.language.rules import Rule

_TOLERANCE = re.compile(r"([0-9]{1,30})|([0-9]{0,3}\.?[0-9]{1,30}) ?%")
_UNKNOWN = Check(None, None, None, None, ())


def check(
    problem: Problem,
    *,
    tolerate: int | str | None = None,
    limit: int | None = LIMIT,
    budget: Budget | None = None,
    stream: Callable[[Check], object] | None = None,
) -> Check:
    """Count each constraint's violations, and list up to `limit` of them."""
    tolerance = None if tolerate is None else _tolerance(tolerate)
    run, result = Run(budget), _UNKNOWN

    def streamed(entry: ConstraintCheck, rows: Rows) -> None:
        assert stream
        part = (replace(entry, violations=(rows,)),)
        stream(replace(result, constraints=part, stopped=run.stopped, _focus=focus))

    with run.guarded():
        setting = run.open(problem, Needs.CONSTRAINTS)
        result, focus = _counted(run, setting), run.focus
        entries = []
        for rule, entry in zip(setting.constraints, result.constraints):
            listing: Listing[Rows] = Listing(
                limit, len, partial(streamed, entry) if stream else None
            )
            if entry.violation_count is not None:
                with run.guarded():
                    enter("listing violations")
                    sets = setting.matches(rule).row_sets()
                    listing.fill(tuple(map(setting.row, keys)) for keys in sets)
            entries.append(replace(entry, violations=listing.items, complete=listing.complete))
        result = replace(result, constraints=tuple(entries))
        if tolerance is not None:
            result = _tolerating(run, setting, result, tolerance)
    return replace(result, stopped=run.stopped, _focus=run.focus)


def _tolerance(given: int | str) -> int | Fraction:
    """A size, or a share of the data."""
    match = _TOLERANCE.fullmatch(str(given).strip())
    if match is None or (match[2] and Fraction(match[2]) > 100):
        raise UsageError(f"--tolerate {given}: give a whole number, or a share such as 0.5%")
    return int(match[1]) if match[1] else Fraction(match[2]) / 100


def _counted(run: Run, setting: Setting) -> Check:
    counts: dict[Rule, int] = {}
    involved: set[int] = set()
    for rule in setting.constraints:
        with run.guarded():
            check_clock()
            matches = setting.matches(rule)
            involved.update(matches.involved())
            counts[rule] = matches.count()
    entries = tuple(ConstraintCheck(r.name, r.text, counts.get(r)) for r in setting.constraints)
    total = sum(counts.values())
    if len(counts) < len(entries):
        known = False if total or involved else None
        return Check(known, known, None, None, entries)
    return Check(not total, not total, total, setting.vertices.row_count(involved), entries)


def _tolerating(run: Run, setting: Setting, result: Check, tolerance: int | Fraction) -> Check:
    result = replace(result, passed=None)
    if result.violation_count is None:
        return result
    vertices = setting.vertices
    if isinstance(tolerance, Fraction):
        total = sum(vertices.weight[v] for r in setting.relations for v in vertices.of(r))
        tolerance = math.floor(tolerance * total)
    result = replace(result, tolerated=tolerance)
    with run.guarded():
        conflicts = setting.conflicts_of(setting.constraints)
        if not conflicts.graph.feasible:
            return replace(result, passed=False)
        minima = conflicts.minima()
        if minima.cost > tolerance:
            with run.guarded():
                minima.solve(below=tolerance + 1)
        passed = True if minima.cost <= tolerance else False if minima.lower > tolerance else None
        result = replace(result, passed=passed, repair_bounds=(minima.lower, minima.solution.cost))
    return result
