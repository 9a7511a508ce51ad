"""The days on which at least one signal shows enough infections to tell R_t."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrt.models.estimable import KnownCases, by_infection, silent
from bayesrt.models.renewal.epidemic import Epidemic, passed
from bayesrt.models.signals.parts import Part
from bayesrt.models.signals.sampled import Sampled


def estimable_by_any(parts: Sequence[Part], epidemic: Epidemic) -> pd.Series:
    """Each signal speaks for its own days. A day that none covers is as the nearest one before."""
    verdicts = [
        _detected(part.observed)
        if isinstance(part.observed, Sampled)
        else known_cases(part, epidemic).estimable()
        for part in parts
    ]
    table = pd.DataFrame([own.astype(float).reindex(epidemic.dates) for own in verdicts])
    return table.max().ffill().bfill().astype(bool)


def known_cases(part: Part, epidemic: Epidemic) -> KnownCases:
    """Those of a signal of counts."""
    assert part.reports is not None
    return KnownCases.of(part.reports, epidemic.generations.mean(axis=0), part.observed.delay)


def _detected(samples: Sampled) -> pd.Series:
    """Wastewater tells R_t until its samples have been below the limit for four weeks."""
    series = samples.series
    taken = np.flatnonzero(series.sampled)
    detections = series.sampled & ~samples.below
    # A pause in sampling after a detection is no sign that the infections have gone.
    latest = pd.Series(np.where(series.sampled, detections, np.nan)).ffill().to_numpy()
    days = slice(taken[0], taken[-1] + 1)
    present = ((latest == 1) | ~silent(detections))[days]
    return pd.Series(by_infection(present, passed(samples.delay, 0.5)), series.dates[days])
