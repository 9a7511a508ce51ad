"""What was known on each past day: the reports judged afresh, with nothing that came later."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import OPENING_DAYS, Growth, StockRule, growth_so_far
from bayesrt.errors import TooFewDataError


@dataclass(frozen=True, eq=False)
class Known:
    """The observations up to a day, that day's `Reports.set_aside`, and whether they are rough."""

    growth: Growth
    set_aside: float = np.nan
    rough: bool = False


def as_they_stand(growth: Growth) -> Iterator[Known]:
    """For counts that are taken as given, whose past no later day changes."""
    for day in range(int(growth.observed.argmax()), len(growth.dates) - 1):
        yield Known(growth.first(day + 1))


def as_judged(
    series: CaseSeries, treatment: Treatment, rule: StockRule, start: Day | None
) -> Iterator[Known]:
    """For each day but the last, once there is an observation."""

    def until(day: int) -> Reports:
        return to_reports(series.part(0, min(day, len(series) - 1)), treatment)

    ceiling = np.cumsum(np.nan_to_num(series.cases).clip(0)) + (series.opening_total or 0)
    possible = (ceiling >= rule.min_cases) & calendar.within(series.dates, start, None)
    for day in np.flatnonzero(possible[:-1]).tolist():
        try:
            reports = until(day)
            opening = reports.first_day + OPENING_DAYS
            growth = growth_so_far(reports, rule, start, until(opening) if day < opening else None)
        except TooFewDataError:
            continue
        if growth.observed.any():
            growth = growth.extended(day - reports.last_day)
            yield Known(growth, reports.set_aside[day], "rough" in reports.findings)
