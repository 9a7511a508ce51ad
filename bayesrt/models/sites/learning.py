"""The sites' variances, at the mode of their posterior with all the effects integrated out.

Heavy tails and non-detects make the samples other than normal. Each round gives every sample the
normal that matches it at the last round's fit, solves that regression, and updates the variances.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from bayesrt.models.sites.regression import Design, Regression, Sds, Term

FREEDOM = 4  # of one sample's noise; sample_log_likelihoods takes it for non-detects
OUTLIER = 5  # scales of noise from the fit; one sample in 130 is so far by chance
_MOST_ROUNDS, _SETTLED = 60, 0.01  # the second is the change in a log sd at which to stop
_LEAST_SD = 1e-3  # so that samples without any noise can be fitted
# The mean and sd of the log of two sds that any data outweigh: of the region's curve, and between
# the sites' scales.
_VAGUE = {"trend": (0.5, 1.5), "scale": (0.5, 1.0)}


@dataclass(frozen=True, eq=False)
class Learned:
    """The last regression, and the sds that are typical of a site's departure and noise."""

    regression: Regression
    typical: Mapping[str, float]


def hazards(gaps: np.ndarray) -> np.ndarray:
    """The slope of a non-detect's log probability in its limit, so many scales above the fit."""
    return scipy.stats.t.pdf(gaps, FREEDOM) / scipy.stats.t.cdf(gaps, FREEDOM)


def residuals(gaps: np.ndarray, below: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """From each log sample less its fit. A non-detect gets the mean of all below its limit."""
    scaled = gaps / noise
    return np.where(below, -noise * hazards(scaled) * (FREEDOM + scaled**2) / (FREEDOM - 1), gaps)


def learned(
    design: Design, logs: np.ndarray, below: np.ndarray, priors: Mapping[str, Mapping[str, float]]
) -> Learned:
    """From the log of each sample, or of the limit that it is below."""
    of_single = _VAGUE | {
        "daily": _pair(priors["log_daily_sample_noise"]),
        "shift": _pair(priors["log_site_shift"]),
    }
    departure = *_pair(priors["log_site_departure"]), priors["site_departure_spread"]["sd"]
    of_each = {
        "brief": departure,
        "lasting": departure,
        "noise": (*_pair(priors["log_sample_noise"]), priors["site_noise_spread"]["sd"]),
    }
    counts = dict.fromkeys(of_each, len(design.sites)) | {"noise": design.series_of.max() + 1}
    # The search starts from wide noise, at which the likelihood is nearly normal.
    typical = {name: prior[0] + prior[1] for name, prior in of_each.items()}
    log_sds: dict[str, Any] = {name: prior[0] for name, prior in of_single.items()}
    log_sds |= {name: np.full(count, typical[name]) for name, count in counts.items()}
    values, precisions = logs - below * np.log(2), np.ones(len(logs))

    for _ in range(_MOST_ROUNDS):
        sds = Sds(**{name: _LEAST_SD + np.exp(value) for name, value in log_sds.items()})
        noise = sds.noise[design.series_of]
        regression = Regression(design, sds, values, noise**2 / precisions)
        terms = regression.terms()
        gaps = (logs - regression.fitted) / noise
        # Student's t is a normal whose precision is mixed. This is that precision's expectation.
        uncertainty = (1 - terms["noise"].freedom) / precisions
        precisions = (FREEDOM + 1) / (FREEDOM + gaps**2 + uncertainty)
        shifts, precisions[below] = _as_normal(gaps[below])
        values = logs.copy()
        values[below] = regression.fitted[below] + noise[below] * shifts
        terms["noise"] = _by_series(terms["noise"], gaps, below, design.series_of)

        before = np.hstack(list(log_sds.values()))
        for name, (mean, sd) in of_single.items():
            log_sds[name] = log_sds[name] + _step(terms[name], log_sds[name] - mean, sd)
        for name, prior in of_each.items():
            log_sds[name], typical[name] = _pooled(
                terms[name], log_sds[name], typical[name], *prior
            )
        if np.quantile(np.abs(np.hstack(list(log_sds.values())) - before), 0.9) < _SETTLED:
            break
    return Learned(regression, {name: _LEAST_SD + np.exp(value) for name, value in typical.items()})


def _pair(prior: Mapping[str, float]) -> tuple[float, float]:
    return prior["mean"], prior["sd"]


def _as_normal(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and precision, in scales of noise from the fit, of a normal like each non-detect.

    It has the same slope. Where the fit lies above the limit, the true curvature can turn
    negative, so the square of the slope is taken instead.
    """
    slopes = hazards(gaps)
    bends = slopes + (FREEDOM + 1) * gaps.clip(0) / (FREEDOM + gaps**2)
    return -1 / bends, (slopes * bends).clip(1e-6)


def _by_series(noise: Term, gaps: np.ndarray, below: np.ndarray, series_of: np.ndarray) -> Term:
    """A non-detect asks for more noise if the fit lies above its limit, and otherwise for less."""
    slopes = -gaps * hazards(gaps)
    squares = np.where(below, slopes.clip(0), noise.squares)
    freedom = np.where(below, (-slopes).clip(0), noise.freedom)
    return Term(np.bincount(series_of, squares), np.bincount(series_of, freedom))


def _step(term: Term, distance: np.ndarray, sd: float) -> np.ndarray:
    """The change in a log sd that lies this far above the mean of its prior.

    It is the best one if the term's effects stay as they are (Fellner 1986, Schall 1991).
    """
    step = np.zeros(np.shape(distance))
    for _ in range(12):
        squares = term.squares * np.exp(-2 * step)
        slope = squares - term.freedom - (distance + step) / sd**2
        step = step + (slope / (2 * squares + sd**-2)).clip(-0.5, 0.5)
    return step.clip(-1, 1)


def _pooled(
    term: Term, log_sds: np.ndarray, typical: float, mean: float, sd: float, spread: float
) -> tuple[np.ndarray, float]:
    """Log sds that lie around a typical one with this ``spread``, and that one, after a step."""
    # They move together first, as each alone would be held back by the others.
    together = float(_step(term.total(), np.array(typical - mean), sd))
    moved = Term(term.squares * np.exp(-2 * together), term.freedom)
    log_sds = log_sds + together + _step(moved, log_sds - typical, spread)
    weights = len(log_sds) / spread**2, 1 / sd**2
    return log_sds, float(np.average([log_sds.mean(), mean], weights=weights))
