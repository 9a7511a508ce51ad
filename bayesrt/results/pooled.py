"""A pooled result: its regions' groups joined along ``region``, and taken apart again.

Most groups gain a ``region`` dimension. Their other axes are the union of the regions' own, so a
region has NaN on the dates, and for the signals, that it lacks.

ArviZ's checks allow no such gaps, so the groups of observations list every region's reports one
after another instead. The first signal's lie along ``report``, with the coordinates ``region`` and
``date``. A further signal has ``<name>_report``, with ``<name>_region`` and ``<name>_date``.
The ``sites`` group lists their samples in the same way.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.errors import InputError
from bayesrt.results.container import Groups, Result, groups_of, new_result, settings_of

_OBSERVATIONS = ("observed_data", "posterior_predictive", "log_likelihood", "prior_predictive")
_SIGNAL_AXES = ("signal", "drifting_signal", "tested_signal")
# Whole numbers and flags cannot be NaN, so a table has these values outside a region's own days.
_OUTSIDE = {
    "days": 0,
    "published_days": 0,
    "reported": 0,
    "masked": True,
    "provisional": False,
    "estimable": False,
    "below_limit": False,
    "outlier": False,
}
# An attribute of each signal's forecast, as JSON: the days that one value covers in each region.
_DAYS_BY_REGION = "days_by_region"
_POOR = "poorly_approximated"
# The whole records these problems if any region has them, but no other region inherits them.
_OCCASIONAL = ("nowcast_problems", "signals_disagree")


def joined(parts: Mapping[str, Groups]) -> Groups:
    """The groups of a pooled result, from each region's groups as a fit of its own has them."""
    groups = {}
    for name in dict.fromkeys(name for own in parts.values() for name in own):
        each = {region: own[name] for region, own in parts.items() if name in own}
        if name in _OBSERVATIONS:
            groups[name] = _joined_observations(each)
        elif name == "predictions":
            groups[name] = _joined_forecasts(each)
        elif name == "sites":
            groups[name] = _joined_samples(each)
        else:
            groups[name] = _joined_by_region(each)
    if len(groups.get("log_likelihood", ())) > 1:
        # ArviZ cannot add up variables that have different labels. Those of observed_data serve.
        groups["log_likelihood"] = groups["log_likelihood"].reset_coords(drop=True)
    return groups


def _joined_by_region(each: Mapping[str, xr.Dataset]) -> xr.Dataset:
    groups = list(each.values())
    whole = xr.concat(
        groups,
        pd.Index(list(each), object, name="region"),
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
        fill_value={} if "draw" in groups[0].dims else _OUTSIDE,
    )
    # The outer join sorts the signals by name, but the first signal has to stay first.
    for axis in _SIGNAL_AXES:
        orders = [group.indexes[axis] for group in groups if axis in group.dims]
        if orders:
            orders.sort(key=len, reverse=True)
            whole = whole.sel({axis: pd.unique(np.concatenate(orders))})
    first = [axis for axis in ("chain", "draw", "region") if axis in whole.dims]
    return whole.transpose(*first, ...).drop_attrs()


def _joined_observations(each: Mapping[str, xr.Dataset]) -> xr.Dataset:
    by_signal: dict[str, list[xr.DataArray]] = {}
    for region, group in each.items():
        for name, values in group.items():
            by_signal.setdefault(str(name), []).append(_along_reports(region, values))
    variables = {}
    for name, arrays in by_signal.items():
        axis = arrays[0].dims[-1]
        values = xr.concat(arrays, axis)
        variables[name] = values.assign_coords({axis: np.arange(values.sizes[axis])})
    labels = {label for values in variables.values() for label in values.coords}
    if taken := sorted(labels.intersection(variables), key=str):
        raise InputError(
            f"A signal of a pooled fit cannot be named {taken[0]!r}: results use it for something "
            "else. Rename it."
        )
    return xr.Dataset(variables, attrs=next(iter(each.values())).attrs)


def _along_reports(region: str, values: xr.DataArray) -> xr.DataArray:
    dates = str(values.dims[-1])
    prefix = dates.removesuffix("date")
    regions = np.full(values.sizes[dates], region, object)
    flat = values.swap_dims({dates: f"{prefix}report"})
    return flat.assign_coords({f"{prefix}region": (f"{prefix}report", regions)})


