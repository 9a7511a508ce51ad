"""What every layout comes down to: a count for a region and a date."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bayesrt.data.reading.dates import Dates
from bayesrt.data.reading.numbers import parse_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column, Table


@dataclass(eq=False)
class Records:
    """Parallel arrays, with one entry for each count in the file.

    ``regions`` are places in ``labels``. ``header`` is what the file calls the counts, and
    ``faults`` gives the reason for each region that cannot be read.
    """

    labels: list[str]
    regions: np.ndarray
    dates: Dates
    values: np.ndarray
    how: str
    header: str = ""
    date_header: str = ""
    imported: np.ndarray | None = None
    spans: np.ndarray | None = None
    line_list: bool = False
    faults: dict[str, str] = field(default_factory=dict)


def counts_in(
    columns: list[Column], table: Table, options: ReadOptions
) -> tuple[np.ndarray, dict[tuple[int, int], str]]:
    """The columns' numbers by row and column, and a message for each bad cell's place.

    Only the first bad cell of each row and of each column is kept.
    """
    distinct = {cell: None for column in columns for cell in column.cells}
    parsed = parse_numbers(list(distinct), options.decimal, table.delimiter, table.notes)
    lookup = dict(zip(distinct, parsed.tolist(), strict=True))
    values = np.column_stack([column.each(lookup.__getitem__, float) for column in columns])
    bad = np.isinf(values)
    rows = np.flatnonzero(bad.any(axis=1))
    places = {(row, bad[row].argmax()) for row in rows[:100_000]}
    places |= {(bad[:, place].argmax(), place) for place in np.flatnonzero(bad.any(axis=0))}
    return values, {
        (row, place): (
            f"Row {table.lines[row]}: {str(columns[place].at(row))[:60]!r} in "
            f"{columns[place].name!r} is not a number that can be a count. Correct it, or leave "
            "the cell empty if the count is unknown."
        )
        for row, place in sorted(places)
    }
