"""Step 4, roles: what each column is for, and which region each row belongs to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.layouts import days_across, with_date_column
from bayesrt.data.reading.roles.second_date import find_second, refuse_reports_across
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.values import Roles
from bayesrt.data.reading.written_dates import date_headers


def rows_where(table: Table, options: ReadOptions) -> Table:
    """The rows that satisfy ``where``."""
    for name, values in (options.where or {}).items():
        column = table.column(name)
        known = list(map(str, column.cells))
        found = {
            checks.find_name(f"{column.name} equal to", str(value), known).casefold()
            for value in as_list("" if values is None else values)
        }
        table = table.take(np.array([text.casefold() in found for text in known])[column.codes])
    return table


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    """The roles in the rows that satisfy ``where``."""
    table = rows_where(table, options)
    if options.two_dates:
        paired = find_second(table, options)
        roles = with_date_column(paired.table, paired.options, paired.second)
        how = roles.how.replace(f"counts from {names(roles.counts)}", paired.how, 1)
        return replace(roles, delays=paired.delays, how=how if paired.how else roles.how)
    days = _day_columns(table)
    if days and not options.date_column and options.layout in (None, "wide"):
        return days_across(table, days, options)
    if not (options.cases_column or options.layout):
        refuse_reports_across(table)
    return with_date_column(table, options)


def _day_columns(table: Table) -> list[Column]:
    """The columns from the first that a date heads, unless a column holds the dates."""
    days = date_headers([column.name for column in table.columns])
    if not days or any(Evidence(column).dates for column in table.columns[:3]):
        return []
    return [
        column
        for place, column in enumerate(table.columns)
        if (days[0] <= place <= days[-1] or (place > days[0] and column.name[:1].isdigit()))
        and not vocabulary.is_total(column.name)
    ]


def likeliest_table(tables: list[Table]) -> Table:
    """Of a workbook's sheets, the longest of those that look most like dated cases."""

    def promise(table: Table) -> tuple[bool, bool, bool, int]:
        found = [Evidence(column) for column in table.columns]
        dated = bool(_day_columns(table)) or any(
            item.dates or (item.numeric and item.words & (vocabulary.DATE | vocabulary.WEEK))
            for item in found
        )
        title = vocabulary.words(table.sheet)
        about = title & (vocabulary.MEASURE | _ABOUT) and not title & vocabulary.CASES
        return dated, not about, any(item.numeric for item in found), len(table)

    if len(tables) == 1:
        return tables[0]
    best = max(tables, key=promise)
    others = checks.quoted((table.sheet for table in tables if table is not best), 6)
    return best.noting(f"The sheet {best.sheet!r} was read; --sheet chooses another: {others}.")


_ABOUT = frozenset(["notes", "readme", "about", "changelog", "metadata", "contents", "revisions"])
