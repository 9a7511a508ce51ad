"""A Gaussian approximation to the renewal posterior, from which NUTS gets its coordinates.

It alternates Fisher scoring of the knots with variational updates of the hyperparameters. Only
the size of the transmission shocks, which is read from its infections, enters the model itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, ndimage, optimize, sparse, special

from bayesrt.data import calendar
from bayesrt.distributions import moments
from bayesrt.models.renewal.problem import LEVEL_SD, TAIL_DEGREES, Problem

_KNOTS_A_SHOCK = 3
_PASSES = 40
_MOMENTUM = 0.5
_LEAST_WEIGHT = 0.3


@dataclass(frozen=True)
class _Linear:
    """The expected reports at a point, and the derivatives of their logarithms."""

    means: np.ndarray
    slopes: sparse.csr_array


class Pilot:
    """The approximation. Its unknowns are the knots followed by the weekday contrasts."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        knots, effects = problem.knots, problem.contrasts.shape[1]
        self._basis = problem.basis[problem.used_days, :knots]
        self._design = problem.contrasts[calendar.weekdays(problem.series.dates)]
        unknowns = sparse.eye_array(knots + effects, format="csr")
        growth = (unknowns[1:knots] - unknowns[: knots - 1]) / problem.knot_days
        self._plain_changes = growth[1:] - growth[:-1]
        self._earlier_changes = sparse.eye_array(knots - 2, k=-1) @ self._plain_changes
        self._changes = self._plain_changes - _MOMENTUM * self._earlier_changes
        # The priors that have no hyperparameter, as rows with a mean and unit variance.
        start = problem.priors.initial_growth
        rows = [
            unknowns[:1] / LEVEL_SD,
            growth[:1] / start.sd,
            unknowns[knots:] / problem.priors.weekday.sd,
        ]
        self._fixed = sparse.csr_array(sparse.vstack(rows))
        self._fixed_means = np.r_[
            problem.first_level / LEVEL_SD, start.mean / start.sd, np.zeros(effects)
        ]

        self.point = np.r_[
            np.log(self._smoothed_counts() + 0.1)[problem.day_of_knots()], np.zeros(effects)
        ]
        self.volatility, self.overdispersion = 0.02, 0.2
        self._weights = np.ones(knots - 2)
        for _ in range(_PASSES):
            self._update_hyperparameters(self._update_point())
        for _ in range(5):
            self._update_point()

    def _smoothed_counts(self) -> np.ndarray:
        series = self.problem.series
        daily = series.spread(series.cases)
        known = np.flatnonzero(~np.isnan(daily))
        return ndimage.uniform_filter1d(
            np.interp(np.arange(len(daily)), known, daily[known]), 7
        ).clip(0)

    def _linear(self, point: np.ndarray, slopes: bool = True) -> _Linear:
        problem = self.problem
        infections = np.exp(np.clip(self._basis @ point[: problem.knots], -200, 50))
        pattern = np.exp(self._design @ point[problem.knots :])
        daily = pattern * (problem.delaying @ infections)
        means = problem.reporting @ daily
        if not slopes:
            return _Linear(means, self._fixed)
        by_knot = problem.delaying @ (self._basis * infections[:, None]) * pattern[:, None]
        by_day = sparse.hstack(
            [by_knot, sparse.csr_array(self._design * daily[:, None])], format="csr"
        )
        return _Linear(means, sparse.csr_array(problem.reporting @ by_day / means[:, None]))

    def _information(self, means: np.ndarray, overdispersion: float) -> np.ndarray:
        return means / (1 + means * overdispersion**2 / self.problem.spans)

    def _log_likelihood(self, means: np.ndarray, overdispersion: float) -> float:
        counts, sizes = self.problem.counts, self.problem.spans / overdispersion**2
        choices = special.gammaln(counts + sizes) - special.gammaln(sizes)
        return float(
            (
                choices
                + counts * np.log(means / sizes)
                - (counts + sizes) * np.log1p(means / sizes)
            ).sum()
        )

    def _log_density(self, point: np.ndarray) -> float:
        changes, fixed = (
            self._changes @ point / self.volatility,
            self._fixed @ point - self._fixed_means,
        )
        likelihood = self._log_likelihood(self._linear(point, False).means, self.overdispersion)
        return likelihood - (self._weights @ changes**2 + fixed @ fixed) / 2

    def _roughness(self, weights: np.ndarray) -> sparse.csr_array:
        """The smoothness prior's precision at a volatility of 1, with each change weighted."""
        return self._changes.T @ (self._changes * weights[:, None])

    def _curvatures(self, linear: _Linear) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The precisions from the data (with the fixed priors) and smoothness; the data's slope."""
        information = self._information(linear.means, self.overdispersion)
        data = (
            linear.slopes.T @ (linear.slopes * information[:, None]) + self._fixed.T @ self._fixed
        )
        smooth = self._roughness(self._weights) / self.volatility**2
        slope = linear.slopes.T @ (information * (self.problem.counts / linear.means - 1))
        slope -= self._fixed.T @ (self._fixed @ self.point - self._fixed_means)
        return data.toarray(), smooth.toarray(), slope

    def _update_point(self) -> np.ndarray:
        """One damped step towards the mode. Returns the covariance."""
        data, smooth, slope = self._curvatures(self._linear(self.point))
        covariance = linalg.cho_solve(linalg.cho_factor(data + smooth), np.eye(len(slope)))
        step = covariance @ (slope - smooth @ self.point)
        step /= max(1, np.abs(step).max() / 3)
        before = self._log_density(self.point)
        for _ in range(20):
            if self._log_density(self.point + step) >= before:
                self.point = self.point + step
                break
            step /= 2
        return covariance

    def _update_hyperparameters(self, covariance: np.ndarray) -> None:
        prior = self.problem.log_volatility
        squares = (self._changes @ self.point) ** 2
        variances = (self._changes * (self._changes @ covariance)).sum(axis=1)
        # MacKay's update: the scale that explains the changes which the data determine.
        determined = len(squares) - self._weights @ variances / self.volatility**2
        total = self._weights @ squares
        self.volatility = _best_scale(
            lambda log: (
                determined * log
                + total * np.exp(-2 * log) / 2
                + ((log - prior.mean) / prior.sd) ** 2 / 2
            ),
            self.volatility / 2,
            self.volatility * 2,
        )
        self._weights = (TAIL_DEGREES + 1) / (
            TAIL_DEGREES + (squares + variances) / self.volatility**2
        )

        linear = self._linear(self.point)
        doubt = (linear.slopes * (linear.slopes @ covariance)).sum(axis=1)

        def misfit(log: float) -> float:
            size = np.exp(log)
            prior_part = log - (size / self.problem.priors.overdispersion.sd) ** 2 / 2
            spread = self._information(linear.means, size) @ doubt / 2
            return spread - prior_part - self._log_likelihood(linear.means, size)

        self.overdispersion = _best_scale(
            misfit, max(self.overdispersion / 2, 1e-4), self.overdispersion * 2
        )

    def stan_data(self) -> dict[str, Any]:
        """The transmission shocks, and the sampling coordinates."""
        linear = self._linear(self.point)
        data, _, slope = self._curvatures(linear)
        # A jump that NUTS takes back meets the full stiffness of the prior, so allow for some.
        stiff = np.maximum(self._weights, _LEAST_WEIGHT)
        smooth = self._roughness(stiff).toarray() / self.volatility**2
        shares, directions = linalg.eigh(smooth, data + smooth)
        shares = shares.clip(0, 1)
        pulls = directions.T @ slope
        information = self._information(linear.means, self.overdispersion)
        # The count at which Poisson noise has its usual share of the variance.
        poisson_share = np.mean(information / linear.means)
        typical = max(1 / poisson_share - 1, 1e-12) / self.overdispersion**2
        unit = (self.overdispersion + typical**-0.5) / np.sqrt(2 * len(information))
        unit = min(unit, self.problem.priors.overdispersion.sd / 2)
        return {
            **self._shocks(directions.T @ (data + smooth), shares, pulls),
            "reference": self.point,
            "directions": directions,
            "data_precisions": 1 - shares,
            "data_pulls": pulls,
            "smooth_precisions": self._by_momentum(stiff, directions, directions),
            "smooth_pulls": self._by_momentum(self._weights, directions, self.point[:, None]),
            "reference_momentum": _MOMENTUM,
            "reference_volatility": self.volatility,
            "reference_overdispersion": self.overdispersion,
            "typical_count": typical,
            "overdispersion_unit": unit,
            "overdispersion_offset": self.overdispersion / unit,
        }

    def _by_momentum(self, weights: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each column's product under the smoothness prior, by power of the momentum."""
        now, before = (changes @ left for changes in (self._plain_changes, self._earlier_changes))
        other, earlier = (
            changes @ right for changes in (self._plain_changes, self._earlier_changes)
        )
        terms = now * other, -(now * earlier + before * other), before * earlier
        return np.column_stack([weights @ term for term in terms])

    def _shocks(
        self, to_directions: np.ndarray, shares: np.ndarray, pulls: np.ndarray
    ) -> dict[str, Any]:
        """Of a day's relative noise, 1 / sqrt(infections), a share 1 / generation time lasts."""
        knots = self.problem.knots
        level = (
            np.exp(self.point[:knots]) * np.exp(self.problem.contrasts @ self.point[knots:]).mean()
        )
        generation = moments(self.problem.generations.mean(axis=0))[0]
        knot_sds = np.sqrt(self.problem.knot_days / (level + 1)) / generation
        owners = np.arange(knots) // _KNOTS_A_SHOCK
        sds = knot_sds / np.sqrt(_KNOTS_A_SHOCK)
        moved = to_directions[:, :knots] @ np.cumsum(
            sds[:, None] * np.eye(owners[-1] + 1)[owners], axis=0
        )
        information, rotation = linalg.eigh(moved.T @ (moved * (shares * (1 - shares))[:, None]))
        return {
            "n_shocks": len(rotation),
            "shock_of_knot": (owners + 1).astype(np.int32),
            "shock_sds": sds,
            "future_shock_sd": float(knot_sds[-3:].mean()),
            "shock_rotation": rotation,
            "shock_directions": moved @ rotation,
            "shock_information": information.clip(0),
            "shock_pulls": (moved @ rotation).T @ pulls,
        }


def _best_scale(cost: Any, low: float, high: float) -> float:
    bounds = np.log([low, high])
    return float(np.exp(optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 0.01}).x))
