"""Generation times as daily weights, and the growth rate that R_t gives under them."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrt.distributions import Distribution, Interval

_EVEN_LOGS = np.linspace(-4, 4, 8193)  # of R_t
_BATCH = 16_384  # values at a time, which keeps the work in the processor's cache


def geometric_weights(infectious_days: float) -> np.ndarray:
    """The generation time of a case that recovers with the same chance each day."""
    survival = 1 - 1 / infectious_days
    # A long tail: in a fast decline, the oldest cases still count.
    weights = np.r_[0, survival ** np.arange(int(min(10 * infectious_days, 1000)))]
    return weights / weights.sum()


def even_normals(count: int, stride: int) -> np.ndarray:
    """Pairs of standard normals on a Fibonacci lattice, which few points cover evenly."""
    places = np.arange(count)
    return special.ndtri((np.c_[places, places * stride % count] + 0.5) / count)


def generation_table(generation_time: Interval) -> np.ndarray:
    """Daily weights: one row, or an even spread of rows where the generation time is uncertain."""
    if not (isinstance(generation_time, Distribution) and generation_time.uncertain):
        return generation_time.generation_weights()[None]
    normals = even_normals(233, 144)
    rows = [generation_time.at_scores(*pair).generation_weights() for pair in normals]
    return np.array([np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows])


def growth_rates(rt: np.ndarray, generations: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """The growth per day that each R_t would give if it lasted, by the Euler-Lotka equation."""
    if len(generations) == 1:
        return _growth_rates(rt, generations[0])
    found = np.empty_like(rt)
    for choice in np.unique(choices):
        found[choices == choice] = _growth_rates(rt[choices == choice], generations[choice])
    return found


def _growth_rates(rt: np.ndarray, generation: np.ndarray) -> np.ndarray:
    rates, lags = np.sinh(np.linspace(-3.5, 3.5, 1401)) / 4, np.flatnonzero(generation)
    log_rt = -special.logsumexp(np.log(generation[lags]) - np.outer(rates, lags), axis=1)
    # In an evenly spaced table, each value's place can be computed, where np.interp must search.
    table = np.interp(_EVEN_LOGS, log_rt, rates)
    rises = np.diff(table, append=table[-1])
    flat, found = rt.reshape(-1), np.empty(rt.size)
    for first in range(0, rt.size, _BATCH):
        logs, part = np.log(flat[first : first + _BATCH]), found[first : first + _BATCH]
        beyond = ~(np.abs(logs) < _EVEN_LOGS[-1])
        places = (np.where(beyond, 0, logs) - _EVEN_LOGS[0]) / (_EVEN_LOGS[1] - _EVEN_LOGS[0])
        below = places.astype(np.intp)
        part[:] = table.take(below) + (places - below) * rises.take(below)
        part[beyond] = np.interp(logs[beyond], log_rt, rates)
    return found.reshape(rt.shape)
