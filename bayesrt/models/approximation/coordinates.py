"""From an approximation to the arguments of ``from_standardised`` in ``coordinates.stan``."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy
from scipy import linalg, sparse, special

from bayesrt.models.approximation.curvature import Factor
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.approximation.search import Approximation, Gaussian

BENDS = np.array([-2.0, -0.7, 0.7, 2.0])
_TURNS = 6
_GRID = np.linspace(-3.2, 3.2, 33)
_FEATURES = np.c_[np.ones(len(_GRID)), _GRID, np.logaddexp(0, 2 * (_GRID[:, None] - BENDS)) / 2]


def plain(layout: Layout) -> dict[str, Any]:
    """The parameters as they are, and heavy tails as mixtures: what a `Search` needs."""
    size = len(layout.start)
    sizes = dict.fromkeys(["n_hyper", "n_bends", "n_blocks", "block_width", "n_taken"], 0)
    return {
        **sizes,
        **{name: [] for name in ("bends", "own_slopes", "blocks", "taken")},
        "n_parameters": size,
        "anchored": 1,
        "centre": np.zeros(size),
        "drift": np.zeros((size, 0)),
        "stretch": np.zeros((size, 1)),
        "limits": np.zeros(size),
        "order": np.arange(1, size + 1),
    }


def whitened(found: Approximation) -> dict[str, Any]:
    """Coordinates in which the approximation is a standard normal."""
    layout, centre = found.layout, found.centre
    count, factor = layout.hyper, centre.factor
    directions = _directions(found)
    pairs = zip(factor.corners, directions, strict=True)
    turn = sparse.block_diag([sparse.csr_array(corner.T @ part) for corner, part in pairs], "csr")
    moves = [np.array([one.mean - centre.mean for one in axis.values()]) for axis in found.axes]
    logs = [
        np.array([_log_scales(one, directions) for one in axis.values()]) for axis in found.axes
    ]
    limits = _limits(factor.whitened(np.vstack(moves)[:, layout.order]) @ turn, np.vstack(logs))
    drifts, stretches = [], []
    for place, (axis, move, log_scales) in enumerate(zip(found.axes, moves, logs, strict=True)):
        distances = np.array(list(axis))
        weights, line = _spread(distances, np.array([one.density for one in axis.values()]))
        move[:, layout.order] += factor.coloured(limits * np.expm1(2 * log_scales) @ turn.T)
        drift = weights @ move
        # A coordinate moves its own hyperparameter steadily and no earlier one, so that the map
        # is triangular.
        drift[:, place] = line * np.ptp(move[:, place]) / np.ptp(distances)
        drifts.append(drift)
        stretches.append(weights @ log_scales)
    blocks, taken, places = _blocks(factor, directions)
    drawn, effects = np.argsort(places), _by_feature(drifts)
    order = np.arange(len(layout.start))
    order[layout.order] = count + places
    return {
        "n_parameters": len(order),
        "anchored": 0,
        "n_hyper": count,
        "n_bends": len(BENDS),
        "n_blocks": len(blocks),
        "block_width": factor.band.width,
        "n_taken": taken.shape[1],
        "bends": BENDS,
        "centre": centre.mean + effects[:, 0],
        "drift": effects[:, 1:],
        "own_slopes": np.array([drift[1:, place] for place, drift in enumerate(drifts)]),
        "stretch": _by_feature(stretches)[drawn],
        "limits": limits[drawn],
        "blocks": blocks,
        "taken": taken + 1,
        "order": order + 1,
    }


def _limits(means: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
    """As a prior tightens, a mean nears the prior's by the share of the variance that is gone."""
    gone, precisions = -np.expm1(2 * log_scales), np.exp(-2 * log_scales)
    return (precisions * gone * means).sum(axis=0) / ((precisions * gone**2).sum(axis=0) + 0.3)


def _by_feature(effects: list[np.ndarray]) -> np.ndarray:
    """One constant, and then each feature's effect for each hyperparameter in turn."""
    stacked = np.stack(effects, axis=1)
    return np.c_[stacked[0].sum(axis=0), stacked[1:].reshape(-1, stacked.shape[-1]).T]


