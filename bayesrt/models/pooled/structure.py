"""Where the pooled program's unknowns stand, and their priors.

The priors are restated here, so that the approximation costs one small matrix for each region. A
test ties them to the program's gradient.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True, eq=False)
class Point:
    """The unknowns: ``common`` hyperparameters, and ``local`` ones and ``own`` values by region."""

    common: np.ndarray
    local: np.ndarray
    shared: np.ndarray
    own: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        """In the program's order."""
        return np.r_[self.common, self.local.T.ravel(), self.shared, self.own.ravel()]


class Structure:
    """From the program's data.

    A region's own unknowns are its part of each varying effect, its chance, its first level, its
    weekday contrasts and its departure. The shared ones are the path and the effects, which make
    the ``lasting`` ones, and the common noise of each date on which a report ends.
    """

    def __init__(self, data: dict[str, Any]) -> None:
        self.data, self.regions = data, data["n_regions"]
        self.knots, self.varying = data["n_knots"], data["n_varying"]
        self.level = self.varying + data["n_chances"]
        self.own = self.level + 1 + data["n_contrasts"] + self.knots
        self.lasting, self.common = self.knots + data["n_effects"], 6 + self.varying
        self.shared = self.lasting + data["n_dates"]
        self.ends = np.r_[np.arange(self.varying + 1), self.level, self.own]
        self.departure = slice(self.own - self.knots, self.own)
        self.smoothness = data["departure_root"].T @ data["departure_root"]
        steps = np.diff(np.eye(data["n_chances"]), axis=0, prepend=0)
        steps = steps / data["chance_sds"].T[..., None]
        self.walks = steps.mT @ steps
        # The slope that keeping the mean adds to a walk's log density, whatever its scale.
        self.sinking = np.where(np.arange(self.own) == self.level - 1, -0.5, 0)
        region, day = np.divmod(data["report_places"][: data["n_reports"]] - 1, data["n_days"])
        self.filled = np.zeros((self.regions, data["n_dates"]), bool)
        self.filled[region, data["noise_of"].reshape(self.regions, -1)[region, day] - 2] = True
        self.counts = self.by_region(data["counts"], 0)
        self.spans = self.by_region(data["spans"][data["span_of"] - 1], 1)

    def by_region(self, reports: np.ndarray, padding: float) -> np.ndarray:
        """From the program's reports (last axis) to regions and dates."""
        table = np.full((*reports.shape[:-1], *self.filled.shape), float(padding))
        table[..., self.filled] = reports
        return table

    def natural(self, common: np.ndarray) -> tuple[float, float, float, float]:
        """As ``bounded`` gives them."""
        noise = self.data["noise_sd"] * np.logaddexp(0, common[3])
        return special.ndtr(common[0]), np.exp(common[1]), 1e-4 + np.exp(common[2]), noise

    def scales(self, point: Point) -> np.ndarray:
        """Of the prior of each level of the own unknowns, by region."""
        chance = np.hypot(self.natural(point.common)[3], 0.2 * self.data["noise_sd"])
        same = np.tile(np.r_[np.exp(point.common[6:]), chance], (self.regions, 1))
        return np.c_[same, np.exp(point.local[:, 0])]

    def scaled_prior(self, point: Point) -> np.ndarray:
        """By region, the part of the own unknowns' prior precision that `scales` govern."""
        prior, weights = np.zeros((self.regions, self.own, self.own)), self.scales(point) ** -2
        effects, chance = np.arange(self.varying), slice(self.varying, self.level)
        prior[:, effects, effects] = weights[:, :-2]
        prior[:, chance, chance] = self.walks * weights[:, -2, None, None]
        prior[:, self.departure, self.departure] = self.smoothness * weights[:, -1, None, None]
        return prior

    @cached_property
    def own_prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The rest of it, which is diagonal, and the means."""
        precisions, means = np.zeros(self.own), np.zeros((self.regions, self.own))
        precisions[self.level : self.departure.start] = self.data["weekday_sd"] ** -2
        precisions[self.level] = self.data["level_sd"] ** -2
        means[:, self.level] = self.data["level_prior"]
        return precisions, means

    def shared_prior(self, point: Point, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The precision of the shared unknowns, and it times their mean."""
        mean, sd = self.data["first_knot_prior"]
        sds = np.full(self.shared, np.exp(point.common[5]))
        sds[0], sds[1 : self.knots], sds[self.knots : self.lasting] = (
            sd,
            np.inf,
            self.data["effect_sd"],
        )
        precision, steps = np.diag(sds**-2), self.step_priors(anchors)
        precision[: self.lasting, : self.lasting] += np.tensordot(
            self.step_weights(point.common), steps, 1
        )
        return precision, mean / sd**2 * np.eye(1, self.shared)[0]

    def step_priors(self, anchors: np.ndarray) -> np.ndarray:
        """The precisions that `step_weights` mix, with steps as ``heavy_tailed_lpdf`` has them."""
        now, before = (rows / (3 + anchors[:, None] ** 2) ** 0.25 for rows in self._changes)
        return np.array([now.T @ now, -now.T @ before - before.T @ now, before.T @ before])

    def step_weights(self, common: np.ndarray) -> np.ndarray:
        momentum, volatility = self.natural(common)[:2]
        return momentum ** np.arange(3) / volatility**2

    def steps(self, point: Point) -> np.ndarray:
        """As the program has them."""
        (momentum, volatility), (now, before) = self.natural(point.common)[:2], self._changes
        return (now - momentum * before) @ point.shared[: self.lasting] / volatility

    @cached_property
    def _changes(self) -> tuple[np.ndarray, np.ndarray]:
        """From the lasting unknowns to each change in the growth rate, and to the one before."""
        now = np.diff(np.eye(self.knots, self.lasting), axis=0) / self.data["generation_mean"]
        return now, np.r_[0 * now[:1], now[:-1]]

    def hyper_slopes(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """Of the log prior of the common and of the local hyperparameters, with its Jacobians."""
        data, free = self.data, point.common
        momentum, _, typical, noise = self.natural(free)
        local = (np.array([free[4], np.log(typical)]) - point.local) / data["region_spread"] ** 2
        departure, overdispersion = -local.sum(axis=0)
        normals = np.array(
            [
                data["log_volatility_prior"],
                data["log_departure_prior"],
                data["log_common_noise_prior"],
            ]
            + [data["log_effect_spread_prior"]] * self.varying
        )
        pulls = (normals[:, 0] - np.r_[free[1], free[4:]]) / normals[:, 1] ** 2
        sd, sunk = data["noise_sd"], (data["chance_sds"] ** 2).sum() / 4
        common = [
            (data["momentum_shape"] - 1) * normal_density(free[0]) / momentum - free[0],
            pulls[0],
            1
            + np.exp(free[2])
            * (overdispersion / typical - typical / data["overdispersion_sd"] ** 2),
            special.expit(-free[3]) - special.expit(free[3]) * noise * (1 / sd + sd * sunk),
            pulls[1] + departure,
        ]
        return np.r_[common, pulls[2:]], local

    def likelihood(self, means: np.ndarray, log_noise: np.ndarray) -> np.ndarray:
        """Of each report: the log probability, its slope in the log mean, and its curvature."""
        sizes, counts = self.spans * np.exp(-2 * log_noise[:, None]), self.counts
        logs = special.gammaln(counts + sizes) - special.gammaln(sizes)
        logs += counts * np.log(means / sizes) - (counts + sizes) * np.log1p(means / sizes)
        kept = sizes / (sizes + means)
        curvatures = (counts + sizes) * kept * (means / (sizes + means))
        return np.array([logs, (counts - means) * kept, curvatures]) * self.filled

    def log_density(self, point: Point, anchors: np.ndarray, means: np.ndarray) -> float:
        """As far as it depends on the shared and the own unknowns."""
        precision, pull = self.shared_prior(point, anchors)
        prior = (
            (self.own_slopes(point) + self.sinking) * (point.own - self.own_prior[1])
        ).sum() / 2
        prior += point.shared @ (pull - precision @ point.shared / 2)
        return float(self.likelihood(means, point.local[:, 1])[0].sum() + prior)

    def own_slopes(self, point: Point) -> np.ndarray:
        """Of the log prior."""
        fixed = self.own_prior[0] * (self.own_prior[1] - point.own) + self.sinking
        return fixed - (self.scaled_prior(point) @ point.own[..., None])[..., 0]


def normal_density(score: float) -> float:
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
