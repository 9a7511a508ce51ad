"""What ArviZ's checks need of a nowcast: each date's count so far, replicated and scored."""

from __future__ import annotations

import numpy as np

from bayesrt.data.arrivals.triangle import Triangle
from bayesrt.engines.base import Arrays
from bayesrt.models.nowcast.counts import negative_binomial
from bayesrt.models.nowcast.problem import Problem
from bayesrt.results.container import Groups, draws_dataset

OUTPUTS = ["log_likelihoods", "so_far_mean", "so_far_odds"]
_LIKELIHOOD = (
    "Probability of all that each fitted date has gained so far, delay by delay. Corrections and "
    "cases without a date are not scored."
)


def checking_groups(
    whole: Triangle, problem: Problem, draws: Arrays, rng: np.random.Generator
) -> Groups:
    """What the program does not see stays as reported: the earlier dates, and any corrections."""
    fitted = np.unique(problem.past.dates)
    dates, gains = problem.triangle.dates[fitted], problem.stan_data["date_counts"][fitted]
    logs, means, odds = (draws[name][..., fitted] for name in OUTPUTS)
    replicated = np.tile(whole.so_far.astype(np.int64), (*logs.shape[:2], 1))
    places = whole.dates.get_indexer(dates)
    replicated[..., places] += negative_binomial(means, odds, rng) - gains.astype(np.int64)
    likelihood = draws_dataset({"cases": logs}, date=dates)
    return {
        "posterior_predictive": draws_dataset({"cases": replicated}, date=whole.dates),
        "log_likelihood": likelihood.assign_attrs(description=_LIKELIHOOD),
    }
