"""The local-level model's marginal likelihood, as a function of its gamma priors."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from bayesrt.classical.kalman import diffuse_filter
from bayesrt.errors import InputError
from bayesrt.priors import GammaPrior, LocalLevelPriors, NormalPrior

_LOG_RATIOS = np.arange(-20, 12, 0.05)
_EDGES = np.r_[0, np.exp(_LOG_RATIOS[1:] - 0.025), np.inf]
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def evidence(growth: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """All that the marginal likelihood needs of one series, at each signal-to-noise on a grid.

    The rows, in units of the noise variance: the count of errors, their log determinant, their
    sum of squares, and the estimate of the level before the first day with its variance.
    """
    ratios = np.exp(_LOG_RATIOS)
    weights = None if weights is None else weights[::-1]
    backward = diffuse_filter(
        np.append(growth[::-1], np.nan), np.ones_like(ratios), ratios, weights
    )
    counts = np.full_like(ratios, backward.count)
    ends = backward.means[-1], backward.variances[-1]
    return np.array([counts, backward.log_det, backward.squares, *ends])


def log_marginal(evidences: np.ndarray, priors: LocalLevelPriors) -> np.ndarray:
    """The log density of each series, with its levels and both parameters integrated out."""
    count, log_det, squares, start, start_var = np.moveaxis(evidences, 1, 0)
    prior = priors.precision
    shape, rate = prior.shape + count[:, :1] / 2, prior.rate + squares / 2
    conjugate = (
        prior.shape * np.log(prior.rate)
        - special.gammaln(prior.shape)
        + special.gammaln(shape)
        - shape * np.log(rate)
        - (log_det + count * np.log(2 * np.pi)) / 2
    )
    # The prior on the first level breaks conjugacy, but it varies slowly with the precision,
    # so a few points of that gamma's logarithm average it.
    points = special.digamma(shape) + np.sqrt(special.polygamma(1, shape)) * _SCORES[:, None, None]
    variance = priors.initial_growth.sd**2 + start_var * rate / np.exp(points)
    density = np.exp(-((start - priors.initial_growth.mean) ** 2) / (2 * variance)) / np.sqrt(
        variance
    )
    averaged = np.tensordot(_WEIGHTS, density, 1) / (2 * np.pi)
    ratio = priors.signal_to_noise
    below = np.diff(special.gammainc(ratio.shape, ratio.rate * _EDGES))
    above = -np.diff(special.gammaincc(ratio.shape, ratio.rate * _EDGES))
    masses = np.where(ratio.rate * _EDGES[1:] < ratio.shape, below, above)
    return special.logsumexp(conjugate + np.log(np.maximum(averaged * masses, 1e-300)), axis=1)


def best_priors(evidences: np.ndarray, initial_growth: NormalPrior) -> LocalLevelPriors:
    """The gamma priors that maximise the summed `log_marginal`."""

    def priors_at(point: np.ndarray) -> LocalLevelPriors:
        gammas = (
            GammaPrior(shape, shape / mean) for shape, mean in np.exp(point).reshape(2, 2).tolist()
        )
        return LocalLevelPriors(next(gammas), next(gammas), initial_growth)

    middle = evidences[:, :, np.searchsorted(_LOG_RATIOS, -3)]
    typical = np.log(np.median(middle[:, 0] / np.maximum(middle[:, 2], 1e-12)))
    # Regions that are all alike would drive a shape to infinity: a prior with no doubt left.
    shapes = (np.log(0.01), np.log(100))
    found = optimize.minimize(
        lambda point: -log_marginal(evidences, priors_at(point)).mean(),
        [0, typical, -1, -3],
        method="SLSQP",
        bounds=[shapes, (typical - 15, typical + 15), shapes, (-18, 8)],
        options={"eps": 1e-6, "ftol": 1e-10},
    )
    if not found.success:
        raise InputError(f"The marginal likelihood has no clear maximum: {found.message}.")
    return priors_at(found.x)
