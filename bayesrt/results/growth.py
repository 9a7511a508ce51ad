"""What follows from R_t and the generation time: the growth rate, and new infections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.distributions import moments, parse_interval
from bayesrt.generation import generation_table, geometric_weights, growth_rates
from bayesrt.results.bands import Quantiles, blanked, draws_table, with_provisional
from bayesrt.results.view import RegionView


def growth_draws(region: RegionView, rt: xr.DataArray) -> xr.DataArray:
    """The growth a day that each of the region's draws of R_t would give if it lasted."""
    return rt.copy(data=_growth(rt.values, region.settings, *drawn_generations(region)))


def drawn_generations(region: RegionView) -> tuple[np.ndarray, np.ndarray]:
    """Rows of daily weights, and by chain and draw the row that was the generation time."""
    posterior, generations = region.groups["posterior"], _generations(region.settings)
    if len(generations) == 1:
        return generations, np.zeros((posterior.sizes["chain"], posterior.sizes["draw"]), int)
    # A draw's generation time is recorded by its mean and sd, which tell the row.
    drawn = np.stack([posterior[f"generation_{name}"].values for name in ("mean", "sd")], -1)
    rows = np.array([moments(row) for row in generations])
    return generations, np.abs(drawn[..., None, :] - rows).sum(axis=-1).argmin(axis=-1)


def growth_at(rt: np.ndarray, settings: Mapping[str, Any]) -> np.ndarray:
    """That of quantiles of R_t, which keep their order. NaN unless one generation time is known."""
    if not (settings.get("infectious_days") or settings.get("generation_time")):
        return np.full(rt.shape, np.nan)
    if len(generations := _generations(settings)) > 1:
        return np.full(rt.shape, np.nan)
    return _growth(rt, settings, generations, np.zeros(rt.shape, int))


def _generations(settings: Mapping[str, Any]) -> np.ndarray:
    if days := settings.get("infectious_days"):
        return geometric_weights(days)[None]
    return generation_table(parse_interval("generation_time", settings["generation_time"]))


def _growth(
    rt: np.ndarray, settings: Mapping[str, Any], generations: np.ndarray, choices: np.ndarray
) -> np.ndarray:
    rt = rt.clip(1e-9)
    if settings.get("model") in ("renewal", "pooled"):
        return growth_rates(rt, generations, choices)
    # In the local-level model, this is the daily change in the number of infectious people.
    return np.log1p((rt - 1) / settings["infectious_days"])


def growth_bands(region: RegionView, ahead: bool, quantiles: Quantiles) -> pd.DataFrame:
    """On the region's past days, or those of its forecast."""
    rt = _rt(region, ahead)
    table = draws_table(growth_draws(region, rt), quantiles).drop(columns="prob_above_1")
    table["prob_above_0"] = (rt > 1).mean(["chain", "draw"]).values
    return _labelled(blanked(table, region), region, ahead)


def infection_bands(region: RegionView, ahead: bool, quantiles: Quantiles) -> pd.DataFrame:
    """Likewise. Only the renewal model has infections on days without an estimate of R_t."""
    group = region.forecast if ahead else region.groups["posterior"]
    if "infections" in group:
        table = draws_table(group["infections"].transpose("chain", "draw", "date"), quantiles)
    else:
        table = blanked(draws_table(_infections_from_stock(region, ahead), quantiles), region)
    return _labelled(
        table.drop(columns=["prob_above_1", "estimable"], errors="ignore"), region, ahead
    )


def _infections_from_stock(region: RegionView, ahead: bool) -> xr.DataArray:
    """In the local-level model, each of the day before's infectious people adds R_t / days."""
    rt, days = _rt(region, ahead).clip(1e-9), region.settings["infectious_days"]
    stock = region.groups["constant_data"]["stock"].sel(date=region.rt["date"].values).values
    factors = 1 + (rt.values - 1) / days
    if ahead:
        before = stock[-1] * factors.cumprod(axis=-1) / factors
    else:
        before = np.r_[stock[0] / np.median(factors[..., 0]), stock[:-1]]
    return rt * before / days


def _rt(region: RegionView, ahead: bool) -> xr.DataArray:
    return region.forecast["rt"].transpose("chain", "draw", "date") if ahead else region.rt


def _labelled(table: pd.DataFrame, region: RegionView, ahead: bool) -> pd.DataFrame:
    table.insert(0, "region", region.name)
    return table if ahead else with_provisional(table, region)


DERIVED = {"growth_rate": growth_bands, "infections": infection_bands}
