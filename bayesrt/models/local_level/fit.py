"""A fit of the local-level model to one region's counts."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.panel import Panel
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.steps import to_reports
from bayesrt.data.stock import growth_of
from bayesrt.engines.base import Arrays
from bayesrt.errors import InputError
from bayesrt.generation import geometric_weights
from bayesrt.models.completeness import kept_of_nowcasts
from bayesrt.models.estimable import KnownCases, notes_on_estimable
from bayesrt.models.few_cases import further_cases
from bayesrt.models.local_level.forecast import forecast
from bayesrt.models.local_level.model import LocalLevel, bundled_priors
from bayesrt.models.local_level.predictive import checking_groups
from bayesrt.models.local_level.problem import WEEKDAY_CONTRASTS, Problem
from bayesrt.models.local_level.sampler import draw_posterior, draw_prior
from bayesrt.models.log_prior import log_prior_group
from bayesrt.models.memory import require_room
from bayesrt.models.renewal.inputs import AS_RATES
from bayesrt.models.set_aside import belief_factors
from bayesrt.models.settings import Settings
from bayesrt.results.adequacy import Expectation, fit_check
from bayesrt.results.container import Groups, dated_dataset, draws_dataset
from bayesrt.results.reports import reports_dataset
from bayesrt.seeds import generator

_ROUGH = (
    "With reports this noisy or this far apart, the usual priors would smooth real waves away, so "
    'rough-counts were used. priors="tracking-r" (--priors tracking-r) gives the usual ones.'
)


def fit_local_level(panel: Panel, settings: Settings) -> tuple[Groups, dict[str, Any]]:
    """The result's groups, and the facts that it records, its notes among them."""
    model, (series,) = settings.model, panel.series
    assert isinstance(model, LocalLevel)
    require_room(model.name, 1, len(series.between(settings.start, settings.end)), settings)
    reports = to_reports(series.between(None, settings.end), model.treatment)
    try:
        growth = growth_of(reports, model, settings.start)
    except InputError as error:
        if not series.has_fractions:
            raise
        # The usual advice is the renewal model, which would refuse these values as counts.
        cause = re.sub(r",? (or u|U)se the renewal model[^.]*", "", str(error)).rstrip(".")
        raise type(error)(f"{cause}. {AS_RATES}") from None
    problem = model.problem(growth, "rough" in reports.findings)
    future = settings.future_of(series.between(settings.start, settings.end), problem.priors)
    sampling = settings.sampling
    drawn = draw_posterior(problem, sampling, model.sampler, model.nonnegative)
    draws = drawn.samples.variables
    observed, shown = growth.observed, reports.series.dates.get_indexer(growth.dates)
    expected = _expectation(problem, draws, reports, shown)
    if not np.isnan(ratios := reports.set_aside[shown]).all():
        rng = generator(sampling.seed, "doubt")
        draws["rt"] *= belief_factors(ratios, draws["rt"].shape[:2], rng)
    known = KnownCases.of(reports, geometric_weights(model.infectious_days), np.ones(1))
    estimable = known.estimable().reindex(growth.dates, method="nearest")
    groups = {
        "posterior": _parameters(problem, draws),
        "observed_data": dated_dataset(growth.dates[observed], growth=growth.rate[observed]),
        "constant_data": dated_dataset(
            growth.dates,
            cases=growth.cases,
            stock=growth.stock,
            masked=~growth.used,
            estimable=estimable.to_numpy(),
        ),
        **log_prior_group(draws),
    }
    if drawn.samples.statistics:
        groups["sample_stats"] = draws_dataset(drawn.samples.statistics)
    if settings.predictive:
        groups |= checking_groups(problem, draws, sampling)
    if settings.horizon:
        rng = generator(sampling.seed, "forecast")
        shares = reports.share_after(reports.last_day, reports.days_ahead(settings.horizon))
        positive = model.nonnegative == "filter"
        groups["predictions"] = forecast(problem, draws, future, shares, positive, rng)
        if not estimable.iloc[-1]:
            cases = further_cases(known, len(shares), draws["rt"].shape[:2], rng)[0]
            for name in ("cases", "daily_cases"):
                groups["predictions"][name].values = known.unit * cases
    if model.filtered:
        table = model.real_time(growth, reports.published, settings.start, draws["rt"], sampling)
        groups["filtered"] = table.set_index("date").to_xarray()
    if settings.prior_draws:
        prior = draw_prior(problem, sampling.for_prior(settings.prior_draws), model.nonnegative)
        groups["prior"] = _parameters(problem, prior)
        groups["prior_predictive"] = draws_dataset(
            {"growth": prior["replicated"][..., observed]}, date=growth.dates[observed]
        )
    groups["reports"] = reports_dataset(reports, expected.cases)

    notes = [*panel.region_notes.get(series.region, ()), *growth.notes]
    if problem.priors is bundled_priors(rough=True):
        notes.append(_ROUGH)
    notes += [*drawn.notes, *notes_on_estimable(estimable)]
    facts = {"region": series.region, **drawn.settings, "priors": problem.priors.to_dict()}
    if settings.horizon:
        facts |= future.facts()
    nowcast_groups, nowcast_facts = kept_of_nowcasts(panel.streams)
    facts |= {"notes": notes, **fit_check(reports, expected), **nowcast_facts}
    return groups | nowcast_groups, facts


def _expectation(
    problem: Problem, draws: Arrays, reports: Reports, shown: np.ndarray
) -> Expectation:
    growth, days = problem.growth, problem.infectious_days
    series, share = reports.series, reports.share[shown]
    pressure = share * growth.earlier_stock / days
    rt = draws["rt"].mean(axis=(0, 1)).clip(0)
    effect = 0 * rt
    if problem.weekday:
        effect = days * problem.design(growth.dates) @ draws["effects"].mean(axis=(0, 1))
    imported = np.nan_to_num(series.spread(series.imported))[shown]
    values = np.full((4, len(series)), np.nan)
    values[:, shown] = (
        pressure * np.maximum(rt + effect, 0) + imported,
        pressure,
        (pressure * days) ** 2 / share / np.median(draws["precision"]),
        1 + effect / np.maximum(rt, 0.1),
    )
    return Expectation(*values)


def _parameters(problem: Problem, draws: Arrays) -> xr.Dataset:
    variables = {name: draws[name] for name in ("rt", "precision", "signal_to_noise")}
    if problem.weekday:
        variables["weekday_effect"] = draws["effects"] @ WEEKDAY_CONTRASTS.T
    dates = problem.growth.dates
    return draws_dataset(
        variables, {"weekday_effect": "weekday"}, date=dates, weekday=calendar.weekday_names(dates)
    )
