"""Dates as they are written. A column's convention is settled from all of its cells."""

from __future__ import annotations

import calendar as months
import datetime
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import epiweeks
import numpy as np
import pandas as pd

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.errors import InputError

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal() - _EPOCH
_TIME = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE = re.compile(r"x?(\d{1,5})([-/.]) ?(\d{1,2})\2 ?(\d{1,5})\.?")
_WEEK = re.compile(r"(\d{4})[-_ /]?(?:w|kw|s|week) ?(\d{1,2})")
_TWO = re.compile(r"(\d{4})[-/](\d{1,2})")
_MONTH_NAMES = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]
_MONTHS = {
    name[:length]: number
    for number, spellings in enumerate(_MONTH_NAMES, 1)
    for name in spellings.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}

# A cell's shape ("ymd", "either", "week", "two" or "number") and its numbers, as written.
Shape = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Dates:
    """A day number for each cell, NaN where it is no date. Weeks and months give their last day."""

    numbers: np.ndarray
    how: str
    dated: bool = True
    period: str = ""


def shape_of(cell: Any) -> Shape | None:
    """What a cell looks like, before any convention is chosen."""
    if type(cell) is int and 0 <= cell < 10**5:  # day numbers are many, and need no parsing
        return "number", (cell,)
    if isinstance(cell, pd.Period):
        cell = cell.end_time
    if isinstance(cell, datetime.date):
        return "ymd", (cell.year, cell.month, cell.day)
    if isinstance(cell, Real) and not isinstance(cell, bool):
        cell = str(cell)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = unicodedata.normalize("NFKD", cell.removeprefix("'").casefold().replace("\u2013", "-"))
    text = _TIME.sub("", _WEEKDAY.sub("", "".join(c for c in text if not unicodedata.combining(c))))
    # Only an Excel serial has a fraction, which is its time of day.
    if found := re.fullmatch(r"(?:day ?)?(-?\d{1,12})(?:[.,]0+)?|(\d{5})[.,]\d+", text):
        return "number", (int(found[1] or found[2]),)
    if found := _THREE.fullmatch(text):
        parts = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) > 2:
            return "ymd", parts
        return ("either", parts) if len(found[4]) > 1 else None
    for shape, pattern in (("week", _WEEK), ("two", _TWO)):
        if found := pattern.fullmatch(text):
            return shape, (int(found[1]), int(found[2]))
    return _with_month_name(text)


def _with_month_name(text: str) -> Shape | None:
    words = [
        word
        for word in re.findall(r"[a-z]+", text)
        if word not in ("st", "nd", "rd", "th", "de", "of")
    ]
    digits = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in _MONTHS or len(digits) != 2:
        return None
    day, year = digits[::-1] if len(digits[0]) > 2 else digits
    return "ymd", (_full_year(int(year)), _MONTHS[words[0]], int(day))


def is_written_date(cell: Any) -> bool:
    """Whether a cell looks like a date, and not just like a number."""
    shape = shape_of(cell)
    return shape is not None and shape[0] != "number"


def are_written_dates(cells: list[Any]) -> bool:
    """Whether most of the cells look like dates."""
    return bool(cells) and 2 * sum(map(is_written_date, cells)) >= len(cells)


