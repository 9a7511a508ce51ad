"""The pooled posterior as the approximation needs it: region by region, and date by date.

The likelihood and the regions' priors are read from the gradients of Stan programs. Only the prior
of the shared parameters, and how scales follow from hyperparameters, are stated again here, since
reading them would take a gradient for each. A test ties those to the program.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayesrt.engines import Engine
from bayesrt.models.pooled.parameters import Parameters, Point
from bayesrt.models.renewal.observation.part import NO_OBSERVATIONS, Observation

_CHANGE = 1e-3  # in a log mean or a log noise, for differences of slopes


@dataclass(frozen=True, eq=False)
class Likelihood:
    """By region and date: each observation's slope in its log mean, and its curvature.

    ``slope_changes`` and ``curvature_changes`` are the slopes of those in its log noise.
    ``noise_slopes``, by region and signal, is that of the log-likelihood itself.
    """

    slopes: np.ndarray
    curvatures: np.ndarray
    slope_changes: np.ndarray
    curvature_changes: np.ndarray
    noise_slopes: np.ndarray


@dataclass(frozen=True, eq=False)
class Prior:
    """What is constant in the prior while the ``anchors`` of the heavy-tailed steps stay put.

    By region, the precision of the own parameters is ``fixed`` plus ``scaled`` over the squares of
    their scales, and their slope at zero is ``pull``. `Structure.step_weights` mix the ``steps``.
    """

    anchors: np.ndarray
    fixed: np.ndarray
    scaled: np.ndarray
    pull: np.ndarray
    steps: np.ndarray


class Structure:
    """A "date" here is a date of one signal, so that a region has at most one observation of it."""

    def __init__(
        self,
        parameters: Parameters,
        observation: Observation,
        data: dict[str, Any],
        source: str,
        engine: Engine,
    ) -> None:
        self.parameters, self.at, self.data = parameters, parameters.at, data
        self.regions, self.own = parameters.start.own.shape
        self.lasting, self.shared = parameters.lasting, len(parameters.start.shared)
        self.program = engine.load_source(source, data)
        self._prior_alone = engine.load_source(source, {**data, **NO_OBSERVATIONS})
        self._likelihood_alone = engine.load("observation", observation.observed_data)

        # An observation's days all have the noise of its date, so its first day tells which.
        first_days = data["day_places"][: data["n_reports"] + data["n_samples"]] - 1
        streams, dates = first_days // data["n_days"], data["date_noise_of"][first_days] - 2
        self._cells = streams % self.regions, dates
        self.signal_of_date = np.zeros((data["n_dates"], data["n_signals"]))
        self.signal_of_date[dates, streams // self.regions] = 1
        rough = [np.transpose(stream.rough_fit()) for stream in observation.streams.values()]
        self.rough_logs, self.rough_weights = self.by_region(observation.in_order(rough).T, 0)

    def by_region(self, observations: np.ndarray, padding: float) -> np.ndarray:
        """From the program's observations (last axis) to regions and dates."""
        table = np.full(
            (*observations.shape[:-1], self.regions, self.data["n_dates"]), 1.0 * padding
        )
        table[..., self._cells[0], self._cells[1]] = observations
        return table

    def likelihoods(self, means: np.ndarray, points: Sequence[Point]) -> list[Likelihood]:
        """At these means by region and date, with the noise of each point."""
        logs = np.log(means[self._cells])
        rows = [
            np.r_[logs + mean_change, point.local[:, 1:].T.ravel() + noise_change]
            for point in points
            for noise_change in (-_CHANGE, _CHANGE)
            for mean_change in (-_CHANGE, _CHANGE)
        ]
        gradients = self._likelihood_alone.gradients(np.array(rows))[1].reshape(
            len(points), 2, 2, -1
        )
        found = []
        for in_means, in_noise in zip(*np.split(gradients, [len(logs)], axis=-1), strict=True):
            slopes = in_means.mean(axis=1)
            curvatures = (in_means[:, 0] - in_means[:, 1]) / (2 * _CHANGE)
            changes = [(high - low) / (2 * _CHANGE) for low, high in (slopes, curvatures)]
            tables = np.array([slopes.mean(axis=0), curvatures.mean(axis=0), *changes])
            if self.data["n_samples"]:
                tables[1] = self._usual_for_samples(tables[1])
                # Curvature falls with the square of the noise.
                tables[3, self.data["n_reports"] :] = -2 * tables[1, self.data["n_reports"] :]
            noise_slopes = in_noise.mean(axis=(0, 1)).reshape(-1, self.regions).T
            found.append(Likelihood(*self.by_region(tables, 0), noise_slopes))  # type: ignore[call-arg]
        return found

    def _usual_for_samples(self, curvatures: np.ndarray) -> np.ndarray:
        """With each detected sample given its share of the stream's curvature (Fisher scoring).

        Its own changes sign with its distance from the fit, which would make the search unstable.
        """
        data, curvatures = self.data, np.abs(curvatures)
        streams = data["sample_stream"][: data["n_samples"] - data["n_below"]]
        detected = slice(data["n_reports"], data["n_reports"] + len(streams))
        ratios, freedom = (data[name][: len(streams)] for name in ("noise_ratios", "freedom"))
        weights = (freedom + 1) / (freedom + 3) / ratios**2
        totals, worth = np.bincount(streams, curvatures[detected]), np.bincount(streams, weights)
        curvatures[detected] = weights * totals[streams] / worth[streams]
        return curvatures

    def prior_slopes(self, points: Sequence[Point], anchors: np.ndarray) -> list[Point]:
        """The gradient of the log prior at each point."""
        rows = np.array([np.r_[point.flat, anchors] for point in points])
        return list(map(points[0].shaped, self._prior_alone.gradients(rows)[1]))

    def prior(self, anchors: np.ndarray, earlier: Prior | None = None) -> Prior:
        """With the path's steps anchored at the first of these, and the shares' at the rest."""
        knots = len(self.at["path"])
        now, before = (
            rows / (3 + anchors[: knots - 1, None] ** 2) ** 0.25 for rows in self._changes()
        )
        steps = np.array([now.T @ now, -now.T @ before - before.T @ now, before.T @ before])
        if earlier and len(anchors) == knots - 1:  # no share drifts, so the regions' priors stand
            return replace(earlier, anchors=anchors, steps=steps)

        # The regions' priors are normal and independent, so one nudge serves them all. Two settings
        # of the scales tell the part that they govern from the rest.
        narrow = replace(self.parameters.start, own=np.zeros((self.regions, self.own)))
        wide = replace(narrow, common=narrow.common + 1, local=narrow.local + 1)
        nudges = np.eye(self.own + 1, self.own, -1)
        points = [replace(one, own=one.own + nudge) for one in (narrow, wide) for nudge in nudges]
        slopes = np.array([slope.own for slope in self.prior_slopes(points, anchors)])
        slopes = slopes.reshape(2, self.own + 1, self.regions, self.own)
        precisions = (slopes[:, :1] - slopes[:, 1:]).transpose(0, 2, 3, 1)
        weights = self.own_weights(narrow), self.own_weights(wide)
        scaled = (precisions[0] - precisions[1]) / (weights[0] - weights[1])
        return Prior(anchors, precisions[0] - scaled * weights[0], scaled, slopes[0, 0], steps)

    def own_weights(self, point: Point) -> np.ndarray:
        """By region and own parameter, one over the square of its scale; as columns."""
        # Only the ratios of these matter, so the process noise's constant factor is left out.
        process = np.hypot(np.logaddexp(0, point.common[self.at["transmission_noise"]]), 0.2)
        same = np.r_[np.exp(point.common[self.parameters.spreads]), process]
        scales = np.c_[np.tile(same, (self.regions, 1)), np.exp(point.local[:, 0])]
        return np.repeat(scales**-2, np.diff(self.parameters.levels), axis=1)[..., None]

    def step_weights(self, point: Point) -> np.ndarray:
        """As ``step_weights`` in nested.stan."""
        momentum = special.ndtr(point.common[self.at["momentum"]])
        return momentum ** np.arange(3) * np.exp(-2 * point.common[self.at["volatility"]])

    def shared_prior(self, point: Point, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
        """The precision of the shared parameters, and their slope at zero."""
        at, (first_mean, first_sd) = self.at, self.data["first_knot_prior"]
        precisions, pull = np.zeros((2, self.shared))
        precisions[at["common_errors"]] = 1
        precisions[at["path"][0]], pull[at["path"][0]] = first_sd**-2, first_mean / first_sd**2
        precisions[at["effect"]] = self.data["effect_sd"] ** -2
        precisions[at["date_noise"]] = np.exp(-2 * point.common[at["common_noise"]])
        precision, lasting = np.diag(precisions), slice(self.lasting)
        precision[lasting, lasting] += np.tensordot(self.step_weights(point), prior.steps, 1)
        return precision, pull

    def _changes(self) -> tuple[np.ndarray, np.ndarray]:
        """From the lasting parameters to each change in the growth rate, and to the one before."""
        now = np.diff(np.eye(self.lasting)[self.at["path"]], axis=0) / self.data["generation_mean"]
        return now, np.r_[0 * now[:1], now[:-1]]
