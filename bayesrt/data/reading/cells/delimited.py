"""Text files: their delimiter and their cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from bayesrt.data.reading import limits
from bayesrt.data.reading.table import Column, tidy, too_many_cells
from bayesrt.data.reading.values import Cells
from bayesrt.errors import InputError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}


def delimited_cells(data: bytes) -> Cells:
    """The cells of a CSV or TSV file in UTF-8."""
    lines = [line.decode() for line in islice(io.BytesIO(data), limits.TOP_ROWS)]
    widths = {mark: [_width(line, mark) for line in lines] for mark in _DELIMITERS}
    delimiter = max(_DELIMITERS, key=lambda mark: _regularity(widths[mark], mark))
    limits.check("columns", max(widths[delimiter], default=0), limits.COLUMNS)
    # Find where the table starts, since an unclosed quotation mark in a title above it would turn
    # the whole table into one cell.
    start = widths[delimiter].index(_usual(widths[delimiter])[0]) if data.strip() else 0
    if '"' in "".join(lines[:start]) and "".join(lines[: start + 1]).count('"') % 2:
        size = len("".join(lines[:start]).encode())
        lines[:start] = [line.replace('"', "") for line in lines[:start]]
        data = "".join(lines[:start]).encode() + data[size:]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(
            f"The file is not a table, or leaves a quotation mark open: {error}."
        ) from None
    if not any(rows):
        raise InputError("The file is empty.")
    frame = _parsed(data, delimiter, max(map(len, rows)))
    return Cells(
        [Column.of("", values.to_numpy()) for _, values in frame.items()],
        f"text with {_DELIMITERS[delimiter]}",
        [[tidy(cell) for cell in row] for row in rows[: len(frame)]],
        delimiter,
    )


def _width(line: str, delimiter: str) -> int:
    """The number of cells, or 0 for a blank line."""
    if '"' in line and delimiter in line:
        line = re.sub(rf'(?:^|(?<=[{delimiter}])) *"(?:[^"]|"")*"', "x", line)
    return line.count(delimiter) + 1 if line.strip() else 0


def _usual(widths: list[int]) -> tuple[int, int]:
    """The commonest number of cells, and how many lines of several cells have it."""
    several = Counter(width for width in widths if width > 1)
    return several.most_common(1)[0] if several else (max(widths, default=0), 0)


def _regularity(widths: list[int], delimiter: str) -> float:
    """The share of lines with the usual number of cells. Commas also occur inside cells."""
    share = _usual(widths)[1] / max(sum(map(bool, widths)), 1)
    return 0.75 * share + 0.01 if delimiter == "," else share


def _parsed(data: bytes, delimiter: str, width: int) -> pd.DataFrame:
    limits.check_shape(data.count(b"\n"), width)
    try:
        return pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            widest = 1 + max(line.count(delimiter.encode()) for line in io.BytesIO(data))
            if width < widest <= 2 * width + 8:
                return _parsed(data, delimiter, widest)
            raise InputError(too_many_cells(int(found[1]))) from None
        if found := re.search(r"string starting at row (\d+)", str(error)):
            row = int(found[1]) + 1
            raise InputError(f"Row {row} opens a quotation mark that is never closed.") from None
        raise InputError(f"The file is not a table: {error}") from None
