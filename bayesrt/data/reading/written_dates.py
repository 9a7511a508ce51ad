"""How one cell writes a date. Which convention a column follows is settled in `dates`."""

from __future__ import annotations

import datetime
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrt.data.reading.vocabulary import plain

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_TIME = re.compile(
    r"(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE = re.compile(r"x?(\d{1,5})([-/.]) ?(\d{1,2})\2 ?(\d{1,5})\.?")
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d{1,2})[月월] ?(\d{1,2})[日일]")
_YEAR_AND = {
    "week": re.compile(r"(\d{4})[-_ /]?(?:w|kw|s|week) ?(\d{1,2})"),
    "month": re.compile(r"(\d{4})[-_ ]?m(\d{1,2})"),
    "two": re.compile(r"(\d{4})[-/](\d{1,2})"),
}
_AND_YEAR = {
    "week": re.compile(r"(?:w|kw|week) ?(\d{1,2})[-_ /,]+(\d{4})"),
    "two": re.compile(r"(\d{1,2})[-/](\d{4})"),
}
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


class Shape(NamedTuple):
    """A way of writing, and the numbers as written.

    The kinds are "ymd"; "either" (day or month first); "week", "month" and "two" (one of those),
    each a year and a number; "numbered week", whose notation suggests no system; and "number".
    """

    kind: str
    parts: tuple[int, ...]

    def __str__(self) -> str:
        return "-".join(f"{part:02}" for part in self.parts)


class Clock(NamedTuple):
    """Minutes after midnight, and minutes ahead of UTC where that is written."""

    minutes: float
    offset: float | None


def shape_of(cell: Any) -> Shape | None:
    """What a cell looks like, before any convention is chosen."""
    if isinstance(cell, Shape):
        return cell
    if isinstance(cell, pd.Period):
        cell = cell.end_time
    if isinstance(cell, datetime.date):
        return Shape("ymd", (cell.year, cell.month, cell.day))
    if type(cell) is int or (isinstance(cell, Real) and not isinstance(cell, bool)):
        cell = str(cell)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    if cell.isdecimal() and len(cell) <= 13:
        return Shape("number", (int(cell),))
    if found := _EAST_ASIAN.fullmatch(cell):
        return Shape("ymd", tuple(map(int, found.groups())))
    text = _TIME.sub("", _WEEKDAY.sub("", plain(cell.removeprefix("'").replace("\u2013", "-"))))
    # Only an Excel serial has a fraction, which is its time of day.
    if found := re.fullmatch(r"(?:day ?)?(-?\d{1,13})(?:[.,]0+)?|(\d{5})[.,]\d+", text):
        return Shape("number", (int(found[1] or found[2]),))
    if found := _THREE.fullmatch(text):
        parts = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) > 2:
            return Shape("ymd", parts)
        return Shape("either", parts) if len(found[4]) > 1 else None
    for patterns, year, other in ((_YEAR_AND, 1, 2), (_AND_YEAR, 2, 1)):
        for kind, pattern in patterns.items():
            if found := pattern.fullmatch(text):
                return Shape(kind, (int(found[year]), int(found[other])))
    return _with_month_name(text)


def _with_month_name(text: str) -> Shape | None:
    words = [
        word
        for word in re.findall(r"[a-z]+", text)
        if word not in ("st", "nd", "rd", "th", "de", "of")
    ]
    digits = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in _MONTHS:
        return None
    if len(digits) == 1 and len(digits[0]) == 4:
        return Shape("month", (int(digits[0]), _MONTHS[words[0]]))
    if len(digits) != 2:
        return None
    day, year = digits[::-1] if len(digits[0]) > 2 else digits
    return Shape("ymd", (full_year(int(year)), _MONTHS[words[0]], int(day)))


def month_number(cell: Any) -> int | None:
    """The month that a cell names."""
    return _MONTHS.get(plain(str(cell)).rstrip("."))


def clock_of(cell: Any) -> Clock | None:
    """The time of day of a timestamp."""
    if isinstance(cell, datetime.datetime):
        ahead = cell.utcoffset()
        minutes = 60 * cell.hour + cell.minute + cell.second / 60
        return Clock(minutes, None if ahead is None else ahead.total_seconds() / 60)
    if not isinstance(cell, str) or not (found := _TIME.search(cell.casefold())):
        return None
    hour, minute, second, half, zone, sign, hours, rest = found.groups()
    hour = int(hour) % 12 if half else int(hour)
    if half == "pm":
        hour += 12
    offset = int(f"{sign}1") * (60 * int(hours) + int(rest or 0)) if sign else 0
    return Clock(60 * hour + int(minute) + int(second or 0) / 60, offset if zone else None)


def is_written_date(cell: Any) -> bool:
    """Whether a cell looks like a date, and not just like a number."""
    shape = shape_of(cell)
    return shape is not None and shape.kind != "number"


def are_written_dates(cells: list[Any]) -> bool:
    """Whether most of the cells look like dates."""
    return bool(cells) and 2 * sum(map(is_written_date, cells)) >= len(cells)


def date_headers(cells: list[Any]) -> list[int]:
    """Which cells of a header are dates, as in a file with a column for each day."""
    shapes = [shape_of(cell) for cell in cells]
    written = [index for index, shape in enumerate(shapes) if shape and shape.kind != "number"]
    if len(written) >= 3:
        return written
    numbers = {index: shape.parts[0] for index, shape in enumerate(shapes) if shape and not written}
    steps = np.diff(list(numbers.values()))
    regular = len(steps) >= 3 and 0 not in numbers and np.median(np.abs(steps)) in (1, 7)
    return list(numbers) if regular and abs(np.sign(steps).sum()) == len(steps) else []


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970; NaN for a date that does not exist, or that pandas cannot hold."""
    try:
        valid = 1700 <= year <= 2250
        return datetime.date(year, month, day).toordinal() - _EPOCH if valid else np.nan
    except (ValueError, OverflowError):
        return np.nan


def from_digits(number: int) -> float:
    """The day number of a date written as 20240131."""
    return day_number(number // 10_000, number // 100 % 100, number % 100)


def full_year(year: int) -> int:
    """A year of two digits, in full."""
    return year if year >= 100 else year + (2000 if year < 69 else 1900)
