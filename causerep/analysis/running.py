"""What every analysis shares: its budget, its limit on lists, and its stream."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Generic, TypeVar

from causerep import budget
from causerep.analysis.focus import Focus
from causerep.analysis.problem import Problem
from causerep.analysis.results import Semantics
from causerep.analysis.setting import Needs, Setting
from causerep.errors import LimitReached, UsageError

T = TypeVar("T")
LIMIT = 10
_ALWAYS_LISTED = 2000
_IDS_FOR_A_ROW = 8
"""Printing this many ids takes as long as printing one row with its values."""
_SEMANTICS: dict[str, Semantics] = {
    "subset": "subset",
    "s": "subset",
    "cardinality": "cardinality",
    "c": "cardinality",
}


def semantics_named(name: str) -> Semantics:
    if name not in _SEMANTICS:
        raise UsageError(f"--semantics must be subset or cardinality, not {name!r}")
    return _SEMANTICS[name]


class Run:
    """Reaching a limit ends the block, and leaves the reason in `stopped`."""

    def __init__(self, limits: budget.Budget | None) -> None:
        self.stopped: str | None = None
        self.setting: Setting | None = None
        self._limits = limits

    @contextmanager
    def guarded(self) -> Iterator[None]:
        with budget.using(self._limits):
            try:
                yield
            except LimitReached as limit:
                self.stopped = self.stopped or str(limit)

    def open(self, problem: Problem, needs: Needs) -> Setting:
        budget.check()
        self.setting = Setting(problem, needs)
        return self.setting

    def while_time_lasts(self, items: Iterable[T], rows: Callable[[T], float]) -> Iterator[T]:
        """Known items, cut short only if they are too many to print in time."""
        listed = 0.0
        for item in items:
            if listed >= _ALWAYS_LISTED and budget.overdue():
                budget.enter("listing the result")
                self.stopped = self.stopped or str(budget.out_of_time())
                return
            listed += (own := rows(item))
            budget.reserve(own)
            yield item

    @property
    def focus(self) -> Focus:
        return self.setting.focus() if self.setting else Focus()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.setting.columns if self.setting else ()

    @property
    def is_boolean(self) -> bool:
        return self.setting is not None and not self.setting.columns


def as_ids(rows: Sized) -> float:
    return len(rows) / _IDS_FOR_A_ROW


class Listing(Generic[T]):
    """Up to `limit` items, kept or else handed to `stream`. `rows` says how much each prints."""

    def __init__(
        self,
        limit: int | None,
        rows: Callable[[T], float],
        stream: Callable[[T], object] | None = None,
    ) -> None:
        if limit is not None and limit < 0:
            raise UsageError("--limit must not be negative")
        self._limit = limit
        self._rows = rows
        self._kept: list[T] = []
        self._add = stream or self._kept.append
        self.complete = False

    @property
    def items(self) -> tuple[T, ...]:
        return tuple(self._kept)

    def fill(self, items: Iterable[T]) -> None:
        for count, item in enumerate(items):
            if count == self._limit:
                return
            if count:
                budget.check()
            budget.reserve(self._rows(item))
            self._add(item)
        self.complete = True
