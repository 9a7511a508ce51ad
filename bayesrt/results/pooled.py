"""A pooled result: its regions' groups joined along ``region``, and taken apart again."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results.container import Groups, Result, groups_of, is_result, new_result, settings_of

# These have one axis of all the reports, as ArviZ's checks need, and no gaps.
_BY_REPORT = ("observed_data", "posterior_predictive", "log_likelihood")
_OUTSIDE = {
    "days": 0,
    "published_days": 0,
    "masked": True,
    "provisional": False,
    "estimable": False,
}
_POOR = "poorly_approximated"


def is_pooled(value: object) -> bool:
    """Whether this is the whole result of `fit_pooled`."""
    return is_result(value) and "regions" in settings_of(value)


def joined(parts: Mapping[str, Groups]) -> Groups:
    """From each region's groups. Outside its own days, its values are NaN."""
    groups = {}
    for name in dict.fromkeys(name for own in parts.values() for name in own):
        each = {region: own[name] for region, own in parts.items() if name in own}
        if name in _BY_REPORT:
            whole = xr.concat([_by_report(*pair) for pair in each.items()], "report")
            groups[name] = whole.assign_coords(report=np.arange(whole.sizes["report"]))
            continue
        if any("period_end" in group.dims for group in each.values()):
            each = {region: _by_period(group) for region, group in each.items()}
        regions = pd.Index(list(each), object, name="region")
        whole = xr.concat(each.values(), regions, join="outer", fill_value=_OUTSIDE)
        first = [axis for axis in ("chain", "draw", "region") if axis in whole.dims]
        groups[name] = whole.transpose(*first, ...).drop_attrs()
    return groups


def _by_report(region: str, group: xr.Dataset) -> xr.Dataset:
    named = np.full(group.sizes["date"], region, object)
    flat = group.swap_dims(date="report")
    return flat.assign_coords(region=("report", named))


def _by_period(group: xr.Dataset) -> xr.Dataset:
    if "period_end" in group.dims:
        return group
    return group.assign(cases=group["cases"].rename(date="period_end"))


def records(facts: Mapping[str, dict[str, Any]], notes: list[str]) -> dict[str, Any]:
    """What the whole records: each region's facts, and what they and these notes come to."""

    def named(key: str) -> list[str]:
        return [
            f"{region}: {text}".removeprefix(": ")
            for region, own in facts.items()
            for text in own[key]
        ]

    return {
        "regions": facts,
        "shared_notes": notes,
        "notes": [*notes, *named("notes")],
        "misfits": named("misfits"),
        "weekday_misfit": any(own["weekday_misfit"] for own in facts.values()),
    }


def with_poor_effects(recorded: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """What `records` then calls poorly approximated. Such an effect puts all in doubt."""
    effects = [f"the effect of {name}" for name in names]
    facts = recorded["regions"]
    days = [f"{name}: {own[_POOR]}".removeprefix(": ") for name, own in facts.items() if own[_POOR]]
    return {
        _POOR: checks.listed(effects + days, 6),
        "regions": {
            name: own | {_POOR: "; ".join(filter(None, [*effects, own[_POOR]]))}
            for name, own in facts.items()
        },
    }


def region_names(idata: Result) -> list[str]:
    """Those that a result holds, which may be a selection."""
    return [str(name) for name in np.atleast_1d(groups_of(idata)["posterior"]["region"])]


def each_region(idata: Result) -> list[Result]:
    """Every region of a pooled result as a fit of its own, or any other result as it is."""
    return [of_region(idata, name) for name in region_names(idata)] if is_pooled(idata) else [idata]


def of_region(idata: Result, region: str | None) -> Result:
    """One region, laid out as a fit of its own. It need not be named if there is no other."""
    if not is_pooled(idata):
        if region is not None:
            checks.find_name("region", region, [settings_of(idata).get("region", "")])
        return idata
    names, settings = region_names(idata), dict(settings_of(idata))
    if region is None and len(names) > 1:
        raise InputError(
            f"This result has {len(names):,} regions: {checks.quoted(names, 6)}. Choose one with "
            "region."
        )
    name = names[0] if region is None else checks.find_name("region", region, names)
    facts = json.loads(settings.pop("regions"))[name]
    groups = {
        key: _own(key, group, name, facts["period"])
        for key, group in groups_of(idata).items()
        if key != "covariates" and ("region" not in group.coords or name in group["region"])
    }
    return new_result(groups, {**settings, **facts, "region": name})


def _own(key: str, group: xr.Dataset, region: str, period: int) -> xr.Dataset:
    if key in _BY_REPORT:
        own = group.isel(report=group["region"].values == region)
        return own.swap_dims(report="date").drop_vars(["region", "report"])
    if "region" not in group.coords:
        return group
    group = group.sel(region=region) if "region" in group.dims else group
    group = group.drop_vars(["region", "shared_rt"], errors="ignore").drop_attrs()
    present = group["rt"].isel(chain=0, draw=0).notnull() if "rt" in group else group["days"] > 0
    places = np.flatnonzero(present)
    group = group.isel(date=slice(places[0], places[-1] + 1) if len(places) else slice(0))
    if key == "predictions" and "period_end" in group.dims:
        if period == 1:
            return group.drop_dims("period_end").assign(cases=group["daily_cases"])
        return group.dropna("period_end")
    return group
