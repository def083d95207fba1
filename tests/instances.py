"""Small random databases and rules, with their matches found by trying every tuple of rows."""

import operator
import random
from collections import defaultdict
from itertools import product

import causerep
from tests.oracle import Oracle

COLUMNS = {"R": "ab", "S": "a", "T": "abc"}
TESTS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def holds(left, sign, right):
    return left is not None and right is not None and TESTS[sign](left, right)


class Body:
    """Terms are variables (text), constants (numbers) or "_"."""

    def __init__(self, atoms, tests=(), head=()):
        self.atoms, self.tests, self.head = atoms, tests, head

    @classmethod
    def random(cls, rng, width=0, names=None):
        while True:
            names_ = names or rng.choices("RRRSST", k=rng.choice([1, 2, 2, 2, 3, 3]))
            terms = [*"xxyyzzu_", "_", rng.randint(1, 3)]
            atoms = [(name, rng.choices(terms, k=len(COLUMNS[name]))) for name in names_]
            bound = sorted({t for _, own in atoms for t in own if t in list("xyzu")})
            if bound:
                break
        tests = [
            (rng.choice(bound), rng.choice(list(TESTS)), rng.choice([*bound, 2]))
            for _ in range(rng.choice([0, 0, 0, 1, 2]))
        ]
        return cls(atoms, tests, rng.choices(bound, k=width))

    def datalog(self, head=""):
        atoms = [f"{name}({', '.join(map(str, terms))})" for name, terms in self.atoms]
        tests = [" ".join(map(str, test)) for test in self.tests]
        head = f"{head}({', '.join(self.head)})" if head else ""
        return f"{head} :- {', '.join(atoms + tests)}."

    def sql(self):
        cell, tests = {}, []
        for i, (name, terms) in enumerate(self.atoms):
            for column, term in zip(COLUMNS[name], terms):
                if term in cell or isinstance(term, int):
                    tests.append(f"t{i}.{column} = {cell.get(term, term)}")
                elif term != "_":
                    cell[term] = f"t{i}.{column}"
        tests += [f"{cell[a]} {sign} {cell.get(b, b)}" for a, sign, b in self.tests]
        tables = ", ".join(f"{name} t{i}" for i, (name, _) in enumerate(self.atoms))
        where = f" WHERE {' AND '.join(tests)}" if tests else ""
        return f"SELECT {', '.join(map(cell.get, self.head)) or 1} FROM {tables}{where}"

    def matches(self, data):
        for rows in product(*(data[name].items() for name, _ in self.atoms)):
            value, fits = {}, True
            for (_, terms), (_, cells) in zip(self.atoms, rows):
                for term, cell in zip(terms, cells):
                    if term in value or isinstance(term, int):
                        fits &= holds(cell, "=", value.get(term, term))
                    elif term != "_":
                        value[term] = cell
            if fits and all(holds(value[a], sign, value.get(b, b)) for a, sign, b in self.tests):
                yield tuple(map(value.get, self.head)), frozenset(id_ for id_, _ in rows)


def _pairs(data, name, clash):
    rows = [(id_, dict(zip(COLUMNS[name], cells))) for id_, cells in data[name].items()]
    return {frozenset([i, j]) for i, s in rows for j, t in rows if i != j and clash(s, t)}


def _denial(rng, data):
    body = Body.random(rng)
    text = rng.choice([body.datalog(), body.sql() + ";"])
    return text, {rows for _, rows in body.matches(data)}


def _dependency(rng, data):
    name = rng.choice("RT")
    columns = rng.sample(COLUMNS[name], len(COLUMNS[name]))
    cut = rng.randint(1, len(columns) - 1)
    left, right = columns[:cut], columns[cut:] if rng.random() < 0.7 else []

    def clash(s, t):
        differ = not right or any(holds(s[c], "!=", t[c]) for c in right)
        return differ and all(holds(s[c], "=", t[c]) for c in left)

    text = f"{name}: {', '.join(left)}"
    return f"fd {text} -> {', '.join(right)}." if right else f"key {text}.", _pairs(
        data, name, clash
    )


