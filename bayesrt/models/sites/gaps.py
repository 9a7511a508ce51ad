"""What a region's samples lack, filled in with a note: limits, flows and populations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.wastewater.series import Concentrations


def filled_in(samples: Concentrations) -> tuple[Concentrations, list[str]]:
    """Then each non-detect has a limit, and all or none of the sites have a population."""
    notes: list[str] = []
    for step in (_with_limits, _with_flows, _with_populations):
        samples = step(samples, notes)
    return samples, notes


def _days(samples: Concentrations, rows: np.ndarray) -> str:
    return calendar.labels(samples.dates[np.unique(samples.days[rows])], 4)


def _sites(samples: Concentrations, rows: np.ndarray) -> str:
    return checks.quoted(pd.unique(samples.sites[rows]), 4)


def _with_limits(samples: Concentrations, notes: list[str]) -> Concentrations:
    if (below := samples.below).any():
        note = f"{checks.counted(below.sum(), 'sample')} below the limit of detection"
        notes.append(f"{note} count as that, and as no value: {_days(samples, below)}.")
    if not (unstated := below & np.isnan(samples.limits)).any():
        return samples
    detected = pd.Series(np.where(below, np.nan, samples.values))
    lowest = detected.groupby(samples.series).transform("min").to_numpy()
    if len(taken := np.unique(lowest[unstated & (lowest > 0)])):
        which = f"was taken: {taken[0]:.3g}"
        if len(taken) > 1:
            which = "of the same site and laboratory was taken"
        notes.append(
            f"No limit was given for {unstated.sum():,} of them, so the lowest value {which}. "
            "Give it as detection_limit (--detection-limit)."
        )
    if (unknown := unstated & np.isnan(lowest)).any():
        notes.append(
            f"Left out {checks.counted(unknown.sum(), 'non-detect')} with no limit, and with no "
            f"detection by the same site and laboratory to tell it: {_days(samples, unknown)}."
        )
    return replace(samples, limits=np.where(unstated, lowest, samples.limits)).take(~unknown)


def _with_flows(samples: Concentrations, notes: list[str]) -> Concentrations:
    usual = pd.Series(samples.flows).groupby(samples.sites).transform("median").to_numpy()
    lacking = samples.sampled & np.isnan(samples.flows)
    if (filled := lacking & (usual > 0)).any():
        notes.append(f"Samples without a flow were given the median one: {_days(samples, filled)}.")
    if (none := lacking & ~filled).any() and (usual > 0).any():
        notes.append(
            f"At sites with no flow at all, rain counts as noise: {_sites(samples, none)}."
        )
    return replace(samples, flows=np.where(filled, usual, samples.flows))


def _with_populations(samples: Concentrations, notes: list[str]) -> Concentrations:
    """Large sites are the ones that get listed, so one that is not is taken to be small."""
    known = pd.Series(samples.populations).groupby(samples.sites).transform("last")
    if known.isna().any() and known.notna().any():
        lacking = known.isna().to_numpy()
        count = checks.counted(len(set(samples.sites[lacking])), "site")
        notes.append(
            f"The smallest population, {known.min():,.0f}, was given to {count} without one: "
            f"{_sites(samples, lacking)}."
        )
    return replace(samples, populations=known.fillna(known.min()).to_numpy())