def _spread(distances: np.ndarray, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How to turn values at these distances into effects of features; and the distance's own."""
    roots = np.sign(distances) * np.sqrt(2 * np.maximum(densities[distances == 0] - densities, 0))
    # Beyond the ends the density falls on as it did there, and at least as a wide normal's does.
    ends = np.maximum(np.diff(roots)[[0, -1]] / np.diff(distances)[[0, -1]], 0.1) * [-1, 1]
    outer = np.r_[distances[0] + 3 / ends[0], distances, distances[-1] + 3 / ends[1]]
    curve = scipy.interpolate.PchipInterpolator(outer, np.r_[roots[0] - 3, roots, roots[-1] + 3])
    grid = np.linspace(outer[0], outer[-1], 1000)
    masses = np.exp(-(curve(grid) ** 2) / 2)
    wanted = np.interp(special.ndtr(_GRID) * masses.sum(), np.cumsum(masses) - masses / 2, grid)

    # Fitted as a slope between each pair of bends, each positive, so that the map is one to one.
    to_effects = np.eye(len(BENDS) + 2) - np.diag(np.r_[0, np.ones(len(BENDS))], -1)
    least = np.r_[-np.inf, np.full(len(BENDS) + 1, 0.05)]
    slopes = scipy.optimize.lsq_linear(_FEATURES @ to_effects, wanted, (least, np.inf), "bvls").x
    line = to_effects @ slopes
    reached = _FEATURES @ line
    units = np.eye(len(distances))
    between = scipy.interpolate.CubicSpline(distances, units, bc_type="natural")
    inside = reached.clip(distances[0], distances[-1])
    weights = between(inside) + (reached - inside)[:, None] * between(inside, 1)
    return np.linalg.lstsq(_FEATURES, weights, rcond=None)[0], line


def _directions(found: Approximation) -> list[np.ndarray]:
    """By block, directions of unit variance that the hyperparameters stretch and hardly turn."""
    directions = []
    for block, corner in enumerate(found.centre.factor.corners):
        changes = []
        for axis in found.axes:
            distances = list(axis)
            middle = distances.index(0)
            near = distances[max(middle - 1, 0)], distances[min(middle + 1, len(axis) - 1)]
            low, high = (axis[distance].factor.corners[block] for distance in near)
            changes.append(high @ high.T - low @ low.T)
        first = linalg.eigh(sum(changes), corner @ corner.T)[1]
        directions.append(first @ _common_axes(first.T @ np.array(changes) @ first))
    return directions


def _common_axes(matrices: np.ndarray) -> np.ndarray:
    """A rotation that makes these symmetric matrices more nearly diagonal, all at once."""
    rotation = unit = np.eye(matrices.shape[1])
    for _ in range(_TURNS):
        diagonals = np.einsum("kii->ki", matrices)
        gaps = diagonals[:, None] - diagonals[:, :, None]
        # Half of each pair's Jacobi angle, damped where their gap is small. Cayley's map takes all.
        half = (gaps * matrices).sum(axis=0) / (2 * (gaps**2 + 4 * matrices**2).sum(axis=0) + 0.01)
        half /= max(1, 4 * np.linalg.norm(half, axis=0).max())
        turn = np.linalg.solve(unit - half, unit + half)
        rotation, matrices = rotation @ turn, turn.T @ matrices @ turn
    return rotation


def _log_scales(gaussian: Gaussian, directions: list[np.ndarray]) -> np.ndarray:
    pairs = zip(gaussian.factor.corners, directions, strict=True)
    return -np.log(np.concatenate([((c.T @ d) ** 2).sum(axis=0) for c, d in pairs])) / 2


def _blocks(factor: Factor, directions: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """From the last block to the first; the places that each takes; and each parameter's place."""
    band = factor.band
    places = np.argsort(np.concatenate(band.own[::-1]))
    most = max(max(map(len, band.later)), 1)
    blocks = np.zeros((len(directions), band.width, band.width + most))
    taken = np.zeros((len(directions), most), int)
    for block, later in enumerate(band.later):
        own = len(directions[block])
        given = linalg.solve_triangular(factor.corners[block], factor.sides[block].T, 1, True)
        blocks[block, :own, :own] = directions[block]
        blocks[block, :own, band.width : band.width + len(later)] = -given
        taken[block, : len(later)] = places[later]
    return blocks[::-1], taken[::-1], places
