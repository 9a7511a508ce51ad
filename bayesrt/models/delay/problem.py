"""One delay's posterior, as Stan data, and what a fit implies of the dates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrt.data.arrivals.pairs import Pairs
from bayesrt.distributions import FAMILIES
from bayesrt.priors import DelayPriors

# The tanh-sinh rule over one day, which copes with a density that is infinite at 0.
_STEPS = np.linspace(-3.15, 3.15, 19)
NODES = special.expit(np.pi * np.sinh(_STEPS))
WIDTHS = np.cosh(_STEPS) * NODES * NODES[::-1]


@dataclass(frozen=True, eq=False)
class Rows:
    """What the cases say of the delay, as ``delay_fit.stan`` describes it, and a rough mean."""

    days: int
    reach: int
    weights: np.ndarray
    places: np.ndarray
    counts: np.ndarray
    mean: float

    def stan_data(self, family: str, chosen: DelayPriors) -> dict[str, Any]:
        """What ``delay_fit.stan`` declares."""
        priors = chosen.log_mean, chosen.log_variation
        centre = np.log([self.mean, 0.7, 1] if self.reach else [self.mean, 0.7])
        return {
            "family": list(FAMILIES).index(family) + 1,
            "n_days": self.days,
            "n_nodes": len(NODES),
            "nodes": NODES,
            "log_times": np.log(np.add.outer(np.arange(self.days), NODES)).ravel(),
            "log_widths": np.tile(np.log(WIDTHS), self.days),
            "reach": self.reach,
            "n_rows": len(self.counts),
            "row_width": self.weights.shape[1],
            "row_weights": self.weights,
            "row_places": self.places.ravel("F").astype(np.int32) + 1,
            "counts": self.counts,
            "centre": centre,
            "root": np.eye(len(centre)),
            "prior_means": np.array([prior.mean for prior in priors], float),
            "prior_sds": np.array([prior.sd for prior in priors], float),
        }


@dataclass(frozen=True, eq=False)
class Problem:
    """The delays of reports, with what a result records of them."""

    pairs: Pairs
    facts: dict[str, Any]
    notes: list[str]

    @property
    def longest(self) -> int:
        """The longest delay that could be in the data."""
        return int(self.pairs.table["limit"].max())

    @cached_property
    def table(self) -> pd.DataFrame:
        """The pairs. A limit far beyond every delay is as good as any other, and costs less."""
        table = self.pairs.table
        enough = 3 * max(table["delay"][~table["first"]].max(), 0) + 28
        limits = table["limit"] - 7 * ((table["limit"] - enough).clip(lower=0) // 7)
        return table.assign(limit=limits, delay=np.minimum(table["delay"], limits))

    @property
    def days(self) -> int:
        return max(int(self.table["limit"].max()) + self.pairs.period, 2)

    def _rows(self, lasts: Any, growth: Any, running: Any) -> tuple[np.ndarray, np.ndarray]:
        """Weights and places, for delays up to these: those of one release, or all (``running``).

        A case may be of any day of its period, and later days are likelier while cases grow.
        """
        period, release = self.pairs.period, self.pairs.release_days
        lasts, growth, running = (np.asarray(part)[:, None] for part in (lasts, growth, running))
        earlier = special.softmax(-growth * np.arange(period), axis=1)
        offsets = np.arange(1 - release, period)
        gaps = np.arange(period)[:, None] - offsets
        weights = np.where(
            running, earlier @ (gaps == 0), earlier @ ((gaps >= 0) & (gaps < release))
        )
        places = lasts + offsets
        return weights * (places >= 0), places.clip(0) + self.days * running

    def rows(self) -> Rows:
        """A row for each delay, and one with a negative count for each limit."""
        table = self.table
        limits = table.assign(delay=table["limit"], first=True, cases=-table["cases"])
        rows = pd.concat([table, limits]).groupby(["delay", "growth", "first"])["cases"].sum()
        weights, places = self._rows(*map(rows.index.get_level_values, range(3)))
        timed = table[~table["first"]]
        shift = (self.pairs.period - self.pairs.release_days) / 2
        mean = max(np.average(timed["delay"], weights=timed["cases"]) + shift, 0.5)
        return Rows(self.days, 0, weights, places, rows.to_numpy(float), mean)

    def histogram(self, daily: np.ndarray) -> pd.DataFrame:
        """Cases by the days between their dates: as seen, and as these daily chances imply."""
        table = self.table
        if (later := table[~table["early"]])["cases"].sum() > table["cases"].sum() / 2:
            table = later  # the first release has no delays to compare
        first, step = 1 - self.pairs.period, self.pairs.release_days
        delays = np.arange(first, table["limit"].max() + 1)
        fitted = np.zeros(len(delays))
        kinds = table.groupby(["limit", "growth"])["cases"].sum().reset_index()
        for limit, growth, cases in kinds.itertuples(index=False):
            lasts = np.arange(limit, first - 1, -step)
            weights, places = self._rows(lasts, growth + 0 * lasts, lasts < first)
            chances = (weights * daily[places]).sum(axis=1) + 1e-300
            fitted[lasts - first] += cases * chances / chances.sum()
        seen = np.bincount(table["delay"] - first, table["cases"], len(delays))
        found = pd.DataFrame(
            {"cases": seen.astype(np.int64), "fitted": fitted}, pd.Index(delays, name="delay")
        )
        return found[fitted > 0]
