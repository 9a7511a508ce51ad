"""Data in memory: a DataFrame, a Series, a mapping or an array."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data.reading import limits, vocabulary
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import Cells
from bayesrt.errors import InputError


def cells_in_memory(source: Any) -> Cells:
    """The columns of whatever the user passed in place of a file."""
    return frame_cells(_as_frame(source), "data in memory")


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
        weekly = vocabulary.words(str(source.index.name)) & vocabulary.WEEK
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


def frame_cells(frame: pd.DataFrame, form: str) -> Cells:
    """The columns of a DataFrame, after those of an index that says something."""
    limits.check_shape(*frame.shape)
    columns = [Column.of(name, values) for name, values in frame.items()]
    index = frame.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        taken = {column.name for column in columns}
        levels = [
            Column.of(name or "", index.get_level_values(n)) for n, name in enumerate(index.names)
        ]
        columns = [level for level in levels if level.name not in taken] + columns
    return Cells(columns, form)
