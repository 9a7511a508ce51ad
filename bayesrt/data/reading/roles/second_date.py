"""Which column says when each count was reported. A wide table is first made long."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import limits
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import time
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.triangles import find_triangle
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_dates import date_headers, is_written_date
from bayesrt.errors import InputError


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
    for name in [*as_list(options.sum_over), *as_list(options.region_column)]:
        # This refuses a wrong name now, while the error can still list the file's own columns.
        table.column(name)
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
        dates[-1:] if len(dates) == (1 if event else 2) else [],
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
    """A column for each delay."""
    if not (found := find_triangle(table)):
        return None
    for column in found.columns.values():
        # This refuses a header that two columns share.
        table.column(column.name)
    if found.unplaced:
        table = table.noting(
            f"Left out {names(found.unplaced)}, whose cases have no date of report."
        )
    # No case is reported before it occurs, so the first column is the least delay there can be.
    if (least := min(0, *found.columns)) < 0:
        table = table.noting(
            f"The delays start at {least}, in {found.columns[least].title}. That was taken as no "
            f"delay, so every delay is {-least} more than its header says, and so are the dates "
            "of report."
        )
    headers = {column.place: delay - least for delay, column in found.columns.items()}
    name = " ".join(found.words & (v.CUMULATIVE | v.NEW))
    long, second = _melted(table, headers, found.unplaced, name, options)
    options = replace(options, cases_column=long.columns[-1].name, layout=None)
    second = replace(second, name=f"delay {found.unit}".strip())
    return Paired(long, second, True, options, "a column for each delay")


def refuse_reports_across(table: Table) -> None:
    """For a plain series: delays and releases in columns would pass for regions."""
    if any(v.says_only(column.name, v.CASES, v.COUNT_WORDS) for column in table.columns):
        return
    triangle = find_triangle(table)
    releases = [column for column in table.columns if is_written_date(column.name)]
    if triangle and triangle.is_plain:
        what, columns = "delay", list(triangle.columns.values())
    elif len(releases) > 1 and any(Evidence(column).dates for column in table.columns):
        what, columns = "release", releases
    else:
        return
    raise InputError(
        f"There seems to be a column for each {what} of the reports: {names(columns[:3])}. Read "
        "them with read_reports (bayesrt nowcast, or bayesrt fit or batch with --as-of). If each "
        "is a region, give --layout wide."
    )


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
    which = np.tile(np.arange(len(wide)), len(table))
    counts = Column(
        f"{kind} (counts)".strip(),  # the brackets keep it apart from the file's own headers
        codes[stacked],
        list(distinct),
        len(table.columns),
        made="the columns of counts",
        origins=Column("", which, [column.name for column in wide]),
    )
    rows, gone = np.arange(len(table)).repeat(len(wide)), {*headers, *(c.place for c in unused)}
    rest = [column.take(rows) for column in table.columns if column.place not in gone]
    second = Column("", which, [headers[c.place] for c in wide], made="the headers")
    return replace(table, columns=[*rest, counts], lines=table.lines[rows]), second
