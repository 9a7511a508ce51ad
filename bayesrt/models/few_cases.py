"""The forecast where R_t is not estimable on the last day.

The models of R_t carry infections as a continuous quantity, which never reaches zero and so always
comes back. Here cases are whole people. In each draw, either the last cases were a steady trickle
from sources that the data do not show, or only the known cases can infect others. In the second
kind of draw, an outbreak with nobody left infectious stays over.
"""

from __future__ import annotations

import numpy as np

from bayesrt.distributions import moments
from bayesrt.models.estimable import SILENT_DAYS, KnownCases

_TRICKLE_CASES = 30  # the last so many tell the rate of a trickle to within about a fifth
# So few cases would die out or take off within about five generations if nothing fed them. A run
# of that length has even odds of being a trickle, and the odds rise with the length squared.
_TRICKLE_GENERATIONS = 5
# A trickle's cases may come singly or in clusters: their R is uniform from zero up to this.
_MOST_TRICKLE_R = 0.8
_PRIOR_CASES = 0.5  # the shape and rate of a vague gamma prior of R, whose mean is 1
_LEAST_PRESSURE = 0.01  # of expected cases at R = 1, below which a case has no known source


def further_cases(
    known: KnownCases, days: int, shape: tuple[int, ...], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the local cases that are reported on each coming day, and of the infections."""
    length, today = days + known.median_delay, len(known.local)
    weights = _report_intervals(known)
    pressure = np.convolve(np.pad(known.cases, (0, length)), weights)
    chance, rates = _trickle(known, shape, rng)
    goes_on = rng.random(shape) < chance
    trickle_r = rng.uniform(0, _MOST_TRICKLE_R, shape)
    r = np.where(goes_on, trickle_r, _recent_r(known, pressure[:today], shape, rng))
    introductions = goes_on * rates * (1 - trickle_r)
    # R rests on too few cases to predict lasting growth, so later generations have at most 1.
    later_r = np.minimum(r, 1)
    cases = np.zeros((*shape, length), np.int64)
    for day in range(length):
        lags = min(day, len(weights) - 1)
        from_new = cases[..., day - lags : day] @ weights[lags:0:-1]
        expected = introductions + r * pressure[today + day] + later_r * from_new
        cases[..., day] = rng.poisson(expected)
    return cases[..., :days], cases[..., known.median_delay :].astype(float)


def _trickle(
    known: KnownCases, shape: tuple[int, ...], rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The probability that the last cases are a trickle that goes on, and draws of its rate."""
    days = np.flatnonzero(known.local)
    if len(days) < 2:
        return 0, np.zeros(shape)
    since = np.cumsum(known.local[days][::-1])[::-1]
    early_enough = days[:-1][since[:-1] >= _TRICKLE_CASES]
    first = early_enough[-1] if len(early_enough) else days[0]
    count = known.local[first + 1 :].sum()
    run, quiet = days[-1] - first, len(known.local) - 1 - days[-1]
    prior_odds = (run / moments(known.generation)[0] / _TRICKLE_GENERATIONS) ** 2
    # A trickle with a gamma posterior for its rate gives the last days without a case this often.
    odds = prior_odds * (run / (run + quiet)) ** count
    return odds / (1 + odds), rng.gamma(count, 1 / (run + quiet), shape)


def _recent_r(
    known: KnownCases, pressure: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Draws of R over the last four weeks, from the gamma posterior of Cori et al. (2013).

    ``pressure`` is each day's expected cases at an R of 1.
    """
    local, pressure = known.local[-SILENT_DAYS:], pressure[-SILENT_DAYS:]
    infected = local[pressure > _LEAST_PRESSURE].sum()
    return rng.gamma(_PRIOR_CASES + infected, 1 / (_PRIOR_CASES + pressure.sum()), shape)


def _report_intervals(known: KnownCases) -> np.ndarray:
    """Daily weights of the time from a case's report to that of someone whom it infects.

    It is the generation time plus the difference of two delays. Any less than a day counts as one.
    """
    spread = np.convolve(known.generation, np.convolve(known.delay, known.delay[::-1]))
    lag_one = len(known.delay)
    return np.r_[0, spread[: lag_one + 1].sum(), spread[lag_one + 1 :]]
