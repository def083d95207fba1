"""Records as the lines of one CSV table, in which no cell can start a formula."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from causerep.analysis.results import Result, focus_of
from causerep.report.documents import Json, envelope
from causerep.report.records import records
from causerep.values import spelled, visible

_ROW = ["id", "relation", "row", "line"]
_FIELDS = {
    "causes": [*_ROW, "counterfactual", "contingencies", "complete"],
    "responsibility": [
        *_ROW,
        "responsibility",
        "size",
        "size_at_least",
        "size_at_most",
        "contingency",
    ],
    "repairs": ["repair", "size", *_ROW],
    "cqa": ["status", "counterexample"],
    "check": ["constraint", "violation", *_ROW],
    "diagnose": ["kind", "rows"],
    "verify": ["semantics", "valid", "reason", "rows"],
    "explain": ["field", "value"],
    "tables": ["relation", "source", "rows", "column", "type", "nulls", "note"],
}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        nested = any(isinstance(item, list) for item in value)
        value = " ".join(f"{{{' '.join(item)}}}" if nested else item for item in value)
    if not isinstance(value, str):
        return spelled(value).replace("-Infinity", "'-Infinity")
    text = (
        re.sub(r"[^\t\r\n]+", lambda match: visible(match[0]), value)
        if not value.isprintable()
        else value
    )
    return f"'{text}" if _FORMULA.match(text) else text


class FlatTable:
    """The first result fixes the header, and later ones add lines under it."""

    def __init__(self, out: TextIO, count_only: bool = False) -> None:
        self._out = out
        self._count_only = count_only
        self._fields: list[str] = []
        self._cells: list[tuple[str, str]] = []
        self._seen: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        command = envelope(result)["command"]
        if not self._fields:
            self._start(result, command)
        for record in records(result):
            for line in self._lines(command, record):
                values = line.get("values", {})
                data = [values[c] if r == line.get("relation") else None for r, c in self._cells]
                self._write([*line.get("answer", ()), *map(line.get, self._fields), *data])

    def _write(self, values: Iterable[Any]) -> None:
        cells = list(map(cell, values))
        # Before Python 3.13, csv leaves a lone carriage return unquoted.
        quoting = csv.QUOTE_ALL if "\r" in "".join(cells) else csv.QUOTE_MINIMAL
        csv.writer(self._out, lineterminator="\n", quoting=quoting).writerow(cells)  # type: ignore[arg-type,unused-ignore]

    def _start(self, result: Result, command: str) -> None:
        self._fields = ["semantics", "count"] if self._count_only else _FIELDS[command]
        if "id" in self._fields:
            relations = focus_of(result).relations
            self._cells = [(r.name, column.name) for r in relations for column in r.columns]
        header = [*self._fields, *(f"{relation}.{column}" for relation, column in self._cells)]
        answer: list[str] = []
        for name in getattr(result, "columns", ()):
            while name in header or name in answer:
                name = f"answer.{name}"
            answer.append(name)
        self._write(answer + header)

    def _number(self, kind: str) -> int:
        self._seen[kind] += 1
        return self._seen[kind]

    def _lines(self, command: str, record: Json) -> Iterator[Json]:
        if command == "responsibility":
            yield record | dict(zip(("size_at_least", "size_at_most"), record["bounds"] or ()))
        elif "deleted" in record:
            common = {"repair": self._number(command), "size": record["size"]}
            yield from (common | row for row in record["deleted"] or [{}])
        elif command == "check":
            name = record["constraint"]
            common = {"constraint": name, "violation": self._number(name)}
            yield from (common | row for row in record["rows"])
        elif command == "tables":
            common = record | {"relation": record["name"]}
            yield from (common | c | {"column": c.get("name")} for c in record["columns"] or [{}])
        elif command == "explain":
            yield from _leaves(record, "")
        else:
            yield record


def _leaves(value: Any, path: str) -> Iterator[Json]:
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, f"{path}.{key}")
    else:
        yield {"field": path[1:], "value": value}
