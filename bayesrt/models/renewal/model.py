"""The renewal model's options, and the result that a fit of it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesrt import checks
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.reporting.steps import REPORTING, Treatment, to_reports
from bayesrt.data.series import CaseSeries, Completeness
from bayesrt.distributions import IntervalSource, moments, parse_interval
from bayesrt.engines.base import program_source
from bayesrt.errors import InputError
from bayesrt.models.approximation.samplers import SAMPLERS
from bayesrt.models.estimable import KnownCases, notes_on_estimable
from bayesrt.models.future import Future
from bayesrt.models.programs import OwnProgram
from bayesrt.models.renewal import inputs, labels, predictive, summaries
from bayesrt.models.renewal.cautions import sudden_appearances
from bayesrt.models.renewal.counts import Counted, period_of
from bayesrt.models.renewal.drawing import Drawing, nuts_for
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.imports import Imports, daily_arrivals
from bayesrt.models.renewal.problem import Problem
from bayesrt.models.renewal.uncertain import completeness_of, possible_weights, usual_weights
from bayesrt.models.request import Fit, Request
from bayesrt.models.sampling import Sampling
from bayesrt.priors import PriorSource, RenewalPriors
from bayesrt.results.container import Groups, draws_dataset
from bayesrt.seeds import generator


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
    sampler: str = "nuts"
    program: Any = None

    def __post_init__(self) -> None:
        checks.choice("sampler", self.sampler, SAMPLERS)
        if self.program is not None:
            object.__setattr__(self, "program", OwnProgram.read(self.program))
        checks.choice("reporting", self.reporting, REPORTING)
        object.__setattr__(self, "priors", RenewalPriors.load(self.priors))
        if self.generation_time is None:
            days = 7 if self.infectious_days is None else self.infectious_days
            object.__setattr__(
                self, "infectious_days", checks.number("infectious_days", days, 1, 100)
            )
        else:
            checks.unused("with generation_time", infectious_days=self.infectious_days)
            parse_interval("generation_time", self.generation_time).generation_weights()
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
            "sampler": self.sampler,
            "program": str(self.program or ""),
        }

    @property
    def treatment(self) -> Treatment:
        """The weekly pattern may drift unless the user has asked for a fixed one, or for none."""
        return Treatment(self.reporting, self.cleaning, self.weekday is None)

    def reports(self, series: CaseSeries) -> Reports:
        """The series as this model sees it."""
        inputs.require_counts(series)
        return to_reports(series, self.treatment, True, self._completeness(series).share)

    def _completeness(self, series: CaseSeries) -> Completeness:
        return series.completeness or completeness_of(self.truncation, len(series))

    def generations(self) -> tuple[np.ndarray, list[str]]:
        """A row of daily weights for each possible generation time, and any note on them."""
        if self.generation_time is not None:
            given = parse_interval("generation_time", self.generation_time)
            return inputs.generation_table(given), []
        note = (
            "No generation_time was given, so the geometric one of "
            f"{self.infectious_days:g} infectious days was assumed."
        )
        return inputs.geometric_weights(self.infectious_days or 7)[None], [note]

    def counted(self, reports: Reports, horizon: int) -> Counted:
        """The reports from the first to the last day to estimate, and so many days after it."""
        local, known = inputs.local_counts(reports), self._completeness(reports.published)
        shown = reports.starts[0] + np.arange(len(local))
        return Counted(
            local,
            usual_weights(self.delay),
            Completeness(reports.complete[shown], known.slopes[shown]),
            self.weekday is None or self.weekday,
            inputs.rhythm_drift(reports, horizon),
        )

    def imports(self, reports: Reports, counted: Counted) -> Imports:
        """The imported cases among the reports."""
        arrivals = daily_arrivals(reports, counted.weekday and self.reporting == "auto")
        return Imports(arrivals, counted.delay, float(np.nansum(counted.series.imported)))

    def problem(self, reports: Reports, horizon: int, future: Future) -> tuple[Problem, list[str]]:
        """The posterior to sample, with notes on what was changed or assumed."""
        generations, notes = self.generations()
        span, horizon = period_of(reports.published), reports.days_ahead(horizon)
        if horizon % span:
            horizon = span * math.ceil(horizon / span)
            notes.append(f"The forecast runs {horizon} days, to end with a whole period of {span}.")
        counted = self.counted(reports, horizon)
        epidemic = Epidemic(
            counted.series.dates,
            horizon,
            RenewalPriors.load(self.priors),
            generations,
            summaries.knot_days(reports, counted.series, counted.delay),
            summaries.outline(counted),
            self.imports(reports, counted),
            future,
        )
        return Problem(epidemic, counted), [*notes_on(reports), *notes]

    def _drawing(self, problem: Problem, predictive: bool) -> Drawing:
        source = self.program.text if self.program else program_source("renewal.stan")
        names = [*labels.NAMES, *["log_likelihoods"] * predictive]
        if incomplete := bool(problem.counted.share_slopes.size):
            if "share_scores" not in source:
                raise InputError(
                    f"The program {self.program} takes the completeness of counts as exact. Make a "
                    "new copy with copy_program, and repeat your edit."
                )
            names.append("share_scores")
        nuts = nuts_for(problem.epidemic, incomplete) if self.sampler == "nuts" else None
        return Drawing(source, names, nuts)

    def fit(self, series: CaseSeries, request: Request) -> Fit:
        """Draw from the posterior, and label the draws."""
        if self.program is not None:
            checks.unused("with program", prior_draws=request.prior_draws or None)
        series = series.between(request.start, request.end)
        reports = self.reports(series)
        future = request.future_of(series, RenewalPriors.load(self.priors))
        problem, notes = self.problem(reports, request.horizon, future)
        epidemic, counted, sampling = problem.epidemic, problem.counted, request.sampling
        delays, local = possible_weights(self.delay), counted.series
        problems = [problem] if len(delays) == 1 else list(map(problem.with_delay, delays))
        samples, facts = self._drawing(problem, request.predictive).draw(problems, sampling)
        shown = series.dates.get_indexer(local.dates)
        rng = generator(sampling.seed, "doubt")
        draws = labels.with_doubt(epidemic.horizon, samples.variables, reports.doubt[shown], rng)
        rt, infections = (draws[name][0, :200, : epidemic.days] for name in ("rt", "infections"))
        known = KnownCases.of(reports, epidemic.generations.mean(axis=0), counted.delay)
        estimable = known.estimable()
        notes += [*sudden_appearances(rt, infections, estimable), *notes_on_estimable(estimable)]
        groups = {
            "posterior": labels.parameters(problem, draws),
            **labels.data_groups(counted, reports, self._arrived(counted), estimable),
        }
        if samples.statistics:
            groups["sample_stats"] = draws_dataset(samples.statistics)
        if request.predictive:
            rng = generator(sampling.seed, "predictive")
            groups |= predictive.checking_groups(counted, draws, rng)
        if epidemic.horizon:
            rng = generator(sampling.seed, "forecast")
            few = None if estimable.iloc[-1] else known
            groups["predictions"] = labels.forecast(problem, draws, period_of(series), few, rng)
            facts |= future.facts()
        if request.prior_draws:
            groups |= _prior_groups(problem, sampling.for_prior(request.prior_draws))
        facts |= {
            "generation_mean": moments(epidemic.generations.mean(axis=0))[0],
            "knot_days": epidemic.knot_days,
        }
        return Fit(groups, facts, notes, reports, labels.expectation(counted, draws, reports))

    def _arrived(self, counted: Counted) -> np.ndarray:
        """The share of each day's infections whose cases are in the data."""
        if counted.series.completeness is None:
            both = np.convolve(counted.delay, usual_weights(self.truncation))
            return inputs.share_arrived(both, counted.days)
        return inputs.share_shown(counted.completeness.share, counted.delay)


def _prior_groups(problem: Problem, sampling: Sampling) -> Groups:
    program = sampling.engine.load("renewal_prior", problem.stan_data())
    draws = sampling.run(program, labels.NAMES).variables
    counts = predictive.replicated(problem.counted, draws, generator(sampling.seed, "predictive"))
    return {"prior": labels.parameters(problem, draws), "prior_predictive": counts}
