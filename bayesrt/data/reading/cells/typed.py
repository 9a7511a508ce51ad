"""Files whose cells have types: Parquet and workbooks."""

from __future__ import annotations

import inspect
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import limits
from bayesrt.data.reading.cells.memory import frame_cells
from bayesrt.data.reading.table import Column, tidy
from bayesrt.data.reading.values import Cells
from bayesrt.errors import InputError, import_extra


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is no Exception
        raise InputError(f"The file is damaged, or is not {kind}: {error}") from None


def parquet_cells(raw: bytes) -> Cells:
    """The columns of a Parquet file."""
    parquet = import_extra("pyarrow.parquet", "formats", "Reading Parquet")
    with _damaged("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        return frame_cells(file.read().to_pandas(), "Parquet")


def workbook_cells(raw: bytes, sheet: str | None) -> list[Cells]:
    """The sheet that the user named, or else every visible sheet."""
    calamine = import_extra("python_calamine", "formats", "Reading a workbook")
    with _damaged("a workbook"):
        if raw.startswith(b"PK"):
            _check_extent(zipfile.ZipFile(io.BytesIO(raw)))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        hidden = [s.name for s in sheets if s.visible != calamine.SheetVisibleEnum.Visible]
        chosen = [s.name for s in sheets if s.name not in hidden]
        if sheet is not None:
            chosen, hidden = [checks.find_name("sheet", sheet, book.sheet_names)], []
        rows = {name: _sheet_rows(book, name) for name in chosen}
    notes = (f"Hidden sheets were not read: {checks.quoted(hidden)}.",) if hidden else ()
    if not any(rows.values()):
        raise InputError(" ".join(["The workbook is empty.", *notes]))
    return [_sheet_cells(name, cells, notes) for name, cells in rows.items() if cells]


def _sheet_rows(book: Any, name: str) -> list[list[Any]]:
    # Newer releases of calamine warn unless they are told whether to list the merged cells, and
    # older ones cannot be told. The values are the same either way.
    asks = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    sheet = book.get_sheet_by_name(name, **({"load_merged_cells": False} if asks else {}))
    return sheet.to_python(skip_empty_area=False)


def _sheet_cells(name: str, rows: list[list[Any]], notes: tuple[str, ...]) -> Cells:
    columns = [Column.of("", values) for values in np.array(rows, object).T]
    top = [[tidy(cell) for cell in row] for row in rows[: limits.TOP_ROWS]]
    return Cells(columns, f"the sheet {name!r}", top, notes=notes, sheet=name)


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
