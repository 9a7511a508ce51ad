"""Counts that are far from those on both sides: reports held back, backlogs, and odd last days.

An epidemic does not jump and then return to its course, so a count that does is the publisher's.
A change that lasts is left alone. On the last days it is too early to tell.
"""

from __future__ import annotations

import numpy as np

from bayesrt.data.reporting import scatter
from bayesrt.data.reporting.reports import Reports, Span, spans_of

_SURE = 4.5  # standard deviations
_MOST_HELD, _MOST_RELEASES = 8, 3  # reports
_MOST_DAYS = 21
# A backlog is at least this many times the level on its higher side.
_BACKLOG = 3.5
# Above this many cases a day, no real cluster is many times all the other cases.
_BUSY = 25
# A first report is suspect if it is this many times what the next reports imply for its day.
_FIRST = 1.6
_STEADY = 5  # cases a day, below which a high first count is more likely a cluster
_QUIET = 1.5  # cases a day, below which a sudden count is more likely a cluster


def off_schedule(reports: Reports) -> Reports:
    """Join a weekly report that came late or early to the next, if each holds a week's cases."""
    spans, logs = reports.spans, np.log(reports.counts + 1)
    first = 2 + np.flatnonzero((spans[:-3] == 7) & (spans[1:-2] == 7) & (spans[2:-1] != 7))
    second = first + 1
    change = logs[second] - logs[first]
    moved = np.abs(change) < np.abs(change - np.log(spans[second] / spans[first]))
    moved &= (spans[first] + spans[second] == 14) & (
        reports.ends[second] == reports.ends[first - 1] + 14
    )
    pairs = spans_of(reports.starts[first[moved]], reports.ends[second[moved]])
    return reports.merged(pairs).noting("held", pairs)


