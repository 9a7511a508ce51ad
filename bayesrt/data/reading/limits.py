"""The largest input that is read."""

from __future__ import annotations

from bayesrt.errors import InputError

BYTES = 1_000_000_000  # after decompression
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 200_000_000
SPAN_DAYS = 36_525
REGION_DAYS = 50_000_000
COUNT = 10**12
TOP_ROWS = 100  # in which the delimiter and the header are looked for


def check(what: str, found: int, limit: int) -> None:
    """Refuse input that is past a limit."""
    if found > limit:
        raise InputError(
            f"The input has more than {limit:,} {what}, which is the limit. Split it, or keep "
            "only the regions, dates and columns that you need."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    check("rows", rows, ROWS)
    check("columns", columns, COLUMNS)
    check("cells", rows * columns, CELLS)
