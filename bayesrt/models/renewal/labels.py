"""From the renewal program's outputs to labelled groups."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.reporting.reports import Reports
from bayesrt.distributions import moments
from bayesrt.engines.base import Arrays
from bayesrt.models.doubt import doubt_factors
from bayesrt.models.estimable import KnownCases
from bayesrt.models.few_cases import further_cases
from bayesrt.models.renewal import predictive
from bayesrt.models.renewal.counts import Counted
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.problem import Problem
from bayesrt.results.adequacy import Expectation
from bayesrt.results.container import Groups, dated_dataset, draws_dataset

HYPERPARAMETERS = ["volatility", "momentum", "overdispersion", "transmission_noise"]
DELAY = ["delay_mean", "delay_sd"]  # where it is uncertain
NAMES = ["rt", "infections", "expected", "weekday_effect", "generation_choice", *HYPERPARAMETERS]


def with_doubt(horizon: int, draws: Arrays, doubt: np.ndarray, rng: np.random.Generator) -> Arrays:
    """In the draws that believe the last counts, R_t changes there, and infections stay changed."""
    if np.isnan(doubt).all():
        return draws
    factors = doubt_factors(doubt, draws["rt"].shape[:2], rng).clip(1e-3)
    ahead = (0, 0), (0, 0), (0, horizon)
    lasting = np.pad(factors, ahead, "edge")
    changed = {name: draws[name] * lasting for name in ("infections", "expected")}
    return {**draws, **changed, "rt": draws["rt"] * np.pad(factors, ahead, constant_values=1)}


def expectation(
    counted: Counted, draws: Arrays, reports: Reports, average: Callable[..., Any] = np.mean
) -> Expectation:
    """What the fit says of each day's reports."""
    series, rhythm = counted.series, counted.rhythm[: counted.days]
    local = average(predictive.as_scored(counted, draws), axis=(0, 1))
    local = local * counted.completeness.share * rhythm
    daily = np.array(
        [
            local + np.nan_to_num(series.spread(series.imported)),
            0 * local,
            local + (np.median(draws["overdispersion"]) * local) ** 2,
            draws["weekday_effect"].mean(axis=(0, 1))[calendar.weekdays(series.dates)] * rhythm,
        ]
    )
    places = series.dates.get_indexer(reports.series.dates)
    return Expectation(*np.where(places >= 0, daily[:, places], np.nan))


def transmission(epidemic: Epidemic, draws: Arrays) -> Arrays:
    """The variables of the posterior that are the epidemic's own."""
    rt = np.ascontiguousarray(draws["rt"][..., : epidemic.days])
    choices = draws["generation_choice"].astype(int) - 1
    growth = predictive.growth_rates(rt, epidemic.generations, choices)
    shown = slice(epidemic.history, epidemic.history + epidemic.days)
    with np.errstate(divide="ignore"):
        variables = {
            "rt": rt,
            "infections": draws["infections"][..., : epidemic.days] + epidemic.imported[shown],
            "growth_rate": growth,
            "doubling_time": np.log(2) / growth,
            **{name: draws[name] for name in HYPERPARAMETERS + DELAY if name in draws},
        }
    if len(epidemic.generations) > 1:
        table = np.array([moments(row) for row in epidemic.generations])
        variables |= {"generation_mean": table[choices, 0], "generation_sd": table[choices, 1]}
    return variables


def transmission_ahead(epidemic: Epidemic, draws: Arrays) -> Arrays:
    """The same, of the forecast."""
    return {
        "rt": draws["rt"][..., epidemic.days :].copy(),
        "infections": draws["infections"][..., epidemic.days :]
        + epidemic.imported[-epidemic.horizon :],
    }


def parameters(problem: Problem, draws: Arrays) -> xr.Dataset:
    """The posterior group, or the prior one."""
    variables, dates = transmission(problem.epidemic, draws), problem.epidemic.dates
    if problem.counted.contrasts.size:
        variables["weekday_effect"] = draws["weekday_effect"]
    return draws_dataset(
        variables, {"weekday_effect": "weekday"}, date=dates, weekday=calendar.weekday_names(dates)
    )


def forecast(
    problem: Problem, draws: Arrays, span: int, few: KnownCases | None, rng: np.random.Generator
) -> xr.Dataset:
    """The `predictions` of a fit. They follow from the ``few`` cases if R_t is not estimable."""
    epidemic = problem.epidemic
    ahead = transmission_ahead(epidemic, draws)
    if few:
        daily, local = further_cases(few, epidemic.horizon, draws["rt"].shape[:2], rng)
        ahead["infections"] = local + epidemic.imported[-epidemic.horizon :]
    else:
        fading = epidemic.future.kind == "fade"
        daily = predictive.forecast_counts(problem.counted, draws, epidemic.days, fading, rng)
    return predictions(ahead, daily, epidemic.ahead, span)


def predictions(ahead: Arrays, daily: np.ndarray, dates: pd.Index, span: int) -> xr.Dataset:
    """That group: these variables, and the cases by day and over periods of ``span`` days."""
    variables = {
        **ahead,
        "cases": daily.reshape(*daily.shape[:2], -1, span).sum(axis=-1),
        "daily_cases": daily,
    }
    dims = {"cases": "period_end" if span > 1 else "date"}
    return draws_dataset(variables, dims, date=dates, period_end=dates[span - 1 :: span])


def data_groups(
    counted: Counted, reports: Reports, arrived: np.ndarray, estimable: pd.Series
) -> Groups:
    """The observed and the constant data. So much of each day's infections has ``arrived``."""
    local, published = counted.series, reports.published
    return {
        "observed_data": dated_dataset(
            local.dates[local.reported], cases=counted.counts.astype(np.int64)
        ),
        "constant_data": dated_dataset(
            local.dates,
            cases=published.cases[published.dates.get_indexer(local.dates)],
            days=local.days,
            imported=local.imported,
            masked=~local.covered,
            provisional=arrived < 0.9,
            estimable=estimable.to_numpy(),
        ),
    }
