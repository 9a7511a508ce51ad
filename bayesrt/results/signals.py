"""The tables of a result with signals: their fit, their ratios and their forecasts."""

from __future__ import annotations

import pandas as pd

from bayesrt.errors import InputError
from bayesrt.results import forecasts
from bayesrt.results.bands import draws_table
from bayesrt.results.container import Result, groups_of, settings_of, signals_of
from bayesrt.results.forecasts import COUNT_STATISTICS

_FITTED = ["region", "signal", "date", "days", "observed", "fitted", *COUNT_STATISTICS]
# The tables that signals add to a folder, and those that a horizon then adds, with their columns.
TABLES = {"signals": _FITTED, "ratios": ["region", "signal", "date", *COUNT_STATISTICS]}
AHEAD = {
    "forecast_signals": ["region", "signal", *forecasts.TABLES["forecast_cases"][1:]],
    "forecast_signal_weeks": ["region", "signal", *forecasts.TABLES["forecast_weeks"][1:]],
}


def signal_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """`TABLES` and `AHEAD`, as far as the result holds them."""
    if not (signals := signals_of(idata)):
        return {}
    tables = {
        "signals": pd.concat([fitted_bands(idata, name) for name in signals], ignore_index=True)
    }
    if len(signals) > 1:
        tables["ratios"] = ratio_bands(idata)
    return tables | signal_forecasts(idata)


def signal_forecasts(idata: Result) -> dict[str, pd.DataFrame]:
    """`AHEAD` alone."""
    if not (signals := signals_of(idata)) or "predictions" not in groups_of(idata):
        return {}
    own = [forecasts.case_bands(idata, None, name).assign(signal=name) for name in signals]
    counts = [name for name, signal in signals.items() if signal["kind"] == "counts"]
    weeks = [forecasts.week_table(idata, name).assign(signal=name) for name in counts]
    parts = {"forecast_signals": own, "forecast_signal_weeks": list(filter(len, weeks))}
    return {
        name: pd.concat(rows, ignore_index=True)[AHEAD[name]]
        for name, rows in parts.items()
        if rows
    }


def fitted_bands(idata: Result, name: str) -> pd.DataFrame:
    """Each report, or each day of concentrations, with its fit and the band of its replicates."""
    table = groups_of(idata)["signals"].sel(signal=name).to_dataframe().reset_index()
    sums = (table["fitted"].cumsum().to_numpy(), table.index - table["days"])
    earlier = pd.Series(sums[0]).reindex(sums[1], fill_value=0).to_numpy()
    table["fitted"] = table["fitted"].where(table["days"] == 1, sums[0] - earlier)
    table["observed"] = table["cases"].where(~table["below_limit"], table["published"])
    table = table[table["median"].notna()].assign(region=str(settings_of(idata)["region"]))
    return table[_FITTED].reset_index(drop=True)


def ratio_bands(idata: Result) -> pd.DataFrame:
    """Each further signal for one unit of the first, by date of infection."""
    posterior = groups_of(idata)["posterior"]
    if "ratio" not in posterior:
        raise InputError("A ratio needs two signals. Fit with signals=.")
    ratio = posterior["ratio"].transpose("signal", "chain", "draw", "date")
    tables = [draws_table(one).assign(signal=one["signal"].item()) for one in ratio[1:]]
    table = pd.concat(tables, ignore_index=True).assign(region=str(settings_of(idata)["region"]))
    return table[TABLES["ratios"]]
