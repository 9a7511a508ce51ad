"""The local-level model's options, and the result that a fit of it returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.steps import REPORTING, Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import Growth, StockRule, growth_of
from bayesrt.engines.base import Arrays
from bayesrt.models.doubt import doubt_factors
from bayesrt.models.estimable import KnownCases, notes_on_estimable
from bayesrt.models.few_cases import further_cases
from bayesrt.models.local_level import history
from bayesrt.models.local_level.filtered import filtered_table
from bayesrt.models.local_level.forecast import forecast
from bayesrt.models.local_level.predictive import checking_groups
from bayesrt.models.local_level.problem import WEEKDAY_CONTRASTS, Problem
from bayesrt.models.local_level.sampler import NONNEGATIVE, SAMPLERS, draw_posterior, draw_prior
from bayesrt.models.renewal.inputs import geometric_weights
from bayesrt.models.request import Fit, Request
from bayesrt.models.sampling import Sampling
from bayesrt.priors import LocalLevelPriors, PriorSource
from bayesrt.results.adequacy import Expectation
from bayesrt.results.container import dated_dataset, draws_dataset
from bayesrt.seeds import generator

_ROUGH = (
    "With reports this noisy or this far apart, the usual priors would smooth real waves away, so "
    'rough-counts were used. priors="tracking-r" (--priors tracking-r) gives the usual ones.'
)
_SPARSE = 4  # days to a report, on average


@dataclass(frozen=True)
class LocalLevel(StockRule):
    """The model with its own options, checked. `fit_rt` describes them."""

    name: ClassVar[str] = "local-level"
    priors: PriorSource | None = None
    sampler: str = "carter-kohn"
    nonnegative: str = "filter"
    weekday: bool | None = None
    filtered: bool = False
    reporting: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("reporting", self.reporting, REPORTING)
        checks.choice("sampler", self.sampler, SAMPLERS)
        checks.choice("nonnegative", self.nonnegative, NONNEGATIVE)
        if self.priors is not None:
            object.__setattr__(self, "priors", LocalLevelPriors.load(self.priors))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        recorded = {item.name: getattr(self, item.name) for item in fields(self)}
        recorded |= {"weekday": bool(self.weekday), "rhythm": self.treatment.rhythm}
        recorded["default_priors"] = self.priors is None
        return {**recorded, "priors": self._priors(rough=False).to_dict()}

    @property
    def treatment(self) -> Treatment:
        """A weekly pattern is looked for unless the user has asked for the model's own, or none."""
        return Treatment(self.reporting, self.cleaning, self.weekday is None)

    def problem(self, growth: Growth, rough: bool) -> Problem:
        """The posterior to sample. Rough or sparse reports have default priors of their own."""
        rough = rough or bool(growth.spans.sum() >= _SPARSE * growth.observed.sum())
        return Problem(growth, self._priors(rough), self.infectious_days, bool(self.weekday))

    def _priors(self, rough: bool) -> LocalLevelPriors:
        return LocalLevelPriors.load(self.priors) if self.priors else _bundled(rough)

    def fit(self, series: CaseSeries, request: Request) -> Fit:
        """Draw from the posterior, and label the draws."""
        reports = to_reports(series.between(None, request.end), self.treatment)
        growth = growth_of(reports, self, request.start)
        problem = self.problem(growth, "rough" in reports.findings)
        future = request.future_of(series.between(request.start, request.end), problem.priors)
        sampling = request.sampling
        drawn = draw_posterior(problem, sampling, self.sampler, self.nonnegative)
        draws = drawn.samples.variables
        observed, shown = growth.observed, reports.series.dates.get_indexer(growth.dates)
        expected = _expectation(problem, draws, reports, shown)
        if not np.isnan(doubt := reports.doubt[shown]).all():
            rng = generator(sampling.seed, "doubt")
            draws["rt"] *= doubt_factors(doubt, draws["rt"].shape[:2], rng)
        known = KnownCases.of(reports, geometric_weights(self.infectious_days), np.ones(1))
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
        }
        if drawn.samples.statistics:
            groups["sample_stats"] = draws_dataset(drawn.samples.statistics)
        if request.predictive:
            groups |= checking_groups(problem, draws, generator(sampling.seed, "predictive"))
        if request.horizon:
            rng = generator(sampling.seed, "forecast")
            shares = reports.share_after(reports.last_day, reports.days_ahead(request.horizon))
            positive = self.nonnegative == "filter"
            groups["predictions"] = forecast(problem, draws, future, shares, positive, rng)
            if not estimable.iloc[-1]:
                cases = further_cases(known, len(shares), draws["rt"].shape[:2], rng)[0]
                for name in ("cases", "daily_cases"):
                    groups["predictions"][name].values = known.unit * cases
        if self.filtered:
            table = self.real_time(growth, reports.published, request.start, draws["rt"], sampling)
            groups["filtered"] = table.set_index("date").to_xarray()
        if request.prior_draws:
            prior = draw_prior(problem, sampling.for_prior(request.prior_draws), self.nonnegative)
            groups["prior"] = _parameters(problem, prior)
            groups["prior_predictive"] = draws_dataset(
                {"growth": prior["replicated"][..., observed]}, date=growth.dates[observed]
            )
        rough = problem.priors is _bundled(True)
        notes = [*growth.notes, *[_ROUGH] * rough, *drawn.notes, *notes_on_estimable(estimable)]
        facts = {**drawn.settings, "priors": problem.priors.to_dict()}
        facts |= future.facts() if request.horizon else {}
        return Fit(groups, facts, notes, reports, expected)

    def real_time(
        self,
        growth: Growth,
        series: CaseSeries | None,
        start: Day | None,
        smoothed: np.ndarray,
        sampling: Sampling,
    ) -> pd.DataFrame:
        """The filtered estimates. Counts that were taken as given need no ``series``."""
        if series is None or self.reporting == "as-given":
            known = history.as_they_stand(growth)
        else:
            known = history.as_judged(series, self.treatment, self, start)
        past = ((self.problem(day.growth, day.rough), day.doubt) for day in known)
        return filtered_table(growth.dates, past, smoothed, sampling, self.nonnegative)


@cache
def _bundled(rough: bool) -> LocalLevelPriors:
    return LocalLevelPriors.load("rough-counts" if rough else None)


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
