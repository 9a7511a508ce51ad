"""Draws of R_t as a table of credible bands."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results.container import Result, settings_of
from bayesrt.results.view import RegionView, ResultView

QUANTILES = {
    "median": 0.5,
    "lower_95": 0.025,
    "lower_65": 0.175,
    "upper_65": 0.825,
    "upper_95": 0.975,
}
STATISTICS = ["mean", *QUANTILES, "prob_above_1"]
COLUMNS = ["region", "date", *STATISTICS, "estimable"]
KINDS = ["smoothed", "filtered", "forecast"]


def summarize_draws(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of ``rt.csv`` from draws whose last axis is the date."""
    ordered = np.array(draws.reshape(-1, draws.shape[-1]).T, order="C")
    ordered.sort(axis=1)
    ranks = np.array(list(QUANTILES.values())) * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(ranks).astype(int)], ordered[:, np.ceil(ranks).astype(int)]
    quantiles = below + (above - below) * (ranks % 1)
    return {
        "mean": ordered.mean(axis=1),
        **dict(zip(QUANTILES, quantiles.T, strict=True)),
        "prob_above_1": (ordered > 1).mean(axis=1),
    }


def draws_table(draws: xr.DataArray) -> pd.DataFrame:
    """`summarize_draws` with a ``date`` column."""
    return pd.DataFrame({"date": draws["date"].values, **summarize_draws(draws.values)})


def stored_bands(idata: Result, kind: str = "smoothed") -> pd.DataFrame:
    """`rt_bands` of a one-region result."""
    return rt_bands(RegionView(idata), kind)


def rt_bands(region: RegionView, kind: str = "smoothed") -> pd.DataFrame:
    """The bands of R_t that a region's result already holds."""
    if checks.choice("kind", kind, KINDS) == "smoothed":
        table = draws_table(region.rt)
    elif kind == "forecast" and region.has_forecast:
        table = draws_table(region.forecast["rt"])
    elif kind == "filtered" and "filtered" in region.groups:
        table = region.groups["filtered"].to_dataframe().reset_index()
    else:
        option = "horizon=N" if kind == "forecast" else "filtered=True"
        raise InputError(f"This result holds no {kind} R_t. Fit with {option}.")
    table = finished(table, region)
    if kind == "smoothed" and region.provisional is not None:
        table["provisional"] = region.provisional.sel(date=table["date"].values)
    return table


def main_kind(idata: Result) -> str:
    """The kind of estimate that goes into ``rt.csv``."""
    return "filtered" if settings_of(idata).get("filtered") else "smoothed"


def finished(table: pd.DataFrame, region: RegionView) -> pd.DataFrame:
    """A region's table with the columns of ``rt.csv``, and blank where it has no estimate."""
    # Only a fit with nonnegative="clip" has negative values to cut.
    table[STATISTICS] = table[STATISTICS].clip(lower=0)
    return blanked(table, region).assign(region=region.name)[COLUMNS]


def blanked(table: pd.DataFrame, view: ResultView | RegionView) -> pd.DataFrame:
    """`draws_table` with the column ``estimable``, and no numbers where that is false."""
    estimable = view.estimable_on(table["date"])
    table.loc[~estimable, STATISTICS] = np.nan
    return table.assign(estimable=estimable)
