"""Draws of R_t as a table of credible bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results.container import Result, settings_of
from bayesrt.results.view import RegionView, ResultView

Quantiles: TypeAlias = Mapping[str, float]  # by the name of their column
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


def quantiles_of(levels: Any) -> Quantiles:
    """The median and the limits of central bands, in percent, in the order of `QUANTILES`."""
    if levels is None:
        return QUANTILES
    percents = sorted(checks.several("levels", levels))
    if not 1 <= percents[0] <= percents[-1] < 100:
        raise InputError(
            "levels are percentages from 1 to under 100, such as (50, 90); not "
            f"{checks.listed(f'{level:g}' for level in percents)}."
        )
    lower = {f"lower_{level:g}": (100 - level) / 200 for level in reversed(percents)}
    upper = {f"upper_{level:g}": (100 + level) / 200 for level in percents}
    return {"median": 0.5, **lower, **upper}


def summarize_draws(draws: np.ndarray, quantiles: Quantiles = QUANTILES) -> dict[str, np.ndarray]:
    """The columns of ``rt.csv`` from draws whose last axis is the date."""
    ordered = np.array(draws.reshape(-1, draws.shape[-1]).T, order="C")
    ordered.sort(axis=1)
    ranks = np.array(list(quantiles.values())) * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(ranks).astype(int)], ordered[:, np.ceil(ranks).astype(int)]
    found = below + (above - below) * (ranks % 1)
    return {
        "mean": ordered.mean(axis=1),
        **dict(zip(quantiles, found.T, strict=True)),
        "prob_above_1": (ordered > 1).mean(axis=1),
    }


def draws_table(draws: xr.DataArray, quantiles: Quantiles = QUANTILES) -> pd.DataFrame:
    """`summarize_draws` with a ``date`` column."""
    return pd.DataFrame({"date": draws["date"].values, **summarize_draws(draws.values, quantiles)})


def stored_bands(idata: Result, kind: str = "smoothed") -> pd.DataFrame:
    """`rt_bands` of a one-region result."""
    return rt_bands(RegionView(idata), kind)


def rt_bands(
    region: RegionView, kind: str = "smoothed", quantiles: Quantiles = QUANTILES
) -> pd.DataFrame:
    """The bands of R_t that a region's result already holds."""
    if checks.choice("kind", kind, KINDS) == "smoothed":
        table = draws_table(region.rt, quantiles)
    elif kind == "forecast" and region.has_forecast:
        table = draws_table(region.forecast["rt"], quantiles)
    elif kind == "filtered" and "filtered" in region.groups:
        table = region.groups["filtered"].to_dataframe().reset_index()
    else:
        option = "horizon=N" if kind == "forecast" else "filtered=True"
        raise InputError(f"This result holds no {kind} R_t. Fit with {option}.")
    table = finished(table, region)
    return with_provisional(table, region) if kind == "smoothed" else table


def with_provisional(table: pd.DataFrame, region: RegionView) -> pd.DataFrame:
    """A table of past days with that column, if the region's model has it."""
    if region.provisional is None:
        return table
    return table.assign(provisional=region.provisional.sel(date=table["date"].values).values)


def main_kind(idata: Result) -> str:
    """The kind of estimate that goes into ``rt.csv``."""
    return "filtered" if settings_of(idata).get("filtered") else "smoothed"


def finished(table: pd.DataFrame, region: RegionView) -> pd.DataFrame:
    """A region's table with the columns of ``rt.csv``, and blank where it has no estimate."""
    # Only a fit with nonnegative="clip" has negative values to cut.
    numbers = list(table.columns.drop("date"))
    table[numbers] = table[numbers].clip(lower=0)
    table = blanked(table, region).assign(region=region.name)
    return table[["region", "date", *numbers, "estimable"]]


def blanked(table: pd.DataFrame, view: ResultView | RegionView) -> pd.DataFrame:
    """`draws_table` with the column ``estimable``, and no numbers where that is false."""
    estimable = view.estimable_on(table["date"])
    table.loc[~estimable, table.columns.drop("date")] = np.nan
    return table.assign(estimable=estimable)
