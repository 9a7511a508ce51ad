"""Draws of weekly totals: of the weeks to come, and of the last ones once they are complete.

The value of a week of rates is the mean of its days.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.files import digits
from bayesrt.results.view import RegionView, SignalView
from bayesrt.seeds import generator

SATURDAY, SUNDAY = 5, 6  # the last days of the weeks of American hubs, and of European ones
_PAST_WEEKS = 3  # RespiCast asks for the two last weeks of data, which may be a week old
# A week's true mean is taken to lie within about 30% of its fit: a gamma prior of this shape. It
# matters only where few of the week's cases are in.
_SHAPE = 10
# The table in which a folder keeps the draws. Each row has all those of one week, between spaces.
TABLES = {"forecast_draws": ["region", "signal", "date", "draws"]}


def weeks_ahead(signal: SignalView, weekday: int = SATURDAY) -> xr.DataArray:
    """The forecast, with the week's last day as the last axis.

    Weekly data keep their own weeks. Others end on that weekday, or on every seventh day number.
    """
    daily = signal.daily_forecast
    if daily is None or signal.forecast_days == 7:
        return signal.forecast
    dates = daily.indexes["date"]
    begun = (calendar.weekdays(dates)[0] + (6 - weekday) * calendar.is_dated(dates)) % 7
    draws = daily.values.reshape(-1, len(dates))
    draws = np.c_[_so_far(signal, begun, len(draws)), draws]
    weeks = draws.shape[1] // 7
    totals = draws[:, : 7 * weeks].reshape(len(draws), weeks, 7).sum(axis=-1)
    if signal.is_rate:
        totals = totals / 7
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


def week_paths(signal: SignalView, weekday: int = SATURDAY) -> pd.DataFrame:
    """A row for each draw, and a column for each of the last weeks of data and of `weeks_ahead`."""
    if signal.daily_forecast is None and signal.forecast_days != 7:
        return pd.DataFrame()
    ahead = weeks_ahead(signal, weekday)
    if not ahead.size:
        return pd.DataFrame()
    dates = ahead.indexes[ahead.dims[-1]]
    paths = pd.DataFrame(ahead.values.reshape(-1, len(dates)).astype(float), columns=dates)
    sds = signal.reports.to_dataframe().get("log_complete_sd", 0.0)
    table = signal.by_day().assign(sd=sds).fillna({"sd": 0})
    numbers, past = calendar.to_numbers(table.index), {}
    for end in calendar.to_numbers(dates)[0] - 7 * np.arange(_PAST_WEEKS, 0, -1):
        week = table[(numbers > end - 7) & (numbers <= end)]
        rng = generator(signal.region.settings["seed"], "revisions", signal.region.name, int(end))
        eventual = _eventual_rate if signal.is_rate else _eventual
        if len(week) == 7 and (draws := eventual(week, len(paths), rng)) is not None:
            past[week.index[-1]] = draws
    return pd.concat([pd.DataFrame(past), paths], axis=1) if past else paths


def _eventual(week: pd.DataFrame, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """A past week's local cases, as published plus what is missing or will be revised.

    Where nothing is known of revisions and no day is missing, every draw is the published total.
    """
    published = week["published"] - week["imported"]
    fitted, complete = (week["fitted"] - week["imported"]).clip(lower=0), week["complete"]
    reported = (published.notna() | week["used"].notna()) & ~week["pending"]
    total = max(published.sum(), 0)
    if reported.all() and (complete == 1).all() and not week["sd"].any():
        return np.full(count, total)
    if fitted.isna().any():
        return None
    # The fit is of the cases that are in so far. The week's reports update it by a common factor.
    factors = rng.gamma(_SHAPE + total, 1 / (_SHAPE + fitted[reported].sum()), count)
    errors = np.exp(np.outer(rng.standard_normal(count), week["sd"]))
    in_the_end = errors @ (fitted / complete.clip(lower=1e-3)).to_numpy()
    to_come = factors * (in_the_end - fitted[reported].sum())
    return (total + np.sign(to_come) * rng.poisson(np.abs(to_come).clip(max=1e15))).clip(0)


def _eventual_rate(week: pd.DataFrame, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """A past week's mean rate once it is complete. The fit stands in for a day without one."""
    rates = week["published"].fillna(week["fitted"]) / week["complete"].clip(lower=1e-3)
    if rates.isna().any():
        return None
    return np.exp(np.outer(rng.standard_normal(count), week["sd"])) @ rates.clip(0).to_numpy() / 7


def draws_tables(region: RegionView) -> dict[str, pd.DataFrame]:
    """`TABLES`, for each of the region's signals of counts or rates."""
    if not region.has_forecast:
        return {}
    rows = []
    for signal in (signal for signal in region.signals if not signal.is_sampled):
        whole = signal.is_counts and not (signal.reports["published"] % 1 > 0).any()
        for weekday in _weekdays(signal):
            for date, draws in week_paths(signal, weekday).items():
                rows.append((region.name, signal.name, date, _written(draws.to_numpy(), whole)))
    return {"forecast_draws": pd.DataFrame(rows, columns=TABLES["forecast_draws"])}


def _weekdays(signal: SignalView) -> list[int]:
    """Weekly data and day numbers have only one kind of week, which either day gives."""
    dated = calendar.is_dated(signal.region.rt.indexes["date"])
    return [SATURDAY, SUNDAY] if dated and signal.forecast_days != 7 else [SATURDAY]


def _written(draws: np.ndarray, whole: bool) -> str:
    """Draws that are all the same are written once. Those of ``whole`` counts are rounded."""
    values = (draws if np.ptp(draws) else draws[:1]).tolist()
    return " ".join([f"{value:.0f}" for value in values] if whole else map(digits, values))


def stored_paths(rows: pd.DataFrame) -> pd.DataFrame:
    """`week_paths`, from one region's and signal's rows of that table."""
    draws = np.broadcast_arrays(*(np.array(text.split(), float) for text in rows["draws"]))
    return pd.DataFrame(dict(zip(rows["date"], draws, strict=True)))
