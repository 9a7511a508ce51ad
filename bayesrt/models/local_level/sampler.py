"""Draws from the local-level model, with or without the constraint that R_t >= 0."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesrt.engines import Nuts, Program, Samples
from bayesrt.engines.base import Arrays, program_source
from bayesrt.errors import EngineError, InputError
from bayesrt.models.local_level.blocked import blocked_draws
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.log_prior import log_prior_names
from bayesrt.models.sampling import Sampling

SAMPLERS = ["carter-kohn", "nuts"]
NONNEGATIVE = ["filter", "clip"]

# Below these acceptance rates, blocked updates cost less than drawing and discarding.
_LEAST_ACCEPTANCE = {"carter-kohn": 0.03, "nuts": 0.1}
_MOST_ROUNDS = 200
_MOST_VALUES = 4_000_000  # in one further round, which bounds memory
_MOST_QUADRATURE_ERROR = 5e-3


@dataclass(frozen=True)
class Draws:
    """Samples, with what the result should record and say of how they were made."""

    samples: Samples
    settings: dict[str, Any]
    notes: list[str] = field(default_factory=list)


def draw_posterior(problem: Problem, sampling: Sampling, sampler: str, nonnegative: str) -> Draws:
    """``rt``, ``precision``, ``signal_to_noise``, the log priors and any weekdays' ``effects``."""
    source = _Source(problem, sampling.engine.load(_program(sampler), problem.stan_data()), sampler)
    first = source.draw(sampling)
    settings: dict[str, Any] = {"fallback": False, "independent_draws": sampler != "nuts"}
    if nonnegative == "clip":
        return Draws(first, {**settings, "acceptance_rate": 1.0})
    pool = _nonnegative(first, source.draw, sampling, _LEAST_ACCEPTANCE[sampler])
    settings["acceptance_rate"] = pool.acceptance
    if pool.full:
        return Draws(pool.samples(), {**settings, "discarded_divergences": pool.lost_divergences()})
    note = (
        f"Only {pool.acceptance:.1%} of free paths had R_t >= 0 on every day, so the same "
        "constrained posterior was sampled by blocked updates."
    )
    return Draws(
        Samples(blocked_draws(problem, first.variables, sampling)),
        {**settings, "fallback": True, "independent_draws": False},
        [note],
    )


def draw_prior(problem: Problem, sampling: Sampling, nonnegative: str) -> Arrays:
    """The parameters of `draw_posterior` under the same constraint, and ``replicated`` growth."""
    program = sampling.engine.load("local_level_prior", problem.stan_data())

    def draw(sampling: Sampling) -> Samples:
        return sampling.run(program, [*_names(problem), "replicated"])

    first = draw(sampling)
    if nonnegative == "clip":
        return first.variables
    pool = _nonnegative(first, draw, sampling, 1 / _MOST_ROUNDS)
    if not pool.full:
        raise InputError(
            f"Only {pool.acceptance:.2%} of the prior's paths have R_t >= 0 on every day, too few "
            'for prior_draws. Check the priors, or use nonnegative="clip" (--nonnegative clip).'
        )
    return pool.samples().variables


def _nonnegative(
    first: Samples, draw: Callable[[Sampling], Samples], sampling: Sampling, least: float
) -> _Pool:
    """Draw until enough paths are kept, or until under a share of ``least`` are."""
    pool = _Pool(sampling)
    pool.add(first)
    most = max(sampling.draws, _MOST_VALUES // first.variables["rt"][:, 0].size)
    for further in range(_MOST_ROUNDS):
        if pool.full or (pool.proposed >= 1000 and pool.acceptance < least):
            break
        pool.add(draw(replace(sampling.branch(further), draws=min(pool.wanted(), most))))
    return pool


def _names(problem: Problem) -> list[str]:
    names = ["rt", "precision", "signal_to_noise"]
    return [*names, "effects"] if problem.weekday else names


def _program(sampler: str) -> str:
    return "local_level_nuts" if sampler == "nuts" else "local_level"


@dataclass(frozen=True)
class _Source:
    """Unconstrained draws from Stan, checked for numerical failure."""

    problem: Problem
    program: Program
    sampler: str

    def draw(self, sampling: Sampling) -> Samples:
        source = program_source(f"{_program(self.sampler)}.stan")
        names = _names(self.problem) + log_prior_names(source)
        if self.sampler == "nuts":
            samples = sampling.run(self.program, names, Nuts(target_accept=0.99))
        else:
            samples = sampling.run(self.program, [*names, "quadrature_error"])
            if not (samples.variables.pop("quadrature_error") <= _MOST_QUADRATURE_ERROR).all():
                raise EngineError(
                    "The quadrature did not reach its accuracy with these data and priors. "
                    'Use sampler="nuts" (--sampler nuts).'
                )
        if not all(np.isfinite(values.sum()) for values in samples.variables.values()):
            raise EngineError("Stan returned values that are not numbers. Check the priors.")
        return samples


class _Pool:
    """Keeps each chain's non-negative draws, in order, until there are enough."""

    def __init__(self, sampling: Sampling) -> None:
        self._draws = sampling.draws
        self._counts = np.zeros(sampling.chains, int)
        self._kept: dict[str, np.ndarray] = {}
        self._statistics: list[str] = []
        self._accepted = self._divergences = self.proposed = 0

    def add(self, samples: Samples) -> None:
        arrays = {**samples.variables, **samples.statistics}
        valid = arrays["rt"].min(axis=-1) >= 0
        self.proposed += valid.size
        self._accepted += int(valid.sum())
        self._divergences += int(np.sum(arrays.get("diverging", 0)))
        if not self._kept:
            self._statistics = list(samples.statistics)
            self._kept = arrays if valid.all() else {k: np.empty_like(v) for k, v in arrays.items()}
        for chain, count in enumerate(self._counts):
            rows = np.flatnonzero(valid[chain])[: self._draws - count]
            self._counts[chain] += len(rows)
            if self._kept is not arrays:
                for name, values in arrays.items():
                    self._kept[name][chain, count : count + len(rows)] = values[chain, rows]

    @property
    def acceptance(self) -> float:
        return self._accepted / self.proposed

    @property
    def full(self) -> bool:
        return bool(self._counts.min() == self._draws)

    def wanted(self) -> int:
        """Draws a chain that should fill the emptiest chain, with a margin."""
        short = self._draws - self._counts.min()
        return math.ceil((short + 2 * math.sqrt(short)) * self.proposed / max(self._accepted, 1))

    def lost_divergences(self) -> int:
        return self._divergences - int(np.sum(self._kept.get("diverging", 0)))

    def samples(self) -> Samples:
        variables = dict(self._kept)
        statistics = {name: variables.pop(name) for name in self._statistics}
        return Samples(variables, statistics)
