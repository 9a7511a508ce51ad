"""Counts as they are written: thousands separators, decimal commas and marks for missing."""

from __future__ import annotations

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bayesrt.data.reading import limits
from bayesrt.errors import InputError

MISSING = frozenset(
    re.split(" ", " na n/a n.a. nan <na> #n/a null none missing x ? : - -- \u2013 \u2014 . .. ...")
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


def _value(cell: Any, decimal: str) -> float:
    """NaN for a missing cell, and infinity for one that is not a number."""
    if not isinstance(cell, str):
        real = isinstance(cell, (int, float, Real, Decimal)) and not isinstance(cell, bool)
        return float(cell) if real and abs(cell) < 1e300 else np.inf
    if cell.isdecimal():
        return float(cell)
    if is_missing(cell):
        return np.nan
    text = _SPACED.sub("", cell.removeprefix("'").replace("\u2212", "-"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not _PATTERNS[decimal].fullmatch(text):
        return np.inf
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either convention."""
    return any(np.isfinite(_value(cell, decimal)) for decimal in _PATTERNS)


def are_numbers(cells: list[Any]) -> bool:
    """Whether most of the cells that hold a value are numbers."""
    given = [cell for cell in cells if not is_missing(cell)]
    return bool(given) and 2 * sum(map(is_number, given)) >= len(given)


def parse_numbers(
    cells: list[Any], decimal: str | None, delimiter: str, notes: list[str]
) -> np.ndarray:
    """One convention for all the cells. NaN is missing; infinity is not a usable number."""
    readings = {
        mark: np.array([_value(cell, mark) for cell in cells]) for mark in decimal or _PATTERNS
    }
    if not decimal:
        decimal = _convention(cells, readings, delimiter, notes)
    values = readings[decimal]
    return np.where(np.abs(values) > limits.COUNT, np.inf, values)


def _convention(
    cells: list[Any], readings: dict[str, np.ndarray], delimiter: str, notes: list[str]
) -> str:
    failures = {mark: np.isinf(values).sum() for mark, values in readings.items()}
    if failures["."] != failures[","]:
        return min(failures, key=lambda mark: failures[mark])
    point, comma = readings["."], readings[","]
    differing = np.flatnonzero((point != comma) & np.isfinite(point) & np.isfinite(comma))
    if not len(differing):
        return "."
    # Only cells such as 1,234 are left: a count in the thousands, or a rate to three places.
    example = cells[differing[0]]
    thousands = "," if "," in example else "."
    plain = np.abs(point[point == comma])
    mixed = any(thousands not in cells[index] for index in differing)
    usual = thousands == ("." if delimiter == ";" else ",")
    if mixed or not (usual or (len(plain) and 100 <= plain.max() < 1000)):
        raise InputError(
            f"The value {example!r} may be a count in the thousands or a fraction. Say which mark "
            "is the decimal one: --decimal . or --decimal ,"
        )
    if not len(plain):
        notes.append(
            f"{example!r} was read as a count in the thousands (--decimal overrides this)."
        )
    return "." if thousands == "," else ","
