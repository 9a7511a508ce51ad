"""A column's cells as days. Its convention is settled from all of its cells together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates import clocks, periods
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import Dates
from bayesrt.data.reading.written_dates import day_number, from_digits, full_year
from bayesrt.errors import InputError

_EXCEL_EPOCH = day_number(1899, 12, 30)
_UNIX = "Unix times"


def parse_dates(column: Column, options: ReadOptions, place: Callable[[int], str]) -> Dates:
    """A day for each distinct cell. ``place`` says where a cell is, for messages."""
    cells = column.cells
    parts: dict[str, dict[int, tuple[int, ...]]] = {}
    for index, shape in enumerate(column.shapes):
        if shape:
            parts.setdefault(shape.kind, {})[index] = shape.parts
    hints = vocabulary.words(column.name)
    main = max(parts, key=lambda kind: len(parts[kind]), default="ymd")
    if main == "number":
        dates = _from_numbers(parts["number"], len(cells), hints, options)
    elif main in ("ymd", "either"):
        dates = Dates(np.full(len(cells), np.nan), "dates")
    else:
        dates = periods.from_numbered(main, parts[main], len(cells), hints, options)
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
    if main == "number" and how == _UNIX:
        return clocks.from_instants(numbers, how, options.timezone)
    return clocks.in_local_time(Dates(numbers, how), cells, options.timezone)


def _settle_order(
    parts: dict[int, tuple[int, ...]],
    cells: list[Any],
    given: bool | None,
    place: Callable[[int], str],
) -> tuple[bool, np.ndarray]:
    indices = list(parts)
    day_first = np.array([day_number(full_year(c), b, a) for a, b, c in parts.values()])
    month_first = np.array([day_number(full_year(c), a, b) for a, b, c in parts.values()])
    if given is not None:
        return given, day_first if given else month_first
    only_day = np.flatnonzero(~np.isnan(day_first) & np.isnan(month_first))
    only_month = np.flatnonzero(np.isnan(day_first) & ~np.isnan(month_first))
    if min(len(only_day), len(only_month)) <= 2 and abs(len(only_day) - len(only_month)) >= 10:
        # Nearly all dates agree on the order of day and month. The one or two others are typing
        # errors, which are later reported as rows without a date.
        if len(only_day) > len(only_month):
            only_day, only_month = only_day[:1], only_month[:0]
        else:
            only_day, only_month = only_day[:0], only_month[:1]
    if len(only_day) and len(only_month):
        one, other = indices[only_day[0]], indices[only_month[0]]
        raise InputError(
            f"The dates mix two orders: {cells[one]!r} ({place(one)}) has the day first, and "
            f"{cells[other]!r} ({place(other)}) the month. Write them all one way."
        )
    chosen = month_first if len(only_month) else day_first
    year_first = np.array([day_number(full_year(a), b, c) for a, b, c in parts.values()])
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
    if 170_000 < typical < 230_000 and (weekly or hints & vocabulary.MONTH):
        split: dict[int, tuple[int, ...]] = {
            index: divmod(value, 100) for index, (value,) in parts.items()
        }
        kind = "numbered week" if weekly else "month"
        return periods.from_numbered(kind, split, size, hints, options)
    if typical >= 10**8:
        days = values / (86_400_000 if typical > 10**11 else 86_400)
        numbers[list(parts)] = np.where((days > 1000) & (days < 100_000), days, np.nan)
        return Dates(numbers, _UNIX)
    if typical >= 10**7:
        numbers[list(parts)] = [from_digits(value) for (value,) in parts.values()]
        return Dates(numbers, "dates")
    if 20_000 <= typical <= 80_000:
        numbers[list(parts)] = np.where(
            np.abs(values - 50_000) <= 50_000, values + _EXCEL_EPOCH, np.nan
        )
        return Dates(numbers, "Excel serial dates")
    if hints & (vocabulary.YEAR | vocabulary.MONTH) and not weekly:
        raise InputError("Numbers of months or years are no dates. Give each period's last day.")
    numbers[list(parts)] = values * (7 if weekly else 1)
    if weekly:
        return Dates(numbers, "week numbers", False, "week")
    return Dates(numbers, "day numbers", False, "")
