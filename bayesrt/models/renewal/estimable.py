"""The days on which at least one of a region's signals shows enough infections to tell R_t."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.models.estimable import KnownCases, by_infection, silent
from bayesrt.models.renewal.observation.sampled import Sampled
from bayesrt.models.renewal.timeline import Timeline


def estimable_by_region(timeline: Timeline, generation: np.ndarray) -> list[pd.Series]:
    """Each signal speaks for its own days. A day that none covers is as the nearest one before.

    Regions that are fitted together borrow their R_t, so each counts the infectious of them all.
    """
    known = [
        {one.name: KnownCases.of(one.reports, generation, one.delay) for one in region.counts}
        for region in timeline.regions
    ]
    infectious = {}
    for name in timeline.signals:
        if each := [own[name] for own in known if name in own]:
            by_region = pd.concat(pd.Series(one.infectious, one.dates) for one in each)
            infectious[name] = by_region.groupby(level=0).sum()
    found = []
    for region, own in zip(timeline.regions, known, strict=True):
        verdicts = [cases.estimable(infectious[name]) for name, cases in own.items()]
        verdicts += [_detected(one) for one in region.streams.values() if isinstance(one, Sampled)]
        table = [verdict.astype(float).reindex(region.dates) for verdict in verdicts]
        found.append(pd.Series(np.fmax.reduce(table), region.dates).ffill().bfill().astype(bool))
    return found


def _detected(samples: Sampled) -> pd.Series:
    """Wastewater tells R_t until its samples have been below the limit for four weeks."""
    detections = samples.sampled & ~samples.below
    # A pause in sampling after a detection is no sign that the infections have gone.
    latest = pd.Series(np.where(samples.sampled, detections, np.nan)).ffill().to_numpy()
    days = slice(samples.ends[0], samples.ends[-1] + 1)
    present = ((latest == 1) | ~silent(detections))[days]
    return pd.Series(by_infection(present, samples.lag), samples.dates[days])
