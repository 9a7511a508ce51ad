"""The stanli engine: Stan in this process, with no compiler."""

from __future__ import annotations

import ctypes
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
    named_columns,
    named_statistics,
)
from bayesrt.errors import EngineError

_TRANSLATOR = threading.Lock()  # the embedded stanc is one runtime for all threads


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

        # There is no fixed-parameter mode; one leapfrog step on a dummy parameter serves.
        options: dict[str, Any] = {"warmup": 0, "adapt_engaged": False, "max_depth": 1}
        if nuts:
            options = {
                "warmup": nuts.warmup,
                "delta": nuts.target_accept,
                "max_depth": nuts.max_depth,
                "init_radius": nuts.init_radius,
                "metric": nuts.metric,
            }
        try:
            fit = self._model.sample(
                chains=chains,
                samples=draws,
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
        densities, slopes = np.full(len(points), np.nan), np.full(points.shape, np.nan)
        for row, point in enumerate(points):
            with suppress(RuntimeError):
                densities[row], slopes[row] = self._model.log_prob_grad(point)
        return densities, slopes

    def generate(self, names: Sequence[str], points: np.ndarray, seed: int) -> Arrays:
        import stanli

        # stanli's C interface has this, and its Python class does not yet.
        library, handle = stanli._lib, ctypes.c_void_p(self._model._m)
        if points.shape[1] != self._model.n_unconstrained:
            raise EngineError(f"The program does not have {points.shape[1]} parameters.")
        library.stanli_wa_seed(handle, ctypes.c_uint32(seed))
        rows = np.empty((len(points), len(self._labels)))
        for point, row in zip(np.ascontiguousarray(points, float), rows, strict=True):
            if library.stanli_wa_row(handle, _pointer(point), _pointer(row)):
                row[:] = np.nan
        return named_columns(names, self._labels, rows)

    @cached_property
    def _labels(self) -> list[str]:
        return self._model._column_names()[0]


def _pointer(values: np.ndarray) -> Any:
    return ctypes.byref(ctypes.c_double.from_buffer(values))


@cache
def _version() -> str:
    import stanli  # noqa: F401

    return metadata.version("stanli")


@cache
def _translated(source: str) -> Any:
    import stanli

    with _TRANSLATOR:
        return stanli.stan_to_mir(source)
