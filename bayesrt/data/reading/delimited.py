"""Text files: their encoding, their delimiter and their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import charset_normalizer
import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import limits
from bayesrt.data.reading.header import SAMPLE_ROWS, find_header
from bayesrt.data.reading.table import Column, Table, tidy
from bayesrt.errors import InputError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]


def read_delimited(raw: bytes, encoding: str | None) -> Table:
    """The table in a CSV or TSV file."""
    notes: list[str] = []
    # pandas reads UTF-8 bytes without making a string of the whole file.
    data = _decoded(raw, encoding, notes).encode("utf-8", "replace")
    data = (
        data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\0")
    )
    if b"\0" in data:
        raise InputError(
            "The file is not text. It must be CSV, TSV, xlsx or Parquet, gzipped or not."
        )
    lines = [line.decode() for line in islice(io.BytesIO(data), SAMPLE_ROWS)]
    limits.check(
        "columns",
        max((line.count(d) for line in lines for d in _DELIMITERS), default=0),
        2 * limits.COLUMNS,
    )
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(lines, candidate))
    rows = [[tidy(cell) for cell in _split(line, delimiter)] for line in lines]
    first, has_header = find_header(rows)
    width = max(map(len, rows[first:]))
    limits.check_shape(data.count(b"\n"), width)
    frame = _parse(
        data[sum(len(line.encode()) for line in lines[:first]) :], delimiter, width, first
    )
    if not isinstance(frame.index, pd.RangeIndex):  # pandas took surplus cells for an index
        raise InputError(
            f"Row {first + 1} has a stray quotation mark, or a line break in a header."
        )
    body = frame.iloc[int(has_header) :]
    headers = frame.iloc[0] if has_header else [f"column {number + 1}" for number in range(width)]
    columns = [Column.of(name, body[place]) for place, name in enumerate(headers)]
    numbers = first + 1 + body.index.to_numpy()
    for column in columns[len(rows[first]) :]:
        if (surplus := column.each(lambda cell: cell != "")).any():
            raise _too_many_cells(numbers[surplus.argmax()])
    if not has_header:
        notes.append("The file has no header row.")
    return Table(columns, numbers, f"text with {_DELIMITERS[delimiter]}", delimiter, notes)


def _decoded(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        encoding = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try cp1252 or utf-16.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"The file is damaged, or is not in {encoding}: {error}.") from None
    lenient = raw.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if len(raw) - len(lenient) > damaged:
        notes.append(f"The file is UTF-8 but for {checks.counted(damaged, 'damaged character')}.")
        return lenient
    # Accents stand alone among ASCII letters, while other scripts come in runs.
    runs = [found[0] for found in islice(re.finditer(rb"(?:[\x80-\xff]+[@-~]?)+", raw), 2000)]
    guess = None
    if np.mean([len(run) for run in runs]) > 4:
        guess = charset_normalizer.from_bytes(b" ".join(runs), cp_isolation=_OTHER_SCRIPTS).best()
    encoding = guess.encoding if guess else "cp1252"
    notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding."
    )
    return raw.decode(encoding, "replace")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"The file is not a table: {error}.") from None


def _regularity(lines: list[str], delimiter: str) -> float:
    """The share of lines with the usual number of cells. Commas also occur inside cells."""
    widths = Counter(len(_split(line, delimiter)) for line in lines if line.strip())
    usual = max((count for width, count in widths.items() if width > 1), default=0)
    share = usual / max(widths.total(), 1)
    return 0.75 * share + 0.01 if delimiter == "," else share


def _parse(data: bytes, delimiter: str, width: int, skipped: int) -> pd.DataFrame:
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
            raise _too_many_cells(int(found[1]) + skipped) from None
        if found := re.search(r"string starting at row (\d+)", str(error)):
            row = int(found[1]) + skipped + 1
            raise InputError(f"Row {row} opens a quotation mark that is never closed.") from None
        raise InputError(f"The file is not a table: {error}") from None


def _too_many_cells(row: int) -> InputError:
    return InputError(
        f"Row {row} has more cells than the header. Put quotation marks around any name or "
        "number that holds the delimiter."
    )
