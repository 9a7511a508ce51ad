"""The observation model of all streams together: its Stan data, its parameters and its outputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesrt.data.signal import CONCENTRATION
from bayesrt.engines.base import Arrays
from bayesrt.models.renewal.knots import Knots
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.observation.sampled import Sampled
from bayesrt.models.renewal.timeline import Timeline
from bayesrt.results.scratch import share_of

DRIFT_DAYS = 7  # between the knots of a share, for which its prior is stated
PERSISTENCE = 0.5  # of one step of a share in the next
LOG_SHARE_SD = 5.0  # around the rough log share, which the data tell far better than this
_REPORT, _SAMPLE, _NON_DETECT = range(3)  # the order in which the programs take observations
# With these in place of its data, a program's density is its prior.
NO_OBSERVATIONS = {
    **dict.fromkeys(["n_reports", "n_spans", "n_samples", "n_below", "n_late"], 0),
    **dict.fromkeys(["counts", "spans", "span_stream", "span_of"], ()),
    **dict.fromkeys(["log_loads", "sample_stream", "noise_ratios", "freedom"], ()),
    **dict.fromkeys(["day_weights", "day_places", "error_slopes", "error_places", "late_of"], ()),
}


@dataclass(frozen=True, eq=False)
class Observation:
    """The programs have a stream for every signal in every region, with or without data.

    Every region has the same number of each parameter, which the pooled approximation needs. A
    parameter that a region has no use for keeps its prior.
    """

    timeline: Timeline

    @property
    def _regions(self) -> range:
        return range(len(self.timeline.regions))

    @property
    def _signals(self) -> range:
        return range(len(self.timeline.signals))

    def number(self, signal: int, region: int) -> int:
        """A stream's place from 0: first every region of the first signal, and so on."""
        return signal * len(self._regions) + region

    @cached_property
    def streams(self) -> dict[tuple[int, int], Observed]:
        """Those with data, by the places of their signal and their region, in that order."""
        return {
            (signal, place): region.streams[name]
            for signal, name in enumerate(self.timeline.signals)
            for place, region in enumerate(self.timeline.regions)
            if name in region.streams
        }

    def _of_signal(self, signal: int) -> Iterator[Observed]:
        return (stream for (own, _), stream in self.streams.items() if own == signal)

    @cached_property
    def drifting(self) -> list[int]:
        """The places of the signals whose share drifts."""
        return [n for n, signal in enumerate(self.timeline.signals.values()) if signal.drift]

    @cached_property
    def tested(self) -> list[int]:
        """The places of the signals with tests."""
        signals = self.timeline.signals.values()
        return [n for n, signal in enumerate(signals) if signal.tests is not None]

    @cached_property
    def _order(self) -> np.ndarray:
        """From the observations of one stream after another to the programs' order."""
        return np.argsort(self._kinds, kind="stable")

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.concatenate(
            [
                np.where(one.below[one.ends], _NON_DETECT, _SAMPLE)
                if isinstance(one, Sampled)
                else np.full(len(one.ends), _REPORT)
                for one in self.streams.values()
            ]
        )

    def in_order(self, each: list[np.ndarray]) -> np.ndarray:
        """From a value for each observation of each of the `streams`, in the programs' order."""
        return np.concatenate(each)[self._order]

    @cached_property
    def _rows(self) -> dict[tuple[int, int], np.ndarray]:
        """Where each stream's observations stand in that order."""
        ends = np.cumsum([len(one.ends) for one in self.streams.values()])
        return dict(zip(self.streams, np.split(np.argsort(self._order), ends[:-1]), strict=True))

    # Parameters

    @cached_property
    def _widths(self) -> dict[str, list[int]]:
        """By signal, the most parameters of a kind that any of its streams needs."""
        each = [list(self._of_signal(signal)) for signal in self._signals]
        return {
            "contrasts": [max(one.contrasts.shape[1] for one in own) for own in each],
            "common_errors": [max(one.error_slopes[0].shape[1] for one in own) for own in each],
            "own_errors": [max(one.error_slopes[1].shape[1] for one in own) for own in each],
        }

    @property
    def common_errors(self) -> int:
        """The errors in completeness that all regions share. They come before the regions' own."""
        return sum(self._widths["common_errors"])

    @property
    def errors(self) -> int:
        """The number of all errors in completeness."""
        return self.common_errors + len(self._regions) * sum(self._widths["own_errors"])

    @property
    def has_weekdays(self) -> bool:
        return any(self._widths["contrasts"])

    def _first_of(self, kind: str, signal: int, region: int) -> int:
        """The place of a stream's first parameter of a kind, where each region's lie together."""
        return region * sum(self._widths[kind]) + sum(self._widths[kind][:signal])

    def _errors_of(self, signal: int, region: int) -> np.ndarray:
        """The places of the errors that a stream's ``error_slopes`` are for."""
        common, own = (slopes.shape[1] for slopes in self.streams[signal, region].error_slopes)
        return np.r_[
            self._first_of("common_errors", signal, 0) + np.arange(common),
            self.common_errors + self._first_of("own_errors", signal, region) + np.arange(own),
        ]

    @property
    def hyperparameters(self) -> Arrays:
        """A rough free value of each, by name."""
        priors, tables = self.timeline.priors, self.timeline.signal_priors
        overdispersion = np.log(min(0.2, priors.overdispersion.sd))
        if stated := priors.log_overdispersion:
            overdispersion = np.clip(np.log(0.2), stated.mean - stated.sd, stated.mean + stated.sd)
        noise = [
            overdispersion if signal.kind != CONCENTRATION else tables["log_sample_noise"]["mean"]
            for signal in self.timeline.signals.values()
        ]
        drift = np.full(len(self.drifting), tables["log_share_drift"]["mean"])
        return {"noise": np.array(noise), "share_drift": drift}

    @property
    def steady_parameters(self) -> Arrays:
        """By name, rough values of those that act on all days, with a row for each region."""
        regions, elasticity = len(self._regions), self.timeline.signal_priors["elasticity"]["mean"]
        return {
            "completeness_errors": np.zeros((regions, sum(self._widths["own_errors"]))),
            "contrasts": np.zeros((regions, sum(self._widths["contrasts"]))),
            "share_levels": np.zeros((regions, len(self._signals) - len(self.drifting) - 1)),
            "elasticity": np.full((regions, len(self.tested)), elasticity),
            "daily_elasticity": np.full((regions, len(self.tested)), elasticity),
        }

    @cached_property
    def drift_knots(self) -> Knots:
        # With a generation time of one day, the renewal equation leaves the spline as it is.
        return Knots(max(DRIFT_DAYS, self.timeline.knot_days), 0, np.array([0.0, 1]))

    @property
    def share_knot_days(self) -> np.ndarray:
        """By drifting signal and knot, the day of the infections that it is seen beside."""
        knots = self.drift_knots
        lags = np.array([next(self._of_signal(signal)).lag for signal in self.drifting], int)
        return knots.places(knots.count(self.timeline.days)) - lags[:, None]

    @property
    def share_knots(self) -> np.ndarray:
        """Rough values by region, drifting signal and knot."""
        names, days = list(self.timeline.signals), self.share_knot_days
        rough = np.zeros((len(self._regions), *days.shape))
        for place, region in enumerate(self.timeline.regions):
            for row, signal in enumerate(self.drifting):
                if names[signal] in region.streams:
                    own_days = days[row] - region.first
                    rough[place, row] = region.outline.log_drift(names[signal], own_days)
        return rough

    @property
    def share_steps(self) -> int:
        """The heavy-tailed steps between all those knots."""
        return len(self._regions) * self.share_knot_days[:, 1:].size

    # Stan data

    def stan_data(self) -> dict[str, Any]:
        """What ``blocks/shared_data.stan`` declares of the streams."""
        return {
            **self._delays(),
            **self._weekdays(),
            **self._shares(),
            **self._tests(),
            **self.observed_data,
            **self._coverage(),
            **self._priors(),
        }

    def _delays(self) -> dict[str, Any]:
        delays = [next(self._of_signal(signal)).delay for signal in self._signals]
        longest = max(map(len, delays))
        has_own = [
            any(one.arrivals is not None for one in self._of_signal(signal))
            for signal in self._signals
        ]
        return {
            "n_signals": len(delays),
            "most_delays": longest,
            "n_delays": _ints([len(delay) for delay in delays]),
            "delay_weights": np.array([np.pad(one, (0, longest - len(one))) for one in delays]),
            "sees_imported": _ints([any(has_own) and not own for own in has_own]),
        }

    def _weekdays(self) -> dict[str, Any]:
        widths, count = self._widths["contrasts"], len(self._signals) * len(self._regions)
        contrasts, places = np.zeros((count, 7, max(widths))), np.ones((count, max(widths)), int)
        for key, stream in self.streams.items():
            number, own = self.number(*key), stream.contrasts.shape[1]
            contrasts[number, :, :own] = stream.contrasts
            places[number, :own] += self._first_of("contrasts", *key) + np.arange(own)
        return {
            "n_contrasts": len(self._regions) * sum(widths),
            "most_contrasts": max(widths),
            "weekday_contrasts": contrasts,
            "contrasts_of": _ints(places),
        }

    def _numbers(self, signals: list[int]) -> np.ndarray:
        """The streams of these signals from 1, region by region as their parameters are."""
        return _ints([self.number(n, region) + 1 for region in self._regions for n in signals])

    def _shares(self) -> dict[str, Any]:
        timeline, knots = self.timeline, self.drift_knots
        shares = np.ones((len(self._signals), len(self._regions)))
        level_of, levels = np.ones(shares.shape, int), 0
        for place, region in enumerate(timeline.regions):
            for signal, name in enumerate(timeline.signals):
                shares[signal, place] = region.outline.shares.get(name, 1)
                if signal not in self.drifting and name != region.outline.unit:
                    levels += 1
                    level_of[signal, place] += levels
        past = knots.count(timeline.days)
        return {
            "has_shares": int(not timeline.plain),
            "rough_log_shares": np.log(shares).ravel(),
            "n_levels": levels,
            "level_of": _ints(level_of.ravel()),
            "n_drifting_signals": len(self.drifting),
            "n_drifting": len(self.drifting) * len(self._regions),
            "drifting_streams": self._numbers(self.drifting),
            "drift_of": _ints(np.tile(np.arange(len(self.drifting)) + 1, len(self._regions))),
            "drift_days": knots.days,
            "n_drift_knots": past,
            "n_drift_ahead": knots.count(timeline.days + timeline.horizon) - past,
            "n_share_steps": self.share_steps,
            "drift_shape": knots.shape[:, -3:],
            "drift_persistence": PERSISTENCE,
        }

    def _tests(self) -> dict[str, Any]:
        shown = self.timeline.days + self.timeline.horizon
        log_tests = np.zeros((len(self._regions), len(self.tested), shown, 2))
        for (signal, region), stream in self.streams.items():
            if stream.log_tests is not None:
                first = self.timeline.regions[region].first
                own = stream.log_tests[: shown - first]
                log_tests[region, self.tested.index(signal), first : first + len(own)] = own
        return {
            "n_tested": len(self._regions) * len(self.tested),
            "tested_streams": self._numbers(self.tested),
            "log_tests": log_tests.reshape(-1, shown, 2),
        }

    @cached_property
    def observed_data(self) -> dict[str, Any]:
        """What ``blocks/observed_data.stan`` declares, with the number of streams."""
        streams = self.streams.values()
        values = self.in_order([one.values for one in streams])
        owners = self.in_order(
            [np.full(len(one.ends), self.number(*key) + 1) for key, one in self.streams.items()]
        )
        reports = int((self._kinds == _REPORT).sum())
        pairs = np.c_[owners, self.in_order([one.spans for one in streams])][:reports]
        spans, span_of = np.unique(pairs, axis=0, return_inverse=True)
        return {
            "n_streams": len(self._signals) * len(self._regions),
            "n_reports": reports,
            "counts": values[:reports],
            "n_spans": len(spans),
            "spans": spans[:, 1].astype(float),
            "span_stream": _ints(spans[:, 0]),
            "span_of": _ints(span_of.ravel() + 1),
            "n_samples": len(values) - reports,
            "n_below": int((self._kinds == _NON_DETECT).sum()),
            "log_loads": values[reports:],
            "sample_stream": _ints(owners[reports:]),
            "noise_ratios": self.in_order([one.noise_ratios for one in streams])[reports:],
            "freedom": self.in_order([one.freedom for one in streams])[reports:],
        }

    def _coverage(self) -> dict[str, Any]:
        """The days that each observation covers, and the errors in how complete it is."""
        timeline, sums, slopes = self.timeline, [], []
        all_days = self.observed_data["n_streams"] * timeline.days
        for key, stream in self.streams.items():
            first = self.number(*key) * timeline.days + timeline.regions[key[1]].first
            sums.append(_in_columns(stream.sums, first + np.arange(stream.days), all_days))
            own = np.hstack(stream.error_slopes)
            own = sparse.csr_array(np.where(np.abs(own) > 1e-9, own, 0))
            slopes.append(_in_columns(own, self._errors_of(*key), self.errors))
        day_weights, day_places = _padded(sparse.vstack(sums, "csr")[self._order])
        error_slopes, error_places = _padded(sparse.vstack(slopes, "csr")[self._order])
        late = error_slopes.any(axis=1)
        return {
            "most_days": day_weights.shape[1],
            "day_weights": day_weights,
            "day_places": day_places.ravel("F"),
            "n_errors": self.errors,
            "n_late": int(late.sum()),
            "most_errors": error_slopes.shape[1],
            "error_slopes": error_slopes[late],
            "error_places": error_places[late].ravel("F"),
            "late_of": _ints(1 + late * np.cumsum(late)),
        }

    def _priors(self) -> dict[str, Any]:
        priors, tables = self.timeline.priors, self.timeline.signal_priors
        pairs = {
            f"{name}_prior": np.array([tables[name]["mean"], tables[name]["sd"]], float)
            for name in ("log_sample_noise", "log_share_drift", "elasticity")
        }
        # Over a longer time, a share's steps add up as those of a random walk do.
        pairs["log_share_drift_prior"][0] += np.log(self.drift_knots.days / DRIFT_DAYS) / 2
        counted = np.array(
            [signal.kind != CONCENTRATION for signal in self.timeline.signals.values()]
        )
        stated = priors.log_overdispersion
        return {
            **pairs,
            "n_counted": int(counted.sum()),
            "counted_signals": _ints(np.flatnonzero(counted) + 1),
            "sampled_signals": _ints(np.flatnonzero(~counted) + 1),
            "overdispersion_sd": float(priors.overdispersion.sd),
            "has_log_overdispersion": int(stated is not None),
            "log_overdispersion_prior": np.array(
                [stated.mean, stated.sd] if stated else [0, 1], float
            ),
            "weekday_sd": float(priors.weekday.sd),
            "log_share_sd": LOG_SHARE_SD,
            "daily_elasticity_sd": float(tables["daily_elasticity"]["sd"]),
        }

    # Outputs

    def outputs(self, likelihood: bool) -> list[str]:
        """Those of the programs that `of_stream` needs."""
        names = ["expected", "weekday_effect", "stream_noise"]
        if likelihood:
            names.append("log_likelihoods")
        if len(self._signals) > 1:
            names.append("shares")
        if self.errors:
            names.append("completeness_errors")
        if self.drifting:
            names.append("share_drift")
        if self.tested:
            names += ["elasticity", "daily_elasticity"]
        return names

    def of_stream(self, draws: Arrays, name: str, region: int) -> Arrays:
        """One stream's part of the draws. Days run from its region's first."""
        signal, own_region = list(self.timeline.signals).index(name), self.timeline.regions[region]
        number, count = self.number(signal, region), self.observed_data["n_streams"]

        def part(output: str) -> np.ndarray:
            return share_of(draws[output], number, count)

        own = {
            "expected": part("expected")[..., own_region.shown],
            "weekday_effect": part("weekday_effect"),
            "noise": draws["stream_noise"][..., number],
        }
        if "shares" in draws:
            own["shares"] = part("shares")[..., own_region.first : own_region.stop]
        if "log_likelihoods" in draws:
            rows = self._rows[signal, region]
            together = (np.diff(rows) == 1).all()  # then they need no copy
            own["log_likelihoods"] = draws["log_likelihoods"][
                ..., slice(rows[0], rows[-1] + 1) if together else rows
            ]
        if len(errors := self._errors_of(signal, region)):
            own["completeness_errors"] = draws["completeness_errors"][..., errors]
        if self.streams[signal, region].log_tests is not None:
            place = region * len(self.tested) + self.tested.index(signal)
            own |= {name: draws[name][..., place] for name in ("elasticity", "daily_elasticity")}
        return own


def _ints(values: Any) -> np.ndarray:
    return np.asarray(values, np.int32)


def _in_columns(matrix: sparse.csr_array, columns: np.ndarray, width: int) -> sparse.csr_array:
    """Its columns as these of a wider matrix."""
    parts = matrix.data, columns[matrix.indices], matrix.indptr
    return sparse.csr_array(parts, (matrix.shape[0], width))


def _padded(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each row's weights and their columns from 1, as ``weighted_sums`` takes them."""
    lengths = np.diff(matrix.indptr)
    filled = np.arange(lengths.max(initial=1)) < lengths[:, None]
    weights, places = np.zeros(filled.shape), np.ones(filled.shape, np.int32)
    weights[filled], places[filled] = matrix.data, matrix.indices + 1
    return weights, places
