"""The definitions, by trying every subset. Shares no code with the product."""

from itertools import chain, combinations


def subsets(items):
    items = list(items)
    return map(frozenset, chain(*(combinations(items, n) for n in range(len(items) + 1))))


def minimal(sets):
    sets = set(sets)
    return {s for s in sets if not any(other < s for other in sets)}


class Oracle:
    """A Boolean query, given by its witnesses, over rows of which `cost` holds the endogenous."""

    def __init__(self, witnesses, cost):
        self.witnesses = set(map(frozenset, witnesses))
        self.cost = cost
        self.falsifying = {s for s in subsets(cost) if not self.holds_without(s)}
        self.repairs = {
            s for s in self.falsifying if all(s - {t} not in self.falsifying for t in s)
        }
        self.smallest_repairs = self.lightest(self.falsifying)

    def holds_without(self, deleted):
        return any(witness.isdisjoint(deleted) for witness in self.witnesses)

    def size(self, rows):
        return sum(self.cost[t] for t in rows)

    def lightest(self, sets):
        least = min(map(self.size, sets), default=None)
        return {s for s in sets if self.size(s) == least}

    def contingencies(self, t):
        return {s - {t} for s in self.falsifying if t in s and s - {t} not in self.falsifying}

    def sizes(self):
        found = {t: self.contingencies(t) for t in self.cost}
        return {t: self.cost[t] + min(map(self.size, sets)) for t, sets in found.items() if sets}

    def conflict_sets(self):
        return minimal(witness & set(self.cost) for witness in self.witnesses)

    def under(self, semantics):
        return self.repairs if semantics == "subset" else self.smallest_repairs
