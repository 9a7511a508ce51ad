"""Which column gives each row's date, and which rows are not data at all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.table import Column, Table, combined, first_rows, names
from bayesrt.data.reading.written_dates import (
    Shape,
    clock_of,
    is_written_date,
    month_number,
    shape_of,
)
from bayesrt.data.reading.written_numbers import is_missing, is_number, value_of
from bayesrt.errors import InputError


@dataclass(frozen=True, eq=False)
class Timing:
    """The dates, the file's columns that they come from, and any rivals for the role."""

    date: Column
    sources: list[Column]
    rivals: list[Column]


def find_timing(table: Table, found: list[Evidence], options: ReadOptions) -> Timing:
    """From the column that the user named, or else from the likeliest."""
    written = [item.column for item in found if item.dates]
    chosen = [table.column(options.date_column)] if options.date_column else written
    if (not chosen or chosen[0] not in written) and (split := _split(found, chosen)):
        return split
    chosen = chosen or [
        item.column
        for item in found
        if item.words & (v.DATE | {"yearmonth", "yyyymm"}) and v.cases_rank(item.name) is None
    ]
    chosen = chosen or [item.column for item in found if item.digit_dates]
    if not chosen and len(found) == 1 and found[0].numeric:
        return Timing(Column("", np.arange(len(table)), [*range(1, len(table) + 1)]), [], [])
    if not chosen and found[0].name in ("", "column 1"):
        chosen = [found[0].column]
    if not chosen:
        raise InputError(
            f"No column holds dates. Name one of {names(table.columns)} with --date-column."
        )
    best = min(chosen, key=_doubt)
    if v.words(best.name) == {"date"} and sum(_doubt(c) == _doubt(best) for c in chosen) == 1:
        chosen = [best]
    rivals = [column for column in chosen if column is not best and not _same_days(column, best)]
    return Timing(best, [best], rivals)


def _doubt(column: Column) -> tuple[bool, ...]:
    """Smallest for the date that counts belong to: the event's, and a period's last day."""
    words, shapes = v.words(column.name), [shape_of(cell) for cell in column.sample]
    kinds = {shape.kind for shape in shapes if shape}
    return (
        words != {"date"},
        not kinds & {"ymd", "either"},
        is_later(column),
        not words & v.END,
    )


def is_later(column: Column) -> bool:
    """Whether a header dates a report or a release, and not what was reported."""
    words = v.words(column.name)
    return bool(words & (v.REPORT | v.RELEASE))


def _same_days(one: Column, other: Column) -> bool:
    def digits(shape: Shape | None) -> Any:
        if shape is None or shape.kind == "number":
            return shape
        return sorted(part % 100 for part in shape.parts)

    rows = first_rows(combined([one.codes, other.codes]))
    return all(
        digits(one.shapes[one.codes[row]]) == digits(other.shapes[other.codes[row]]) for row in rows
    )


def settled(timing: Timing, has_counts: bool) -> None:
    """Refuse rival dates, unless the headers of a table of counts say which is which."""
    own = v.words(timing.date.name)

    def yields(rival: Column) -> bool:
        words = v.words(rival.name)
        periods = words & v.START and own & v.END
        coarser = _doubt(rival)[1] > _doubt(timing.date)[1]
        return bool(periods or coarser or (is_later(rival) and not is_later(timing.date)))

    if timing.rivals and not (has_counts and all(map(yields, timing.rivals))):
        columns = sorted([timing.date, *timing.rivals], key=lambda column: column.place)
        raise InputError(
            f"Several columns hold dates: {names(columns)}. Choose one with --date-column."
        )


