"""Markov chains on the local-level posterior given R_t >= 0, for when few free paths satisfy it.

Each sweep has three kinds of move, all of which leave that posterior invariant:

- blocks of the path, drawn freely given their ends and kept where they stay non-negative;
- the two parameters, carrying the path along so that its standardised residuals stay the same,
  which avoids the funnel between the path and its step variance;
- the step variance given the path, which is the efficient move when the path is rough.

This is NumPy and not Stan because generated quantities keep no state between draws. Given the
parameters the path has a tridiagonal precision matrix, and all chains share one solve.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.linalg import lapack

from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.problem import EFFECT_SCALE, Problem
from bayesrt.models.sampling import Sampling
from bayesrt.results.diagnostics import have_mixed
from bayesrt.seeds import generator

# Added to the signal-to-noise, to keep the precision matrix invertible in floating point. It
# moves a ten-year path by less than a thousandth of the noise sd.
_FLOOR = 1e-10
_WARMUP = 300
_FIRST_THINNING = 2
_MOST_THINNING = 32


def blocked_draws(problem: Problem, free: Arrays, sampling: Sampling) -> Arrays:
    """Run from the ``free`` draws, doubling the run until it has mixed or has reached its limit."""
    chains = _Chains(problem, free, generator(sampling.seed, "blocked"))
    chains.run(1, _WARMUP)
    thinning = _FIRST_THINNING
    draws = chains.run(sampling.draws, thinning)
    while thinning < _MOST_THINNING and not have_mixed(draws):
        further = chains.run(sampling.draws, thinning)
        draws = {name: np.hstack([draws[name], further[name]])[:, 1::2].copy() for name in draws}
        thinning *= 2
    return draws | log_priors(problem, draws)


def log_priors(problem: Problem, draws: Arrays) -> Arrays:
    """As ``blocks/local_level_log_prior.stan`` gives them, for draws that Stan has not made."""
    found, start = {}, problem.priors.initial_growth
    for name in ("precision", "signal_to_noise"):
        prior, logs = getattr(problem.priors, name), np.log(np.maximum(draws[name], 1e-300))
        found[f"log_prior_log_{name}"] = scipy.stats.loggamma.logpdf(
            logs + np.log(prior.rate), prior.shape
        )
    sd = np.sqrt(start.sd**2 + draws["signal_to_noise"] / draws["precision"])
    level = problem.level(draws["rt"][..., 0])
    return found | {"log_prior_initial_growth": scipy.stats.norm.logpdf(level, start.mean, sd)}


@dataclass(frozen=True)
class _Gaussian:
    """The free path given the parameters: precision matrix, and precision times mean."""

    diagonal: np.ndarray
    off_diagonal: np.ndarray
    shift: np.ndarray

    def factor(self) -> _Factor:
        pivots, lower, _ = lapack.dpttrf(self.diagonal.ravel(), self.off_diagonal.ravel()[:-1])
        return _Factor(pivots, np.sqrt(pivots), lower, self.shift)


@dataclass(frozen=True)
class _Factor:
    """The L D L' form of a `_Gaussian`, which maps paths to standard normal scores and back."""

    pivots: np.ndarray
    roots: np.ndarray
    lower: np.ndarray
    shift: np.ndarray

    def path(self, scores: np.ndarray) -> np.ndarray:
        noise = self.roots * scores
        noise[1:] += self.lower * noise[:-1]
        solved = lapack.dpttrs(self.pivots, self.lower, noise + self.shift.ravel())[0]
        return solved.reshape(self.shift.shape)

    def scores(self, path: np.ndarray) -> np.ndarray:
        gaps = path.ravel() - lapack.dpttrs(self.pivots, self.lower, self.shift.ravel())[0]
        gaps[:-1] += self.lower * gaps[1:]
        return self.roots * gaps

    def log_volume(self) -> np.ndarray:
        return -np.log(self.roots).reshape(self.shift.shape).sum(axis=1)


