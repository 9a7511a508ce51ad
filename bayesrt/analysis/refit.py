"""One refit of a backtest: what a worker is sent, and the scores that come back and are kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.analysis.scores import no_change, score
from bayesrt.batch.parts import Parts
from bayesrt.batch.task import fingerprint_of, key_of
from bayesrt.batch.workers import Finished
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


class KeptRefits:
    """A folder of finished refits, from which a backtest that was killed goes on."""

    def __init__(self, path: Path) -> None:
        self._parts = Parts(path)
        self._keys: set[str] = set()
        self._seed: int | None = None

    def seed(self) -> int | None:
        """That of the latest backtest to begin here, if any."""
        earlier = (self._parts.read(path.stem) for path in self._parts.path.glob("*.json"))
        seeds = (kept["seed"] for kept in earlier if "fingerprint" in kept and "seed" in kept)
        return self._parts.unfinished().get("seed", next(seeds, None))

    @contextmanager
    def running(self, seed: int) -> Iterator[None]:
        """Hold the folder for one backtest. If that ends well, only its own refits stay."""
        self._seed = seed
        with self._parts.opened("backtest", {"seed": seed}):
            yield
            self._parts.keep_only(self._keys)

    def map(
        self, refit: Callable[[list[Refit]], Finished], tasks: list[Refit], recipe: str
    ) -> Finished:
        """Yield each task with its outcome: first those that were kept, then those of ``refit``."""
        missing = []
        for task in tasks:
            key, fingerprint = _identity(task, recipe)
            self._keys.add(key)
            part = self._parts.read(key)
            if part.get("fingerprint") == fingerprint:
                yield task, ([_restored(row) for row in part["rows"]], part["notes"])
            else:
                missing.append(task)
        for task, outcome in refit(missing):
            if not isinstance(outcome, BaseException):
                rows = [{name: _plain(value) for name, value in row.items()} for row in outcome[0]]
                content = {"seed": self._seed, "rows": rows, "notes": outcome[1]}
                self._parts.store(*_identity(task, recipe), content)
            yield task, outcome


def _identity(task: Refit, recipe: str) -> tuple[str, str]:
    """A refit's key, and a fingerprint that changes whenever its data or settings do."""
    key = key_of(task.truth.region, calendar.label(task.as_of))
    return key, fingerprint_of(task.known, recipe, fingerprint_of(task.truth))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return {"day": value.isoformat()}
    return value.item() if isinstance(value, np.generic) else value


def _restored(row: dict[str, Any]) -> dict[str, Any]:
    dates = {
        name: pd.Timestamp(cell["day"]) for name, cell in row.items() if isinstance(cell, dict)
    }
    return row | dates
