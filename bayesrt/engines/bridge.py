"""A stanli program through BridgeStan's C interface, which stanli offers and any thread may call.

stanli's Python class cannot generate from given values, and its gradient ends the process on any
thread but the one that imported it. The bridgestan package would wrap these same calls, but on
Windows it first downloads BridgeStan's source and looks for a compiler's libraries.
"""

from __future__ import annotations

import ctypes
import json
import weakref
from collections.abc import Sequence
from ctypes import c_bool, c_char_p, c_int, c_uint, c_void_p
from functools import cache, cached_property, partial
from types import SimpleNamespace

import numpy as np

from bayesrt.engines.base import Arrays, columns_of
from bayesrt.errors import EngineError
from bayesrt.seeds import derive_seed
from bayesrt.threads import side_by_side

_BATCH = 32  # rows of output at a time, which keeps them in the processor's cache
_STREAM = 256  # rows that share one stream of random numbers, and so one thread
# The result's type and the arguments' types, from bridgestan.h.
_SIGNATURES = {
    "model_construct": (c_void_p, [c_char_p, c_uint, c_void_p]),
    "model_destruct": (None, [c_void_p]),
    "free_error_msg": (None, [c_char_p]),
    "rng_construct": (c_void_p, [c_uint, c_void_p]),
    "rng_destruct": (None, [c_void_p]),
    "param_unc_num": (c_int, [c_void_p]),
    "param_names": (c_char_p, [c_void_p, c_bool, c_bool]),
    "param_constrain": (c_int, [c_void_p, c_bool, c_bool, *[c_void_p] * 4]),
    "log_density_gradient": (c_int, [c_void_p, c_bool, c_bool, *[c_void_p] * 4]),
}


class Bridge:
    """A translated program with its data, which are the text of a JSON object."""

    def __init__(self, translated: str, data: str) -> None:
        import stanli

        # stanli takes the program as one more member of the data.
        program = {"build_id": stanli.build_id(), "mir": translated, "name": "model"}
        members = [f'"__stanli": {json.dumps(program)}', data[1:-1]]
        text, error = "{" + ", ".join(filter(None, members)) + "}", c_char_p()
        self._model = _calls().model_construct(text.encode(), 1, ctypes.byref(error))
        if not self._model:
            reason = (error.value or b"").decode()
            _calls().free_error_msg(error)
            raise EngineError(f"stanli could not load the program: {reason}")
        self._columns: dict[tuple[str, ...], dict[str, int | slice]] = {}
        weakref.finalize(self, _calls().model_destruct, self._model).atexit = False

    def gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `Program.gradients`."""
        points = self._checked(points)
        densities, slopes = np.empty((len(points), 1)), np.empty(points.shape)
        gradient = _calls().log_density_gradient
        for row, places in enumerate(zip(*map(_rows, (points, densities, slopes)), strict=True)):
            if gradient(self._model, True, True, *places, None):
                densities[row] = slopes[row] = np.nan
        return densities[:, 0], slopes

    def generate(self, names: Sequence[str], points: np.ndarray, seed: int, cores: int) -> Arrays:
        """As `Program.generate`. The draws do not depend on the number of cores."""
        points, width = self._checked(points), len(self._labels)
        if (columns := self._columns.get(tuple(names))) is None:
            columns = self._columns[tuple(names)] = columns_of(names, self._labels)
        row = np.empty(width)
        found = {name: np.empty((len(points), *row[at].shape)) for name, at in columns.items()}

        def fill(start: int) -> None:
            stop = min(start + _STREAM, len(points))
            table = np.empty((min(stop - start, _BATCH), width))
            rng = _calls().rng_construct(derive_seed(seed, start), None)
            try:
                for first in range(start, stop, _BATCH):
                    batch = points[first : min(first + _BATCH, stop)]
                    self._write(batch, table, rng)
                    for name, at in columns.items():
                        found[name][first : first + len(batch)] = table[: len(batch), at]
            finally:
                _calls().rng_destruct(rng)

        side_by_side([partial(fill, start) for start in range(0, len(points), _STREAM)], cores)
        return found

    def _write(self, points: np.ndarray, table: np.ndarray, rng: int) -> None:
        """Put all that the program gives at these points into the table's first rows."""
        constrain = _calls().param_constrain
        for row, places in enumerate(zip(_rows(points), _rows(table), strict=False)):
            if constrain(self._model, True, True, *places, rng, None):
                table[row] = np.nan

    @cached_property
    def _labels(self) -> list[str]:
        return _calls().param_names(self._model, True, True).decode().split(",")

    def _checked(self, points: np.ndarray) -> np.ndarray:
        if points.shape[1] != (size := _calls().param_unc_num(self._model)):
            raise EngineError(f"The Stan program has {size} parameters, not {points.shape[1]}.")
        return np.array(points, float, order="C")


def _rows(table: np.ndarray) -> range:
    """The address of each row of a contiguous table, which the caller must keep alive."""
    step = table.shape[1] * table.itemsize
    return range(table.ctypes.data, table.ctypes.data + len(table) * step, step)


@cache
def _calls() -> SimpleNamespace:
    import stanli

    calls = {}
    for name, (result, arguments) in _SIGNATURES.items():
        # Indexing gives a function object of our own, whose types are not set for other callers.
        calls[name] = stanli._lib[f"bs_{name}"]
        calls[name].restype, calls[name].argtypes = result, arguments
    return SimpleNamespace(**calls)
