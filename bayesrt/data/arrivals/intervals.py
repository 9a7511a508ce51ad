"""Intervals that are not reports: plain days, pairs of cases, and dates within bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar, reader
from bayesrt.data.arrivals.reader import read
from bayesrt.data.line_list import LineList, line_list
from bayesrt.data.line_list.reader import read_quietly
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import rows_where
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_numbers import are_numbers
from bayesrt.data.side_layout import holds_dates, region_column, side_table
from bayesrt.data.side_tables import days_in, numbers_in
from bayesrt.errors import InputError

_LOWER = {"lower", "lwr", "min", "earliest", "start", "left"}
_UPPER = {"upper", "upr", "max", "latest", "end", "right"}
_SHORT = {"el": "ptime lwr", "er": "ptime upr", "sl": "stime lwr", "sr": "stime upr"}
# In EpiEstim and epidist the bounds are instants, so one whole day runs from 3 to 4.
_INSTANTS = {"pdate", "sdate", "ptime", "stime"}
_PAIR = {"infector", "infectee"}
_FIRST = {"infector", "primary", "exposure", "infection", "pdate", "ptime"}
_LENGTH = v.DELAY | {"interval", "intervals", "si", "incubation", "duration", "days"}
_COUNT = frozenset({"cases", "count", "n", "frequency"})
_TIMES = v.DATE | v.ONSET | v.REPORT | _INSTANTS | {"exposure"}

Events = dict[frozenset[str], list[Column]]


@dataclass(frozen=True, eq=False)
class Intervals:
    """Each case's two events, as rows of the earliest and the latest day, with NaN if unknown.

    ``dated`` is None if only the days between the events are known. ``last_day`` is the default
    ``as_of``; without one, every interval has had time to end.
    """

    first: np.ndarray
    second: np.ndarray
    cases: np.ndarray
    serial: bool
    how: str
    notes: tuple[str, ...] = ()
    region: str = ""
    dated: bool | None = None
    last_day: int | None = None
    what: str = "delay"

    @classmethod
    def to_death(cls, cases: LineList) -> Intervals:
        """From each case's own day to that of its death, where it has both."""
        both = np.isfinite(cases.days + cases.died)
        first, second = (np.array([days[both]] * 2) for days in (cases.days, cases.died))
        known = cases.region, cases.dated, cases.last_day
        return cls(first, second, np.ones(both.sum()), False, "", (), *known, "delay to death")


def read_intervals(
    source: Any, options: ReadOptions, as_of: calendar.Day | None, notes: list[str]
) -> Intervals | None:
    """The intervals in a table or a vector, or None if it is to be read as reports."""
    if isinstance(source, Intervals):
        return source
    if reader.has_reports(source) or options.report_column:
        return None
    if isinstance(source, pd.DataFrame) and source.attrs.get("kind") == "line list":
        return read_serial_intervals(source, options, as_of)
    whole = read_table(_as_table(source), options)
    events, lengths = _events(whole)
    bounded = {name: pair for name, pair in events.items() if len(pair) == 2}
    onsets = {name: own for name, own in events.items() if name <= v.ONSET | _PAIR}
    onsets = onsets if any("infector" in name for name in onsets) else {}
    instants = {name: own for name, own in events.items() if name & _INSTANTS}
    # A period with a start and an end is how some tables of reports date their counts.
    periods = any(
        "start" in v.words(own[0].name) and (name <= v.WEEK | {"period"} or _counts(whole))
        for name, own in bounded.items()
    )
    delays = any(name & v.DELAY for name in lengths)
    if len(events) == 2 and (bounded or onsets == events) and not periods and not delays:
        return _of_columns(whole, events, options)
    infectors = any(v.is_infector(column.name) for column in whole.columns)
    if not (infectors or bounded or onsets or lengths or instants):
        return None
    if events and _reads_as_reports(whole, options):
        if infectors:
            notes.append(
                "The delay between each case's own two dates was fitted. For serial intervals, "
                "pass the table through read_line_list, or give --infector-column."
            )
        return None
    for two in (onsets, instants, bounded):
        if len(two) == 2:
            return _of_columns(whole, two, options)
    infectees = any("infectee" in v.words(column.name) for column in whole.columns)
    if events and infectors and not infectees:
        return read_serial_intervals(whole, options, as_of)
    # Beside dates, "days" is the length of each count's period, and "delay" that of its report.
    lengths = {n: own for n, own in lengths.items() if not (events and n <= v.DELAY | {"days"})}
    if len(lengths) == 1:
        return _of_columns(whole, lengths, options)
    if infectors and infectees and not lengths:
        raise InputError(
            "These pairs need their onsets. Give the cases, with this table as --pairs."
        )
    if lengths or (bounded and not periods):
        raise InputError(
            f"Which of {names(whole.columns)} make the interval? Keep one column of days, or the "
            "dates of two events, each as one column or as NAME_lower and NAME_upper."
        )
    return None


