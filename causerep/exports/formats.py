"""The choice of format."""

from __future__ import annotations

from causerep.analysis.problem import Problem
from causerep.analysis.running import semantics_named
from causerep.analysis.setting import Needs, Setting
from causerep.budget import Budget, check, enter, paced, using
from causerep.errors import UsageError
from causerep.exports import asp, dot, hitting_set


def export(
    problem: Problem, to: str, *, semantics: str = "subset", budget: Budget | None = None
) -> str:
    """The problem as `asp`, `hgr`, `lp` or `dot`. Half of one is no use, so a limit raises."""
    cardinality = semantics_named(semantics) == "cardinality"
    if to not in ("asp", "hgr", "lp", "dot"):
        raise UsageError(f"--to must be asp, hgr, lp or dot, not {to!r}")
    with using(budget):
        check()
        setting = Setting(problem, Needs.EITHER)
        enter("exporting")
        if to == "asp":
            lines = asp.program(setting, cardinality)
        else:
            write = {"hgr": hitting_set.hgr, "lp": hitting_set.lp, "dot": dot.picture}[to]
            lines = write(setting, setting.only_explained())
        return "\n".join(paced(lines)) + "\n"
