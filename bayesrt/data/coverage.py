"""How many of the hospitals reported each count, which is taken to be in proportion to them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError, TooFewDataError

_SURE = 4  # standard errors


def with_coverage(series: CaseSeries, coverage: CaseSeries) -> tuple[CaseSeries, list[str]]:
    """The counts whose coverage is known, with that over its highest value; and notes."""
    if calendar.is_dated(coverage.dates) != calendar.is_dated(series.dates):
        raise InputError(
            "Of the counts and the coverage, only one has calendar dates. Give both theirs."
        )
    reports, dates = Reports.untouched(series), series.dates
    daily = coverage.spread(coverage.cases * coverage.days)
    daily = np.append(daily, np.nan)[coverage.dates.get_indexer(dates)]
    if (daily < 0).any():
        raise InputError(
            f"The coverage is negative on {stretches(dates, daily < 0)}. Give the share or number "
            "of hospitals that reported, or leave the cell empty (--coverage-column)."
        )
    each = reports.totals(np.nan_to_num(daily)) / reports.totals(1.0 * ~np.isnan(daily)).clip(1)
    if not (known := each > 0).any():
        raise TooFewDataError("No count has a coverage above 0. Check the column and the dates.")
    if np.ptp(each) and np.allclose(each, reports.counts):
        raise InputError("The coverage is the counts themselves. Name its own column.")
    notes = [_on_range(each[known]), *_on_proportion(reports, each)]
    if (unknown := reports.by_day(each) == 0).any():
        days = stretches(dates, unknown)
        notes.append(f"Counts whose coverage is unknown or 0 were set aside: {days}.")
        # Unless the days are known to be missing, the next count might be taken to hold them.
        cases, missing = np.where(unknown, np.nan, series.cases), series.missing or "missing"
        spans, imported = np.where(unknown, 1, series.days), np.where(unknown, 0, series.imported)
        series = replace(series, cases=cases, days=spans, imported=imported, missing=missing)
    shares = reports.by_day(each / each.max())
    places = np.flatnonzero(shares > 0)
    shares = np.interp(np.arange(len(series)), places, shares[places])
    return replace(series, coverage=shares), notes


def _on_range(coverage: np.ndarray) -> str:
    if not np.ptp(coverage) > 1e-9 * coverage.max():
        return "The coverage is constant, so it changes nothing."
    return (
        f"Counts were taken to be in proportion to their coverage, which lies between "
        f"{coverage.min():.4g} and {coverage.max():.4g}. Infections are those at the highest. Any "
        f"forecast is at the coverage of the last week, which ends at {coverage[-1]:.4g}."
    )


def _on_proportion(reports: Reports, coverage: np.ndarray) -> list[str]:
    """Counts that were already corrected, or a coverage that changes its unit, would feign a wave.

    The slope is that of the bends in the log counts on those in the log coverage.
    """
    usable = (coverage > 0) & (reports.counts > 0)
    if usable.sum() < 6:
        return []
    counts = (reports.counts / reports.spans)[usable]
    bends, causes = (np.diff(np.log(values), 2) for values in (counts, coverage[usable]))
    if np.abs(causes).max() < 0.1:
        return []
    slope = causes @ bends / (causes @ causes)
    error = np.std(bends - slope * causes) / np.sqrt(causes @ causes)
    if abs(slope - 1) < max(_SURE * error, 0.5):
        return []
    return [
        f"THE COUNTS DO NOT FOLLOW THE COVERAGE: where it changes by 10%, they change by about "
        f"{slope / 10:.0%}. R_t is wrong there if they are already corrected for it, if it changes "
        "its unit, or if the hospitals that stopped are much smaller or larger than the others."
    ]
