"""Columns that hold each distinct cell once, so that each is parsed once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading.written_dates import Shape, shape_of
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
    """Row ``i`` holds ``cells[codes[i]]``. ``unit`` is what a row of units says of it.

    A column that is not in the file has, in ``made``, the words for it in a message. Where several
    were stacked to make it, ``origins`` holds the header that each row came from.
    """

    name: str
    codes: np.ndarray
    cells: list[Any]
    place: int = 0
    unit: str = ""
    made: str = ""
    origins: Column | None = None

    @classmethod
    def of(cls, name: Any, values: Any) -> Column:
        """From a Series or an array."""
        try:
            codes, cells = pd.factorize(values, use_na_sentinel=False)
        except TypeError:
            codes, cells = pd.factorize(np.array(list(map(str, values)), object))
        return cls(str(tidy(name)), codes.astype(np.int32), [tidy(cell) for cell in cells.tolist()])

    def take(self, rows: np.ndarray | slice) -> Column:
        """Only these rows, and only the cells that they hold."""
        codes = self.codes[rows]
        used = np.zeros(len(self.cells), bool)
        used[codes] = True
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        cells = [cell for cell, kept in zip(self.cells, used.tolist(), strict=True) if kept]
        origins = self.origins and self.origins.take(rows)
        return replace(self, codes=renumbered[codes], cells=cells, origins=origins)

    @property
    def title(self) -> str:
        """How a message refers to it."""
        return self.made or repr(self.name[:60])

    def title_at(self, row: int | np.integer) -> str:
        """The same, for the column of the file that holds this row's cell."""
        return repr(self.origins.at(row)[:60]) if self.origins else self.title

    def each(self, function: Callable[[Any], Any], kind: type = bool) -> np.ndarray:
        """A function of each row's cell."""
        return np.array([function(cell) for cell in self.cells], kind)[self.codes]

    def at(self, row: int | np.integer) -> Any:
        """One row's cell."""
        return self.cells[self.codes[row]]

    @cached_property
    def sample(self) -> list[Any]:
        """Some of the distinct cells that are not empty."""
        return [cell for cell in self.cells[:: 1 + len(self.cells) // 60] if cell != ""]

    @cached_property
    def shapes(self) -> list[Shape | None]:
        """How each distinct cell is written, as a date."""
        return [shape_of(cell) for cell in self.cells]

    @cached_property
    def groups(self) -> np.ndarray:
        """A number for each row, equal where the text is equal but for letter case."""
        folded = np.array([checks.folded_name(cell) for cell in self.cells], object)
        return pd.factorize(folded)[0].astype(np.int32)[self.codes]


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. ``lines`` numbers the rows as users see them; ``form`` is the file's kind.

    ``overfull`` holds the lines that have more cells than the header.
    """

    columns: list[Column]
    lines: np.ndarray
    form: str
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    sheet: str = ""
    overfull: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, kept: np.ndarray) -> Table:
        """Only the rows where ``kept`` is true."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])

    def noting(self, note: str) -> Table:
        """With one more note."""
        return replace(self, notes=(*self.notes, note))

    def column(self, name: str) -> Column:
        """The column that the user named."""
        known = [c.name for c in self.columns if not c.made or c.name == name]
        found = checks.find_name("column", str(name), known)
        matches = [column for column in self.columns if column.name == found]
        if len(matches) > 1:
            raise InputError(f"{len(matches)} columns are named {found!r}. Rename all but one.")
        return matches[0]


def too_many_cells(line: int) -> str:
    """The message for an overfull row."""
    return (
        f"Row {line} has more cells than the header. Put quotation marks around any name or "
        "number that holds the delimiter."
    )


def names(columns: Iterable[Column]) -> str:
    """The columns' names, for a message. Those of the file, if there are any."""
    every = list(columns)
    return checks.listed((c.title for c in [c for c in every if not c.made] or every), 16)


def _joint(groups: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """One small number for each combination, and a bound on those numbers."""
    joint, size = np.zeros(len(groups[0]), np.int64), 1
    for codes in groups:
        if codes.dtype.kind not in "ib" or codes.min(initial=0) < 0:
            codes = pd.factorize(codes, use_na_sentinel=False)[0]
        kinds = int(codes.max(initial=0)) + 1
        joint, size = joint * kinds + codes, size * kinds
        if size > 8 * len(joint):
            joint, distinct = pd.factorize(joint)
            size = len(distinct)
    return joint, size


def combined(groups: Sequence[np.ndarray]) -> np.ndarray:
    """A number for each row, in order of appearance, equal where the rows agree in all groups."""
    return pd.factorize(_joint(groups)[0])[0]


def count_groups(groups: Sequence[np.ndarray]) -> int:
    """How many distinct combinations the rows hold."""
    joint, size = _joint(groups)
    seen = np.zeros(size, bool)
    seen[joint] = True
    return int(seen.sum())


def first_rows(codes: np.ndarray) -> np.ndarray:
    """The first row of each group that `combined` made."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
