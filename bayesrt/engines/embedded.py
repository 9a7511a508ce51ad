"""The stanli engine: Stan in this process, with no compiler."""

from __future__ import annotations

import ctypes
import json
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from typing import Any

import numpy as np

from bayesrt.engines.base import (
    Arrays,
    Engine,
    Nuts,
    Program,
    Samples,
    columns_of,
    named_columns,
    named_statistics,
)
from bayesrt.errors import EngineError

_TRANSLATOR = threading.Lock()  # the embedded stanc is one runtime for all threads
_BATCH = 32  # rows of output at a time, which keeps them in the processor's cache
_THIS_THREAD = threading.local()


class StanliEngine(Engine):
    """Runs programs on stanli."""

    name = "stanli"

    def __init__(self, cores: int | None = None) -> None:
        super().__init__(cores)
        try:
            self.version = _version()
        except (ImportError, OSError) as error:
            raise EngineError(
                f"stanli does not import ({error}). Installing bayesrt brings it on macOS, x64 "
                "Windows, and x86-64 or Arm64 Linux with glibc 2.28 or later; there, run: "
                "pip install 'stanli==0.24.*'. Elsewhere, use CmdStan."
            ) from error

    def load_source(self, source: str, data: Mapping[str, Any]) -> Program:
        import stanli

        _prepare_thread()
        try:
            return _StanliProgram(
                stanli.Model(mir=_translated(source), data=dict(data)), self.cores
            )
        except RuntimeError as error:
            raise EngineError(f"stanli could not load the program: {error}") from error


class _StanliProgram(Program):
    def __init__(self, model: Any, cores: int) -> None:
        self._model = model
        self._cores = cores

    def sample(
        self, names: Sequence[str], chains: int, draws: int, seed: int, nuts: Nuts | None = None
    ) -> Samples:
        import stanli

        _prepare_thread()
        # There is no fixed-parameter mode; one leapfrog step on a dummy parameter serves.
        options: dict[str, Any] = {"warmup": 0, "adapt_engaged": False, "max_depth": 1}
        if nuts:
            options = {
                "warmup": nuts.warmup,
                "delta": nuts.target_accept,
                "max_depth": nuts.max_depth,
                "init_radius": nuts.init_radius,
                "thin": nuts.thin,
                "metric": nuts.metric,
            }
        try:
            fit = self._model.sample(
                chains=chains,
                samples=draws * (nuts.thin if nuts else 1),
                seed=seed,
                refresh=0,
                parallel_chains=min(chains, self._cores),
                **options,
            )
        except RuntimeError as error:
            raise EngineError(f"stanli could not sample: {error}") from error
        variables = named_columns(names, fit.names, fit.draws())
        if not nuts:
            return Samples(variables)
        columns = zip(stanli.SAMPLER_COLUMNS, np.moveaxis(fit.sampler_stats, -1, 0), strict=True)
        return Samples(variables, named_statistics(dict(columns)))

    def gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = self._checked(points)
        _prepare_thread()
        densities, slopes = np.full(len(points), np.nan), np.full(points.shape, np.nan)
        for row, point in enumerate(points):
            with suppress(RuntimeError):  # the point has no density
                densities[row], slopes[row] = self._model.log_prob_grad(point)
        return densities, slopes

    def generate(self, names: Sequence[str], points: np.ndarray, seed: int) -> Arrays:
        # stanli's Python class cannot generate from given values, so this calls its C interface.
        points = self._checked(points)
        _prepare_thread()
        write, handle = _library().stanli_wa_row, self._model._m
        _library().stanli_wa_seed(ctypes.c_void_p(handle), ctypes.c_uint32(seed))
        places = columns_of(names, self._labels)
        table = np.empty((min(len(points), _BATCH), len(self._labels)))
        found = {name: np.empty((len(points), *table[0, at].shape)) for name, at in places.items()}
        for first in range(0, len(points), _BATCH):
            batch = points[first : first + _BATCH]
            for row, pointers in enumerate(zip(_rows(batch), _rows(table), strict=False)):
                if write(handle, *pointers):
                    table[row] = np.nan
            for name, at in places.items():
                found[name][first : first + _BATCH] = table[: len(batch), at]
        return found

    def _checked(self, points: np.ndarray) -> np.ndarray:
        if points.shape[1] != (size := self._model.n_unconstrained):
            raise EngineError(f"The Stan program has {size} parameters, not {points.shape[1]}.")
        return np.array(points, float, order="C")

    @cached_property
    def _labels(self) -> list[str]:
        library, handle = _library(), self._model._m
        columns = range(library.stanli_wa_n_columns(handle))
        return [library.stanli_wa_column_name(handle, place).decode() for place in columns]


def _prepare_thread() -> None:
    """Give this thread an autodiff tape, without which a gradient ends the process.

    stanli makes one only for the thread that imports it, for its own parallel chains, and for a
    thread that calls its BridgeStan interface. That last lives as long as the thread does, so one
    gradient of a trivial program is enough. The bridgestan package would make the same calls, but
    on Windows it downloads BridgeStan's source first.
    """
    if getattr(_THIS_THREAD, "has_tape", False):
        return
    import stanli

    source = "parameters { real x; } model { x ~ std_normal(); }"
    program = {"build_id": stanli.build_id(), "mir": _translated(source), "name": "tape"}
    # Indexing gives function objects of our own, so their types are not set for other callers.
    construct, gradient, destruct = (
        _library()[f"bs_{name}"]
        for name in ("model_construct", "log_density_gradient", "model_destruct")
    )
    construct.restype = ctypes.c_void_p
    model = ctypes.c_void_p(construct(json.dumps({"__stanli": program}).encode(), 1, None))
    point, density, slope = (ctypes.byref(ctypes.c_double()) for _ in range(3))
    failed = not model or gradient(model, True, True, point, density, slope, None)
    destruct(model)
    if failed:
        raise EngineError("stanli cannot run on this thread. Use the engine cmdstan.")
    _THIS_THREAD.has_tape = True


def _rows(table: np.ndarray) -> Any:
    """The rows of a contiguous table, as C arrays that share its memory."""
    return (ctypes.c_double * table.shape[1] * len(table)).from_buffer(table)


def _library() -> Any:
    import stanli

    return stanli._lib


@cache
def _version() -> str:
    import stanli  # noqa: F401

    return metadata.version("stanli")


@cache
def _translated(source: str) -> Any:
    import stanli

    with _TRANSLATOR:
        return stanli.stan_to_mir(source)