def _two_rows(rng, data):
    """In HoloClean's format or in SQL, and often of the shapes that are grouped or swept."""
    signs = rng.choice([["=", "!="], ["=", "<", ">"], ["<", ">"], rng.choices(list(TESTS), k=3)])
    left = rng.sample("abc", 3)
    tests = list(zip(left, signs, left if rng.random() < 0.7 else rng.choices("abc", k=3)))
    found = _pairs(data, "T", lambda s, t: all(holds(s[a], x, t[b]) for a, x, b in tests))
    if rng.random() < 0.5:
        where = " AND ".join(f"s.{a} {sign} t.{b}" for a, sign, b in tests)
        return f"SELECT * FROM T s JOIN T t ON s.rowid <> t.rowid WHERE {where};", found
    names = dict(zip(TESTS, ["EQ", "IQ", "LT", "LTE", "GT", "GTE"]))
    return "t1&t2&" + "&".join(f"{names[x]}(t1.{a},t2.{b})" for a, x, b in tests), found


def _order(rng, data):
    """Two atoms that may match the same row, or be of different relations."""
    atoms = [("T", "kxy"), rng.choice([("T", "kzu"), ("T", "_zu"), ("R", "zu")])]
    signs = rng.choices(["<", "<=", ">", ">="], k=2)
    extra = rng.choice([[], [], [("x", "!=", "u")], [("y", ">", 1)]])
    body = Body(atoms, [("x", signs[0], "z"), ("y", signs[1], "u"), *extra])
    return body.datalog(), {rows for _, rows in body.matches(data)}


class Instance:
    def __init__(self, seed, costs=True):
        rng = self.rng = random.Random(seed)
        sizes = rng.choice([(4, 2, 3), (6, 2, 1), (2, 1, 6), (3, 3, 2)])
        domain = [*range(1, rng.choice([3, 4]))] * 4 + [None] * rng.choice([0, 1])
        self.rows = {
            name: [dict(zip(columns, rng.choices(domain, k=3))) for _ in range(size)]
            for (name, columns), size in zip(COLUMNS.items(), sizes)
        }
        self.distinct = rng.random() < 0.15
        self.data = {name: {} for name in COLUMNS}
        for name, rows in self.rows.items():
            for number, row in enumerate(rows, 1):
                if not self.distinct or tuple(row.values()) not in self.data[name].values():
                    self.data[name][f"{name}#{number}"] = tuple(row.values())
        self.ids = [id_ for rows in self.data.values() for id_ in rows]
        self.exogenous = rng.choice([[], [], rng.sample(self.ids, 2), [rng.choice("RS")]])
        self.cost = {
            id_: 1 for id_ in self.ids if id_ not in self.exogenous and id_[0] not in self.exogenous
        }
        self.costs = {}
        if costs and rng.random() < 0.35:
            self._price()
        kinds = rng.choices([_denial, _dependency, _two_rows, _order], k=rng.choice([1, 2, 3]))
        self.constraints, self.violations = zip(*(kind(rng, self.data) for kind in kinds))
        width = rng.choice([0, 0, 1, 1, 2])
        linear = rng.sample("RST", 3) if rng.random() < 0.3 else None
        self.bodies = [Body.random(rng, width, linear) for _ in range(rng.choice([1, 1, 2]))]
        self.witnesses = defaultdict(set) if width else {(): set()}
        for body in self.bodies:
            for answer, rows in body.matches(self.data):
                self.witnesses[answer].add(rows)

    def _price(self):
        self.costs["S"] = self.rng.randint(1, 4)
        for name in "RT":
            if all(row["b"] for row in self.rows[name]):
                self.costs[name] = "b"
        for id_ in self.cost:
            given = self.costs.get(id_[0], 1)
            self.cost[id_] = self.data[id_[0]][id_][1] if given == "b" else given

    def problem(self, query=False, constraints=False, sql=False, **more):
        texts = [body.datalog("q") for body in self.bodies]
        if sql:
            texts = " UNION ".join(body.sql() for body in self.bodies)
        return causerep.Problem(
            causerep.load(rows=self.rows, distinct=self.distinct),
            query=texts if query else (),
            constraints=self.constraints if constraints else (),
            exogenous=self.exogenous,
            costs=self.costs,
            relation="T",
            **more,
        )

    def inconsistency(self):
        return Oracle(set().union(*self.violations), self.cost)

    def explained(self):
        """A problem about the query or about the constraints, and an oracle for each answer."""
        if self.rng.random() < 0.4:
            return self.problem(constraints=True), {(): self.inconsistency()}
        oracles = {answer: Oracle(sets, self.cost) for answer, sets in self.witnesses.items()}
        return self.problem(query=True), oracles


def ids(rows):
    found = frozenset(row.id for row in rows)
    assert len(found) == len(rows)
    return found


def id_sets(sets):
    found = set(map(ids, sets))
    assert len(found) == len(sets)
    return found
