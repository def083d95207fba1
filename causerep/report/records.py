"""Results as independent records, one for each thing listed: the lines of `-f jsonl`."""

from __future__ import annotations

from collections.abc import Iterator

from causerep.analysis.results import Result
from causerep.report.documents import Json, document, envelope


def records(result: Result) -> Iterator[Json]:
    common = envelope(result)
    return (common | item for item in _items(document(result)))


def _items(whole: Json) -> Iterator[Json]:
    command = whole["command"]
    semantics = {"semantics": whole.get("semantics")}
    if command in ("causes", "responsibility"):
        for entry in whole["answers"]:
            yield from ({"answer": entry["answer"]} | cause for cause in entry["causes"])
    elif command == "diagnose":
        for entry in whole["answers"]:
            for kind, sets in (("conflict", entry["conflicts"]), ("diagnosis", entry["diagnoses"])):
                yield from (
                    {"answer": entry["answer"], "kind": kind, "rows": rows} for rows in sets
                )
    elif command == "check":
        for entry in whole["constraints"]:
            yield from ({"constraint": entry["name"], "rows": rows} for rows in entry["violations"])
    elif command == "repairs" and "count" in whole:
        yield semantics | {"count": whole["count"]}
    elif command in ("repairs", "cqa"):
        yield from (semantics | item for item in whole["answers" if command == "cqa" else command])
    elif command == "tables":
        yield from whole["tables"]
    else:
        yield whole
