"""Tables that go beside the cases: the dates of measures, daily numbers, and populations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates.parsing import parse_dates
from bayesrt.data.reading.numbers.convention import parse_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, names, too_many_cells
from bayesrt.data.reading.written_dates import are_written_dates
from bayesrt.data.reading.written_numbers import are_numbers, is_absent, is_missing
from bayesrt.errors import InputError
from bayesrt.files import from_text

_MEASURE = ["measure", "intervention", "type", "policy", "npi", "event"]
_SWITCH = dict.fromkeys(["true", "yes", "on"], 1.0) | dict.fromkeys(["false", "no", "off"], 0.0)
_FINER_PLACES = ("sub_region", "metro_area")
# Johns Hopkins University's names for some countries, and those of Google and Our World in Data.
_SAME_PLACE = {
    "us": "united states",
    "korea, south": "south korea",
    "taiwan*": "taiwan",
    "czechia": "czech republic",
    "burma": "myanmar",
    "myanmar (burma)": "myanmar",
    "cabo verde": "cape verde",
    "the bahamas": "bahamas",
    "cote d'ivoire": "côte d'ivoire",
}


def read_measures(source: Any, notes: list[str]) -> pd.DataFrame:
    """``region``, ``measure`` and ``day``, a day number that is infinite for never.

    The source has a row for each region and measure, or a column of dates for each measure.
    """
    with _about("the table of dates"):
        table = _table(source, notes)
        region = _region_column(table)
        others = [column for column in table.columns if column is not region]
        measure = next(filter(None, (_named(others, name) for name in _MEASURE)), None)
        parts: list[tuple[Any, np.ndarray, bool]]
        for column in filter(None, (region, measure)):
            if (blank := column.each(lambda cell: cell == "")).any():
                raise InputError(f"Line {table.lines[blank.argmax()]} has no {column.name}.")
        if measure:
            day, dated = days_in(table, _date_column([c for c in others if c is not measure]))
            parts = [(_texts(measure), day, dated)]
        else:
            columns = [c for c in others if _holds_dates(c)]
            columns = columns or _number_columns(others)
            parts = [(column.name, *days_in(table, column)) for column in columns]
        if not parts:
            raise InputError("It needs the columns region, measure and date.")
        rows = pd.concat(
            pd.DataFrame({"region": _texts(region), "measure": name, "day": days})
            for name, days, _ in parts
        )
    rows["measure"] = rows.groupby(rows["measure"].map(checks.folded_name).to_numpy())[
        "measure"
    ].transform("first")
    spans = rows.groupby(["region", "measure"], sort=False)["day"].agg(["min", "max"])
    if len(twice := spans.index[spans["min"] < spans["max"]]):
        notes.append(
            f"Of several dates the first was used: {checks.listed(map(': '.join, twice))}."
        )
    return spans["min"].rename("day").reset_index().assign(dated=parts[0][2])


def read_daily_values(source: Any, what: str, notes: list[str], also_by: str = "") -> pd.DataFrame:
    """Every column of numbers, and any ``provisional``, indexed by ``region`` and ``date``.

    Rows may share those two only where they differ in the column ``also_by``.
    """
    with _about(what):
        table = _whole_regions(_table(source, notes), what, notes)
        region = _region_column(table)
        date = _date_column([column for column in table.columns if column is not region])
        days, dated = _every_day(table, date)
        index = pd.MultiIndex.from_arrays(
            [_texts(region), calendar.from_numbers(days, dated)], names=["region", "date"]
        )
        keys = [
            _texts(region),
            days,
            *(c.codes for c in table.columns if also_by and c.name == also_by),
        ]
        _require_distinct(table, pd.MultiIndex.from_arrays(keys))
        columns = [c for c in _number_columns(table.columns) if c not in (region, date)]
        if not columns:
            raise InputError("No column holds numbers.")
        values = pd.DataFrame({c.name: _numbers(table, c) for c in columns}, index)
        if flags := _named(table.columns, "provisional"):
            values["provisional"] = flags.each(lambda cell: str(cell).casefold() in ("true", "1"))
    return values


def read_covariates(source: Any, notes: list[str]) -> tuple[pd.DataFrame, bool]:
    """Columns of numbers or of yes and no, by ``region`` and ``day``; and whether those are dates.

    Without a column of regions, the region is empty.
    """
    with _about("the covariates"):
        table = _whole_regions(_table(source, notes), "the covariates", notes)
        places = [c for c in table.columns if vocabulary.is_region(c.name) and c.sample]
        keys = [_region_column(table)] if places else []
        keys.append(_date_column([column for column in table.columns if column not in keys]))
        days, dated = _every_day(table, keys[-1])
        regions = _texts(keys[0]) if places else np.full(len(days), "")
        index = pd.MultiIndex.from_arrays([regions, days.astype(int)], names=["region", "day"])
        _require_distinct(table, index)
        values, unused = {}, []
        for column in (c for c in table.columns if c not in keys and c.sample):
            words = [str(cell).casefold() for cell in column.cells]
            if all(word in _SWITCH or is_missing(word) for word in words):
                values[column.name] = np.array([_SWITCH.get(w, np.nan) for w in words])[
                    column.codes
                ]
            elif column.name and _has_numbers(column) and not vocabulary.is_region(column.name):
                values[column.name] = _numbers(table, column)
            else:
                unused.append(column)
        if not values:
            raise InputError("No column holds numbers. Give dates of measures as measures.")
        if unused:
            notes.append(f"In the covariates, {names(unused)} was left out: it holds no numbers.")
    return pd.DataFrame(values, index), dated


def read_populations(source: Any) -> dict[str, float]:
    """The column ``population``, under each name and code that the table has for a region."""
    with _about("the table of populations"):
        table = _table(source, [])
        column = table.column("population")
        sizes, found = _numbers(table, column), dict[str, float]()
        main = _region_column(table)
        for named in [main, *(c for c in table.columns if vocabulary.is_region(c.name))]:
            labels = pd.Index(_texts(named))
            if labels[labels != ""].is_unique:
                found = dict(zip(labels, sizes.tolist(), strict=True)) | found
            elif named is main:
                line = table.lines[(labels.duplicated() & (labels != "")).argmax()]
                raise InputError(f"Line {line} repeats a region. Keep one row for each.")
    return {name: size for name, size in found.items() if name and not np.isnan(size)}


def renamed(regions: pd.Series, known: Iterable[str], notes: list[str]) -> pd.Series:
    """The regions under the spelling that ``known`` has for them, where it has one."""
    known = set(known)
    spellings = {_place(name): name for name in sorted(known)}
    changes = {name: spellings.get(_place(name), name) for name in set(regions) - known}
    changes = {old: new for old, new in changes.items() if old != new}
    if changes:
        pairs = (f"{old} as {new}" for old, new in sorted(changes.items()))
        notes.append(f"Region names were matched: {checks.listed(pairs)}.")
    return regions.map(lambda name: changes.get(name, name))


def _place(name: str) -> str:
    folded = checks.folded_name(name.replace("_", " "))
    return _SAME_PLACE.get(folded, folded)


@contextmanager
def _about(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {what}: {error}") from None


def _table(source: Any, notes: list[str]) -> Table:
    table = read_table(source, ReadOptions())
    if table.overfull:
        raise InputError(too_many_cells(table.overfull[0]))
    notes += table.notes
    return table


def _whole_regions(table: Table, what: str, notes: list[str]) -> Table:
    for column in [c for c in table.columns if c.name.startswith(_FINER_PLACES)]:
        whole = table.column(column.name).each(is_missing)
        if not whole.all():
            notes.append(f"In {what}, the rows that name a {column.name} were left out.")
            table = table.take(whole)
    return table


def _every_day(table: Table, column: Column) -> tuple[np.ndarray, bool]:
    days, dated = days_in(table, column)
    if np.isinf(days).any():
        raise InputError(f"Line {table.lines[np.isinf(days).argmax()]} has no date.")
    return days, dated


def _require_distinct(table: Table, keys: pd.MultiIndex) -> None:
    if (repeats := keys.duplicated()).any():
        line = table.lines[repeats.argmax()]
        raise InputError(f"Line {line} repeats a region and a date. Keep one row for each.")


def _has_numbers(column: Column) -> bool:
    """Any at all: a covariate with a bad cell must be refused, and not left out."""
    cells = pd.Series(list(map(str, column.cells)))
    return are_numbers(column.sample) or bool(pd.to_numeric(cells, errors="coerce").notna().any())


def _named(columns: list[Column], header: str) -> Column | None:
    """The first column with this header, but for case and punctuation."""
    return next((c for c in columns if vocabulary.words(c.name) == vocabulary.words(header)), None)


def _number_columns(columns: list[Column]) -> list[Column]:
    """The columns of numbers that are not identifiers, ages or parts of a date."""
    other = vocabulary.PERSON | vocabulary.YEAR | vocabulary.WEEK | {"month", "day", "weekday", "t"}
    return [
        column
        for column in columns
        if column.name
        and are_numbers(column.sample)
        and not vocabulary.is_region(column.name)
        and not vocabulary.words(column.name) & other
    ]


def _texts(column: Column) -> np.ndarray:
    return column.each(lambda cell: from_text(str(cell)), object)


def _region_column(table: Table) -> Column:
    found = [c for c in table.columns if vocabulary.is_region(c.name) and c.sample]
    if not found:
        raise InputError(
            f"None of {names(table.columns)} holds names of regions. Head them region."
        )
    codes = {"code", "id", "iso"}
    return _named(found, "region") or min(
        found, key=lambda c: bool(vocabulary.words(c.name) & codes)
    )


def _holds_dates(column: Column) -> bool:
    return are_written_dates([cell for cell in column.sample if not is_absent(cell)])


def _date_column(columns: list[Column]) -> Column:
    written = [column for column in columns if _holds_dates(column)]
    headed = [c for c in written or columns if vocabulary.words(c.name) & vocabulary.DATE]
    found = headed or written
    if plain := _named(columns, "date"):
        return plain
    if len(found) != 1:
        raise InputError(f"Which of {names(found or columns)} holds the dates? Call it date.")
    return found[0]


def days_in(table: Table, column: Column) -> tuple[np.ndarray, bool]:
    """Day numbers, infinite where there is none, and whether they stand for calendar dates."""

    def place(cell: int) -> str:
        return f"line {table.lines[(column.codes == cell).argmax()]}"

    try:
        dates = parse_dates(replace(column, name="date"), ReadOptions(), place)
    except InputError as error:
        cause = str(error).split(". ")[0]  # its cure names a flag that applies to the cases alone
        raise InputError(f"{cause}. Write the dates as year-month-day.") from None
    never = np.array([is_absent(cell) for cell in column.cells])
    if len(bad := np.flatnonzero(np.isnan(dates.numbers) & ~never)):
        raise InputError(f"{column.cells[bad[0]]!r} on {place(bad[0])} is not a date.")
    return np.where(never, np.inf, dates.numbers)[column.codes], dates.dated


def _numbers(table: Table, column: Column) -> np.ndarray:
    commas = table.delimiter != "," and any("," in str(cell) for cell in column.cells)
    values = parse_numbers(column.cells, "," if commas else ".", table.delimiter, [])[column.codes]
    if np.isinf(values).any():
        row = np.isinf(values).argmax()
        raise InputError(f"{column.at(row)!r} on line {table.lines[row]} is not a number.")
    return values
