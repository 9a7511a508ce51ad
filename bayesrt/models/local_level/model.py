"""The local-level model's options, and the result that a fit of it returns."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import StockRule, growth_of
from bayesrt.engines.base import Arrays
from bayesrt.models.local_level.filtered import filtered_table
from bayesrt.models.local_level.predictive import checking_groups, forecast
from bayesrt.models.local_level.problem import WEEKDAY_CONTRASTS, Problem
from bayesrt.models.local_level.sampler import NONNEGATIVE, SAMPLERS, draw_posterior
from bayesrt.models.request import Fit, Request
from bayesrt.priors import LocalLevelPriors, PriorSource
from bayesrt.results.container import dated_dataset, draws_dataset
from bayesrt.seeds import generator


@dataclass(frozen=True)
class LocalLevel(StockRule):
    """The model with its own options, checked. `fit_rt` describes them."""

    name: ClassVar[str] = "local-level"
    priors: PriorSource | None = None
    sampler: str = "carter-kohn"
    nonnegative: str = "filter"
    weekday: bool = False
    filtered: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("sampler", self.sampler, SAMPLERS)
        checks.choice("nonnegative", self.nonnegative, NONNEGATIVE)
        object.__setattr__(self, "priors", LocalLevelPriors.load(self.priors))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        recorded = {item.name: getattr(self, item.name) for item in fields(self)}
        return {**recorded, "priors": LocalLevelPriors.load(self.priors).to_dict()}

    def fit(self, series: CaseSeries, request: Request) -> Fit:
        """Draw from the posterior, and label the draws."""
        growth = growth_of(series.between(None, request.end), self, request.start)
        priors = LocalLevelPriors.load(self.priors)
        problem = Problem(growth, priors, self.infectious_days, self.weekday)
        sampling = request.sampling
        drawn = draw_posterior(problem, sampling, self.sampler, self.nonnegative)
        draws = drawn.samples.variables
        observed = growth.observed
        groups = {
            "posterior": _posterior(problem, draws),
            "observed_data": dated_dataset(growth.dates[observed], growth=growth.rate[observed]),
            "constant_data": dated_dataset(
                growth.dates, cases=growth.cases, stock=growth.stock, masked=~observed
            ),
        }
        if drawn.samples.statistics:
            groups["sample_stats"] = draws_dataset(drawn.samples.statistics)
        if request.predictive:
            groups |= checking_groups(problem, draws, generator(sampling.seed, "predictive"))
        if request.horizon:
            rng = generator(sampling.seed, "forecast")
            groups |= forecast(problem, draws, request.horizon, self.nonnegative == "filter", rng)
        if self.filtered:
            table = filtered_table(problem, draws["rt"], sampling, self.nonnegative)
            groups["filtered"] = table.set_index("date").to_xarray()
        if request.prior_draws:
            program = sampling.engine.load("local_level_prior", problem.stan_data())
            names = ["rt", "precision", "signal_to_noise"]
            prior = sampling.for_prior(request.prior_draws).run(program, names)
            groups["prior"] = draws_dataset(prior.variables, date=growth.dates)
        return Fit(groups, drawn.settings, [*growth.notes, *drawn.notes])


def _posterior(problem: Problem, draws: Arrays) -> xr.Dataset:
    variables = {name: draws[name] for name in ("rt", "precision", "signal_to_noise")}
    if problem.weekday:
        variables["weekday_effect"] = draws["effects"] @ WEEKDAY_CONTRASTS.T
    dates = problem.growth.dates
    return draws_dataset(
        variables, {"weekday_effect": "weekday"}, date=dates, weekday=calendar.weekday_names(dates)
    )
