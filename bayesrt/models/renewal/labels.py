"""From the renewal program's outputs to labelled groups."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.reporting.reports import Reports
from bayesrt.distributions import moments
from bayesrt.engines.base import Arrays
from bayesrt.models.doubt import doubt_factors
from bayesrt.models.renewal import predictive
from bayesrt.models.renewal.problem import Problem
from bayesrt.results.adequacy import Expectation
from bayesrt.results.container import draws_dataset

HYPERPARAMETERS = ["volatility", "momentum", "overdispersion", "transmission_noise"]
DELAY = ["delay_mean", "delay_sd"]  # where it is uncertain
NAMES = ["rt", "infections", "expected", "weekday_effect", "generation_choice", *HYPERPARAMETERS]


def with_doubt(
    problem: Problem, draws: Arrays, doubt: np.ndarray, rng: np.random.Generator
) -> Arrays:
    """In the draws that believe the last counts, R_t changes there, and infections stay changed."""
    if np.isnan(doubt).all():
        return draws
    factors = doubt_factors(doubt, draws["rt"].shape[:2], rng).clip(1e-3)
    ahead = (0, 0), (0, 0), (0, problem.horizon)
    lasting = np.pad(factors, ahead, "edge")
    changed = {name: draws[name] * lasting for name in ("infections", "expected")}
    return {**draws, **changed, "rt": draws["rt"] * np.pad(factors, ahead, constant_values=1)}


def expectation(
    problem: Problem, draws: Arrays, reports: Reports, shown: np.ndarray
) -> Expectation:
    """What the fit says of each day's reports. ``shown`` holds the places of its days."""
    series, drift = problem.series, problem.drift[: problem.days]
    local = predictive.as_scored(problem, draws).mean(axis=(0, 1))
    local = local * problem.completeness.share * drift
    values = np.full((4, len(reports.series)), np.nan)
    values[:, shown] = (
        local + np.nan_to_num(series.spread(series.imported)),
        0 * local,
        local + (np.median(draws["overdispersion"]) * local) ** 2,
        draws["weekday_effect"].mean(axis=(0, 1))[calendar.weekdays(series.dates)] * drift,
    )
    return Expectation(*values)


def parameters(problem: Problem, draws: Arrays) -> xr.Dataset:
    """The posterior group, or the prior one."""
    rt = np.ascontiguousarray(draws["rt"][..., : problem.days])
    choices = draws["generation_choice"].astype(int) - 1
    growth = predictive.growth_rates(rt, problem.generations, choices)
    shown = slice(problem.history, problem.history + problem.days)
    with np.errstate(divide="ignore"):
        variables = {
            "rt": rt,
            "infections": draws["infections"][..., : problem.days] + problem.imported[shown],
            "growth_rate": growth,
            "doubling_time": np.log(2) / growth,
            **{name: draws[name] for name in HYPERPARAMETERS + DELAY if name in draws},
        }
    if problem.contrasts.size:
        variables["weekday_effect"] = draws["weekday_effect"]
    if len(problem.generations) > 1:
        table = np.array([moments(row) for row in problem.generations])
        variables |= {"generation_mean": table[choices, 0], "generation_sd": table[choices, 1]}
    dates = problem.series.dates
    return draws_dataset(
        variables, {"weekday_effect": "weekday"}, date=dates, weekday=calendar.weekday_names(dates)
    )


def forecast(problem: Problem, draws: Arrays, span: int, rng: np.random.Generator) -> xr.Dataset:
    """The predictions group, with cases by day and over periods of ``span`` days."""
    daily = predictive.forecast_counts(problem, draws, rng)
    dates = problem.dates[problem.days :]
    variables = {
        "rt": draws["rt"][..., problem.days :].copy(),
        "infections": draws["infections"][..., problem.days :]
        + problem.imported[-problem.horizon :],
        "cases": daily.reshape(*daily.shape[:2], -1, span).sum(axis=-1),
        "daily_cases": daily,
    }
    dims = {"cases": "period_end" if span > 1 else "date"}
    return draws_dataset(variables, dims, date=dates, period_end=dates[span - 1 :: span])
