"""The tables of a result with signals: their fit, their ratios and their forecasts."""

from __future__ import annotations

import pandas as pd

from bayesrt.errors import InputError
from bayesrt.results import forecasts
from bayesrt.results.bands import QUANTILES, Quantiles, draws_table
from bayesrt.results.container import Result
from bayesrt.results.forecasts import COUNT_STATISTICS
from bayesrt.results.view import RegionView, SignalView

_KEYS = ["region", "signal", "date", "days", "observed", "fitted"]
_FITTED = [*_KEYS, *COUNT_STATISTICS]
# The tables that signals add to a folder, and those that a horizon then adds, with their columns.
TABLES = {"signals": _FITTED, "ratios": ["region", "signal", "date", *COUNT_STATISTICS]}
AHEAD = {
    "forecast_signals": ["region", "signal", *forecasts.TABLES["forecast_cases"][1:]],
    "forecast_signal_weeks": ["region", "signal", *forecasts.TABLES["forecast_weeks"][1:]],
}


def signal_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """`TABLES` and `AHEAD`, as far as a one-region result holds them."""
    region = RegionView(idata)
    if not region.given_signals:
        return {}
    tables = {"signals": pd.concat(map(fitted_bands, region.signals), ignore_index=True)}
    if len(region.signals) > 1:
        tables["ratios"] = ratio_bands(region)
    return tables | signal_forecasts(region)


def signal_forecasts(region: RegionView) -> dict[str, pd.DataFrame]:
    """`AHEAD` alone."""
    if not (region.given_signals and region.has_forecast):
        return {}
    periods, weeks = [], []
    for signal in region.signals:
        periods.append(forecasts.case_bands(signal).assign(signal=signal.name))
        if not signal.is_sampled and len(table := forecasts.week_table(signal)):
            weeks.append(table.assign(signal=signal.name))
    parts = {"forecast_signals": periods, "forecast_signal_weeks": weeks}
    return {
        name: pd.concat(rows, ignore_index=True)[AHEAD[name]]
        for name, rows in parts.items()
        if rows
    }


def fitted_bands(signal: SignalView, quantiles: Quantiles = QUANTILES) -> pd.DataFrame:
    """Each report, or each day of concentrations, with its fit and the band of its replicates."""
    table = signal.reports.to_dataframe().reset_index()
    # A report of several days is compared with the sum of the fit over those days, or its mean.
    totals = table["fitted"].cumsum()
    earlier = totals.reindex(table.index - table["days"], fill_value=0).to_numpy()
    table["fitted"] = table["fitted"].where(table["days"] == 1, totals - earlier)
    if signal.is_rate:
        table["fitted"] /= table["days"]
    table["observed"] = table["cases"].where(~table["below_limit"], table["published"])
    table = table[table["median"].notna()].assign(region=signal.region.name, signal=signal.name)
    if not quantiles.keys() <= QUANTILES.keys():
        table = table.drop(columns=COUNT_STATISTICS).merge(
            _replicated(signal, quantiles), on="date"
        )
    return table[[*_KEYS, "mean", *quantiles]].reset_index(drop=True)


def _replicated(signal: SignalView, quantiles: Quantiles) -> pd.DataFrame:
    """The bands of each report's replicates, with its imported cases."""
    if "posterior_predictive" not in signal.region.groups:
        raise InputError(
            "This result holds only the 65% and 95% bands of its signals. For other levels, fit "
            "with predictive=True."
        )
    draws = signal.region.groups["posterior_predictive"][signal.name]
    draws = draws.rename({draws.dims[-1]: "date"})
    return draws_table(draws + signal.reports["published_imported"].fillna(0), quantiles)


def ratio_bands(region: RegionView, quantiles: Quantiles = QUANTILES) -> pd.DataFrame:
    """Each further signal for one unit of the first, by date of infection."""
    if len(region.signals) < 2:
        raise InputError("A ratio needs two signals. Fit with signals=.")
    ratio = region.groups["posterior"]["ratio"].transpose("signal", "chain", "draw", "date")
    tables = [draws_table(one, quantiles).assign(signal=one["signal"].item()) for one in ratio[1:]]
    table = pd.concat(tables, ignore_index=True).assign(region=region.name)
    return table[["region", "signal", "date", "mean", *quantiles]]
