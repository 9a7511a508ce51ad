"""A table whose columns hold each distinct cell once, so that each is parsed once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.errors import InputError

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a]")
_AS_FORMULA = re.compile(r'="(.*)"')


def tidy(cell: Any) -> Any:
    """Text without padding or invisible marks; an empty cell as ``""``; anything else as it is."""
    if type(cell) is int:
        return cell
    if isinstance(cell, str):
        if not cell.isascii() or "\x1a" in cell:
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
        cell = " ".join(cell.split())
        return found[1] if cell.startswith("=") and (found := _AS_FORMULA.fullmatch(cell)) else cell
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return "" if pd.isna(cell) is True else cell


@dataclass(frozen=True, eq=False)
class Column:
    """Row ``i`` holds ``cells[codes[i]]``."""

    name: str
    codes: np.ndarray
    cells: list[Any]

    @classmethod
    def of(cls, name: Any, values: Any) -> Column:
        """From a Series or an array."""
        try:
            codes, cells = pd.factorize(values, use_na_sentinel=False)
        except TypeError:
            codes, cells = pd.factorize(np.array(list(map(str, values)), object))
        return cls(str(tidy(name)), codes.astype(np.int32), [tidy(cell) for cell in cells.tolist()])

    def take(self, rows: np.ndarray) -> Column:
        """Only these rows, and only the cells that they hold."""
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.name, codes.astype(np.int32), [self.cells[code] for code in used])

    def each(self, function: Callable[[Any], Any], kind: type = bool) -> np.ndarray:
        """A function of each row's cell."""
        return np.array([function(cell) for cell in self.cells], kind)[self.codes]

    def at(self, row: int | np.integer) -> Any:
        """One row's cell."""
        return self.cells[self.codes[row]]

    def sample(self) -> list[Any]:
        """Some of the distinct cells that are not empty."""
        return [cell for cell in self.cells[:: 1 + len(self.cells) // 60] if cell != ""]

    def groups(self) -> np.ndarray:
        """A number for each row, equal where the text is equal but for letter case."""
        folded = np.array([checks.folded_name(cell) for cell in self.cells], object)
        return pd.factorize(folded)[0][self.codes]


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. ``lines`` numbers the rows as users see them; ``form`` is the file's kind."""

    columns: list[Column]
    lines: np.ndarray
    form: str
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, kept: np.ndarray) -> Table:
        """Only the rows where ``kept`` is true."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])

    def column(self, name: str) -> Column:
        """The column that the user named."""
        found = checks.find_name("column", str(name), [column.name for column in self.columns])
        matches = [column for column in self.columns if column.name == found]
        if len(matches) > 1:
            raise InputError(f"{len(matches)} columns are named {found!r}. Rename all but one.")
        return matches[0]

    def without_empty(self) -> Table:
        """Without empty rows, and without empty columns that have no name."""
        columns = [
            column for column in self.columns if column.name or any(c != "" for c in column.cells)
        ]
        filled = np.zeros(len(self), bool)
        for column in columns:
            filled |= column.each(lambda cell: cell != "")
        if not filled.any():
            raise InputError("The input has no rows of data.")
        if len(columns) == 1:  # an empty row may be a missing day
            filled[: np.flatnonzero(filled)[-1]] = True
        return replace(self, columns=columns).take(filled)


def names(columns: Iterable[Column]) -> str:
    """The columns' names, for a message."""
    return checks.quoted((column.name for column in columns), 16)


def combined(groups: Sequence[np.ndarray]) -> np.ndarray:
    """A number for each row, equal where the rows agree in every grouping."""
    joint = pd.factorize(groups[0])[0]
    for more in groups[1:]:
        codes, distinct = pd.factorize(more)
        joint = pd.factorize(joint.astype(np.int64) * len(distinct) + codes)[0]
    return joint


def count_groups(groups: Sequence[np.ndarray]) -> int:
    """How many distinct combinations the rows hold."""
    return int(combined(groups).max(initial=-1)) + 1
