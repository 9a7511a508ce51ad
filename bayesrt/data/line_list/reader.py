"""`read_line_list`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list import counts, links, rows
from bayesrt.data.line_list.columns import TIME, find_columns
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import rows_where
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_dates import is_written_date
from bayesrt.data.reading.written_numbers import is_undated
from bayesrt.errors import InputError, warn_about_data


def read_line_list(
    source: Any,
    *,
    pairs: Any = None,
    region: str | None = None,
    date_column: str | None = None,
    id_column: str | None = None,
    infector_column: str | None = None,
    report_column: str | None = None,
    death_column: str | None = None,
    imported_column: str | None = None,
    cases_column: str | None = None,
    region_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    monthfirst: bool | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read one outbreak's cases, with who infected whom where that is known.

    Parameters
    ----------
    source : path, open file, DataFrame, Series or array
        A table with a row for each case, in any format that `read_cases` takes; a list of dates;
        or daily counts, in which an absent day had no cases.
    pairs : path, open file or DataFrame, optional
        A second table with the ids ``infector`` and ``infectee``.
    region : str, optional
        The region or outbreak to read, where the source has several.
    date_column, report_column, death_column : str, optional
        Headers of the dates of onset, report and death, where they are not detected.
    id_column, infector_column, imported_column : str, optional
        Headers of each case's id, its infector's id, and whether it was infected elsewhere.
    cases_column : str, optional
        The header of daily counts.
    region_column : str, optional
        The header that names the region. With ``""``, all the rows are one outbreak.
    where : mapping of header to a value or a list of values, optional
        Keep only the rows that match.
    dayfirst, monthfirst, timezone, encoding, sheet : optional
        As in `read_cases`.

    Returns
    -------
    DataFrame
        A row for each case: ``region``, ``id``, ``date``, ``infector`` (an id) and ``imported``,
        and ``report_date``, ``death_date`` and ``died`` where the source has them. Unknown dates
        and infectors are missing values. ``attrs["description"]`` says how the source was read.

    Warns
    -----
    DataWarning
        With every change and assumption.
    """
    shared = {name: value for name, value in locals().items() if hasattr(ReadOptions, name)}
    if region_column == "":
        shared["region_column"] = []
    options = ReadOptions(**shared)
    named = {"id": id_column, "infector": infector_column, "death": death_column}
    frame = read_quietly(source, options, named, pairs)
    warn_about_data(json.loads(frame.attrs["notes"]))
    return frame


def read_quietly(
    source: Any, options: ReadOptions, named: Mapping[str, str | None], pairs: Any = None
) -> pd.DataFrame:
    """`read_line_list` without its warning. The notes are repeated whenever its table is read."""
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    carried = "notes" if earlier.get("kind") == "line list" else "doubts"
    notes: list[str] = json.loads(earlier.get(carried, "[]"))
    table = rows_where(read_table(_dates_as_table(source), options), options)
    table = replace(table, columns=[_unknown_as_local(c, options) for c in table.columns])
    columns = find_columns(table, options, named, pairs is not None)
    if counts.holds_counts(table, columns, options, notes):
        given = {f"{role}_column": header for role, header in named.items()}
        checks.unused("with counts", pairs=pairs, report_column=options.report_column, **given)
        daily = counts.read_counts(source, table, options, notes)
        if columns.report:
            notes.append(f"In a table of counts, {columns.report.title} is not used.")
        region, dated = _only(list(daily["region"].unique())), calendar.is_dated(daily["date"])
        frame = _frame(counts.as_cases(daily), region, dated)
        how, last = daily.attrs["description"], calendar.to_numbers(daily["date"]).max()
    else:
        table = rows.without_footnotes(table, columns)
        frame, how, last = _from_rows(table, options, named, pairs, notes)
    # Days after the last case have no rows, so they are carried over unless rows were removed.
    extent = f"{len(frame)}, {frame['date'].max()}"
    if earlier.get("extent") == extent:
        last = max(last, earlier["last_day"])
    frame.attrs = {"kind": "line list", "description": how, "last_day": int(last), "extent": extent}
    frame.attrs["notes"] = json.dumps(list(dict.fromkeys(notes)))
    return frame


def _from_rows(
    table: Table,
    options: ReadOptions,
    named: Mapping[str, str | None],
    pairs: Any,
    notes: list[str],
) -> tuple[pd.DataFrame, str, int]:
    """The cases of a table with a row for each, how it was read, and its last day."""
    columns = find_columns(table, options, named, pairs is not None)
    infectors = columns.infector.cells if columns.infector else []
    if (pairs is not None or any(map(links.id_text, infectors))) and not columns.id:
        raise InputError(
            f"Infectors are given, but none of {names(table.columns)} holds the cases' ids. "
            "Name it with --id-column. A table of pairs goes beside the cases, as --pairs."
        )
    pairs = [] if pairs is None else links.read_pairs(pairs, options.encoding, notes)
    roles = rows.shared_roles(table, columns, pairs, options)
    region = _only([roles.labels[place] for place in roles.wanted])
    notes += roles.notes
    cases, dated, last = rows.read_rows(table, columns, roles, options, notes)
    counts.check_size(len(cases))
    frame = _frame(links.with_infectors(cases, pairs, notes), region, dated)
    sources = columns._asdict() | {"imported": roles.origin}
    parts = [roles.how, *(f"{role} from {c.title}" for role, c in sources.items() if c)]
    how = f"Read as {table.form}: {'; '.join(parts)}. {checks.counted(len(frame), 'case')}."
    return frame, how, last


def _dates_as_table(source: Any) -> Any:
    """A list of dates is a line list, where a list of numbers is daily counts."""
    values = source.squeeze(axis="columns") if isinstance(source, pd.DataFrame) else source
    listed = isinstance(values, list | tuple | np.ndarray | pd.Series | pd.Index)
    if not listed or getattr(values, "ndim", 1) != 1:
        return source
    values = pd.Series(values)
    dates = calendar.is_dated(values) or any(map(is_written_date, values.dropna().iloc[:20]))
    if not (dates or vocabulary.says_only(str(values.name), TIME)):
        return source
    frame = source if isinstance(source, pd.DataFrame) else values.to_frame("date")
    # Without a second column, the last cases would pass for empty rows if they had no date.
    return frame.assign(row=np.arange(len(frame)))


def _unknown_as_local(column: Column, options: ReadOptions) -> Column:
    """In a column of imported cases, "unknown" is read as an empty cell is."""
    if not (vocabulary.is_imported(column.name) or column.name == options.imported_column):
        return column
    return replace(column, cells=["" if is_undated(cell) else cell for cell in column.cells])


def _only(regions: list[str]) -> str:
    if len(regions) > 1:
        raise InputError(
            f"The data hold {len(regions):,} regions: {checks.quoted(regions, 6)}. Choose one with "
            "region (--region), or give --region-column '' if a line list is all one outbreak."
        )
    return regions[0]


def _frame(cases: pd.DataFrame, region: str, dated: bool) -> pd.DataFrame:
    frame = cases.reset_index(drop=True).assign(region=region)
    dates = [name for name in rows.DATES if name in frame]
    for name in dates:
        known = frame[name].dropna()
        days = pd.Series(calendar.from_numbers(known.to_numpy(), dated), known.index)
        frame[name] = (days if dated else days.astype("Int64")).reindex(frame.index)
    frame = frame.astype({"id": str, "infector": "string"})
    optional = frame.columns.intersection([*dates[1:], "died"])
    return frame[["region", "id", "date", "infector", "imported", *optional]]
