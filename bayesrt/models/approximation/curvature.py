"""A banded precision matrix from differences of gradients, and its Cholesky factor in blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack


class Band:
    """Which parameters can share a term of the log density.

    Local parameters come first, in order, and each meets those at most ``reach`` places away. The
    ``shared`` ones after them meet all. Parameters that never meet can be nudged together, so the
    number of gradients that a precision matrix takes does not grow with its size. It is factored
    in blocks of about ``width``.
    """

    def __init__(self, local: int, shared: int, reach: int, width: int) -> None:
        self.size = local + shared
        reach = min(reach, local - 1)
        period = min(2 * reach + 1, local)
        colours = np.r_[np.arange(local) % period, period + np.arange(shared)]
        self.nudges = (colours == np.arange(period + shared)[:, None]).astype(float)
        count = max(min(round(self.size / width), self.size // (reach + shared + 1)), 1)
        self.width = math.ceil(self.size / count)
        stops = [self.size - self.width * later for later in reversed(range(count))]
        self.own = [np.arange(max(stop - self.width, 0), stop) for stop in stops]
        self.later = [
            np.r_[np.arange(stop, min(stop + reach, local)), np.arange(max(stop, local), self.size)]
            for stop in stops
        ]
        self.fronts = [np.r_[pair] for pair in zip(self.own, self.later, strict=True)]
        self._entries = []
        for front, own in zip(self.fronts, self.own, strict=True):
            low, high = np.minimum.outer(front, own), np.maximum.outer(front, own)
            above = colours[high] * self.size + low
            below = np.where(high < local, colours[low] * self.size + high, above)
            meet = (high - low <= reach) | (high >= local)
            self._entries.append((np.where(meet, above, -1), np.where(meet, below, -1)))
        # Where each block's later parameters stand in the next block's front.
        self._onward = [
            np.ix_(*[np.searchsorted(front, later)] * 2)
            for front, later in zip(self.fronts[1:], self.later[:-1], strict=True)
        ]

    def factor(self, changes: np.ndarray, ridge: float = 0) -> Factor | None:
        """From the fall in the gradient for each of ``nudges``. None unless positive definite."""
        flat = np.append(changes, 0)
        corners, sides, passed = [], [], np.empty((0, 0))
        for block, (above, below) in enumerate(self._entries):
            size, own = above.shape
            front = np.zeros((size, size), order="F")
            # In the mean of both readings, errors cancel along the smoothest directions.
            front[:, :own] = (flat[above] + flat[below]) / 2
            front[range(own), range(own)] += ridge
            if block:
                front[self._onward[block - 1]] += passed
            corner, failed = lapack.dpotrf(front[:own, :own], lower=True)
            if failed or not np.isfinite(corner.diagonal()).all():
                return None
            side = blas.dtrsm(1, corner, front[own:, :own], side=1, lower=True, trans_a=True)
            passed = front[own:, own:] - side @ side.T
            corners.append(corner)
            sides.append(side)
        return Factor(self, corners, sides)


@dataclass(frozen=True, eq=False)
class Factor:
    """A lower Cholesky factor. Each block has a triangle, and rows for its later parameters."""

    band: Band
    corners: list[np.ndarray]
    sides: list[np.ndarray]

    @property
    def log_determinant(self) -> float:
        """Of the precision matrix."""
        return 2 * float(sum(np.log(corner.diagonal()).sum() for corner in self.corners))

    def solve(self, slope: np.ndarray) -> np.ndarray:
        """The covariance times a vector."""
        values = slope.copy()
        for own, later, corner, side in self._blocks:
            values[own] = blas.dtrsv(corner, values[own], lower=True)
            values[later] -= side @ values[own]
        return self.coloured(values[None])[0]

    def whitened(self, moves: np.ndarray) -> np.ndarray:
        """Rows of moves in the parameters, as independent standard normals."""
        return np.hstack(
            [moves[:, own] @ c + moves[:, later] @ s for own, later, c, s in self._blocks]
        )

    def coloured(self, normals: np.ndarray) -> np.ndarray:
        """The inverse of `whitened`."""
        moves = np.zeros(normals.shape)
        for own, later, corner, side in reversed(self._blocks):
            left = normals[:, own] - moves[:, later] @ side
            moves[:, own] = blas.dtrsm(1, corner, left, side=1, lower=True)
        return moves

    @property
    def _blocks(self) -> list[tuple[np.ndarray, ...]]:
        return list(zip(self.band.own, self.band.later, self.corners, self.sides, strict=True))
