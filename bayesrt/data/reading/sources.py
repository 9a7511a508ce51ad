"""A table from wherever the cases are: a file of any supported kind, or an object in memory."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import limits, vocabulary
from bayesrt.data.reading.delimited import read_delimited
from bayesrt.data.reading.header import SAMPLE_ROWS, find_header
from bayesrt.data.reading.table import Column, Table, tidy
from bayesrt.errors import InputError, import_extra


def is_file(source: Any) -> bool:
    """Whether the source is a path or an open file, and not data in memory."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def load_table(source: Any, encoding: str | None = None, sheet: str | None = None) -> Table:
    """The source's table. A file's kind is told by its content, not by its name."""
    if not is_file(source):
        return _from_frame(_as_frame(source), "data in memory").without_empty()
    raw = _read_bytes(source)
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limits.BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged: {error}.") from None
        limits.check("bytes", len(raw), limits.BYTES)
    if raw.startswith(b"PAR1"):
        table = _from_parquet(raw)
    elif raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        table = _from_workbook(raw, sheet)
    else:
        table = read_delimited(raw, encoding)
    return table.without_empty()


def _read_bytes(source: Any) -> bytes:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if hasattr(source, "read"):
            raw = source.read(limits.BYTES + 1)
        else:
            path = Path(source).expanduser()
            limits.check("bytes", path.stat().st_size, limits.BYTES)
            with path.open("rb") as stream:
                raw = stream.read(limits.BYTES + 1)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {source}: {getattr(error, 'strerror', None) or error}."
        ) from None
    limits.check("bytes", len(raw), limits.BYTES)
    return raw.encode("utf-8", "replace") if isinstance(raw, str) else raw


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is no Exception
        raise InputError(f"The file is damaged, or is not {kind}: {error}") from None


def _from_parquet(raw: bytes) -> Table:
    parquet = import_extra("pyarrow.parquet", "formats", "Reading Parquet")
    with _damaged("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        return _from_frame(file.read().to_pandas(), "Parquet")


def _from_workbook(raw: bytes, sheet: str | None) -> Table:
    calamine = import_extra("python_calamine", "formats", "Reading a workbook")
    notes = []
    with _damaged("a workbook (a zip archive must be unpacked first)"):
        if raw.startswith(b"PK"):
            _check_extent(zipfile.ZipFile(io.BytesIO(raw)))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is None:
            sheet = max(book.sheet_names, key=lambda name: book.get_sheet_by_name(name).height)
            if len(book.sheet_names) > 1:
                notes.append("The longest of the sheets was read; --sheet chooses another.")
        sheet = checks.find_name("sheet", sheet, book.sheet_names)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    first, has_header = find_header([[tidy(cell) for cell in row] for row in rows[:SAMPLE_ROWS]])
    body = np.array(rows[first + has_header :], object).reshape(-1, len(rows[first]))
    headers = rows[first] if has_header else [f"column {n + 1}" for n in range(body.shape[1])]
    columns = [Column.of(name, values) for name, values in zip(headers, body.T, strict=True)]
    lines = first + has_header + 1 + np.arange(len(body))
    return Table(columns, lines, f"the sheet {sheet!r}", notes=notes)


def _check_extent(archive: zipfile.ZipFile) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could exhaust the memory."""
    limits.check("bytes", sum(member.file_size for member in archive.infolist()), limits.BYTES)
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            rows = columns = 0
            for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>', archive.read(name)):
                column = sum(
                    (letter - 64) * 26**power for power, letter in enumerate(cell[1][::-1])
                )
                rows, columns = max(rows, int(cell[2])), max(columns, column)
            limits.check_shape(rows, columns)


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_series") and not isinstance(source, pd.Index):  # an xarray DataArray
        source = source.to_series()
    if isinstance(source, pd.Series):
        frame = source.to_frame("cases")
        if source.index.nlevels > 1:
            return frame
        name = source.name if isinstance(source.name, str) else "cases"
        hints = vocabulary.words(name)
        counts = vocabulary.cases_rank(name) is not None or hints & vocabulary.MEASURE
        weekly = vocabulary.words(source.index.name) & vocabulary.WEEK
        frame = frame.rename_axis("week" if weekly else "date").reset_index()
        return frame.rename(columns={"cases": name}) if counts else frame.assign(region=name)
    try:
        if isinstance(source, Mapping):
            return pd.DataFrame(source)
        values: np.ndarray = np.ma.filled(np.ma.asarray(source, object), np.nan)
    except (ValueError, TypeError):
        values = np.zeros(())
    if values.ndim != 1:
        raise InputError(
            "cases must be a file, a DataFrame, a Series indexed by date, or an array of one "
            f"dimension; not this {type(source).__name__}."
        )
    return pd.DataFrame({"date": 1 + np.arange(len(values)), "cases": values})


def _from_frame(frame: pd.DataFrame, form: str) -> Table:
    limits.check_shape(*frame.shape)
    columns = [Column.of(name, values) for name, values in frame.items()]
    index = frame.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        taken = {column.name for column in columns}
        levels = [
            Column.of(name or "", index.get_level_values(n)) for n, name in enumerate(index.names)
        ]
        columns = [level for level in levels if level.name not in taken] + columns
    return Table(columns, 1 + np.arange(len(frame)), form)
