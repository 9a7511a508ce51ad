"""From the pooled model's approximation to the arguments of the maps in ``nested.stan``."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.models.pooled.linear import Gaussian
from bayesrt.models.pooled.search import Approximation
from bayesrt.models.pooled.structure import Structure

_MAPS = [
    *("hyper_slopes", "region_slopes", "effect_root", "bends"),
    *("lasting_directions", "lasting_precisions", "lasting_pulls"),
    *("date_maps", "date_held", "date_pulls", "own_maps", "own_held", "own_noisy", "own_pulls"),
]


def plain(at: Structure) -> dict[str, Any]:
    """The unknowns as they are: what `approximate` needs."""
    return {
        **{name: [] for name in _MAPS},
        "mapped": 0,
        "n_own": at.own,
        "level_ends": at.ends.astype(np.int32),
        "centre": np.zeros(at.common + at.shared + (2 + at.own) * at.regions),
    }


def whitened(found: Approximation, at: Structure) -> dict[str, Any]:
    """What replaces `plain`, for coordinates in which the approximation is a standard normal."""
    point, spread = found.point, found.spread
    centre = Gaussian(at, point, found.anchors, found.tangent)
    return {
        "mapped": 1,
        "centre": point.flat,
        "hyper_slopes": np.vstack([spread.common, *spread.following.transpose(1, 0, 2)]),
        "region_slopes": spread.local.transpose(1, 0, 2).reshape(-1, 2),
        "effect_root": found.effect_root,
        "bends": found.bends,
        **_shared(found, at, centre),
        **_own(found, at, centre),
    }


def _directions(precision: np.ndarray, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of unit variance, and independent under the prior too; with its share of their precision."""
    root = np.linalg.inv(np.linalg.cholesky((precision + precision.mT) / 2))
    shares, turn = np.linalg.eigh(root @ prior @ root.mT)
    return root.mT @ turn, shares.clip(0, 1)


def _widened(directions: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Stretched until the effects, which come last, have this covariance. The path follows them.

    Taking precision away instead would let a direction follow the steps' scale without bound.
    """
    effects = directions[len(directions) - len(covariance) :]
    narrow = effects @ effects.T
    wide = np.linalg.cholesky(covariance) @ np.linalg.solve(np.linalg.cholesky(narrow), effects)
    return directions + directions @ effects.T @ np.linalg.solve(narrow, wide - effects)


def _shared(found: Approximation, at: Structure, centre: Gaussian) -> dict[str, Any]:
    """The dates' noise given the lasting unknowns, and those with it integrated out."""
    lasting, dates = slice(at.lasting), slice(at.lasting, None)
    precision, prior, values = centre.shared_precision, centre.shared_prior, found.point.shared
    ways, held = _directions(precision[dates, dates], prior[dates, dates])
    crossed, steps = ways.T @ precision[dates, lasting], at.step_priors(found.anchors)
    smooth = np.tensordot(at.step_weights(found.point.common), steps, 1)
    directions, _ = _directions(precision[lasting, lasting] - crossed.T @ crossed, smooth)
    return {
        "date_maps": np.c_[crossed, ways][None],
        "date_held": held[:, None],
        "date_pulls": (ways.T @ prior[dates] @ values)[:, None],
        "lasting_directions": _widened(directions, found.effect_covariance),
        "lasting_precisions": (steps @ directions * directions).sum(axis=1).T,
        "lasting_pulls": (steps @ values[lasting] @ directions).T,
    }


def _own(found: Approximation, at: Structure, centre: Gaussian) -> dict[str, Any]:
    """From the last level to the first, each with the later ones integrated out."""
    rows = np.concatenate([centre.crossed, centre.precision], axis=2)
    lost = found.tangent.information(-centre.noise_changes()[2] / 2)[0]
    slopes = (centre.prior @ found.point.own[..., None])[..., 0]
    maps = np.zeros(rows.shape)
    held, noisy, pulls = np.zeros((3, at.regions, at.own))
    for first, last in zip(at.ends[-2::-1], at.ends[:0:-1], strict=True):
        level, before = slice(first, last), slice(at.shared + first)
        own = slice(at.shared + first, at.shared + last)
        directions, held[:, level] = _directions(rows[:, level, own], centre.prior[:, level, level])
        crossed = directions.mT @ rows[:, level, before]
        maps[:, level, before], maps[:, level, own] = crossed, directions
        pulls[:, level] = (slopes[:, None, level] @ directions)[:, 0]
        fading = (lost[:, level, level] @ directions * directions).sum(axis=1)
        noisy[:, level] = (fading / (1 - held[:, level]).clip(1e-9)).clip(0, 1)
        # An earlier unknown now moves with this level following it.
        earlier = crossed[..., at.shared :]
        rows = rows[:, :first, before] - earlier.mT @ crossed
        units = np.broadcast_to(np.eye(first), (at.regions, first, first))
        following = np.concatenate([units, -directions @ earlier], axis=1)
        lost = following.mT @ lost @ following
    return {"own_maps": maps, "own_held": held.T, "own_noisy": noisy.T, "own_pulls": pulls.T}
