"""Negative counts: an entry that was taken back, or a running total that was mistyped."""

from __future__ import annotations

import numpy as np

from bayesrt.data.reporting.reports import Reports, Span

# A negative count is compared with this many non-zero counts on either side.
_REACH = 3
_MOST_DAYS = 22


def settled(reports: Reports) -> Reports:
    """Join each negative count to the excess that it undoes, or else set it aside."""
    for day in reports.ends[reports.counts < 0]:
        if not reports.series.cases[day] < 0:
            continue
        place = int(np.searchsorted(reports.ends, day))
        if span := _with_its_excess(reports, place):
            reports = reports.merged([span]).noting("withdrawn", [span])
        else:
            own = [(int(reports.starts[place]), int(day))]
            reports = reports.without(own).noting("correction", own)
    return reports


def _with_its_excess(reports: Reports, place: int) -> Span | None:
    """The days from a negative report to the high one that best brings their total into line."""
    counts, starts, ends = reports.counts, reports.starts, reports.ends
    others = np.flatnonzero(counts)
    own = int(np.searchsorted(others, place))
    best, least = None, np.inf
    for partner in others[max(own - _REACH, 0) : own + _REACH + 1]:
        first, last = sorted((place, int(partner)))
        inside = slice(first, last + 1)
        days, total = ends[last] + 1 - starts[first], counts[inside].sum()
        unbroken = days == reports.spans[inside].sum()
        if total < 0 or days > max(_MOST_DAYS, 3 * reports.spans[place]) or not unbroken:
            continue
        reach = 10 + reports.spans[place]
        around = (ends >= starts[first] - reach) & (ends <= ends[last] + reach)
        around[inside] = False
        if not around.any():
            continue
        rate = max(counts[around].sum(), 0) / reports.spans[around].sum()
        # The high report's excess over the usual level must be at least half of the negative
        # report's shortfall.
        lacking = rate * reports.spans[place] - counts[place]
        if counts[partner] - rate * reports.spans[partner] < max(lacking / 2, rate / 2):
            continue
        waited = starts[first] - 1 - ends[others[others < first]].max(initial=starts[first] - 1)
        misfit = min(
            abs(np.log((total + 3) / (rate * covered + 3))) for covered in (days, days + waited)
        )
        # The misfit is a log ratio, so below 1 the joined total is within a factor of 2.7 of the
        # usual level. The penalty on days prefers a nearer report.
        if misfit < 1 and misfit + 0.05 * days < least:
            best, least = (int(starts[first]), int(ends[last])), misfit + 0.05 * days
    return best
