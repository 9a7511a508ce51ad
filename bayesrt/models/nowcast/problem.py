"""One nowcast's posterior: its recent reports and its priors, as Stan data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals.cells import Cells, releases, to_cells
from bayesrt.data.arrivals.triangle import Triangle
from bayesrt.errors import TooFewDataError
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.local_level.problem import WEEKDAY_CONTRASTS
from bayesrt.models.nowcast import effects
from bayesrt.models.nowcast.undated import Parts
from bayesrt.priors import NowcastPriors
from bayesrt.results.nowcasts import TOO_EARLY

_COMPLETE_DATES = 42
_ENOUGH = 300  # cases in those; with fewer, twice as many dates are used
_MANY_EARLY = 30  # cases from before the first report, which are then worth a note
_NEARLY_WHOLE = 0.75  # of a count, in its first release: the later ones only revise it
_SETTLED = 0.95  # the share of its cases with which a date shows what the delays are
_FEW_SETTLED = 100  # cases on such dates; fewer tell each fifth of the delay to no better than 20%
_FEW_DAYS = 28  # of such dates: with fewer, a small outbreak is still in its first generations
_KNOT_STEPS = {1: 7, 7: 3}  # by period
_FLOOR_LEVEL = -4.0  # of log cases
_LEVEL_SD = 2.0  # of the first log cases, around those of the first counts
_GROWTH_SD = 0.1  # a day, before the first date
# A region's delays differ from the total's by this share of what the priors allow a region alone.
_OWN_PATTERN = 0.3


def recent(triangle: Triangle) -> Triangle:
    """The dates that are not complete, and enough before them to learn the delays from."""
    complete = max(triangle.now - triangle.longest + 1, 0)
    kept = _COMPLETE_DATES
    if triangle.so_far[max(complete - kept, 0) : complete].sum() < _ENOUGH:
        kept *= 2
    return triangle.since(max(complete - kept, 0))


@dataclass(frozen=True, eq=False)
class Borrowed:
    """What the reports of all regions together say of the delays.

    ``logs`` are the usual log weights. ``drift`` has each date's departures from those by delay,
    and a row for each of the ``days``.
    """

    logs: np.ndarray
    days: np.ndarray
    drift: np.ndarray

    def drift_in(self, triangle: Triangle, cells: Cells) -> np.ndarray:
        """For each cell, the mean over its delays. A date that the total's fit lacks has none."""
        rows = pd.Index(self.days).get_indexer(triangle.days[cells.dates])
        within = cells.within(triangle.longest)
        by_delay = np.where(rows[:, None] >= 0, self.drift[rows], 0)
        return (by_delay * within).sum(axis=1) / within.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Problem:
    """``past`` holds the triangle's cells that are in, and ``late`` those to come."""

    triangle: Triangle
    past: Cells
    late: Cells
    priors: NowcastPriors
    borrowed: Borrowed | None = None

    @classmethod
    def of(
        cls, whole: Triangle, priors: NowcastPriors, borrowed: Borrowed | None = None
    ) -> Problem:
        triangle = recent(whole)
        past, late = to_cells(triangle)
        if borrowed is None and not (past.dates + past.stops - 1 > triangle.first_release).any():
            raise TooFewDataError(
                f"{triangle.source.name} has no release after the first that shows a delay of up "
                "to max_delay. Give a later as_of, or a larger max_delay."
            )
        return cls(triangle, past, late, priors, borrowed)

    @cached_property
    def open_dates(self) -> np.ndarray:
        """The places of the dates that may still change."""
        return np.unique(self.late.dates)

    @cached_property
    def gains(self) -> np.ndarray:
        """Each past cell's cases. What a cell lost is a matter for ``counts.py``."""
        return np.maximum(self.past.cases, 0)

    @cached_property
    def trickled(self) -> np.ndarray:
        """What each open date has gained since the last proper release: part of its late cells."""
        triangle, late = self.triangle, self.late
        undated = (triangle.undated[late.dates] * late.within(triangle.longest)).sum(axis=1)
        return np.bincount(late.dates, late.cases + undated)[self.open_dates].clip(0)

    @cached_property
    def parts(self) -> Parts:
        """Of the cells, where cases without a date may belong."""
        return Parts.of(self.triangle, self.past)

    def fitted_in(self, whole: Triangle) -> np.ndarray:
        """By date and delay of the whole triangle, whether a past cell holds it."""
        fitted, before = (
            np.zeros(whole.added.shape, bool),
            len(whole.days) - len(self.triangle.days),
        )
        cells, delays = np.nonzero(self.past.within(whole.longest))
        fitted[before + self.past.dates[cells], delays] = True
        return fitted

    def notes(self) -> list[str]:
        """What was assumed of the reports."""
        triangle, notes = self.triangle, []
        steps = np.arange(
            max(triangle.first_release, triangle.now - triangle.longest), triangle.now + 1
        )
        if len(idle := steps[~releases(triangle)[steps]]):
            days = triangle.source.as_of - (triangle.now - idle[::-1]) * triangle.period
            listed = checks.listed(map(triangle.source.label, days), 4)
            notes.append(
                f"Few or no cases were reported on {listed}. Theirs were taken to come with the "
                "next release."
            )
        before = triangle.so_far[: max(triangle.first_release, 0)].sum()
        due = triangle.rough_shares[np.clip(triangle.first_release, 0, triangle.longest)]
        if triangle.lacks_first_reports and before > _MANY_EARLY and due > 0.9:
            first = triangle.source.label(triangle.source.reported.min())
            notes.append(
                f"The reports begin on {first}. If earlier ones are missing, the dates before that "
                "are too low and look like growth: leave them out with start (--start)."
            )
        if triangle.now < triangle.longest and not self.borrowed:
            notes.append(
                "No date is as old as max_delay yet, so what comes after "
                f"{checks.counted(triangle.now * triangle.period, 'day')} rests on the priors."
            )
        if self._is_young and not self.borrowed:
            notes.append(
                f"{TOO_EARLY}: few dates are complete, so growth cannot be "
                "told from a change in the delays. The last counts, and any R_t or forecast from "
                "them, may lie well outside their intervals. They are too high if control has "
                "begun or reporting has sped up. Repeat it as more reports come in."
            )
        if lost := -self.past.cases[self.past.cases < 0].sum():
            notes.append(
                f"Corrections took back {checks.counted(lost, 'case')} of recent dates, and more "
                "are allowed for."
            )
        return notes

    @property
    def _is_young(self) -> bool:
        """Whether the reports span under two delays, or have few cases and those are recent."""
        triangle = self.triangle
        delay = int((triangle.rough_shares < _SETTLED).sum())
        span = triangle.now - triangle.first_release
        settled = triangle.so_far[: max(triangle.now - delay + 1, 0)].sum()
        if self.is_revised:
            return False
        if settled >= _FEW_SETTLED:
            return span < 2 * delay
        brief = (span - delay) * triangle.period < _FEW_DAYS
        return bool(brief or settled < 0.75 * triangle.so_far.sum())

    @property
    def is_revised(self) -> bool:
        """Whether most dates had nearly their whole count when they were first published."""
        past, triangle = self.past, self.triangle
        firsts = np.flatnonzero((past.starts[:-1] == 0) & (np.diff(past.dates) == 0))
        firsts = firsts[past.dates[firsts] >= triangle.first_release - triangle.first_delays.min()]
        counts = triangle.so_far[past.dates[firsts]].clip(0)
        whole = past.cases[firsts] >= _NEARLY_WHOLE * counts
        return bool(2 * (whole & (counts > 0)).sum() > (counts > 0).sum())

    @property
    def _daily(self) -> bool:
        return self.triangle.period == 1

    @cached_property
    def _weekdays(self) -> np.ndarray:
        return calendar.weekdays(self.triangle.dates) * self._daily

    @cached_property
    def _levels(self) -> np.ndarray:
        """A rough count at each knot."""
        triangle, apart = self.triangle, _KNOT_STEPS[self.triangle.period]
        count = len(triangle.days)
        ages = np.minimum(triangle.now - np.arange(count), triangle.longest)
        cases, shares = (
            ndimage.gaussian_filter1d(values, apart / 2)
            for values in (triangle.likely_so_far.clip(0), triangle.rough_shares[ages] + 0.01)
        )
        places = apart * np.arange(math.ceil(count / apart) + 2) - (apart + 1) // 2
        return (cases / shares)[places.clip(0, count - 1)] + 0.1

    @cached_property
    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/nowcast_data.stan`` declares."""
        return {**self._cases(), **self._delay(), **self._cells(), **self._priors()}

    def _cases(self) -> dict[str, Any]:
        apart = _KNOT_STEPS[self.triangle.period]
        spline = apart * reduce(np.convolve, [np.full(apart, 1 / apart)] * 3)
        return {
            "n_dates": len(self.triangle.days),
            "knot_steps": apart,
            "n_knots": len(self._levels),
            "knot_shape": np.pad(spline, 1).reshape(3, apart)[::-1].T,
            "floor_level": _FLOOR_LEVEL,
            "n_contrasts": 6 * self._daily,
            "weekday_contrasts": WEEKDAY_CONTRASTS[:, : 6 * self._daily],
            "weekdays": self._weekdays + 1,
        }

    def _delay(self) -> dict[str, Any]:
        triangle, past, late = self.triangle, self.past, self.late
        pattern = effects.usual_pattern(triangle, self.priors)
        design = effects.revisions if self.is_revised else effects.drifts
        shown, unseen = design(triangle, past), design(triangle, late)
        fitted, delays = shown.any(axis=0), triangle.longest + 1
        # Until the data say otherwise, reports dwindle to a hundredth by the last delay.
        logs = np.resize(np.linspace(0, np.log(0.01), delays + 1)[:-1], len(pattern))
        drifts = [np.zeros(len(cells.dates)) for cells in (past, late)]
        if self.borrowed:
            logs, pattern = self.borrowed.logs, _OWN_PATTERN * pattern
            drifts = [self.borrowed.drift_in(triangle, cells) for cells in (past, late)]
        return {
            "n_delays": delays,
            "n_weights": len(pattern),
            "n_pattern": pattern.shape[1],
            "prior_logs": logs,
            "borrowed_drift": drifts[0],
            "late_borrowed_drift": drifts[1],
            "pattern_design": pattern,
            "n_drifts": int(fitted.sum()),
            "drift_design": shown[:, fitted],
            "n_fresh": int((~fitted).sum()),
            "late_design": np.c_[unseen[:, fitted], unseen[:, ~fitted]],
        }

    def _cells(self) -> dict[str, Any]:
        past, late = self.past, self.late
        rows = self._weekdays * (self.triangle.longest + 1) + 1
        running = np.r_[0, np.cumsum(self.gains)]
        firsts, own = past.runs(past.dates)[0], past.runs(self.open_dates)
        return {
            "n_cells": len(past.dates),
            "cell_dates": past.dates + 1,
            "starts": rows[past.dates] + past.starts,
            "stops": rows[past.dates] + past.stops,
            "counts": self.gains,
            "earlier": running[:-1] - running[firsts],
            "firsts": firsts + 1,
            "places": np.arange(len(firsts)) + 1,
            "n_late": len(late.dates),
            "late_dates": late.dates + 1,
            "late_starts": rows[late.dates] + late.starts,
            "late_stops": rows[late.dates] + late.stops,
            "n_open": len(self.open_dates),
            "so_far": running[own[1]] - running[own[0]],
            "own_cells": own + 1,
            "own_late": late.runs(self.open_dates) + 1,
            "open_dates": self.open_dates + 1,
            "date_cells": past.runs(np.arange(len(rows))) + 1,
            "date_counts": np.bincount(past.dates, self.gains, len(rows)).astype(float),
            **self.parts.stan_data(rows, len(past.dates)),
        }

    def _priors(self) -> dict[str, Any]:
        priors, period = self.priors, self.triangle.period
        hyper = (
            priors.log_volatility,
            priors.log_date_noise,
            priors.log_clustering,
            priors.log_delay_drift,
        )
        means = np.array([prior.mean for prior in hyper], float)
        # The prior is for growth a day, and for knots a week apart.
        means[0] += np.log(period * np.sqrt(period * _KNOT_STEPS[period] / 7))
        return {
            "hyper_means": means,
            "hyper_sds": np.array([prior.sd for prior in hyper], float),
            "level_prior": np.array([np.log(self._levels[0]), _LEVEL_SD]),
            "growth_sd": _GROWTH_SD * period,
            "weekday_sd": float(priors.weekday.sd),
        }

    def layout(self) -> Layout:
        """It counts as uneven: one Newton step from the centre can land far from the mode."""
        data, knots = self.stan_data, len(self._levels)
        spanned = math.ceil(self.triangle.longest / data["knot_steps"])
        return Layout(
            hyperparameters={"log_scales": data["hyper_means"] + [0, 0, 1.5, 0]},
            others={
                "contrasts": np.zeros(data["n_contrasts"]),
                "pattern": np.zeros(data["n_pattern"]),
                "drifts": np.zeros(data["n_drifts"]),
                "trend": np.log(self._levels),
            },
            times={"trend": np.arange(knots)},
            # A count without a date joins the trend at all the dates that it may belong to.
            reach=2 + (spanned if data["n_undated"] else 0),
            steps={"steps": knots - 2},
            uneven=True,
        )

    def to_lend(self, pattern: np.ndarray, drifts: np.ndarray) -> Borrowed:
        """From this problem's posterior means of those parameters."""
        data, triangle = self.stan_data, self.triangle
        by_cell = data["drift_design"] @ drifts, data["late_design"][:, : len(drifts)] @ drifts
        drift = np.zeros(triangle.added.shape)
        for cells, values in zip((self.past, self.late), by_cell, strict=True):
            rows, delays = np.nonzero(cells.within(triangle.longest))
            drift[cells.dates[rows], delays] = values[rows]
        return Borrowed(data["prior_logs"] + data["pattern_design"] @ pattern, triangle.days, drift)