def parse_dates(
    cells: list[Any], header: str, options: ReadOptions, place: Callable[[int], str]
) -> Dates:
    """Read a column's distinct cells. ``place`` says where a cell is, for messages."""
    shapes = [shape_of(cell) for cell in cells]
    parts: dict[str, dict[int, tuple[int, ...]]] = {}
    for index, shape in enumerate(shapes):
        if shape:
            parts.setdefault(shape[0], {})[index] = shape[1]
    hints = vocabulary.words(header)
    main = max(parts, key=lambda kind: len(parts[kind]), default="ymd")
    if main == "number":
        dates = _from_numbers(parts["number"], len(cells), hints, options)
    elif main == "week":
        dates = weeks_to_dates(parts["week"], len(cells), hints | {"iso"}, options)
    elif main == "two":
        dates = _weeks_or_months(parts["two"], len(cells), hints | {"iso"}, options)
    else:
        dates = Dates(np.full(len(cells), np.nan), "dates")
    if dates.period or not dates.dated:
        return dates
    # A spreadsheet may have turned some dates into serials, or left some as text.
    numbers, how = dates.numbers, dates.how
    for index, (serial,) in parts.get("number", {}).items() if main != "number" else ():
        numbers[index] = serial + _EXCEL_EPOCH if 20_000 <= serial <= 80_000 else np.nan
    for index, ymd in parts.get("ymd", {}).items():
        numbers[index] = day_number(*ymd)
    if either := parts.get("either"):
        day_first, numbers[list(either)] = _settle_order(either, cells, options.day_first, place)
        how = "dates with the day first" if day_first else "dates with the month first"
    return Dates(numbers, how)


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970; NaN for a date that does not exist, or that pandas cannot hold."""
    try:
        valid = 1700 <= year <= 2250
        return datetime.date(year, month, day).toordinal() - _EPOCH if valid else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def _settle_order(
    parts: dict[int, tuple[int, ...]],
    cells: list[Any],
    given: bool | None,
    place: Callable[[int], str],
) -> tuple[bool, np.ndarray]:
    indices = list(parts)
    day_first = np.array([day_number(_full_year(c), b, a) for a, b, c in parts.values()])
    month_first = np.array([day_number(_full_year(c), a, b) for a, b, c in parts.values()])
    if given is not None:
        return given, day_first if given else month_first
    only_day = np.flatnonzero(~np.isnan(day_first) & np.isnan(month_first))
    only_month = np.flatnonzero(np.isnan(day_first) & ~np.isnan(month_first))
    if len(only_day) and len(only_month):
        one, other = indices[only_day[0]], indices[only_month[0]]
        raise InputError(
            f"The dates mix two orders: {cells[one]!r} ({place(one)}) has the day first, and "
            f"{cells[other]!r} ({place(other)}) the month. Write them all one way."
        )
    chosen = month_first if len(only_month) else day_first
    year_first = np.array([day_number(_full_year(a), b, c) for a, b, c in parts.values()])
    if np.ptp(year_first) < np.ptp(chosen):
        raise InputError(
            f"Dates such as {cells[indices[0]]!r} seem to begin with the year. Write years in full."
        )
    if not (
        len(only_day) or len(only_month) or np.array_equal(day_first, month_first, equal_nan=True)
    ):
        first = indices[np.flatnonzero(day_first != month_first)[0]]
        raise InputError(
            f"The dates are ambiguous: {cells[first]!r} ({place(first)}) may have the day or the "
            "month first. Give --dayfirst or --monthfirst."
        )
    return not len(only_month), chosen


def _from_numbers(
    parts: dict[int, tuple[int, ...]], size: int, hints: frozenset[str], options: ReadOptions
) -> Dates:
    values = np.array([value for (value,) in parts.values()])
    numbers, typical = np.full(size, np.nan), np.median(values)
    weekly = bool(hints & vocabulary.WEEK)
    if weekly and 170_000 < typical < 230_000:
        return weeks_to_dates(
            {i: divmod(v, 100) for i, (v,) in parts.items()}, size, hints, options
        )
    if typical >= 10**7:
        numbers[list(parts)] = [
            day_number(v // 10_000, v // 100 % 100, v % 100) for (v,) in parts.values()
        ]
        return Dates(numbers, "dates")
    if 20_000 <= typical <= 80_000:
        numbers[list(parts)] = np.where(
            np.abs(values - 50_000) <= 50_000, values + _EXCEL_EPOCH, np.nan
        )
        return Dates(numbers, "Excel serial dates")
    if hints & (vocabulary.YEAR | {"month"}) and not weekly:
        raise InputError("Numbers of months or years are no dates. Give each period's last day.")
    numbers[list(parts)] = values * (7 if weekly else 1)
    return Dates(numbers, "week numbers" if weekly else "day numbers", False, "week" * weekly)


def _weeks_or_months(
    parts: dict[int, tuple[int, ...]], size: int, hints: frozenset[str], options: ReadOptions
) -> Dates:
    if options.weeks or hints & vocabulary.WEEK or any(part > 12 for _, part in parts.values()):
        return weeks_to_dates(parts, size, hints, options)
    if "month" not in hints:
        raise InputError(
            "Dates such as 2020-03 may be weeks or months. Give --weeks iso or --weeks mmwr, or "
            "name the column 'month'."
        )
    numbers = np.full(size, np.nan)
    for index, (year, month) in parts.items():
        numbers[index] = (
            day_number(year, month, months.monthrange(year, month)[1]) if month else np.nan
        )
    return Dates(numbers, "months", period="month")


def weeks_to_dates(
    parts: dict[int, tuple[int, ...]], size: int, hints: frozenset[str], options: ReadOptions
) -> Dates:
    """Years and weeks. Unless the user has said, the system is the one whose week 53 fits."""
    readings = {}
    hinted_iso = any("iso" in word for word in hints) and not any(
        "mmwr" in w or "epi" in w for w in hints
    )
    for system in [options.weeks] if options.weeks else ["iso", "mmwr"][:: 1 if hinted_iso else -1]:
        readings[system] = np.full(size, np.nan)
        readings[system][list(parts)] = [
            _week_end(part[0], part[1], system) for part in parts.values()
        ]

    def misfit(system: str) -> tuple[int, float]:
        known = readings[system][~np.isnan(readings[system])]
        return -len(known), 0 if hinted_iso else int((np.diff(np.unique(known)) != 7).sum())

    best = min(readings, key=misfit)
    return Dates(readings[best], f"{best.upper()} weeks, dated by their last day", period="week")


def _week_end(year: int, week: int, system: str) -> float:
    try:
        last = epiweeks.Week(year, week, system="iso" if system == "iso" else "cdc").enddate()
    except (ValueError, OverflowError):
        return np.nan
    return day_number(last.year, last.month, last.day)
