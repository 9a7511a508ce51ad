"""The labelled draws of many regions, which are joined without being copied or even read.

A region's draws go on a shelf, where each value of each variable (R_t on one day, say) has a
number. Its groups keep those numbers in place of the draws, as if they were one draw of one chain.
Such groups are small, so xarray can join them. The numbers then say where each value's draws lie.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayesrt.results.container import Groups
from bayesrt.results.scratch import Rows, Scratch, runs

_DRAWN = ("chain", "draw")
_PIECE = 500_000  # numbers at a time, which is about one region's R_t


class Shelf:
    """Each variable that is kept is a table, with a row of draws for each of its values."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._tables: list[np.ndarray | Rows] = []
        self._firsts = [0]  # the number of each table's first row, and of the next table's
        self._sizes: dict[str, tuple[int, int]] = {}  # each group's chains and draws

    def keep(self, groups: Groups) -> Groups:
        """These groups, with numbers in place of their draws."""
        return {name: self._kept(name, group) for name, group in groups.items()}

    def _kept(self, name: str, group: xr.Dataset) -> xr.Dataset:
        if "draw" not in group.dims:
            return group
        chains, draws = self._sizes[name] = group.sizes["chain"], group.sizes["draw"]
        numbered = {}
        for key in group.data_vars:
            variable = group.variables[key].transpose(*_DRAWN, ...)
            table, first = variable.values.reshape(chains * draws, -1).T, self._firsts[-1]
            self._tables.append(self._scratch.keep(table))
            self._firsts.append(first + len(table))
            # With the type of the draws, the numbers become floats wherever the draws would.
            numbers = np.arange(first, first + len(table), dtype=variable.dtype)
            numbered[key] = numbers.reshape(1, 1, *variable.shape[2:])
        return group.isel(chain=[0], draw=[0]).copy(deep=False, data=numbered)

    def restored(self, groups: Groups) -> Groups:
        """Numbered groups, joined or not, with draws that are read when they are asked for."""
        return {name: self._restored(name, group) for name, group in groups.items()}

    def _restored(self, name: str, group: xr.Dataset) -> xr.Dataset:
        if "draw" not in group.dims:
            return group
        sizes, variables = self._sizes[name], {}
        for key in group.data_vars:
            numbers = group.variables[key]
            draws = indexing.LazilyIndexedArray(_Draws(self, numbers.values[0, 0], sizes))
            variables[key] = xr.Variable(numbers.dims, draws, numbers.attrs)
        labels = {key: group.variables[key] for key in group.coords}
        labels |= {
            axis: xr.Variable(axis, np.arange(n)) for axis, n in zip(_DRAWN, sizes, strict=True)
        }
        return xr.Dataset(variables, labels, group.attrs)

    def rows(self, numbers: np.ndarray) -> Iterator[tuple[slice, np.ndarray | float]]:
        """For each stretch of these numbers, its draws. Where a number is NaN, so are they."""
        tables = np.searchsorted(self._firsts, np.nan_to_num(numbers, nan=-1), "right") - 1
        for run in runs(np.diff(tables) != 0) if len(numbers) else ():
            if (table := tables[run.start]) < 0:
                yield run, np.nan
            else:
                yield run, self._tables[table][numbers[run].astype(int) - self._firsts[table]]


class _Draws(BackendArray):
    """By chain, draw and the axes of the ``numbers``."""

    def __init__(self, shelf: Shelf, numbers: np.ndarray, sizes: tuple[int, int]) -> None:
        self._shelf, self._numbers = shelf, np.asarray(numbers)
        self.shape, self.dtype = (*sizes, *numbers.shape), numbers.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        numbers = _outer(self._numbers, key[2:])
        found = np.empty((numbers.size, self.shape[0] * self.shape[1]), self.dtype)
        for run, draws in self._shelf.rows(numbers.ravel()):
            found[run] = draws
        return _outer(found.T.reshape(*self.shape[:2], *numbers.shape), key[:2])


def _outer(values: np.ndarray, key: tuple[Any, ...]) -> np.ndarray:
    """With each of the first axes indexed by itself."""
    for axis in reversed(range(len(key))):
        values = values[(*[slice(None)] * axis, key[axis], ...)]
    return values


def pieces(draws: xr.DataArray) -> Iterator[tuple[slice, np.ndarray]]:
    """Draws by chain, draw and a third axis, a few regions or reports at a time."""
    width = piece_width(draws)
    for first in range(0, draws.shape[2], width):
        some = slice(first, min(first + width, draws.shape[2]))
        yield some, draws.variable[:, :, some].values


def piece_width(draws: xr.DataArray) -> int:
    """The length of `pieces` along their third axis."""
    return int(np.clip(_PIECE * draws.shape[2] // max(draws.size, 1), 1, max(draws.shape[2], 1)))


def arrays_of(group: xr.Dataset) -> Iterator[np.ndarray]:
    """All of a group's values, by chain and draw, and in `pieces` where they are by region."""
    for item in group.values():
        draws = item if item.dims[:2] == _DRAWN else item.transpose(*_DRAWN, ...)
        if "region" in draws.dims:
            yield from (values for _, values in pieces(draws))
        else:
            yield draws.values
