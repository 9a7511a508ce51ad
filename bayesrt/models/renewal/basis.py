"""From knots to daily log infections.

The knots define a quadratic spline, whose slope is a growth rate that changes linearly between
them. Infections answer a change in R_t at once and then settle, so the spline is passed through
the renewal equation's own response. One jump between knots is then one step in R_t.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import interpolate, signal, sparse

from bayesrt.distributions import moments


def count_knots(days: int, knot_days: int) -> int:
    """The knots that shape so many days."""
    return math.ceil(days / knot_days) + 2


def response(generation: np.ndarray) -> np.ndarray:
    """The filter that undoes smoothing by the generation time's survival curve, near R_t = 1."""
    mean = moments(generation)[0]
    length = int(min(3 * mean, 60)) + 1
    taps = mean * signal.lfilter([1, -1], np.r_[1, -generation[1:]], np.eye(1, length)[0])
    # A generation time with little spread echoes for ever; the taper lets the echoes die.
    taps *= np.clip(2 - 2 * np.arange(length) / length, 0, 1)
    return taps + (1 - taps.sum()) * np.full(length, 1 / length)


def path_basis(history: int, days: int, knot_days: int, generation: np.ndarray) -> sparse.csr_array:
    """Log infections by day and knot: ``history`` days of steady growth, then the spline."""
    taps = response(generation)
    knots = count_knots(days, knot_days)
    times = (np.arange(-history - len(taps) + 1, days) + 0.5) / knot_days
    spline = interpolate.BSpline.design_matrix(np.maximum(times, 0), np.arange(-2, knots + 1), 2)
    before = np.minimum(times, 0)[:, None] * np.array([-1.0, 1.0])
    extended = sparse.csr_array(spline) + sparse.csr_array(before) @ sparse.eye_array(2, knots)
    return sparse.csr_array(lag_matrix(taps, history + days) @ extended)


def lag_matrix(weights: np.ndarray, days: int) -> sparse.csr_array:
    """Weights by lag, applied to ``days`` values that each have a full history before them."""
    shape = days, days + len(weights) - 1
    bands = sparse.diags_array(list(weights[::-1]), offsets=range(len(weights)), shape=shape)
    return sparse.csr_array(bands)


def banded(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The weights and 1-based places of a sparse matrix, both by row, as banded_product takes."""
    sizes = np.diff(matrix.indptr)
    filled = np.arange(sizes.max()) < sizes[:, None]
    weights, places = np.zeros(filled.shape), np.ones(filled.shape, np.int32)
    weights[filled], places[filled] = matrix.data, matrix.indices + 1
    return weights, places
