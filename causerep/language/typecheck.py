"""Comparisons checked against the data, so that none means something else than was written.

Constants are brought to their column's form, and whatever could mislead is refused or pointed out.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from sqlglot import exp

from causerep import budget
from causerep.errors import quoted
from causerep.language.rules import ORDERINGS, Conjunction, Expr, binary, cast, joined, wrapped
from causerep.language.source import Place
from causerep.store import dates, numbers, strays
from causerep.store.inference import Doubt
from causerep.store.relation import Column
from causerep.store.sqlite_relation import SqliteColumn
from causerep.values import clean, collated, parse_number

_EQUALITIES = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.NullSafeNEQ)
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod, exp.Neg)
_NUMERIC_FUNCTIONS = ("abs", "round", "ceil", "ceiling", "floor", "sqrt", "pow", "power", "sign")
_PASSING_FUNCTIONS = ("coalesce", "ifnull", "nullif", "min", "max", "trim")
_PLAIN_PUNCTUATION = str.maketrans("‘’“”‐–—−", "''\"\"----", "\u00ad\u200b")
_PARTIAL_DATE = re.compile(r"\d{4}(?:-\d\d)?")


def checked(conjunction: Conjunction, place: Place) -> Conjunction:
    checker = _Checker(conjunction, place)
    conditions = tuple(map(checker.check, budget.paced(conjunction.conditions)))
    head = tuple(checker.check(node, in_head=True) for node in conjunction.head)
    return replace(conjunction, conditions=conditions, head=head)


def _loosely(text: str) -> str:
    """The same for texts that a reader would take for one."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_PUNCTUATION)
    return " ".join(text.casefold().split())


def _bare(node: Expr) -> Expr:
    while isinstance(node, exp.Paren | exp.Collate):
        node = node.this
    return node


def _calls(node: Expr, names: tuple[str, ...]) -> bool:
    return isinstance(node, exp.Anonymous) and node.name.lower() in names


def _results(node: Expr) -> Iterator[Expr]:
    """The expressions whose value `node` may pass on unchanged."""
    node = _bare(node)
    parts: list[Expr | None] = []
    if _calls(node, _PASSING_FUNCTIONS):
        parts = node.expressions[: 1 if node.name.lower() in ("nullif", "trim") else None]
    elif _calls(node, ("iif",)):
        parts = node.expressions[1:]
    elif isinstance(node, exp.Case):
        parts = [*(branch.args["true"] for branch in node.args["ifs"]), node.args.get("default")]
    else:
        yield node
    for part in filter(None, parts):
        yield from _results(part)


