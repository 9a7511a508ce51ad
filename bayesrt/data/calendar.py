"""The two kinds of time axis, calendar dates and plain day numbers, behind one set of helpers."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.errors import InputError

Day: TypeAlias = str | int | datetime.date | np.datetime64


def is_dated(axis: Any) -> bool:
    """Whether an index, column or array holds calendar dates."""
    return axis.dtype.kind == "M"


def to_numbers(axis: Any) -> np.ndarray:
    """Days since 1970, or the day numbers themselves."""
    values = np.asarray(axis)
    return (values.astype("datetime64[D]") if is_dated(values) else values).astype(np.int64)


def from_numbers(numbers: np.ndarray, dated: bool) -> pd.Index:
    """Undo `to_numbers`."""
    numbers = np.asarray(numbers, np.int64)
    values = numbers.astype("datetime64[D]").astype("datetime64[ns]") if dated else numbers
    return pd.Index(values, name="date")


def day(number: float, dated: bool) -> Any:
    """`from_numbers` for one day."""
    return from_numbers(np.array([number]), dated)[0]


def following(dates: pd.Index, count: int) -> pd.Index:
    """The ``count`` days after the last of ``dates``."""
    return from_numbers(to_numbers(dates)[-1] + 1 + np.arange(count), is_dated(dates))


def weekdays(dates: pd.Index) -> np.ndarray:
    """0 for Monday to 6 for Sunday. Day number 1 counts as a Monday."""
    return (to_numbers(dates) + (3 if is_dated(dates) else -1)) % 7


def weekday_names(dates: pd.Index) -> list[str]:
    """Labels for the values of `weekdays`."""
    if is_dated(dates):
        return ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    return [f"day {day}" for day in range(1, 8)]


def parse_day(name: str, value: Day, dated: bool) -> int:
    """An option such as ``start``, on the scale of `to_numbers`."""
    text = str(value).strip()
    if not dated:
        if isinstance(value, Integral) or re.fullmatch(r"-?\d+", text):
            return int(text)
        raise InputError(f"{name} must be a day number, as in the data, not {text!r}.")
    try:
        day = datetime.date(*map(int, re.split(r"[-/T ]", text)[:3]))
        if 1678 <= day.year <= 2261:
            return int(np.datetime64(day, "D").astype(np.int64))
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{name} must be a date written year-month-day, not {text!r}.")


def within(dates: Any, start: Day | None, end: Day | None) -> np.ndarray:
    """Which dates lie from ``start`` to ``end``, both included. None of them is an error."""
    numbers, dated = to_numbers(dates), is_dated(dates)
    first = numbers.min() if start is None else parse_day("start", start, dated)
    last = numbers.max() if end is None else parse_day("end", end, dated)
    inside = (numbers >= first) & (numbers <= last)
    if not inside.any():
        asked = from_numbers(np.array([first, last]), dated)
        raise InputError(
            f"No data lie between start {label(asked[0])} and end {label(asked[1])}: the data "
            f"run from {label(dates.min())} to {label(dates.max())}."
        )
    return inside


def label(day: object) -> str:
    """``2020-03-01``, or ``day 12``."""
    return f"day {day}" if isinstance(day, Integral) else str(day)[:10]


def labels(days: Iterable[object], most: int = 8) -> str:
    """Several days, for a message."""
    return checks.listed(days, most, label)
