"""Real-time estimates: R_t given only the data up to day t, parameters included.

A fit to the data up to some day is exact for that day. Its draws are then carried forward as
particles, weighted by each new observation. When too few of the original draws still count,
a new fit takes over. Nothing looks ahead, so later data never change earlier values.

A new day can change what the earlier ones are taken to mean. The Kalman filter then moves and
reweights the particles. That is exact while R_t is clear of zero; near zero it allows for the
constraint on the last day, and takes that of earlier days to pull as it did before.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.predictive import positive_normal
from bayesrt.models.local_level.problem import Problem
from bayesrt.models.local_level.sampler import draw_posterior
from bayesrt.models.sampling import Sampling
from bayesrt.models.set_aside import belief_factors
from bayesrt.results.bands import QUANTILES, Quantiles, summarize_draws
from bayesrt.seeds import generator

_COPIES = 4  # particles for each draw: they share its parameters, and spread over the level
_LEAST_SHARE = 0.2  # of a fit's draws that must still count, in effect


def filtered_table(
    dates: pd.Index,
    past: Iterable[tuple[Problem, float]],
    smoothed: np.ndarray,
    sampling: Sampling,
    nonnegative: str,
    quantiles: Quantiles = QUANTILES,
) -> pd.DataFrame:
    """The columns of ``rt.csv`` for each day; NaN before the first observation.

    ``past`` has the problem as it stood on each day, with that day's `Reports.set_aside`.
    """
    rows = {dates[-1]: summarize_draws(smoothed[..., -1:], quantiles)}
    particles = None
    for today, ratio in past:
        day, date = len(today.growth.dates) - 1, today.growth.dates[-1]
        if date > dates[-1]:
            break
        rng = generator(sampling.seed, "filtered", day)
        if not (particles and particles.advance(today, rng)):
            fit = draw_posterior(
                today, sampling.branch("filtered", day), "carter-kohn", nonnegative
            )
            particles = _Particles(fit.samples.variables, today, nonnegative == "filter")
        factors = belief_factors(np.array([ratio]), particles.rt.shape, rng)
        rows[date] = summarize_draws(particles.rt[:, None] * factors, quantiles)
    names = list(rows[dates[-1]])
    table = pd.DataFrame({day: [row[name][0] for name in names] for day, row in rows.items()})
    table = table.T.set_axis(names, axis=1).reindex(dates)
    return table.reset_index(drop=True).assign(date=dates)


class _Particles:
    """Equally weighted draws of the latest R_t, each tied to the parameters of one fitted draw."""

    def __init__(self, draws: Arrays, problem: Problem, nonnegative: bool) -> None:
        self._problem, self._days = problem, problem.infectious_days
        self._nonnegative = nonnegative
        self._noise_var = self._days**2 / draws["precision"].ravel()
        self._step_var = self._noise_var * draws["signal_to_noise"].ravel()
        count = len(self._noise_var)
        self._effects = (
            draws["effects"].reshape(count, -1) if problem.weekday else np.zeros((count, 0))
        )
        self._parents = np.repeat(np.arange(count), _COPIES)
        self._free: tuple[int, np.ndarray] | None = None  # the Kalman filter, after so many days
        self.rt = draws["rt"][..., -1].ravel()[self._parents]

    def advance(self, problem: Problem, rng: np.random.Generator) -> bool:
        """Move on to a problem that ends a day later. False if that needs a new fit."""
        before, now = self._problem.growth, problem.growth
        if not before.dates.equals(now.dates[:-1]) or problem.priors != self._problem.priors:
            return False
        mean, variance = self.rt, self._step_var[self._parents]
        log_weights = np.zeros(len(mean))
        if not np.array_equal(
            [before.rate, before.weights], [now.rate[:-1], now.weights[:-1]], equal_nan=True
        ):
            old = self._filtered(self._problem, len(before.dates), self._free)
            new = self._filtered(problem, len(before.dates))
            self._free = len(before.dates), new
            mean, log_weights = _revised(
                mean, old[:, self._parents], new[:, self._parents], self._nonnegative
            )
        self._problem = problem
        if now.observed[-1]:
            noise_var = self._noise_var[self._parents] / now.weights[-1]
            implied = 1 + self._days * (now.rate[-1] - self._effects @ problem.design()[-1])
            mean, variance, gained = _updated(mean, variance, implied[self._parents], noise_var)
            log_weights += gained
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

    def _filtered(
        self, problem: Problem, days: int, resumed: tuple[int, np.ndarray] | None = None
    ) -> np.ndarray:
        """By draw, with no constraint: R_t's mean and variance, and the log-likelihood."""
        growth, design, start = problem.growth, problem.design(), problem.priors.initial_growth
        prior = np.c_[[1 + self._days * start.mean, (self._days * start.sd) ** 2, 0]]
        done, (mean, variance, total) = resumed or (0, prior * np.ones(len(self._noise_var)))
        for day in range(done, days):
            variance = variance + self._step_var
            if growth.weights[day]:
                rate = growth.rate[day] - (self._effects @ design[day] if problem.weekday else 0)
                noise_var = self._noise_var / growth.weights[day]
                mean, variance, gained = _updated(mean, variance, 1 + self._days * rate, noise_var)
                total = total + gained
        return np.array([mean, variance, total])


def _revised(
    rt: np.ndarray, old: np.ndarray, new: np.ndarray, nonnegative: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each particle at its quantile under the new filter, and the change in its log weight."""
    sds = np.sqrt([old[1], new[1]])
    if not nonnegative:
        return new[0] + (rt - old[0]) * sds[1] / sds[0], new[2] - old[2]
    gained = special.log_ndtr(new[0] / sds[1]) - special.log_ndtr(old[0] / sds[0])
    above = np.minimum(special.log_ndtr((old[0] - rt) / sds[0]) + gained, -1e-300)
    return np.maximum(new[0] - sds[1] * special.ndtri_exp(above), 0), new[2] - old[2] + gained


def _updated(
    mean: np.ndarray, variance: np.ndarray, observed: np.ndarray, noise_var: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A normal after a noisy look at it, and the log density of that look, less a constant."""
    errors, total = observed - mean, variance + noise_var
    gain = variance / total
    return mean + errors * gain, gain * noise_var, -(np.log(total) + errors**2 / total) / 2
