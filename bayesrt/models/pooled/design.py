"""Covariates on the calendar of a pooled fit, and what the user must hear of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.covariates import Covariates
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.side_tables import renamed
from bayesrt.errors import InputError
from bayesrt.models.renewal.timeline import Region, Timeline

_BEFORE = 400  # days before the data that are kept, for the lead of any delay
_MOST_HELD = 14  # days of a region's data for which a number's first or last value may stand in
_LEAST_OWN = 0.03  # of a covariate's variance, below which its effect is not told from the path
_MOST_SHARED = 0.9  # of what is left, above which it is not told from other covariates


@dataclass(frozen=True, eq=False)
class Design:
    """``values`` are by region, covariate and day, from long before the data to the forecast's end.

    ``seen`` marks each region's own days among those.
    """

    names: list[str]
    values: np.ndarray
    seen: np.ndarray
    lags: np.ndarray
    varying: np.ndarray

    @property
    def switches(self) -> np.ndarray:
        return np.asarray(np.isin(self.values, [0, 1]).all(axis=(0, 2)))

    @property
    def known(self) -> np.ndarray:
        """By day that a region has, and by covariate."""
        return self.values.transpose(0, 2, 1)[self.seen]

    @property
    def scales(self) -> np.ndarray:
        """The change that an effect's prior is for: 1 in a switch, or else twice the sd."""
        return np.where(self.switches, 1, 2 * self.known.std(axis=0))

    def scaled(self, lead: int) -> np.ndarray:
        """From so many days before the data, in `scales`, and numbers less their mean."""
        values = self.values[
            ..., (_BEFORE + np.arange(-lead, self.seen.shape[1] - _BEFORE)).clip(0)
        ]
        centres = self.known.mean(axis=0) * ~self.switches
        return (values - centres[:, None]) / self.scales[:, None]

    def dataset(self, regions: list[str], dates: pd.Index) -> xr.Dataset:
        """The covariates group: the values that act on each day of the data, after lags."""
        variables = {
            "value": (
                ("region", "covariate", "date"),
                self.values[..., _BEFORE:][..., : len(dates)],
            ),
            "switch": ("covariate", self.switches),
            "scale": ("covariate", self.scales),
            "lag": ("covariate", self.lags),
        }
        labels = {"region": np.array(regions, object), "covariate": np.array(self.names, object)}
        return xr.Dataset(variables, {**labels, "date": np.asarray(dates)})


def to_design(
    given: Covariates | None, timeline: Timeline, lags: Any, varying: Any, notes: list[str]
) -> Design:
    """Every region needs every covariate, and what is filled in is noted."""
    dated = calendar.is_dated(timeline.dates)
    given = given or Covariates({}, [], dated)
    names = list(given.columns)
    if given.dated != dated:
        raise InputError("The cases and the covariates must both have dates, or both day numbers.")
    delays = _lags(lags, names)
    chosen = names if varying is True else [varying] if isinstance(varying, str) else varying or []
    chosen = [checks.find_name("covariate", str(name), names) for name in chosen]
    if varying and (not names or len(timeline.regions) < 2):
        raise InputError("varying needs covariates, and several regions. Leave it out.")
    start = calendar.to_numbers(timeline.dates)[0]
    days = start + np.arange(-_BEFORE, len(timeline.dates) + timeline.horizon)
    seen = np.array([_own_days(one, len(days)) for one in timeline.regions])
    values = np.zeros((len(seen), len(names), len(days)))
    regions, unused = [one.name for one in timeline.regions], set[str]()
    for place, (name, lag) in enumerate(zip(names, delays, strict=True)):
        rows, filled = _by_region(given.columns[name], name, regions, notes, unused), []
        switch = all(row.isin([0, 1]).all() for row in rows)
        for region, row, own, into in zip(regions, rows, seen, values[:, place], strict=True):
            wanted = days - lag
            into[:] = _on_days(row, wanted, switch)
            _require_cover(row, wanted[own], lag, switch, f"{name!r}{_of(region)}", dated)
            if name not in given.measures and (gaps := own & ~np.isin(wanted, row.index)).any():
                when = stretches(calendar.from_numbers(wanted, dated), gaps, 2)
                filled.append(f"{region} {when}".strip())
        if filled:
            rule = "keeps its last value" if switch else "is interpolated, or held at either end"
            notes.append(f"Where it is not given, {name!r} {rule}: {checks.listed(filled, 3)}.")
    if unused:
        others = checks.quoted(sorted(unused), 6)
        notes.append(f"Covariates for {others} were not used: no such region is fitted.")
    design = Design(names, values, seen, delays, np.isin(names, chosen))
    if constant := [
        name for name, row in zip(names, design.known.T, strict=True) if not np.ptp(row)
    ]:
        raise InputError(
            f"{checks.quoted(constant)} never changes on the days with data, so it has no effect "
            "to estimate. Leave it out, or choose the others with effects (--effect)."
        )
    notes += confusions(design)
    return design


