"""Seeded tables and rules whose answers are known by construction."""

import csv
import random


def fd(n, rng):
    """Three overlapping FDs, large groups, 1% typos. Violating pairs grow as n squared."""
    rows, typos = [], 0
    for i in range(n):
        zip_ = i // 50
        area = zip_ % 300
        city, state = f"city{zip_ // 3}", f"S{area % 50}"
        # At most a fifth of a zip code is wrong, so the typos are the one minimum repair.
        if i % 5 == 0 and rng.random() < 0.05:
            typos += 1
            if rng.random() < 0.5:
                city += f"x{rng.randrange(9)}"
            else:
                state += f"x{rng.randrange(9)}"
        rows.append(
            (
                i,
                f"name{rng.randrange(n)}",
                f"{zip_:05}",
                city,
                state,
                200 + area,
                rng.randrange(20_000, 200_000),
            )
        )
    rng.shuffle(rows)
    tables = {"person": (("id", "name", "zip", "city", "state", "area", "salary"), rows)}
    rules = "fd person: zip -> city.\nfd person: zip -> state.\nfd person: area -> state.\n"
    return tables, rules, None, {"minimum_repair": typos}


def order(n, rng):
    """In a state, more salary never means a lower rate; 1% of rows outrank three neighbours."""
    rows, wrong = [], 0
    per_state = n // 10
    for state in range(10):
        for i in range(per_state):
            bad = i % 10 == 0 and i + 4 <= per_state and rng.random() < 0.1
            wrong += bad
            rows.append((len(rows), f"S{state}", 20_000 + 3 * i, 10 * i + (35 if bad else 0)))
    rng.shuffle(rows)
    rules = (
        ":- tax(state: s, salary: a, rate: p), tax(state: s, salary: b, rate: q), a < b, p > q.\n"
    )
    facts = {"minimum_repair": wrong, "violations": 3 * wrong}
    return {"tax": (("id", "state", "salary", "rate"), rows)}, rules, None, facts


def keys(n, rng):
    """Two merged sources that disagree on a tenth of their keys, and a join with projection."""
    customers = [(c, f"R{rng.randrange(3)}") for c in range(n // 5)]
    customers += [(c, f"R{rng.randrange(3)}") for c, _ in customers if rng.random() < 0.1]
    orders = [(o, rng.randrange(n // 5)) for o in range(n - n // 5)]
    orders += [(o, rng.randrange(n // 5)) for o, _ in orders if rng.random() < 0.1]
    doubtful = {c for c, region in customers if region != "R0"}
    certain = {o for o, _ in orders} - {o for o, c in orders if c in doubtful}
    tables = {"customer": (("id", "region"), customers), "purchase": (("id", "customer"), orders)}
    rules = "key customer: id.\nkey purchase: id.\n"
    query = 'q(o) :- purchase(o, c), customer(c, "R0").\n'
    return tables, rules, query, {"certain_answers": len(certain)}


def _pairs(n, domain, rng):
    return ("a", "b"), [divmod(p, domain) for p in rng.sample(range(domain * domain), n)]


def chain(n, rng):
    """A linear query, about 25 witnesses for each row of r: tractable by minimum cut."""
    tables = {name: _pairs(n // 3, n // 15, rng) for name in "rst"}
    return tables, None, "q :- r(x, y), s(y, z), t(z, u).\n", {}


def triangle(n, rng):
    """The smallest cyclic query: NP-hard."""
    tables = {name: _pairs(n // 3, 100, rng) for name in "rst"}
    return tables, None, "q :- r(x, y), s(y, z), t(z, x).\n", {}


def selfjoin(n, rng):
    """Paths of two steps in one relation: NP-hard."""
    return {"r": _pairs(n, 100, rng)}, None, "q :- r(x, y), r(y, z).\n", {}


KINDS = {kind.__name__: kind for kind in (fd, order, keys, chain, triangle, selfjoin)}


def write(kind, n, folder, seed=1):
    """Fill `folder` with data/*.csv and the rules, and return what is known by construction."""
    tables, constraints, query, facts = KINDS[kind](n, random.Random(seed))
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name, (header, rows) in tables.items():
        with open(folder / "data" / f"{name}.csv", "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header, *rows])
    for name, text in (("constraints.dl", constraints), ("query.dl", query)):
        if text:
            (folder / name).write_text(text)
    return facts
