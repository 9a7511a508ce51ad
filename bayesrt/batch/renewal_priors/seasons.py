"""A region's series, cut into seasons that each begin on the same day of the year."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.models.job import Job


def seasons_of(job: Job, season_start: str | None) -> dict[str, Job]:
    """A job for each season that has a day in the period, by the date on which it begins."""
    if season_start is None:
        return {"": job}
    month, day = _month_and_day(season_start)
    dates, settings = job.panel.dates, job.settings
    if not calendar.is_dated(dates):
        raise InputError("season_start needs calendar dates, and the data have day numbers.")
    try:
        dates = dates[calendar.within(dates, settings.start, settings.end)]
    except InputError:  # the fit will give that as the reason for leaving the region out
        return {"": job}
    days = pd.Series(dates, dates)
    years = days.dt.year - (100 * days.dt.month + days.dt.day < 100 * month + day)
    jobs = {}
    for year, own in days.groupby(years):
        name = f"{year}-{month:02}-{day:02}"
        first, last = map(calendar.label, own.iloc[[0, -1]])
        jobs[name] = Job(job.panel, replace(settings.on_stream(name), start=first, end=last))
    return jobs


def _month_and_day(text: object) -> tuple[int, int]:
    if found := re.fullmatch(r"(\d\d?)-(\d\d?)", str(text).strip()):
        with suppress(ValueError):
            day = datetime.date(2001, int(found[1]), int(found[2]))
            return day.month, day.day
    raise InputError(
        f"season_start must be a month and a day that every year has, such as 08-01, not {text!r}."
    )
