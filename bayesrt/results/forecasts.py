"""Forecast counts by day and by week, as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results import bands
from bayesrt.results.bands import QUANTILES, Quantiles
from bayesrt.results.container import Result
from bayesrt.results.view import RegionView, SignalView
from bayesrt.results.weeks import weeks_ahead

# The forecast hubs' 23 quantiles.
LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
LEVEL_COLUMNS = [f"q{level:g}" for level in LEVELS]
COUNT_STATISTICS = ["mean", *QUANTILES]
_COLUMNS = ["region", "date", "days", *COUNT_STATISTICS]
# The tables that a horizon adds to a folder, with their columns.
TABLES = {
    "forecast": bands.COLUMNS,
    "forecast_cases": _COLUMNS,
    "forecast_weeks": _COLUMNS + LEVEL_COLUMNS,
}


def forecast_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """`TABLES`, as far as a one-region result holds them."""
    region = RegionView(idata)
    if not region.has_forecast:
        return {}
    tables = {"forecast": bands.rt_bands(region, "forecast")}
    if (counts := region.counts) is None:
        return tables
    if counts.daily_forecast is not None:
        tables["forecast_cases"] = _table(region, counts.daily_forecast, 1)[_COLUMNS]
    if counts.daily_forecast is not None or counts.forecast_days == 7:
        tables["forecast_weeks"] = week_table(counts)
    return tables


def week_table(signal: SignalView, quantiles: Quantiles = QUANTILES) -> pd.DataFrame:
    """The weekly totals of counts or means of rates, with the hubs' quantiles."""
    return _table(signal.region, weeks_ahead(signal), 7, quantiles)


def case_bands(
    signal: SignalView, by: str | None = None, quantiles: Quantiles = QUANTILES
) -> pd.DataFrame:
    """The forecast counts of each day, each week, or by default each of the data's own periods."""
    days, daily = signal.forecast_days, signal.daily_forecast
    if by is None:
        return _table(signal.region, signal.forecast, days, quantiles).drop(columns=LEVEL_COLUMNS)
    weekly = checks.choice("by", by, ["day", "week"]) == "week"
    if weekly and signal.is_sampled:
        raise InputError("Concentrations have no weekly totals. Leave out by.")
    if daily is None and not (weekly and days == 7):
        raise InputError(
            f"This stored result has only totals of {days} days. Leave out by, or refit."
        )
    if weekly or daily is None:
        table = week_table(signal, quantiles)
    else:
        table = _table(signal.region, daily, 1, quantiles)
    if table.empty:
        raise InputError("The forecast ends before a week does. Fit with a horizon of 7 or more.")
    return table.drop(columns=LEVEL_COLUMNS)


def _table(
    region: RegionView, counts: xr.DataArray, days: int, quantiles: Quantiles = QUANTILES
) -> pd.DataFrame:
    """From draws whose last dimension is the day on which each count ends."""
    if not counts.size:
        return pd.DataFrame(columns=["region", "date", "days", "mean", *quantiles, *LEVEL_COLUMNS])
    draws = counts.values.reshape(-1, counts.shape[-1]).astype(float)
    columns = {
        "region": region.name,
        "date": counts[counts.dims[-1]].values,
        "days": days,
        **bands.summarize_draws(draws, quantiles),
        **dict(zip(LEVEL_COLUMNS, np.quantile(draws, LEVELS, axis=0), strict=True)),
    }
    return pd.DataFrame(columns).drop(columns="prob_above_1")
