"""From the pooled model's approximation to the arguments of the maps in ``nested.stan``."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrt.models.pooled.parameters import Parameters
from bayesrt.models.pooled.search import Approximation

_MAPS = [
    *("hyper_slopes", "region_slopes", "effect_root", "bends"),
    *("lasting_directions", "lasting_precisions", "lasting_pulls"),
    *("date_maps", "date_held", "date_pulls", "own_maps", "own_held", "own_noisy", "own_pulls"),
]


def plain(parameters: Parameters) -> dict[str, Any]:
    """The free parameters as they are, and heavy tails as mixtures: what `approximate` needs."""
    start = parameters.start
    return {
        **{name: [] for name in _MAPS},
        "mapped": 0,
        "anchored": 1,
        "n_common": len(start.common),
        "n_local": start.local.shape[1],
        "n_lasting": parameters.lasting,
        "n_own": start.own.shape[1],
        "n_scales": len(parameters.levels) - 1,
        "spreads_at": (parameters.spreads + 1).astype(np.int32),
        "level_ends": parameters.levels.astype(np.int32),
        "centre": np.zeros(len(start.flat)),
    }


def whitened(found: Approximation) -> dict[str, Any]:
    """Coordinates in which the approximation is a standard normal."""
    point, spread = found.point, found.spread
    return {
        **plain(found.structure.parameters),
        "mapped": 1,
        "anchored": 0,
        "centre": point.flat,
        "hyper_slopes": np.vstack([spread.common, *spread.following.transpose(1, 0, 2)]),
        "region_slopes": spread.local.transpose(1, 0, 2).reshape(point.local.size, -1),
        "effect_root": found.effect_root,
        "bends": found.bends,
        **_shared(found),
        **_own(found),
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


def _shared(found: Approximation) -> dict[str, Any]:
    """The dates' noise given the lasting parameters, and those with it integrated out."""
    structure, centre = found.structure, found.centre
    lasting, dates = slice(structure.lasting), slice(structure.lasting, None)
    precision, prior, values = centre.shared_precision, centre.shared_prior, found.point.shared
    ways, held = _directions(precision[dates, dates], prior[dates, dates])
    crossed, steps = ways.T @ precision[dates, lasting], found.prior.steps
    smooth = np.tensordot(structure.step_weights(found.point), steps, 1)
    directions, _ = _directions(precision[lasting, lasting] - crossed.T @ crossed, smooth)
    return {
        "date_maps": np.c_[crossed, ways][None],
        "date_held": held[:, None],
        "date_pulls": (ways.T @ prior[dates] @ values)[:, None],
        "lasting_directions": _widened(directions, found.effect_covariance),
        "lasting_precisions": (steps @ directions * directions).sum(axis=1).T,
        "lasting_pulls": (steps @ values[lasting] @ directions).T,
    }


def _own(found: Approximation) -> dict[str, Any]:
    """From the last level to the first, each with the later ones integrated out."""
    structure, centre = found.structure, found.centre
    shared, ends, prior = structure.shared, structure.parameters.levels, centre.scaled_prior
    rows = np.concatenate([centre.crossed, centre.precision], axis=2)
    # By signal, the precision that the data lose as the variance of their noise grows.
    fading = -centre.likelihood.curvature_changes / 2
    lost = np.array(
        [found.tangent.information(fading * on)[0] for on in structure.signal_of_date.T]
    )
    slopes = (prior @ found.point.own[..., None])[..., 0]
    maps, noisy = np.zeros(rows.shape), np.zeros(lost.shape[:-1])
    held, pulls = np.zeros((2, *slopes.shape))
    for first, last in zip(ends[-2::-1], ends[:0:-1], strict=True):
        level, before = slice(first, last), slice(shared + first)
        own = slice(shared + first, shared + last)
        directions, held[:, level] = _directions(rows[:, level, own], prior[:, level, level])
        crossed = directions.mT @ rows[:, level, before]
        maps[:, level, before], maps[:, level, own] = crossed, directions
        pulls[:, level] = (slopes[:, None, level] @ directions)[:, 0]
        along = (lost[..., level, level] @ directions * directions).sum(axis=-2)
        shares = (along / (1 - held[:, level]).clip(1e-9)).clip(0)
        noisy[..., level] = shares / shares.sum(axis=0).clip(1)
        # An earlier parameter now moves with this level following it.
        earlier = crossed[..., shared:]
        rows = rows[:, :first, before] - earlier.mT @ crossed
        units = np.broadcast_to(np.eye(first), (structure.regions, first, first))
        following = np.concatenate([units, -directions @ earlier], axis=1)
        lost = following.mT @ lost @ following
    return {"own_maps": maps, "own_held": held.T, "own_noisy": noisy.mT, "own_pulls": pulls.T}
