"""Rows as results hold them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import groupby
from types import MappingProxyType

from causerep.store.relation import Relation
from causerep.values import Value


class Row:
    """One row of the data. Rows are equal when their ids are."""

    __slots__ = ("_index", "_source")

    def __init__(self, source: Relation, index: int) -> None:
        self._source = source
        self._index = index

    @property
    def id(self) -> str:
        return self._source.id(self._index)

    @property
    def relation(self) -> str:
        return self._source.name

    @property
    def number(self) -> int:
        return self._source.numbers[self._index]

    @property
    def line(self) -> int | None:
        """Where the row starts in its CSV file."""
        return self._source.line(self._index)

    @property
    def values(self) -> Mapping[str, Value]:
        return MappingProxyType(values_of([self])[0])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Row) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"<Row {self.id}>"


def position(row: Row) -> tuple[Relation, int]:
    return row._source, row._index


def values_of(rows: Iterable[Row]) -> list[dict[str, Value]]:
    """The cells of many rows, at far less cost than asking each."""
    rows = list(rows)
    order = sorted(range(len(rows)), key=lambda i: (rows[i]._source.position, rows[i]._index))
    found: list[dict[str, Value]] = [{}] * len(rows)
    for relation, run in groupby(order, key=lambda i: rows[i]._source):
        places = list(run)
        indexes = [rows[i]._index for i in places]
        names = [column.name for column in relation.columns]
        for place, cells in zip(places, zip(*(c.shown(indexes) for c in relation.columns))):
            found[place] = dict(zip(names, cells))
    return found
