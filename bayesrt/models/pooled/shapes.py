"""From knots to days, and the smoothness of a region's departure from the shared path."""

from __future__ import annotations

import numpy as np
import scipy
from scipy import linalg

from bayesrt.distributions import moments
from bayesrt.models.renewal.knots import response

SLOW_DAYS, QUICK_DAYS = 30, 15  # a departure's correlation is a half after about so long


def hats(days: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """What each of these evenly spaced knots (columns) adds to each day, by straight lines."""
    return (1 - np.abs(days[:, None] - knots) / (knots[1] - knots[0])).clip(0)


def log_infections(knots: np.ndarray, steady: int, generation: np.ndarray) -> np.ndarray:
    """What each knot adds to each day's log infections, after so many days of steady growth.

    As in the renewal model, growth is linear between knots, and passes through the `response`.
    """
    taps = response(generation) / moments(generation)[0]
    days = np.arange(-steady - len(taps), knots[-1] + 1)
    growth = scipy.signal.lfilter(taps, 1, hats(days.clip(0), knots), axis=0)[len(taps) :]
    return np.cumsum(growth, axis=0)


def departure_root(knots: np.ndarray, quick: bool) -> np.ndarray:
    """Turns a departure of unit sd at these days into independent standard normals.

    Its correlation is Matérn's: of order 5/2 if it is slow, and 3/2 if it is quick.
    """
    days = np.abs(knots[:, None] - knots)
    apart = np.sqrt(3) * days / QUICK_DAYS if quick else np.sqrt(5) * days / SLOW_DAYS
    factor = np.linalg.cholesky((1 + apart + (not quick) * apart**2 / 3) * np.exp(-apart))
    return linalg.solve_triangular(factor, np.eye(len(knots)), lower=True)
