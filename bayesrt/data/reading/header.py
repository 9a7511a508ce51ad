"""Finding the header among a file's first rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates import is_written_date, shape_of
from bayesrt.data.reading.numbers import is_absent, is_number
from bayesrt.errors import InputError

SAMPLE_ROWS = 100


def date_headers(cells: Sequence[Any]) -> list[int]:
    """Which cells of a header are dates, as in a file with a column for each day."""
    shapes = [shape_of(cell) for cell in cells]
    written = [index for index, shape in enumerate(shapes) if shape and shape[0] != "number"]
    if len(written) >= 3:
        return written
    numbers = {index: shape[1][0] for index, shape in enumerate(shapes) if shape and not written}
    steps = np.diff(list(numbers.values()))
    regular = len(steps) >= 3 and 0 not in numbers and np.median(np.abs(steps)) in (1, 7)
    return list(numbers) if regular and abs(np.sign(steps).sum()) == len(steps) else []


def find_header(rows: Sequence[Sequence[Any]]) -> tuple[int, bool]:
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
        if not holds_values(index):
            header = index
            if any(
                vocabulary.words(cell) <= vocabulary.DATE and vocabulary.words(cell)
                for cell in filled[index]
            ):
                break
        elif len(days) >= max(7, usual / 2):
            return index, True
        elif any(
            vocabulary.words(cell) & vocabulary.DATE for cell in filled[index][:1]
        ) and not any(map(is_written_date, filled[index])):
            return index, True  # a date column, then regions whose names are numbers
        elif all(map(holds_values, [i for i in wide_enough if i > index][:3])):
            return (index, False) if header is None else (header, True)
    return (wide_enough[0], not holds_values(wide_enough[0])) if header is None else (header, True)
