"""One index from several measures of movement."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.side_tables import read_daily_values
from bayesrt.errors import InputError, warn_about_data


def mobility_index(mobility: Any, *, end: Day | None = None) -> pd.DataFrame:
    """The first principal component of a table's columns of numbers, over all its regions.

    Parameters
    ----------
    mobility : path or DataFrame
        A row for each region and date, such as Google's Community Mobility Reports. The columns
        must share a unit: they are centred, but not scaled.
    end : date, optional
        The last day to use.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``mobility``, which rises with most of the columns. Days that
        lack any column are left out. ``attrs["explained"]`` is its share of the variance.
    """
    notes: list[str] = []
    values = read_daily_values(mobility, "the table of mobility", notes)
    values = values[calendar.within(values.index.get_level_values("date"), None, end)]
    complete = values.dropna()
    centred = (complete - complete.mean()).to_numpy()
    if not centred.any():
        raise InputError("The table of mobility has no complete rows that differ.")
    if len(complete) < len(values):
        notes.append(f"Rows of mobility left out as incomplete: {len(values) - len(complete):,}.")
    variances, directions = np.linalg.eigh(centred.T @ centred)
    first = directions[:, -1] * (1 if directions[:, -1].sum() >= 0 else -1)
    index = pd.DataFrame({"mobility": centred @ first}, complete.index).reset_index()
    index.attrs["explained"] = float(variances[-1] / variances.sum())
    warn_about_data(notes)
    return index
