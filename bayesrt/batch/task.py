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
from bayesrt.errors import EngineError, InputError, TooFewDataError
from bayesrt.files import csv_text
from bayesrt.models.job import Job
from bayesrt.results.container import Result, release
from bayesrt.results.effects import effect_bands, has_effects
from bayesrt.results.forecasts import forecast_tables
from bayesrt.results.nowcasts import is_nowcast, nowcast_tables
from bayesrt.results.outputs import diagnostics_row, tabulate
from bayesrt.results.signals import signal_tables
from bayesrt.results.sites import site_tables
from bayesrt.results.storage import as_netcdf
from bayesrt.results.trends import trend_of
from bayesrt.results.view import RegionView
from bayesrt.results.weeks import draws_tables


def key_of(region: str, variant: float | str | None) -> str:
    """A file name that is safe, and distinct, for any region name and variant of its fit."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", region).strip("-")[:40] or "region"
    digest = hashlib.sha256(json.dumps([region, variant]).encode()).hexdigest()
    return f"{readable}-{digest[:10]}"


@dataclass(frozen=True)
class Task:
    """The job of one region. With ``labelled``, its tables gain the column ``infectious_days``."""

    job: Job
    labelled: bool
    keep_posterior: bool

    @property
    def region(self) -> str:
        return next(iter(self.job.panel.regions))

    @property
    def infectious_days(self) -> float | None:
        return getattr(self.job.settings.model, "infectious_days", None)

    @property
    def key(self) -> str:
        return key_of(self.region, self.infectious_days)

    @property
    def fingerprint(self) -> str:
        return self.job.fingerprint(self.labelled)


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


def region_tables(idata: Result) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """One region's row of the diagnostics, with its ``trend``, and its rows of the other tables."""
    if is_nowcast(idata):
        return diagnostics_row(idata), nowcast_tables(idata)
    rt, row, used = tabulate(idata)
    tables = {"rt": rt, "cases_used": used, **forecast_tables(idata), **signal_tables(idata)}
    region = RegionView(idata)
    tables |= draws_tables(region) | site_tables(idata)
    # The row is stored as JSON, which has no dates.
    trend = trend_of(region, rt) | {
        "date": calendar.label(rt["date"].iloc[-1]).removeprefix("day ")
    }
    row["trend"] = trend
    if has_effects(idata):
        tables["effects"] = effect_bands(idata).assign(region=row["region"])
    return row, tables


def run_task(task: Task) -> Outcome:
    """Fit and check one region, on one core."""
    started = time.perf_counter()
    idata = task.job.run_here(cores=1)
    row, tables = region_tables(idata)
    label = {"infectious_days": task.infectious_days} if task.labelled else {}
    posterior = as_netcdf(idata) if task.keep_posterior else None
    seconds = round(time.perf_counter() - started, 3)
    row |= {"seconds": seconds, "seed": task.job.settings.sampling.seed}
    texts = {name: csv_text(table.assign(**label), header=False) for name, table in tables.items()}
    release(idata)
    return Outcome(row, texts, posterior)
