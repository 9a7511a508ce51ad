"""Draws that wait in a temporary file, and are read back a few regions at a time.

The file is read and written with ordinary calls. Mapping it would count against a limit on memory,
and would end the process when the disk is full.
"""

from __future__ import annotations

import itertools
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesrt.files import WriteError


class Scratch:
    """Keeps tables in a file in this folder, or without a folder in memory.

    The file has no name, so it goes with the last of its tables, or with a process that is killed.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._size, self._lock = folder, 0, threading.Lock()
        if folder is not None:
            try:
                self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            except OSError as error:
                raise self._unwritable(error) from error
            weakref.finalize(self, self._file.close)

    def keep(self, table: np.ndarray) -> np.ndarray | Rows:
        """A table of two dimensions, of which an array of row numbers then gives those rows."""
        table = np.ascontiguousarray(table)
        if self._folder is None:
            return table
        rest = table.reshape(-1).view(np.uint8).data
        with self._lock:
            start, self._size = self._size, self._size + table.nbytes
            try:
                self._file.seek(start)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise self._unwritable(error) from error
        return Rows(self, start, table.shape[1], table.dtype)

    def read_into(self, table: np.ndarray, start: int) -> None:
        """Fill a contiguous table with the bytes from this place on."""
        rest = table.reshape(-1).view(np.uint8).data
        with self._lock:
            self._file.seek(start)
            while rest:
                if not (count := self._file.readinto(rest)):
                    raise OSError(f"The temporary file of draws in {self._folder} was cut short.")
                rest = rest[count:]

    def _unwritable(self, error: OSError) -> WriteError:
        where = f"a temporary file of draws in {self._folder}"
        return WriteError(error.errno, error.strerror or str(error), where)


@dataclass(frozen=True, eq=False)
class Rows:
    """A table in the file of a `Scratch`."""

    scratch: Scratch
    start: int
    width: int
    dtype: np.dtype

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        found = np.empty((len(rows), self.width), self.dtype)
        row_bytes = self.width * self.dtype.itemsize
        for run in runs(np.diff(rows) != 1) if len(rows) else ():
            self.scratch.read_into(found[run], self.start + int(rows[run.start]) * row_bytes)
        return found


def runs(breaks: np.ndarray) -> list[slice]:
    """The stretches of a sequence, given whether there is a break after each item but the last."""
    ends = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return list(itertools.starmap(slice, itertools.pairwise(ends)))


@dataclass(frozen=True, eq=False)
class Columns:
    """The draws of a long vector, by chain, draw and element. ``draws[..., some]`` reads some."""

    shape: tuple[int, ...]
    read: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of_blocks(cls, shape: tuple[int, ...], blocks: Sequence[Any]) -> Columns:
        """From kept tables with a row for each element, whose columns in turn are the draws."""

        def read(elements: np.ndarray) -> np.ndarray:
            by_draw = np.vstack([block[elements].T for block in blocks])
            return np.ascontiguousarray(by_draw).reshape(*shape[:2], len(elements))

        return cls(shape, read)

    def __getitem__(self, key: tuple[Any, slice | np.ndarray]) -> np.ndarray:
        some = key[1]
        return self.read(
            np.arange(*some.indices(self.shape[2])) if isinstance(some, slice) else some
        )


def share_of(draws: np.ndarray | Columns, place: int, count: int) -> np.ndarray:
    """One of so many equal parts of a vector, which runs region after region or the like."""
    length = draws.shape[-1] // count
    return draws[..., place * length : (place + 1) * length]


def interleaved(parts: Sequence[Any], places: np.ndarray) -> Any:
    """Arrays or `Columns` joined along their draws, which are then taken from these places."""
    if not isinstance(parts[0], Columns):
        return np.concatenate(parts, axis=1)[:, places]
    chains, _, length = parts[0].shape
    return Columns(
        (chains, len(places), length),
        lambda elements: interleaved([part.read(elements) for part in parts], places),
    )
