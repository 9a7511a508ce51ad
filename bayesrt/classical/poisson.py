"""Poisson likelihoods: a log-linear regression, and limits where a likelihood has fallen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bayesrt.errors import TooFewDataError

# The fall in log-likelihood that bounds a 95% interval: half the chi-square's 95th percentile.
FALL_95 = float(special.chdtri(1, 0.05)) / 2


def _root(function: Callable[[float], float], origin: float, step: float) -> float:
    """The root beyond ``origin`` in the direction of ``step``, of a function positive there."""
    while function(origin + step) > 0:
        step *= 2
    return optimize.brentq(function, origin, origin + step, xtol=1e-15)


def likelihood_limits(
    log_likelihood: Callable[[float], float], best: float, fall: float
) -> tuple[float, float]:
    """Where a concave log-likelihood is ``fall`` below its maximum at ``best``."""
    floor = log_likelihood(best) - fall
    lower, upper = (_root(lambda x: log_likelihood(x) - floor, best, s) for s in (-0.01, 0.01))
    return lower, upper


@dataclass(frozen=True)
class LogLinear:
    """Counts whose log mean is linear in ``x``. The intercept is profiled out in closed form."""

    x: np.ndarray
    counts: np.ndarray

    def fitted(self, slope: float) -> np.ndarray:
        """The expected counts."""
        return self.counts.sum() * special.softmax(slope * self.x)

    def log_likelihood(self, slope: float) -> float:
        """Up to a constant."""
        return float(self.counts @ special.log_softmax(slope * self.x))

    def slope(self) -> float:
        """The maximum-likelihood slope."""
        seen = self.x[self.counts > 0]
        if not len(seen) or seen.max() == self.x.min() or seen.min() == self.x.max():
            raise TooFewDataError(
                "No growth rate can be estimated: the period has no cases, or has them only on "
                "its first or last day. Choose another with start and end (--start, --end)."
            )

        def score(slope: float) -> float:
            return float(self.x @ (self.counts - self.fitted(slope)))

        sign = np.sign(score(0))
        return _root(lambda x: sign * score(x), 0, sign / np.ptp(self.x)) if sign else 0.0


def r_squared(counts: np.ndarray, fitted: np.ndarray) -> float:
    """The share of the deviance around the mean count that the fit removes."""
    null = special.kl_div(counts, counts.mean()).sum()
    return float(1 - special.kl_div(counts, fitted).sum() / null) if null > 0 else np.nan


def overdispersed(counts: np.ndarray, fitted: np.ndarray) -> list[str]:
    """The note on counts that vary far more than a Poisson interval assumes."""
    spare = len(counts) - 2
    pearson = float(((counts - fitted) ** 2 / np.maximum(fitted, 1e-9)).sum())
    if spare < 1 or pearson < max(2 * spare, special.chdtri(spare, 0.001)):
        return []
    return [
        f"The counts vary {pearson / spare:,.0f} times as much around the fit as a Poisson model "
        "assumes, so the interval is too narrow."
    ]
