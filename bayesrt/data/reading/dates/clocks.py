"""Timestamps in UTC. East of Greenwich, a local midnight is written as the evening before."""

from __future__ import annotations

import zoneinfo
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data.reading.values import Dates
from bayesrt.data.reading.written_dates import clock_of
from bayesrt.errors import InputError

_DAY = 1440
# The times of local midnight during daylight saving, in minutes after midnight UTC, for the zones
# from New Zealand to Portugal.
_SUMMER_MIDNIGHTS = {660, 780, 810, 1170, 1200, 1260, 1320, 1380}


def in_local_time(dates: Dates, cells: list[Any], timezone: str | None) -> Dates:
    """The days of timestamps where their writer lives."""
    known = np.flatnonzero(~np.isnan(dates.numbers))
    few = {clock_of(cells[index]) for index in known[:: 1 + len(known) // 200]} - {None}
    if not timezone and (not few or len(few) > 2):
        return dates
    clocks = [clock_of(cell) for cell in cells]
    minutes = np.array([clock.minutes if clock else np.nan for clock in clocks])
    ahead = np.array([clock and clock.offset for clock in clocks], float)
    if timezone:
        # A time without an offset is taken as UTC, since the user would not ask to convert a local
        # time.
        return _converted(dates, minutes - np.nan_to_num(ahead), timezone)
    if np.nan_to_num(ahead[known]).any():
        return dates
    return _from_midnights(dates, minutes, marked=not np.isnan(ahead[known]).all())


def from_instants(days: np.ndarray, how: str, timezone: str | None) -> Dates:
    """From days since 1970 in UTC, with their fractions."""
    dates, minutes = Dates(np.floor(days), how), np.round(days % 1 * _DAY, 2)
    return (
        _converted(dates, minutes, timezone) if timezone else _from_midnights(dates, minutes, True)
    )


def _converted(dates: Dates, minutes: np.ndarray, timezone: str) -> Dates:
    try:
        zone = zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(f"There is no timezone {timezone!r}. Try one like Europe/Rome.") from None
    numbers = dates.numbers.copy()
    timed = ~np.isnan(numbers + minutes)
    seconds = np.round(60 * (numbers[timed] * _DAY + minutes[timed])).astype("datetime64[s]")
    local = pd.DatetimeIndex(seconds).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    numbers[timed] = local.to_numpy().astype("datetime64[D]").astype(int)
    return replace(dates, numbers=numbers, how=f"{dates.how} in {timezone} time")


def _from_midnights(dates: Dates, minutes: np.ndarray, marked: bool) -> Dates:
    times = np.unique(np.where(minutes == 0, _DAY, minutes)[~np.isnan(dates.numbers + minutes)])
    if not 0 < len(times) <= 2 or times[0] == _DAY or times[0] % 15:
        return dates
    changes = len(times) == 2 and times[1] - times[0] == 60 and times[0] in _SUMMER_MIDNIGHTS
    steady = len(times) == 1 and marked
    written = " and ".join(f"{time // 60 % 24:02.0f}:{time % 60:02.0f}" for time in times)
    if (changes and (marked or times[0] >= 1320)) or (steady and times[0] in (1260, 1320, 1380)):
        note = (
            f"The times, all {written} UTC, were taken as midnights in a time zone east of "
            "Greenwich, and dated there. --timezone UTC keeps the days as written."
        )
        return replace(dates, numbers=dates.numbers + (minutes >= 660), notes=(note,))
    if steady and times[0] > 720:
        note = (
            f"The times are all {written} UTC. If that is midnight in the data's time zone, every "
            "date is a day early: give --timezone, such as Asia/Tokyo."
        )
        return replace(dates, notes=(note,))
    return dates
