"""Step 3, header: name the columns, and leave out titles, a row of units and empty rows."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.table import Column, Table, too_many_cells
from bayesrt.data.reading.values import Cells
from bayesrt.data.reading.written_dates import date_headers, is_written_date
from bayesrt.data.reading.written_numbers import is_absent, is_missing, is_number, is_undated
from bayesrt.errors import InputError

# A date's format, a tag of the Humanitarian Exchange Language, or a word in brackets.
_UNIT = re.compile(r"[ymdjtaw]{1,4}(?:[-/.][ymdjtaw]{1,4}){1,2}|yyyymmdd|#[a-z].*|[(\[].*[)\]]|%|1")
_UNIT_WORDS = vocabulary.COUNT_WORDS | frozenset(
    re.split(
        " ",
        "date day days unit units persons person people individuals patients deaths text string "
        "integer int numeric name code iso 8601 100 000 100000 100k personen personas personnes",
    )
)


def with_header(cells: Cells) -> Table:
    """The table in a grid of cells."""
    size = len(cells.columns[0].codes) if cells.columns else 0
    table = Table(
        cells.columns, 1 + np.arange(size), cells.form, cells.delimiter, cells.notes, cells.sheet
    )
    if cells.top is not None:
        table = _headed(table, cells.top)
    columns = [replace(column, place=place) for place, column in enumerate(table.columns)]
    return _without_empty(replace(table, columns=columns))


def _headed(grid: Table, top: list[list[Any]]) -> Table:
    first, has_header = _find_header(top)
    start, units = first + has_header, [""] * len(top[first])
    headers = top[first] if has_header else [f"column {n + 1}" for n in range(len(units))]
    if not has_header:
        grid = grid.noting("The file has no header row.")
    elif start + 1 < len(top) and _are_units(top[start], headers):
        units = [str(cell) for cell in top[start]] + units
        start += 1
        grid = grid.noting(
            f"Skipped the units in row {start}: {checks.quoted(filter(None, units), 4)}."
        )
    body = [column.take(slice(start, None)) for column in grid.columns]
    lines = grid.lines[start:]
    overfull = np.zeros(len(lines), bool)
    for column in body[len(headers) :]:
        overfull |= column.each(lambda cell: cell != "")
    if overfull.sum() > len(lines) / 10:
        raise InputError(too_many_cells(lines[overfull.argmax()]))
    columns = [
        replace(column, name=str(name), unit=unit)
        for column, name, unit in zip(body, headers, units, strict=False)
    ]
    return replace(grid, columns=columns, lines=lines, overfull=tuple(lines[overfull].tolist()))


def _are_units(row: list[Any], headers: list[Any]) -> bool:
    """Whether a row describes the columns. Under a column with no name, it is more header."""
    pairs = zip(row, headers, strict=False)
    given = [(str(cell), name) for cell, name in pairs if not is_missing(cell)]
    if not given or any(name == "" for _, name in given) or all(is_number(c) for c, _ in given):
        return False
    texts = [text for text, _ in given]
    if any(
        is_written_date(t) or (is_number(t) and t != "1") or vocabulary.is_total(t) for t in texts
    ):
        return False
    marked = [bool(_UNIT.fullmatch(text.casefold())) and text != "1" for text in texts]
    worded = [text == "1" or vocabulary.words(text) <= _UNIT_WORDS for text in texts]
    return marked[0] or all(one or other for one, other in zip(marked, worded, strict=True))


def _find_header(rows: list[list[Any]]) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header. Rows above it are titles."""
    filled = [[cell for cell in row if cell != ""] for row in rows]
    widths = [len(row) for row in filled if row]
    if not widths:
        raise InputError("The file is empty.")
    usual = np.median(widths[len(widths) // 2 :])
    wide_enough = [i for i, row in enumerate(filled) if len(row) >= max(usual / 2, min(2, usual))]

    def holds_values(index: int) -> bool:
        cells = filled[index]
        absent = index > wide_enough[0] and len(cells) > 1 and all(map(is_absent, cells[1:]))
        return absent or any(is_number(cell) or is_written_date(cell) for cell in cells)

    header = None
    for index in wide_enough:
        days = date_headers(rows[index])
        if (
            days
            and header is None
            and (is_written_date(rows[index][days[0]]) or len(days) > usual / 2)
        ):
            return index, True
        named = header == index - 1 and any(map(_names_dates, filled[index - 1]))
        if named and _are_units(rows[index], rows[index - 1]):
            break
        if not holds_values(index):
            if header is not None and _is_undated_row(rows[index], rows[header], usual):
                break
            header = index
            dated = any(vocabulary.says_only(str(cell), vocabulary.DATE) for cell in filled[index])
            if dated or _heads_text(filled[index]):
                break
        elif len(days) >= max(7, usual / 2):
            return index, True
        elif _names_dates(filled[index][0]) and not any(map(is_written_date, filled[index])):
            return index, True  # a date column, then regions whose names are numbers
        elif all(map(holds_values, [i for i in wide_enough if i > index][:3])):
            return (index, False) if header is None else (header, True)
    return (wide_enough[0], not holds_values(wide_enough[0])) if header is None else (header, True)


def _is_undated_row(row: list[Any], above: list[Any], width: float) -> bool:
    """Whether a row of text is data: a whole header above names dates, and the row gives none.

    A title, or the upper row of a header of two, leaves columns unnamed or repeats a name.
    """
    if len(set(above) - {""}) < width:
        return False
    dates = vocabulary.DATE | vocabulary.ONSET
    pairs = zip_longest(above, row, fillvalue="")
    return any(vocabulary.words(str(name)) & dates and is_undated(cell) for name, cell in pairs)


def _heads_text(cells: list[Any]) -> bool:
    """Whether a row heads locations or infectors. Their rows of text would pass for titles."""
    headers = list(map(str, cells))
    names = list(map(vocabulary.words, headers))
    others = {"location", "name"}, {"name"}, {"population"}
    locations = {"location"} in names and any(other in names for other in others)
    pairs = {"infector", "infectee"} <= set(map(vocabulary.end_of_pair, headers))
    return locations or pairs or any(map(vocabulary.is_infector, headers))


def _names_dates(cell: Any) -> bool:
    return bool(vocabulary.words(str(cell)) & vocabulary.DATE)


def _without_empty(table: Table) -> Table:
    """Without empty rows, and without empty columns that have no name."""
    columns: list[Column] = [c for c in table.columns if c.name or any(v != "" for v in c.cells)]
    filled = np.zeros(len(table), bool)
    for column in columns:
        if not filled.all():
            filled |= column.each(lambda cell: cell != "")
    if not filled.any():
        raise InputError("The input has no rows of data.")
    if len(columns) == 1:  # an empty row may be a missing day
        filled[: np.flatnonzero(filled)[-1]] = True
    return replace(table, columns=columns).take(filled)
