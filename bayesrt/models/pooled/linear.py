"""The pooled posterior as a Gaussian, given its hyperparameters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrt.models.pooled.structure import Point, Structure, normal_density

_CHANGE = 1e-3  # in a log overdispersion, for slopes


@dataclass(frozen=True, eq=False)
class Tangent:
    """By region and date, the expected count, and its log's slopes in own and lasting unknowns.

    Its slope in the date's common noise is 1.
    """

    means: np.ndarray
    own: np.ndarray
    lasting: np.ndarray

    def information(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From reports with these curvatures: of a region's own unknowns, and with the shared."""
        weighted = (self.own * weights[..., None]).mT
        return weighted @ self.own, np.concatenate([weighted @ self.lasting, weighted], axis=2)

    def shared_information(self, weights: np.ndarray) -> np.ndarray:
        weighted = self.lasting * weights[..., None]
        crossed = weighted.sum(axis=0)
        lasting = np.tensordot(weighted, self.lasting, ((0, 1), (0, 1)))
        return np.block([[lasting, crossed.T], [crossed, np.diag(weights.sum(axis=0))]])

    def pushes(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From slopes in the log means to those in the shared unknowns, and in the own."""
        shared = np.r_[np.tensordot(scores, self.lasting), scores.sum(axis=0)]
        return shared, (scores[:, None] @ self.own)[:, 0]


class Gaussian:
    """One Newton step from a point, with the regions integrated out one by one."""

    def __init__(
        self,
        at: Structure,
        point: Point,
        anchors: np.ndarray,
        tangent: Tangent,
        tilt: np.ndarray | float = 0,
        rough: bool = False,
    ) -> None:
        """``tilt`` adds to the shared slopes. A ``rough`` step fits log counts, from any start."""
        self._at, self._point, self._anchors, self._tangent = at, point, anchors, tangent
        _, scores, self._weights = at.likelihood(tangent.means, point.local[:, 1])
        if rough:
            self._weights = at.filled / (1 / (at.counts + 0.5) + 0.1 / at.spans)
            scores = self._weights * np.log((at.counts + 0.5) / tangent.means)
        information, self.crossed = tangent.information(self._weights)
        self.prior, (self.shared_prior, pull) = (
            at.scaled_prior(point),
            at.shared_prior(point, anchors),
        )
        self.precision = information + self.prior + np.diag(at.own_prior[0])
        self._inverse = np.linalg.inv(self.precision)
        self._gain = self._inverse @ self.crossed
        self.shared_precision = tangent.shared_information(self._weights) + self.shared_prior
        self.shared_precision -= np.tensordot(self.crossed, self._gain, ((0, 1), (0, 1)))
        shared, own = tangent.pushes(scores)
        shared += tilt + pull - self.shared_prior @ point.shared
        own += at.own_slopes(point)
        self.shared_step, self.own_step = self._solved(shared, own, np.arange(at.shared))
        self.rise = float(shared @ self.shared_step + (own * self.own_step).sum()) / 2

    def reduced(self, shared: np.ndarray, own: np.ndarray) -> np.ndarray:
        """From slopes in all the unknowns to those in the shared, as the own follow them."""
        return shared - np.tensordot(own, self._gain)

    def _solved(
        self, shared: np.ndarray, own: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The moves for these slopes, of the own unknowns and of the ``free`` shared ones."""
        reduced, moves = self.reduced(shared, own), np.zeros(len(shared))
        moves[free] = np.linalg.solve(self.shared_precision[np.ix_(free, free)], reduced[free])
        return moves, (self._inverse @ own[..., None])[..., 0] - self._gain @ moves

    def following(self) -> tuple[np.ndarray, np.ndarray]:
        """How the shared and the own unknowns follow each standard score (rows) of the effects."""
        effects = slice(self._at.knots, self._at.lasting)
        spread = np.linalg.inv(self.shared_precision)
        shared = np.linalg.solve(np.linalg.cholesky(spread[effects, effects]), spread[effects])
        return shared, -np.moveaxis(self._gain @ shared.T, -1, 0)

    def making_up(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of the same, but for the effects, that best undo errors in the log means."""
        free = np.r_[: self._at.knots, self._at.lasting : self._at.shared]
        return self._solved(*self._tangent.pushes(-self._weights * errors), free)

    def hyper_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the common and the local hyperparameters' log density, the rest integrated out."""
        at, point = self._at, self._point
        spread = np.linalg.inv(self.shared_precision)
        carried = (self._gain.reshape(-1, at.shared) @ spread).reshape(self._gain.shape)
        covariance = self._inverse + carried @ self._gain.mT
        common, local = at.hyper_slopes(point)

        mean = point.own + self.own_step
        squares = (self.prior * (covariance + mean[..., None] * mean[:, None])).sum(axis=2)
        levels = np.add.reduceat(squares, at.ends[:-1], axis=1)
        levels -= np.r_[np.diff(at.ends)[:-1], at.knots]
        momentum, volatility, _, noise = at.natural(point.common)
        sd = at.data["noise_sd"]
        to_noise = noise * sd * special.expit(point.common[3]) / (noise**2 + (0.2 * sd) ** 2)
        common[3] += levels[:, -2].sum() * to_noise
        common[6:] += levels[:, :-2].sum(axis=0)
        local[:, 0] += levels[:, -1]

        mean = point.shared + self.shared_step
        squares = spread + np.outer(mean, mean)
        parts = np.tensordot(at.step_priors(self._anchors), squares[: at.lasting, : at.lasting])
        to_momentum = normal_density(point.common[0]) / volatility**2
        common[0] -= to_momentum * (parts[1] / 2 + momentum * parts[2])
        common[1] += at.step_weights(point.common) @ parts - (at.knots - 1)
        common[5] += (squares.diagonal()[at.lasting :] * np.exp(-2 * point.common[5]) - 1).sum()

        local[:, 1] += self._noise_slopes(covariance, carried, spread)
        return common, local

    def _noise_slopes(self, own: np.ndarray, carried: np.ndarray, shared: np.ndarray) -> np.ndarray:
        """From the covariances: of the own unknowns, with the shared (negated), and of those."""
        tangent, lasting, dates = (
            self._tangent,
            slice(self._at.lasting),
            slice(self._at.lasting, None),
        )
        moves = (tangent.own @ self.own_step[..., None])[..., 0] + self.shared_step[dates]
        moves += tangent.lasting @ self.shared_step[lasting]
        crossed = tangent.lasting @ carried[..., lasting].mT + carried[..., dates].mT
        variances = ((tangent.own @ own - 2 * crossed) * tangent.own).sum(axis=2)
        among = tangent.lasting @ shared[lasting, lasting] + 2 * shared[dates, lasting]
        variances += (among * tangent.lasting).sum(axis=2) + shared.diagonal()[dates]
        logs, scores, weights = self.noise_changes()
        return (logs + scores * moves - weights * (moves**2 + variances) / 2).sum(axis=1)

    def noise_changes(self) -> np.ndarray:
        """The slopes of `Structure.likelihood` in each region's log overdispersion."""
        low, high = (
            self._at.likelihood(self._tangent.means, self._point.local[:, 1] + change)
            for change in (-_CHANGE, _CHANGE)
        )
        return (high - low) / (2 * _CHANGE)
