"""What a fit of variants says where its numbers rest on little, or its model does not hold."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.models.variants.batches import Batches
from bayesrt.priors import VariantPriors

_MOST_OF_PRIOR = 0.3  # of the prior's sd that an advantage may keep, and still be called measured
_LONG_GAP = 21  # days without samples at the end


def cautions(batches: Batches, priors: VariantPriors, growth: np.ndarray, today: int) -> list[str]:
    """Notes, from the draws of the growth advantages."""
    notes, variants, regions = [], np.array(batches.variants), np.array(batches.regions)
    if (vague := growth.std(axis=0) > _MOST_OF_PRIOR * priors.growth_advantage.sd).any():
        notes.append(
            f"The advantage of {checks.quoted(variants[vague])} rests largely on its prior: too "
            "few samples show it beside the other variants."
        )
    totals = pd.DataFrame(batches.counts).groupby(batches.table["region"]).sum().to_numpy()
    if unseen := [f"{variants[v]} in {regions[r]}" for r, v in np.argwhere(totals == 0)]:
        notes.append(
            "A variant that a region has never sampled is still taken to be there, and to grow as "
            f"elsewhere. It may not have arrived: {checks.listed(unseen, 6)}."
        )
    gaps = today - batches.table.groupby("region")["day"].max().to_numpy()
    if (stale := gaps > _LONG_GAP).any():
        where = f" in {checks.quoted(regions[stale], 6)}" if len(regions) > 1 else ""
        notes.append(
            f"The last samples{where} are up to {gaps.max()} days old. The shares since then are a "
            "projection, which knows nothing of newer variants."
        )
    return notes


def changes_in_words(by_period: np.ndarray, starts: pd.Index, variants: list[str]) -> str:
    """The clearest change, from draws of the growth advantages by period and variant."""
    medians, sds = np.median(by_period, axis=0), by_period.std(axis=0) + 1e-9
    gaps = np.abs(medians[:, None] - medians) / np.hypot(sds[:, None], sds)
    *periods, variant = np.unravel_index(gaps.argmax(), gaps.shape)
    first, second = (
        f"{medians[period, variant]:.3f} a day in the period from {calendar.label(starts[period])}"
        for period in sorted(periods)
    )
    return (
        f"a constant advantage does not fit: that of {variants[variant]} was {first}, and {second}"
    )
