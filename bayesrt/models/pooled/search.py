"""The pooled model's approximation: the mode and the hyperparameters' normal, found in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesrt.errors import EngineError
from bayesrt.models.pooled.hyper import Spread, improved
from bayesrt.models.pooled.linear import Gaussian, Tangent
from bayesrt.models.pooled.parameters import Point
from bayesrt.models.pooled.structure import Prior, Structure

_NUDGE = 1e-6
_SHARES = (1, 0.5, 0.2, 0.05, 0.005, 0)  # of a Newton step, of which the best is taken
_MOST_ROUNDS, _CALM_ROUNDS = 30, 7
_COVARIANCE_PAIRS = 16
_PROBES, _PROBE = 8, 0.05  # their number, and their size in sds


@dataclass(frozen=True, eq=False)
class Approximation:
    """All that the coordinates are made from.

    Attributes
    ----------
    evidence : float
        The log marginal likelihood, less what no choice of departures changes.
    effect_covariance : ndarray
        It allows for the uncertainty of all hyperparameters but those of the path's steps.
    effect_root, bends : ndarray
        The first standardises moves of the effects. The second has a column for each product of two
        such moves: what it adds to the parameters.
    """

    structure: Structure
    point: Point
    spread: Spread
    prior: Prior
    tangent: Tangent
    centre: Gaussian
    evidence: float
    effect_covariance: np.ndarray
    effect_root: np.ndarray
    bends: np.ndarray


def approximate(structure: Structure) -> Approximation:
    with np.errstate(all="ignore"):
        try:
            return _Search(structure).approximation()
        except np.linalg.LinAlgError:
            raise _hopeless() from None


def _hopeless() -> EngineError:
    return EngineError("The model gives these counts no probability. Check them, and the priors.")


class _Search:
    """It holds the point that it has reached, with the tangent and the prior's anchors there."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self._program, self._at = structure, structure.program, structure.at
        steps = len(self._at["path"]) - 1 + structure.data["n_share_steps"]
        self._prior, self._tilt = structure.prior(np.zeros(steps)), np.zeros(structure.shared)
        self._rng = np.random.default_rng(0)  # the same for every seed: it only chooses probes
        self._point = structure.parameters.start
        self._tangent = self._tangent_here()

    def _rows(self, points: list[Point]) -> np.ndarray:
        return np.array([np.r_[point.flat, self._prior.anchors] for point in points])

    def _means(self, points: list[Point]) -> np.ndarray:
        means = self._program.generate(["means"], self._rows(points), 0)["means"]
        return self._structure.by_region(means, 1)

    def _gaussians(self, points: list[Point]) -> Iterator[Gaussian]:
        """For points that differ from this one in their hyperparameters only."""
        structure, tangent = self._structure, self._tangent
        for point, found in zip(points, structure.likelihoods(tangent.means, points), strict=True):
            yield Gaussian(structure, point, self._prior, tangent, found, self._tilt)

    def _gaussian(self) -> Gaussian:
        return next(self._gaussians([self._point]))

    def _hyper_slopes(self, points: list[Point]) -> tuple[np.ndarray, np.ndarray]:
        found = [(one.stepped(), *one.hyper_slopes()) for one in self._gaussians(points)]
        means, common, local = zip(*found, strict=True)
        priors = self._structure.prior_slopes(means, self._prior.anchors)
        return np.add(common, [p.common for p in priors]), np.add(local, [p.local for p in priors])

    def _tangent_here(self) -> Tangent:
        """No region's means depend on another's parameters, so all are nudged at once."""
        structure, point, at = self._structure, self._point, self._at
        own = [replace(point, own=point.own + row) for row in _NUDGE * np.eye(structure.own)]
        # Without covariates, the path acts on a region as its departure does.
        nudged = structure.lasting if len(at["effect"]) else len(at["common_errors"])
        rows = _NUDGE * np.eye(nudged, structure.shared)
        means = self._means([point, *own, *(replace(point, shared=point.shared + r) for r in rows)])
        slopes = np.log(means[1:] / means[0]).transpose(1, 2, 0) / _NUDGE
        if not np.isfinite(slopes).all():
            raise _hopeless()
        in_own, in_lasting = np.split(slopes, [structure.own], axis=2)
        if not len(at["effect"]):
            in_lasting = np.concatenate([in_lasting, in_own[..., at["departures"]]], axis=2)
        return Tangent(means[0], np.ascontiguousarray(in_own), np.ascontiguousarray(in_lasting))

    def _move_anchors(self) -> None:
        names = ["steps", "share_steps"] if self._structure.data["n_share_steps"] else ["steps"]
        steps = self._program.generate(names, self._rows([self._point]), 0)
        anchors = np.concatenate([steps[name][0] for name in names])
        self._prior = self._structure.prior(anchors, self._prior)

    def _start(self) -> None:
        """From a steady epidemic towards the logs of the data, which works from any distance."""
        structure, at = self._structure, self._at
        exact = structure.likelihoods(self._tangent.means, [self._point])[0]
        for _ in range(8):
            slopes = structure.rough_weights * (structure.rough_logs - np.log(self._tangent.means))
            rough = replace(exact, slopes=slopes, curvatures=structure.rough_weights)
            found = Gaussian(structure, self._point, self._prior, self._tangent, rough)
            moves = found.shared_step[at["path"]] + found.own_step[:, at["departures"]]
            self._point = found.stepped(1 / max(1, np.abs(moves).max() / 0.7))
            self._tangent = self._tangent_here()
            if found.rise < structure.regions:
                break

    def _settle(self, most_steps: int) -> Gaussian:
        """Towards the mode for these hyperparameters. Returns the Gaussian there."""
        found = self._gaussian()
        for _ in range(most_steps):
            if found.rise < 0.05 * np.sqrt(self._structure.regions):
                break
            tried = [found.stepped(share) for share in _SHARES]
            heights = self._program.gradients(self._rows(tried))[0]
            heights += [self._tilt @ point.shared for point in tried]
            if np.isnan(heights).all():
                raise _hopeless()
            self._point = tried[np.nanargmax(heights)]
            self._tangent = self._tangent_here()
            self._move_anchors()
            found = self._gaussian()
        return found

    def _leaning(self, found: Gaussian) -> np.ndarray:
        """The slope, in the shared parameters, of the log volume that the regions' own can fill.

        The joint mode ignores it, and with many regions seeks a path that lets each one overfit.
        """
        point = self._point
        signs = self._rng.choice([-1.0, 1.0], (*point.own.shape, _PROBES))
        moves = _PROBE * np.linalg.solve(np.linalg.cholesky(found.precision).mT, signs)
        moves = np.moveaxis(np.concatenate([0 * moves[..., :1], moves, -moves], axis=2), 2, 0)
        tried = [replace(point, own=point.own + move) for move in moves]
        slopes = self._program.gradients(self._rows(tried))[1]
        bend = point.shaped(np.nan_to_num(slopes[1:].mean(axis=0) - slopes[0]) / _PROBE**2)
        return found.reduced(bend.shared, bend.own)

    def approximation(self) -> Approximation:
        self._start()
        found = self._settle(20)
        spread, calm = Spread.narrow(self._point), 0
        for done in range(_MOST_ROUNDS):
            # Once steps are small, ever smaller shares of them average their noise away.
            rate = 2 / (2.5 + calm)
            self._tilt += rate * (self._leaning(found) - self._tilt)
            self._point, spread, size = improved(
                self._point, spread, self._hyper_slopes, rate, self._rng
            )
            found = self._settle(4)
            calm += done > 3 and (size < 0.7 or done > _MOST_ROUNDS / 2)
            if calm == _CALM_ROUNDS:
                break
        found = self._settle(20)
        return Approximation(
            self._structure,
            self._point,
            spread,
            self._prior,
            self._tangent,
            found,
            self._evidence(spread, found),
            self._covariance(spread),
            *self._bends(found),
        )

    def _evidence(self, spread: Spread, found: Gaussian) -> float:
        structure = self._structure
        roots, precisions = (spread.common, spread.local), (found.precision, found.shared_precision)
        volume = sum(np.linalg.slogdet(root)[1].sum() for root in roots)
        volume -= sum(np.linalg.slogdet(precision)[1].sum() for precision in precisions) / 2
        constant = structure.regions * np.log(structure.data["departure_root"].diagonal()).sum()
        return float(self._program.gradients(self._rows([self._point]))[0][0] + constant + volume)

    def _covariance(self, spread: Spread) -> np.ndarray:
        """An effect is less sure where it is unsure which regions depart the most."""
        point, effects = self._point, self._at["effect"]
        if not len(effects):
            return np.zeros((0, 0))
        of_steps, points = [self._at["momentum"], self._at["volatility"]], []
        for _ in range(_COVARIANCE_PAIRS):
            normals = [
                self._rng.standard_normal(part.shape) for part in (point.common, point.local)
            ]
            for sign in (-1, 1):
                points.append(spread.moved(point, *(sign * part for part in normals)))
                points[-1].common[of_steps] = point.common[of_steps]
        covariances, means = [], []
        for found in self._gaussians(points):
            covariances.append(np.linalg.inv(found.shared_precision)[np.ix_(effects, effects)])
            means.append(found.shared_step[effects])
        return np.mean(covariances, axis=0) + np.cov(np.transpose(means))

    def _bends(self, found: Gaussian) -> tuple[np.ndarray, np.ndarray]:
        """Log counts are not linear in an effect, by more than weeks of precise counts allow."""
        point, count = self._point, len(self._at["effect"])
        bends = np.zeros((len(point.flat), count, count))
        if not count:
            return np.zeros((0, 0)), np.zeros((len(bends), 0))
        shared, own = found.following()
        first, second = np.triu_indices(count)
        ways = np.eye(count)[first] + np.eye(count)[second]
        moved = [
            replace(
                point, shared=point.shared + way @ shared, own=point.own + np.tensordot(way, own, 1)
            )
            for way in np.r_[ways, -ways] / 2
        ]
        up, down = np.split(np.log(self._means(moved) / self._tangent.means), 2)
        for a, b, errors in zip(first, second, (up + down) / 2, strict=True):
            moves = found.making_up(errors)
            bends[:, a, b] = bends[:, b, a] = Point(0 * point.common, 0 * point.local, *moves).flat
        alone = np.einsum("naa->na", bends)
        bends = 2 * bends - (alone[:, None] + alone[..., None]) / 2
        return np.linalg.inv(shared[:, self._at["effect"]].T), bends.reshape(len(bends), -1)
