"""How far to trust counts that a publisher moves between days.

A count that came late makes one day low and a later one high, so totals are more exact than single
days. A model with independent noise does not know this.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data.reporting import scatter
from bayesrt.data.reporting.reports import Reports, Span, spans_of

_LAST_DAYS = np.array([0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.07])
_STRONG = 0.15  # the sd of a weekly pattern at which those weights apply in full
POOL_DAYS = 3
# Days are added up only if some weeks clearly exceed this dispersion.
_NOISY = 0.2
# Above this dispersion, daily noise hides real waves, so those days are added up.
_ROUGH = 0.3
_HABITS = {"batched", "absent", "outage", "rhythm", "held", "partial", "backlog", "withdrawn"}


def less_in_the_last_days(reports: Reports) -> Reports:
    """Count the last days for less: the cases that they lack or add are not yet made up."""
    if "rhythm" not in reports.findings:
        return reports
    trust, stop = reports.trust.copy(), reports.ends[-1] + 1
    days = min(stop, len(_LAST_DAYS))
    strength = min(reports.share[stop - days : stop][-7:].std() / _STRONG, 1)
    trust[stop - days : stop] *= _LAST_DAYS[-days:] ** strength
    # Cases that move between weekdays stay within a weekly report, so it keeps its full weight.
    weekly = reports.by_day(reports.spans) >= 7
    return replace(reports, trust=np.where(weekly, reports.trust, trust))


def pooled_where_rough(reports: Reports) -> Reports:
    """Add up very noisy days in threes, so that their noise does not smooth real waves away.

    Steady noise with no sign of a publisher's hand is what the model assumes, and is left alone.
    """
    counts, exposures = reports.counts, reports.exposures
    if not scatter.far_beyond_chance(counts, exposures, _NOISY).any():
        return reports
    if not (reports.findings.keys() & _HABITS or scatter.is_uneven(counts, exposures)):
        return reports
    rough = scatter.dispersions(counts, exposures) > _ROUGH
    rough[: int((counts > 0).argmax()) + 1] = False
    pools: list[Span] = []
    for first, last in spans_of(reports.starts[rough], reports.ends[rough]):
        if pools and pools[-1][1] + 1 == first < pools[-1][0] + POOL_DAYS:
            first = pools.pop()[0]
        pools.append((first, last))
    return reports.merged(pools).noting("rough", pools)
