"""One renewal posterior: its reports, its timeline and its priors, as arrays and as Stan data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesrt.data import calendar
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.distributions import moments
from bayesrt.models.approximation.search import Layout
from bayesrt.models.future import Future
from bayesrt.models.renewal import summaries
from bayesrt.models.renewal.imports import before_the_delay
from bayesrt.models.renewal.knots import USUAL_DAYS, Knots
from bayesrt.models.renewal.uncertain import main_slopes
from bayesrt.priors import RenewalPriors

LEVEL_SD = 5.0  # of the first log infections, around the log of the first counts
FLOOR_LEVEL = -5.0  # of log infections: about two a year
_CHANCE_DAYS = 9
_LEAST_LEVEL = 15  # cases a day; with fewer, chance is far from lognormal


@dataclass(frozen=True, eq=False)
class Problem:
    """The timeline is ``history`` days, then the series' days, then ``horizon`` days.

    ``series`` holds the local cases only. ``generations`` has a row of daily weights for each
    possible generation time, and ``completeness`` tells how much of each day's reports is in.
    ``drift`` multiplies the weekday effect on each day of the series and the forecast.
    ``arrivals`` is the imported cases of each day of the series, free of the publisher's calendar.
    """

    series: CaseSeries
    priors: RenewalPriors
    generations: np.ndarray
    delay: np.ndarray
    completeness: Completeness
    weekday: bool
    horizon: int
    drift: np.ndarray
    arrivals: np.ndarray
    knot_days: int
    future: Future

    @property
    def days(self) -> int:
        return len(self.series)

    @cached_property
    def dates(self) -> pd.Index:
        """Of the series and the forecast."""
        return self.series.dates.append(calendar.following(self.series.dates, self.horizon))

    @property
    def history(self) -> int:
        return max(self.generations.shape[1], len(self.delay), self._lead + 1) - 1

    @property
    def _lead(self) -> int:
        """Days before the series on which R_t is free: those that its first reports can see."""
        return int(np.searchsorted(np.cumsum(self.delay), 0.9))

    @cached_property
    def knots(self) -> Knots:
        return Knots(self.knot_days, self.history - self._lead, self.generations.mean(axis=0))

    @property
    def counts(self) -> np.ndarray:
        return self.series.cases[self.series.reported]

    @property
    def spans(self) -> np.ndarray:
        return self.series.days[self.series.reported].astype(int)

    @cached_property
    def reporting(self) -> sparse.csr_array:
        """Sums the days of each report, as far as they are complete, and with the drift."""
        sums = _period_sums(np.flatnonzero(self.series.reported), self.spans, self.days)
        return sparse.csr_array(sums * (self.completeness.share * self.drift[: self.days]))

    @cached_property
    def share_slopes(self) -> np.ndarray:
        """How each of the program's ``share_scores`` moves the log of each report's share."""
        shares = self.reporting.sum(axis=1)
        slopes = self.reporting @ self.completeness.slopes / shares[:, None]
        return main_slopes(slopes, self.counts + shares)

    @cached_property
    def contrasts(self) -> np.ndarray:
        """Each weekday's orthonormal contrasts; no columns without a weekday pattern.

        A weekday on which reports seldom end cannot be told from the next, and shares its effect.
        """
        ends = np.bincount(calendar.weekdays(self.series.dates[self.series.reported]), minlength=7)
        own = np.flatnonzero(ends > 0.2 * ends.max())
        if not self.weekday or np.quantile(self.spans, 0.25) >= 7:
            own = own[:1]
        groups = np.eye(len(own))[np.searchsorted(own, np.arange(7)) % len(own)]
        return np.linalg.qr(np.c_[np.ones(7), groups[:, 1:]])[0][:, 1:]

    @cached_property
    def levels(self) -> np.ndarray:
        """At each knot, the mean daily count of the 15 days around the median delay after it."""
        shift = int(np.searchsorted(np.cumsum(self.delay), 0.5)) - self._lead
        places = self.knots.places(self.knots.count(self._lead + self.days)) + shift
        return summaries.levels(self.series)[places.clip(0, self.days - 1)]

    @property
    def quiet_knots(self) -> np.ndarray:
        """The places of those with under one case in three days."""
        return np.flatnonzero(self.levels < 1 / 3)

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
        return before_the_delay(self.arrivals, self.delay, self.history, self.horizon)

    @property
    def _chance_knots(self) -> int:
        return max(_CHANCE_DAYS // self.knot_days, 3)

    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/renewal_data.stan`` declares."""
        return {**self._transmission(), **self._future(), **self._observation(), **self._priors()}

    def _transmission(self) -> dict[str, Any]:
        knots, count, apart = self.knots, len(self.levels), self._chance_knots
        # Of a day's relative noise, 1 / sqrt(infections), a share 1 / generation time lasts.
        variances = knots.days / (self.levels + _LEAST_LEVEL) / moments(knots.generation)[0] ** 2
        steps = np.pad(variances, (0, -count % apart), "edge").reshape(-1, apart).sum(axis=1)
        return {
            "n_days": self.days,
            "n_past": self.history + self.days,
            "n_shown": self.days + self.horizon,
            "n_timeline": self.history + self.days + self.horizon,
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
            "floor_level": FLOOR_LEVEL,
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
            "population": self.future.population - float(np.nansum(self.series.imported)),
        }

    def _observation(self) -> dict[str, Any]:
        filled = np.arange(self.spans.max()) < self.spans[:, None]
        weights, places = np.zeros(filled.shape), np.ones(filled.shape, np.int32)
        weights[filled], places[filled] = self.reporting.data, self.reporting.indices + 1
        spans, span_of = np.unique(self.spans, return_inverse=True)
        return {
            "n_delays": len(self.delay),
            "delay_weights": self.delay,
            "n_contrasts": self.contrasts.shape[1],
            "weekday_contrasts": self.contrasts,
            "weekdays": (calendar.weekdays(self.dates) + 1).astype(np.int32),
            "n_reports": len(self.spans),
            "report_width": int(self.spans.max()),
            "report_weights": weights,
            "report_places": places.ravel("F"),
            "n_share_scores": self.share_slopes.shape[1],
            "share_slopes": self.share_slopes,
            "counts": self.counts,
            "n_spans": len(spans),
            "spans": spans.astype(float),
            "span_of": (span_of + 1).astype(np.int32),
        }

    def _priors(self) -> dict[str, Any]:
        priors, spacing = self.priors, self.knot_days / USUAL_DAYS
        # Between closer knots, growth changes less and its changes persist more.
        volatility = priors.log_volatility.mean + np.log(min(spacing, np.sqrt(spacing)))
        first_level = np.log((self.counts[:7].sum() + 0.5) / self.spans[:7].sum())
        return {
            "log_volatility_prior": np.array([volatility, priors.log_volatility.sd]),
            "momentum_shape": max(1 / spacing, 1.0),
            "level_prior": np.array([first_level, LEVEL_SD]),
            "growth_prior": np.array([priors.initial_growth.mean, priors.initial_growth.sd], float),
            "overdispersion_sd": float(priors.overdispersion.sd),
            "noise_sd": float(priors.transmission_noise.sd),
            "weekday_sd": float(priors.weekday.sd),
        }

    def layout(self) -> Layout:
        """The program's unknowns: four hyperparameters, shared effects, the path and its chance."""
        count, apart = len(self.levels), self._chance_knots
        effects = self.share_slopes.shape[1] + self.contrasts.shape[1]
        chances = np.arange(apart - 1, count + apart - 1, apart)
        hyper = np.log([1, 0.01, min(0.2, self.priors.overdispersion.sd), 1])
        start = np.r_[hyper, np.zeros(effects), np.log(self.levels + 0.1), np.zeros(len(chances))]
        seen = len(self.knots.effect) + len(self.delay) + self.spans.max() - 3
        times = np.r_[np.full(effects, np.inf), np.arange(count), chances]
        return Layout(
            start, 4, times, max(seen // self.knot_days, 2 * apart), count - 2, self.uneven
        )


def _period_sums(ends: np.ndarray, spans: np.ndarray, days: int) -> sparse.csr_array:
    """Sums ``days`` daily values over the periods that end on ``ends``."""
    columns = np.concatenate(
        [np.arange(end + 1 - span, end + 1) for end, span in zip(ends, spans, strict=True)]
    )
    return sparse.csr_array(
        (np.ones(len(columns)), columns, np.r_[0, np.cumsum(spans)]), (len(ends), days)
    )
