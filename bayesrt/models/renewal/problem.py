"""One renewal posterior: its reports, its timeline and its priors, as arrays and as Stan data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesrt.data import calendar
from bayesrt.data.series import CaseSeries
from bayesrt.models.renewal.basis import banded, count_knots, lag_matrix, path_basis
from bayesrt.priors import NormalPrior, RenewalPriors

TAIL_DEGREES = 4.0
FINEST_KNOT_DAYS = 3
LEVEL_SD = 5.0  # of the first log infections, around the log of the first counts


@dataclass(frozen=True, eq=False)
class Problem:
    """The timeline is ``history`` days, then the series' days, then ``horizon`` days.

    ``series`` holds the local cases only. ``generations`` has a row of daily weights for each
    possible generation time, and ``completeness`` is the share of each day's reports now in.
    ``drift`` multiplies the weekday effect on each day of the series and the forecast.
    """

    series: CaseSeries
    priors: RenewalPriors
    generations: np.ndarray
    delay: np.ndarray
    completeness: np.ndarray
    weekday: bool
    horizon: int
    drift: np.ndarray

    @property
    def days(self) -> int:
        return len(self.series)

    @property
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

    @property
    def knot_days(self) -> int:
        """Three, or the length of the reports: nothing finer than they are can be learned."""
        return max(FINEST_KNOT_DAYS, int(np.quantile(self.spans, 0.25)))

    @property
    def log_volatility(self) -> NormalPrior:
        """The prior, which is stated for three days, at these knots' spacing."""
        stated = self.priors.log_volatility
        return NormalPrior(stated.mean + np.log(self.knot_days / FINEST_KNOT_DAYS) / 2, stated.sd)

    @property
    def knots(self) -> int:
        return count_knots(self._lead + self.days, self.knot_days)

    @cached_property
    def basis(self) -> sparse.csr_array:
        """Log infections by day of the timeline and knot, future knots included."""
        days = self._lead + self.days + self.horizon
        return path_basis(
            self.history - self._lead, days, self.knot_days, self.generations.mean(axis=0)
        )

    @property
    def used_days(self) -> slice:
        """The days of the timeline whose infections can have been reported."""
        return slice(self.history - len(self.delay) + 1, self.history + self.days)

    def day_of_knots(self) -> np.ndarray:
        """The day of the series on which each knot's infections are reported, roughly."""
        middle = int(np.searchsorted(np.cumsum(self.delay), 0.5))
        return np.clip(
            self.knot_days * (np.arange(self.knots) - 1) - self._lead + middle, 0, self.days - 1
        )

    @property
    def counts(self) -> np.ndarray:
        return self.series.cases[self.series.reported]

    @property
    def spans(self) -> np.ndarray:
        return self.series.days[self.series.reported]

    @cached_property
    def reporting(self) -> sparse.csr_array:
        """Sums the days of each report, as far as they are complete, and with the drift."""
        sums = period_sums(np.flatnonzero(self.series.reported), self.spans, self.days)
        return sparse.csr_array(sums * (self.completeness * self.drift[: self.days]))

    @cached_property
    def delaying(self) -> sparse.csr_array:
        """From the infections of ``used_days`` to each day's reports."""
        return lag_matrix(self.delay, self.days)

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

    @property
    def first_level(self) -> float:
        """The log of the first week's daily cases."""
        return float(np.log((self.counts[:7].sum() + 0.5) / self.spans[:7].sum()))

    def imported(self) -> np.ndarray:
        """Imported infections on the timeline: their reports, moved back by the median delay."""
        daily = pd.Series(
            self.series.spread(np.where(self.series.reported, self.series.imported, np.nan))
        )
        known = daily.interpolate(limit_direction="both").to_numpy()
        shift = int(np.searchsorted(np.cumsum(self.delay), 0.5))
        before, after = self.history - shift, self.horizon + shift
        return np.r_[np.full(before, known[:7].mean()), known, np.full(after, known[-7:].mean())]

    def stan_data(self) -> dict[str, Any]:
        """What the programs take of the infections."""
        weights, places = banded(self.basis)
        priors = self.priors
        return {
            "n_knots": self.knots,
            "n_future_knots": self.basis.shape[1] - self.knots,
            "n_path_days": len(weights),
            "n_shown": self.days + self.horizon,
            "path_width": weights.shape[1],
            "path_weights": weights,
            "path_places": places.ravel("F"),
            "knot_days": float(self.knot_days),
            "tail_degrees": TAIL_DEGREES,
            "n_lags": self.generations.shape[1],
            "n_generation_times": len(self.generations),
            "generation_weights": self.generations,
            "imported": self.imported(),
            "log_volatility_prior": np.array(
                [self.log_volatility.mean, self.log_volatility.sd], float
            ),
            "initial_growth_prior": np.array(
                [priors.initial_growth.mean, priors.initial_growth.sd], float
            ),
            "initial_level_prior": np.array([self.first_level, LEVEL_SD]),
            "overdispersion_sd": float(priors.overdispersion.sd),
            "transmission_noise_sd": float(priors.transmission_noise.sd),
        }

    def report_data(self) -> dict[str, Any]:
        """What they take of the reports."""
        weights, places = banded(self.reporting)
        return {
            "n_days": self.days,
            "n_delays": len(self.delay),
            "delay_weights": self.delay,
            # A future knot has no weight on these days, so any place will do for it.
            "used_places": np.minimum(banded(self.basis)[1][self.used_days], self.knots).ravel("F"),
            "n_effects": self.contrasts.shape[1],
            "weekday_contrasts": self.contrasts,
            "weekdays": (calendar.weekdays(self.series.dates) + 1).astype(np.int32),
            "weekday_sd": float(self.priors.weekday.sd),
            "n_reports": len(weights),
            "report_width": weights.shape[1],
            "report_weights": weights,
            "report_places": places.ravel("F"),
            "counts": self.counts,
            "report_days": self.spans.astype(float),
        }


def period_sums(ends: np.ndarray, spans: np.ndarray, days: int) -> sparse.csr_array:
    """Sums ``days`` daily values over the periods that end on ``ends``."""
    columns = np.concatenate(
        [np.arange(end + 1 - span, end + 1) for end, span in zip(ends, spans, strict=True)]
    )
    return sparse.csr_array(
        (np.ones(len(columns)), columns, np.r_[0, np.cumsum(spans)]), (len(ends), days)
    )
