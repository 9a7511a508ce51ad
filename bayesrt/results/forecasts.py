"""Forecast counts by day and by week, as draws and as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.results import bands
from bayesrt.results.container import Result, counts_name, groups_of, settings_of, signals_of
from bayesrt.results.reports import per_day, reports_of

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
    """`TABLES`, as far as the result holds them."""
    if "predictions" not in groups_of(idata):
        return {}
    tables = {"forecast": bands.stored_bands(idata, "forecast")}
    if (name := counts_name(idata)) is None:
        return tables
    if (daily := _daily(idata, name)) is not None:
        tables["forecast_cases"] = _table(idata, daily, 1)[_COLUMNS]
    if daily is not None or _span(idata, name) == 7:
        tables["forecast_weeks"] = week_table(idata, name)
    return tables


def week_table(idata: Result, name: str) -> pd.DataFrame:
    """The weekly totals of these counts, with the hubs' quantiles."""
    return _table(idata, _weekly(idata, name), 7)


def case_bands(idata: Result, by: str | None = None, name: str = "cases") -> pd.DataFrame:
    """The forecast counts of each day, each week, or by default each of the data's own periods."""
    if "predictions" not in groups_of(idata):
        raise InputError("This result holds no forecast. Fit with horizon=N.")
    span = _span(idata, name)
    if by is None:
        return _table(idata, groups_of(idata)["predictions"][name], span)[_COLUMNS]
    weekly, daily = checks.choice("by", by, ["day", "week"]) == "week", _daily(idata, name)
    if weekly and signals_of(idata).get(name, {}).get("kind") == "concentration":
        raise InputError("Concentrations have no weekly totals. Leave out by.")
    if daily is None and not (weekly and span == 7):
        raise InputError(
            f"This stored result has only totals of {span} days. Leave out by, or refit."
        )
    table = week_table(idata, name) if weekly or daily is None else _table(idata, daily, 1)
    if table.empty:
        raise InputError("The forecast ends before a week does. Fit with a horizon of 7 or more.")
    return table[_COLUMNS]


def _span(idata: Result, name: str) -> int:
    ahead = groups_of(idata)["predictions"]
    return int(ahead[name].attrs.get("days") or ahead["rt"].shape[-1] // ahead[name].shape[-1])


def _daily(idata: Result, name: str) -> xr.DataArray | None:
    """A stored result may have only the totals of its data's periods."""
    ahead = groups_of(idata)["predictions"]
    return ahead.get(f"daily_{name}", ahead[name] if _span(idata, name) == 1 else None)


def _weekly(idata: Result, name: str) -> xr.DataArray:
    """Weekly data keep their own weeks. Others' end on Saturday, or on every seventh day number."""
    daily = _daily(idata, name)
    if daily is None or _span(idata, name) == 7:
        return groups_of(idata)["predictions"][name]
    dates = daily.indexes["date"]
    begun = (calendar.weekdays(dates)[0] + calendar.is_dated(dates)) % 7
    draws = daily.values.reshape(-1, len(dates))
    draws = np.c_[_so_far(idata, name, begun, len(draws)), draws]
    weeks = draws.shape[1] // 7
    totals = draws[:, : 7 * weeks].reshape(len(draws), weeks, 7).sum(axis=-1)
    found = xr.DataArray(totals, {"date": dates[6 - begun :: 7]}, ["draw", "date"])
    return found.dropna("date")  # a week that began before the data


def _so_far(idata: Result, name: str, days: int, draws: int) -> np.ndarray:
    """By draw, the local cases of the last so many days before the forecast."""
    table = reports_of(idata, name).to_dataframe()
    ahead = groups_of(idata)["predictions"]
    imported = table.get("published_imported", 0 * table["days"])
    imported = np.nan_to_num(
        per_day(imported.where(table["published"].notna()), table["published_days"])
    )
    used, fitted = per_day(table["cases"], table["days"]), table["fitted"].to_numpy()
    # A backlog that was set aside stays in the week's total, and a shortfall is made up.
    aside = np.fmax(per_day(table["published"], table["published_days"]), fitted)
    known = np.where(np.isnan(used), aside, used) - imported
    to_come = (fitted - imported) * (1 / np.asarray(table.get("complete", 1)) - 1)
    if signals_of(idata):  # this one may end before the others do
        late = np.arange(len(table)) > np.flatnonzero(table["published"].notna())[-1]
        known, to_come = np.where(late, 0, known), np.where(late, fitted, to_come)
    parts = pd.DataFrame({"known": known, "to_come": np.nan_to_num(to_come)}, table.index)
    first = ahead.indexes["date"][:1]
    wanted = calendar.to_numbers(first) + np.arange(-days, 0)
    parts = parts.reindex(calendar.from_numbers(wanted, calendar.is_dated(first))).clip(lower=0)
    # Counts that are still to come are as uncertain as the latest infections.
    scale = ahead["infections"].values[..., 0].ravel() if "infections" in ahead else np.ones(draws)
    scale = scale / np.median(scale) if np.median(scale) > 1e-9 else np.ones(draws)
    return parts["known"].to_numpy() + np.outer(scale, parts["to_come"])


def _table(idata: Result, counts: xr.DataArray, days: int) -> pd.DataFrame:
    """From draws whose last dimension is the day on which each count ends."""
    if not counts.size:
        return pd.DataFrame(columns=TABLES["forecast_weeks"])
    draws = counts.values.reshape(-1, counts.shape[-1]).astype(float)
    columns = {
        "region": str(settings_of(idata)["region"]),
        "date": counts[counts.dims[-1]].values,
        "days": days,
        **bands.summarize_draws(draws),
        **dict(zip(LEVEL_COLUMNS, np.quantile(draws, LEVELS, axis=0), strict=True)),
    }
    return pd.DataFrame(columns)[TABLES["forecast_weeks"]]
