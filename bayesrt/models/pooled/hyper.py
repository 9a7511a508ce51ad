"""A normal for the pooled model's hyperparameters, improved one noisy step at a time.

It is the one under which the slope of their log density averages zero, and its curvature one. Their
joint mode would not serve: it takes each region's scale at its likeliest, and so overstates the
typical one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from bayesrt.models.pooled.parameters import Point

_LONGEST = 0.7  # step in any hyperparameter
_WIDEST = 2  # sd of a common one

# The slopes of the common and of the local hyperparameters, at each of some points.
Slopes = Callable[[list[Point]], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Spread:
    """From standard normals to the hyperparameters. Local ones are ``following`` common ones."""

    common: np.ndarray
    following: np.ndarray
    local: np.ndarray

    @classmethod
    def narrow(cls, point: Point) -> Spread:
        count, (regions, each) = len(point.common), point.local.shape
        own = np.tile(0.2 * np.eye(each), (regions, 1, 1))
        return cls(0.2 * np.eye(count), np.zeros((regions, each, count)), own)

    def moved(self, point: Point, common: np.ndarray, local: np.ndarray) -> Point:
        own = self.following @ common + (self.local @ local[..., None])[..., 0]
        return replace(point, common=point.common + self.common @ common, local=point.local + own)


def improved(
    point: Point, spread: Spread, slopes: Slopes, rate: float, rng: np.random.Generator
) -> tuple[Point, Spread, float]:
    """After this share of a Newton step in the normals; with the size of the whole step."""
    regions, each = point.local.shape
    normals, own_normals = _design(len(point.common), regions, each, rng)
    common, local = slopes(
        [spread.moved(point, *run) for run in zip(normals, own_normals, strict=True)]
    )
    if not (np.isfinite(common).all() and np.isfinite(local).all()):
        raise np.linalg.LinAlgError
    common = common @ spread.common + np.einsum("nri,rig->ng", local, spread.following)
    local = np.einsum("nri,rij->nrj", local, spread.local)

    # Regressions of the slopes on the normals give the curvature, which is blended with the old.
    share = rate / len(normals)
    earlier = (1 - rate) * np.eye(each)
    own_root = _root(earlier - share * np.einsum("nri,nrj->rij", local, own_normals))
    crossed = -share * np.einsum("nri,ng->rig", local, normals)
    following = -own_root @ own_root.mT @ crossed
    # Far from its mode a region's slopes are steep and uneven. Unchecked, how it follows the common
    # ones would then grow from step to step, as each tries points that are further out.
    reach = np.linalg.norm(spread.local @ following, axis=2).max(axis=1)
    damping = np.maximum(1, reach / _WIDEST)[:, None, None]
    crossed, following = crossed / damping, following / damping
    curvature = (1 - rate) * np.eye(normals.shape[1]) - share * common.T @ normals
    root = _root(curvature + (crossed.mT @ following).sum(axis=0))
    root /= np.maximum(1, np.linalg.norm(spread.common @ root, axis=1).max() / _WIDEST)

    slope, own_slope = common.mean(axis=0), local.mean(axis=0)
    step = root @ root.T @ (slope + np.einsum("rig,ri->g", following, own_slope))
    own_step = (own_root @ own_root.mT @ own_slope[..., None])[..., 0]
    size = max(np.abs(step).max(), np.sqrt((own_step**2).mean()))
    step *= min(rate, _LONGEST / np.abs(spread.common @ step).max())
    own_step *= np.minimum(rate, _LONGEST / np.abs(spread.local @ own_step[..., None]).max(axis=1))
    wider = Spread(
        spread.common @ root,
        (spread.following + spread.local @ following) @ root,
        spread.local @ own_root,
    )
    return spread.moved(point, step, own_step + following @ step), wider, size


def _design(
    count: int, regions: int, each: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal runs of 1 and -1, with their mirror image: common ones, and so many by region."""
    half = linalg.hadamard(2 ** int(np.ceil(np.log2(count + each)))).astype(float)
    runs = rng.permutation(np.r_[half, -half] * rng.choice([-1, 1], len(half)), axis=1)
    spare = rng.permuted(np.tile(np.arange(count, len(half)), (regions, 1)), axis=1)[:, :each]
    return runs[:, :count], runs[:, spare] * rng.choice([-1, 1], (regions, each))


def _root(curvature: np.ndarray) -> np.ndarray:
    """The Cholesky factor of its inverse, but that no sd grows by more than two fifths."""
    values, vectors = np.linalg.eigh((curvature + curvature.mT) / 2)
    return np.linalg.cholesky(vectors / np.maximum(values, 0.5)[..., None, :] @ vectors.mT)
