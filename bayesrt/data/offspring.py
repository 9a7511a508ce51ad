"""How many cases had each number of offspring, from a vector, a table or a line list."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.line_list import LineList, line_list
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.numbers.convention import parse_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.errors import InputError, TooFewDataError

_OFFSPRING = {"offspring", "secondary"}
_FREQUENCY = {"cases", "count", "counts", "freq", "frequency", "n", "number", "of", "proportion"}
_MOST_OFFSPRING = 5000  # of one case, which is well above any on record


def offspring_counts(source: Any, region: str | None) -> tuple[np.ndarray, str, list[str]]:
    """The cases with no offspring, with one, and so on; their region's name; and the notes."""
    if isinstance(source, LineList):
        return _traced(source)
    table = _as_table(source)
    found = [column for column in table.columns if v.words(column.name) & _OFFSPRING]
    if not found and any(v.is_infector(column.name) for column in table.columns):
        return _traced(line_list(source if isinstance(source, pd.DataFrame) else table, region))
    if len(found := found or table.columns) != 1:
        raise InputError(
            f"Which of {names(found)} holds how many each case infected? Name one column "
            "'offspring', and any that counts such cases 'cases'. Or give a line list of infectors."
        )
    table, region = _one_region(table, region)
    offspring, notes = table.column(found[0].name), list(table.notes)
    others = [column for column in table.columns if column is not offspring]
    tallies = [c for c in others if c.name and v.words(c.name) <= _FREQUENCY]
    values = _whole(offspring, table, _MOST_OFFSPRING, notes)
    repeats = len(np.unique(values)) < len(values)
    if len(tallies) > 1 or (tallies and repeats):
        raise InputError(
            f"With {names(tallies)}, this is a table of frequencies, which needs one such column "
            "and one row for each number of offspring. Give one dataset, or only the offspring."
        )
    if others and not tallies and not repeats:
        notes.append("Each row was taken as one case. If a column counts them, name it 'cases'.")
    cases = np.bincount(values, _whole(tallies[0], table, 10**9, notes) if tallies else None)
    if not cases.any():
        raise TooFewDataError("There are no cases. Give how many each case infected.")
    return np.trim_zeros(cases, "b").astype(np.int64), region, notes


def _as_table(source: Any) -> Table:
    by_column = isinstance(source, Mapping) and any(map(np.ndim, source.values()))
    if by_column or is_file(source) or isinstance(source, pd.DataFrame):
        return read_table(source, ReadOptions())
    if isinstance(source, Mapping) or (isinstance(source, pd.Series) and _is_tally(source)):
        given = {"offspring": list(source.keys()), "cases": list(dict(source).values())}
    elif (values := np.asarray(source, object)).ndim == 1:
        given = {"offspring": values.tolist()}
    else:
        raise InputError("counts must be a vector, a table, or a mapping of offspring to cases.")
    columns = [Column.of(name, pd.Series(cells, dtype=object)) for name, cells in given.items()]
    return Table(columns, 1 + np.arange(len(given["offspring"])), "data in memory")


def _is_tally(series: pd.Series) -> bool:
    """Whether the index holds the offspring. That of ``value_counts()`` may also hold infectors."""
    index = series.index
    if v.words(str(index.name)) & _OFFSPRING:
        return True
    keyed = index.dtype.kind in "iuf" and not index.equals(pd.RangeIndex(len(index)))
    if v.words(str(series.name)) <= _FREQUENCY or (series.name is None and keyed):
        raise InputError(
            "This Series may count the cases by their offspring. If so, pass series.to_dict(). If "
            "each value is one case's offspring, pass series.to_numpy(), and include the zeros."
        )
    return False


def _one_region(table: Table, region: str | None) -> tuple[Table, str]:
    kinds = {"dataset", "outbreak", "study"}
    labels = [c for c in table.columns if v.words(c.name) & kinds or v.is_region(c.name)]
    if not labels:
        checks.unused("without a column 'region' or 'dataset'", region=region)
        return table, ""
    each = labels[0].each(str, object)
    known = list(dict.fromkeys(each))
    if region is None and len(known) > 1:
        raise InputError(
            f"{labels[0].title} holds {checks.quoted(known, 6)}. Choose one with region, or leave "
            "out that column to fit them together."
        )
    name = known[0] if region is None else checks.find_name("region", str(region), known)
    return table.take(each == name), name


def _whole(column: Column, table: Table, most: int, notes: list[str]) -> np.ndarray:
    values = parse_numbers(column.cells, None, table.delimiter, notes)[column.codes]
    if (wrong := np.clip(np.round(values), 0, most) != values).any():
        raise InputError(
            f"{column.title} must hold whole numbers from 0 to {most:,}, but row "
            f"{table.lines[wrong.argmax()]} has {checks.shown(column.at(wrong.argmax()))}. Correct "
            "it, or leave out the cases whose offspring are unknown."
        )
    return values.astype(np.int64)


def _traced(cases: LineList) -> tuple[np.ndarray, str, list[str]]:
    traced = cases.infectors >= 0
    if not traced.any():
        raise InputError("No case has an infector in the list. fit_outbreak needs only the dates.")
    untraced = checks.counted((~traced & ~cases.imported).sum(), "local case")
    note = (
        f"Only traced infections were counted, with no infector for {untraced}. Untraced cases, "
        "and recent ones that may still infect, make R too low. fit_outbreak allows for both."
    )
    offspring = np.bincount(cases.infectors[traced], minlength=len(traced))
    return np.bincount(offspring), cases.region, [*cases.notes, note]
