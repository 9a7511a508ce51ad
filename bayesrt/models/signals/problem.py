"""One epidemic with its signals, as Stan data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from bayesrt.distributions import moments
from bayesrt.models.approximation.search import Layout
from bayesrt.models.future import Future
from bayesrt.models.renewal.counts import Counted, reports_data
from bayesrt.models.renewal.epidemic import Epidemic, passed
from bayesrt.models.renewal.imports import Imports
from bayesrt.models.renewal.knots import Knots
from bayesrt.models.signals.outline import Sketch, knot_days, sketch
from bayesrt.models.signals.parts import Part
from bayesrt.models.signals.sampled import Sampled
from bayesrt.priors import RenewalPriors, SignalPriors

DRIFT_DAYS = 7  # between the knots of a share, for which its prior is stated
PERSISTENCE = 0.5  # of one step in the next


@dataclass(frozen=True, eq=False)
class Problem:
    """What ``signals.stan`` is given."""

    parts: Sequence[Part]
    horizon: int
    priors: RenewalPriors
    generations: np.ndarray
    future: Future

    @cached_property
    def tables(self) -> dict[str, dict[str, float]]:
        """The signals' priors that are in force."""
        return SignalPriors.in_force(self.priors)

    @cached_property
    def sketch(self) -> Sketch:
        return sketch(self.parts, self.tables["elasticity"]["mean"])

    @cached_property
    def epidemic(self) -> Epidemic:
        unit, share = self.parts[self.sketch.unit], self.sketch.shares[self.sketch.unit]
        dates = unit.observed.series.dates
        own = unit.imports or Imports(np.zeros(len(dates)), np.ones(1), 0)
        delay = unit.observed.delay if unit.imports else own.delay
        imports = Imports(own.arrivals / share, delay, own.total / share)
        return Epidemic(
            dates,
            self.horizon,
            self.priors,
            self.generations,
            knot_days(self.parts),
            self.sketch.outline,
            imports,
            self.future,
        )

    @cached_property
    def counted(self) -> dict[int, Counted]:
        """The signals of counts, by their places among the parts."""
        return {n: p.observed for n, p in enumerate(self.parts) if isinstance(p.observed, Counted)}

    @cached_property
    def sampled(self) -> dict[int, Sampled]:
        """Likewise."""
        return {n: p.observed for n, p in enumerate(self.parts) if isinstance(p.observed, Sampled)}

    @cached_property
    def drifting(self) -> list[int]:
        return [place for place, part in enumerate(self.parts) if part.signal.drift]

    @cached_property
    def tested(self) -> list[int]:
        return [place for place, part in enumerate(self.parts) if part.log_tests is not None]

    @cached_property
    def samples(self) -> np.ndarray:
        """A row for each, in the program's order: 1 if below its limit, its signal, its day."""
        rows = [
            (one.below[day], place, day)
            for place, one in self.sampled.items()
            for day in np.flatnonzero(one.series.sampled)
        ]
        return np.array(sorted(rows), int).reshape(-1, 3)

    @cached_property
    def _drift_knots(self) -> Knots:
        # With a generation time of one day, the renewal equation leaves the spline as it is.
        return Knots(max(DRIFT_DAYS, self.epidemic.knot_days), 0, np.array([0.0, 1]))

    def with_delays(self, delays: Sequence[np.ndarray]) -> Problem:
        """The same data after other delays."""
        pairs = zip(self.parts, delays, strict=True)
        parts = [
            replace(part, observed=replace(part.observed, delay=delay)) for part, delay in pairs
        ]
        return replace(self, parts=parts)

    def delay_moments(self) -> np.ndarray:
        """The mean (first row) and the sd of each signal's delay."""
        return np.transpose([moments(part.observed.delay) for part in self.parts])

    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/epidemic_data.stan`` and ``blocks/signals_data.stan`` declare."""
        stated = {
            f"{name}_prior": np.array(list(table.values())) for name, table in self.tables.items()
        }
        spread = float(stated.pop("daily_elasticity_prior")[0])
        # Over a longer time, a share's steps add up as those of a random walk do.
        stated["log_share_drift_prior"][0] += np.log(self._drift_knots.days / DRIFT_DAYS) / 2
        return {
            **self.epidemic.stan_data(),
            **self._signals(),
            **self._shares(),
            **self._counts(),
            **self._samples(),
            **stated,
            "daily_elasticity_sd": spread,
        }

    def _signals(self) -> dict[str, Any]:
        delays = [part.observed.delay for part in self.parts]
        longest, count = max(map(len, delays)), len(delays)
        own = [
            self.counted[n].contrasts if n in self.counted else np.zeros((7, 0))
            for n in range(count)
        ]
        contrasts = linalg.block_diag(*own)
        return {
            "n_signals": count,
            "most_delays": longest,
            "n_delays": _ints([len(delay) for delay in delays]),
            "delay_weights": np.array([np.pad(one, (0, longest - len(one))) for one in delays]),
            "sees_imported": _ints([part.imports is None for part in self.parts]),
            "n_contrasts": contrasts.shape[1],
            "weekday_contrasts": contrasts.reshape(count, 7, -1),
        }

    @property
    def _scaled(self) -> list[int]:
        """The steady signals whose share is unknown."""
        return [n for n in range(len(self.parts)) if n not in (*self.drifting, self.sketch.unit)]

    def _shares(self) -> dict[str, Any]:
        knots, epidemic, count = self._drift_knots, self.epidemic, len(self.parts)
        past = knots.count(epidemic.days)
        tests = [part.log_tests for part in self.parts if part.log_tests is not None]
        return {
            "rough_log_shares": np.log(self.sketch.shares),
            "n_scales": len(self._scaled),
            "scale_of": np.eye(count)[:, self._scaled],
            "n_drifting": len(self.drifting),
            "drift_of": _among(self.drifting, count),
            "drift_days": knots.days,
            "n_drift_knots": past,
            "n_drift_ahead": knots.count(epidemic.days + self.horizon) - past,
            "drift_shape": knots.shape[:, -3:],
            "drift_persistence": PERSISTENCE,
            "n_tested": len(tests),
            "tests_of": _among(self.tested, count),
            "log_tests": np.array(tests) if tests else [],
        }

    def _counts(self) -> dict[str, Any]:
        counted, days = self.counted, self.epidemic.days
        empty = sparse.csr_array((0, days))
        sums = [counted[n].reporting if n in counted else empty for n in range(len(self.parts))]
        slopes = linalg.block_diag(
            np.zeros((0, 0)), *(one.share_slopes for one in counted.values())
        )
        counts = np.concatenate([[], *(one.counts for one in counted.values())])
        pairs = np.array([(n, span) for n, one in counted.items() for span in one.spans], int)
        spans, span_of = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
        return {
            **reports_data(sparse.csr_array(sparse.block_diag(sums, "csr")), counts, slopes),
            "n_spans": len(spans),
            "spans": spans[:, 1].astype(float),
            "span_of": _ints(span_of.ravel() + 1),
            "span_signal": _ints(spans[:, 0] + 1),
            "n_counted": len(counted),
            "counted_signals": _ints([n + 1 for n in counted]),
        }

    def _samples(self) -> dict[str, Any]:
        below, places, days = self.samples.T
        loads = [self.sampled[place].loads[day] for place, day in zip(places, days, strict=True)]
        return {
            "n_samples": len(days),
            "n_below": int(below.sum()),
            "log_loads": np.log(loads),
            "sample_places": _ints(places * self.epidemic.days + days + 1),
            "sample_signal": _ints(places + 1),
            "sampled_signals": _ints([n + 1 for n in self.sampled]),
        }

    def layout(self) -> Layout:
        """The program's unknowns: hyperparameters, shared effects, drifts, the path, its chance."""
        epidemic, knots, tables = self.epidemic, self._drift_knots, self.tables
        hyper = epidemic.rough_hyperparameters
        noise = np.full(len(self.parts), tables["log_sample_noise"]["mean"])
        noise[list(self.counted)] = hyper[2]
        drift = np.full(len(self.drifting), tables["log_share_drift"]["mean"])
        hyper = np.r_[hyper[:2], noise[0], hyper[3], noise[1:], drift]
        sizes = [
            one.share_slopes.shape[1] + one.contrasts.shape[1] for one in self.counted.values()
        ]
        shared = np.zeros(sum(sizes) + len(self._scaled))
        shared = np.r_[shared, np.full(2 * len(self.tested), tables["elasticity"]["mean"])]

        # A share on one day is seen beside the infections of the median delay before.
        lags = [passed(self.parts[place].observed.delay, 0.5) for place in self.drifting]
        days = (
            knots.places(knots.count(epidemic.days)) + epidemic.outline.lead - _ints(lags)[:, None]
        )
        levels, seen = self.sketch.outline.levels, self.sketch.seen[self.drifting]
        due = np.outer(self.sketch.shares[self.drifting], levels)
        least = 0.01 * seen.mean(axis=1, keepdims=True)
        drifts = np.log((seen + least) / (due + least))
        drifts = np.take_along_axis(drifts, days.clip(0, len(levels) - 1), axis=1)

        start, times = epidemic.unknowns()
        spans = [one.spans.max() for one in self.counted.values()]
        seen_days = epidemic.outline.longest_delay + max(spans, default=1) - 1
        return Layout(
            np.r_[hyper, shared, drifts.ravel(), start],
            len(hyper),
            np.r_[np.full(len(shared), np.inf), days.ravel() / epidemic.knot_days, times],
            epidemic.reach(seen_days + 2 * knots.days * bool(self.drifting)),
            len(epidemic.levels) - 2 + days[:, 1:].size,
            epidemic.uneven,
        )


def _ints(values: Any) -> np.ndarray:
    return np.asarray(values, np.int32)


def _among(chosen: list[int], count: int) -> np.ndarray:
    """For each signal, its place from 1 among the chosen ones, or 0."""
    return _ints([chosen.index(n) + 1 if n in chosen else 0 for n in range(count)])