class _Chains:
    """The state of all chains. ``path`` is the level less its bound, so it is never negative."""

    def __init__(self, problem: Problem, free: Arrays, rng: np.random.Generator) -> None:
        self.rng = rng
        self.priors = problem.priors
        self.days = problem.infectious_days
        # Each observation is scaled by the root of its weight, so that all have the same noise.
        self.count, self.roots = problem.growth.observed.sum(), np.sqrt(problem.growth.weights)
        self.growth = self.roots * np.nan_to_num(problem.growth.rate + 1 / self.days)
        self.design = problem.design() * self.roots[:, None]
        self.start_mean = self.priors.initial_growth.mean + 1 / self.days
        chains, _, length = free["rt"].shape
        self.neighbours = np.r_[1.0, np.full(length - 2, 2.0), 1.0] if length > 1 else np.zeros(1)
        self.links = np.r_[np.full(length - 1, -1.0), 0.0]
        # Below this log signal-to-noise the path is all but constant.
        self.corner = np.log(0.1 / length**2)
        start = np.arange(chains), free["rt"].min(axis=-1).argmax(axis=1)
        self.path = np.abs(free["rt"][start]) / self.days
        self.log_precision = np.log(free["precision"][start])
        self.log_ratio = np.log(np.maximum(free["signal_to_noise"][start], 1e-300))
        self.effects = free["effects"][start] if problem.weekday else np.zeros((chains, 0))
        self.adjusted = self.growth - self.effects @ self.design.T

    def run(self, draws: int, thinning: int) -> Arrays:
        kept = []
        for _ in range(draws):
            for _ in range(thinning):
                self._sweep()
            kept.append((self.path, self.log_precision, self.log_ratio, self.effects))
        path, log_precision, log_ratio, effects = (
            np.stack(values, axis=1) for values in zip(*kept, strict=True)
        )
        return {
            "rt": path * self.days,
            "precision": np.exp(log_precision),
            "signal_to_noise": np.exp(log_ratio),
            **({"effects": effects} if effects.size else {}),
        }

    def _sweep(self) -> None:
        gaussian = self._gaussian(self.log_precision, self.log_ratio)
        for _ in range(3):
            self._update_blocks(gaussian)
        self._update_parameters(gaussian.factor())
        self._update_step_variance()
        if self.effects.size:
            self._update_effects()

    def _gaussian(self, log_precision: np.ndarray, log_ratio: np.ndarray) -> _Gaussian:
        precision = np.exp(log_precision)[:, None]
        stiffness = precision / (np.exp(log_ratio)[:, None] + _FLOOR)
        start = 1 / (self.priors.initial_growth.sd**2 + 1 / stiffness[:, 0])
        diagonal = precision * self.roots**2 + stiffness * self.neighbours
        shift = precision * (self.roots * self.adjusted)
        diagonal[:, 0] += start
        shift[:, 0] += start * self.start_mean
        return _Gaussian(diagonal, stiffness * self.links, shift)

    def _log_density(
        self, path: np.ndarray, log_precision: np.ndarray, log_ratio: np.ndarray
    ) -> np.ndarray:
        """Of the path, the effects and the logarithms of the parameters, jointly."""
        precision = np.exp(log_precision)
        step_var = (np.exp(log_ratio) + _FLOOR) / precision
        errors = self.adjusted - self.roots * path
        squares = (
            np.vecdot(errors, errors) + np.vecdot(self.effects, self.effects) / EFFECT_SCALE**2
        )
        steps = path[:, 1:] - path[:, :-1]
        count = self.count + self.effects.shape[1]
        return (
            (self.priors.precision.shape + count / 2) * log_precision
            - (self.priors.precision.rate + squares / 2) * precision
            - (steps.shape[1] * np.log(step_var) + np.vecdot(steps, steps) / step_var) / 2
            + self._log_start_and_ratio(path, step_var, log_ratio)
        )

    def _log_start_and_ratio(
        self, path: np.ndarray, step_var: np.ndarray, log_ratio: np.ndarray
    ) -> np.ndarray:
        start_var = self.priors.initial_growth.sd**2 + step_var
        prior = self.priors.signal_to_noise
        start = np.log(start_var) + (path[:, 0] - self.start_mean) ** 2 / start_var
        return prior.shape * log_ratio - prior.rate * np.exp(log_ratio) - start / 2

    def _update_blocks(self, gaussian: _Gaussian) -> None:
        chains, length = self.path.shape
        # A block spans about as many days as the path remembers.
        memory = (np.exp(self.log_ratio[self.rng.integers(chains)]) + _FLOOR) ** -0.5
        width = int(min(2 + memory * 12 ** self.rng.random(), 4 * length))
        offset = int(self.rng.integers(width))
        ends = np.s_[:, offset::width]
        # An overwhelming precision pins the ends of the blocks.
        diagonal, shift = gaussian.diagonal.copy(), gaussian.shift.copy()
        diagonal[ends] = 1e100
        shift[ends] = 1e100 * self.path[ends]
        pinned = _Gaussian(diagonal, gaussian.off_diagonal, shift).factor()
        proposal = pinned.path(self.rng.standard_normal(self.path.size))
        proposal[ends] = self.path[ends]
        firsts = np.arange(offset - width if offset else 0, length, width)
        valid = np.minimum.reduceat(proposal, np.maximum(firsts, 0), axis=1) >= 0
        block_of_day = (np.arange(length) - firsts[0]) // width
        self.path = np.where(valid[:, block_of_day], proposal, self.path)

    def _update_parameters(self, factor: _Factor) -> None:
        scores = factor.scores(self.path)
        current = self._log_density(self.path, self.log_precision, self.log_ratio)
        current += factor.log_volume()
        count = len(current)
        for moves_ratio in (True, True, False):
            jump = self.rng.standard_normal(count)
            log_ratio, log_precision, log_jacobian = self.log_ratio, self.log_precision, 0 * jump
            if moves_ratio:
                log_ratio, log_jacobian = self._moved_ratio(
                    jump * 0.1 * 30 ** self.rng.random(count)
                )
                log_precision = log_precision + _inflation(log_ratio) - _inflation(self.log_ratio)
            else:
                log_precision = log_precision + jump * 3 / np.sqrt(1 + self.count)
            factor = self._gaussian(log_precision, log_ratio).factor()
            path = factor.path(scores)
            proposed = self._log_density(path, log_precision, log_ratio) + factor.log_volume()
            keep = self._accepts(proposed - current + log_jacobian) & (path.min(axis=1) >= 0)
            current = np.where(keep, proposed, current)
            self.path = np.where(keep[:, None], path, self.path)
            self.log_ratio = np.where(keep, log_ratio, self.log_ratio)
            self.log_precision = np.where(keep, log_precision, self.log_precision)

    def _moved_ratio(self, jump: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A step on a scale that squeezes the prior's long tail, with its log Jacobian."""
        squeeze = min(self.priors.signal_to_noise.shape, 1.0)
        before = self.log_ratio - self.corner
        after = np.where(before < 0, before * squeeze, before) + jump
        log_jacobian = np.log(squeeze) * ((before < 0) * 1.0 - (after < 0))
        return self.corner + np.where(after < 0, after / squeeze, after), log_jacobian

    def _update_step_variance(self) -> None:
        """Propose from the steps' own likelihood, and correct for the prior."""
        steps = self.path[:, 1:] - self.path[:, :-1]
        if not steps.size:
            return
        precision = np.exp(self.log_precision)
        step_var = np.vecdot(steps, steps) / self.rng.chisquare(steps.shape[1], len(steps))
        ratio = step_var * precision - _FLOOR
        log_ratio = np.log(np.where(ratio > 0, ratio, 1))

        def weight(log_ratio: np.ndarray) -> np.ndarray:
            floored = np.exp(log_ratio) + _FLOOR
            rest = self._log_start_and_ratio(self.path, floored / precision, log_ratio)
            return rest - log_ratio + np.log(floored)

        keep = self._accepts(weight(log_ratio) - weight(self.log_ratio)) & (ratio > 0)
        self.log_ratio = np.where(keep, log_ratio, self.log_ratio)

    def _update_effects(self) -> None:
        information = self.design.T @ self.design + np.eye(self.design.shape[1]) / EFFECT_SCALE**2
        root = np.linalg.inv(np.linalg.cholesky(information))
        noise = (
            self.rng.standard_normal(self.effects.shape) * np.exp(-self.log_precision / 2)[:, None]
        )
        errors = self.growth - self.roots * self.path
        self.effects = (errors @ self.design @ root.T + noise) @ root
        self.adjusted = self.growth - self.effects @ self.design.T

    def _accepts(self, log_odds: np.ndarray) -> np.ndarray:
        return log_odds > -self.rng.standard_exponential(len(log_odds))


def _inflation(log_ratio: np.ndarray) -> np.ndarray:
    """Log of the prediction error's variance over the noise's. The data fix the former."""
    ratio = np.exp(log_ratio)
    return np.log1p((ratio + np.sqrt(ratio * (ratio + 4))) / 2)
