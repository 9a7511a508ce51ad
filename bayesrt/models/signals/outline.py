"""What all the signals together roughly say of the infections, and of each one's share of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bayesrt.models.renewal import summaries
from bayesrt.models.renewal.counts import Counted
from bayesrt.models.renewal.epidemic import Outline, passed
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.signals.parts import Part

INDEX = 1000.0  # with no counts, the infections behind the usual concentration
_SAMPLE_WORTH, _MOST_WORTH = 20, 400  # as so many cases a day


@dataclass(frozen=True, eq=False)
class Sketch:
    """``seen`` has a row for each signal, on the days of the outline's levels.

    ``unit`` is the place of the steady signal whose rough share is taken as exact. That share
    makes the infections about as many as the largest counts, which are the nearest to them all.
    """

    outline: Outline
    unit: int
    shares: np.ndarray
    seen: np.ndarray


def sketch(parts: Sequence[Part], elasticity: float) -> Sketch:
    """From each signal's levels, the median delay earlier."""
    days = len(parts[0].seen)
    lead = max(passed(p.observed.delay, 0.9) - int(p.seen.argmax()) for p in parts)
    lead = max(lead, 0)
    seen, worth = np.zeros((2, len(parts), lead + days))
    for row, part in enumerate(parts):
        places = (np.arange(-lead, days) + passed(part.observed.delay, 0.5)).clip(0, days - 1)
        seen[row] = summaries.smoothed(_daily(part, elasticity))[places]
        worth[row] = part.watched[places] + 1e-4
    counts = np.array([isinstance(part.observed, Counted) for part in parts])
    sizes = np.average(seen, axis=1, weights=worth)
    ranks = [
        (not p.signal.drift, bool(p.imports), c, s)
        for p, c, s in zip(parts, counts, sizes, strict=True)
    ]
    unit = ranks.index(max(ranks))
    both = worth * worth[unit]
    shares = (both * seen).sum(axis=1) / (both * (seen[unit] + 1e-3 * sizes[unit])).sum(axis=1)
    shares /= (
        shares[counts].max() if counts.any() else INDEX / np.median(seen[unit][seen[unit] > 0])
    )
    worth *= np.where(counts[:, None], np.minimum(seen, _MOST_WORTH) + 0.1, _SAMPLE_WORTH)
    worth[[part.signal.drift for part in parts]] /= 20
    levels = np.average(seen / shares[:, None], axis=0, weights=worth)
    limits = [
        (part.observed.loads[part.observed.below] / share).min(initial=np.inf)
        for part, share in zip(parts, shares, strict=True)
        if not isinstance(part.observed, Counted)
    ]
    least = 1 if counts.any() or np.isinf(min(limits)) else min(limits)
    longest = max(len(part.observed.delay) for part in parts)
    outline = Outline(lead, levels, 0, levels[: lead + 1].mean() + least / 10, longest, least)
    return Sketch(outline, unit, shares, seen)


def _daily(part: Part, elasticity: float) -> np.ndarray:
    """Its values by day, free of tests and of flow; NaN where there are none."""
    observed = part.observed
    if not isinstance(observed, Counted):
        logs = np.log(observed.loads[~np.isnan(observed.loads)])
        # An outlier would raise the mean of its weeks.
        cap = np.exp(ndimage.median_filter(logs, 5, mode="reflect") + 1)
        daily = np.where(observed.below, 0, observed.loads)
        daily[part.seen] = np.minimum(daily[part.seen], cap)
        return daily
    daily = observed.series.spread(observed.series.cases) / observed.completeness.share.clip(0.1)
    if part.log_tests is None:
        return daily
    return daily * np.exp(-elasticity * part.log_tests[: len(daily), 0])


def knot_days(parts: Sequence[Part]) -> int:
    """Days between knots. Nothing finer than the closest reports or samples can be learned."""
    spacings = [
        np.quantile(part.observed.spans, 0.25)
        if isinstance(part.observed, Counted)
        else min(np.quantile(np.diff(np.flatnonzero(part.seen)), 0.25), 7)
        for part in parts
    ]
    return max(USUAL_DAYS, int(min(spacings)))
