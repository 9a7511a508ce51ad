"""Clustered samples of competing variants, for tests and benchmarks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special


def variant_samples(
    advantages: Sequence[float],
    rng: np.random.Generator,
    *,
    regions: int = 5,
    weeks: int = 16,
    period: int = 7,
    samples: float = 300,
    cluster: float = 5,
    advantage_sd: float = 0.005,
) -> pd.DataFrame:
    """Counts of ``v0``, ``v1`` and so on, with the true ``share`` and ``advantage`` of each.

    Each variant after ``v0`` has one of the ``advantages`` a day, and a few percent of the samples
    early on. A typical region has so many ``samples`` a week, in clusters of one variant whose
    sizes are geometric with this mean. That is not the fit's own model of clusters.
    """
    size, days = len(advantages) + 1, np.arange(7 * weeks)
    growth = np.r_[0, advantages] + rng.normal(0, advantage_sd / np.sqrt(2), (regions, 1, size))
    levels = np.r_[0, np.full(size - 1, -1.5)] + rng.normal(0, 0.6, (regions, 1, size))
    shares = special.softmax(levels + growth * (days[:, None] - 0.4 * len(days)), axis=-1)
    shares = shares.reshape(regions, -1, period, size).mean(axis=2)
    effort = samples * period / 7 * rng.lognormal(0, 0.5, (regions, 1, 1))
    clusters = rng.poisson(effort / cluster * shares)
    further = rng.negative_binomial(clusters.clip(1), 1 / cluster) * (clusters > 0)
    index = pd.MultiIndex.from_product(
        [
            [f"region {place + 1}" for place in range(regions)],
            pd.date_range("2021-01-03", periods=len(days))[period - 1 :: period],
            [f"v{place}" for place in range(size)],
        ],
        names=["region", "date", "variant"],
    )
    own = np.broadcast_to(growth - growth[..., :1], shares.shape)
    columns = {"count": clusters + further, "share": shares, "advantage": own}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.reset_index()
