"""The pooled posterior as a Gaussian, given its hyperparameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesrt.models.pooled.parameters import Point
from bayesrt.models.pooled.structure import Likelihood, Prior, Structure


@dataclass(frozen=True, eq=False)
class Tangent:
    """By region and date, the expected value, and its log's slopes in own and lasting parameters.

    Its slope in the date's common noise is 1.
    """

    means: np.ndarray
    own: np.ndarray
    lasting: np.ndarray

    def information(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From reports with these curvatures: of a region's own parameters, and with the shared."""
        weighted = (self.own * weights[..., None]).mT
        return weighted @ self.own, np.concatenate([weighted @ self.lasting, weighted], axis=2)

    def shared_information(self, weights: np.ndarray) -> np.ndarray:
        weighted = self.lasting * weights[..., None]
        crossed = weighted.sum(axis=0)
        lasting = np.tensordot(weighted, self.lasting, ((0, 1), (0, 1)))
        return np.block([[lasting, crossed.T], [crossed, np.diag(weights.sum(axis=0))]])

    def pushes(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From slopes in the log means to those in the shared parameters, and in the own."""
        shared = np.r_[np.tensordot(slopes, self.lasting), slopes.sum(axis=0)]
        return shared, (slopes[:, None] @ self.own)[:, 0]


class Gaussian:
    """One Newton step from a point, with the regions integrated out one by one."""

    def __init__(
        self,
        structure: Structure,
        point: Point,
        prior: Prior,
        tangent: Tangent,
        likelihood: Likelihood,
        tilt: np.ndarray | float = 0,
    ) -> None:
        """``tilt`` adds to the shared slopes."""
        self._structure, self.point, self._prior = structure, point, prior
        self._tangent, self.likelihood = tangent, likelihood
        information, self.crossed = tangent.information(likelihood.curvatures)
        self.scaled_prior = prior.scaled * structure.own_weights(point)
        self.shared_prior, pull = structure.shared_prior(point, prior)
        own_prior = self.scaled_prior + prior.fixed
        self.precision = information + own_prior
        self._inverse = np.linalg.inv(self.precision)
        self._gain = self._inverse @ self.crossed
        self.shared_precision = (
            tangent.shared_information(likelihood.curvatures) + self.shared_prior
        )
        self.shared_precision -= np.tensordot(self.crossed, self._gain, ((0, 1), (0, 1)))
        shared, own = tangent.pushes(likelihood.slopes)
        shared += tilt + pull - self.shared_prior @ point.shared
        own += prior.pull - (own_prior @ point.own[..., None])[..., 0]
        self.shared_step, self.own_step = self._solved(shared, own, np.arange(structure.shared))
        self.rise = float(shared @ self.shared_step + (own * self.own_step).sum()) / 2

    def stepped(self, share: float = 1) -> Point:
        """The point after this share of the step."""
        shared = self.point.shared + share * self.shared_step
        return replace(self.point, shared=shared, own=self.point.own + share * self.own_step)

    def reduced(self, shared: np.ndarray, own: np.ndarray) -> np.ndarray:
        """From slopes in all the parameters to those in the shared, as the own follow them."""
        return shared - np.tensordot(own, self._gain)

    def _solved(
        self, shared: np.ndarray, own: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The moves for these slopes, of the own parameters and of the ``free`` shared ones."""
        reduced, moves = self.reduced(shared, own), np.zeros(len(shared))
        moves[free] = np.linalg.solve(self.shared_precision[np.ix_(free, free)], reduced[free])
        return moves, (self._inverse @ own[..., None])[..., 0] - self._gain @ moves

    def following(self) -> tuple[np.ndarray, np.ndarray]:
        """How the shared and the own parameters follow each standardised effect (rows)."""
        effects = self._structure.at["effect"]
        spread = np.linalg.inv(self.shared_precision)[effects]
        shared = np.linalg.solve(np.linalg.cholesky(spread[:, effects]), spread)
        return shared, -np.moveaxis(self._gain @ shared.T, -1, 0)

    def making_up(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of the same, but for the effects, that best undo errors in the log means."""
        free = np.delete(np.arange(self._structure.shared), self._structure.at["effect"])
        return self._solved(*self._tangent.pushes(-self.likelihood.curvatures * errors), free)

    def hyper_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """What the likelihood and this Gaussian's spread add to the hyperparameters' slopes.

        With the slopes of the log prior at the `stepped` point, those are the slopes of their log
        density once the other parameters are integrated out. The common ones come first.
        """
        structure, point, at = self._structure, self.point, self._structure.at
        spread = np.linalg.inv(self.shared_precision)
        carried = (self._gain.reshape(-1, structure.shared) @ spread).reshape(self._gain.shape)
        covariance = self._inverse + carried @ self._gain.mT
        common, local = np.zeros(point.common.shape), np.zeros(point.local.shape)

        # The log of a scale gains the trace of its prior's precision times the covariance.
        traces = (self.scaled_prior * covariance).sum(axis=2)
        levels = np.add.reduceat(traces, structure.parameters.levels[:-1], axis=1)
        common[structure.parameters.spreads] = levels[:, :-2].sum(axis=0)
        free = point.common[at["transmission_noise"]]
        noise = np.logaddexp(0, free)
        to_log_scale = noise * special.expit(free) / (noise**2 + 0.2**2)
        common[at["transmission_noise"]] = levels[:, -2].sum() * to_log_scale
        local[:, 0] = levels[:, -1]

        lasting, weights = slice(structure.lasting), structure.step_weights(point)
        parts = np.tensordot(self._prior.steps, spread[lasting, lasting])
        to_momentum = np.exp(-(point.common[at["momentum"]] ** 2) / 2) / np.sqrt(2 * np.pi)
        common[at["momentum"]] = -to_momentum * (weights[0] * parts[1] / 2 + weights[1] * parts[2])
        common[at["volatility"]] = weights @ parts
        dates = at["date_noise"]
        common[at["common_noise"]] = spread[dates, dates] @ self.shared_prior[dates, dates]

        local[:, 1:] = self._noise_slopes(covariance, carried, spread)
        return common, local

    def _noise_slopes(self, own: np.ndarray, carried: np.ndarray, shared: np.ndarray) -> np.ndarray:
        """From the covariances: of the own parameters, with the shared (negated), and of those."""
        tangent, likelihood = self._tangent, self.likelihood
        lasting, dates = slice(self._structure.lasting), slice(self._structure.lasting, None)
        moves = (tangent.own @ self.own_step[..., None])[..., 0] + self.shared_step[dates]
        moves += tangent.lasting @ self.shared_step[lasting]
        crossed = tangent.lasting @ carried[..., lasting].mT + carried[..., dates].mT
        variances = ((tangent.own @ own - 2 * crossed) * tangent.own).sum(axis=2)
        among = tangent.lasting @ shared[lasting, lasting] + 2 * shared[dates, lasting]
        variances += (among * tangent.lasting).sum(axis=2) + shared.diagonal()[dates]
        changes = likelihood.slope_changes * moves
        changes -= likelihood.curvature_changes * (moves**2 + variances) / 2
        return likelihood.noise_slopes + changes @ self._structure.signal_of_date
