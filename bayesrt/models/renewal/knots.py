"""Where the knots of log infections stand, and what each adds to the days around it.

The knots define a quadratic spline, whose slope is a growth rate that changes linearly between
them. Infections answer a change in R_t at once and then settle, so the spline is passed through
the renewal equation's own response. One jump between knots is then one step in R_t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import linalg

from bayesrt.distributions import moments

USUAL_DAYS = 3  # the spacing for which the priors are stated


def response(generation: np.ndarray) -> np.ndarray:
    """The filter that undoes smoothing by the generation time's survival curve, near R_t = 1."""
    mean = moments(generation)[0]
    length = int(min(3 * mean, 60)) + 1
    renewal = np.eye(length) - linalg.toeplitz(np.pad(generation, (0, length))[:length])
    difference = np.r_[1, -1, np.zeros(length)][:length]
    taps = mean * linalg.solve_triangular(renewal, difference, lower=True)
    # A generation time with little spread echoes for ever; the taper lets the echoes die.
    taps *= np.clip(2 - 2 * np.arange(length) / length, 0, 1)
    return taps + (1 - taps.sum()) * np.full(length, 1 / length)


@dataclass(frozen=True, eq=False)
class Knots:
    """Knots so many ``days`` apart, after ``steady`` days of steady growth."""

    days: int
    steady: int
    generation: np.ndarray

    def count(self, days: int) -> int:
        """The knots that shape so many days."""
        return math.ceil(days / self.days) + 2

    def places(self, count: int) -> np.ndarray:
        """The day at the middle of each, from the end of the steady days."""
        return self.days * np.arange(count) - (self.days + 1) // 2

    @cached_property
    def effect(self) -> np.ndarray:
        """What one knot adds to log infections, day by day."""
        box = np.full(self.days, 1 / self.days)
        return self.days * reduce(np.convolve, [box, box, box, response(self.generation)])

    @cached_property
    def shape(self) -> np.ndarray:
        """What each of several knots in a row (columns) adds to the days that all of them reach.

        Those days (rows) are placed so that ``daily_logs`` begins on the first steady day.
        """
        before = 1 + self.steady % self.days
        effect = np.pad(self.effect, (before, -(before + len(self.effect)) % self.days))
        return effect.reshape(-1, self.days)[::-1].T

    @property
    def earlier(self) -> int:
        """The knots that must go before the first, so that every steady day has all of its own."""
        return self.shape.shape[1] - 3 + self.steady // self.days