def _as_table(source: Any) -> Any:
    """A vector as a table of one column. Anything else stays as it is."""
    listed = isinstance(source, list | tuple | range) or getattr(source, "ndim", 0) == 1
    if not listed or getattr(getattr(source, "index", None), "nlevels", 1) > 1:
        return source
    if not len(source):
        raise InputError("There are no intervals. Give the days that each one took.")
    words = v.words(str(getattr(source, "name", "")))
    if words & _COUNT and not words & _LENGTH:
        raise InputError(f"{source.name!r} holds counts. Give the days that each interval took.")
    values = pd.Series(source).to_numpy()
    # A second column keeps the last rows if their values are missing.
    return pd.DataFrame(
        {"serial_interval" if words & {"serial", "si"} else "days": values, "cases": 1}
    )


def _events(table: Table) -> tuple[Events, Events]:
    """The columns of dates, and those of lengths of time, by name: one, or else two bounds."""
    written = any(map(holds_dates, table.columns))
    found: dict[frozenset[str], dict[str, Column]] = {}
    for column in table.columns:
        words = v.words(_SHORT.get(column.name.casefold(), column.name))
        side = "lower" if words & _LOWER else "upper" if words & _UPPER else ""
        name = words - _LOWER - _UPPER - {"date", "of", "in"}
        if len(table.columns) == 1 and are_numbers(column.sample) and not name & v.CASES:
            name |= {"days"}
        timed = holds_dates(column) if written else bool(side or words & _TIMES)
        if timed or _is_length(name, column):
            found.setdefault(name, {})[side] = column
    events: Events = {}
    lengths: Events = {}
    for name, sides in found.items():
        both = [sides[side] for side in ("lower", "upper") if side in sides]
        own = both if len(both) == 2 else [sides.get("") or both[0]]
        (lengths if _is_length(name, own[0]) else events)[name] = own
    return events, lengths


def _is_length(name: frozenset[str], column: Column) -> bool:
    return bool(name & _LENGTH) and not holds_dates(column)


def _counts(table: Table) -> list[Column]:
    return [column for column in table.columns if v.says_only(column.name, _COUNT, v.FILLER)]


def _reads_as_reports(table: Table, options: ReadOptions) -> bool:
    try:
        read(table, options)
    except InputError:
        return False
    return True


