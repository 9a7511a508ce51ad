"""The epidemic behind the reports: its timeline, its knots and its priors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.distributions import moments
from bayesrt.models.future import Future
from bayesrt.models.renewal.imports import Imports
from bayesrt.models.renewal.knots import USUAL_DAYS, Knots
from bayesrt.priors import RenewalPriors

LEVEL_SD = 5.0  # of the first log infections, around the log of the first counts
FLOOR_LEVEL = -5.0  # of log infections: about two a year
_CHANCE_DAYS = 9
_LEAST_LEVEL = 15  # cases a day; with fewer, chance is far from lognormal


def passed(delay: np.ndarray, share: float) -> int:
    """The days by which this share of such delays has passed."""
    return int(np.searchsorted(np.cumsum(delay), share))


def chance_variances(
    levels: np.ndarray, generation: np.ndarray, days: int = 1, least: float = _LEAST_LEVEL
) -> np.ndarray:
    """What so many days add to the variance of log infections, with Poisson offspring."""
    # Of a day's relative noise, 1 / sqrt(infections), a share 1 / generation time lasts.
    return days / (levels + least) / moments(generation)[0] ** 2


def common_priors(priors: RenewalPriors, knot_days: int) -> dict[str, Any]:
    """Of the steps, the noise and the weekdays, as every program with knots takes them."""
    spacing = knot_days / USUAL_DAYS
    # Between closer knots, growth changes less and its changes persist more.
    volatility = priors.log_volatility.mean + np.log(min(spacing, np.sqrt(spacing)))
    return {
        "log_volatility_prior": np.array([volatility, priors.log_volatility.sd]),
        "momentum_shape": max(1 / spacing, 1.0),
        "overdispersion_sd": float(priors.overdispersion.sd),
        "weekday_sd": float(priors.weekday.sd),
        "noise_sd": float(priors.transmission_noise.sd),
    }


@dataclass(frozen=True, eq=False)
class Outline:
    """What the reports roughly say of the infections. It scales priors, and starts the search.

    Attributes
    ----------
    lead : int
        Days before the data on which R_t is free: those that the first reports can see.
    levels, shift
        Infections a day, and the place among them of the first of those days.
    first_level : float
        Infections a day behind the first reports.
    longest_delay : int
        In weights.
    least : float
        The fewest infections a day that the reports could show.
    """

    lead: int
    levels: np.ndarray
    shift: int
    first_level: float
    longest_delay: int
    least: float = 1


@dataclass(frozen=True, eq=False)
class Epidemic:
    """The timeline is ``history`` days, then the ``dates`` of the data, then ``horizon`` days.

    ``generations`` has a row of daily weights for each possible generation time.
    """

    dates: pd.Index
    horizon: int
    priors: RenewalPriors
    generations: np.ndarray
    knot_days: int
    outline: Outline
    imports: Imports
    future: Future

    @property
    def days(self) -> int:
        return len(self.dates)

    @cached_property
    def ahead(self) -> pd.Index:
        """The dates of the forecast."""
        return calendar.following(self.dates, self.horizon)

    @property
    def history(self) -> int:
        outline = self.outline
        return max(self.generations.shape[1], outline.longest_delay, outline.lead + 1) - 1

    @cached_property
    def knots(self) -> Knots:
        steady = self.history - self.outline.lead
        return Knots(self.knot_days, steady, self.generations.mean(axis=0))

    @cached_property
    def levels(self) -> np.ndarray:
        """The outline's, at each knot."""
        outline = self.outline
        places = self.knots.places(self.knots.count(outline.lead + self.days))
        return outline.levels[(places + outline.shift).clip(0, len(outline.levels) - 1)]

    @property
    def quiet_knots(self) -> np.ndarray:
        """The places of those with under one case in three days."""
        return np.flatnonzero(self.levels < self.outline.least / 3)

    @property
    def uneven(self) -> bool:
        """Whether there are weeks without cases, many low counts, or only one report a knot.

        Then noise, chance and trend can each explain the counts, and sampling needs more care.
        """
        quiet, low = len(self.quiet_knots) / len(self.levels), np.mean(self.levels < 15)
        return bool(quiet > 0.02 or low > 0.2 or self.knot_days > USUAL_DAYS)

    @cached_property
    def imported(self) -> np.ndarray:
        """Imported infections on the timeline."""
        return self.imports.infections(self.history, self.horizon)

    @property
    def chance_knots(self) -> int:
        """From one value of the chance variation to the next."""
        return max(_CHANCE_DAYS // self.knot_days, 3)

    @property
    def rough_hyperparameters(self) -> np.ndarray:
        """The free values that ``bounded`` takes."""
        return np.log([1, 0.01, min(0.2, self.priors.overdispersion.sd), 1])

    def unknowns(self) -> tuple[np.ndarray, np.ndarray]:
        """A rough value of the path at each knot and then of its chance, and the knot of each."""
        count, apart = len(self.levels), self.chance_knots
        chances = np.arange(apart - 1, count + apart - 1, apart)
        start = np.r_[np.log(self.levels + 0.1), np.zeros(len(chances))]
        return start, np.r_[np.arange(count), chances]

    def reach(self, days: int) -> int:
        """The most knots between two that meet, where one report sees so many days."""
        return max((len(self.knots.effect) + days - 2) // self.knot_days, 2 * self.chance_knots)

    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/epidemic_data.stan`` declares."""
        return {**self._transmission(), **self._future(), **self._priors()}

    def _transmission(self) -> dict[str, Any]:
        knots, count, apart = self.knots, len(self.levels), self.chance_knots
        variances = chance_variances(self.levels, knots.generation, knots.days)
        steps = np.pad(variances, (0, -count % apart), "edge").reshape(-1, apart).sum(axis=1)
        return {
            "n_days": self.days,
            "n_past": self.history + self.days,
            "n_shown": self.days + self.horizon,
            "n_timeline": self.history + self.days + self.horizon,
            "weekdays": (calendar.weekdays(self.dates.append(self.ahead)) + 1).astype(np.int32),
            "knot_days": knots.days,
            "n_knots": count,
            "n_earlier": knots.earlier,
            "n_shape": len(knots.shape.T),
            "knot_shape": knots.shape,
            "n_chances": len(steps),
            "chance_knots": apart,
            "chance_sds": np.sqrt(steps),
            "n_quiet": len(self.quiet_knots),
            "quiet_knots": self.quiet_knots + 1,
            "floor_level": FLOOR_LEVEL + np.log(self.outline.least),
            "n_lags": self.generations.shape[1],
            "n_generations": len(self.generations),
            "generations": self.generations,
            "imported": self.imported,
        }

    def _future(self) -> dict[str, Any]:
        return {
            "n_ahead": self.horizon,
            "future_rules": self.future.rules(moments(self.knots.generation)[0]),
            "projected": int(self.future.kind == "project"),
            "population": self.future.population - self.imports.total,
        }

    def _priors(self) -> dict[str, Any]:
        priors = self.priors
        return {
            **common_priors(priors, self.knot_days),
            "level_prior": np.array([np.log(self.outline.first_level), LEVEL_SD]),
            "growth_prior": np.array([priors.initial_growth.mean, priors.initial_growth.sd], float),
        }
