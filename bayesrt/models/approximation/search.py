"""The approximation itself, from nothing but a program's log density and gradient.

Given the hyperparameters, the other parameters are taken as Gaussian around their mode. Integrating
them out gives the hyperparameters' own density, which is climbed and then traced along each axis.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bayesrt.engines import Program
from bayesrt.errors import EngineError
from bayesrt.models.approximation.curvature import Factor
from bayesrt.models.approximation.layout import Layout

_MOST_ROUNDS = 25
_SHARES = (0, 1, 0.5, 0.2, 0.05, 0.005)  # of a Newton step, of which the best is taken


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The parameters at one setting of the hyperparameters, and the log density of that setting."""

    mean: np.ndarray
    factor: Factor
    density: float


@dataclass(frozen=True, eq=False)
class Approximation:
    """The best Gaussian, and for each hyperparameter the Gaussians along its axis, by distance."""

    layout: Layout
    centre: Gaussian
    axes: list[dict[float, Gaussian]]


class Search:
    """The way to an `approximation`, for a caller that may stop at the `peak`.

    The program takes the free parameters, and then an anchor for each step.
    """

    def __init__(self, program: Program, layout: Layout) -> None:
        self._program, self._layout = program, layout
        self._band, self._order = layout.band(), layout.order
        self._size = len(layout.start)
        self._anchors = np.zeros(sum(layout.steps.values()))
        self._nudges = np.zeros((len(self._band.nudges) + 1, self._size))
        self._nudges[1:, self._order] = layout.nudge * self._band.nudges
        self._peak: tuple[Gaussian, np.ndarray] | None = None

    def _gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fixed = np.broadcast_to(self._anchors, (len(points), len(self._anchors)))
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
        changes = (slopes[0] - slopes[1:]) / self._layout.nudge
        # Away from the mode, a density need not curve down in every direction.
        for ridge in (0, *10.0 ** np.arange(-2, 13)):
            if factor := self._band.factor(changes, ridge):
                step, mean = factor.solve(slopes[0]), point.copy()
                mean[self._order] += step
                return Gaussian(
                    mean, factor, density + (step @ slopes[0] - factor.log_determinant) / 2
                )
        return None

    def _gaussian_at(self, point: np.ndarray) -> Gaussian:
        if (found := self._gaussians(point[None])[0]) is None:
            raise EngineError(
                "The model gives these counts no probability. Check the counts and the priors."
            )
        return found

    def _settled(self, point: np.ndarray, most_steps: int) -> tuple[np.ndarray, bool]:
        """Towards the mode for these hyperparameters, and whether it was reached."""
        for _ in range(most_steps):
            step = self._gaussian_at(point).mean - point
            tried = point + np.outer(_SHARES, step / max(1, np.abs(step).max() / 3))
            densities = self._gradients(tried)[0]
            best = np.nanargmax(densities)
            point = tried[best]
            if densities[best] - densities[0] + self._move_anchors(point) < 0.2:
                return point, True
        return point, False

    def _move_anchors(self, point: np.ndarray) -> float:
        """To the heavy-tailed steps at this point. Returns a measure of how far that is."""
        if not (names := [name for name, count in self._layout.steps.items() if count]):
            return 0
        before, whole = self._anchors, np.r_[point, self._anchors]
        steps = self._program.generate(names, whole[None], 0)
        self._anchors = np.concatenate([steps[name][0] for name in names])
        return float(((np.arcsinh(before / 2) - np.arcsinh(self._anchors / 2)) ** 2).max())

    def _bends(
        self, point: np.ndarray, widths: np.ndarray, crossed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slope of the hyperparameters' log density, and the covariance it implies."""
        count, units = len(widths), np.diag(widths)
        pairs = list(itertools.combinations(range(count), 2)) * crossed
        moves = np.vstack([0 * widths, units, -units, *(units[a] + units[b] for a, b in pairs)])
        found = self._gaussians(point + self._padded(moves))
        densities = np.array([one.density if one else np.nan for one in found])
        falls = np.nan_to_num(densities[0] - densities[1:], nan=10)
        up, down, both = np.split(falls, [count, 2 * count])
        curvature = np.diag(up + down)
        for (a, b), fall in zip(pairs, both, strict=True):
            curvature[a, b] = curvature[b, a] = fall - up[a] - up[b]
        values, vectors = np.linalg.eigh(curvature / np.outer(widths, widths))
        return (down - up) / (2 * widths), vectors / np.maximum(np.abs(values), 0.3) @ vectors.T

    def _padded(self, moves: np.ndarray) -> np.ndarray:
        """Moves of the hyperparameters, as moves of all the parameters."""
        whole = np.zeros((*moves.shape[:-1], self._size))
        whole[..., : self._layout.hyper] = moves
        return whole

    def _climbed(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point with its hyperparameters at their best, and their covariance."""
        count = self._layout.hyper
        widths, limit, step = np.full(count, 0.2), np.ones(count), np.zeros(count)
        for done in range(_MOST_ROUNDS):
            slope, covariance = self._bends(point, widths, crossed=done > 0)
            wanted = covariance @ slope
            # A step that turns back has overshot.
            limit = np.where(wanted * step < 0, limit / 2, np.minimum(limit * 1.3, 1))
            step = wanted / max(1, (np.abs(wanted) / limit).max())
            widths = np.minimum(np.sqrt(np.diag(covariance)) / 2, 0.2)
            point, reached = self._settled(point + self._padded(step), 5)
            if done and reached and wanted @ slope < 3 and np.abs(wanted).max() < 0.5:
                break
        return point, covariance

    def rough_mode(self) -> np.ndarray:
        """The best parameters, with the hyperparameters at their rough values."""
        return self._settled(self._layout.start, 30)[0]

    @property
    def peak(self) -> tuple[Gaussian, np.ndarray]:
        """The Gaussian at the best hyperparameters, and their covariance."""
        # Under Python 3.11, a cached_property would let only one search run at a time.
        if self._peak is None:
            point, covariance = self._climbed(self.rough_mode())
            self._peak = replace(self._gaussian_at(point), mean=point), covariance
        return self._peak

    def approximation(self) -> Approximation:
        centre, covariance = self.peak
        anchors = self._anchors
        axes = []
        for axis in np.linalg.cholesky(covariance).T:
            found = {0.0: centre}
            for side in (-1, 1):
                self._anchors = anchors
                nodes = self._traced(centre, side * self._padded(axis))
                found |= {side * distance: one for distance, one in nodes}
            if len(found) == 1:
                raise EngineError("The model is too uneven to approximate. Check the priors.")
            axes.append(dict(sorted(found.items())))
        return Approximation(self._layout, centre, axes)

    def _traced(self, centre: Gaussian, axis: np.ndarray) -> Iterator[tuple[float, Gaussian]]:
        """Gaussians out to where the density is negligible."""
        last, reached, sds, stride = centre, 0.0, 0.0, 1.5
        for _ in range(8):
            if self._layout.uneven:
                one = self._at_the_mode(last.mean + stride * axis)
            else:
                point = centre.mean + (reached + stride) * axis
                one = self._gaussians(point[None])[0]
                if one is not None and self._overshoots(point, one):
                    one = self._at_the_mode(point)
            if one is None or (fall := centre.density - one.density) > 25:
                stride /= 2.5
                continue
            # A normal's log density has fallen as far at this many sds.
            before, sds = sds, np.sqrt(2 * max(fall, 0))
            last, reached = one, reached + stride
            yield reached, one
            if sds > 2.5:
                return
            stride *= np.clip(1.6 / max(sds - before, 0.1), 0.8, 1.7)

    def _overshoots(self, point: np.ndarray, stepped: Gaussian) -> bool:
        """Whether the density rises by far less than the Newton step from this point promised.

        Heavy-tailed noise can leave a direction almost without curvature, and the step unbounded.
        """
        before, after = self._gradients(np.array([point, stepped.mean]))[0]
        promised = stepped.density + stepped.factor.log_determinant / 2 - before
        return not after - before > promised / 4 - 1

    def _at_the_mode(self, point: np.ndarray) -> Gaussian | None:
        with suppress(EngineError):
            point, _ = self._settled(point, 10)
            return replace(self._gaussian_at(point), mean=point)
        return None
