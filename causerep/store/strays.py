"""Cells that would make a comparison fall back on text where numbers or dates are meant."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable

from causerep.budget import paced
from causerep.store import dates, numbers
from causerep.store.inference import STRAY_FIX, Doubt, misfit
from causerep.values import Value, parse_number

_QUANTITY = re.compile(
    r"\(?[-+−]?(?:[$€£¥₹]|[A-Z]{3} )? ?[-+−]?\d[\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)?"
    r"(?:[$€£¥₹%‰-]|(?<= )[^\W\d]{1,4})?\)?"
)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?", re.IGNORECASE)
_DATE_SHAPE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b")
_PLACEHOLDER = re.compile(r"#.*|[\W_]*|n\.?/?a\.?|null|none|nan|-?inf|unknown|missing|tbd", re.I)


def misordered(values: Iterable[Value]) -> Doubt | None:
    """A cell that would make text order wrong for what looks like numbers, dates or times."""
    counts = Counter(paced(values))
    counts.pop(None, None)
    texts = [value for value in counts if isinstance(value, str)]
    if not texts:
        return None
    if any(isinstance(value, int | float) for value in counts):
        return Doubt(texts[0], "is not a number, unlike other cells", STRAY_FIX)

    def most(alike: list[str]) -> bool:
        rest = set(texts).difference(alike)
        if not alike or 2 * len(alike) >= len(texts) or all(map(_PLACEHOLDER.fullmatch, rest)):
            return bool(alike)
        return 2 * sum(map(counts.__getitem__, alike)) >= counts.total()

    dated = [text for text in paced(texts) if _DATE_SHAPE.match(text) or dates.is_date(text)]
    if most(dated):
        if stray := next((text for text in texts if not dates.is_date(text)), None):
            return Doubt(stray, "is not a date, unlike other cells", STRAY_FIX)
        if not any(dates.read_all(texts, order) for order in dates.ORDERS):
            return misfit(texts, list(dates.ORDERS), dates.read, "has day and month swapped")
        odd = next((text for text in texts if not re.match(r"\d{4}-\d\d-\d\d", text)), None)
        fix = "pass --type {column}=date, or --type {column}=text"
        return Doubt(odd, "is a date stored as text", fix) if odd else None
    amounts = [t for t in paced(texts) if _QUANTITY.fullmatch(t) or parse_number(t) is not None]
    if most(amounts) or most(list(filter(_CLOCK.fullmatch, texts))):
        shapes = {re.sub(r"\d", "0", text) for text in texts}
        if len(shapes) == 1 and re.fullmatch(r"[0:]+", shapes.pop()):
            return None
        return not_numbers(texts)
    return None


def not_numbers(texts: Collection[str]) -> Doubt:
    """Why a column of text cannot be taken for numbers."""
    for style in ("point", "comma"):
        if all(numbers.read(text, style) is not None for text in texts):
            odd = next((t for t in texts if not numbers.styles([t])), max(texts, key=len))
            fix = "pass --type {column}=number, or --type {column}=text"
            return Doubt(odd, "is a number kept as text", fix)
    return misfit(texts, ["point", "comma"], numbers.read, "is not a number")
