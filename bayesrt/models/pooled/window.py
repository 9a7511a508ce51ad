"""The days that a pooled forecast is fitted to, where its data go back too far to fit them all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data import calendar
from bayesrt.data.panel import Panel
from bayesrt.models.renewal.timeline import MOST_POOLED_DAYS
from bayesrt.models.settings import Settings

_LEAST_WEEKS = 16
_REGION_WEEKS = 800  # so many, at 4,000 draws, take about 2.5 GB


def latest_days(panel: Panel, settings: Settings) -> Settings:
    """The settings with a later ``start``, or the very same if all the days are to be fitted.

    Files of releases or with ``locations`` are published whole, so they are shortened unless the
    user has chosen a start. Others are shortened only where they are too long for any pooled fit.
    """
    if not (settings.pooled and settings.horizon):
        return settings
    dates = panel.dates[calendar.within(panel.dates, settings.start, settings.end)]
    published = panel.locations is not None or any(one.released for one in panel.streams)
    if len(dates) <= MOST_POOLED_DAYS and (settings.start is not None or not published):
        return settings
    days = 7 * max(_LEAST_WEEKS, _REGION_WEEKS // len(panel.streams))
    # A region that has been quiet for a while needs its last cases, or it would be left out.
    for series in panel.series:
        ages = calendar.to_numbers(dates)[-1] - calendar.to_numbers(series.dates)
        with_cases, reported = (
            ages[(ages >= 0) & flags] for flags in (series.cases > 0, series.reported)
        )
        if len(with_cases) and reported[-1] < days <= with_cases[-1] < 52 * 7:
            days = 7 * int(np.ceil((with_cases[-1] + 1) / 7))
    days = min(days, (MOST_POOLED_DAYS - 7) // 7 * 7)
    return settings if days >= len(dates) else replace(settings, start=dates[-days])
