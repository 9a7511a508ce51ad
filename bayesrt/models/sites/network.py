"""From a region's samples to the one daily series that the renewal model observes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import EngineError
from bayesrt.models.sites import offsets
from bayesrt.models.sites.learning import FREEDOM, Learned, hazards, learned
from bayesrt.models.sites.regression import BRIEF_DAYS, LASTING_DAYS, Design, Regression
from bayesrt.threads import serial_linear_algebra

_LATEST_DAYS = 28  # whose samples give the series its unit, and a forecast its noise
_ORDINARY = 0.4  # the weight that Student's t gives a sample three scales from the fit


@dataclass(frozen=True, eq=False)
class Network:
    """Each sample of a region with several series, and what the sites' model makes of it.

    Attributes
    ----------
    curves : ndarray
        The concentration on its site's own smooth curve, at its flow.
    dilution : ndarray
        Its flow over its site's usual one.
    noise : ndarray
        The scale of its series' noise.
    usual_departure : float
        The sd of a typical site's brief departures.
    """

    samples: Concentrations
    curves: np.ndarray
    dilution: np.ndarray
    noise: np.ndarray
    usual_departure: float


@dataclass(frozen=True, eq=False)
class Daily:
    """One value a day, and NaN where there is none. A non-detect is at or under its limit.

    Attributes
    ----------
    dilution : ndarray
        The flow over the usual one; 1 where it is unknown.
    noise_ratios, freedom : ndarray
        Each day's noise over that of one sample at a typical site, and its degrees of freedom.
    slopes : ndarray
        Each column is how a standard normal error in the sites' scales and departures would move
        the logs of the values.
    network : Network or None
        Unless the values are the samples of one series as they stand.
    latest_noise : tuple of float
        The usual ratio and freedom of the last weeks, which a forecast and other days have.
    """

    values: np.ndarray
    limits: np.ndarray
    dilution: np.ndarray
    noise_ratios: np.ndarray
    freedom: np.ndarray
    slopes: np.ndarray
    network: Network | None = None
    latest_noise: tuple[float, float] = 1, FREEDOM


def to_daily(samples: Concentrations, priors: Mapping[str, Mapping[str, float]]) -> Daily:
    """From samples with a limit for each non-detect."""
    flows = pd.Series(samples.flows)
    usual = flows.where(samples.sampled).groupby(samples.sites).transform("median")
    dilution = (flows / usual).fillna(1).to_numpy()
    taken, days = samples.take(samples.sampled), len(samples)
    if not taken.series.any():
        values, limits = samples.by_day(samples.values), samples.by_day(samples.limits)
        daily = np.nan_to_num(samples.by_day(dilution), nan=1)
        freedom = np.full(days, 1.0 * FREEDOM)
        return Daily(values, limits, daily, np.ones(days), freedom, np.zeros((days, 0)))
    try:
        with serial_linear_algebra:
            return _combined(taken, dilution[samples.sampled], priors)
    except np.linalg.LinAlgError:
        raise EngineError(
            "The sites' samples cannot be put on one scale. Check their values, and the priors."
        ) from None


def _combined(
    samples: Concentrations, dilution: np.ndarray, priors: Mapping[str, Mapping[str, float]]
) -> Daily:
    design, below = Design(samples), samples.below
    logs = np.log(np.where(below, samples.limits, samples.values) * dilution)
    centre = np.median(logs[~below])
    fit = learned(design, logs - centre, below, priors)
    regression, days = fit.regression, design.days

    means = _daily_means(regression, logs - centre, below)
    site_shares = offsets.open_shares(design, _site_weights(samples, fit))
    offset, covariance = offsets.offsets(regression, means.shares, site_shares)
    errors = offsets.main_errors(regression, covariance, means.variances)
    latest = days > days[-1] - _LATEST_DAYS
    levels = np.exp(centre + means.logs - offset + offset[latest].mean())
    # Lighter tails need a wider scale for the day to tell as much.
    widening = _information(means.freedom) / _information(FREEDOM)
    ratios = np.sqrt(means.variances * widening) / fit.typical["noise"]
    latest_ratio, latest_freedom = np.median([ratios[latest], means.freedom[latest]], axis=1)

    def by_day(sampled: np.ndarray, otherwise: float) -> np.ndarray:
        every = np.full(len(samples), otherwise)
        every[days] = sampled
        return every

    next_sampled = np.searchsorted(days, np.arange(len(samples))).clip(max=len(days) - 1)
    curves = np.exp(centre + regression.fitted - regression.daily_noise[design.day_of]) / dilution
    return Daily(
        values=by_day(np.where(means.below, 0, levels), np.nan),
        limits=by_day(np.where(means.below, levels, np.nan), np.nan),
        dilution=np.ones(len(samples)),
        noise_ratios=by_day(ratios, latest_ratio),
        freedom=by_day(means.freedom, latest_freedom),
        slopes=(errors - errors[latest].mean(axis=0))[next_sampled],
        network=Network(samples, curves, dilution, regression.noise, fit.typical["brief"]),
        latest_noise=(latest_ratio, latest_freedom),
    )


def _information(freedom: np.ndarray | float) -> np.ndarray | float:
    """Fisher's, of the centre of Student's t with unit scale."""
    return (freedom + 1) / (freedom + 3)


class _Means(NamedTuple):
    """By sampled day, the mean log sample or the log limit that all are ``below``, and its noise.

    ``shares`` are those of each sample in its day's mean.
    """

    logs: np.ndarray
    below: np.ndarray
    variances: np.ndarray
    freedom: np.ndarray
    shares: np.ndarray


def _daily_means(regression: Regression, logs: np.ndarray, below: np.ndarray) -> _Means:
    day_of, noise = regression.design.day_of, regression.noise
    # Only an outlier loses weight in its day's mean. Weights that followed every residual would
    # draw the means towards the smooth curve, and they would seem less noisy than they are.
    relative = noise**2 / regression.variances
    precisions = np.where(below, relative, np.minimum(relative / _ORDINARY, 1)) / noise**2
    shares = precisions / np.bincount(day_of, precisions)[day_of]
    means = np.bincount(day_of, shares * regression.values)
    variances = 1 / np.bincount(day_of, np.where(below, relative, 1) / noise**2)

    if (undetected := np.bincount(day_of, ~below) == 0).any():
        # Each limit is moved as its sample would be, to the scale of the day's mean.
        own = regression.fitted - np.bincount(day_of, shares * regression.fitted)[day_of]
        rows = undetected[day_of]
        joint = _joint_limits((logs - own)[rows], noise[rows], day_of[rows])
        means[undetected], variances[undetected] = joint

    # A sum of noises has lighter tails than each. This is Satterthwaite's rule for its freedom.
    common = regression.sds.daily**2
    squares = variances**2 * np.bincount(day_of, shares**2) + common**2
    freedom = np.where(undetected, FREEDOM, FREEDOM * (variances + common) ** 2 / squares)
    return _Means(means, undetected, variances + common, freedom.clip(FREEDOM), shares)


def _site_weights(samples: Concentrations, fit: Learned) -> np.ndarray:
    """Their populations. Without those, a site counts less the more its growth departs."""
    if np.isnan(samples.populations).all():
        sds = fit.regression.sds
        return 1 / ((sds.brief / BRIEF_DAYS) ** 2 + (sds.lasting / LASTING_DAYS) ** 2)
    return pd.Series(samples.populations).groupby(fit.regression.design.site_of).last().to_numpy()


def _joint_limits(
    limits: np.ndarray, noise: np.ndarray, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each day's non-detects together, the log limit and the squared noise of a single one.

    At that limit both have an even chance, which falls equally fast as the level rises.
    """
    day_of = np.unique(days, return_inverse=True)[1]
    high = pd.Series(limits).groupby(day_of).min().to_numpy()
    low = high - 10 * noise.max()
    for _ in range(30):
        middle = (low + high) / 2
        gaps = (limits - middle[day_of]) / noise
        likely = np.bincount(day_of, scipy.stats.t.logcdf(gaps, FREEDOM)) > np.log(0.5)
        low, high = np.where(likely, middle, low), np.where(likely, high, middle)
    return middle, (hazards(np.zeros(1)) / np.bincount(day_of, hazards(gaps) / noise)) ** 2
