"""DELETE statements for people to run, in which users' text can only be text."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence

from causerep.errors import warn
from causerep.store.relation import Relation
from causerep.store.sqlite_file import quote
from causerep.store.sqlite_relation import SqliteRelation
from causerep.store.text_column import TextColumn
from causerep.values import Value, printable, spelled, visible


def literal(value: Value) -> str:
    if isinstance(value, float) and math.isinf(value):
        return "9e999" if value > 0 else "-9e999"
    if not isinstance(value, str):
        return "NULL" if value is None else spelled(value)
    if value != printable(value):
        return f"CAST({spelled(value.encode('utf-8', 'surrogateescape'))} AS TEXT)"
    text = "'" + value.replace("'", "''") + "'"
    if visible(value) == value:
        return text
    return "".join(c if visible(c) == c else f"' || char({ord(c)}) || '" for c in text)


def picking(relation: SqliteRelation, index: int) -> str:
    return " AND ".join(f"{sql} = {literal(value)}" for sql, value in relation.identity(index))


def delete_script(rows: Mapping[Relation, Sequence[int]]) -> Iterator[str]:
    yield "BEGIN;"
    for relation, indexes in rows.items():
        if isinstance(relation, SqliteRelation):
            _warn_of_side_effects(relation)
            conditions = (picking(relation, index) for index in indexes)
        else:
            conditions = _by_cells(relation, indexes)
        for condition in conditions:
            yield f"DELETE FROM {quote(relation.name)} WHERE {condition};"
    yield "COMMIT;"


def _by_cells(relation: Relation, indexes: Sequence[int]) -> Generator[str, None, None]:
    """A table made from a CSV file need not have kept its order, so rows go by their cells."""
    columns = [column for column in relation.columns if isinstance(column, TextColumn)]
    rows = list(zip(*(column.cells() for column in columns)))
    wanted = Counter(rows[index] for index in indexes)
    present = Counter(filter(wanted.__contains__, rows))
    for row, count in wanted.items():
        condition = " AND ".join(_equals(quote(c.name), cell) for c, cell in zip(columns, row))
        if count < present[row]:
            some = f"SELECT rowid FROM {quote(relation.name)} WHERE {condition} LIMIT {count}"
            condition = f"rowid IN ({some})"
        yield condition


def _equals(column: str, cell: str) -> str:
    return f"{column} = {literal(cell)}" if cell else f"({column} IS NULL OR {column} = '')"


def _warn_of_side_effects(relation: SqliteRelation) -> None:
    pattern = re.compile(
        r"\bON\s+DELETE\s+(?:CASCADE|SET)|^CREATE\s+TRIGGER.*\bDELETE\s+ON", re.I | re.S
    )
    for entry in relation.file.schema:
        if pattern.search(entry.sql) and relation.name.lower() in entry.sql.lower():
            warn(
                f"{relation.origin}: the {entry.type} {entry.name} may react to these deletions "
                "and change more rows; --write makes a copy in which it does not"
            )
