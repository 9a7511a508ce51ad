"""The reader's steps, in their one order. No step imports another."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from bayesrt.data.reading.cells import cells_in_memory, read_cells
from bayesrt.data.reading.content import is_file, read_content
from bayesrt.data.reading.dates import read_dates
from bayesrt.data.reading.header import with_header
from bayesrt.data.reading.numbers import read_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import assign_roles, likeliest_table
from bayesrt.data.reading.series import sound, to_series
from bayesrt.data.reading.series.additions import to_additions
from bayesrt.data.reading.series.trust import with_doubts
from bayesrt.data.reading.table import Table
from bayesrt.errors import InputError


def read_table(source: Any, options: ReadOptions) -> Table:
    """Bytes, cells and header: the named columns of any table."""
    if isinstance(source, Table):
        return source
    if not is_file(source):
        return with_header(cells_in_memory(source))
    content = read_content(source, options.encoding, options.sheet)
    grids = read_cells(content, options.sheet)
    tables = []
    for cells in grids:
        try:
            tables.append(with_header(cells))
        except InputError:
            # In a workbook of several sheets, some may hold no table.
            if len(grids) == 1:
                raise
    if not tables:
        raise InputError("No sheet of the workbook holds a table.")
    return likeliest_table(tables)


def read_series(source: Any, options: ReadOptions, ask: bool, tolerant: bool) -> pd.DataFrame:
    """Then roles, dates, numbers and series. `reader.read` describes the arguments."""
    table = read_table(source, options)
    try:
        roles = assign_roles(table, options)
        dated = read_dates(roles, options)
        records = read_numbers(dated, options)
        _stop_at(records.faults, tolerant)
        if options.two_dates:
            frame = to_additions(sound(records), options)
        else:
            frame = to_series(records, options, ask)
        frame = with_doubts(frame, dated, options)
        _stop_at(json.loads(frame.attrs["faults"]), tolerant)
    except InputError as error:
        if not table.sheet:
            raise
        others = " ".join(note for note in table.notes if "--sheet" in note)
        raise type(error)(f"In the sheet {table.sheet!r}: {error} {others}".strip()) from None
    frame.attrs["description"] = f"Read as {table.form}: {frame.attrs['description']}"
    return frame


def _stop_at(faults: dict[str, str], tolerant: bool) -> None:
    if faults and not tolerant:
        raise InputError(next(iter(faults.values())))
