"""Delays and completeness that are not known exactly.

Completeness is a few more parameters of the program. A delay is not: the whole path of infections
moves with it, along a ridge too narrow and curved to sample. Fits with several delays are pooled.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from bayesrt.data.series import Completeness
from bayesrt.distributions import Distribution, Interval, moments
from bayesrt.generation import even_normals
from bayesrt.models.renewal import inputs

MOST_FITS = 13
_SLIGHT = 0.15  # days: a delay that is known so well takes fewer fits
_MOST_ERRORS = 10
_NEGLIGIBLE = 0.3  # sds of the counts' own noise
_USUAL_NOISE = 0.03  # the least relative noise of a count that is assumed in that comparison


def _weights_at(delays: list[Interval], errors: np.ndarray) -> np.ndarray:
    """Of the delays' sum, with two standard normal errors for each.

    An uncertain delay is shared between days, which is how `fit_delay` has it.
    """
    parts = [
        delay.at_scores(*pair).generation_weights()
        if isinstance(delay, Distribution) and delay.uncertain
        else delay.daily()
        for delay, pair in zip(delays, errors.reshape(-1, 2), strict=True)
    ]
    return reduce(np.convolve, parts, np.ones(1))


def _directions(delays: list[Interval]) -> tuple[np.ndarray, float]:
    """The two ways, or fewer, in which the errors move the sum's mean and sd; and by how far."""
    if not any(delay.uncertain for delay in delays):
        return np.zeros((0, 2 * len(delays))), 0
    moves = [
        np.subtract(moments(_weights_at(delays, unit)), moments(_weights_at(delays, -unit))) / 2
        for unit in np.eye(2 * len(delays))
    ]
    _, sizes, directions = np.linalg.svd(np.transpose(moves), full_matrices=False)
    return directions[sizes > max(0.02 * sizes[0], 1e-6)], sizes[0]


def usual_weights(delays: list[Interval]) -> np.ndarray:
    """The daily weights of the delays' sum, without its last thousandth."""
    return _trimmed(_weights_at(delays, np.zeros(2 * len(delays))))


def _trimmed(weights: np.ndarray) -> np.ndarray:
    weights = weights[: np.searchsorted(np.cumsum(weights), 0.999) + 1]
    return weights / weights.sum()


def possible_weights(delays: list[Interval], least: int = 1) -> list[np.ndarray]:
    """Equally likely `usual_weights`: one, or ``least`` or more where the sum is uncertain."""
    directions, largest = _directions(delays)
    if not len(directions):
        return [usual_weights(delays)]
    lattice = (5, 2) if largest < _SLIGHT and least <= 5 else (MOST_FITS, 5)
    errors = even_normals(*lattice)[:, : len(directions)]
    # So few points have their variance and their independence only if they are made to.
    errors = errors @ np.linalg.inv(np.linalg.cholesky(errors.T @ errors / len(errors))).T
    return [_trimmed(_weights_at(delays, pair @ directions)) for pair in errors]


def completeness_of(truncation: list[Interval], days: int) -> Completeness:
    """The share of each of the last so many days that such a delay has let in."""

    def logs(errors: np.ndarray) -> np.ndarray:
        return np.log(inputs.share_arrived(_weights_at(truncation, errors), days).clip(1e-6))

    slopes = [(logs(way) - logs(-way)) / 2 for way in _directions(truncation)[0]]
    share = inputs.share_arrived(usual_weights(truncation), days)
    return Completeness(np.maximum(share, 1e-6), np.reshape(slopes, (len(slopes), days)).T)


def main_slopes(slopes: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The few mixtures of these effects on log counts that counts of this size could show."""
    if not slopes.size:
        return slopes
    noise = np.sqrt(1 / expected + _USUAL_NOISE**2)
    _, sizes, mixtures = np.linalg.svd(slopes / noise[:, None], full_matrices=False)
    return slopes @ mixtures[sizes > _NEGLIGIBLE][:_MOST_ERRORS].T
