"""A region that is the total of the others: kept out of the pooling, and made from their draws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data.panel import Panel
from bayesrt.data.signal import COUNTS
from bayesrt.results.container import Groups

# A total may hold a few cases that belong to none of its parts, but seldom lacks any of theirs.
_MOST_OVER, _MOST_UNDER = 0.02, 0.002
_RECENT = 28  # days from which the total's ratio to the sum of its parts is taken


def total_among(panel: Panel) -> str | None:
    """By the first signal of counts. Of two regions, neither is taken for a total."""
    signal = next((name for name, one in panel.signals.items() if one.kind == COUNTS), None)
    if signal is None or (counts := _counts(panel, signal)).shape[1] < 3:
        return None
    largest = counts.sum().idxmax()
    gaps = (counts[largest] - counts.drop(columns=largest).sum(axis=1, min_count=1)).dropna()
    whole = counts[largest][gaps.index].sum()
    over, under = gaps.clip(lower=0).sum(), -gaps.clip(upper=0).sum()
    is_total = over < _MOST_OVER * whole and under < _MOST_UNDER * whole
    return str(largest) if is_total and len(gaps) > 2 else None


def _counts(panel: Panel, signal: str) -> pd.DataFrame:
    """By date and region, with each report shared over its days."""
    each = {one.data.region: one.counts for one in panel.streams if one.name == signal}
    return pd.DataFrame({name: pd.Series(s.spread(s.cases), s.dates) for name, s in each.items()})


@dataclass(frozen=True, eq=False)
class Total:
    """The region of this ``name`` in a ``panel`` that also has its parts."""

    name: str
    panel: Panel

    @property
    def note(self) -> str:
        return (
            f"{self.name!r} is the sum of the other regions, so it was kept out of the pooling. "
            "Its R_t is that of all of them together."
        )

    @property
    def _signals(self) -> list[str]:
        return [name for name, one in self.panel.signals.items() if one.kind == COUNTS]

    def past(self, own: Groups, parts: Mapping[str, Groups]) -> Groups | None:
        """Its ``own`` groups with the R_t of the parts together; None if too few span its dates.

        By itself, a short series may take for noise a turn that all its parts show.
        """
        rt = own["posterior"]["rt"]
        usable = [name for name, one in parts.items() if _covers(one["posterior"]["rt"], rt)]
        if not (ratio := self._ratio(self._signals[0], usable)):
            return None
        posteriors = {name: parts[name]["posterior"] for name in usable}
        summed = {"posterior": _with_infections(own["posterior"], posteriors, ratio)}
        if "reports" in own:
            alone = own["reports"]["fitted"]
            each = [parts[name]["reports"]["fitted"].reindex_like(alone) for name in usable]
            together = ratio * xr.concat(each, "part").sum("part", skipna=False)
            summed["reports"] = own["reports"].assign(fitted=together.fillna(alone))
        return own | summed

    def forecast(
        self, own: xr.Dataset, parts: Mapping[str, Groups]
    ) -> tuple[xr.Dataset, list[str]]:
        """Its ``own`` predictions with the parts' summed draws in their place, and any notes."""
        ahead = {name: one["predictions"] for name, one in parts.items() if "predictions" in one}
        summed, kept = own.copy(), []
        for signal in (name for name in self._signals if name in own):
            names = [signal, f"daily_{signal}"]
            usable = {
                region: one
                for region, one in ahead.items()
                if all(name in one and _covers(one[name], own[name]) for name in names)
            }
            if not (ratio := self._ratio(signal, list(usable))):
                kept.append(signal)
                continue
            for name in names:
                summed[name] = own[name].copy(
                    data=np.round(ratio * _sum(usable, own[name])).astype(np.int64)
                )
            if signal == self._signals[0]:
                summed = _with_infections(summed, usable, ratio)
        why = "too few of its parts have one for the same dates"
        return summed, [f"The forecast of {signal} is its own, as {why}." for signal in kept]

    def _ratio(self, signal: str, parts: list[str]) -> float:
        """Its latest counts over those of these parts; 0 if they are not most of it."""
        counts = _counts(self.panel, signal)[[self.name, *parts]].dropna().tail(_RECENT).sum()
        whole, known = counts[self.name], counts[parts].sum()
        if not parts or not known >= whole / 2:
            return 0
        return float(whole / known) if known > 0 else 1


def _covers(part: xr.DataArray, own: xr.DataArray) -> bool:
    axis = own.dims[-1]
    return part.dims == own.dims and bool(own.indexes[axis].isin(part.indexes[axis]).all())


def _sum(parts: Mapping[str, xr.Dataset], like: xr.DataArray) -> np.ndarray:
    dates = {like.dims[-1]: like[like.dims[-1]]}
    return sum((one[like.name].sel(dates).values for one in parts.values()), np.zeros(like.shape))


def _with_infections(own: xr.Dataset, parts: Mapping[str, xr.Dataset], ratio: float) -> xr.Dataset:
    """The total's R_t is its infections over all who are infectious, who are those over R_t."""
    infections, sources = np.zeros((2, *own["rt"].shape))
    for part in parts.values():
        one = part[["infections", "rt"]].sel(date=own["date"]).load()
        infections += one["infections"].values
        sources += one["infections"].values / one["rt"].values
    rt = np.divide(infections, sources, out=own["rt"].values.copy(), where=sources > 0)
    return own.assign(
        rt=own["rt"].copy(data=rt), infections=own["infections"].copy(data=ratio * infections)
    )
