"""One command's run: options to a problem, the analysis under its limits, and the result out."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import causerep
from causerep.analysis.running import LIMIT
from causerep.budget import expect_printing
from causerep.cli import messages
from causerep.cli.main import Exit
from causerep.errors import UsageError
from causerep.report import documents, sentences
from causerep.report.flat import FlatTable
from causerep.report.records import records

T = TypeVar("T")
_OVERRUN_SECONDS = 1.0
_JSON_ROW_SECONDS = 2e-5
_TABLE_ROW_SECONDS = 5e-4
_READING = (
    "null",
    "distinct",
    "verbatim",
    "delimiter",
    "encoding",
    "skip_lines",
    "skip_footer",
    "units_row",
    "decimal",
    "date_order",
)


class _Overrun(BaseException):
    """No Exception, so that nothing on the way out can mistake half-done work for a result."""


class Job:
    def __init__(
        self, options: dict[str, Any], budget: causerep.Budget, database: causerep.Database
    ) -> None:
        self.budget = budget
        self.database = database
        self._options = options
        self.format: str = options.get("format_") or ("json" if options.get("as_json") else "table")
        if options.get("as_json") and self.format != "json":
            raise UsageError(f"--json and -f {self.format} ask for different formats; drop one")
        if options.get("everything") and options.get("limit") is not None:
            raise UsageError("--all lifts --limit; drop one of the two")
        if self.format == "json":
            expect_printing(budget, _JSON_ROW_SECONDS)
        elif options.get("everything") and not self.stream:
            expect_printing(budget, _TABLE_ROW_SECONDS)
        self._flat = FlatTable(sys.stdout, count_only=bool(options.get("count")))

    @property
    def problem(self) -> causerep.Problem:
        given = self._options
        return causerep.Problem(
            self.database,
            query=[*given.get("query_file", ()), *given.get("query", ())],
            constraints=[*given["constraint_file"], *given["constraint"]],
            exogenous=given["exogenous"],
            endogenous=given["endogenous"],
            costs=given["cost"],
            relation=given["relation"],
            answers=given.get("answer", ()),
        )

    @property
    def limit(self) -> int | None:
        given: int | None = self._options["limit"]
        return None if self._options["everything"] else LIMIT if given is None else given

    @property
    def stream(self) -> Callable[[causerep.Result], None] | None:
        return self.emit if self.format in ("jsonl", "csv") else None

    def run(self, analysis: Callable[..., T], *arguments: object, **keywords: object) -> T:
        """Analyses watch the clock themselves. The alarm is for a single step that is too long."""
        try:
            _set_alarm(None if self.budget.timeout is None else self.budget.seconds_left())
            result = analysis(*arguments, budget=self.budget, **keywords)
            _set_alarm(None)
        except _Overrun:
            # With no time left, this returns the result that claims nothing.
            result = analysis(*arguments, budget=self.budget, **keywords)
        finally:
            _set_alarm(None)
        messages.end_progress()
        return result

    def disarm(self) -> None:
        """Once output has begun, the alarm would cut it in mid-line."""
        _set_alarm(None)

    def emit(self, part: causerep.Result) -> None:
        self.disarm()
        if sys.stdout.isatty():
            messages.end_progress()
        if self.format == "csv":
            self._flat.add(part)
        else:
            sys.stdout.writelines(documents.dumps(record) + "\n" for record in records(part))
        sys.stdout.flush()

    def finish(self, result: causerep.Result, finding: bool = False) -> Exit:
        """Print the result in any of the shared formats, and say what it leaves out."""
        if self.format == "table":
            from causerep.report.readable import print_result

            print_result(result, sys.stdout, bool(self._options.get("everything")))
        elif self.format == "json":
            print(documents.dumps(documents.document(result)))
        elif self.stream:
            self.emit(result)
            if sentences.is_cut(result) and not self._options.get("count"):
                messages.tell("note", f"a list stops at --limit {self.limit}; --all lifts that")
        sys.stdout.flush()
        if self.format != "table":
            for remark in sentences.remarks(result):
                messages.tell("note", remark)
        if result.stopped:
            messages.tell("not exact", result.stopped)
            return Exit.LIMIT
        return Exit.FINDING if finding else Exit.DONE


def _set_alarm(seconds: float | None) -> None:
    def overrun(*_: object) -> None:
        raise _Overrun

    if (
        not hasattr(signal, "setitimer")
        or threading.current_thread() is not threading.main_thread()
    ):
        return
    if seconds is not None:
        signal.signal(signal.SIGALRM, overrun)
    signal.setitimer(
        signal.ITIMER_REAL, 0 if seconds is None else min(seconds, 1e8) + _OVERRUN_SECONDS
    )


@contextmanager
def started(options: dict[str, Any], budget: causerep.Budget) -> Iterator[Job]:
    types = {}
    for given in options["types"]:
        column, equals, type_ = given.rpartition("=")
        if not equals:
            raise UsageError(f"--type {given}: write it as relation.column=number, =date or =text")
        types[column.strip()] = type_.strip()
    reading = {name: options[name] for name in _READING}
    with (
        messages.reporting(budget),
        causerep.load(
            *options["data"], types=types, header=not options["no_header"], **reading
        ) as database,
    ):
        yield Job(options, budget, database)
