"""Forecast counts by day and by week, as draws and as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.results import bands
from bayesrt.results.container import Result
from bayesrt.results.view import RegionView, SignalView

# The forecast hubs' 23 quantiles.
LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
LEVEL_COLUMNS = [f"q{level:g}" for level in LEVELS]
COUNT_STATISTICS = ["mean", *bands.QUANTILES]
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


def week_table(signal: SignalView) -> pd.DataFrame:
    """The weekly totals of these counts, with the hubs' quantiles."""
    return _table(signal.region, _weekly(signal), 7)


def case_bands(signal: SignalView, by: str | None = None) -> pd.DataFrame:
    """The forecast counts of each day, each week, or by default each of the data's own periods."""
    days, daily = signal.forecast_days, signal.daily_forecast
    if by is None:
        return _table(signal.region, signal.forecast, days)[_COLUMNS]
    weekly = checks.choice("by", by, ["day", "week"]) == "week"
    if weekly and not signal.is_counts:
        raise InputError("Concentrations have no weekly totals. Leave out by.")
    if daily is None and not (weekly and days == 7):
        raise InputError(
            f"This stored result has only totals of {days} days. Leave out by, or refit."
        )
    table = week_table(signal) if weekly or daily is None else _table(signal.region, daily, 1)
    if table.empty:
        raise InputError("The forecast ends before a week does. Fit with a horizon of 7 or more.")
    return table[_COLUMNS]


def _weekly(signal: SignalView) -> xr.DataArray:
    """Draws of weekly totals.

    Weekly data keep their own weeks. Other weeks end on Saturday, or on every seventh day number.
    """
    daily = signal.daily_forecast
    if daily is None or signal.forecast_days == 7:
        return signal.forecast
    dates = daily.indexes["date"]
    begun = (calendar.weekdays(dates)[0] + calendar.is_dated(dates)) % 7
    draws = daily.values.reshape(-1, len(dates))
    draws = np.c_[_so_far(signal, begun, len(draws)), draws]
    weeks = draws.shape[1] // 7
    totals = draws[:, : 7 * weeks].reshape(len(draws), weeks, 7).sum(axis=-1)
    found = xr.DataArray(totals, {"date": dates[6 - begun :: 7]}, ["draw", "date"])
    return found.dropna("date")  # A week that began before the data has no total.


def _so_far(signal: SignalView, days: int, draws: int) -> np.ndarray:
    """By draw, the local cases of the last so many days before the forecast."""
    table, ahead = signal.by_day(), signal.region.forecast
    fitted, imported, pending = table["fitted"], table["imported"], table["pending"]
    # A day that the fit set aside counts as the larger of its published and its fitted cases. So a
    # backlog stays in the week's total, and a missing or low report is made up.
    known = table["used"].fillna(np.fmax(table["published"], fitted)) - imported
    to_come = (fitted - imported) * (1 / table["complete"] - 1)
    known, to_come = known.mask(pending, 0), to_come.mask(pending, fitted)
    parts = pd.DataFrame({"known": known, "to_come": np.nan_to_num(to_come)}, table.index)
    first = ahead.indexes["date"][:1]
    wanted = calendar.to_numbers(first) + np.arange(-days, 0)
    parts = parts.reindex(calendar.from_numbers(wanted, calendar.is_dated(first))).clip(lower=0)
    # Counts that are still to come are as uncertain as the latest infections.
    scale = ahead["infections"].values[..., 0].ravel() if "infections" in ahead else np.ones(draws)
    scale = scale / np.median(scale) if np.median(scale) > 1e-9 else np.ones(draws)
    return parts["known"].to_numpy() + np.outer(scale, parts["to_come"])


def _table(region: RegionView, counts: xr.DataArray, days: int) -> pd.DataFrame:
    """From draws whose last dimension is the day on which each count ends."""
    if not counts.size:
        return pd.DataFrame(columns=TABLES["forecast_weeks"])
    draws = counts.values.reshape(-1, counts.shape[-1]).astype(float)
    columns = {
        "region": region.name,
        "date": counts[counts.dims[-1]].values,
        "days": days,
        **bands.summarize_draws(draws),
        **dict(zip(LEVEL_COLUMNS, np.quantile(draws, LEVELS, axis=0), strict=True)),
    }
    return pd.DataFrame(columns)[TABLES["forecast_weeks"]]
