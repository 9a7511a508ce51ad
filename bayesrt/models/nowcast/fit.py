"""`nowcast`: from reports to each date's eventual count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.reader import one_region
from bayesrt.data.arrivals.triangle import Triangle, to_triangle
from bayesrt.data.calendar import Day
from bayesrt.data.reader import account
from bayesrt.data.reporting.notes import stretches
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import program_source
from bayesrt.errors import warn_about_data
from bayesrt.models.approximation.samplers import SAMPLERS, Posterior
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.nowcast import counts, limits
from bayesrt.models.nowcast.problem import Problem
from bayesrt.models.sampling import Sampling
from bayesrt.priors import NowcastPriors, PriorSource
from bayesrt.results.container import (
    Groups,
    Result,
    dated_dataset,
    draws_dataset,
    new_result,
    notes_of,
)
from bayesrt.results.diagnostics import warn_unless_converged
from bayesrt.seeds import generator

HYPERPARAMETERS = ["volatility", "date_noise", "clustering", "delay_drift"]
_NUTS = Nuts(warmup=200, target_accept=0.95, init_radius=1)
_TOLERANCE = 0.3  # sds of a count: an approximation that is off by less is not called poor


def nowcast(
    reports: Any,
    *,
    region: str | None = None,
    as_of: Day | None = None,
    max_delay: int | None = None,
    priors: PriorSource | None = None,
    sampler: str | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate what each date's count will be once its late reports are in.

    Parameters
    ----------
    reports : DataFrame or path
        As from `read_reports`.
    region : str, optional
        The region, where the table holds several.
    as_of : date, optional
        Use only what had been reported by this day; by default the last ``report_date``.
    max_delay : int, optional
        A count is final after so many days. By default, once 99% of recent cases were in, but
        after 60 days or 26 weeks at most.
    priors : path or mapping, optional
        With the tables of ``priors/nowcast.toml``.
    sampler : {"laplace", "nuts"}, optional
        By default the quick approximation, or NUTS where a short run of that contradicts it.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        With ``posterior["cases"]`` by chain, draw and date. Each draw is a whole series, so sums
        over dates have the right spread. `fit_rt` takes this result in place of cases.

    Warns
    -----
    DataWarning, ConvergenceWarning
        As `fit_rt` does.
    """
    options = {name: value for name, value in locals().items() if name not in ("reports", "region")}
    plan = NowcastPlan.from_options(options)
    idata = plan.fit(*one_region(reports, region), source=account(reports))
    warn_about_data(notes_of(idata))
    warn_unless_converged(idata)
    return idata


@dataclass(frozen=True)
class NowcastPlan:
    """The options of `nowcast`, ready to be applied to any region."""

    sampling: Sampling
    as_of: Day | None
    max_delay: int | None
    priors: NowcastPriors
    sampler: str | None = None

    def __post_init__(self) -> None:
        if self.max_delay is not None:
            object.__setattr__(self, "max_delay", checks.whole("max_delay", self.max_delay, 1, 365))
        if self.sampler is not None:
            checks.choice("sampler", self.sampler, SAMPLERS)

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> NowcastPlan:
        """From keyword arguments of `nowcast`, with its defaults filled in."""
        rest = checks.with_defaults(nowcast, options)
        sampling = Sampling.checked(*map(rest.pop, ["engine", "chains", "draws", "seed", "cores"]))
        return cls(sampling, **{**rest, "priors": NowcastPriors.load(rest["priors"])})

    def settings(self) -> dict[str, Any]:
        """What a result records, unless the data decide it."""
        chosen = {
            "as_of": self.as_of and calendar.label(self.as_of),
            "max_delay": self.max_delay,
            "sampler": self.sampler,
        }
        shared = {"priors": self.priors.to_dict(), **self.sampling.settings()}
        return {"model": "nowcast", **chosen, **shared}

    def fit(
        self, reports: Additions, notes: Sequence[str] = (), source: Sequence[str] = ()
    ) -> Result:
        """Nowcast one region. What the user should hear is left in the result's notes."""
        known = reports.known_on(self.as_of)
        triangle = to_triangle(known, self.max_delay)
        require_room_for_draws(self.sampling, len(triangle.dates))
        groups, notes = self._as_they_stand(triangle), [*notes, *triangle.notes]
        if triangle.is_complete:
            facts: dict[str, Any] = {"sampler": "none"}
            notes.append("Every date is older than max_delay, so the counts stand as they are.")
        else:
            problem = Problem.of(triangle, self.priors)
            limits.check_work(problem)
            samples, facts = self._draw(problem)
            groups = self._with_late_cases(groups, problem, samples)
            notes += problem.notes()
            facts["revised"] = problem.is_revised
        facts |= {"region": known.region, "as_of": known.label(known.as_of), "days": known.period}
        facts |= {"max_delay": triangle.max_delay, "notes": notes, "source": "\n".join(source)}
        return new_result(groups, self.settings() | facts)

    def _as_they_stand(self, triangle: Triangle) -> Groups:
        cases = triangle.so_far.astype(np.int64)
        draws = np.tile(cases.clip(0), (self.sampling.chains, self.sampling.draws, 1))
        known = {"released": cases.clip(0), "unpublished": triangle.unpublished.astype(np.int8)}
        return {
            "posterior": draws_dataset({"cases": draws}, date=triangle.dates),
            "observed_data": dated_dataset(triangle.dates, cases=cases),
            "constant_data": dated_dataset(triangle.dates, **known),
        }

    def _draw(self, problem: Problem) -> tuple[Samples, dict[str, Any]]:
        """The program's outputs, and what the result records of how they were drawn."""
        source, names = program_source("nowcast.stan"), [*counts.NAMES, *HYPERPARAMETERS]
        posterior = Posterior.of(source, problem.stan_data, problem.layout(), self.sampling)
        if self.sampler != "nuts":
            samples = posterior.laplace(names)
            means, odds = (samples.variables[name] for name in ("late_mean", "late_odds"))
            spread = np.sqrt(np.median(means * (1 + odds), axis=(0, 1)) + 1)
            poor = posterior.disagreements({"late_mean": means}, _TOLERANCE * spread)
            if self.sampler or not poor.any():
                dates = problem.triangle.dates[problem.open_dates]
                days = stretches(dates, poor) if poor.any() else ""
                quick = {"independent_draws": True, "poorly_approximated": days}
                return samples, {"sampler": "laplace", **quick}
        return posterior.nuts(names, _NUTS), {"sampler": "nuts"}

    def _with_late_cases(self, groups: Groups, problem: Problem, samples: Samples) -> Groups:
        draws, dates = samples.variables, problem.triangle.dates[problem.open_dates]
        cases, share = counts.eventual(problem, draws, generator(self.sampling.seed, "counts"))
        places = groups["posterior"].indexes["date"].get_indexer(dates)
        groups["posterior"]["cases"].values[..., places] = cases
        released = groups["constant_data"]["released"].values
        released[places] = np.maximum(released[places] - problem.trickled, 0)
        recent = {"share": share, "expected_late": draws["late_mean"]}
        variables = {**recent, **{name: draws[name] for name in HYPERPARAMETERS}}
        fitted = draws_dataset(variables, dict.fromkeys(recent, "open_date"), open_date=dates)
        statistics = (
            {"sample_stats": draws_dataset(samples.statistics)} if samples.statistics else {}
        )
        return {**groups, "posterior": groups["posterior"].assign(fitted), **statistics}
