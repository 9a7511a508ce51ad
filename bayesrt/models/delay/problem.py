"""One delay's posterior, as Stan data, and what a fit implies of the dates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from bayesrt.data.arrivals.pairs import Pairs
from bayesrt.distributions import FAMILIES
from bayesrt.models.by_case import points_of
from bayesrt.priors import DelayPriors

# The tanh-sinh rule over one day, which copes with a density that is infinite at 0.
_STEPS = np.linspace(-3.15, 3.15, 19)
NODES = special.expit(np.pi * np.sinh(_STEPS))
WIDTHS = np.cosh(_STEPS) * NODES * NODES[::-1]


def _as_matrix(weights: np.ndarray, places: np.ndarray, width: int) -> sparse.csr_array:
    """Each row has its weights in its places."""
    starts = np.arange(0, weights.size + 1, weights.shape[1])
    return sparse.csr_array((weights.ravel(), places.ravel(), starts), (len(weights), width))


@dataclass(frozen=True, eq=False)
class Rows:
    """What the cases say of the delay, as ``delay_fit.stan`` describes it, and a rough mean.

    Each kind of case has so many ``cases``, and two ``rows_of``: what was seen, and what could be.
    """

    days: int
    reach: int
    weights: np.ndarray
    places: np.ndarray
    cases: np.ndarray
    rows_of: np.ndarray
    mean: float

    @cached_property
    def counts(self) -> np.ndarray:
        """Each row's. Those of what could be seen are negative."""
        return np.bincount(self.rows_of.ravel(), np.r_[self.cases, -self.cases])

    def log_likelihoods(self, daily: np.ndarray) -> np.ndarray:
        """By chain, draw and point, from the draws of the daily chances."""
        chances = _as_matrix(self.weights, self.places, 2 * daily.shape[-1])
        signs = np.tile([1.0, -1.0], (len(self.cases), 1))
        points = points_of(self.cases) @ _as_matrix(signs, self.rows_of.T, len(self.counts))
        floors = np.where(self.counts > 0, 1e-300, 1e-100)[:, None]  # as in the program
        flat = daily.reshape(-1, daily.shape[-1])
        logs = [
            points @ np.log(chances @ np.c_[part, part.cumsum(axis=1)].T + floors)
            for part in np.array_split(flat, len(flat) // 200 + 1)
        ]
        return np.hstack(logs).T.reshape(*daily.shape[:2], -1)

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
        limits = table.assign(delay=table["limit"], first=True)
        rows = pd.concat([table, limits]).groupby(["delay", "growth", "first"])
        weights, places = self._rows(*map(rows.size().index.get_level_values, range(3)))
        rows_of = rows.ngroup().to_numpy().reshape(2, -1)
        timed = table[~table["first"]]
        shift = (self.pairs.period - self.pairs.release_days) / 2
        mean = max(np.average(timed["delay"], weights=timed["cases"]) + shift, 0.5)
        return Rows(self.days, 0, weights, places, table["cases"].to_numpy(float), rows_of, mean)

    @cached_property
    def _compared(self) -> pd.DataFrame:
        """The pairs that a histogram shows. The first release has no delays to compare."""
        later = self.table[~self.table["early"]]
        return later if later["cases"].sum() > self.table["cases"].sum() / 2 else self.table

    @cached_property
    def gaps(self) -> np.ndarray:
        """The days that can lie between their two dates."""
        delays = np.arange(1 - self.pairs.period, self._compared["limit"].max() + 1)
        return delays[self._visible(self._compared["limit"].unique(), delays).any(axis=0)]

    def _visible(self, limits: Any, delays: np.ndarray) -> np.ndarray:
        short = np.asarray(limits)[:, None] - delays
        return (short >= 0) & (short % self.pairs.release_days == 0)

    def expected(self, daily: np.ndarray) -> np.ndarray:
        """The cases at each of the `gaps`, for each row of daily chances."""
        fitted = np.zeros((len(daily), len(self.gaps)))
        for growth, kinds in self._compared.groupby("growth"):
            cases = kinds.groupby("limit")["cases"].sum()
            same = np.ones(len(self.gaps), int)
            rows = _as_matrix(*self._rows(self.gaps, growth * same, 0 * same), self.days)
            chances, visible = daily @ rows.T + 1e-200, self._visible(cases.index, self.gaps)
            fitted += chances * (cases.to_numpy() / (chances @ visible.T) @ visible)
        return fitted

    def histogram(self, daily: np.ndarray) -> pd.DataFrame:
        """Cases by the days between their dates: as seen, and as these daily chances imply."""
        seen = self._compared.groupby("delay")["cases"].sum().reindex(self.gaps, fill_value=0)
        found = {"cases": seen.astype(np.int64), "fitted": self.expected(daily[None])[0]}
        return pd.DataFrame(found, pd.Index(self.gaps, name="delay"))
