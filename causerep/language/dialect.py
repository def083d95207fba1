"""SQLite's SQL, read and written back without sqlglot's translations between databases."""

from __future__ import annotations

from typing import Any, ClassVar

from sqlglot import TokenType, exp
from sqlglot.dialects.sqlite import SQLite
from sqlglot.generators.sqlite import SQLiteGenerator
from sqlglot.parsers.sqlite import SQLiteParser

from causerep.language.rules import Expr, cast
from causerep.store.sqlite_relation import affinity_of


class _Parser(SQLiteParser):
    """Every function stays a plain call, and a cast's type is only its affinity."""

    FUNCTIONS: ClassVar[dict[str, Any]] = {}
    FUNCTION_PARSERS: ClassVar[dict[str, Any]] = {"CAST": lambda self: self._parse_affinity_cast()}
    NO_PAREN_FUNCTION_PARSERS: ClassVar[dict[str, Any]] = {
        "CASE": SQLiteParser.NO_PAREN_FUNCTION_PARSERS["CASE"]
    }

    def _parse_affinity_cast(self) -> Expr:
        operand = self._parse_disjunction()
        if operand is None or not self._match(TokenType.ALIAS):
            self.raise_error("Expected CAST(value AS type)")
        words, depth = [], 0
        while self._curr and (depth or self._curr.token_type != TokenType.R_PAREN):
            depth += {"(": 1, ")": -1}.get(self._curr.text, 0)
            words.append(self._curr.text)
            self._advance()
        assert operand is not None
        return cast(operand, affinity_of(" ".join(words) or "NUMERIC"))

    def _warn_unsupported(self) -> None:
        """Statements that sqlglot does not know are refused later, not logged."""


class _Generator(SQLiteGenerator):
    def cast_sql(self, expression: exp.Cast, safe_prefix: str | None = None) -> str:
        return f"CAST({self.sql(expression, 'this')} AS {self.sql(expression, 'to')})"


class Verbatim(SQLite):
    Parser = _Parser
    Generator = _Generator


DIALECT = Verbatim()
