"""From the fitted lines to the labelled variables of a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.engines.base import Arrays
from bayesrt.errors import InputError
from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import Batches
from bayesrt.models.variants.cases import CaseFits, by_variant
from bayesrt.models.variants.generations import ratios
from bayesrt.models.variants.lines import Lines
from bayesrt.results.container import Groups
from bayesrt.results.variants.tables import FURTHEST_TAKEOVER
from bayesrt.seeds import generator

_LONGEST_GAP = 365  # days from the last sample to as_of or the last case, beyond which one is wrong
Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]  # each with its axes after that of draws


@dataclass(frozen=True, eq=False)
class Dates:
    """The last ``days`` of the periods that get a share, each of ``step`` days."""

    days: np.ndarray
    step: int
    today: int

    @classmethod
    def of(cls, batches: Batches, today: int | None, horizon: int, daily: bool) -> Dates:
        """The samples' own periods, or every day. Whole periods cover the horizon."""
        step, last = 1 if daily else batches.period, batches.last_day
        first, today = batches.first_day - batches.period + step, last if today is None else today
        if not first < today <= last + _LONGEST_GAP:
            one, other, day = map(calendar.label, batches.dates(np.array([first, last, today])))
            raise InputError(
                f"The samples run from {one} to {other}, which says nothing of {day}, the last "
                "date of the cases or as_of. Check the dates, or give end (--end)."
            )
        stop = today + horizon + step if horizon else today + 1
        days = np.arange(last - (last - first) // step * step, stop, step)
        return cls(days, step, int(days[days <= today][-1]))


@dataclass(frozen=True, eq=False)
class Labels:
    """The chains and draws of a result, and the labels of its other axes."""

    sampling: Sampling
    axes: dict[str, Any]

    def dataset(self, variables: Variables, **more: Any) -> xr.Dataset:
        shape = self.sampling.chains, self.sampling.draws
        group = xr.Dataset(
            {
                name: (("chain", "draw", *axes), values.reshape(*shape, *values.shape[1:]))
                for name, (axes, values) in variables.items()
            }
        )
        known = {"chain": range(shape[0]), "draw": range(shape[1]), **self.axes, **more}
        return group.assign_coords(
            {axis: pd.Index(known[str(axis)]).to_numpy() for axis in group.dims}
        )


def advantages(
    name: str, axes: tuple[str, ...], growth: np.ndarray, weights: list[np.ndarray]
) -> Variables:
    """A growth advantage and its ratio of R, under names of the form ``name``."""
    return {
        name.format("growth_advantage"): ((*axes, "variant"), growth),
        name.format("advantage"): ((*axes, "variant"), ratios(growth, weights)),
    }


def constant_advantages(found: Arrays, lines: Lines, weights: list[np.ndarray]) -> Variables:
    """What a fit without knots gives. One region says nothing of how regions differ."""
    flat = {name: x.reshape(-1, *x.shape[2:]) for name, x in found.items()}
    variables = advantages("{}", (), flat["growth_advantage"], weights)
    variables |= advantages("regional_{}", ("region",), lines.growths[:, 0], weights)
    if lines.growths.shape[2] > 1:
        variables |= {name: ((), flat[name]) for name in ("advantage_sd", "timing_sd")}
    return variables | {"overdispersion": (("region",), flat["overdispersion"])}


def takeover(batches: Batches, lines: Lines, today: int) -> Variables:
    """The days from today until each variant passes one half."""
    ahead = np.arange(today, today + FURTHEST_TAKEOVER + 1, 7)
    days = np.unique(np.r_[batches.first_day, np.arange(today, batches.first_day, -7), ahead])
    found = [lines.passing_half(place, days) for place in range(len(batches.regions))]
    return {"days": (("region", "variant"), np.stack(found, axis=1) - today)}


def dated_groups(
    batches: Batches,
    lines: Lines,
    fits: CaseFits | None,
    weights: list[tuple[str, np.ndarray]],
    dates: Dates,
    labels: Labels,
) -> Groups:
    """The shares up to today and after it, and all that cases add."""
    index, step, paths = batches.dates(dates.days), dates.step, {}
    for place, region in enumerate(batches.regions):
        own = {
            "share": lines.shares(place, dates.days - (step - 1) / 2, np.sqrt((step**2 - 1) / 12))
        }
        if fits:
            rng = generator(labels.sampling.seed, "cases", region)
            own |= by_variant(fits.regions[place], lines, place, weights, index, rng)
        for name, values in own.items():
            if name not in paths:
                paths[name] = np.empty((len(batches.regions), *values.shape), values.dtype)
            paths[name][place] = values
    data = {name: (("region", "date"), x) for name, x in paths.items() if x.ndim == 2}
    drawn: Variables = {
        name: (("region", "date", "variant")[: x.ndim - 1], x.swapaxes(0, 1))
        for name, x in paths.items()
        if name not in data
    }
    whole, past = labels.dataset(drawn, date=index), int((dates.days <= dates.today).sum())
    groups = {"posterior": whole[["share", "rt"] if fits else ["share"]].isel(date=slice(past))}
    if past < len(index):
        groups["predictions"] = whole.isel(date=slice(past, None))
    if data:
        axes = {name: whole[name] for name in ("region", "date")}
        groups["constant_data"] = xr.Dataset(data, axes).isel(date=slice(past))
    return groups
