"""The instantaneous reproduction number over sliding windows (Cori et al. 2013)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayesrt import checks
from bayesrt.classical.counts import daily_counts, infectivity, without_day_0
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.distributions import (
    MOST_DAYS,
    Distribution,
    Gamma,
    Interval,
    IntervalSource,
    moments,
    parse_interval,
)
from bayesrt.errors import InputError, TooFewDataError, warn_about_data
from bayesrt.seeds import generator, resolve_seed

_SHARES = np.array([0.025, 0.975, 0.5])
_INTERVALS, _DRAWS_EACH = 500, 8
# With fewer cases in a window, the posterior's coefficient of variation is above about 0.3.
_FEW_CASES = 11


def cori(
    cases: Any,
    generation_time: IntervalSource,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    window: int = 7,
    prior_mean: float = 5,
    prior_sd: float = 5,
    seed: int | None = None,
) -> Estimate:
    """R_t as a constant over each sliding window, as R's package EpiEstim computes it.

    Parameters
    ----------
    cases, region
        As in `fit_rt`. Imported cases infect others, but are not counted as infected here.
    generation_time : distribution
        Or the serial interval. A gamma is made daily as in EpiEstim, and needs a mean above 1.
        Weights are used from day 1. With standard errors, as in ``"gamma:5.2+-0.5,2.8+-0.4"``,
        the posteriors under 500 drawn intervals are mixed.
    start, end : date, optional
        The days on which windows may end. Earlier cases still infect.
    window : int, default 7
        Days in a window. An estimate is dated by its last, so it lags by half a window.
    prior_mean, prior_sd : float, default 5
        Of the gamma prior on R_t.
    seed : int, optional
        For an uncertain interval. Nothing else is random.

    Returns
    -------
    Estimate
        The posterior mean, with equal-tailed limits. The table adds ``median`` and ``sd``, and
        the incidence adds ``infectivity``. The details count the ``replaced_days``, whose counts
        were unknown, negative or part of a longer total.
    """
    window = checks.whole("window", window, 1)
    prior_rate = (
        checks.positive("prior_mean", prior_mean) / checks.positive("prior_sd", prior_sd) ** 2
    )
    interval = parse_interval("generation_time", generation_time)
    counts = daily_counts(cases, region)
    shown = counts.window(start, end)
    observed, local = counts.cases[: shown.stop], counts.local[: shown.stop]
    if len(observed) <= window:
        raise TooFewDataError(
            f"A window of {window} days needs {window + 1} from the first case, and there are "
            f"{len(observed)}. Give a longer series or a shorter window."
        )

    def summed(values: np.ndarray) -> np.ndarray:
        """Over each window from the second day on; first-day cases came from elsewhere."""
        return np.convolve(values[1:], np.ones(window), "valid")

    weights = daily_weights(interval, len(observed))
    pressure = infectivity(observed, weights)
    infected, exposure = summed(local), summed(pressure)
    shape, rate = prior_mean * prior_rate + infected, prior_rate + exposure
    if isinstance(interval, Distribution) and interval.uncertain:
        rng = generator(resolve_seed(seed), "cori")
        drawn = [daily_weights(one, len(observed)) for one in _drawn_intervals(interval, rng)]
        rates = prior_rate + np.array([summed(infectivity(observed, one)) for one in drawn])
        values = _mixture(shape, rates, rng)
    else:
        quantiles = special.gammaincinv(shape, _SHARES[:, None])
        values = np.array([shape, *quantiles, np.sqrt(shape)]) / rate
    ends = np.arange(window, len(observed))
    # With nobody infectious the posterior is the prior, whose mean of 5 would pass for an estimate.
    values[:, (ends + 1 <= moments(weights)[0]) | (exposure < 1e-6)] = np.nan
    fitted = observed - local + np.r_[np.full(window, np.nan), values[0]] * pressure
    kept = ends >= shown.start
    notes = list(counts.notes)
    if few := (kept & (infected < _FEW_CASES) & ~np.isnan(values[0])).sum():
        notes.append(
            f"With under {_FEW_CASES} cases in {checks.counted(few, 'window')}, the prior's mean "
            f"of {prior_mean:g} pulls on Cori's estimate there."
        )
    warn_about_data(notes)
    mean, lower, upper, median, sd = values[:, kept]
    days = counts.dates[ends[kept] + 1 - window], counts.dates[ends[kept]]
    incidence = incidence_table(counts.dates[shown], observed[shown], fitted[shown])
    return Estimate(
        "Cori",
        estimates_table(*days, mean, lower, upper, median=median, sd=sd),
        incidence.assign(infectivity=np.r_[np.nan, pressure[1:]][shown]),
        {"replaced_days": counts.replaced_days},
    )


def daily_weights(interval: Interval, days: int) -> np.ndarray:
    """Weights from day 0. A gamma starts at day 1, and shares its mass between adjacent days."""
    if not isinstance(interval, Gamma):
        return without_day_0(interval)
    if interval.mean <= 1:
        raise InputError(f"Cori's method needs a mean above 1 day, not {interval}. Give weights.")
    shape, scale = ((interval.mean - 1) / interval.sd) ** 2, interval.sd**2 / (interval.mean - 1)
    x = np.maximum(np.arange(-2, min(days, MOST_DAYS)), 0) / scale
    # The integral of the survival function beyond x, which stays accurate far into the tail.
    excess = shape * special.gammaincc(shape + 1, x) - x * special.gammaincc(shape, x)
    excess[:2] += np.array([2, 1]) / scale
    weights = np.maximum(np.diff(excess * scale, 2), 0)
    weights[0] = 0
    return weights


def _drawn_intervals(interval: Distribution, rng: np.random.Generator) -> list[Distribution]:
    """A Latin hypercube over the mean and the sd."""
    scores = special.ndtri((np.arange(_INTERVALS) + 0.5) / _INTERVALS)
    drawn = map(interval.at_scores, scores, rng.permutation(scores))
    return [replace(one, mean=max(one.mean, 1.01)) for one in drawn]


def _mixture(shape: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mean, quantiles and sd of an even mixture of gammas, with a row of rates for each."""
    mean = shape * (1 / rates).mean(axis=0)
    sd = np.sqrt(shape * (rates**-2).mean(axis=0) + shape**2 * (1 / rates).var(axis=0))
    quantiles = [
        np.quantile(rng.standard_gamma(one, (_DRAWS_EACH, _INTERVALS)) / rate, _SHARES)
        for one, rate in zip(shape, rates.T, strict=True)
    ]
    return np.array([mean, *np.transpose(quantiles), sd])
