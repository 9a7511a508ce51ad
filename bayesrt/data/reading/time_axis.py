"""The date of each row of a table, and which rows have none."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import limits, vocabulary
from bayesrt.data.reading.dates import (
    Dates,
    are_written_dates,
    day_number,
    parse_dates,
    shape_of,
    weeks_to_dates,
)
from bayesrt.data.reading.numbers import are_numbers, is_missing, is_number
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column, Table, combined, names
from bayesrt.errors import InputError


@dataclass(frozen=True)
class TimeAxis:
    """``dates`` has a number for each row. ``places`` are the columns that gave them."""

    dates: Dates
    places: list[int]

    def take(self, kept: np.ndarray) -> TimeAxis:
        """Only the rows where ``kept`` is true."""
        return replace(self, dates=replace(self.dates, numbers=self.dates.numbers[kept]))


def find_time_axis(table: Table, options: ReadOptions) -> TimeAxis:
    """From the column that the user named, or the only one that can be meant."""
    columns = table.columns
    written = [column for column in columns if are_written_dates(column.sample())]
    chosen = [table.column(options.date_column)] if options.date_column else written
    if (not chosen or chosen[0] not in written) and (split := _split_dates(table, options, chosen)):
        return split
    if not chosen:
        chosen = [
            c
            for c in columns
            if vocabulary.words(c.name) & vocabulary.DATE and vocabulary.cases_rank(c.name) is None
        ]
    if not chosen and len(columns) == 1 and are_numbers(columns[0].sample()):
        return TimeAxis(Dates(1.0 + np.arange(len(table)), "one row a day", False), [])
    if not chosen and columns[0].name in ("", "column 1"):
        chosen = columns[:1]
    if not chosen:
        raise InputError(f"No column holds dates. Name one of {names(columns)} with --date-column.")
    plain = [column for column in chosen if vocabulary.words(column.name) == {"date"}]
    found = [_parsed(table, column, options) for column in (plain if len(plain) == 1 else chosen)]
    if any(not np.array_equal(found[0].numbers, other.numbers, equal_nan=True) for other in found):
        raise InputError(
            f"Several columns hold dates: {names(chosen)}. Choose one with --date-column."
        )
    first = (plain or chosen)[0]
    return TimeAxis(found[0], [columns.index(c) for c in (first, *chosen, *written)])


def _parsed(table: Table, column: Column, options: ReadOptions) -> Dates:
    def place(cell: int) -> str:
        return f"row {table.lines[(column.codes == cell).argmax()]}"

    dates = parse_dates(column.cells, column.name, options, place)
    return replace(
        dates, numbers=dates.numbers[column.codes], how=f"{dates.how} from {column.name!r}"
    )


def _split_dates(table: Table, options: ReadOptions, chosen: list[Column]) -> TimeAxis | None:
    """A year and a week, or a year, a month and a day, in columns of their own."""

    def having(wanted: frozenset[str] | set[str]) -> list[Column]:
        return [c for c in table.columns if vocabulary.words(c.name) & wanted][:1]

    year = having(vocabulary.YEAR)
    by_day, by_week = year + having({"month"}) + having({"day"}), year + having(vocabulary.WEEK)
    parts = by_day if len(by_day) == 3 else by_week
    if len(set(parts)) < 2 or not set(chosen) <= set(parts):
        return None
    codes = combined([column.codes for column in parts])
    firsts = np.unique(codes, return_index=True)[1]
    values = {}
    for index, row in enumerate(firsts):
        shapes = [shape_of(column.at(row)) for column in parts]
        numbers = tuple(shape[1][0] for shape in shapes if shape and shape[0] == "number")
        if len(numbers) == len(parts):
            values[index] = numbers
    if parts is by_day:
        days = [day_number(*values[i]) if i in values else np.nan for i in range(len(firsts))]
        dates = Dates(np.array(days), "dates")
    else:
        dates = weeks_to_dates(values, len(firsts), vocabulary.words(names(parts)), options)
    dates = replace(dates, numbers=dates.numbers[codes], how=f"{dates.how} from {names(parts)}")
    return TimeAxis(dates, [table.columns.index(column) for column in (parts[-1], *parts)])


def dated_rows(table: Table, axis: TimeAxis, line_list: bool) -> np.ndarray:
    """Which rows are data, and not totals, footnotes or headers. A bad date is an error."""
    kept = ~np.isnan(axis.dates.numbers)
    if kept.all():
        return kept
    column, last = table.columns[axis.places[0]], np.flatnonzero(kept).max(initial=-1)
    undated = ~kept & column.each(is_missing) & (line_list and last >= 0)
    if undated.any():
        table.notes.append(f"Left out {checks.counted(undated.sum(), 'case')} with no date.")
    skipped = np.flatnonzero(~kept & ~undated)
    for row in skipped:
        cell, cells = column.at(row), [other.at(row) for other in table.columns]
        label = shape_of(cell) is None and not str(cell)[:1].isdigit()
        footnote = row > last and not any(map(is_number, cells))
        header = str(cell).casefold() == column.name.casefold()
        if last < 0 or not (label and (footnote or header or any(map(vocabulary.is_total, cells)))):
            raise InputError(
                f"Row {table.lines[row]}: {str(cell)[:60]!r} in {column.name!r} is not a date that "
                "exists, with a full year. Correct or remove that row, or choose --date-column."
            )
    if len(skipped):
        table.notes.append(
            f"Skipped totals, notes or headers in row {checks.listed(table.lines[skipped])}."
        )
    return kept


def check_span(numbers: np.ndarray, lines: np.ndarray, unit: str = "Row") -> None:
    """Refuse a date far from the others, which is usually a mistyped year."""
    days, counts = np.unique(numbers, return_counts=True)
    if len(days) < 2:
        return
    span, gaps = days[-1] - days[0], np.diff(days)
    cut = int(gaps.argmax())
    early = counts[: cut + 1].sum() < counts[cut + 1 :].sum()
    stray = cut + 1 if early else len(days) - cut - 1
    isolated = stray <= 2 < len(days) - stray and gaps[cut] > max(3 * 365, span / 2)
    if isolated or span > limits.SPAN_DAYS:
        line = lines[(numbers == days[0 if early else -1]).argmax()]
        limit = (
            "" if isolated else f", and the dates may span {limits.SPAN_DAYS // 365} years at most"
        )
        raise InputError(
            f"{unit} {line}: its date lies {gaps[cut] if isolated else span:,.0f} days from the "
            f"others{limit}. Correct its year, or remove it."
        )
