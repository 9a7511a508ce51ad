"""The stanli engine: Stan in this process, with no compiler."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from bayesrt.engines.base import Engine, Nuts, Program, Samples, named_statistics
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
                "thin": nuts.thin,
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
        variables = {name: _variable(fit, name) for name in names}
        if not nuts:
            return Samples(variables)
        columns = zip(stanli.SAMPLER_COLUMNS, np.moveaxis(fit.sampler_stats, -1, 0), strict=True)
        return Samples(variables, named_statistics(dict(columns)))


def _variable(fit: Any, name: str) -> np.ndarray:
    """A scalar or a vector. Slicing is many times faster than stanli's gather of columns."""
    columns = [place for place, label in enumerate(fit.names) if label.startswith(f"{name}[")]
    if not columns:
        return np.ascontiguousarray(fit.draws(name))
    return fit.draws()[..., columns[0] : columns[-1] + 1].copy()


@cache
def _version() -> str:
    import stanli  # noqa: F401

    return metadata.version("stanli")


@cache
def _translated(source: str) -> Any:
    import stanli

    with _TRANSLATOR:
        return stanli.stan_to_mir(source)
