"""Draws of R_t as a table of credible bands."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results.container import Result, groups_of, rt_of, settings_of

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
    """The bands that a result already holds."""
    groups = groups_of(idata)
    if checks.choice("kind", kind, KINDS) == "smoothed":
        table = draws_table(rt_of(idata))
    elif kind == "forecast" and "predictions" in groups:
        table = draws_table(groups["predictions"]["rt"])
    elif kind == "filtered" and "filtered" in groups:
        table = groups["filtered"].to_dataframe().reset_index()
    else:
        option = "horizon=N" if kind == "forecast" else "filtered=True"
        raise InputError(f"This result holds no {kind} R_t. Fit with {option}.")
    table = finished(table, idata)
    if kind == "smoothed" and "provisional" in groups.get("constant_data", ()):
        table["provisional"] = groups["constant_data"]["provisional"].sel(date=table["date"].values)
    return table


def main_kind(idata: Result) -> str:
    """The kind of estimate that goes into ``rt.csv``."""
    return "filtered" if settings_of(idata).get("filtered") else "smoothed"


def finished(table: pd.DataFrame, idata: Result) -> pd.DataFrame:
    """A table of this result with the columns of ``rt.csv``, and blank where it has no estimate."""
    table[STATISTICS] = table[STATISTICS].clip(lower=0)  # only free draws have anything to cut
    table = blanked(table, idata)
    return table.assign(region=str(settings_of(idata)["region"]))[COLUMNS]


def blanked(table: pd.DataFrame, idata: Result) -> pd.DataFrame:
    """`draws_table` with the column ``estimable``, and no numbers where that is false.

    A forecast's days are as the last day of the data is. In a pooled result, a day is estimable if
    it is so in any region. A stored result may not record it, and then all its days are.
    """
    flags = groups_of(idata).get("constant_data", xr.Dataset()).get("estimable")
    if flags is None:
        return table.assign(estimable=True)
    by_date = flags.any([axis for axis in flags.dims if axis != "date"]).to_series()
    estimable = by_date.reindex(table["date"], method="nearest").to_numpy()
    table.loc[~estimable, STATISTICS] = np.nan
    return table.assign(estimable=estimable)
