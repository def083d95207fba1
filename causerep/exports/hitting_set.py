"""The conflict sets as a PACE hitting-set instance, or as an integer program."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import product

from causerep import budget
from causerep.analysis.setting import Conflicts, Setting
from causerep.errors import LimitReached, UsageError, listed
from causerep.hitting.graph import Hypergraph
from causerep.values import visible

_TERMS_A_LINE = 8


def row_edges(setting: Setting, graph: Hypergraph) -> list[tuple[int, ...]]:
    """The edges with every vertex taken apart into its rows."""
    members, most = setting.vertices.members, budget.current().max_conflicts
    count = 0
    for edge in budget.paced(graph.all_edges()):
        count += math.prod([len(members(v)) for v in edge])
        if count > most:
            raise LimitReached(f"there are over {most:,} conflict sets; raise --max-conflicts")
    sets = (keys for edge in graph.all_edges() for keys in product(*map(members, edge)))
    return sorted([tuple(sorted(keys)) for keys in budget.paced(sets)])


def cost_of(setting: Setting, key: int) -> int:
    return setting.roles.cost(*setting.vertices.locate(key))


def _numbered(setting: Setting, conflicts: Conflicts) -> dict[int, int]:
    return {key: n for n, key in enumerate(setting.vertices.rows(conflicts.graph.vertices), 1)}


def hgr(setting: Setting, conflicts: Conflicts) -> Iterator[str]:
    if (witness := conflicts.exogenous_witness) is not None:
        raise UsageError(
            f"hgr cannot express the empty conflict set of the exogenous rows "
            f"{listed(row.id for row in witness)}; use --to lp or --to asp"
        )
    number = _numbered(setting, conflicts)
    if any(cost_of(setting, key) != 1 for key in number):
        raise UsageError("hgr cannot express costs; drop --cost, or use --to lp or --to asp")
    edges = row_edges(setting, conflicts.graph)
    yield from (f"c {n} {visible(setting.row(key).id)}" for key, n in number.items())
    yield f"p hs {len(number)} {len(edges)}"
    yield from (" ".join([str(number[key]) for key in edge]) for edge in edges)


def lp(setting: Setting, conflicts: Conflicts) -> Iterator[str]:
    """The format has no empty sum, so a variable fixed at 0 stands in where one is needed."""
    name = {key: f"x{n}" for key, n in _numbered(setting, conflicts).items()}
    edges = row_edges(setting, conflicts.graph)
    yield "\\ The minimum repair: a variable is 1 when its row is deleted."
    yield from (f"\\ {x} {visible(setting.row(key).id)}" for key, x in name.items())
    yield "Minimize"
    yield f" size: {_sum(f'{cost_of(setting, key)} {x}' for key, x in name.items())}"
    yield "Subject To"
    for n, edge in enumerate(edges, 1):
        yield f" c{n}: {_sum(map(name.__getitem__, edge))} >= 1"
    if not name:
        yield " fixed: zero = 0"
    yield "Binary"
    yield from (f" {x}" for x in name.values() or ["zero"])
    yield "End"


def _sum(terms: Iterable[str]) -> str:
    lines = (" + ".join(batch) for batch in budget.batches(terms, _TERMS_A_LINE))
    return "\n  + ".join(lines) or "zero"
