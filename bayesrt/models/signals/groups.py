"""The groups of a result with signals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.engines.base import Arrays
from bayesrt.models.estimable import by_infection
from bayesrt.models.renewal import labels
from bayesrt.models.renewal.epidemic import passed
from bayesrt.models.signals.fitted import Fitted
from bayesrt.models.signals.problem import Problem
from bayesrt.results.container import Groups, dated_dataset, draws_dataset

LIKELIHOOD = (
    "Probability of each count, density of each concentration, and probability of each non-detect. "
    "It compares only with other fits of the same data, and only where Pareto k is low."
)
_DRAWN = ("chain", "draw")
_TYPES = {"published_days": np.int32, "days": np.int32, "below_limit": bool, "outlier": bool}


def groups_for(
    problem: Problem,
    draws: Arrays,
    fitted: Sequence[Fitted],
    estimable: pd.Series,
    predictive: bool,
) -> Groups:
    """Each signal is a variable of its name. The first has ``date``, and others their own dates."""
    names = [part.name for part in problem.parts]
    axes = ["date", *(f"{name}_date" for name in names[1:])]
    dims = dict(zip(names, axes, strict=True))
    dates = {axis: one.dates for axis, one in zip(axes, fitted, strict=True)}
    each = dict(zip(names, fitted, strict=True))
    observed = {name: (dims[name], one.values) for name, one in each.items()}
    groups = {
        "posterior": _posterior(problem, draws, fitted),
        "observed_data": xr.Dataset(
            observed, {axis: np.asarray(days) for axis, days in dates.items()}
        ),
        "constant_data": _constant(problem, fitted).assign(
            estimable=("date", estimable.to_numpy())
        ),
        "signals": _tables(names, fitted),
    }
    if predictive:
        groups["posterior_predictive"] = draws_dataset(
            {n: one.replicates for n, one in each.items()}, dims, **dates
        )
        likelihood = draws_dataset(
            {n: one.log_likelihood for n, one in each.items()}, dims, **dates
        )
        groups["log_likelihood"] = likelihood.assign_attrs(description=LIKELIHOOD)
    if problem.horizon:
        groups["predictions"] = _predictions(problem, draws, fitted)
        if not estimable.iloc[-1]:
            groups["predictions"]["infections"].values = _few_infections(problem, groups)
    return groups


def _posterior(problem: Problem, draws: Arrays, fitted: Sequence[Fitted]) -> xr.Dataset:
    dates, names = problem.epidemic.dates, np.array([part.name for part in problem.parts], object)
    own = ("noise", "share_drift", "elasticity", "daily_elasticity")
    variables = labels.transmission(problem.epidemic, draws)
    variables |= {name: draws[name] for name in own if name in draws}
    dims = dict.fromkeys(["noise", *labels.DELAY], "signal") | {"share_drift": "drifting_signal"}
    dims |= dict.fromkeys(["elasticity", "daily_elasticity"], "tested_signal")
    posterior = draws_dataset(
        variables,
        dims,
        date=dates,
        signal=names,
        drifting_signal=names[problem.drifting],
        tested_signal=names[problem.tested],
    )
    posterior["fitted"] = (
        (*_DRAWN, "signal", "date"),
        np.stack([one.daily for one in fitted], axis=2),
    )
    if len(names) > 1:
        shares = _shares(problem, draws)
        posterior["ratio"] = (*_DRAWN, "signal", "date"), shares / shares[:, :, :1]
    if any(one.contrasts.size for one in problem.counted.values()):
        effects = draws["weekday_effect"].reshape(*draws["rt"].shape[:2], -1, 7)
        posterior["weekday_effect"] = (*_DRAWN, "signal", "weekday"), effects
        posterior["weekday"] = calendar.weekday_names(dates)
    return posterior


def _shares(problem: Problem, draws: Arrays) -> np.ndarray:
    """By signal and day of infection: as they are the median delay later, with the tests' trend."""
    days, shares = problem.epidemic.days, []
    for place, own in enumerate(np.split(draws["shares"], len(problem.parts), axis=-1)):
        part = problem.parts[place]
        if part.log_tests is not None:
            elasticity = draws["elasticity"][..., [problem.tested.index(place)]]
            own = own * np.exp(elasticity * part.log_tests[:days, 0])
        later = np.arange(days) + passed(part.observed.delay, 0.5)
        shares.append(own[..., later.clip(max=days - 1)])
    return np.stack(shares, axis=2)


def _constant(problem: Problem, fitted: Sequence[Fitted]) -> xr.Dataset:
    """As in a fit of one series, with the first signal of counts for its cases."""
    dates = problem.epidemic.dates
    cases, masked = np.full(len(dates), np.nan), np.zeros(len(dates), bool)
    days, imported = np.ones(len(dates), int), np.zeros(len(dates))
    if problem.counted:
        place, counted = next(iter(problem.counted.items()))
        cases, seen = fitted[place].table["published"].values, problem.parts[place].seen
        days, imported = counted.series.days, counted.series.imported
        masked = ~seen & (~np.isnan(cases) | (len(problem.parts) == 1))
    arrived = np.max([part.arrived for part in problem.parts], axis=0)
    return dated_dataset(
        dates, cases=cases, days=days, imported=imported, masked=masked, provisional=arrived < 0.9
    )


def _tables(names: list[str], fitted: Sequence[Fitted]) -> xr.Dataset:
    """Each signal's ``reports`` group, with the bands of its replicates."""
    columns = list(dict.fromkeys(str(name) for one in fitted for name in one.table.data_vars))
    usual = dict.fromkeys(["published_days", "days", "share", "complete"], 1.0)
    usual |= dict.fromkeys(["published_imported", "below_limit", "outlier"], 0.0)
    dates = fitted[0].table["date"].values
    variables = {}
    for name in dict.fromkeys([*columns, *usual]):
        rows = [one.table.get(name, np.full(len(dates), usual.get(name, np.nan))) for one in fitted]
        variables[name] = ("signal", "date"), np.array(rows).astype(_TYPES.get(name, float))
    return xr.Dataset(variables, {"signal": np.array(names, object), "date": dates})


def _few_infections(problem: Problem, groups: Groups) -> np.ndarray:
    """The coming infections where R_t is not estimable, in the unit of the largest counts.

    They are that signal's forecast cases. With only wastewater, they stay at their last level.
    """
    if not problem.counted:
        return groups["posterior"]["infections"].values[..., -1:].repeat(problem.horizon, -1)
    largest = max(problem.counted, key=lambda place: problem.counted[place].counts.sum())
    unit = problem.parts[largest]
    cases = groups["predictions"][f"daily_{unit.name}"].values
    return by_infection(cases, passed(unit.observed.delay, 0.5)).astype(float)


def _predictions(problem: Problem, draws: Arrays, fitted: Sequence[Fitted]) -> xr.Dataset:
    variables = labels.transmission_ahead(problem.epidemic, draws)
    dims, spans, dates = {}, {}, dict[str, pd.Index](date=problem.epidemic.ahead)
    for place, one in enumerate(fitted):
        for name, (values, ends, spans[name]) in one.ahead.items():
            variables[name] = values
            if spans[name] > 1:
                dims[name] = f"{name}_period_end" if place else "period_end"
                dates[dims[name]] = ends
    group = draws_dataset(variables, dims, **dates)
    for name, span in spans.items():
        group[name].attrs["days"] = span
    return group
