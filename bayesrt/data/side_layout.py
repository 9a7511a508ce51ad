"""Which rows of a table beside the cases hold data, and which columns say where and when."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.time import Timing, data_rows
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, names, too_many_cells
from bayesrt.data.reading.written_dates import are_written_dates, is_written_date
from bayesrt.data.reading.written_numbers import (
    is_absent,
    is_missing,
    is_number,
    is_undated,
)
from bayesrt.errors import InputError

_MEASURE = ["measure", "intervention", "type", "policy", "npi", "event"]
_UNNAMED = (
    vocabulary.NAME | vocabulary.CODE | vocabulary.REGION | {"text", "string", "unit", "units"}
)
_FINER_PLACES = ("sub_region", "metro_area")


def side_table(source: Any, notes: list[str]) -> Table:
    """Its named columns, without a row of units."""
    table = read_table(source, ReadOptions())
    if table.overfull:
        raise InputError(too_many_cells(table.overfull[0]))
    notes += table.notes
    return _without_units(table, notes)


def dated_rows(table: Table, what: str, notes: list[str]) -> tuple[Table, Column]:
    """The rows of whole regions that have a date, and the column of those dates."""
    table = _whole_regions(table, what, notes)
    place = date_column([c for c in table.columns if not vocabulary.is_region(c.name)]).place

    def date_in(some: Table) -> Column:
        return next(column for column in some.columns if column.place == place)

    data = data_rows(table, Timing(date_in(table), [], []))
    notes += [f"In {what}: {note}" for note in data.notes[len(table.notes) :]]
    if (undated := date_in(data).each(is_undated)).any() and not undated.all():
        lines = checks.listed(data.lines[undated])
        notes.append(f"In {what}: Left out row {lines}, with no date.")
        data = data.take(~undated)
    return data, date_in(data)


def _without_units(table: Table, notes: list[str]) -> Table:
    """Without a first row that names no region, and has words above numbers or dates."""

    def is_value(cell: Any) -> bool:
        return is_number(cell) or is_written_date(cell)

    first = {column: column.at(0) for column in table.columns}
    places = [str(cell) for column, cell in first.items() if vocabulary.is_region(column.name)]
    if any(map(is_value, first.values())) or any(vocabulary.words(p) - _UNNAMED for p in places):
        return table
    if not any(any(map(is_value, c.sample)) and not is_absent(first[c]) for c in table.columns):
        return table
    units = checks.quoted(filter(None, first.values()), 4)
    notes.append(f"Skipped the units in row {table.lines[0]}: {units}.")
    return table.take(np.arange(len(table)) > 0)


def without_summaries(table: Table, what: str, notes: list[str]) -> Table:
    """Without totals and footnotes, where a row with no date is a measure that never began."""
    region = region_column(table)
    others = [column for column in table.columns if column is not region]
    dated = np.zeros(len(table), bool)
    for column in others:
        dated |= column.each(is_written_date)
    skipped = region.each(vocabulary.is_total) & ~dated
    if measure_column(others):
        filled = sum(column.each(lambda cell: cell != "", int) for column in table.columns)
        skipped |= np.logical_and.accumulate((skipped | (filled == 1))[::-1])[::-1]
    if not skipped.any() or skipped.all():
        return table
    notes.append(
        f"In {what}: Skipped totals or notes in row {checks.listed(table.lines[skipped])}."
    )
    return table.take(~skipped)


def _whole_regions(table: Table, what: str, notes: list[str]) -> Table:
    for column in [c for c in table.columns if c.name.startswith(_FINER_PLACES)]:
        whole = table.column(column.name).each(is_missing)
        if not whole.all():
            notes.append(f"In {what}, the rows that name a {column.name} were left out.")
            table = table.take(whole)
    return table


def headed(columns: list[Column], header: str) -> Column | None:
    """The first column with this header, but for case and punctuation."""
    return next((c for c in columns if vocabulary.words(c.name) == vocabulary.words(header)), None)


def region_column(table: Table) -> Column:
    """Names are preferred to codes."""
    found = [c for c in table.columns if vocabulary.is_region(c.name) and c.sample]
    if not found:
        raise InputError(
            f"None of {names(table.columns)} holds names of regions. Head them region."
        )
    codes = {"code", "id", "iso"}
    return headed(found, "region") or min(
        found, key=lambda c: bool(vocabulary.words(c.name) & codes)
    )


def holds_dates(column: Column) -> bool:
    """Whether its cells are written as dates, or say that there is none."""
    return are_written_dates([cell for cell in column.sample if not is_absent(cell)])


def date_column(columns: list[Column]) -> Column:
    """The one called date, or else the only one that holds dates."""
    written = [column for column in columns if holds_dates(column)]
    titled = [c for c in written or columns if vocabulary.words(c.name) & vocabulary.DATE]
    found = titled or written
    if plain := headed(columns, "date"):
        return plain
    if len(found) != 1:
        raise InputError(f"Which of {names(found or columns)} holds the dates? Call it date.")
    return found[0]


def measure_column(columns: list[Column]) -> Column | None:
    """The one that names each row's measure."""
    return next(filter(None, (headed(columns, name) for name in _MEASURE)), None)