def held_back(reports: Reports) -> Reports:
    """Join each dip to the excess that follows it. A deep dip that is never made up is unknown."""
    counts, exposures = reports.counts, reports.exposures
    count = len(counts)
    sides, dispersion = scatter.Sides(counts, exposures), scatter.dispersions(counts, exposures)
    heads = np.flatnonzero(counts < 0.7 * sides.before * exposures)
    heads = heads[heads >= 3]
    shape = np.meshgrid(heads, 1 + np.arange(_MOST_HELD), np.arange(_MOST_RELEASES + 1))
    first, held, released = (values.ravel() for values in shape)
    fits = (first + held + np.maximum(released, 1) <= count) & (first + held < count)
    first, middle, stop = first[fits], (first + held)[fits], (first + held + released)[fits]
    cases, time = np.r_[0, np.cumsum(counts)], np.r_[0, np.cumsum(exposures)]
    covered = np.r_[0, np.cumsum(reports.spans)]
    dip, dip_days = cases[middle] - cases[first], time[middle] - time[first]
    before, after = sides.before[first], sides.after[stop - 1]
    low, high = np.fmin(before, after), np.fmax(before, after)
    days = reports.ends[stop - 1] + 1 - reports.starts[first]
    keep = (dip < 0.6 * low * dip_days) & (days <= _MOST_DAYS)
    keep &= days == covered[stop] - covered[first]
    first, middle, stop, dip, dip_days, low, high = (
        values[keep] for values in (first, middle, stop, dip, dip_days, low, high)
    )
    rush, rush_days = cases[stop] - cases[middle], time[stop] - time[middle]
    # The cap keeps the ordinary days before a surge from looking like a dip.
    level = np.minimum(np.sqrt(low * high), 1.7 * low)
    basis = sides.cases_before[first] + sides.cases_after[stop - 1]

    def surprise(total: np.ndarray, rate: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        size = scatter.size_of(dispersion[first], np.maximum(exposure, 1e-9), basis)
        return scatter.surprise(total, rate * exposure, size)

    below, above = surprise(dip, level, dip_days), surprise(rush, level, rush_days)
    whole = surprise(dip + rush, level, dip_days + rush_days)
    made_up = (dip + rush) / (level * (dip_days + rush_days))
    gain = below**2 + above**2 - whole**2
    joined = (rush > 1.3 * high * rush_days) & (above > 2.5) & (made_up < 1.7)
    joined &= high < 3 * low + 2
    plainly_low = surprise(dip, low, dip_days)
    joined &= (gain > (_SURE + 0.8) ** 2) & (plainly_low < -2)
    lost = (stop == middle) & (dip < 0.35 * low * dip_days) & (count - stop >= 2)
    lost &= (plainly_low < -_SURE) & (dip_days < 8)
    gain = np.where(joined, gain, below**2 / 2)

    taken = np.zeros(count, bool)
    merges: list[Span] = []
    holes: list[Span] = []
    unfinished = None
    for row in sorted(np.flatnonzero(joined | lost), key=lambda row: -gain[row]):
        if taken[first[row] : stop[row]].any():
            continue
        taken[first[row] : stop[row]] = True
        span = int(reports.starts[first[row]]), int(reports.ends[stop[row] - 1])
        if joined[row] and stop[row] == count and made_up[row] < 0.85:
            unfinished = span, float(made_up[row])
        else:
            (merges if joined[row] else holes).append(span)
    reports = reports.merged(merges).noting("held", merges).without(holes).noting("partial", holes)
    if unfinished:
        span, ratio = unfinished
        return reports.setting_aside(span[0], ratio).noting("low end", [span])
    return reports


def backlogs(reports: Reports) -> Reports:
    """Set aside each report that is many times the level on both sides of it."""
    counts, exposures = reports.counts, reports.exposures
    dispersion = scatter.dispersions(counts, exposures)
    rates = counts / exposures
    # Isolated peaks are capped before the level is estimated, so that one backlog does not hide
    # another a few days away.
    capped = np.minimum(rates, _BACKLOG * _running_median(rates) + 3)
    capped = np.where(rates > 2 * np.maximum(np.roll(rates, 1), np.roll(rates, -1)), capped, rates)
    sides = scatter.Sides(capped * exposures, exposures)
    level = np.maximum(sides.before, sides.after)
    size = scatter.size_of(dispersion, exposures, sides.cases_before + sides.cases_after)
    # A real cluster raises the incidence after it, and a backlog of old cases does not.
    offspring = (sides.after - sides.before) * 7 > 0.4 * counts
    found = (
        (rates > _BACKLOG * level)
        & (rates > 2 * np.maximum(np.roll(rates, 1), np.roll(rates, -1)))
        & (scatter.surprise(counts, level * exposures, size) > _SURE)
        & (sides.before >= _QUIET)
        & ~(offspring & (sides.after > 2 * sides.before) & (sides.before < _BUSY))
    )
    found[:2] = False
    spans = spans_of(reports.starts[found], reports.ends[found])
    return reports.without(spans).noting("backlog", [(last, last) for _, last in spans])


def high_first(reports: Reports) -> Reports:
    """Set aside a first report far above the course of the next ones: it holds earlier cases."""
    counts, exposures = reports.counts, reports.exposures
    if len(counts) < 7:
        return reports
    sides = scatter.Sides(counts, exposures)
    # The first day's expected rate is extrapolated backwards from a decline but not from growth, so
    # that it errs on the high side.
    later = int(np.searchsorted(np.cumsum(exposures[1:]), max(6.5, 1.5 * exposures[1]))) + 1
    fall = sides.after[0] / np.fmax(sides.after[min(later, len(counts) - 2)], 0.1)
    rate = max(sides.after[0] * max(fall, 1) ** 0.75, counts[1] / exposures[1])
    usual, dispersion = rate * exposures[0], scatter.dispersions(counts, exposures)[0]
    size = scatter.size_of(dispersion, exposures[0], sides.cases_after[0])
    if sides.after[0] < _STEADY or counts[0] < _FIRST * usual:
        return reports
    if scatter.surprise(counts[0], usual, size) < _SURE:
        return reports
    span = int(reports.starts[0]), int(reports.ends[0])
    return reports.without([span]).noting("high first", [span])


def _running_median(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 4, "reflect" if len(values) > 1 else "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 9), axis=1)


def last_days(reports: Reports) -> Reports:
    """Put in doubt a last report that is far too high, or last reports that are far too low."""
    counts, exposures = reports.counts, reports.exposures
    dispersion = scatter.dispersions(counts, exposures)[-1]
    best, strongest = None, _SURE
    for first in range(len(counts) - 1, max(len(counts) - 8, 6), -1):
        total, days = counts[first:].sum(), exposures[first:].sum()
        if first < len(counts) - 1 and days > 7.5:
            break
        rate, ratio, basis = scatter.next_rate(counts[:first], exposures[:first])
        size = scatter.size_of(dispersion, days, basis)
        if first == len(counts) - 1 and rate >= _QUIET:
            usual = days * max(counts[first - 1] / exposures[first - 1], rate)
            if total > _BACKLOG * usual and scatter.surprise(total, usual, size) > _SURE:
                day = int(reports.ends[-1])
                doubted = reports.setting_aside(int(reports.starts[-1]), total / usual)
                return doubted.noting("high end", [(day, day)])
        expected = rate * exposures[first:] * ratio ** (np.cumsum(exposures[first:]) - 1).clip(0)
        limit = 0.6 if days < 2.5 else 0.4
        if total < limit * expected.sum() and (counts[first:] < 0.7 * expected).all():
            score = -scatter.surprise(total, expected.sum(), size)
            if score > strongest:
                best, strongest = (int(reports.starts[first]), total / expected.sum()), score
    if best is None:
        return reports
    return reports.setting_aside(*best).noting("low end", [(best[0], int(reports.ends[-1]))])
