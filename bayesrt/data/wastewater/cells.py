"""The cells of a table of samples, as numbers and as labels."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading.numbers.convention import parse_amounts, parse_numbers
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.written_numbers import is_missing, is_number
from bayesrt.data.wastewater import words
from bayesrt.errors import InputError
from bayesrt.files import from_text

_BELOW = re.compile(r"(?:<=?|≤) ?(.+)")


def _is_undetected(cell: Any) -> bool:
    return words.verdict(cell) in (words.UNDETECTED, words.UNQUANTIFIED, words.WEAK)


def _limit_in(cell: Any) -> str | None:
    """The number in a cell such as ``<50``."""
    found = isinstance(cell, str) and _BELOW.fullmatch(cell)
    return found[1] if found and not _is_undetected(cell) else None


def verdicts_in(column: Column) -> np.ndarray:
    """What each row's cell says of its sample, as `words.verdict` does. ``<50`` is a non-detect."""

    def verdict(cell: Any) -> int:
        limit = _limit_in(cell)
        return words.UNDETECTED if limit and is_number(limit) else words.verdict(cell)

    return column.each(verdict, int)


def holds_amounts(column: Column) -> bool:
    """Whether most cells are numbers or non-detects, and the others no results in words."""
    given = [cell for cell in column.sample if not is_missing(cell)]
    numbers = sum(is_number(_limit_in(cell) or cell) for cell in given)
    if not numbers and not words.of(column.name) & words.VALUE:
        return False
    return bool(given) and 2 * (numbers + sum(map(_is_undetected, given))) >= len(given)


def is_flag(column: Column) -> bool:
    """Whether every cell that is filled says yes or no."""
    given = [cell for cell in column.sample if cell == "x" or not is_missing(cell)]
    return bool(given) and None not in map(words.yes_or_no, given)


def amounts_in(
    column: Column, decimal: str | None, delimiter: str, series: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value, and any limit in its cell. A non-detect is 0, and nonsense infinite."""
    texts = [0 if _is_undetected(cell) else _limit_in(cell) or cell for cell in column.cells]
    values = parse_amounts(texts, decimal or _decimal(texts, column, series), delimiter, [])
    below = np.array([bool(_limit_in(cell)) for cell in column.cells]) & np.isfinite(values)
    return np.where(below, 0, values)[column.codes], np.where(below, values, np.nan)[column.codes]


def _decimal(texts: list[Any], column: Column, series: np.ndarray) -> str | None:
    """The mark under which no series jumps a thousandfold. Between series, such jumps are real."""
    if not series.any():
        return None
    readings = {mark: parse_amounts(texts, mark, "", []) for mark in ".,"}
    if np.isinf(readings["."]).sum() != np.isinf(readings[","]).sum():
        return None
    spreads = {}
    for mark, values in readings.items():
        logs = pd.Series(np.log(np.where(np.isfinite(values) & (values > 0), values, np.nan)))
        spreads[mark] = round(logs.iloc[column.codes].groupby(series).var().sum(), 6)
    return None if spreads["."] == spreads[","] else min(spreads, key=lambda mark: spreads[mark])


def with_counts(column: Column, decimal: str | None, delimiter: str) -> Column:
    """With its numbers read as counts are, so that ``12,000`` is no fraction."""
    try:
        counts = parse_numbers(column.cells, decimal, delimiter, [])
    except InputError as error:
        raise InputError(f"In {column.title}: {error}") from None
    pairs = zip(column.cells, counts.tolist(), strict=True)
    return replace(column, cells=[count if 0 < count < np.inf else cell for cell, count in pairs])


def name_in(cell: Any) -> str:
    """A cell as text, without the mark that keeps a spreadsheet from taking it for a formula."""
    return from_text(str(cell))


def names_in(column: Column) -> np.ndarray:
    """Each row's site. Names that differ only in letter case are spelt as the first is."""
    first: dict[str, str] = {}
    texts = [name_in(cell) for cell in column.cells]
    spelt = [first.setdefault(checks.folded_name(text), text) for text in texts]
    return np.array(spelt, object)[column.codes]


def labels_in(column: Column, notes: list[str]) -> np.ndarray:
    """Each row's laboratory, method or unit, in one spelling whatever its case and spacing."""
    first: dict[str, str] = {}
    texts = ["" if is_missing(cell) else name_in(cell) for cell in column.cells]
    spelt = [first.setdefault(checks.folded_name(text).replace(" ", ""), text) for text in texts]
    if changed := {f"{a!r} as {b!r}": 0 for a, b in zip(texts, spelt, strict=True) if a != b}:
        notes.append(f"In {column.title}, spellings were joined: {checks.listed(changed, 3)}.")
    return np.array(spelt, object)[column.codes]
