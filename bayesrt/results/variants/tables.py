"""The tables of `bands`, for the result of `fit_variants`."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.results.bands import QUANTILES, Quantiles, summarize_draws
from bayesrt.results.container import Groups, Result, groups_of, settings_of

FURTHEST_TAKEOVER = 182  # days after the last date, up to which a passing of one half is sought
_CASES = ["cases", "cases_without_variants"]
_ADVANTAGES = ["advantage", "growth_advantage"]


def variant_groups(idata: Result) -> Groups:
    """Those of a result, which must be of variants."""
    if settings_of(idata)["model"] != "variants":
        raise InputError("This needs the result of fit_variants.")
    return groups_of(idata)


def variant_bands(
    idata: Result,
    variable: str,
    kind: str = "smoothed",
    by: str | None = None,
    quantiles: Quantiles = QUANTILES,
) -> pd.DataFrame:
    """As `bands` describes. Without cases there is no R_t, and the default is the shares."""
    groups = variant_groups(idata)
    has_rt = "rt" in groups["posterior"]
    checks.choice("variable", variable, ["share", "rt", *_ADVANTAGES, "takeover", *_CASES])
    checks.choice("With variants, kind", kind, ["smoothed", "forecast"])
    if variable not in _CASES:
        checks.unused(f'with variable="{variable}"', by=by)
    if variable in (*_ADVANTAGES, "takeover"):
        checks.choice(f"With variable={variable!r}, kind", kind, ["smoothed"])
        if variable == "takeover":
            return _takeover(groups, quantiles)
        return _advantages(groups["posterior"], variable, quantiles)
    if kind == "forecast" and "predictions" not in groups:
        raise InputError("This result holds no forecast. Fit with horizon=N.")
    group = groups["predictions" if kind == "forecast" else "posterior"]
    if variable == "rt" and has_rt:
        return _rt(group["rt"], groups["constant_data"], quantiles)
    if variable not in _CASES:
        return _table(group["share"], quantiles, ("prob_above_half", 0.5))
    if variable not in group:
        raise InputError(f'variable="{variable}" needs kind="forecast", and a fit with cases.')
    days = 7 if checks.choice("by", by or "day", ["day", "week"]) == "week" else 1
    if days > group.sizes["date"]:
        raise InputError("The forecast ends before a week does. Fit with a horizon of 7 or more.")
    sums = group[variable].rolling(date=days).sum().isel(date=slice(days - 1, None, days))
    table = _table(sums, quantiles)
    table.insert(2, "days", days)
    return table


def _table(
    draws: xr.DataArray, quantiles: Quantiles, above: tuple[str, float] | None = None
) -> pd.DataFrame:
    """A row for each combination of labels. ``above`` names the probability of passing a value."""
    draws = draws.transpose("chain", "draw", ...)
    # One region at a time, since sorting copies the draws.
    parts = [part.reshape(*part.shape[:2], -1) for part in np.moveaxis(draws.values, 2, 0)]
    table = pd.concat(
        [pd.DataFrame(summarize_draws(part, quantiles)) for part in parts], ignore_index=True
    ).drop(columns="prob_above_1")
    if above:
        table[above[0]] = (draws.values > above[1]).mean(axis=(0, 1)).ravel()
    labels = pd.MultiIndex.from_product([draws.indexes[axis] for axis in draws.dims[2:]])
    return table.set_axis(labels).reset_index()


def _rt(draws: xr.DataArray, flags: xr.Dataset, quantiles: Quantiles) -> pd.DataFrame:
    """Blank where the fit of the cases has no estimate. A forecast has one if the last day has."""
    table = _table(draws, quantiles, ("prob_above_1", 1))
    past = draws["date"][0] <= flags["date"][-1]
    flags = flags[["estimable", "provisional"] if past else ["estimable"]]
    by_day = flags.reindex(date=draws["date"], method="nearest").to_dataframe().reset_index()
    table = table.merge(by_day, "left", ["region", "date"])
    table["estimable"] &= table["mean"].notna()
    table.loc[~table["estimable"], ["mean", *quantiles, "prob_above_1"]] = np.nan
    return table


def _advantages(posterior: xr.Dataset, name: str, quantiles: Quantiles) -> pd.DataFrame:
    """Overall, with no region; then in each region, and in each period if they changed."""
    names = [name, *([f"regional_{name}"] if posterior.sizes["region"] > 1 else [])]
    names += [f"{name}_by_period"] if "period" in posterior.dims else []
    above = ("prob_above_1", 1) if name == "advantage" else ("prob_above_0", 0)
    others = posterior.isel(variant=slice(1, None))
    table = pd.concat([_table(others[one], quantiles, above) for one in names], ignore_index=True)
    table["region"] = table["region"].fillna("") if "region" in table else ""
    first = [axis for axis in ("variant", "region", "period") if axis in table]
    return table[[*first, *table.columns.drop(first)]]


def _takeover(groups: Groups, quantiles: Quantiles) -> pd.DataFrame:
    """The first date with over half of the samples. It is blank where that is out of view."""
    draws, dates = groups["takeover"]["days"], groups["posterior"].indexes["date"]
    table = draws.isel(chain=0, draw=0, drop=True).to_dataframe().index.to_frame(index=False)
    days = np.ceil(draws.values.reshape(-1, len(table)))
    limits = np.quantile(days, list(quantiles.values()), axis=0, method="inverted_cdf")
    for name, ahead in zip(quantiles, limits, strict=True):
        known = np.isfinite(ahead)
        numbers = calendar.to_numbers(dates)[-1] + np.where(known, ahead, 0)
        table[name] = calendar.from_numbers(numbers, calendar.is_dated(dates)).where(known)
    table["prob_passed"] = (days <= 0).mean(axis=0)
    return table.assign(prob_in_view=(days < np.inf).mean(axis=0))


def with_forecast(idata: Result, variable: str) -> pd.DataFrame:
    """The bands of the past and of any forecast, with a column that marks the forecast."""
    kinds = ["smoothed", "forecast"] if "predictions" in variant_groups(idata) else ["smoothed"]
    tables = [
        variant_bands(idata, variable, kind).assign(forecast=kind == "forecast") for kind in kinds
    ]
    return pd.concat(tables, ignore_index=True)


def variant_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """The tables of a folder. Those by date have a column that marks the forecast."""
    groups = variant_groups(idata)
    tables = {f"variant_{name}s": variant_bands(idata, name) for name in (*_ADVANTAGES, "takeover")}
    tables["variant_shares"] = with_forecast(idata, "share")
    if "rt" in groups["posterior"]:
        tables["variant_rt"] = with_forecast(idata, "rt")
    if "cases" in groups.get("predictions", ()):
        tables["variant_cases"] = pd.concat(
            variant_bands(idata, name, "forecast").assign(with_variants=name == "cases")
            for name in _CASES
        )
    return tables