class _Checker:
    def __init__(self, conjunction: Conjunction, place: Place) -> None:
        self._column = conjunction.column
        self._place = place

    def check(self, root: Expr, in_head: bool = False) -> Expr:
        holder = exp.Paren(this=root.copy())
        for node in list(holder.this.walk()):
            if column := self._column(node):
                column.check_usable()
                if column.reading.doubt and not self._meaning_is_idle(
                    node, in_head and node.parent is holder
                ):
                    column.refuse(column.reading.doubt)
        for node in reversed(list(holder.this.walk())):
            if isinstance(node, _ARITHMETIC) or _calls(node, _NUMERIC_FUNCTIONS):
                for operand in node.iter_expressions():
                    self._arithmetic(operand)
            elif isinstance(node, ORDERINGS + _EQUALITIES):
                self._comparison(node)
            elif isinstance(node, exp.In):
                self._membership(node)
            elif isinstance(node, exp.Case) and node.this:
                for branch in node.args["ifs"]:
                    self._compare(node.this, branch.this, ordered=False)
        found: Expr = holder.this
        return found

    def _meaning_is_idle(self, node: Expr, is_head: bool) -> bool:
        """Telling a column's cells apart, or from NULL, is the same under either reading."""
        parent = node.parent
        if isinstance(parent, _EQUALITIES):
            return self._column(parent.this) is self._column(parent.expression)
        return is_head or isinstance(parent, exp.Is)

    def _is_number(self, node: Expr) -> bool:
        node = _bare(node)
        if column := self._column(node):
            return column.reading.type == "number" and not column.empty
        computed = isinstance(node, (*_ARITHMETIC, exp.Column)) or _calls(node, _NUMERIC_FUNCTIONS)
        return computed or (isinstance(node, exp.Literal) and not node.is_string)

    def _arithmetic(self, operand: Expr) -> None:
        for node in _results(operand):
            if isinstance(node, exp.Literal) and parse_number(node.name.strip()) is None:
                raise self._place.error(f"{quoted(node.name)} is not a number; mend the arithmetic")
            column = self._column(node)
            if column is None or column.reading.type == "number":
                continue
            if column.reading.type == "date":
                raise self._place.error(
                    f"{column} holds dates, which have no arithmetic; in SQL, use julianday()"
                )
            for text in column.texts:
                if parse_number(text) is None:
                    fix = "mend it, or make it NULL with --null"
                    column.refuse(
                        Doubt(text, "is not a number", fix), ", and is used in arithmetic"
                    )

    def _comparison(self, node: Expr) -> None:
        ordered = isinstance(node, ORDERINGS)
        left, right = node.this, node.expression
        if isinstance(left, exp.Tuple) and isinstance(right, exp.Tuple):
            pairs = list(zip(left.expressions, right.expressions))
        else:
            pairs = [(left, right)]
        for one, other in pairs:
            for side, opposite in ((one, other), (other, one)):
                self._compare(side, opposite, ordered)
                if not ordered and self._needs_cast(side, opposite):
                    opposite.replace(cast(opposite.copy(), "NUMERIC"))

    def _membership(self, node: exp.In) -> None:
        for member in node.expressions:
            self._compare(node.this, member, ordered=False)
        if any(self._needs_cast(node.this, member) for member in node.expressions):
            # IN ignores the affinity of its members.
            tests = [binary(exp.EQ, node.this.copy(), member) for member in node.expressions]
            for test in tests:
                self._comparison(test)
            node.replace(wrapped(joined(exp.Or, tests)))

    def _needs_cast(self, side: Expr, opposite: Expr) -> bool:
        """SQLite reads text as a number only against an operand with numeric affinity."""
        column, other = self._column(_bare(side)), self._column(_bare(opposite))
        if column is None or column.reading.type != "text" or not self._is_number(opposite):
            return False
        return not other.numeric if other else not isinstance(column, SqliteColumn)

    def _compare(self, side: Expr, opposite: Expr, ordered: bool) -> None:
        for node in _results(side) if ordered else [_bare(side)]:
            column = self._column(node)
            if column is None or column.empty:
                continue
            other = _bare(opposite)
            if ordered:
                self._ordered(column, other)
            if isinstance(other, exp.Literal) and other.is_string:
                self._constant(column, other, ordered, direct=node is side)
            elif column.reading.type == "date" and self._is_number(other):
                raise self._place.error(
                    f'{column} holds dates and is compared with a number; write "2024-01-31"'
                )
            elif other_column := self._column(other):
                self._columns(column, other_column)

    def _ordered(self, column: Column, other: Expr) -> None:
        if column.reading.type in ("number", "date") or column.declared == "text":
            return
        doubt = column.misordered
        if doubt is None and column.texts and self._is_number(other):
            doubt = strays.not_numbers(column.texts)
        if doubt:
            column.refuse(doubt, ", and the column is compared by order")

    def _constant(self, column: Column, literal: exp.Literal, ordered: bool, direct: bool) -> None:
        options, kind = column.relation.options, column.reading.type
        text = literal.name if options.verbatim else clean(literal.name)
        if kind == "date" and not (ordered and _PARTIAL_DATE.fullmatch(text)):
            text = self._date(text, column)
        elif kind == "number" and parse_number(text) is None:
            problem = f"{column} holds numbers, and {quoted(text)} is not one"
            if ordered:
                raise self._place.error(f"{problem}; write a number such as 1234.5")
            self._place.warn(f"{problem}, so they are never equal")
        elif not ordered and direct and kind != "number":
            self._near_miss(column, text)
        literal.set("this", text)

    def _date(self, text: str, column: Column) -> str:
        given = column.relation.options.date_order
        readings = {dates.read(text, order) for order in ([given] if given else dates.ORDERS)}
        found = sorted(filter(None, readings))
        if len(found) != 1:
            problem = f"could be {' or '.join(found)}" if found else "is not a date"
            raise self._place.error(
                f'{column} holds dates, and {quoted(text)} {problem}; write it as "2024-01-31"'
            )
        return found[0]

    def _near_miss(self, column: Column, text: str) -> None:
        if text in column.texts:
            return
        if column.misordered and dates.is_date(text) and any(map(dates.is_date, column.texts)):
            column.refuse(column.misordered, ", and the column is compared with a date")
        key, folded = collated(text, column.collation), _loosely(text)
        near = [known for known in budget.paced(column.texts) if _loosely(known) == folded]
        if near and all(collated(known, column.collation) != key for known in near):
            why = "letter case matters"
            if near[0].casefold() != text.casefold():
                why = f"their characters differ ({text[:40]!a} and {near[0][:40]!a})"
            self._place.warn(
                f"{quoted(text)} matches nothing in {column}, but {quoted(near[0])} would; {why}"
            )
        elif (
            not text and not isinstance(column, SqliteColumn)
        ) or text in column.relation.options.null:
            self._place.warn(f"{quoted(text)} is NULL in {column}; test for it with `is null`")

    def _columns(self, column: Column, other: Column) -> None:
        """`column` is text, and `other` is not."""
        if column.reading.type not in ("text", "mixed") or other.empty:
            return
        if other.reading.type == "date":
            odd = (t for t in column.texts if dates.is_date(t) and dates.read(t, "dmy") != t)
            if text := next(odd, None):
                plain = Doubt(text, "is a date stored as text", "pass --type {column}=date")
                column.refuse(
                    column.misordered or plain, f", and the column is joined with {other}"
                )
        elif other.reading.type == "number" and column.reading.type == "text":
            unread = [text for text in column.texts if parse_number(text) is None]
            if any(numbers.styles([text]) for text in unread):
                column.refuse(strays.not_numbers(column.texts), f", and it is joined with {other}")
            if len(unread) == len(column.texts):
                self._place.warn(
                    f"{other} holds numbers and {column} holds text such as {quoted(unread[0])}, "
                    "so none of their cells are equal"
                )
