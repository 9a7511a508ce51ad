"""The renewal model's options, and the result that a fit of it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.steps import REPORTING, Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.distributions import IntervalSource, moments, parse_interval
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays
from bayesrt.errors import EngineError
from bayesrt.models.doubt import doubt_factors
from bayesrt.models.renewal import inputs, predictive
from bayesrt.models.renewal.pilot import Pilot
from bayesrt.models.renewal.problem import FINEST_KNOT_DAYS, Problem
from bayesrt.models.request import Fit, Request
from bayesrt.models.sampling import Sampling
from bayesrt.priors import PriorSource, RenewalPriors
from bayesrt.results.adequacy import Expectation
from bayesrt.results.container import Groups, dated_dataset, draws_dataset
from bayesrt.results.diagnostics import MIN_ESS, have_mixed
from bayesrt.seeds import generator

_HYPERPARAMETERS = ["volatility", "momentum", "overdispersion", "transmission_noise"]
_NAMES = ["rt", "infections", "weekday_log_effect", "generation_choice", *_HYPERPARAMETERS]
_MOST_RUNS = 3


@dataclass(frozen=True)
class Renewal:
    """The model with its own options, checked. `fit_rt` describes them."""

    name: ClassVar[str] = "renewal"
    generation_time: IntervalSource | None = None
    infectious_days: float | None = None
    delay: Any = None
    truncation: Any = None
    priors: PriorSource | None = None
    weekday: bool | None = None
    cleaning: bool = True
    reporting: str = "auto"

    def __post_init__(self) -> None:
        checks.choice("reporting", self.reporting, REPORTING)
        object.__setattr__(self, "priors", RenewalPriors.load(self.priors))
        if self.generation_time is None:
            days = 7 if self.infectious_days is None else self.infectious_days
            object.__setattr__(
                self, "infectious_days", checks.number("infectious_days", days, 1, 100)
            )
        else:
            checks.unused("with generation_time", infectious_days=self.infectious_days)
            parse_interval("generation_time", self.generation_time).daily(1)
        for name in ("delay", "truncation"):
            object.__setattr__(self, name, inputs.parse_delays(name, getattr(self, name)))

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        if self.generation_time is None:
            timing = {"generation_time": "geometric", "infectious_days": self.infectious_days}
        else:
            timing = {
                "generation_time": str(parse_interval("generation_time", self.generation_time))
            }
        return {
            **timing,
            "delay": " + ".join(map(str, self.delay)),
            "truncation": " + ".join(map(str, self.truncation)),
            "priors": RenewalPriors.load(self.priors).to_dict(),
            "weekday": self.weekday is None or self.weekday,
            "rhythm": self.treatment.rhythm,
            "cleaning": self.cleaning,
            "reporting": self.reporting,
        }

    @property
    def treatment(self) -> Treatment:
        """The weekly pattern may drift unless the user has asked for a fixed one, or for none."""
        return Treatment(self.reporting, self.cleaning, self.weekday is None)

    def reports(self, series: CaseSeries) -> Reports:
        """The series as this model sees it."""
        inputs.require_counts(series)
        complete = inputs.share_arrived(inputs.chained_weights(self.truncation), len(series))
        return to_reports(series, self.treatment, True, np.maximum(complete, 1e-6))

    def problem(self, reports: Reports, horizon: int) -> tuple[Problem, list[str]]:
        """The posterior to sample, with notes on what was changed or assumed."""
        local, notes = inputs.local_counts(reports), notes_on(reports)
        if self.generation_time is None:
            generations = inputs.geometric_weights(self.infectious_days or 7)[None]
            notes.append(
                "No generation_time was given, so the geometric one of "
                f"{self.infectious_days:g} infectious days was assumed."
            )
        else:
            generations = inputs.generation_table(
                parse_interval("generation_time", self.generation_time)
            )
        span = _period(reports.published)
        if horizon % span:
            horizon = span * math.ceil(horizon / span)
            notes.append(f"The forecast runs {horizon} days, to end with a whole period of {span}.")
        problem = Problem(
            local,
            RenewalPriors.load(self.priors),
            generations,
            inputs.chained_weights(self.delay),
            reports.complete[reports.starts[0] :][: len(local)],
            self.weekday is None or self.weekday,
            horizon,
            inputs.rhythm_drift(reports, horizon),
        )
        return problem, notes

    def fit(self, series: CaseSeries, request: Request) -> Fit:
        """Draw from the posterior, and label the draws."""
        series = series.between(request.start, request.end)
        reports = self.reports(series)
        problem, notes = self.problem(reports, request.horizon)
        sampling, local = request.sampling, problem.series
        data = _stan_data(problem)
        samples, nuts = _sample(problem, data, sampling)
        draws = _on_reported_scale(samples.variables)
        shown = series.dates.get_indexer(local.dates)
        doubt = reports.doubt[shown]
        draws = _with_doubt(problem, draws, doubt, generator(sampling.seed, "doubt"))
        arrived = np.convolve(problem.delay, inputs.chained_weights(self.truncation))
        groups = {
            "posterior": _parameters(problem, draws),
            "sample_stats": draws_dataset(samples.statistics),
            "observed_data": dated_dataset(
                local.dates[local.reported], cases=problem.counts.astype(np.int64)
            ),
            "constant_data": dated_dataset(
                local.dates,
                cases=series.cases[shown],
                days=local.days,
                imported=local.imported,
                masked=~local.covered,
                provisional=inputs.share_arrived(arrived, problem.days) < 0.9,
            ),
        }
        daily = predictive.daily_reports(problem, draws)
        if request.predictive:
            rng = generator(sampling.seed, "predictive")
            groups |= predictive.checking_groups(problem, draws, daily, rng)
        if problem.horizon:
            rng = generator(sampling.seed, "forecast")
            groups["predictions"] = _forecast(problem, draws, daily, _period(series), rng)
        if request.prior_draws:
            groups |= _prior_groups(problem, data, sampling.for_prior(request.prior_draws))
        facts = {
            "generation_mean": moments(problem.generations.mean(axis=0))[0],
            "target_accept": nuts.target_accept,
            "thin": nuts.thin,
        }
        return Fit(
            groups, facts, notes, reports, _expectation(problem, draws, daily, reports, shown)
        )


def _with_doubt(
    problem: Problem, draws: Arrays, doubt: np.ndarray, rng: np.random.Generator
) -> Arrays:
    """In the draws that believe the last counts, R_t changes there, and infections stay changed."""
    if np.isnan(doubt).all():
        return draws
    factors = doubt_factors(doubt, draws["rt"].shape[:2], rng).clip(1e-3)
    ahead = (0, 0), (0, 0), (0, problem.horizon)
    lasting = np.pad(factors, ((0, 0), (0, 0), (problem.history, problem.horizon)), "edge")
    rt = draws["rt"] * np.pad(factors, ahead, constant_values=1)
    return {**draws, "rt": rt, "infections": draws["infections"] * lasting}


def _expectation(
    problem: Problem, draws: Arrays, daily: np.ndarray, reports: Reports, shown: np.ndarray
) -> Expectation:
    series, drift = problem.series, problem.drift[: problem.days]
    local = daily[..., : problem.days].mean(axis=(0, 1)) * problem.completeness * drift
    values = np.full((4, len(reports.series)), np.nan)
    values[:, shown] = (
        local + np.nan_to_num(series.spread(series.imported)),
        0 * local,
        local + (np.median(draws["overdispersion"]) * local) ** 2,
        draws["weekday_effect"].mean(axis=(0, 1))[calendar.weekdays(series.dates)] * drift,
    )
    return Expectation(*values)


def _period(series: CaseSeries) -> int:
    """The days in a forecast count: one, or the usual length of the latest totals."""
    spans = series.days[series.reported][-7:]
    return 1 if (spans == 1).any() else int(np.quantile(spans, 0.5, method="lower"))


def _stan_data(problem: Problem) -> dict[str, Any]:
    # One thread, so that rounding, and with it the draws, is the same on any number of cores.
    with threadpool_limits(1):
        return {**problem.stan_data(), **problem.report_data(), **Pilot(problem).stan_data()}


def _prior_groups(problem: Problem, data: dict[str, Any], sampling: Sampling) -> Groups:
    program = sampling.engine.load("renewal_prior", data)
    draws = _on_reported_scale(sampling.run(program, _NAMES).variables)
    counts = predictive.replicated(problem, draws, generator(sampling.seed, "predictive"))
    return {"prior": _parameters(problem, draws), "prior_predictive": counts}


def _sample(problem: Problem, data: dict[str, Any], sampling: Sampling) -> tuple[Samples, Nuts]:
    program = sampling.engine.load("renewal", data)
    nuts = _first_run(problem)
    samples = sampling.run(program, _NAMES, nuts)
    for _ in range(_MOST_RUNS - 1):
        if (better := _more_careful(nuts, samples)) is None:
            break
        nuts = better
        samples = sampling.run(program, _NAMES, nuts)
    if not all(np.isfinite(values).all() for values in samples.variables.values()):
        raise EngineError(
            "Stan returned values that are not numbers. Check the counts and the priors."
        )
    return samples, nuts


def _first_run(problem: Problem) -> Nuts:
    # With one report a knot, noise and trend are hard to tell apart, which calls for small steps.
    accept = 0.9 if problem.knot_days == FINEST_KNOT_DAYS else 0.98
    # A long series has longer trajectories, which leave less to gain from thinning.
    return Nuts(
        warmup=250, target_accept=accept, init_radius=0.5, thin=2 if problem.knots < 200 else 1
    )


def _more_careful(nuts: Nuts, samples: Samples) -> Nuts | None:
    """Smaller steps after a divergence, a longer run after poor mixing, and else nothing."""
    diverging = samples.statistics["diverging"]
    checked = {name: samples.variables[name] for name in [*_HYPERPARAMETERS, "rt", "infections"]}
    better = nuts
    if diverging.any():
        better = replace(better, warmup=500, target_accept=1 - (1 - nuts.target_accept) / 7)
    if diverging.size >= 4 * MIN_ESS and not have_mixed(checked):
        better = replace(better, warmup=500, thin=nuts.thin + 3)
    return None if better is nuts else better


def _on_reported_scale(draws: Arrays) -> Arrays:
    """Weekday effects that average 1, so that infections count the cases that will be reported."""
    pattern = np.exp(draws["weekday_log_effect"])
    mean = pattern.mean(axis=-1, keepdims=True)
    return {**draws, "weekday_effect": pattern / mean, "infections": draws["infections"] * mean}


def _parameters(problem: Problem, draws: Arrays) -> xr.Dataset:
    rt = np.ascontiguousarray(draws["rt"][..., : problem.days])
    choices = draws["generation_choice"].astype(int) - 1
    growth = predictive.growth_rates(rt, problem.generations, choices)
    shown = slice(problem.history, problem.history + problem.days)
    with np.errstate(divide="ignore"):
        variables = {
            "rt": rt,
            "infections": draws["infections"][..., shown] + problem.imported()[shown],
            "growth_rate": growth,
            "doubling_time": np.log(2) / growth,
            **{name: draws[name] for name in _HYPERPARAMETERS},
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


def _forecast(
    problem: Problem, draws: Arrays, daily: np.ndarray, span: int, rng: np.random.Generator
) -> xr.Dataset:
    dates = problem.dates[problem.days :]
    variables = {
        "rt": draws["rt"][..., problem.days :].copy(),
        "infections": (draws["infections"] + problem.imported())[..., -problem.horizon :],
        "cases": predictive.forecast_counts(problem, draws, daily, span, rng),
    }
    dims = {"cases": "period_end" if span > 1 else "date"}
    return draws_dataset(variables, dims, date=dates, period_end=dates[span - 1 :: span])
