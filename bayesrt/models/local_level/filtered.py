"""Real-time estimates: R_t given only the data up to day t, parameters included.

A fit to the data up to some day is exact for that day. Its draws are then carried forward as
particles, weighted by each new observation. When too few of the original draws still count,
a new fit takes over. Nothing looks ahead, so later data never change earlier values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.predictive import positive_normal
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.local_level.sampler import draw_posterior
from bayesrt.models.sampling import Sampling
from bayesrt.results.bands import STATISTICS, summarize_draws
from bayesrt.seeds import generator

_COPIES = 4  # particles for each draw: they share its parameters, and spread over the level
_LEAST_SHARE = 0.2  # of a fit's draws that must still count, in effect


def filtered_table(
    problem: Problem, smoothed: np.ndarray, sampling: Sampling, nonnegative: str
) -> pd.DataFrame:
    """The columns of ``rt.csv`` for each day; NaN before the first observation."""
    growth, design = problem.growth, problem.design()
    last = len(growth.dates) - 1
    rows = {last: summarize_draws(smoothed[..., -1:])}
    particles = None
    for day in range(int(growth.observed.argmax()), last):
        rng = generator(sampling.seed, "filtered", day)
        if not (particles and particles.advance(growth.rate[day], design[day], rng)):
            known = replace(problem, growth=growth.first(day + 1))
            fit = draw_posterior(
                known, sampling.branch("filtered", day), "carter-kohn", nonnegative
            )
            particles = _Particles(fit.samples.variables, problem, nonnegative == "filter")
        rows[day] = summarize_draws(particles.rt[:, None])
    table = pd.DataFrame({day: [row[name][0] for name in STATISTICS] for day, row in rows.items()})
    table = table.T.set_axis(STATISTICS, axis=1).reindex(range(last + 1))
    return table.assign(date=growth.dates)


class _Particles:
    """Equally weighted draws of the latest R_t, each tied to the parameters of one fitted draw."""

    def __init__(self, draws: Arrays, problem: Problem, nonnegative: bool) -> None:
        self._days = problem.infectious_days
        self._nonnegative = nonnegative
        self._noise_var = self._days**2 / draws["precision"].ravel()
        self._step_var = self._noise_var * draws["signal_to_noise"].ravel()
        count = len(self._noise_var)
        self._effects = (
            draws["effects"].reshape(count, -1) if problem.weekday else np.zeros((count, 0))
        )
        self._parents = np.repeat(np.arange(count), _COPIES)
        self.rt = draws["rt"][..., -1].ravel()[self._parents]

    def advance(self, growth: float, contrasts: np.ndarray, rng: np.random.Generator) -> bool:
        """Move on by one day. False if the particles can no longer be trusted."""
        mean, variance = self.rt, self._step_var[self._parents]
        log_weights = np.zeros(len(mean))
        if not np.isnan(growth):
            noise_var = self._noise_var[self._parents]
            errors = 1 + self._days * (growth - self._effects @ contrasts)[self._parents] - mean
            total = variance + noise_var
            log_weights -= (np.log(total) + errors**2 / total) / 2
            mean, variance = mean + errors * variance / total, variance * noise_var / total
        if self._nonnegative:
            moved, log_mass = positive_normal(mean, np.sqrt(variance), rng)
            log_weights += log_mass
        else:
            moved = mean + np.sqrt(variance) * rng.standard_normal(len(mean))
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        families = np.bincount(self._parents, weights)
        if 1 / (families @ families) < _LEAST_SHARE * len(self._noise_var):
            return False
        marks = (np.arange(len(weights)) + rng.random()) / len(weights)
        chosen = np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)
        self._parents, self.rt = self._parents[chosen], moved[chosen]
        return True
