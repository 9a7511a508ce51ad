"""From knots to days, and the smoothness of a region's departure from the shared path."""

from __future__ import annotations

import numpy as np
from scipy import linalg, signal

from bayesrt.distributions import moments
from bayesrt.models.renewal.knots import response

DEPARTURE_DAYS = 30  # the time scale: a departure's correlation is a half after about so long


def hats(days: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """What each of these evenly spaced knots (columns) adds to each day, by straight lines."""
    return (1 - np.abs(days[:, None] - knots) / (knots[1] - knots[0])).clip(0)


def log_infections(knots: np.ndarray, steady: int, generation: np.ndarray) -> np.ndarray:
    """What each knot adds to each day's log infections, after so many days of steady growth.

    As in the renewal model, growth is linear between knots, and passes through the `response`.
    """
    taps = response(generation) / moments(generation)[0]
    days = np.arange(-steady - len(taps), knots[-1] + 1)
    growth = signal.lfilter(taps, 1, hats(days.clip(0), knots), axis=0)[len(taps) :]
    return np.cumsum(growth, axis=0)


def _correlations(times: np.ndarray) -> np.ndarray:
    """Matérn's, of order 5/2."""
    distances = np.sqrt(5) * np.abs(times[:, None] - times) / DEPARTURE_DAYS
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


def departure_root(knots: np.ndarray) -> np.ndarray:
    """Turns a departure of unit sd at these days into independent standard scores."""
    factor = np.linalg.cholesky(_correlations(knots))
    return linalg.solve_triangular(factor, np.eye(len(knots)), lower=True)


def departure_ahead(knots: np.ndarray, last: int, days: int) -> np.ndarray:
    """A departure's change on each day after ``last``: from its knots, and from a score a day."""
    later = knots[-1] + (knots[1] - knots[0]) * np.arange(1, days + 1)
    whole, count = np.r_[knots, later], len(knots)
    factor = np.linalg.cholesky(_correlations(whole))
    factor[:, :count] = factor[:, :count] @ departure_root(knots)
    return np.diff(hats(last + np.arange(days + 1), whole) @ factor, axis=0)
