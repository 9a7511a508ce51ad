"""What follows from local-level draws: replicated data, the pointwise likelihood, forecasts."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrt.data import calendar
from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.problem import Problem
from bayesrt.results.container import Groups, draws_dataset

LIKELIHOOD = (
    "Density of each report's growth rate given the level on its middle day and the precision."
)


def checking_groups(problem: Problem, draws: Arrays, rng: np.random.Generator) -> Groups:
    """The posterior_predictive and log_likelihood groups, on the days with a growth rate."""
    observed = problem.growth.observed
    # In place throughout: these arrays are the largest cost of a fit after the draws.
    expected = np.compress(observed, draws["rt"], axis=-1)
    expected -= 1
    expected *= 1 / problem.infectious_days
    if problem.weekday:
        expected += draws["effects"] @ problem.design()[observed].T
    precision, weights = draws["precision"][..., None], problem.growth.weights[observed]
    if (weights != 1).any():
        precision = precision * weights
    replicated = rng.standard_normal(expected.shape)
    replicated *= precision**-0.5
    replicated += expected
    density = expected
    density -= problem.growth.rate[observed]
    density *= density
    density *= -precision / 2
    density += np.log(precision / (2 * np.pi)) / 2
    dates = problem.growth.dates[observed]
    return {
        "posterior_predictive": draws_dataset({"growth": replicated}, date=dates),
        "log_likelihood": draws_dataset({"growth": density}, date=dates).assign_attrs(
            description=LIKELIHOOD
        ),
    }


def forecast(
    problem: Problem, draws: Arrays, shares: np.ndarray, nonnegative: bool, rng: np.random.Generator
) -> Groups:
    """The predictions group, for as many days as there are ``shares`` of reporting.

    The level walks on; if ``nonnegative``, by steps that keep it so.
    """
    dates = calendar.following(problem.growth.dates, len(shares))
    days = problem.infectious_days
    noise_sd = draws["precision"] ** -0.5
    step_sd = days * noise_sd * np.sqrt(draws["signal_to_noise"])
    rt = draws["rt"][..., -1]
    stock = np.full(rt.shape, problem.growth.stock[-1])
    paths, counts = [], []
    for contrasts, share in zip(problem.design(dates), shares, strict=True):
        if nonnegative:
            rt = positive_normal(rt, step_sd, rng)[0]
        else:
            rt = rt + step_sd * rng.standard_normal(rt.shape)
        per_case = rt / days + noise_sd * share**-0.5 * rng.standard_normal(rt.shape)
        if problem.weekday:
            per_case += draws["effects"] @ contrasts
        # Gaussian noise can ask for negative cases; the cap keeps a runaway path finite.
        new = np.clip(stock * per_case, 0, 1e15)
        stock = (1 - 1 / days) * stock + new
        paths.append(rt)
        counts.append(new * share)
    variables = {"rt": np.stack(paths, axis=-1), "cases": np.stack(counts, axis=-1)}
    return {"predictions": draws_dataset(variables, date=dates)}


def positive_normal(
    mean: np.ndarray, sd: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Normal draws given that they are not negative, and the log probability of that."""
    log_mass = special.log_ndtr(mean / np.maximum(sd, 1e-100))
    scores = special.ndtri_exp(log_mass - rng.standard_exponential(mean.shape))
    return np.maximum(mean - sd * scores, 0), log_mass
