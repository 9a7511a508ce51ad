"""The pooled model's approximation: its unknowns' mode and its hyperparameters' normal, in turn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesrt.engines import Program
from bayesrt.errors import EngineError
from bayesrt.models.pooled.hyper import Spread, improved
from bayesrt.models.pooled.linear import Gaussian, Tangent
from bayesrt.models.pooled.structure import Point, Structure

_NUDGE = 1e-6
_SHARES = (1, 0.5, 0.2, 0.05, 0.005, 0)  # of a Newton step, of which the best is taken
_MOST_ROUNDS, _CALM_ROUNDS = 30, 7
_COVARIANCE_PAIRS = 16
_PROBES, _PROBE = 8, 0.05  # their number, and their size in sds


@dataclass(frozen=True, eq=False)
class Approximation:
    """All that the coordinates are made from."""

    point: Point
    spread: Spread
    anchors: np.ndarray
    tangent: Tangent
    evidence: float  # the log marginal likelihood, less what no choice of departures changes
    effect_covariance: np.ndarray  # with the doubt about all hyperparameters but the steps'
    effect_root: np.ndarray  # turns moves of the effects into standard scores
    bends: np.ndarray  # a column for each product of two such scores: what it adds to the unknowns


def approximate(program: Program, at: Structure) -> Approximation:
    """From a program whose parameters are the unknowns."""
    with np.errstate(all="ignore"):
        try:
            return _Search(program, at).approximation()
        except np.linalg.LinAlgError:
            raise _hopeless() from None


def _hopeless() -> EngineError:
    return EngineError("The model gives these counts no probability. Check them, and the priors.")


class _Search:
    def __init__(self, program: Program, at: Structure) -> None:
        self._program, self._at = program, at
        self._anchors, self._tilt = np.zeros(at.knots - 1), np.zeros(at.shared)
        self._rng = np.random.default_rng(0)  # the same for every seed: it only chooses probes

    def _gaussian(self, point: Point, tangent: Tangent) -> Gaussian:
        return Gaussian(self._at, point, self._anchors, tangent, self._tilt)

    def _hyper_slopes(self, tangent: Tangent, point: Point) -> tuple[np.ndarray, np.ndarray]:
        return self._gaussian(point, tangent).hyper_slopes()

    def _means(self, points: list[Point]) -> np.ndarray:
        flat = np.array([point.flat for point in points])
        return self._at.by_region(self._program.generate(["means"], flat, 0)["means"], 1)

    def _tangent(self, point: Point) -> Tangent:
        """No region's counts depend on another's unknowns, so all are nudged at once."""
        at = self._at
        own = [replace(point, own=point.own + row) for row in _NUDGE * np.eye(at.own)]
        # Without covariates, the path acts on a region as its departure does.
        lasting = _NUDGE * np.eye(at.lasting * (at.lasting > at.knots), at.shared)
        shared = [replace(point, shared=point.shared + row) for row in lasting]
        means = self._means([point, *own, *shared])
        slopes = np.log(means[1:] / means[0]).transpose(1, 2, 0) / _NUDGE
        if not np.isfinite(slopes).all():
            raise _hopeless()
        parts = slopes[..., : at.own], slopes[..., -at.lasting :]
        return Tangent(means[0], *map(np.ascontiguousarray, parts))

    def _start(self) -> Point:
        """From a steady epidemic, towards the logs of the counts."""
        at, data = self._at, self._at.data
        noise = np.log(min(0.2, data["overdispersion_sd"]))
        departure = min(data["log_departure_prior"] @ [1, 0.5], 0)
        spreads = np.full(at.varying, data["log_effect_spread_prior"][0])
        common = np.r_[
            0,
            data["log_volatility_prior"] @ [1, 1],
            noise,
            0,
            departure,
            data["log_common_noise_prior"][0],
            spreads,
        ]
        local = np.tile([departure, noise], (at.regions, 1))
        point = Point(common, local, np.zeros(at.shared), at.own_prior[1])
        for _ in range(8):
            found = Gaussian(at, point, self._anchors, self._tangent(point), rough=True)
            largest = np.abs(found.shared_step[: at.knots] + found.own_step[:, at.departure]).max()
            point = _stepped(point, found, 1 / max(1, largest / 0.7))
            if found.rise < at.regions:
                break
        return point

    def _settled(self, point: Point, tangent: Tangent, most_steps: int) -> tuple[Point, Tangent]:
        """Towards the mode for these hyperparameters."""
        at = self._at
        for _ in range(most_steps):
            found = self._gaussian(point, tangent)
            if found.rise < 0.05 * np.sqrt(at.regions):
                break
            tried = [_stepped(point, found, share) for share in _SHARES]
            pairs = zip(tried, self._means(tried), strict=True)
            heights = [
                at.log_density(p, self._anchors, m) + self._tilt @ p.shared for p, m in pairs
            ]
            point = tried[np.nanargmax(heights)]
            tangent, self._anchors = self._tangent(point), at.steps(point)
        return point, tangent

    def _leaning(self, point: Point, tangent: Tangent) -> np.ndarray:
        """The slope, in the shared unknowns, of the log volume that the regions' own can fill.

        The joint mode ignores it, and with many regions seeks a path that lets each one overfit.
        """
        at, found = self._at, self._gaussian(point, tangent)
        scores = self._rng.choice([-1.0, 1.0], (at.regions, at.own, _PROBES))
        moves = _PROBE * np.linalg.solve(np.linalg.cholesky(found.precision).mT, scores)
        moves = np.moveaxis(np.concatenate([0 * moves[..., :1], moves, -moves], axis=2), 2, 0)
        tried = np.array([replace(point, own=point.own + move).flat for move in moves])
        slopes = self._program.gradients(tried)[1][:, at.common + 2 * at.regions :]
        bend = np.nan_to_num(slopes[1:].mean(axis=0) - slopes[0]) / _PROBE**2
        return found.reduced(bend[: at.shared], bend[at.shared :].reshape(point.own.shape))

    def approximation(self) -> Approximation:
        point = self._start()
        point, tangent = self._settled(point, self._tangent(point), 20)
        spread, calm = Spread.narrow(point), 0
        for done in range(_MOST_ROUNDS):
            # Once steps are small, ever smaller shares of them average their noise away.
            rate = 2 / (2.5 + calm)
            self._tilt += rate * (self._leaning(point, tangent) - self._tilt)
            slopes = partial(self._hyper_slopes, tangent)
            point, spread, size = improved(point, spread, slopes, rate, self._rng)
            point, tangent = self._settled(point, tangent, 4)
            calm += done > 3 and (size < 0.7 or done > _MOST_ROUNDS / 2)
            if calm == _CALM_ROUNDS:
                break
        point, tangent = self._settled(point, tangent, 20)
        rest = self._evidence(point, spread, tangent), self._covariance(point, spread, tangent)
        return Approximation(
            point, spread, self._anchors, tangent, *rest, *self._bends(point, tangent)
        )

    def _evidence(self, point: Point, spread: Spread, tangent: Tangent) -> float:
        found, at = self._gaussian(point, tangent), self._at
        roots, precisions = (spread.common, spread.local), (found.precision, found.shared_precision)
        volume = sum(np.linalg.slogdet(root)[1].sum() for root in roots)
        volume -= sum(np.linalg.slogdet(precision)[1].sum() for precision in precisions) / 2
        constant = at.regions * np.log(at.data["departure_root"].diagonal()).sum()
        return float(self._program.gradients(point.flat[None])[0][0] + constant + volume)

    def _covariance(self, point: Point, spread: Spread, tangent: Tangent) -> np.ndarray:
        """An effect is less sure where it is unsure which regions depart the most."""
        if self._at.knots == self._at.lasting:
            return np.zeros((0, 0))
        effects, covariances, means = slice(self._at.knots, self._at.lasting), [], []
        for _ in range(_COVARIANCE_PAIRS):
            scores = [self._rng.standard_normal(part.shape) for part in (point.common, point.local)]
            for sign in (-1, 1):
                moved = spread.moved(point, *(sign * part for part in scores))
                moved = replace(moved, common=np.r_[point.common[:2], moved.common[2:]])
                found = self._gaussian(moved, tangent)
                covariances.append(np.linalg.inv(found.shared_precision)[effects, effects])
                means.append(found.shared_step[effects])
        return np.mean(covariances, axis=0) + np.cov(np.transpose(means))

    def _bends(self, point: Point, tangent: Tangent) -> tuple[np.ndarray, np.ndarray]:
        """Log counts are not linear in an effect, by more than weeks of precise counts allow."""
        found = self._gaussian(point, tangent)
        shared, own = found.following()
        first, second = np.triu_indices(count := len(shared))
        bends = np.zeros((len(point.flat), count, count))
        if not count:
            return np.zeros((0, 0)), np.zeros((len(bends), 0))
        ways = np.eye(count)[first] + np.eye(count)[second]
        moved = [
            replace(
                point, shared=point.shared + way @ shared, own=point.own + np.tensordot(way, own, 1)
            )
            for way in np.r_[ways, -ways] / 2
        ]
        up, down = np.split(np.log(self._means(moved) / tangent.means), 2)
        for a, b, errors in zip(first, second, (up + down) / 2, strict=True):
            moves = found.making_up(errors)
            bends[:, a, b] = bends[:, b, a] = Point(0 * point.common, 0 * point.local, *moves).flat
        alone = np.einsum("naa->na", bends)
        bends = 2 * bends - (alone[:, None] + alone[..., None]) / 2
        return np.linalg.inv(shared[:, self._at.knots : self._at.lasting].T), bends.reshape(
            len(bends), -1
        )


def _stepped(point: Point, found: Gaussian, share: float) -> Point:
    return replace(
        point,
        shared=point.shared + share * found.shared_step,
        own=point.own + share * found.own_step,
    )