def _joined_samples(each: Mapping[str, xr.Dataset]) -> xr.Dataset:
    regions = np.repeat(
        np.array(list(each), object), [one.sizes["sample"] for one in each.values()]
    )
    whole = xr.concat(list(each.values()), "sample")
    return whole.assign_coords(sample=np.arange(len(regions)), region=("sample", regions))


def _joined_forecasts(each: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """A signal that is weekly in any region lies along its axis of periods in all of them."""
    period_axes = {
        name: values.dims[-1]
        for group in each.values()
        for name, values in group.items()
        if values.dims[-1] != "date"
    }
    moved = {}
    days: dict[str, dict[str, int]] = {}
    for region, group in each.items():
        moved[region] = group.copy()
        for name, values in group.items():
            if "days" in values.attrs:
                days.setdefault(str(name), {})[region] = int(values.attrs["days"])
            if name in period_axes and "date" in values.dims:
                moved[region][name] = values.rename(date=period_axes[name])
    whole = _joined_by_region(moved)
    for name, by_region in days.items():
        whole[name].attrs[_DAYS_BY_REGION] = json.dumps(by_region)
    return whole


def records(facts: Mapping[str, dict[str, Any]], notes: list[str]) -> dict[str, Any]:
    """The settings of the whole: each region's facts, and all their notes and problems together."""

    def listed(key: str) -> list[str]:
        return [_labelled(region, text) for region, own in facts.items() for text in own[key]]

    recorded = {
        "regions": facts,
        "shared_notes": notes,
        "notes": [*notes, *listed("notes")],
        "misfits": listed("misfits"),
        "weekday_misfit": any(own["weekday_misfit"] for own in facts.values()),
    }
    if any("signals_disagree" in own for own in facts.values()):
        recorded["signals_disagree"] = any(own.get("signals_disagree") for own in facts.values())
    if problems := _problems(facts, "nowcast_problems"):
        recorded["nowcast_problems"] = checks.listed(problems, 6)
    return recorded


def with_poor_effects(recorded: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """Add to `records` what the Laplace approximation got wrong: some days, and these effects.

    An effect enters every region's R_t, so a poorly approximated one counts against them all.
    """
    effects = [f"the effect of {name}" for name in names]
    facts = recorded["regions"]
    return {
        _POOR: checks.listed(effects + _problems(facts, _POOR), 6),
        "regions": {
            name: own | {_POOR: "; ".join(filter(None, [*effects, own[_POOR]]))}
            for name, own in facts.items()
        },
    }


def _problems(facts: Mapping[str, dict[str, Any]], key: str) -> list[str]:
    return [_labelled(region, own[key]) for region, own in facts.items() if own.get(key)]


def _labelled(region: str, text: str) -> str:
    return f"{region}: {text}" if region else text


def common_settings(idata: Result) -> dict[str, Any]:
    """The settings and notes that hold for all the regions, without those that sum them up."""
    settings = settings_of(idata)
    by_region = {"regions", "shared_notes", "misfits", "weekday_misfit", "left_out"}
    by_region |= {_POOR, *_OCCASIONAL}
    common = {name: value for name, value in settings.items() if name not in by_region}
    if "signals" in common:
        common["signals"] = json.loads(common["signals"])
    return {**common, "notes": json.loads(settings["shared_notes"])}


def is_pooled(idata: Result) -> bool:
    """Whether this is the whole result of `fit_pooled`, and not one region taken out of it."""
    return "regions" in settings_of(idata)


def left_out_rows(idata: Result) -> list[dict[str, Any]]:
    """A row of the diagnostics for each region that a pooled fit could not take."""
    left_out = json.loads(settings_of(idata).get("left_out", "{}"))
    return [
        {"region": name, "status": status, "reason": why}
        for name, (status, why) in left_out.items()
    ]


def region_names(idata: Result) -> list[str]:
    """The regions that a pooled result holds, which may be a selection of those fitted."""
    return [str(name) for name in np.atleast_1d(groups_of(idata)["posterior"]["region"])]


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
    all_facts = json.loads(settings.pop("regions"))
    for key in _OCCASIONAL:
        if any(key in own for own in all_facts.values()):
            settings.pop(key, None)
    facts = all_facts[name]
    whole = groups_of(idata)
    if "log_likelihood" in whole and "region" not in whole["log_likelihood"].coords:
        labels = whole["observed_data"].coords
        whole["log_likelihood"] = whole["log_likelihood"].assign_coords(labels)
    groups = {
        key: _own_group(key, group, name, facts)
        for key, group in whole.items()
        if key != "covariates" and ("region" not in group.coords or name in group["region"])
    }
    return new_result(groups, {**settings, **facts, "region": name})


def _own_group(key: str, group: xr.Dataset, region: str, facts: Mapping[str, Any]) -> xr.Dataset:
    if key in _OBSERVATIONS:
        return _own_observations(group, region)
    if "region" not in group.coords:
        return group
    if key == "sites":
        return group.isel(sample=group["region"].values == region).drop_vars("region")
    own = group.sel(region=region) if "region" in group.dims else group
    own = own.drop_vars(["region", "shared_rt"], errors="ignore").drop_attrs(deep=False)
    own = own.load()  # the whole may be on disk
    if key == "nowcast":
        return own.isel(date=own["days"].values > 0)
    own = _on_own_days(own)
    if key == "predictions":
        return _own_forecast(own, region, facts)
    return _with_own_signals(own, facts.get("signals", {}))


def _own_observations(group: xr.Dataset, region: str) -> xr.Dataset:
    variables = {}
    for name, values in group.items():
        axis = next(str(axis) for axis in values.dims if str(axis).endswith("report"))
        prefix = axis.removesuffix("report")
        rows = values[f"{prefix}region"].values == region
        if rows.any():
            own = values.isel({axis: rows}).swap_dims({axis: f"{prefix}date"})
            variables[name] = own.drop_vars([f"{prefix}region", axis])
    return xr.Dataset(variables, attrs=group.attrs)


def _on_own_days(group: xr.Dataset) -> xr.Dataset:
    """Without the dates before the region's first day and after its last."""
    if "date" not in group.dims:
        return group
    present = group["rt"].isel(chain=0).notnull() if "rt" in group else group["days"] > 0
    places = np.flatnonzero(present.any([axis for axis in present.dims if axis != "date"]))
    return group.isel(date=slice(places[0], places[-1] + 1) if len(places) else slice(0))


def _with_own_signals(group: xr.Dataset, signals: Iterable[str]) -> xr.Dataset:
    """Without the signals that the region lacks, or the parameters that only other regions have."""
    if "signal" not in group.dims:
        return group
    for axis in _SIGNAL_AXES:
        if axis in group.dims:
            group = group.sel({axis: [name for name in signals if name in group.indexes[axis]]})
    if "draw" not in group.dims:
        return group
    # A signal may have tests, or a drifting share, in some regions only.
    for axis in ("drifting_signal", "tested_signal"):
        if axis in group.dims:
            group = group.dropna(axis, how="all")
    absent = [name for name, values in group.items() if values.isel(chain=0).isnull().all()]
    return _without(group, absent)


def _own_forecast(group: xr.Dataset, region: str, facts: Mapping[str, Any]) -> xr.Dataset:
    if "signals" not in facts:
        return _on_own_periods(group, "cases", facts["period"])
    days = {
        str(name): json.loads(values.attrs[_DAYS_BY_REGION]).get(region)
        for name, values in group.items()
        if _DAYS_BY_REGION in values.attrs
    }
    group = _without(group, [name for name in days if days[name] is None])
    for signal, settings in facts["signals"].items():
        group = _on_own_periods(group, signal, days[signal])
        if settings["kind"] == "counts":
            # The NaN on other regions' dates turned these counts into floats.
            for name in (signal, f"daily_{signal}"):
                group[name] = group[name].astype(np.int64)
    for name in days.keys() & group.keys():
        group[name] = group[name].dims, group[name].values, {"days": days[name]}
    return group


def _on_own_periods(group: xr.Dataset, signal: str, days: int) -> xr.Dataset:
    """With a signal's forecast on the region's own periods, or by date if those are single days."""
    axis = next((axis for axis in group[signal].dims if str(axis).endswith("period_end")), None)
    if axis is None:
        return group
    if days == 1:
        return group.drop_dims([axis]).assign({signal: group[f"daily_{signal}"]})
    return group.dropna(axis)


def _without(group: xr.Dataset, names: Iterable[Any]) -> xr.Dataset:
    """Drop these variables, and the axes that only they used."""
    group = group.drop_vars(list(names))
    used = {axis for values in group.values() for axis in values.dims}
    return group.drop_dims([axis for axis in group.dims if axis not in used])
