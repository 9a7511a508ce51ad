"""From the pooled program's outputs to labelled groups, region by region."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.reporting.notes import stretches
from bayesrt.engines.base import Arrays
from bayesrt.models.estimable import KnownCases, notes_on_estimable
from bayesrt.models.few_cases import further_cases
from bayesrt.models.pooled.members import Member
from bayesrt.models.pooled.problem import Problem
from bayesrt.models.renewal import inputs, labels, predictive
from bayesrt.models.renewal.cautions import sudden_appearances
from bayesrt.models.renewal.counts import period_of
from bayesrt.models.request import Request
from bayesrt.results.adequacy import fit_check
from bayesrt.results.container import Groups, draws_dataset
from bayesrt.results.reports import reports_dataset
from bayesrt.seeds import generator

_UNCERTAIN = ["generation_mean", "generation_sd", *labels.DELAY]


def shared(problem: Problem, draws: Arrays) -> xr.Dataset:
    """The part of the posterior group that is no region's own."""
    design, hyper = problem.design, draws["hyper"]
    variables = {
        "momentum": hyper[..., 0],
        "volatility": hyper[..., 1],
        "transmission_noise": hyper[..., 3],
        **{name: draws[name] for name in _UNCERTAIN if name in draws},
    }
    if len(problem.regions) > 1:
        variables |= {name: draws[name] for name in ("shared_rt", "common_noise", "departure_days")}
    if design.names:
        variables["effect"] = draws["effect"] / design.scales
    if design.varying.any():
        spreads = np.exp(draws["log_effect_spreads"])
        variables["effect_spread"] = spreads / design.scales[design.varying]
    return draws_dataset(
        variables,
        {"effect": "covariate", "effect_spread": "varying_covariate"},
        date=problem.members.dates,
        covariate=np.array(design.names, object),
        varying_covariate=np.array(design.names, object)[design.varying],
    )


def infectious_in_all(problem: Problem) -> pd.Series:
    """`KnownCases.infectious` of the regions together, by date."""
    each = [
        KnownCases.of(one.reports, problem.generation, problem.delay) for one in problem.regions
    ]
    return pd.concat(pd.Series(one.infectious, one.dates) for one in each).groupby(level=0).sum()


def of_region(
    problem: Problem,
    place: int,
    every: Arrays,
    poor: np.ndarray | None,
    infectious: pd.Series,
    request: Request,
) -> tuple[Groups, dict[str, Any]]:
    """One region's groups as a renewal fit has them, and what the result records of it."""
    member, design = problem.regions[place], problem.design
    counted, reports, dates = member.counted, member.reports, member.counted.series.dates
    rng = generator(request.sampling.seed, "region", member.name)
    draws = _own_draws(problem, place, every)
    doubt = reports.doubt[reports.series.dates.get_indexer(dates)]
    draws = labels.with_doubt(member.ahead, draws, doubt, rng)
    days = counted.days
    imported = problem.imported[place, problem.before + member.first :][: days + member.ahead]
    infections = draws["infections"] + imported if imported.any() else draws["infections"]
    known = KnownCases.of(reports, problem.generation, counted.delay)
    estimable = known.estimable(infectious)
    variables = {
        "rt": draws["rt"][..., :days],
        "infections": infections[..., :days],
        "overdispersion": draws["overdispersion"],
    }
    if len(problem.regions) > 1:
        variables["departure_sd"] = np.exp(every["log_departure_sds"][..., place])
    if problem.data["n_contrasts"]:
        variables["weekday_effect"] = draws["weekday_effect"]
    if design.varying.any():
        variables["region_effect"] = (draws["region_effect"] / design.scales)[..., design.varying]
    groups = {
        "posterior": draws_dataset(
            variables,
            {"weekday_effect": "weekday", "region_effect": "varying_covariate"},
            date=dates,
            weekday=calendar.weekday_names(dates),
            varying_covariate=np.array(design.names, object)[design.varying],
        ),
        **labels.data_groups(
            counted,
            reports,
            inputs.share_shown(counted.completeness.share, counted.delay),
            estimable,
        ),
    }
    if request.predictive:
        groups |= predictive.checking_groups(counted, draws, rng)
    if member.ahead:
        few = None if estimable.iloc[-1] else known
        groups["predictions"] = _forecast(member, draws, imported[days:], few, rng)
    expected = labels.expectation(counted, draws, reports, np.median)
    groups["reports"] = reports_dataset(reports, expected.cases)
    some = (draws[name][0, :200, :days] for name in ("rt", "infections"))
    cautions = sudden_appearances(next(some), next(some), estimable)
    facts = {
        "notes": [*member.notes, *cautions, *notes_on_estimable(estimable)],
        "period": period_of(reports.published),
        **fit_check(reports, expected),
    }
    if poor is not None:
        days_of = poor[: every["rt"].shape[-1]]
        own = days_of.reshape(len(problem.regions), -1)[place, member.first : member.stop]
        facts["poorly_approximated"] = stretches(dates, own) if own.any() else ""
    return groups, facts


def _own_draws(problem: Problem, place: int, every: Arrays) -> Arrays:
    """Under the renewal program's names, from the region's first day."""
    member, count = problem.regions[place], len(problem.regions)

    def own(name: str) -> np.ndarray:
        return every[name].reshape(*every[name].shape[:2], count, -1)[:, :, place]

    days = slice(member.first, member.stop + member.ahead)
    draws = {name: own(name)[..., days] for name in ("rt", "infections", "expected")}
    draws |= {name: own(name) for name in ("weekday_effect", "region_effect") if name in every}
    if "log_likelihoods" in every:
        ends = np.cumsum([0, *(len(one.counted.counts) for one in problem.regions)])
        draws["log_likelihoods"] = every["log_likelihoods"][..., ends[place] : ends[place + 1]]
    return {**draws, "overdispersion": np.exp(every["log_overdispersions"][..., place])}


def _forecast(
    member: Member,
    draws: Arrays,
    imported: np.ndarray,
    few: KnownCases | None,
    rng: np.random.Generator,
) -> xr.Dataset:
    counted, fading = member.counted, member.future.kind == "fade"
    ahead = {name: draws[name][..., counted.days :] for name in ("rt", "infections")}
    if few:
        daily, ahead["infections"] = further_cases(few, member.ahead, draws["rt"].shape[:2], rng)
    else:
        daily = predictive.forecast_counts(counted, draws, counted.days, fading, rng)
    ahead["infections"] = ahead["infections"] + imported
    dates = calendar.following(counted.series.dates, member.ahead)
    return labels.predictions(ahead, daily, dates, period_of(member.reports.published))
