"""A table of a SQLite file as a relation. Columns keep their affinity and collation."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

from causerep import budget
from causerep.errors import DataError, plural, quoted
from causerep.store import inference
from causerep.store.inference import Doubt, Reading
from causerep.store.options import ReadOptions
from causerep.store.relation import Column, Relation
from causerep.store.sqlite_file import Entry, SqliteFile, quote
from causerep.values import Value, clean, printable, spelled

ROWID_NAMES = ("rowid", "_rowid_", "oid")


def affinity_of(declared: str) -> str:
    """SQLite's rules, from section 3.1 of "Datatypes In SQLite"."""
    for affinity, parts in (
        ("INTEGER", ["INT"]),
        ("TEXT", ["CHAR", "CLOB", "TEXT"]),
        ("BLOB", ["BLOB"]),
        ("REAL", ["REAL", "FLOA", "DOUB"]),
    ):
        if any(part in declared.upper() for part in parts):
            return affinity
    return "NUMERIC" if declared else "BLOB"


def rowid_name(relation: Relation) -> str:
    """A name for the rowid that no column hides."""
    taken = {column.name.lower() for column in relation.columns}
    for name in ROWID_NAMES:
        if name not in taken:
            return name
    raise DataError(
        f"{relation.origin}: {relation.name} has columns named rowid, _rowid_ and oid, so its rows "
        "have no ids; rename one in a copy of the file"
    )


class SqliteColumn(Column):
    relation: SqliteRelation

    def __init__(self, relation: SqliteRelation, name: str, affinity: str) -> None:
        super().__init__(relation, name)
        self._affinity = affinity
        self._spellings: dict[Value, Value] = {}

    @cached_property
    def stored(self) -> list[Value]:
        return self.relation.fetch(quote(self.name))

    @cached_property
    def _collation(self) -> str:
        """SQLite has no call for this, but a UNION compares by its first column's collation."""
        file, table = self.relation.file, quote(self.relation.name)
        probe = (
            f"SELECT count(*) FROM (SELECT {quote(self.name)} FROM {table} WHERE 0 "
            "UNION SELECT 'a' UNION SELECT ?)"
        )
        file.unknown_collations.clear()
        with file.reading(self.relation.name):
            for collation, twin in (("NOCASE", "A"), ("RTRIM", "a ")):
                if file.connection.execute(probe, [twin]).fetchone()[0] == 1:
                    return collation
        return file.unknown_collations[0] if file.unknown_collations else "BINARY"

    @property
    def collation(self) -> str:
        return self._collation if self._collation in ("NOCASE", "RTRIM") else "BINARY"

    @cached_property
    def _changes(self) -> dict[Value, Value]:
        """The stored values that are compared as something else."""
        options = self.relation.options
        numeric = self._affinity in ("INTEGER", "REAL", "NUMERIC")
        changes: dict[Value, Value] = {}
        for value in budget.paced(dict.fromkeys(self.stored)):
            if isinstance(value, str):
                text = value if options.verbatim else clean(value)
                if text in options.null or (
                    not text and (numeric or self.declared not in (None, "text"))
                ):
                    changes[value] = None
                elif text != value:
                    changes[value] = text
            elif options.null and spelled(value) in options.null:
                changes[value] = None
        return changes

    def _cleaned(self) -> list[Value]:
        return (
            list(map(self._changes.get, self.stored, self.stored)) if self._changes else self.stored
        )

    def _read(self) -> Reading:
        cleaned = self._cleaned()
        if self.declared:
            cells = dict.fromkeys(spelled(value) for value in cleaned if value is not None)
            return inference.declared(cells, self.declared, self.relation.options, set, ",")
        kinds = {_KINDS[kind] for kind in set(map(type, cleaned))} - {""}
        empty = "text" if self._affinity in ("TEXT", "BLOB") else "number"
        reading = Reading("mixed" if len(kinds) > 1 else min(kinds, default=empty), self._affinity)
        notes = []
        if self._collation != "BINARY":
            notes.append(f"collation {self._collation}")
        if self._changes.get("", "") is None:
            notes.append("'' is NULL")
        if trimmed := [old for old, new in self._changes.items() if new is not None]:
            notes.append(
                f"{plural(len(trimmed), 'value')} such as {quoted(trimmed[0])} compared trimmed "
                "and NFC-normalised; --verbatim compares as SQLite does"
            )
        return replace(reading, note="; ".join(notes), guessed=bool(trimmed))

    def _values(self) -> list[Value]:
        values = self._cleaned()
        if self.declared:
            texts = [None if value is None else spelled(value) for value in values]
            table = self.reading.table
            return [*texts] if table is None else [text and table[text] for text in texts]
        if self._changes:
            stored = set(self.stored)
            self._spellings = {
                new: old
                for old, new in self._changes.items()
                if new is not None and new not in stored
            }
        return values

    def check_usable(self) -> None:
        if self._collation != self.collation and not self.declared:
            raise DataError(
                f"{self.relation.origin}: {self} has the collation {self._collation}, which only "
                f"its own application knows; pass --type {self}=text to compare it letter by letter"
            )
        if self.relation.has_invalid_text:
            for value in self.values:
                if isinstance(value, str) and value != printable(value):
                    self.refuse(Doubt(value, "is not valid UTF-8", "mend it in a copy of the file"))

    @property
    def shows_as_compared(self) -> bool:
        return super().shows_as_compared and not self._changes

    def show(self, value: Value) -> Value:
        return self._spellings.get(value, super().show(value))

    def shown(self, indexes: Sequence[int]) -> list[Value]:
        if self.declared:
            return [self.show(self.values[index]) for index in indexes]
        cells = [self.stored[index] for index in indexes]
        if self.relation.options.null or "" in cells:
            cells = [None if self._changes.get(cell, cell) is None else cell for cell in cells]
        return list(map(printable, cells)) if self.relation.has_invalid_text else cells


