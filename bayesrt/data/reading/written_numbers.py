"""How one cell writes a count, or says that there is none."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

MISSING = frozenset(
    re.split(" ", " na n/a n.a. nan <na> #n/a null none missing x ? : - -- \u2013 \u2014 . .. ...")
)
_WITHHELD = re.compile(
    r"(?:<=?|≤|less than|fewer than|under) ?\d{1,2}|[01] ?(?:-|\u2013|to) ?(?:[1-9]|10)|\*+|\[c\]"
    r"|suppressed|censored|redacted|masked"
)
_SPACED = re.compile("(?<=\\d)[ '\u2019](?=\\d{3}(?!\\d))")


def _pattern(group: str, point: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(",", r"\."), ",": _pattern(r"\.", ",")}


def is_missing(cell: Any) -> bool:
    """Whether a cell says that there is no value."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_absent(cell: Any) -> bool:
    """Whether a cell says that there is no value, or that a date never came."""
    return is_missing(cell) or (isinstance(cell, str) and cell.casefold() == "never")


def is_undated(cell: Any) -> bool:
    """Whether a cell says that a date is not known."""
    unknown = ("unknown", "nat", "not known", "undated", "unbekannt", "inconnu", "desconocido")
    return is_missing(cell) or (isinstance(cell, str) and cell.casefold() in unknown)


def is_withheld(cell: Any) -> bool:
    """Whether a cell stands for a small count that is not published, as ``<5`` does."""
    return isinstance(cell, str) and bool(_WITHHELD.fullmatch(cell.casefold()))


def value_of(cell: Any, decimal: str) -> float:
    """NaN for a missing cell, and infinity for one that is not a number."""
    if not isinstance(cell, str):
        real = isinstance(cell, (int, float, Real, Decimal)) and not isinstance(cell, bool)
        return float(cell) if real and abs(cell) < 1e300 else np.inf
    if cell.isdecimal():
        return float(cell)
    if is_missing(cell) or is_withheld(cell):
        return np.nan
    text = _SPACED.sub("", cell.removeprefix("'").replace("\u2212", "-"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not _PATTERNS[decimal].fullmatch(text):
        return np.inf
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either convention."""
    return any(math.isfinite(value_of(cell, decimal)) for decimal in _PATTERNS)


def are_numbers(cells: list[Any]) -> bool:
    """Whether most of the cells that hold a value are numbers."""
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and 2 * sum(is_number(c) or is_withheld(c) for c in given) >= len(given)


def are_percentages(cells: list[Any]) -> bool:
    """Whether every cell that holds a value is a number with a percent sign."""
    found = False
    for cell in cells:
        if is_missing(cell):
            continue
        if not (isinstance(cell, str) and cell.endswith("%") and is_number(cell.rstrip("% "))):
            return False
        found = True
    return found
