"""The approximation itself, from nothing but a program's log density and gradient.

Given the hyperparameters, the other unknowns are taken as Gaussian around their mode. Integrating
them out gives the hyperparameters' own density, which is climbed and then traced along each axis.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from bayesrt.engines import Program
from bayesrt.errors import EngineError
from bayesrt.models.approximation.curvature import Band, Factor

_NUDGE = 1e-6
_MOST_ROUNDS = 25
_SHARES = (0, 1, 0.5, 0.2, 0.05, 0.005)  # of a Newton step, of which the best is taken


@dataclass(frozen=True, eq=False)
class Layout:
    """What the approximation must know of a program's unknowns.

    Attributes
    ----------
    start : ndarray
        A rough value of each. The hyperparameters come first, the most symmetric of them leading.
    hyper : int
        The number of hyperparameters.
    times : ndarray
        Where each other unknown acts along the series; infinite for one that acts throughout.
    reach : float
        The most time between two unknowns that share a term of the log density.
    steps : int
        The length of the program's vector ``steps``, which are heavy-tailed.
    """

    start: np.ndarray
    hyper: int
    times: np.ndarray
    reach: float
    steps: int

    @property
    def order(self) -> np.ndarray:
        """The other unknowns' places, in the order of the band."""
        return self.hyper + np.argsort(self.times, kind="stable")

    def band(self) -> Band:
        times = np.sort(self.times[np.isfinite(self.times)])
        spans = np.searchsorted(times, times + self.reach, "right") - np.arange(len(times)) - 1
        return Band(len(times), len(self.times) - len(times), int(spans.max()))


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The unknowns at one setting of the hyperparameters, and the log density of that setting."""

    mean: np.ndarray
    factor: Factor
    density: float


@dataclass(frozen=True, eq=False)
class Approximation:
    """The best Gaussian, and for each hyperparameter the Gaussians along its axis, by distance."""

    layout: Layout
    centre: Gaussian
    axes: list[dict[float, Gaussian]]


def approximate(program: Program, layout: Layout) -> Approximation:
    """From a program whose parameters are the unknowns, and then an anchor for each step."""
    search = _Search(program, layout)
    centre, axes = search.climb()
    return Approximation(layout, centre, [search.trace(centre, axis) for axis in axes.T])


class _Search:
    def __init__(self, program: Program, layout: Layout) -> None:
        self._program, self._layout = program, layout
        self._band, self._order = layout.band(), layout.order
        self._size = len(layout.start)
        self._anchors = np.zeros(layout.steps)
        self._nudges = np.zeros((len(self._band.nudges) + 1, self._size))
        self._nudges[1:, self._order] = _NUDGE * self._band.nudges

    def _gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fixed = np.broadcast_to(self._anchors, (len(points), self._layout.steps))
        return self._program.gradients(np.hstack([points, fixed]))

    def _gaussians(self, points: np.ndarray) -> list[Gaussian | None]:
        """One Newton step from each point, with the curvature there."""
        nudged = points[:, None] + self._nudges
        densities, slopes = self._gradients(nudged.reshape(-1, self._size))
        slopes = slopes[:, self._order].reshape(*nudged.shape[:2], -1)
        return list(map(self._gaussian, points, densities[:: nudged.shape[1]], slopes))

    def _gaussian(self, point: np.ndarray, density: float, slopes: np.ndarray) -> Gaussian | None:
        if not (np.isfinite(density) and np.isfinite(slopes).all()):
            return None
        changes = (slopes[0] - slopes[1:]) / _NUDGE
        # Away from the mode, a density need not curve down in every direction.
        for ridge in (0, *10.0 ** np.arange(-2, 13)):
            if factor := self._band.factor(changes, ridge):
                step, mean = factor.solve(slopes[0]), point.copy()
                mean[self._order] += step
                return Gaussian(
                    mean, factor, density + (step @ slopes[0] - factor.log_determinant) / 2
                )
        return None

    def _settled(self, point: np.ndarray, most_steps: int) -> tuple[Gaussian, bool]:
        """Towards the mode for these hyperparameters, and whether it was reached."""
        for _ in range(most_steps):
            if (found := self._gaussians(point[None])[0]) is None:
                raise EngineError(
                    "The model gives these counts no probability. Check the counts and the priors."
                )
            step = found.mean - point
            tried = point + np.outer(_SHARES, step / max(1, np.abs(step).max() / 3))
            densities = self._gradients(tried)[0]
            best = np.nanargmax(densities)
            point = tried[best]
            if reached := densities[best] - densities[0] + self._move_anchors(point) < 0.2:
                break
        return replace(found, mean=point), reached

    def _move_anchors(self, point: np.ndarray) -> float:
        """To the heavy-tailed steps at this point. Returns a measure of how far that is."""
        if not self._layout.steps:
            return 0
        before, whole = self._anchors, np.r_[point, self._anchors]
        self._anchors = self._program.generate(["steps"], whole[None], 0)["steps"][0]
        return float(((np.arcsinh(before / 2) - np.arcsinh(self._anchors / 2)) ** 2).max())

    def _bends(
        self, point: np.ndarray, widths: np.ndarray, crossed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slope of the hyperparameters' log density, and the covariance that it implies."""
        count, units = len(widths), np.diag(widths)
        pairs = list(itertools.combinations(range(count), 2)) * crossed
        moves = np.vstack([0 * widths, units, -units, *(units[a] + units[b] for a, b in pairs)])
        found = self._gaussians(point + np.pad(moves, ((0, 0), (0, self._size - count))))
        densities = np.array([one.density if one else np.nan for one in found])
        falls = np.nan_to_num(densities[0] - densities[1:], nan=10)
        up, down, both = np.split(falls, [count, 2 * count])
        curvature = np.diag(up + down)
        for (a, b), fall in zip(pairs, both, strict=True):
            curvature[a, b] = curvature[b, a] = fall - up[a] - up[b]
        values, vectors = np.linalg.eigh(curvature / np.outer(widths, widths))
        return (down - up) / (2 * widths), vectors / np.maximum(np.abs(values), 0.3) @ vectors.T

    def climb(self) -> tuple[Gaussian, np.ndarray]:
        """The best hyperparameters, and the Cholesky factor of their covariance."""
        count = self._layout.hyper
        point = self._settled(self._layout.start, 30)[0].mean
        widths, limit, step = np.full(count, 0.2), np.ones(count), np.zeros(count)
        for done in range(_MOST_ROUNDS):
            slope, covariance = self._bends(point, widths, crossed=done > 0)
            wanted = covariance @ slope
            # A step that turns back has overshot.
            limit = np.where(wanted * step < 0, limit / 2, np.minimum(limit * 1.3, 1))
            step = wanted / max(1, (np.abs(wanted) / limit).max())
            widths = np.minimum(np.sqrt(np.diag(covariance)) / 2, 0.2)
            centre, reached = self._settled(np.r_[point[:count] + step, point[count:]], 5)
            point = centre.mean
            if done and reached and wanted @ slope < 3 and np.abs(wanted).max() < 0.5:
                break
        # The anchors have moved since its density was found.
        exact = self._gaussians(point[None])[0] or centre
        return replace(exact, mean=point), np.linalg.cholesky(covariance)

    def trace(self, centre: Gaussian, axis: np.ndarray) -> dict[float, Gaussian]:
        """Gaussians on both sides of the centre, out to where the density is negligible."""
        found = {0.0: centre}
        direction = np.pad(axis, (0, self._size - len(axis)))
        for side in (-1, 1):
            reached, score, stride = 0.0, 0.0, 1.5
            for _ in range(8):
                distance = reached + stride
                one = self._gaussians((centre.mean + side * distance * direction)[None])[0]
                if one is None or (fall := centre.density - one.density) > 25:
                    stride /= 2.5
                    continue
                found[side * distance] = one
                # The score of a normal whose log density has fallen as far.
                before, score, reached = score, np.sqrt(2 * max(fall, 0)), distance
                if score > 2.5:
                    break
                stride *= min(1.6 / max(score - before, 0.1), 1.7)
        if len(found) == 1:
            raise EngineError(
                "The model is too uneven to approximate. Check the counts and priors."
            )
        return dict(sorted(found.items()))
