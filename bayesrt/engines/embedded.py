"""The stanli engine: Stan in this process, with no compiler."""

from __future__ import annotations

import sys
import threading
from collections.abc import Mapping, Sequence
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
    data_text,
    named_columns,
    named_statistics,
)
from bayesrt.engines.bridge import Bridge
from bayesrt.errors import EngineError

_TRANSLATOR = threading.Lock()  # the embedded stanc is one runtime for all threads
_IMPORTING = threading.Lock()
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
        try:
            translated = _translated(source)
        except RuntimeError as error:
            raise EngineError(f"stanli could not load the program: {error}") from error
        return _StanliProgram(translated, data_text(data), self.cores)


class _StanliProgram(Program):
    def __init__(self, translated: str, data: str, cores: int) -> None:
        self._translated = translated
        self._data = data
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
                "thin": nuts.thin,
                "metric": nuts.metric,
            }
            if nuts.step_size:
                options |= {"step_size": nuts.step_size, "adapt_engaged": False}
        # Chains that run one at a time use the caller's autodiff tape. Only the thread that
        # imported stanli has one, and on any other they would end the process. So there at least
        # two run at once, on threads that stanli makes. No chain's draws depend on another's.
        fewest = 1 if getattr(_THIS_THREAD, "has_tape", False) else 2
        try:
            fit = self._model.sample(
                chains=max(chains, fewest),
                samples=draws * (nuts.thin if nuts else 1),
                seed=seed,
                refresh=0,
                parallel_chains=max(min(chains, self._cores), fewest),
                **options,
            )
        except RuntimeError as error:
            raise EngineError(f"stanli could not sample: {error}") from error
        variables = named_columns(names, fit.names, fit.draws()[:chains])
        if not nuts:
            return Samples(variables)
        statistics = np.moveaxis(fit.sampler_stats[:chains], -1, 0)
        columns = zip(stanli.SAMPLER_COLUMNS, statistics, strict=True)
        return Samples(variables, named_statistics(dict(columns)))

    def gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._bridge.gradients(points)

    def generate(self, names: Sequence[str], points: np.ndarray, seed: int) -> Arrays:
        return self._bridge.generate(names, points, seed, self._cores)

    def unload(self) -> None:
        for name in ("_bridge", "_model"):
            vars(self).pop(name, None)

    @cached_property
    def _bridge(self) -> Bridge:
        return Bridge(self._translated, self._data)

    @cached_property
    def _model(self) -> Any:
        import stanli

        try:
            return stanli.Model(mir=self._translated, data=self._data)
        except RuntimeError as error:
            raise EngineError(f"stanli could not load the program: {error}") from error


@cache
def _version() -> str:
    """Import stanli, and remember if that gave this thread the autodiff tape."""
    with _IMPORTING:
        first = "stanli" not in sys.modules
        import stanli  # noqa: F401

        if first:
            _THIS_THREAD.has_tape = True
    return metadata.version("stanli")


@cache
def _translated(source: str) -> str:
    import stanli

    with _TRANSLATOR:
        return stanli.stan_to_mir(source)
