"""Tables that go beside the cases: the dates of measures, daily numbers, and locations."""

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
from bayesrt.data.reading.numbers.codes import find_codes_of_amounts
from bayesrt.data.reading.numbers.convention import parse_amounts
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_numbers import (
    are_numbers,
    is_absent,
    is_missing,
)
from bayesrt.data.side_layout import (
    date_column,
    dated_rows,
    headed,
    holds_dates,
    measure_column,
    region_column,
    side_table,
    without_summaries,
)
from bayesrt.errors import InputError
from bayesrt.files import from_text

_SWITCH = dict.fromkeys(["true", "yes", "on"], 1.0) | dict.fromkeys(["false", "no", "off"], 0.0)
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
        table = without_summaries(side_table(source, notes), "the table of dates", notes)
        region = region_column(table)
        others = [column for column in table.columns if column is not region]
        measure = measure_column(others)
        parts: list[tuple[Any, np.ndarray, bool]]
        for column in filter(None, (region, measure)):
            if (blank := column.each(lambda cell: cell == "")).any():
                raise InputError(f"Line {table.lines[blank.argmax()]} has no {column.name}.")
        if measure:
            day, dated = days_in(table, date_column([c for c in others if c is not measure]))
            parts = [(_texts(measure), day, dated)]
        else:
            columns = [c for c in others if holds_dates(c)]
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
        table, date = dated_rows(side_table(source, notes), what, notes)
        region = region_column(table)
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
        values = pd.DataFrame({c.name: _amounts(table, c, what, notes) for c in columns}, index)
        if flags := headed(table.columns, "provisional"):
            values["provisional"] = flags.each(lambda cell: str(cell).casefold() in ("true", "1"))
    return values


def read_covariates(
    source: Any, notes: list[str], wanted: Iterable[str] | None = None
) -> tuple[pd.DataFrame, bool]:
    """Columns of numbers or of yes and no, by ``region`` and ``day``; and whether those are dates.

    Without a column of regions, the region is empty. A column that is not ``wanted`` is not read,
    and has only its name.
    """
    asked = None if wanted is None else set(map(checks.folded_name, wanted))
    with _about("the covariates"):
        table, date = dated_rows(side_table(source, notes), "the covariates", notes)
        places = [c for c in table.columns if vocabulary.is_region(c.name) and c.sample]
        keys = [region_column(table), date] if places else [date]
        days, dated = _every_day(table, date)
        regions = _texts(keys[0]) if places else np.full(len(days), "")
        index = pd.MultiIndex.from_arrays([regions, days.astype(int)], names=["region", "day"])
        _require_distinct(table, index)
        values, unused = {}, []
        for column in (c for c in table.columns if c not in keys and c.sample):
            words = [str(cell).casefold() for cell in column.cells]
            if asked is not None and checks.folded_name(column.name) not in asked:
                values[column.name] = np.full(len(days), np.nan)
            elif column.name in values:
                # This refuses a header that two columns share.
                table.column(column.name)
            elif all(word in _SWITCH or is_missing(word) for word in words):
                values[column.name] = np.array([_SWITCH.get(w, np.nan) for w in words])[
                    column.codes
                ]
            elif column.name and _has_numbers(column) and not vocabulary.is_region(column.name):
                values[column.name] = _amounts(table, column, "the covariates", notes)
            elif asked is not None:
                raise InputError(f"{column.title} holds no numbers, so it can have no effect.")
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
        table = side_table(source, [])
        sizes = numbers_in(table, table.column("population"), []).tolist()
        rows = _rows_by_label(table, [c for c in table.columns if vocabulary.is_region(c.name)])
    return {name: sizes[row] for name, row in rows.items() if not np.isnan(sizes[row])}


def read_places(source: Any) -> tuple[pd.DataFrame, dict[str, int]]:
    """The ``code``, ``name`` and ``population`` of each location, and the row of each label."""
    with _about("the locations"):
        table = side_table(source, [])
        code = headed(table.columns, "location") or region_column(table)
        titled = [c for c in table.columns if vocabulary.words(c.name) & vocabulary.NAME]
        name = next((c for c in titled if vocabulary.is_region(c.name)), headed(titled, "name"))
        size = headed(table.columns, "population")
        places = pd.DataFrame(
            {
                "code": _texts(code),
                "name": _texts(name) if name else "",
                "population": numbers_in(table, size, []) if size else np.nan,
            }
        )
        others = [c for c in table.columns if vocabulary.is_region(c.name)]
        others += filter(None, [name, headed(table.columns, "abbreviation")])
        return places, _rows_by_label(table, others, code)


def _rows_by_label(
    table: Table, others: list[Column], main: Column | None = None
) -> dict[str, int]:
    """Of the column of regions, and of those other columns that tell all the rows apart."""
    main, rows = main or region_column(table), dict[str, int]()
    for column in [main, *others]:
        labels = pd.Index(_texts(column))
        if labels[labels != ""].is_unique:
            rows = {label: row for row, label in enumerate(labels) if label} | rows
        elif column is main:
            line = table.lines[(labels.duplicated() & (labels != "")).argmax()]
            raise InputError(f"Line {line} repeats a region. Keep one row for each.")
    return rows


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


def days_in(
    table: Table, column: Column, options: ReadOptions | None = None
) -> tuple[np.ndarray, bool]:
    """Day numbers, infinite where there is none, and whether they stand for calendar dates."""

    def place(cell: int) -> str:
        return f"line {table.lines[(column.codes == cell).argmax()]}"

    try:
        dates = parse_dates(replace(column, name="date"), options or ReadOptions(), place)
    except InputError as error:
        # Keep only the cause: the rest of the message names a flag that applies only to the file of
        # cases.
        cause = str(error).split(". ")[0]
        raise InputError(f"{cause}. Write the dates as year-month-day.") from None
    never = np.array([is_absent(cell) for cell in column.cells])
    if len(bad := np.flatnonzero(np.isnan(dates.numbers) & ~never)):
        first = int(bad[0])
        raise InputError(f"{str(column.cells[first])[:60]!r} on {place(first)} is not a date.")
    return np.where(never, np.inf, dates.numbers)[column.codes], dates.dated


def numbers_in(table: Table, column: Column, notes: list[str]) -> np.ndarray:
    """Each row's number, and NaN where there is none."""
    values = parse_amounts(column.cells, None, table.delimiter, notes)[column.codes]
    if np.isinf(values).any():
        row = np.isinf(values).argmax()
        raise InputError(
            f"{str(column.at(row))[:60]!r} on line {table.lines[row]} is not a number. Correct it "
            f"in {column.title}, or leave the cell empty if the value is unknown."
        )
    return values


def _amounts(table: Table, column: Column, what: str, notes: list[str]) -> np.ndarray:
    """Its numbers, with NaN for a code such as -999."""
    said: list[str] = []
    values = numbers_in(table, column, said)
    if codes := find_codes_of_amounts(values):
        coded = np.isin(values, codes)
        values = np.where(coded, np.nan, values)
        said.append(
            f"the value {checks.listed(f'{code:.10g}' for code in codes)} "
            f"({checks.counted(coded.sum(), 'cell')}) was taken as a code for an unknown value, "
            "and not as a number."
        )
    notes += [f"In {column.title} of {what}, {note}" for note in said]
    return values
