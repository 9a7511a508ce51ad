"""One refit of a backtest: what a worker is sent, and the scores that come back and are kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.analysis.scores import no_change, score
from bayesrt.batch.parts import Parts
from bayesrt.batch.task import key_of
from bayesrt.batch.workers import Finished
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.panel import Stream
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.models.job import Job
from bayesrt.results.container import notes_of, release
from bayesrt.results.diagnostics import is_trustworthy, misfit_of
from bayesrt.results.view import RegionView, ResultView
from bayesrt.seeds import generator

_IN_UNITS = ("median", "lower_95", "upper_95", "wis", "baseline_wis")


@dataclass(frozen=True)
class Refit:
    """A job with what was known on the day ``as_of``, and each region's reports to score against.

    Those are of the ``signal`` of that name. The fit may use so many ``cores``.
    """

    job: Job
    as_of: Day
    signal: str
    truths: Mapping[str, CaseSeries]
    cores: int | None

    @property
    def region(self) -> str:
        """Empty where the regions are pooled."""
        return "" if self.job.settings.pooled else next(iter(self.truths))


def as_covered(
    stream: Stream, start: Day | None, end: Day | None, treatment: Treatment
) -> CaseSeries:
    """Each report with the days that it covers, without those that were set aside.

    Rates are given as their effective counts.
    """
    series = stream.as_counts(start, end)[0].counts.between(start, end)
    if treatment.reporting == "as-given":
        return series
    return to_reports(series, treatment, counted=True).series


def run_refit(task: Refit) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each later report whose days the forecast covers, and the fit's notes."""
    idata, rows = task.job.run_here(task.cores), list[dict[str, Any]]()
    for region in ResultView(idata).regions():
        if (
            region.name in task.truths
            and region.has_forecast
            and task.signal in region.signal_names
        ):
            rows += _scores(task, region)
    notes = notes_of(idata)
    release(idata)
    return rows, notes


def _scores(task: Refit, region: RegionView) -> Iterator[dict[str, Any]]:
    settings, truth = task.job.settings, task.truths[region.name]
    forecast, origin = region.forecast[f"daily_{task.signal}"], region.rt.indexes["date"][-1]
    draws = forecast.values.reshape(-1, forecast.shape[-1])
    known = task.job.panel.regions[region.name][task.signal].known_on(settings.as_of)
    past = as_covered(known, settings.start, None, settings.treatment)
    past = past.part(0, past.dates.searchsorted(origin, "right") - 1)
    fit = {
        "model": region.settings["model"],
        "region": region.name,
        "origin": origin,
        "as_of": task.as_of,
        "converged": is_trustworthy(region.idata),
        "fits": not misfit_of(region.idata),
        "notes": " ".join(notes_of(region.idata)),
    }
    ahead = calendar.to_numbers(truth.dates) - calendar.to_numbers(pd.Index([origin]))
    # This signal may have ended before another one did.
    behind = int(np.diff(calendar.to_numbers(pd.Index([past.dates[-1], origin])))[0])
    observed = truth.cases - truth.imported
    if truth.unit:  # as effective counts, for which the log score does not depend on the unit
        draws, past = draws / truth.unit, replace(past, cases=past.cases * past.unit / truth.unit)
    rng = generator(settings.sampling.seed, "baseline", *([region.name] if settings.pooled else []))
    for day in np.flatnonzero((observed >= 0) & (ahead >= truth.days) & (ahead <= draws.shape[1])):
        last, days = int(ahead[day]), int(truth.days[day])
        baseline = score(no_change(past, behind + last, days, rng), observed[day])
        row = {
            **fit,
            "date": truth.dates[day],
            "days_ahead": last,
            "days": days,
            "observed": truth.as_given[day] - truth.imported[day],
            **score(draws[:, last - days : last].sum(axis=1), observed[day]),
            **{f"baseline_{name}": baseline[name] for name in ("wis", "log_wis")},
        }
        if truth.unit:
            row |= {name: row[name] * truth.unit / days for name in _IN_UNITS}
        yield row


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

    def map(self, refit: Callable[[list[Refit]], Finished], tasks: list[Refit]) -> Finished:
        """Yield each task with its outcome: first those that were kept, then those of ``refit``."""
        missing = []
        for task in tasks:
            key, fingerprint = _identity(task)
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
                self._parts.store(*_identity(task), content)
            yield task, outcome


def _identity(task: Refit) -> tuple[str, str]:
    """A refit's key, and a fingerprint that changes whenever its data or settings do."""
    truths = [
        [calendar.label(one.dates[0]), one.cases.tolist(), one.days.tolist(), one.imported.tolist()]
        for one in task.truths.values()
    ]
    return key_of(task.region, calendar.label(task.as_of)), task.job.fingerprint(truths)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return {"day": value.isoformat()}
    return value.item() if isinstance(value, np.generic) else value


def _restored(row: dict[str, Any]) -> dict[str, Any]:
    dates = {
        name: pd.Timestamp(cell["day"]) for name, cell in row.items() if isinstance(cell, dict)
    }
    return row | dates
