"""What every simulator returns, and the checks that they share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesrt.errors import InputError


def daily_values(
    name: str, values: Any, days: int | None = None, high: float = np.inf
) -> np.ndarray:
    """One value a day between 0 and ``high``. With ``days``, one number stands for all of them."""
    try:
        array = np.asarray(values, float)
        array = array if days is None else np.broadcast_to(array, days)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if (
        array.ndim != 1
        or not len(array)
        or not (np.isfinite(array) & (array >= 0) & (array <= high)).all()
    ):
        count = "each day" if days is None else f"each of {days} days, or one for all"
        limits = "none negative" if high == np.inf else f"between 0 and {high:g}"
        raise InputError(f"{name} must hold a number for {count}, {limits}.")
    return array


def outbreak_table(cases: np.ndarray, true_rt: np.ndarray, **more: np.ndarray) -> pd.DataFrame:
    """Simulated cases from 2024-01-01, with the truth behind them."""
    dates = pd.date_range("2024-01-01", periods=len(cases))
    return pd.DataFrame(
        {"region": "Simulated", "date": dates, "cases": cases, "true_rt": true_rt, **more}
    )
