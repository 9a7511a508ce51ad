"""One pooled posterior: the regions, their covariates and their timelines, as Stan data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesrt.data import calendar
from bayesrt.distributions import moments
from bayesrt.models.pooled import shapes
from bayesrt.models.pooled.design import Design
from bayesrt.models.pooled.members import Member, Members
from bayesrt.models.renewal import summaries
from bayesrt.models.renewal.counts import period_of, reports_data
from bayesrt.models.renewal.epidemic import LEVEL_SD, chance_variances, common_priors, passed
from bayesrt.models.renewal.imports import before_the_delay
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.priors import PooledPriors, RenewalPriors

_ALONE = {"mean": -9.0, "sd": 0.1}  # one region departs from no other, and shares no noise
# Fewer cases a day than a single fit adds: chance that is denied here passes for a departure.
_LEAST_LEVEL = 2


@dataclass(frozen=True, eq=False)
class Problem:
    """What ``pooled.stan`` is given. ``blocks/pooled_data.stan`` describes the timelines."""

    members: Members
    design: Design
    priors: RenewalPriors
    generation: np.ndarray
    delay: np.ndarray
    quick: bool = False  # of the departures

    @property
    def regions(self) -> list[Member]:
        return self.members.regions

    @cached_property
    def tables(self) -> dict[str, dict[str, float]]:
        """The priors of pooling that are in force."""
        return PooledPriors.in_force(self.priors)

    @property
    def lead(self) -> int:
        """Days before the data on which R_t is free: those that the first reports can see."""
        return passed(self.delay, 0.9)

    @property
    def free(self) -> int:
        """The days of the lead and of the data."""
        return self.lead + len(self.members.dates)

    @property
    def settling(self) -> int:
        """Days before the lead, in which infections come to follow covariates."""
        return int(2 * moments(self.generation)[0])

    @property
    def history(self) -> int:
        return max(len(self.generation), len(self.delay) - self.lead - self.settling)

    @property
    def before(self) -> int:
        """All the days before the data."""
        return self.history + self.settling + self.lead

    @cached_property
    def knot_days(self) -> int:
        """Nothing finer can be learned than the reports of the quarter that has the finest."""
        spans = [np.quantile(one.reports.spans, 0.25) for one in self.regions]
        return max(USUAL_DAYS, int(np.quantile(spans, 0.25, method="lower")))

    @cached_property
    def knots(self) -> np.ndarray:
        """Their places among the free days. The last is on the last day."""
        count = -(-(self.free - 1) // self.knot_days) + 1
        return self.free - 1 - self.knot_days * np.arange(max(count, 3))[::-1]

    @cached_property
    def imported(self) -> np.ndarray:
        """Infections by region and day of the timeline."""
        days = len(self.members.dates) + self.members.horizon
        table = np.zeros((len(self.regions), self.before + days))
        for row, one in zip(table, self.regions, strict=True):
            if one.imports.total:
                arrivals = one.imports.arrivals
                row[one.first :] = before_the_delay(
                    arrivals, self.delay, self.before, days - one.stop
                )
        return table

    @cached_property
    def data(self) -> dict[str, Any]:
        """What ``blocks/pooled_data.stan`` declares."""
        dates, ahead = self.members.dates, self.members.horizon
        shown = dates.append(calendar.following(dates, ahead))
        return {
            "n_regions": len(self.regions),
            "n_days": len(dates),
            "n_renewed": self.settling + self.free,
            "n_past": self.before + len(dates),
            "n_ahead": ahead,
            "weekdays": (calendar.weekdays(shown) + 1).astype(np.int32),
            **self._transmission(),
            **self._chance(),
            **self._observation(),
            **self._common_noise(),
            **self._future(),
            **self._priors(),
        }

    @property
    def without_forecast(self) -> dict[str, Any]:
        """The `data`, for a program that need not draw the days ahead."""
        return replace(self, members=replace(self.members, horizon=0)).data

    @property
    def _firsts(self) -> np.ndarray:
        return np.array([one.first for one in self.regions])

    @property
    def _since_first(self) -> np.ndarray:
        """By day of the past and region, the days since its data began."""
        return np.arange(-self.before, len(self.members.dates))[:, None] - self._firsts

    def _transmission(self) -> dict[str, Any]:
        renewed, count = self.settling + self.free, len(self.design.names)
        shape = shapes.log_infections(self.knots, self.history + self.settling, self.generation)
        covariates = self.design.scaled(self.settling + self.lead)[..., :renewed]
        return {
            "knot_days": self.knot_days,
            "n_knots": len(self.knots),
            "knot_shape": shape,
            "first_days": 1.0 * (self._since_first == 0),
            "departure_root": shapes.departure_root(self.knots, self.quick),
            "n_lags": len(self.generation),
            "generation": self.generation,
            "generation_mean": moments(self.generation)[0],
            "imported": self.imported.T,
            "n_effects": count,
            "covariates": _by_column(covariates),
            "n_varying": int(self.design.varying.sum()),
            "varying": np.eye(count)[:, self.design.varying],
        }

    def _chance(self) -> dict[str, Any]:
        apart = max(9, 3 * self.knot_days)
        knots = apart * np.arange(-(-self.free // apart) + 1)
        days, shift = np.arange(knots[-1]), passed(self.delay, 0.5) - self.lead
        variances = []
        for one in self.regions:
            levels = summaries.levels(one.counted.series)
            near = levels[(days + shift - one.first).clip(0, len(levels) - 1)]
            daily = chance_variances(near, self.generation, least=_LEAST_LEVEL)
            variances.append(daily.reshape(-1, apart).sum(axis=1))
        return {
            "n_chances": len(knots) - 1,
            "chance_shape": shapes.hats(np.arange(self.lead - self.before, self.free) + 1, knots)[
                :, 1:
            ],
            "chance_sds": np.sqrt(variances).T,
        }

    def _observation(self) -> dict[str, Any]:
        each = [one.counted for one in self.regions]
        days = len(self.members.dates)
        placed = [
            sparse.csr_array((sums.data, sums.indices + first, sums.indptr), (sums.shape[0], days))
            for sums, first in zip((c.reporting for c in each), self._firsts, strict=True)
        ]
        counts = np.concatenate([counted.counts for counted in each])
        pairs = [(place, span) for place, counted in enumerate(each) for span in counted.spans]
        spans, span_of = np.unique(pairs, axis=0, return_inverse=True)
        most = max(counted.contrasts.shape[1] for counted in each)
        contrasts = [np.c_[c.contrasts, np.zeros((7, most - c.contrasts.shape[1]))] for c in each]
        return {
            **reports_data(sparse.block_diag(placed, "csr"), counts, np.zeros((len(counts), 0))),
            "n_delays": len(self.delay),
            "delay_weights": self.delay,
            "n_contrasts": most,
            "weekday_contrasts": np.array(contrasts),
            "n_spans": len(spans),
            "spans": spans[:, 1].astype(float),
            "region_of_span": (spans[:, 0] + 1).astype(np.int32),
            "span_of": (span_of.ravel() + 1).astype(np.int32),
        }

    def _common_noise(self) -> dict[str, Any]:
        """A day has the noise of the date on which its report, or its forecast period, ends."""
        days, ahead = len(self.members.dates), self.members.horizon
        ends = [one.first + np.flatnonzero(one.counted.series.reported) for one in self.regions]
        dates = np.unique(np.concatenate(ends))
        places = np.zeros((len(ends), days + ahead), np.int32)
        for row, one, own in zip(places, self.regions, ends, strict=True):
            for end, span in zip(own, one.counted.spans, strict=True):
                row[end + 1 - span : end + 1] = 1 + np.searchsorted(dates, end)
            period, later = period_of(one.reports.published), np.arange(one.stop, days + ahead)
            later = later + (one.stop - 1 - later) % period
            row[one.stop :] = np.where(
                later < days,
                np.isin(later, dates) * (1 + np.searchsorted(dates, later)),
                1 + len(dates) + (later - days).clip(max=ahead - 1),
            )
        past = np.where(places[:, :days] > len(dates), 0, places[:, :days])
        return {
            "n_dates": len(dates),
            "noise_of": past.ravel() + 1,
            "shown_noise_of": places.ravel() + 1,
        }

    def _future(self) -> dict[str, Any]:
        future, ahead = self.regions[0].future, self.members.horizon
        days = len(self.members.dates)
        return {
            "future_rules": future.rules(moments(self.generation)[0]),
            "projected": int(future.kind == "project"),
            "covariate_changes": _by_column(
                np.diff(self.design.scaled(0)[..., days - 1 : days + ahead])
            ),
            "begun": 1.0 * (self._since_first >= 0),
            "populations": np.array([o.future.population - o.imports.total for o in self.regions]),
        }

    def _priors(self) -> dict[str, Any]:
        tables, growth = self.tables, self.priors.initial_growth
        if len(self.regions) == 1:
            tables = tables | {"log_departure": _ALONE, "log_common_noise": _ALONE}
        levels = [summaries.outline(one.counted).first_level for one in self.regions]
        return {
            **common_priors(self.priors, self.knot_days),
            "first_knot_prior": moments(self.generation)[0] * np.array([growth.mean, growth.sd]),
            "level_prior": np.log(levels),
            "level_sd": LEVEL_SD,
            **{
                f"{name}_prior": np.array([tables[name]["mean"], tables[name]["sd"]])
                for name in ("log_departure", "log_common_noise", "log_effect_spread")
            },
            "region_spread": tables["region_spread"]["sd"],
            "effect_sd": tables["effect"]["sd"],
        }


def _by_column(values: np.ndarray) -> np.ndarray:
    """From region, covariate and day to a column for each covariate, region after region."""
    regions, count, days = values.shape
    return values.transpose(0, 2, 1).reshape(regions * days, count)
