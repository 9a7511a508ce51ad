"""The day-of-week pattern of reporting, which may drift."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from bayesrt.data.reporting.reports import Reports

_SIGNIFICANCE = 3e-4
_LEAST_SWING = 0.02  # the pattern's sd, below which it moves R_t by too little to matter
_MEMORIES = (1.0, 0.92, 0.82, 0.68, 0.5)  # the weight of a week, relative to one a week nearer
_LEAST_SHARE = 0.03


def with_rhythm(reports: Reports) -> Reports:
    """With each day's share, if the counts show a weekly pattern."""
    plain = without_rhythm(reports)
    ratios, weights = _ratios(plain)
    # A report of several days is one observation, so the test uses only its last day.
    last = np.pad(plain.series.reported, (0, ratios.size - len(plain.share))).reshape(-1, 7)
    if not _is_patterned(ratios, weights * last):
        return plain
    found = plain
    # In a growing series, the weekly pattern biases the moving average from which it is estimated.
    # So the level and the pattern are estimated in turn.
    for _ in range(3):
        share = _shares(ratios, weights).ravel()[: len(plain.share)]
        found = replace(plain, share=share)
        ratios, weights = _ratios(found)
    return found.marking("rhythm", ~np.isnan(found.by_day(found.counts)))


def without_rhythm(reports: Reports) -> Reports:
    """With every day's share the same."""
    findings = {kind: days for kind, days in reports.findings.items() if kind != "rhythm"}
    return replace(reports, share=np.ones(len(reports.share)), findings=findings)


def _ratios(reports: Reports) -> tuple[np.ndarray, np.ndarray]:
    """By week and weekday: each count over its surrounding week's, and that ratio's precision."""
    rates = reports.by_day(reports.counts / reports.exposures)
    known = ~np.isnan(rates)
    usable = known & (reports.by_day(reports.spans) < 5)
    usable[:3] = usable[-3:] = False
    sums, days = (np.convolve(v, np.ones(7))[3:-3] for v in (np.nan_to_num(rates), known))
    usable &= (sums > 0) & (days >= 4)
    places = np.flatnonzero(known)
    usable[: places[0] + 3] = usable[max(places[-1] - 2, 0) :] = False
    level = sums / np.maximum(days, 1)
    # A report's days all get its ratio, so that growth between them is not taken for a pattern.
    expected = reports.by_day(reports.totals(level * reports.share * reports.complete))
    ratios = reports.by_day(reports.counts) / np.where(usable, expected, 1) * reports.share
    weights = 1 / (1 / np.where(usable, level, 1) + 0.15**2)
    weights = weights / np.where(usable, reports.by_day(reports.spans), 1)
    padding = (0, -len(rates) % 7)
    ratios, weights = (np.pad(np.where(usable, v, 0), padding) for v in (ratios, weights))
    return ratios.reshape(-1, 7), weights.reshape(-1, 7)


def _tamed(ratios: np.ndarray, weights: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """The ratios, with holidays and backlogs pulled in towards the pattern."""
    roots = np.sqrt(weights)
    scores = (ratios - pattern) * roots
    limit = 3 * _upper_quartile(np.abs(scores[weights > 0])) + 1e-9
    return pattern + scores.clip(-limit, limit) / np.where(weights > 0, roots, 1)


def _upper_quartile(values: np.ndarray) -> float:
    """As `np.quantile` gives it, whose checks take ten times as long as sorting a year's values."""
    return float(np.interp(0.75 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def _usual(ratios: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pattern over all weeks, and the tamed ratios."""
    totals = weights.sum(axis=0) + 1e-9
    tamed = np.minimum(ratios, 3)
    for _ in range(3):
        pattern = ((weights * tamed).sum(axis=0) + 1e-9) / totals
        tamed = _tamed(ratios, weights, pattern)
    return pattern, tamed


def _is_patterned(ratios: np.ndarray, weights: np.ndarray) -> bool:
    """An F test of the weekdays' means, in the whole series or in any half year of it."""
    parts = [
        slice(None),
        *(slice(-stop - 26, -stop or None) for stop in range(0, len(ratios) - 13, 13)),
    ]
    parts = parts if len(ratios) > 26 else parts[:1]
    return any(_p_value(ratios[p], weights[p]) < _SIGNIFICANCE / len(parts) for p in parts)


def _p_value(ratios: np.ndarray, weights: np.ndarray) -> float:
    """On the ranks of the scaled ratios, so that no one wild week can make a pattern."""
    seen = weights > 0
    days, totals = seen.sum(axis=0), weights.sum(axis=0)
    between, within = (days > 0).sum() - 1, days.sum() - (days > 0).sum()
    if between < 1 or within < 2:
        return 1
    pattern = (weights * ratios).sum(axis=0) / np.maximum(totals, 1e-9)
    if totals @ (pattern - 1) ** 2 < _LEAST_SWING**2 * totals.sum():
        return 1
    scores = ((ratios - 1) * np.sqrt(weights))[seen]
    ordered = np.sort(scores)
    ranks = (np.searchsorted(ordered, scores) + np.searchsorted(ordered, scores, "right")) / 2
    normal, weekdays = special.ndtri(ranks / len(ranks)), np.nonzero(seen)[1]
    means = (np.bincount(weekdays, normal, 7) / np.maximum(days, 1))[weekdays]
    noise = ((normal - means) ** 2).sum() / within + 1e-12
    return float(special.fdtrc(between, within, means.var() * len(means) / between / noise))


def _shares(ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each week's pattern: a mean over the weeks near it, as near as predicts a week best."""
    pattern, tamed = _usual(ratios, weights)
    # Each week's pattern is shrunk towards the overall one, which has a third of the weight of a
    # typical week.
    prior = np.median(weights[weights > 0]) / 3
    best, least = np.broadcast_to(pattern, ratios.shape), np.inf
    for memory in _MEMORIES:
        reach = min(len(ratios), 60)
        kernel = memory ** np.abs(np.arange(-reach, reach + 1))
        local, values = best, tamed
        for _ in range(2):
            totals, sums = (
                ndimage.convolve1d(v, kernel, axis=0, mode="constant")
                for v in (weights, weights * values)
            )
            totals, sums = totals + prior, sums + prior * pattern
            local, used = sums / totals, values
            values = _tamed(ratios, weights, local)
        left_out = (sums - weights * used) / (totals - weights)
        loss = (np.sqrt(weights) * np.abs(ratios - left_out)).sum()
        if loss < 0.98 * least:
            best, least = local, loss
    best = np.maximum(best, _LEAST_SHARE)
    return best / best.mean(axis=1, keepdims=True)