def _lags(lags: Any, names: list[str]) -> np.ndarray:
    each = lags if isinstance(lags, Mapping) else dict.fromkeys(names, 0 if lags is None else lags)
    found = {
        checks.find_name("covariate", str(name), names): checks.whole(
            f"The lag of {name}", d, 0, 365
        )
        for name, d in each.items()
    }
    return np.array([found.get(name, 0) for name in names], int)


def _own_days(region: Region, length: int) -> np.ndarray:
    places = np.arange(length) - _BEFORE
    return (places >= region.first) & (places < region.stop)


def _of(region: str) -> str:
    return f" for {region}" if region else ""


def _by_region(
    column: pd.Series, name: str, regions: list[str], notes: list[str], unused: set[str]
) -> list[pd.Series]:
    """Values by day number. Those without a region are every region's; others may be unused."""
    owners = pd.Series(column.index.get_level_values("region"))
    if (owners == "").all() or (regions == [""] and owners.nunique() == 1):
        return [column.droplevel("region").sort_index()] * len(regions)
    matched: list[str] = []
    rows = dict(list(column.droplevel("region").groupby(renamed(owners, regions, matched).values)))
    unused.update(rows.keys() - regions)
    notes += [note for note in matched if note not in notes]
    if absent := [region for region in regions if region not in rows]:
        raise InputError(
            f"{name!r} is not given for {checks.quoted(absent, 6)}; it is for "
            f"{checks.quoted(rows, 6)}. Add them (0 or never, where a measure was not introduced), "
            "or choose the others with regions (--region)."
        )
    if twice := [region for region in regions if not rows[region].index.is_unique]:
        raise InputError(f"{name!r} is given under two spellings of {checks.quoted(twice)}.")
    return [rows[region].sort_index() for region in regions]


def _on_days(row: pd.Series, days: np.ndarray, switch: bool) -> np.ndarray:
    if switch:
        return row.to_numpy()[(np.searchsorted(row.index, days, "right") - 1).clip(0)]
    return np.interp(days, row.index, row)


def _require_cover(
    row: pd.Series, days: np.ndarray, lag: int, switch: bool, what: str, dated: bool
) -> None:
    """A switch stays as it was last set, but nothing tells what it was before its first row."""
    early, late = row.index[0] - days[0] - lag, days[-1] - row.index[-1]
    if early > (0 if switch else _MOST_HELD) or (late > _MOST_HELD and not switch):
        ends = np.r_[row.index[[0, -1]], days[[0, -1]] + lag]
        first, last, start, end = map(calendar.label, calendar.from_numbers(ends, dated))
        raise InputError(
            f"{what} is given from {first} to {last}, and the cases run from {start} to {end}. "
            "Add its values, or choose a period with start and end (--start, --end)."
        )


def confusions(design: Design) -> list[str]:
    """Notes on covariates whose effects the data cannot tell from something else."""
    if not design.names:
        return []
    values = np.where(design.seen[:, None], design.scaled(_BEFORE), 0)
    within = _less_means(values, design.seen, 2)
    total = design.known.var(axis=0) * design.seen.sum() / design.scales**2
    changing = (within**2).sum(axis=(0, 2))
    contrasted = within
    for _ in range(30):  # regions of different lengths take several passes
        contrasted = _less_means(_less_means(contrasted, design.seen, 0), design.seen, 2)
    own = (contrasted**2).sum(axis=(0, 2))
    steady = changing < _LEAST_OWN * total
    together = ~steady & (own < _LEAST_OWN * changing)
    names, notes = np.array(design.names), []
    if steady.any():
        notes.append(
            f"The data cannot tell {checks.quoted(names[steady])} from the regions' own "
            "departures: it differs between regions, and hardly over time."
        )
    if together.any():
        why = "there is one region" if len(values) == 1 else "it changes alike in every region"
        notes.append(
            f"The data cannot tell {checks.quoted(names[together])} from the shared path, as "
            f"{why}. Its effect rests on that path being smooth, so only a sudden change says much."
        )
    left = np.where(steady[:, None], values, np.where(together[:, None], within, contrasted))
    left = left.transpose(0, 2, 1)[design.seen]
    correlations = np.atleast_2d(np.corrcoef(left.T)) + 1e-9 * np.eye(len(names))
    if (alike := 1 - 1 / np.diag(np.linalg.inv(correlations)) > _MOST_SHARED).any():
        notes.append(
            f"The data cannot tell {checks.quoted(names[alike])} from each other, or from a mix of "
            "the other covariates. Their joint effect may be known, but not each one's part."
        )
    return notes


def _less_means(values: np.ndarray, seen: np.ndarray, axis: int) -> np.ndarray:
    """On the days with data, less the mean over regions (axis 0) or over days (axis 2)."""
    counts = np.maximum(seen[:, None].sum(axis=axis, keepdims=True), 1)
    return (values - values.sum(axis=axis, keepdims=True) / counts) * seen[:, None]
