"""The day of each row's report, from a column of dates or of delays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt.data.reading import limits, vocabulary
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import Dates
from bayesrt.data.reading.written_numbers import is_missing, value_of
from bayesrt.errors import InputError


def after_delays(column: Column, dates: Dates, lines: np.ndarray) -> Dates:
    """A delay is in the unit that its header names, or else in the dates' own steps."""
    delays = column.each(lambda cell: value_of(str(cell), "."), float)
    sound = (delays % 1 == 0) & (np.abs(delays) <= limits.SPAN_DAYS // 7)
    if (wrong := ~sound & ~column.each(is_missing)).any():
        row = wrong.argmax()
        raise InputError(
            f"Row {lines[row]}: {str(column.at(row))[:60]!r} in {column.name!r} is not a whole "
            "number of days or weeks. Correct it, or leave the cell empty if it is unknown."
        )
    words = vocabulary.words(column.name)
    in_weeks = bool(words & (vocabulary.WEEK | {"weeks"}))
    if not (in_weeks or words & (vocabulary.DAY | {"days"})):
        in_weeks = dates.step == 7 and bool((delays[sound] % 7).any())
    numbers = dates.numbers + np.where(sound, delays, np.nan) * (7 if in_weeks else 1)
    return Dates(numbers, f"delays in {'weeks' if in_weeks else 'days'}", dates.dated)


def beside(reports: Dates, dates: Dates, name: str) -> Dates:
    """The dates of reports, once they are known to be on the cases' own scale."""
    if np.isnan(reports.numbers).all():
        raise InputError(f"No row has a date in {name!r}. Choose --report-column.")
    if reports.dated != dates.dated:
        raise InputError(
            f"One column has calendar dates and the other plain numbers, so {name!r} gives no "
            "delays. If it holds the delays themselves, name it 'delay'."
        )
    gaps = reports.numbers - dates.numbers
    if dates.period == "week" and reports.step == 7 and (gaps == -6).any() and not reports.period:
        # No report precedes its cases, so these weeks of report are dated by their first day.
        return replace(reports, numbers=reports.numbers + 6, notes=())
    # Dates of report that are a week apart are single days, unless their header calls them weeks.
    # So the note on how weeks were dated does not apply to them.
    return replace(reports, notes=reports.notes if reports.period else ())
