"""A batch folder: its tables, joined from the regions' fits, and their posteriors."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrt import files
from bayesrt.batch.parts import Parts
from bayesrt.batch.task import Outcome, Task
from bayesrt.data.locations import recorded_locations
from bayesrt.results import effects, nowcasts, weeks
from bayesrt.results.bands import COLUMNS
from bayesrt.results.batch import FORMAT_VERSION, MANIFEST, signal_columns
from bayesrt.results.folders.output import OutputFolder
from bayesrt.results.folders.record import digest_of
from bayesrt.results.forecasts import TABLES
from bayesrt.results.outputs import verdict_of
from bayesrt.results.trends import trend_table
from bayesrt.version import __version__

_DIAGNOSTICS = [
    *("region", "status", "max_rhat", "min_ess", "divergences", "seconds", "reason"),
    *(
        "infectious_days",
        "model",
        "acceptance_rate",
        "seed",
        "posterior",
        "notes",
        "fits",
        "misfit",
    ),
]


class BatchFolder:
    """Each finished fit waits in ``parts``. The last run's results stay until all are there."""

    def __init__(self, output: OutputFolder, settings: dict[str, Any]) -> None:
        self.output = output
        self.settings = settings
        self.parts = Parts(output.path / "parts")

    def holds(self, task: Task) -> bool:
        """Whether this very task has been done. A failure is always tried again."""
        part = self.parts.read(task.key)
        if part.get("fingerprint") != task.fingerprint or part["row"]["status"] == "failed":
            return False
        wanted = task.keep_posterior and part["row"]["status"] != "skipped"
        return not wanted or self._posterior(task.key, part) is not None

    def store(self, task: Task, outcome: Outcome) -> None:
        """Keep one outcome. The part vouches for its posterior by the digest."""
        part: dict[str, Any] = {"row": outcome.row, "tables": outcome.tables, "posterior": None}
        if outcome.posterior is not None:
            part["posterior"] = hashlib.sha256(outcome.posterior).hexdigest()
        self.parts.store(task.key, task.fingerprint, part)
        if outcome.posterior is not None:
            files.write_bytes(outcome.posterior, self.parts.attachment(task.key))

    def outcome(self, key: str, stage: Path, keep_posterior: bool) -> Outcome:
        """One that was kept. If its posterior is wanted, that is put among the new files."""
        part, name = self.parts.read(key), ""
        if keep_posterior and (source := self._posterior(key, part)):
            name = f"posteriors/{key}.nc"
            (stage / "posteriors").mkdir(exist_ok=True)
            try:
                os.link(source, stage / name)
            except OSError:  # not every disk has hard links
                with files.atomic(stage / name) as partial:
                    shutil.copyfile(source, partial)
        return Outcome({**part["row"], "posterior": name}, part["tables"])

    def _posterior(self, key: str, part: dict[str, Any]) -> Path | None:
        if part["posterior"] is None:
            return None
        places = self.parts.attachment(key), self.output.path / "posteriors" / f"{key}.nc"
        return next((path for path in places if digest_of(path) == part["posterior"]), None)


def batch_names(settings: Mapping[str, Any]) -> list[str]:
    """The files that `write_tables` writes."""
    names = [*(f"{name}.csv" for name in _headers(settings)), "diagnostics.csv", MANIFEST]
    return names if settings["model"] == "nowcast" else [*names, "trends.csv"]


def write_tables(stage: Path, settings: Mapping[str, Any], outcomes: Iterable[Outcome]) -> None:
    """Write the tables and the manifest, holding one outcome in memory at a time."""
    periods = settings.get("infectious_days")
    label = ["infectious_days"] if isinstance(periods, list) and len(periods) > 1 else []
    rows = []
    with ExitStack() as stack:
        streams = {}
        for name, header in _headers(settings).items():
            partial = stack.enter_context(files.atomic(stage / f"{name}.csv"))
            streams[name] = stack.enter_context(partial.open("w", encoding="utf-8", newline=""))
            streams[name].write(",".join(header + label) + "\n")
        for outcome in outcomes:
            for name, text in outcome.tables.items():
                try:
                    streams[name].write(text)
                except OSError as error:
                    raise files.WriteError.of(error, stage / f"{name}.csv") from error
            rows.append(outcome.row)
    files.write_csv(pd.DataFrame(rows, columns=_DIAGNOSTICS), stage / "diagnostics.csv")
    if settings["model"] != "nowcast":
        trends = [row.get("trend", {}) | verdict_of(row) for row in rows]
        files.write_csv(trend_table(trends, recorded_locations(settings)), stage / "trends.csv")
        # A reader must not take a user's file of that name in an older folder for the run's.
        settings = {**settings, "has_trends": True}
    manifest = {
        "format_version": FORMAT_VERSION,
        "bayesrt_version": __version__,
        "complete": True,
        "settings": settings,
    }
    files.write_text(json.dumps(manifest, indent=2, default=str) + "\n", stage / MANIFEST)


def _headers(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    headers = {"rt": COLUMNS, "cases_used": ["region", "date", "cases", "masked"]}
    if settings["model"] in ("renewal", "pooled"):
        headers["rt"] = [*COLUMNS, "provisional"]
    if settings["model"] == "nowcast":
        headers = dict(nowcasts.TABLES)
    if settings.get("horizon"):
        headers |= TABLES | weeks.TABLES
    if settings["model"] == "renewal" and settings.get("covariates"):
        headers["effects"] = effects.COLUMNS
    return headers | signal_columns(settings)
