"""The local-level model's forecast."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bayesrt.data import calendar
from bayesrt.engines.base import Arrays
from bayesrt.models.future import Future
from bayesrt.models.local_level.predictive import positive_normal
from bayesrt.models.local_level.problem import Problem
from bayesrt.results.container import draws_dataset

_LEAST_RT = 0.05  # from which to fade, on the log scale


def faded(
    log_rt: np.ndarray, latest: np.ndarray, start: float, fading: np.ndarray, feedback: np.ndarray
) -> np.ndarray:
    """The function of that name in ``future.stan``, for all draws at once."""
    rise = (latest - start) / (start + 15)
    kept = np.exp(-fading * np.exp(np.maximum(log_rt, 0)))
    return log_rt * kept - feedback * np.maximum(rise, rise / 3)


def forecast(
    problem: Problem,
    draws: Arrays,
    future: Future,
    shares: np.ndarray,
    nonnegative: bool,
    rng: np.random.Generator,
) -> xr.Dataset:
    """The predictions group, for as many days as there are ``shares`` of reporting.

    If ``nonnegative``, a projected level takes only steps that keep it so.
    """
    dates, days = calendar.following(problem.growth.dates, len(shares)), problem.infectious_days
    noise_sd = draws["precision"] ** -0.5
    step_sd = days * noise_sd * np.sqrt(draws["signal_to_noise"])
    rt, start = draws["rt"][..., -1], problem.growth.stock[-1]
    medians, sds = future.rules(days)[..., None, None]
    fading, feedback, drift = medians * np.exp(sds * rng.standard_normal((3, *rt.shape)))
    susceptible = future.population - future.infected
    stock, left = np.full(rt.shape, start), np.full(rt.shape, susceptible)
    paths, counts = [], []
    for contrasts, share in zip(problem.design(dates), shares, strict=True):
        if future.kind == "fade":
            moved = faded(np.log(rt.clip(_LEAST_RT)), stock / days, start / days, fading, feedback)
            rt = np.exp((moved + drift * rng.standard_normal(rt.shape)).clip(max=5))
        elif future.kind == "project" and nonnegative:
            rt = positive_normal(rt, step_sd, rng)[0]
        elif future.kind == "project":
            rt = rt + step_sd * rng.standard_normal(rt.shape)
        per_case = rt / days + (draws["effects"] @ contrasts if problem.weekday else 0)
        # A gamma with the noise's variance. Cutting a normal at zero would add growth.
        shape = (per_case.clip(1e-9) / noise_sd) ** 2 * share
        per_case = per_case.clip(0) * rng.standard_gamma(shape) / shape
        remaining = left / susceptible
        new = -left * np.expm1(-np.minimum(stock * per_case * remaining, 1e15) / left)
        stock, left = (1 - 1 / days) * stock + new, np.maximum(left - new, 1e-9)
        paths.append(rt * remaining)
        counts.append(new * share)
    cases = np.stack(counts, axis=-1)
    variables = {"rt": np.stack(paths, axis=-1), "cases": cases, "daily_cases": cases.copy()}
    return draws_dataset(variables, date=dates)
