"""Which column says when each count was reported. A wide table is first made long."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import limits
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import time
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_dates import date_headers, is_written_date
from bayesrt.errors import InputError

_NUMBERED = re.compile(r"([^\d<>+]*?)(\d{1,3})([^\d<>+]*)")
_BEYOND = re.compile(r"[>+]|plus|more|later|over")


@dataclass(frozen=True, eq=False)
class Paired:
    """The table without its ``second`` column, which holds report dates or else ``delays``."""

    table: Table
    second: Column
    delays: bool
    options: ReadOptions
    how: str = ""


def find_second(table: Table, options: ReadOptions) -> Paired:
    """From the column that the user named, or else from the headers."""
    wide = not options.report_column and options.layout in (None, "wide")
    if wide and (paired := _triangle(table, options) or _releases_across(table, options)):
        return paired
    second = _report_column(table, options)
    table = _data_rows(table, [second], options)
    second = next(column for column in table.columns if column.place == second.place)
    rest = replace(table, columns=[column for column in table.columns if column is not second])
    return Paired(rest, second, _holds_delays(Evidence(second)), options)


def _holds_delays(item: Evidence) -> bool:
    return item.numeric and bool(item.words & v.DELAY)


def _report_column(table: Table, options: ReadOptions) -> Column:
    event = table.column(options.date_column) if options.date_column else None
    if options.report_column:
        if (named := table.column(options.report_column)) is event:
            raise InputError(f"--date-column and --report-column both name {named.name!r}.")
        return named
    found = [Evidence(column) for column in table.columns if column is not event]
    dates = [
        item
        for item in found
        if item.dates
        or item.digit_dates
        or (item.numeric and item.words & v.RELEASE)
        or (item.words & v.DATE and time.is_later(item.column) and not item.words & v.DELAY)
    ]
    own = v.words(event.name) - v.DATE | v.words(event.name) & v.EVENT if event else frozenset()
    choices = (
        [item for item in dates if item.words == {"report", "date"}],
        [item for item in dates if item.words & own and time.is_later(item.column)],
        [item for item in dates if item.words & v.RELEASE and not item.constant],
        [item for item in dates if time.is_later(item.column)],
        dates[-1:] * (len(dates) + bool(event) == 2),
    )
    if sole := [some[0] for some in choices if len(some) == 1]:
        return sole[0].column
    if len(dates) + bool(event) > 2:
        raise InputError(
            f"Several columns hold dates: {names(item.column for item in dates)}. Name that of the "
            "cases with --date-column, and that of their reports with --report-column."
        )
    if delays := list(filter(_holds_delays, found)):
        return delays[0].column
    raise InputError(
        f"No column says when the cases were reported: there are {names(table.columns)}. Name a "
        "second column of dates, or one of delays, with --report-column."
    )


def _data_rows(table: Table, others: list[Column], options: ReadOptions) -> Table:
    """Without totals and footnotes, which the dates outside ``others`` tell."""
    found = [Evidence(column) for column in table.columns if column not in others]
    if not found:
        raise InputError("Each count needs two dates, and the table has only those of reports.")
    return time.data_rows(table, time.find_timing(table, found, options))


def _triangle(table: Table, options: ReadOptions) -> Paired | None:
    """A column for each delay, such as ``0``, ``d1`` or ``value_2d``."""
    families: dict[tuple[str, str], dict[int, Column]] = {}
    for column in table.columns:
        if found := _NUMBERED.fullmatch(column.name.casefold()):
            families.setdefault((found[1], found[3].rstrip("s")), {})[int(found[2])] = column
    if not families:
        return None
    (before, after), family = max(families.items(), key=lambda item: len(item[1]))
    words = v.words(f"{before} {after}")
    dated = sum(Evidence(column).dates for column in table.columns)
    if len(family) < 3 - bool(words & v.DELAY) or min(family) > 1 or (dated > 1 and min(family)):
        return None
    if words & (v.STRATUM | v.REGION | v.PLACE) - v.DELAY:
        return None
    for column in family.values():
        table.column(column.name)  # refuses two of one name
    last = str(max(family)), str(max(family) + 1)
    beyond = [c for c in table.columns if _BEYOND.search(c.name) and any(n in c.name for n in last)]
    if beyond:
        table = table.noting(f"Left out {names(beyond)}, whose cases have no date of report.")
    in_days = bool(words & (v.DAY | {"days"})) or after == "d"  # in d1, it may stand for delay
    unit = "weeks" if words & (v.WEEK | {"w", "weeks"}) else "days" * in_days
    headers = {column.place: delay for delay, column in family.items()}
    name = " ".join(words & (v.CUMULATIVE | v.NEW))
    long, second = _melted(table, headers, beyond, name, options)
    options = replace(options, cases_column=long.columns[-1].name, layout=None)
    second = replace(second, name=f"delay {unit}".strip())
    return Paired(long, second, True, options, "a column for each delay")


def _releases_across(table: Table, options: ReadOptions) -> Paired | None:
    """A row for each date and a column for each release, or the other way round."""
    headers = [column.name for column in table.columns]
    places = date_headers(headers)
    # Small numbers may be delays, or regions. A spreadsheet's dates have five digits.
    if not (places := [n for n in places if is_written_date(headers[n]) or len(headers[n]) > 4]):
        return None
    others = [Evidence(table.columns[n]) for n in set(range(len(headers))) - set(places)]
    dated = any(item.dates or item.digit_dates or item.words & v.DATE for item in others)
    if not (dated or options.date_column):
        raise InputError(
            "Each count needs two dates, and this table has only those that head its columns. "
            "For a single release, use read_cases (bayesrt fit)."
        )
    across = {table.columns[place].place: headers[place] for place in places}
    long, second = _melted(table, across, [], "", options)
    options = replace(options, cases_column=long.columns[-1].name, layout=None)
    for column in long.columns:
        if Evidence(column).dates and time.is_later(column) and not options.date_column:
            event = replace(second, name="date", place=column.place)
            long = replace(long, columns=[event if c is column else c for c in long.columns])
            return Paired(long, column, False, options, "a column for each date")
    return Paired(
        long, replace(second, name="release"), False, options, "a column for each release"
    )


def _melted(
    table: Table, headers: dict[int, Any], unused: list[Column], kind: str, options: ReadOptions
) -> tuple[Table, Column]:
    """A row for each cell of the columns at these places, and the header of each such cell."""
    checks.unused("where several columns hold counts", cases_column=options.cases_column)
    wide = [column for column in table.columns if column.place in headers]
    table = _data_rows(table, wide + unused, options)
    limits.check("counts", len(table) * len(wide), limits.ROWS)
    wide = [column for column in table.columns if column.place in headers]
    cells = pd.Series([cell for column in wide for cell in column.cells], dtype=object)
    codes, distinct = pd.factorize(cells)
    offsets = np.cumsum([0, *(len(column.cells) for column in wide)])
    stacked = np.column_stack([c.codes + at for c, at in zip(wide, offsets, strict=False)]).ravel()
    counts = Column(f"{kind} (counts)".strip(), codes[stacked], list(distinct), len(table.columns))
    rows, gone = np.arange(len(table)).repeat(len(wide)), {*headers, *(c.place for c in unused)}
    rest = [column.take(rows) for column in table.columns if column.place not in gone]
    second = Column("", np.tile(np.arange(len(wide)), len(table)), [headers[c.place] for c in wide])
    return replace(table, columns=[*rest, counts], lines=table.lines[rows]), second
