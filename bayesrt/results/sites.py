"""The samples of each wastewater site beside its region's fit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.errors import InputError
from bayesrt.results.container import Result, groups_of, settings_of

COLUMNS = [
    *("region", "signal", "site", "lab", "unit", "population", "date", "observed", "below_limit"),
    *("fitted", "site_fitted", "noise", "outlier", "disagrees"),
]


def sites_group(tables: Mapping[str, pd.DataFrame]) -> xr.Dataset:
    """The ``sites`` group of a result, from each signal's table. It has a row for each sample."""
    table = pd.concat([one.assign(signal=name) for name, one in tables.items()], ignore_index=True)
    variables = {name: ("sample", table[name].to_numpy()) for name in COLUMNS[1:]}
    return xr.Dataset(variables, {"sample": np.arange(len(table))})


def has_sites(idata: Result) -> bool:
    return "sites" in groups_of(idata)


def site_table(idata: Result) -> pd.DataFrame:
    """That group as a table with `COLUMNS`, of one region or of a pooled fit."""
    if not has_sites(idata):
        raise InputError(
            "This result has no sites: that needs wastewater from several sites or laboratories. "
            "plot_cases shows the samples of one."
        )
    table = groups_of(idata)["sites"].to_dataframe().reset_index(drop=True)
    if "region" not in table:
        table["region"] = settings_of(idata)["region"]
    return table[COLUMNS]


def site_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """What sites add to a folder."""
    return {"site_fits": site_table(idata)} if has_sites(idata) else {}
