"""Rates as levels: each is the mean over its own days, and no two share a day."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from scipy import linalg

from bayesrt.data import calendar
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError, TooFewDataError

_WEEK = 7
_LEAST_DAYS, _MOST_DAYS = 29, 150  # from which moving averages are told
_CLEAR_GAIN = 4.0  # in log-likelihood
_PATTERN_DAYS = 40  # for which a weekly pattern lasts
_ROUGH = 0.8  # noise makes a bend differ from the next by about 1.7 times its own size


def as_levels(series: CaseSeries) -> tuple[CaseSeries, list[str]]:
    """With notes on what was changed."""
    if series.imported.any():
        raise InputError("Imported cases cannot be taken out of a rate. Leave out their column.")
    notes = []
    if (negative := series.cases < 0).any():
        notes.append(f"Negative rates were set aside: {stretches(series.dates, negative)}.")
        series = replace(series, cases=np.where(negative, np.nan, series.cases))
    if not (series.cases > 0).any():
        return series, notes
    if (series.overlapping and series.is_daily) or _are_moving_averages(series):
        if len(series) <= 4 * _WEEK:
            raise TooFewDataError(
                f"{series.name} has moving averages of 7 days, of which only one a week is news. "
                "Give over four weeks of them, or each day's own value."
            )
        series = _one_a_week(series)
        notes.append(
            "The rates were taken for moving averages or sums of 7 days, so one a week was used, "
            f"up to {calendar.label(series.dates[-1])}, for the 7 days that end on its date. If "
            "they are centred, date each 3 days later."
        )
    elif _grow_with_their_days(series):
        usual = int(np.quantile(series.days[series.reported][-_WEEK:], 0.5, method="lower"))
        series = replace(series, cases=series.cases * usual / series.days)
        period = "a day" if usual == 1 else f"{usual} days"
        notes.append(
            "The rates are higher where they cover more days, so they were taken as totals over "
            f"those days. Results give each as the rate for {period}."
        )
    return series, notes


def _grow_with_their_days(series: CaseSeries) -> bool:
    """Cases per resident do, and a proportion does not. That reading must be far the smoother."""
    positive = series.cases > 0
    steps, longer = (np.diff(np.log(values[positive])) for values in (series.cases, series.days))
    changes = longer != 0
    return bool(np.abs(steps - longer)[changes].sum() < np.abs(steps[changes]).sum() / 2)


def _one_a_week(series: CaseSeries) -> CaseSeries:
    """Counting back from the last. The first week may begin before the series did."""
    last = int(np.flatnonzero(series.reported)[-1])
    kept = series.cases[last % _WEEK : last + 1 : _WEEK]
    days = calendar.to_numbers(series.dates)[last] + np.arange(1 - _WEEK * len(kept), 1)
    cases, spans = np.full(len(days), np.nan), np.ones(len(days), int)
    cases[_WEEK - 1 :: _WEEK] = kept
    spans[~np.isnan(cases)] = _WEEK
    dates = calendar.from_numbers(days, calendar.is_dated(series.dates))
    return CaseSeries(series.region, dates, cases, spans, np.zeros(len(days)), None, "missing")


def _are_moving_averages(series: CaseSeries) -> bool:
    """Whether each day's noise leaves the values again a week after it has entered them."""
    values = np.where(series.days == 1, series.cases, np.nan).astype(float)
    if (values > 0).sum() < _LEAST_DAYS:
        return False
    bends = np.diff(np.log(values + 0.2 * np.median(values[values > 0])), 2)
    days = np.flatnonzero(~np.isnan(bends) & (values[1:-1] > 0))[-_MOST_DAYS:]
    if len(days) < _LEAST_DAYS - 2 or np.abs(bends[days]).max() < 1e-9:
        return False
    bends, apart = bends[days], np.abs(days[:, None] - days)
    if np.median(np.abs(np.diff(bends))) < _ROUGH * np.median(np.abs(bends)):
        return False  # a curve without noise

    # The bends are those of a smooth course, of a weekly pattern, and of noise. Under an average
    # a ripple of the pattern remains where the rates rise or fall, and rounding adds daily noise.
    smooth = np.exp(-apart / _WEEK)
    weekly = np.exp(-apart / _PATTERN_DAYS) * ((apart % _WEEK == 0) - 1 / _WEEK)
    daily = _covariances(np.array([1.0, -2, 1]), apart)
    averaged = _covariances(np.convolve([1.0, -2, 1], np.ones(_WEEK)), apart)

    def best(noises: list[np.ndarray]) -> float:
        sizes = itertools.product(noises, [0.001, 0.1, 3, 100], [0, 3, 30, 300])
        return max(_log_likelihood(bends, noise + a * smooth + b * weekly) for noise, a, b in sizes)

    return best([averaged + 0.01 * daily, averaged + 0.5 * daily]) > best([daily]) + _CLEAR_GAIN


def _covariances(weights: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Of white noise that is filtered by these weights, between days that are so far apart."""
    by_lag = np.correlate(weights, weights, "full")[len(weights) - 1 :]
    return np.append(by_lag, 0)[np.minimum(apart, len(by_lag))]


def _log_likelihood(values: np.ndarray, covariances: np.ndarray) -> float:
    """Normal, at the likeliest multiple of these covariances and without its constant."""
    root = np.linalg.cholesky(covariances)
    scores = linalg.solve_triangular(root, values, lower=True)
    return float(-len(values) / 2 * np.log(scores @ scores) - np.log(np.diag(root)).sum())
