"""Which mark is the decimal one. That is settled from all of the cells together."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.data.reading import limits
from bayesrt.data.reading.written_numbers import value_of
from bayesrt.errors import InputError


def parse_numbers(
    cells: list[Any], decimal: str | None, delimiter: str, notes: list[str]
) -> np.ndarray:
    """One convention for all the cells. NaN is missing; infinity is not a usable number."""
    readings = {
        mark: np.array([value_of(cell, mark) for cell in cells]) for mark in decimal or ".,"
    }
    if not decimal:
        decimal = _convention(cells, readings, delimiter, notes)
    values = readings[decimal]
    return np.where(np.abs(values) > limits.COUNT, np.inf, values)


def parse_amounts(
    cells: list[Any], decimal: str | None, delimiter: str, notes: list[str]
) -> np.ndarray:
    """The same for measurements, which may be fractions, and of any size."""
    marks = decimal or (",." if delimiter == ";" else ".,")
    readings = [np.array([value_of(cell, mark) for cell in cells]) for mark in marks]
    values = min(readings, key=_doubt)
    if all(np.isinf(other).sum() == np.isinf(values).sum() for other in readings):
        differing = np.isfinite(values) & (readings[0] != readings[-1])
        if differing.any():
            first = differing.argmax()
            usual = value_of(cells[first], ".") == values[first]
            if not usual or "," in cells[first]:
                notes.append(f"{cells[first]!r} was read as {values[first]:.15g}.")
    return values


def _doubt(values: np.ndarray) -> tuple[int, float]:
    """The wrong decimal mark leaves cells unread, or makes some a thousand times the others."""
    logs = np.log(np.abs(values[np.isfinite(values) & (values != 0)]))
    return int(np.isinf(values).sum()), round(float(logs.std()), 6) if len(logs) else 0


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
