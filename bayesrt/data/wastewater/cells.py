"""The cells of a table of samples, as numbers and as labels."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.reading.numbers.convention import parse_amounts
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.written_numbers import is_missing, is_number
from bayesrt.data.wastewater import words
from bayesrt.files import from_text

_BELOW = re.compile(r"(?:<=?|≤) ?(.+)")


def _is_undetected(cell: Any) -> bool:
    return words.verdict(cell) in (words.UNDETECTED, words.UNQUANTIFIED, words.WEAK)


def _limit_in(cell: Any) -> str | None:
    """The number in a cell such as ``<50``."""
    found = isinstance(cell, str) and _BELOW.fullmatch(cell)
    return found[1] if found and not _is_undetected(cell) else None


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
    column: Column, decimal: str | None, delimiter: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value, and any limit in its cell. A non-detect is 0, and nonsense infinite."""
    texts = [0 if _is_undetected(cell) else _limit_in(cell) or cell for cell in column.cells]
    values = parse_amounts(texts, decimal, delimiter, [])
    below = np.array([bool(_limit_in(cell)) for cell in column.cells]) & np.isfinite(values)
    return np.where(below, 0, values)[column.codes], np.where(below, values, np.nan)[column.codes]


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