def _split(found: list[Evidence], chosen: list[Column]) -> Timing | None:
    """A year with a week, a month, or a month and a day, in columns of their own."""

    def having(wanted: frozenset[str]) -> list[Column]:
        fitting = [e for e in found if e.words & wanted and v.cases_rank(e.name) is None]
        return [item.column for item in fitting[:1]]

    year, month = having(v.YEAR), having(v.MONTH)
    week = having(v.WEEK) or [item.column for item in found if item.name.casefold() == "se"]
    ways = {
        "ymd": year + month + having(v.DAY),
        "numbered week": year + week,
        "month": year + month,
    }
    for kind, parts in ways.items():
        if year and len(set(parts)) == 2 + (kind == "ymd") and set(chosen) <= set(parts):
            codes = combined([column.codes for column in parts])
            cells = [_joined(kind, [c.at(row) for c in parts]) for row in first_rows(codes)]
            return Timing(Column(" ".join(c.name for c in parts), codes, cells), parts, [])
    return None


def _joined(kind: str, cells: list[Any]) -> Shape | str:
    numbers = []
    for cell in cells:
        # A spreadsheet may write the year as 2,021.
        text = v.plain(str(cell)).lstrip("wkes ")
        whole = (value for mark in ".," if (value := value_of(text, mark)) % 1 == 0)
        numbers.append(next(map(int, whole), month_number(cell)))
    if len(known := [number for number in numbers if number is not None]) == len(cells):
        return Shape(kind, tuple(known))
    return " ".join(str(cell) for cell in cells if not is_missing(cell))


def day_keys(date: Column) -> np.ndarray:
    """A number for each row, equal where the day as written is equal, and -1 without a day."""
    keys = pd.factorize(np.fromiter(date.shapes, object, len(date.shapes)))[0]
    if keys.max() + 1 < len(keys) and len({clock_of(cell) for cell in date.sample}) == 2:
        # Local midnights that are written in UTC can fall on the same UTC day when daylight saving
        # begins or ends. They are different days, so each gets its own key.
        keys = np.where(keys < 0, -1, np.arange(len(keys)))
    return keys[date.codes]


def data_rows(table: Table, timing: Timing) -> Table:
    """Without the rows of totals, footnotes and repeated headers."""
    date = timing.date
    undated = np.array([shape is None for shape in date.shapes])[date.codes]
    if not undated.any() or undated.all():
        return table
    last = np.flatnonzero(~undated)[-1]
    total, number = np.zeros((2, undated.sum()), bool)
    rows = np.flatnonzero(undated)
    for column in table.columns:
        part = column.take(rows)
        total |= part.each(v.is_total)
        number |= part.each(is_number)
        if column is not date and Evidence(column).dates:
            # A case with no date of its own may have nothing but its date of report.
            number |= part.each(is_written_date)
    own = date.take(rows)
    label = ~own.each(lambda cell: str(cell)[:1].isdigit())
    header = own.each(lambda cell: str(cell).casefold() == date.name.casefold())
    # In a line list, a case with no date may have no number either. A footnote is a few words.
    filled = sum(column.take(rows).each(lambda cell: cell != "", int) for column in table.columns)
    note = (rows > last) & ~number & (~own.each(is_missing) | (filled == 1))
    kept = np.ones(len(table), bool)
    kept[rows[label & (total | header | note)]] = False
    if kept.all():
        return table
    note_text = f"Skipped totals, notes or headers in row {checks.listed(table.lines[~kept])}."
    return table.take(kept).noting(note_text)


def without_summaries(table: Table, days: list[Column], options: ReadOptions) -> Table:
    """Where each column is a day: without a last row of totals, and without footnotes."""
    has_counts = np.zeros(len(table), bool)
    for column in days:
        has_counts |= column.each(lambda cell: cell != "")
    if not has_counts.any():
        raise InputError("The columns of days hold no counts.")
    last = np.flatnonzero(has_counts)[-1]
    cells = [column.at(last) for column in set(table.columns) - set(days)]
    totals = last > 0 and any(
        v.is_total(cell) and checks.folded_name(cell) not in options.regions for cell in cells
    )
    kept = np.arange(len(table)) <= last - totals
    if kept.all():
        return table
    note = f"Skipped totals or notes in row {checks.listed(table.lines[~kept])}."
    return table.take(kept).noting(note)
