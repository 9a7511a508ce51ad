"""The draws of a fitted branching process as plain arrays, and the cases that they foresee."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.results.container import Groups

_MOST_A_DAY = 1e10  # expected cases, which keeps a long forecast of fast growth finite


@dataclass(frozen=True, eq=False)
class Process:
    """Each array of draws has a row for each draw. Days count from the first onset.

    Attributes
    ----------
    counts : DataFrame
        The result's ``constant_data`` by date, up to ``as_of``.
    r, starts : ndarray
        R for the cases of each period, and the periods' first days.
    infectiousness : ndarray
        For each day up to the last onset, how many its cases are expected to infect in all.
    weights : ndarray
        Of the generation time, from lag 1.
    reported : ndarray
        The share of cases that are in the list so many days after their onset, up to all.
    """

    counts: pd.DataFrame
    r: np.ndarray
    starts: np.ndarray
    dispersion: np.ndarray
    infectiousness: np.ndarray
    weights: np.ndarray
    reported: np.ndarray

    @classmethod
    def of(cls, groups: Groups) -> Process:
        """From the groups of a result."""
        posterior, constant = groups["posterior"], groups["constant_data"]
        counts = constant.drop_dims("age").to_dataframe()
        size = posterior.sizes["chain"] * posterior.sizes["draw"]

        def rows(name: str, group: str = "posterior") -> np.ndarray:
            draws = groups[group][name].broadcast_like(posterior["dispersion"])
            return draws.transpose("chain", "draw", ...).values.reshape(size, -1)

        first = calendar.to_numbers(counts.index)[0]
        onsets = calendar.to_numbers(groups["latent"]["onset"]) - first
        infectiousness = np.zeros((size, onsets[-1] + 1))
        infectiousness[:, onsets] = rows("infectiousness", "latent")
        starts = calendar.to_numbers(posterior["period"]) if "period" in posterior else [first]
        return cls(
            counts,
            rows("r"),
            np.subtract(starts, first),
            rows("dispersion")[:, 0],
            infectiousness,
            rows("weights", "latent"),
            constant["reported"].values,
        )

    def period_of(self, day: int | np.ndarray) -> np.ndarray:
        """The column of ``r`` for the cases of a day."""
        return np.searchsorted(self.starts, day, side="right") - 1

    def reported_by(self, age: int) -> float:
        """The share of cases that are in the list so many days after their onset."""
        return 0 if age < 0 else self.reported[min(age, len(self.reported) - 1)]

    def pressures(self, infectiousness: np.ndarray, day: int, first: int = 0) -> np.ndarray:
        """The cases expected on a day from each lag, of infectiousness by day from ``first`` on."""
        columns = day - first - np.arange(1, self.weights.shape[1] + 1)
        inside = (columns >= 0) & (columns < infectiousness.shape[1])
        return self.weights * inside * infectiousness.take(columns, axis=1, mode="clip")

    def further_cases(self, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """Cases by their onset on each day after ``as_of``. Those not yet listed infect too."""
        today = len(self.counts) - 1
        days = range(today + 2 - len(self.reported), today + horizon + 1)
        cases = np.zeros((len(self.r), len(days)), np.int64)
        further = np.zeros(cases.shape)
        for place, day in enumerate(days):
            sources = self.pressures(self.infectiousness, day)
            expected = (sources + self.pressures(further, day, days.start)).sum(axis=1)
            expected *= 1 - self.reported_by(today - day)
            cases[:, place] = rng.poisson(np.minimum(expected, _MOST_A_DAY))
            scale = self.r[:, self.period_of(day)] / self.dispersion
            further[:, place] = rng.gamma(self.dispersion * cases[:, place], scale)
        return cases[:, len(days) - horizon :]
