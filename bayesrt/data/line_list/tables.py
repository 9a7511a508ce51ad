"""The tables of cases and of pairs, whose first rows may hold nothing but names."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.cells import read_cells
from bayesrt.data.reading.content import is_file, read_content
from bayesrt.data.reading.header import with_header
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import likeliest_table
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Table
from bayesrt.data.reading.values import Cells
from bayesrt.errors import InputError

IsHeader = Callable[[list[str]], bool]


def heads_cases(texts: list[str]) -> bool:
    """Whether a row names ids and dates."""
    ids = any(v.id_rank(text) is not None or v.is_infector(text) for text in texts)
    return ids and any(v.words(text) & (v.DATE | v.ONSET) for text in texts)


def heads_pairs(texts: list[str]) -> bool:
    """Whether a row names infectors and infectees."""
    return len({end[0] for text in texts if (end := v.end_of_pair(text))}) == 2


def headed_table(source: Any, options: ReadOptions, is_header: IsHeader = heads_cases) -> Table:
    """`read_table`, which prefers the sheets and the row that have such a header."""
    if not is_file(source):
        return read_table(source, options)
    content = read_content(source, options.encoding, options.sheet)
    grids = read_cells(content, options.sheet)
    if tables := [table for cells in grids if (table := _under_header(cells, is_header))]:
        return likeliest_table(tables)
    table = read_table(io.BytesIO(content.data), replace(options, encoding="utf-8"))
    return replace(table, notes=content.notes + table.notes)


def _under_header(cells: Cells, is_header: IsHeader) -> Table | None:
    """A row without a number or a date would otherwise make the header above it a title."""
    top = cells.top or []
    rows = (row for row, texts in enumerate(top) if is_header(list(map(str, texts))))
    if (row := next(rows, None)) is None:
        return None
    for tried in (cells, replace(cells, top=top[: row + 1])):
        with suppress(InputError):
            table = with_header(tried)
            if is_header([column.name for column in table.columns]):
                return table
    return None
