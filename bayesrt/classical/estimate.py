"""The result that every classical estimator returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A classical estimate of the reproduction number.

    Attributes
    ----------
    method : str
        The estimator's name.
    table : DataFrame
        One row for each estimate: ``start`` and ``date``, the first and last day that it
        describes, then ``estimate`` and its 95% limits ``lower`` and ``upper``. NaN where there
        is no estimate. Some estimators add columns.
    incidence : DataFrame
        ``date``, ``cases`` and ``fitted``, the cases that the estimate predicts.
    details : dict
        What else the estimator found or assumed.
    rmse : float
        The root mean squared difference between ``cases`` and ``fitted``.
    """

    method: str
    table: pd.DataFrame
    incidence: pd.DataFrame
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(((self.incidence["cases"] - self.incidence["fitted"]) ** 2).mean()))

    def __repr__(self) -> str:
        known = self.table.dropna(subset="estimate")
        if known.empty:
            return f"{self.method}: no estimate."
        row = known.iloc[-1:].to_dict("records")[0]
        days = " to ".join(dict.fromkeys(calendar.label(row[name]) for name in ("start", "date")))
        return (
            f"{self.method}, {days}: R = {row['estimate']:.3f} "
            f"(95% interval {row['lower']:.3f} to {row['upper']:.3f})."
        )


def estimates_table(
    starts: Any, dates: Any, estimate: Any, lower: Any, upper: Any, **more: Any
) -> pd.DataFrame:
    """The ``table`` of an `Estimate`."""
    columns = {"estimate": estimate, "lower": lower, "upper": upper, **more}
    return pd.DataFrame({"start": np.asarray(starts), "date": np.asarray(dates), **columns})


def incidence_table(dates: Any, cases: np.ndarray, fitted: np.ndarray) -> pd.DataFrame:
    """The ``incidence`` of an `Estimate`."""
    return pd.DataFrame({"date": np.asarray(dates), "cases": cases, "fitted": fitted})
