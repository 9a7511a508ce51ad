"""One refit of a backtest: what a worker is sent, and the scores that it sends back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.analysis.scores import no_change, score
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.models.fit import Plan
from bayesrt.results.container import groups_of, notes_of, release
from bayesrt.results.diagnostics import is_trustworthy, misfit_of
from bayesrt.seeds import generator


@dataclass(frozen=True)
class Refit:
    """The series as it was ``known`` on the day ``as_of``, and the reports to score against."""

    known: CaseSeries
    as_of: Day
    truth: CaseSeries
    options: dict[str, Any]


def as_covered(series: CaseSeries, treatment: Treatment) -> CaseSeries:
    """Each report with the days that it covers, without those that were set aside."""
    if treatment.reporting == "as-given":
        return series
    return to_reports(series, treatment, counted=True).series


def run_refit(task: Refit) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each later report whose days the forecast covers, and the fit's notes."""
    plan, truth = Plan.from_options(task.options), task.truth
    sampling = plan.request.sampling.branch("origin", truth.region, calendar.label(task.as_of))
    idata = replace(plan, request=replace(plan.request, sampling=sampling)).fit(task.known)
    groups, notes = groups_of(idata), notes_of(idata)
    forecast, origin = groups["predictions"]["daily_cases"], groups["posterior"].indexes["date"][-1]
    draws = forecast.values.reshape(-1, forecast.shape[-1])
    past = as_covered(task.known.between(plan.request.start, None), plan.model_for(True).treatment)
    past = past.part(0, past.dates.searchsorted(origin, "right") - 1)
    ahead = calendar.to_numbers(truth.dates) - calendar.to_numbers(pd.Index([origin]))
    observed = truth.cases - truth.imported
    fit = {"model": plan.model, "region": truth.region, "origin": origin, "as_of": task.as_of}
    fit |= {"converged": is_trustworthy(idata), "fits": not misfit_of(idata)}
    rng, rows = generator(sampling.seed, "baseline"), []
    for day in np.flatnonzero((observed >= 0) & (ahead >= truth.days) & (ahead <= draws.shape[1])):
        last, days = int(ahead[day]), int(truth.days[day])
        baseline = score(no_change(past, last, days, rng), observed[day])
        rows.append(
            {
                **fit,
                "date": truth.dates[day],
                "days_ahead": last,
                "days": days,
                "observed": observed[day],
                **score(draws[:, last - days : last].sum(axis=1), observed[day]),
                **{f"baseline_{name}": baseline[name] for name in ("wis", "log_wis")},
                "notes": " ".join(notes),
            }
        )
    release(idata)
    return rows, notes
