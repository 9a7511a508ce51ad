"""One fit of a batch: what a worker is sent, and what it sends back."""

from __future__ import annotations

import hashlib
import json
import re
import time
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.series import CaseSeries
from bayesrt.errors import EngineError, InputError, TooFewDataError
from bayesrt.files import csv_text
from bayesrt.models.fit import Plan
from bayesrt.models.signals.gathering import SignalSet
from bayesrt.results.container import Result, release
from bayesrt.results.forecasts import forecast_tables
from bayesrt.results.outputs import tabulate
from bayesrt.results.signals import signal_tables
from bayesrt.results.storage import as_netcdf
from bayesrt.seeds import derive_seed


def key_of(region: str, variant: float | str | None) -> str:
    """A file name that is safe, and distinct, for any region name and variant of its fit."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", region).strip("-")[:40] or "region"
    digest = hashlib.sha256(json.dumps([region, variant]).encode()).hexdigest()
    return f"{readable}-{digest[:10]}"


@dataclass(frozen=True)
class Task:
    """One region with the options of its fit. It refers to no file, so it can run anywhere.

    ``recipe`` is all but the data that decides the result. With ``labelled``, tables gain the
    column ``infectious_days``.
    """

    series: CaseSeries | Additions | SignalSet
    options: dict[str, Any]
    recipe: str
    labelled: bool
    keep_posterior: bool

    @property
    def key(self) -> str:
        return key_of(self.series.region, self.options.get("infectious_days"))

    @property
    def seed(self) -> int:
        """It depends on the batch's seed and on the region's name alone."""
        return derive_seed(self.options["seed"], "region", self.series.region)

    @property
    def fingerprint(self) -> str:
        """Changes whenever the data or the settings do."""
        series = self.series
        if isinstance(series, Additions):
            series = series.up_to(self.options.get("as_of"))
        return fingerprint_of(series, self.recipe, self.labelled)


def fingerprint_of(series: CaseSeries | Additions | SignalSet, *settings: Any) -> str:
    """A digest of these data and settings."""
    header = list(settings)
    if isinstance(series, SignalSet):
        return hashlib.sha256(repr([header, *series.contents()]).encode()).hexdigest()
    if isinstance(series, Additions):
        header += [series.as_of, series.period, series.dated]
        if series.end is not None:
            header.append(series.end)
        arrays = series.cases, series.days, series.reported
    else:
        header += [calendar.label(series.dates[0]), series.opening_total, series.missing]
        arrays = series.cases, series.days, series.imported
    digest = hashlib.sha256(json.dumps(header).encode())
    for values in arrays:
        digest.update(repr(values.tolist()).encode())
    return digest.hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A row of ``diagnostics.csv``, the rows of the other tables as CSV, and a posterior file."""

    row: dict[str, Any]
    tables: dict[str, str] = field(default_factory=dict)
    posterior: bytes | None = None


def unfitted(region: str, infectious_days: float | None, error: BaseException) -> Outcome:
    """The outcome for a region that has too few data, or that failed."""
    status = "skipped" if isinstance(error, TooFewDataError) else "failed"
    row = {"region": region, "status": status, "reason": reason_of(error)}
    return Outcome({**row, "infectious_days": infectious_days})


def reason_of(error: BaseException) -> str:
    """On one line."""
    reason = str(error) if isinstance(error, InputError | EngineError) else repr(error)
    return " ".join(reason.split())


def run_task(task: Task) -> Outcome:
    """Fit and check one region, on one core."""
    started = time.perf_counter()
    idata = Plan.from_options({**task.options, "seed": task.seed, "cores": 1}).fit(task.series)
    rt, row, used = tabulate(idata)
    tables = {"rt": rt, "cases_used": used, **forecast_tables(idata), **signal_tables(idata)}
    return outcome_of(task, idata, row, tables, started)


def outcome_of(
    task: Task, idata: Result, row: dict[str, Any], tables: dict[str, pd.DataFrame], started: float
) -> Outcome:
    """What is sent back of a result, which is then emptied."""
    days = task.options.get("infectious_days")
    label = {"infectious_days": days} if task.labelled else {}
    posterior = as_netcdf(idata) if task.keep_posterior else None
    row |= {"seconds": round(time.perf_counter() - started, 3), "seed": task.seed}
    texts = {name: csv_text(table.assign(**label), header=False) for name, table in tables.items()}
    release(idata)
    return Outcome(row, texts, posterior)