def _of_columns(whole: Table, events: Events, options: ReadOptions) -> Intervals:
    """From the columns of two events, or from those of the days between them."""
    unused = ("start", "end", "date_column", "layout", "cumulative", "missing", "exclude")
    checks.unused("with intervals", **{name: getattr(options, name) for name in unused})
    notes: list[str] = []
    table = rows_where(side_table(whole, notes), options)
    if options.region:
        place = region_column(table).name
        table = rows_where(table, ReadOptions(where={place: options.region}))
    if places := [c for c in table.columns if v.is_region(c.name) and len(c.sample) > 1]:
        notes.append(f"The rows of every {names(places)} were pooled. Choose one with region.")
    ranks = {n: 0 if n & _FIRST else 1 if n <= v.ONSET | {"infectee"} else 2 for n in events}
    order = sorted(events, key=ranks.__getitem__)
    columns = [table.column(events[name][end].name) for name in order for end in (0, -1)]
    words = set().union(*events)
    dated = None
    if len(events) == 1 or (words & _INSTANTS and not holds_dates(columns[0])):
        days = np.array([numbers_in(table, _in_days(column), notes) for column in columns])
        dated = None if len(events) == 1 else False
    else:
        days, dated = _days_together(table, columns, options)
    windows = days.reshape(-1, 2, len(table))
    for window, name in zip(windows, order, strict=True):
        if (wrong := window[1] < window[0]).any():
            lower, upper = events[name]
            raise InputError(
                f"{upper.title} is before {lower.title} in row {checks.listed(table.lines[wrong])}"
                ". Correct the bounds."
            )
        if name & _INSTANTS and len(events[name]) == 2:
            # Day 3 runs from the instant 3 to 4. A shorter window is a day with the same middle.
            length = np.minimum(window[1] - window[0], 1)
            window[1] -= length
            window -= 0 if dated else (1 - length) / 2
    how = " to ".join(names(events[name]) for name in order)
    if len(events) > len(set(ranks.values())):
        notes.append(f"The intervals were taken to run from {how}, as the columns are ordered.")
    counts = [table.column(options.cases_column)] if options.cases_column else _counts(table)
    cases = numbers_in(table, counts[0], notes) if counts else np.ones(len(table))
    if not (cases >= 0).all():
        raise InputError(f"{counts[0].title} must count the cases of every row, with 0 for none.")
    reported = dated is not None and order[-1] & v.REPORT and np.isfinite(windows[-1]).any()
    return Intervals(
        windows[0] if len(events) == 2 else np.zeros((2, len(table))),
        windows[-1],
        cases,
        serial=bool(words & {"serial", "si", "infector"}),
        how=f"Read as {table.form}: intervals from {how}.",
        notes=tuple(dict.fromkeys(notes)),
        region=str(options.region or ""),
        dated=dated,
        last_day=int(np.nanmax(windows[-1])) if reported else None,
    )


def _in_days(column: Column) -> Column:
    day = pd.Timedelta(days=1)
    spans = [c / day if hasattr(c, "total_seconds") else c for c in column.cells]
    return replace(column, cells=spans)


def _days_together(
    table: Table, columns: list[Column], options: ReadOptions
) -> tuple[np.ndarray, bool]:
    """A row of days for each column. Any of them may show the order of day and month."""
    cells = np.concatenate([column.each(lambda cell: cell, object) for column in columns])
    stacked = replace(table, lines=np.tile(table.lines, len(columns)))
    days, dated = days_in(stacked, Column.of("date", cells), options)
    return np.where(np.isinf(days), np.nan, days).reshape(len(columns), -1), dated


def read_serial_intervals(
    source: Any,
    options: ReadOptions,
    as_of: calendar.Day | None,
    pairs: Any = None,
    infector_column: str | None = None,
) -> Intervals:
    """From a line list: the date of each case that was known by ``as_of``, and its infector's."""
    checks.unused("with a line list", start=options.start, end=options.end)
    frame = read_quietly(source, options, {"infector": infector_column}, pairs)
    cases = line_list(frame)
    end = cases.last_day if as_of is None else calendar.parse_day("as_of", as_of, cases.dated)
    cases = cases.known_on(end)
    linked = cases.infectors >= 0
    first, second = (np.array([cases.days[rows]] * 2) for rows in (cases.infectors[linked], linked))
    notes, waits = cases.notes, (cases.reported - cases.days)[linked]
    if (waits > 0).any() and cases.days[linked][waits > 0].max() + np.nanmax(waits) > end:
        notes += ("Cases that were not yet reported are missed, so the interval may be too short.",)
    known = frame.attrs["description"], notes, cases.region, cases.dated, cases.last_day
    return Intervals(first, second, np.ones(linked.sum()), True, *known)
