"""Step 2, cells: split the content into columns of cells, whatever they mean."""

from __future__ import annotations

from dataclasses import replace

from bayesrt.data.reading.cells.delimited import delimited_cells
from bayesrt.data.reading.cells.memory import cells_in_memory
from bayesrt.data.reading.cells.typed import parquet_cells, workbook_cells
from bayesrt.data.reading.values import Cells, Content

__all__ = ["cells_in_memory", "read_cells"]


def read_cells(content: Content, sheet: str | None) -> list[Cells]:
    """One grid, or one for each of a workbook's sheets that could be meant."""
    if content.kind == "workbook":
        grids = workbook_cells(content.data, sheet)
    else:
        grids = [(parquet_cells if content.kind == "parquet" else delimited_cells)(content.data)]
    return [replace(grid, notes=content.notes + grid.notes) for grid in grids]
