"""`read_line_list`."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list import counts, links, rows
from bayesrt.data.line_list.columns import Columns, find_columns
from bayesrt.data.line_list.tables import headed_table
from bayesrt.data.reading import limits, vocabulary
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import rows_where
from bayesrt.data.reading.table import Table, names
from bayesrt.data.reading.values import Roles
from bayesrt.data.reading.written_dates import is_written_date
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
        and ``report_date`` and ``death_date`` where the source has them. Unknown dates and
        infectors are missing values. ``attrs["description"]`` says how the source was read.

    Warns
    -----
    DataWarning
        With every change and assumption.
    """
    options = ReadOptions(
        region=region,
        date_column=date_column,
        report_column=report_column,
        imported_column=imported_column,
        cases_column=cases_column,
        region_column=[] if region_column == "" else region_column,
        where=where,
        dayfirst=dayfirst,
        monthfirst=monthfirst,
        timezone=timezone,
        encoding=encoding,
        sheet=sheet,
    )
    named = {"id": id_column, "infector": infector_column, "death": death_column}
    frame = read_quietly(source, options, named, pairs)
    warn_about_data(json.loads(frame.attrs["notes"]))
    return frame


def read_quietly(
    source: Any, options: ReadOptions, named: Mapping[str, str | None], pairs: Any = None
) -> pd.DataFrame:
    """`read_line_list` without its warning. Doubts are repeated whenever its table is read."""
    attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
    earlier = attrs if attrs.get("kind") == "line list" else {}
    notes: list[str] = []
    doubts: list[str] = json.loads(earlier.get("doubts", "[]"))
    table = rows_where(headed_table(_dates_as_table(source), options), options)
    columns = find_columns(table, options, named, pairs is not None)
    if counts.holds_counts(table, columns, options, doubts):
        given = {f"{role}_column": header for role, header in named.items()}
        checks.unused("with counts", pairs=pairs, report_column=options.report_column, **given)
        daily = counts.read_counts(source, table, options, doubts)
        if columns.report:
            doubts.append(f"In a table of counts, {columns.report.title} is not used.")
        region, cases = _only(list(daily["region"].unique())), counts.as_cases(daily)
        dated, last = calendar.is_dated(daily["date"]), calendar.to_numbers(daily["date"]).max()
        how, claims = daily.attrs["description"], []
    else:
        table = rows.without_footnotes(table, columns)
        columns = find_columns(table, options, named, pairs is not None)
        roles = rows.shared_roles(table, columns, replace(options, where=None))
        region = _only([roles.labels[place] for place in roles.wanted])
        notes += table.notes
        doubts += [*roles.notes, *rows.passed_over(table, columns, options)]
        cases, dated, last = rows.read_rows(table, columns, roles, options, doubts)
        claims = [pair for pair in zip(cases["infector"], cases["id"], strict=True) if pair[0]]
        if not columns.id and (claims or pairs is not None):
            raise InputError(
                f"Infectors are given, but none of {names(table.columns)} holds the cases' ids. "
                "Name it with --id-column. A table of pairs goes beside the cases, as --pairs."
            )
        claims += [] if pairs is None else links.read_pairs(pairs, options.encoding, notes)
        counts.check_size(len(cases))
        cases = links.one_row_each(cases, bool(claims), doubts)
        how = _account(table, columns, roles, len(cases))
    frame = _frame(links.with_infectors(cases, claims, doubts), region, dated)
    # Days after the last case have no rows, so they are carried over unless rows were removed.
    extent = f"{len(frame)}, {frame['date'].max()}"
    frame.attrs = {
        "kind": "line list",
        "description": how,
        "notes": json.dumps(list(dict.fromkeys(notes + doubts))),
        "doubts": json.dumps(list(dict.fromkeys(doubts))),
        "last_day": int(
            max(last, earlier["last_day"]) if earlier.get("extent") == extent else last
        ),
        "extent": extent,
    }
    return frame


def _dates_as_table(source: Any) -> Any:
    """A list of dates is a line list, where a list of numbers is daily counts."""
    values = source
    if isinstance(source, pd.DataFrame) and source.shape[1] == 1:
        values = source.iloc[:, 0]
    listed = isinstance(values, list | tuple | np.ndarray | pd.Series | pd.Index)
    if not listed or getattr(values, "ndim", 1) != 1 or not len(values):
        return source
    values = pd.Series(values)
    dates = calendar.is_dated(values) or any(map(is_written_date, values.dropna().iloc[:20]))
    titled = vocabulary.says_only(str(values.name), vocabulary.DAY | {"date", "onset"})
    if not (dates or titled):
        return source
    frame = source if isinstance(source, pd.DataFrame) else values.to_frame("date")
    # Without a second column, the last cases would pass for empty rows if they had no date.
    return frame.assign(row=np.arange(len(frame))).reset_index(
        drop=not values.index.name or values.index.name in frame
    )


def _only(regions: list[str]) -> str:
    if len(regions) > 1:
        raise InputError(
            f"The data hold {len(regions):,} regions: {checks.quoted(regions, 6)}. Choose one with "
            "region (--region), or give --region-column '' if a line list is all one outbreak."
        )
    return regions[0]


def _account(table: Table, columns: Columns, roles: Roles, size: int) -> str:
    sources = {
        "ids": columns.id,
        "dates": columns.date,
        "reports": columns.report,
        "deaths": columns.death,
        "infectors": columns.infector,
        "imported cases": roles.origin,
    }
    parts = [
        roles.how,
        *(f"{what} from {column.title}" for what, column in sources.items() if column),
    ]
    return f"Read as {table.form}: {'; '.join(parts)}. {checks.counted(size, 'case')}."


def _frame(cases: pd.DataFrame, region: str, dated: bool) -> pd.DataFrame:
    frame = cases.reset_index(drop=True).assign(region=region)
    dates = [name for name in rows.DATES if name in frame]
    for name in dates:
        known = frame[name].dropna()
        days = pd.Series(calendar.from_numbers(known.to_numpy(), dated), known.index)
        frame[name] = (days if dated else days.astype("Int64")).reindex(frame.index)
    frame = frame.astype({"id": str, "infector": "string"})
    return frame[["region", "id", "date", "infector", "imported", *dates[1:]]]


def has_infectors(source: Any) -> bool:
    """Whether a table has a column of infectors. An open file is left where it was.

    A named pipe cannot be looked into, and gives False. `headed_table` reads one once and for all.
    """
    if isinstance(source, pd.DataFrame | Mapping):
        return any(vocabulary.is_infector(str(header)) for header in source)
    # Whichever reader takes the file next will say what is wrong with it.
    with suppress(OSError, ValueError):
        if isinstance(source, str) and source == "-":
            source = getattr(sys.stdin, "buffer", sys.stdin)
        if isinstance(source, str | os.PathLike):
            source = source if Path(source).expanduser().is_file() else None
        elif not isinstance(source, Table):
            source = _copy_of(source) if is_file(source) else None
        if source is not None:
            columns = headed_table(source, ReadOptions()).columns
            return any(vocabulary.is_infector(column.name) for column in columns)
    return False


def _copy_of(stream: Any) -> io.IOBase | None:
    """What is left in an open file. A pipe cannot be rewound, so gives only its first lines."""
    if getattr(stream, "seekable", bool)():
        place = stream.tell()
        try:
            content = stream.read(limits.BYTES)
        finally:
            stream.seek(place)
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    buffer = getattr(stream, "buffer", stream)
    return io.BytesIO(buffer.peek().rpartition(b"\n")[0]) if hasattr(buffer, "peek") else None
