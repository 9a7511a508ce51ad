"""From the program's moments to draws of each open date's eventual count."""

from __future__ import annotations

import numpy as np

from bayesrt.engines.base import Arrays
from bayesrt.models.nowcast.problem import Problem


def eventual(
    problem: Problem, draws: Arrays, undated: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The counts; and each count so far over that one, as the delays alone imply it.

    ``undated`` has the draws of each one's part of the cases that were reported without a date.
    """
    to_come = negative_binomial(draws["late_mean"], draws["late_odds"], rng)
    to_come = np.maximum(to_come - problem.trickled, 0)
    gross = np.maximum(problem.triangle.so_far[problem.open_dates] + undated + to_come, 0)
    lost, rates = _removals(problem, gross, rng)
    return without_freaks(gross - lost).astype(np.int64), draws["share"] / (1 - rates)


def without_freaks(cases: np.ndarray) -> np.ndarray:
    """Hold a date's draws to their 95% interval, where the few beyond it take the mean outside it.

    That is a date which is all but settled, and whose rare revisions could be of any size.
    """
    lower = np.quantile(cases, 0.025, axis=(0, 1), method="higher")
    upper = np.quantile(cases, 0.975, axis=(0, 1), method="lower")
    means = cases.mean(axis=(0, 1))
    held = np.clip(cases, lower, upper)
    return np.where((means < lower) | (means > upper), held, cases)


def _removals(
    problem: Problem, gross: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The cases that will be taken back, and their expected share.

    Each delay takes back as much of a date's count as it has done so far. That rate has a gamma
    posterior, in which cases that were taken back together count as one.
    """
    past, dates = problem.past, problem.open_dates
    losses = np.maximum(-past.cases, 0)
    if not losses.any():
        return np.zeros(1), np.zeros(1)
    totals = np.maximum(problem.triangle.so_far, 0)
    totals[dates] = gross.mean(axis=(0, 1))
    totals += np.bincount(past.dates, losses, len(totals))
    delays = np.arange(problem.triangle.longest + 1)
    within = past.within(problem.triangle.longest)
    by_delay = losses / (past.stops - past.starts) @ within
    rates = by_delay / np.maximum(totals[past.dates] @ within, 1)
    expected = totals[past.dates] * (within @ rates)
    together = max(((losses - expected) ** 2).sum() / losses.sum(), 1)
    remaining = delays >= problem.late.starts[problem.late.runs(dates)[0], None]
    factors = rng.standard_gamma(by_delay / together, (*gross.shape[:2], len(delays)))
    shares = factors * (rates * together / np.maximum(by_delay, 1e-9)) @ remaining.T
    shares = np.minimum(shares, 0.9)
    lost = negative_binomial(shares * gross, np.array(together - 1 + 1e-6), rng)
    return np.minimum(lost, gross), shares


def negative_binomial(means: np.ndarray, odds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With the variance ``means * (1 + odds)``."""
    return rng.poisson(np.minimum(rng.standard_gamma(means / odds) * odds, 1e15))