_KINDS: dict[type, str] = {
    int: "number",
    float: "number",
    str: "text",
    bytes: "blob",
    type(None): "",
}


class SqliteRelation(Relation):
    def __init__(self, file: SqliteFile, entry: Entry, options: ReadOptions) -> None:
        super().__init__(entry.name, str(file.path), file.path, options)
        self.file = file
        self.has_invalid_text = False
        self._entry = entry

    def _pragma(self, pragma: str, name: str) -> list[tuple[Value, ...]]:
        with self.file.reading(self.name):
            return self.file.connection.execute(f"PRAGMA {pragma}({quote(name)})").fetchall()

    @cached_property
    def _columns(self) -> list[SqliteColumn]:
        strict = any(row[5] for row in self._pragma("table_list", self.name))
        return [
            SqliteColumn(
                self, str(name), "BLOB" if strict and type_ == "ANY" else affinity_of(str(type_))
            )
            for _, name, type_, _, _, _, hidden in self._pragma("table_xinfo", self.name)
            if hidden != 1
        ]

    @property
    def columns(self) -> Sequence[SqliteColumn]:
        return self._columns

    @cached_property
    def primary_key(self) -> list[tuple[str, str]]:
        """Of a WITHOUT ROWID table: each column, with its collation and direction as SQL."""
        return [
            (str(name), f"COLLATE {quote(str(collation))}{' DESC' if descending else ''}")
            for _, _, name, descending, collation, key in self._pragma("index_xinfo", self.name)
            if key
        ]

    @cached_property
    def rowid(self) -> str:
        return rowid_name(self)

    def fetch(self, expression: str) -> list[Value]:
        budget.enter(f"reading {self.name}")
        order = ", ".join(f"{quote(name)} {how}" for name, how in self.primary_key) or self.rowid
        sql = f"SELECT {expression} FROM {quote(self.name)} ORDER BY {order}"
        connection = self.file.connection
        lenient, connection.text_factory = connection.text_factory, str
        with self.file.reading(self.name):
            try:
                return list(chain.from_iterable(connection.execute(sql)))
            except sqlite3.OperationalError as error:
                if "decode" not in str(error):
                    raise
                self.has_invalid_text, connection.text_factory = True, lenient
                return list(chain.from_iterable(connection.execute(sql)))
            finally:
                connection.text_factory = lenient

    @cached_property
    def _numbers(self) -> Sequence[int]:
        if self.primary_key:
            return range(1, len(self.fetch("1")) + 1)
        return self.fetch(self.rowid)  # type: ignore[return-value]

    @property
    def numbers(self) -> Sequence[int]:
        return self._numbers

    def identity(self, index: int) -> list[tuple[str, Value]]:
        """Conditions, each SQL and a value, that pick one row in the file."""
        if not self.primary_key:
            return [(self.rowid, self.numbers[index])]
        stored = {
            column.name: column.stored[index]
            for column in self.columns
            if column.name in dict(self.primary_key)
        }
        return [
            (f"{quote(n)} {how.removesuffix(' DESC')}", stored[n]) for n, how in self.primary_key
        ]

    def decisions(self) -> dict[str, object]:
        notes = list(self.file.notes)
        if self.primary_key:
            notes.append("WITHOUT ROWID: rows are numbered in key order")
        if self._entry.sql.upper().startswith("CREATE VIRTUAL"):
            notes.append("virtual table")
        return {"format": "sqlite", "notes": notes}
