"""Weeks and months, whether numbered or dated by their first day. Each becomes its last day."""

from __future__ import annotations

from dataclasses import replace

import epiweeks
import numpy as np

from bayesrt.data import calendar
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.values import Dates
from bayesrt.data.reading.written_dates import Shape, day_number
from bayesrt.errors import InputError

_MONDAY, _SUNDAY = 0, 6


def from_numbered(
    kind: str,
    parts: dict[int, tuple[int, ...]],
    size: int,
    hints: frozenset[str],
    options: ReadOptions,
) -> Dates:
    """Years, each with the number of a week or a month. ``kind`` is that of their `Shape`."""
    if kind == "two":
        kind = _weeks_or_months(set(parts.values()), hints, options)
    if kind != "month":
        return _weeks(parts, size, hints, kind == "week", options)
    numbers = np.full(size, np.nan)
    numbers[list(parts)] = [day_number(year, month, 1) for year, month in parts.values()]
    return Dates(_month_ends(numbers), "months", period="month")


def _weeks_or_months(
    parts: set[tuple[int, ...]], hints: frozenset[str], options: ReadOptions
) -> str:
    if options.weeks or hints & vocabulary.WEEK or any(number > 12 for _, number in parts):
        return "week"
    if hints & vocabulary.MONTH or any((year + 1, 1) in parts for year, n in parts if n == 12):
        return "month"
    raise InputError(
        "Dates such as 2020-03 may be weeks or months. Give --weeks iso or --weeks mmwr, or "
        "name the column 'month'."
    )


def _is_epidemiological(hints: frozenset[str]) -> bool:
    return any(word.startswith(("mmwr", "epi")) or word == "se" for word in hints)


def _weeks(
    parts: dict[int, tuple[int, ...]],
    size: int,
    hints: frozenset[str],
    iso_notation: bool,
    options: ReadOptions,
) -> Dates:
    """Unless the user has said, the system is the one that the header or week 53 points to."""
    european = hints & (vocabulary.ISO_WEEK | vocabulary.ISO_YEAR)
    iso = iso_notation or bool(european) or any(word.startswith("iso") for word in hints)
    iso = iso and not _is_epidemiological(hints)
    likelier_first = ["iso", "mmwr"] if iso else ["mmwr", "iso"]
    readings = {}
    for system in [options.weeks] if options.weeks else likelier_first:
        readings[system] = np.full(size, np.nan)
        readings[system][list(parts)] = [_week_end(*part, system=system) for part in parts.values()]

    def misfit(system: str) -> tuple[int, float]:
        known = readings[system][~np.isnan(readings[system])]
        return -len(known), 0 if iso else int((np.diff(np.unique(known)) != 7).sum())

    best = min(readings, key=misfit)
    guessed = not (options.weeks or iso or _is_epidemiological(hints))
    note = "The weeks were taken as MMWR weeks, which end on Saturday; --weeks iso changes that."
    return Dates(
        readings[best],
        f"{best.upper()} weeks, dated by their last day",
        period="week",
        notes=(note,) if guessed and misfit("iso") == misfit("mmwr") else (),
    )


def _week_end(*year_and_week: int, system: str) -> float:
    year, week = year_and_week
    try:
        last = epiweeks.Week(year, week, system="iso" if system == "iso" else "cdc").enddate()
    except (ValueError, OverflowError):
        return np.nan
    return day_number(last.year, last.month, last.day)


def no_such_week(shape: Shape | None, dates: Dates) -> str | None:
    """Why a week that a calendar year was paired with does not exist, and the cure."""
    if not shape or dates.period != "week" or shape.parts[1:] not in ((0,), (53,)):
        return None
    year, week = shape.parts
    other = f"the last week of {year - 1}"
    if week == 53:
        other += f", or week 1 of {year + 1}"
    return (
        f"{year} has no week {week} in {dates.how.split()[0]} weeks. A week that spans New Year "
        f"belongs to one year only, so this row is probably part of {other}. Add its cases to that "
        "week, or give --weeks if the system is wrong."
    )


def _month_ends(numbers: np.ndarray) -> np.ndarray:
    known = ~np.isnan(numbers)
    months = numbers[known].astype("datetime64[D]").astype("datetime64[M]")
    ends = np.full(len(numbers), np.nan)
    ends[known] = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(int) - 1
    return ends


def by_last_day(dates: Dates, header: str, totals: bool, options: ReadOptions) -> Dates:
    """Move dates that begin their periods to the ends. With ``totals``, counts run up to a day."""
    days = np.unique(dates.numbers[~np.isnan(dates.numbers)])
    hints = vocabulary.words(header)
    if dates.period or len(days) < 2 or options.dated_by == "last":
        return dates
    said = options.dated_by == "first" or bool(hints & vocabulary.START)
    said = said or (hints >= {"week", "of"} and not hints & vocabulary.EVENT) or hints == {"w", "c"}
    if not dates.dated or (hints & vocabulary.END and not said):
        return replace(dates, starts=said)
    gaps = np.diff(days).astype(int)
    firsts = (_month_ends(days - 1) == days - 1).all()
    if firsts and gaps.min() <= 31 and (said or hints & vocabulary.MONTH or not totals):
        note = "Dates on the 1st were taken to begin their months; --dated-by last changes that."
        return replace(
            dates,
            numbers=_month_ends(dates.numbers),
            period="month",
            notes=dates.notes if said else (*dates.notes, note),
        )
    if np.gcd.reduce(gaps) != 7 or np.mean(gaps == 7) < 0.3:
        return replace(dates, starts=said or bool(firsts and gaps.min() < 366 and not totals))
    weekday = calendar.weekdays(calendar.from_numbers(days[:1], True))[0]
    epidemiological = options.weeks == "mmwr" or _is_epidemiological(hints)
    first_weekday = _SUNDAY if epidemiological else _MONDAY
    name = "Monday" if weekday == _MONDAY else "Sunday"
    if said or (weekday == first_weekday and (hints & vocabulary.WEEK or options.weeks)):
        note = f"The {name}s were taken to begin their weeks; --dated-by last changes that."
        return replace(
            dates,
            numbers=dates.numbers + 6,
            period="week",
            notes=dates.notes if said else (*dates.notes, note),
        )
    note = f"The {name}s were taken to end their weeks. If they begin them, give --dated-by first."
    if weekday in (_MONDAY, _SUNDAY) and not totals:
        return replace(dates, notes=(*dates.notes, note))
    return dates
