"""Where a series really begins and ends."""

from __future__ import annotations

import numpy as np

from bayesrt.data.reporting import scatter
from bayesrt.data.reporting.reports import Reports, runs_of

# Thresholds for the log probability that the final zeros are real. Below the first they are treated
# as uncertain, and below the second they are dropped.
_DOUBTED, _DROPPED = -5.5, -9.0
# The same for a run of over a week: below the first it gets a note, and below the second it is
# dropped.
_SUDDEN, _STOPPED = -4.0, -7.5

# A small outbreak can end abruptly, when its last few chains all die out. So this many days of
# zeros are believed after under this many cases a day.
_OVER_DAYS, _FEW = 28, 10

QUIET_START = 7
# No outbreak goes from no cases to this many a day at once, so zeros before such a count are not
# data.
_BUSY = 25


def opening(reports: Reports) -> Reports:
    """Settle what the first count covers, and leave out the zeros that came long before it."""
    first = int((reports.counts > 0).argmax())
    day, following = int(reports.ends[first]), slice(first + 1, first + 5)
    spans, counts = reports.spans[following], reports.counts[following]
    if not len(spans):
        return reports
    rate = counts.sum() / spans.sum()
    batched = reports.seen("batched")[: reports.ends[following][-1]].any()
    # A small first count after many zeros is the outbreak's first day, and not several days
    # reported together.
    like_the_next = reports.counts[first] >= rate * spans.min() / 3 or first < spans.max()
    if batched and like_the_next and reports.spans[first] == 1 and rate >= 2:
        if first + 1 < spans.max() or spans.min() < spans.max() > 4:
            return reports.without([(0, day)]).noting("first", [(day, day)])
        usual = int(np.clip(round(reports.counts[first] / rate), spans.min(), spans.max()))
        start = day + 1 - usual
        return _from(reports.merged([(start, day)]).noting("batched", [(start, day - 1)]), start)
    if min(reports.counts[first] / reports.spans[first], rate) * min(reports.unit, 1) >= _BUSY:
        return _from(reports, int(reports.starts[first]))
    return reports if reports.series.opening_total else quiet_start(reports)


def quiet_start(reports: Reports) -> Reports:
    """Keep only a week of the zeros ahead of the first case, or seven reports of longer ones."""
    first = int((reports.published.cases > 0).argmax())
    day = max(first - QUIET_START * int(reports.published.days[first]), 0)
    kept = reports.starts[reports.ends >= day]
    return _from(reports, int(kept[0]))


def _from(reports: Reports, day: int) -> Reports:
    if not reports.series.reported[:day].any():
        return reports
    return reports.without([(0, day - 1)]).noting("leading", [(int(reports.starts[0]), day - 1)])


def closing(reports: Reports) -> Reports:
    """Judge the zeros after the last positive count: not yet reported, real, or in doubt."""
    last = int(np.flatnonzero(reports.counts > 0)[-1])
    if last == len(reports.ends) - 1:
        return reports
    run = int(reports.starts[last + 1]), int(reports.ends[-1])
    days = run[1] + 1 - run[0]
    counts, exposures = reports.counts[: last + 1], reports.exposures[: last + 1]
    waited = reports.seen("batched")
    waits = [b + 1 - a for a, b in runs_of(waited[max(run[0] - 35, 0) : run[0]])]
    period = float(np.median(reports.spans[: last + 1][-7:]))
    if len(waits) >= 2 and days <= max(waits):
        return reports.without([run]).noting("late", [run])

    # Were the zeros real, the outbreak could be fading faster than it has so far.
    rate, ratio, basis = scatter.next_rate(counts, exposures)
    dispersion = scatter.dispersions(counts, exposures)[-1]
    size = scatter.size_of(dispersion, exposures[-1], basis)
    if ratio < 0.85 or scatter.surprise(counts[-1], rate * exposures[-1], size) < -2:
        # Incidence is falling fast, so the last count is a better guide than the trend.
        rate, basis = min(rate, counts[-1] / exposures[-1]), counts[-1]
    fading = (ratio * 0.75 ** (1 / period)) ** np.arange(days) * reports.complete[run[0] :][:days]
    size = scatter.size_of(dispersion, max(fading.sum(), 1), basis)
    chance = scatter.log_chance_of_none(rate * fading.sum(), size)
    if len(waits) >= 2 and days <= 2 * max(waits) + 1:
        # Zeros are less likely to be real from a publisher who often skips days.
        chance -= 5
    if days > 7 + period:
        last_week = reports.ends[: last + 1] > reports.ends[last] - 7
        level = counts[last_week].sum() / reports.spans[: last + 1][last_week].sum()
        ended = days >= _OVER_DAYS and level < _FEW
        if chance < _STOPPED and not ended:
            return reports.without([run]).noting("stopped", [run])
        return reports.noting("sudden end", [run]) if chance < _SUDDEN else reports
    if chance < _DROPPED:
        return reports.without([run]).noting("late", [run])
    return (
        reports.setting_aside(run[0], 0).noting("low end", [run]) if chance < _DOUBTED else reports
    )
