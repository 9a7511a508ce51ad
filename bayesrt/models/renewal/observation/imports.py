"""Imported cases, taken back through the publisher's calendar and the delay to their infection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data.reporting import rhythm
from bayesrt.data.reporting.reports import Reports

_LEAST_EXPOSURE = 0.2  # of a day, below which a report says too little of its imports
_PASSES = 10  # enough to date a wave, and too few to sharpen noise


def daily_arrivals(reports: Reports, weekly: bool) -> np.ndarray:
    """Each day's imported cases, were all reported evenly; from the first report to the last day.

    With ``weekly``, any day-of-week pattern is taken out. It need not be that of the local cases.
    """
    series, days = reports.series, np.arange(reports.starts[0], reports.last_day + 1)
    if not series.imported.any():
        return np.zeros(len(days))
    cases = np.where(series.reported, series.imported, np.nan)
    own = replace(reports, series=replace(series, cases=cases), unit=1)
    own = rhythm.with_rhythm(own) if weekly else rhythm.without_rhythm(own)
    telling = own.exposures >= min(_LEAST_EXPOSURE, own.exposures.max())
    rates = own.by_day(np.where(telling, own.counts / own.exposures, np.nan))
    known = np.flatnonzero(~np.isnan(rates))
    return np.interp(days, known, rates[known])


def before_the_delay(
    arrivals: np.ndarray, delay: np.ndarray, history: int, ahead: int
) -> np.ndarray:
    """The infections behind these arrivals, from ``history`` days before to ``ahead`` days after.

    They start as the arrivals moved back by the median delay, and held steady beyond either end.
    Richardson-Lucy passes then make them give the arrivals when they are delayed.
    """
    shift = int(np.searchsorted(np.cumsum(delay), 0.5))
    ends = (
        np.full(history - shift, arrivals[:7].mean()),
        np.full(ahead + shift, arrivals[-7:].mean()),
    )
    infections = np.r_[ends[0], arrivals, ends[1]]
    seen = infections[history - len(delay) + 1 : history + len(arrivals)]
    for _ in range(_PASSES):
        ratios = arrivals / np.maximum(np.convolve(seen, delay, "valid"), 1e-12)
        seen *= 1 + np.convolve(ratios - 1, delay[::-1])
    return infections.clip(0)
