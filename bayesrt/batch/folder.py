"""Writing a batch folder so that a kill at any moment loses only the fits in flight."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from bayesrt import files
from bayesrt.batch.task import Outcome, Task
from bayesrt.errors import InputError
from bayesrt.results import nowcasts
from bayesrt.results.bands import COLUMNS
from bayesrt.results.batch import FORMAT_VERSION, MANIFEST, read_manifest, signal_columns
from bayesrt.results.forecasts import TABLES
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
    """Each finished fit is one file in ``parts``. The tables are joined from those at the end."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path = path
        self.settings = settings
        earlier = read_manifest(path)
        self._earlier_tables = signal_columns(earlier["settings"]) if earlier else {}

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Hold the folder for one run, and mark it complete if that run ends well."""
        lock = filelock.FileLock(files.make_folder(self.path / "parts") / "run.lock")
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"Another batch is running in {self.path}. Use another folder."
            ) from None
        try:
            for pattern in (".partial-*", "parts/.partial-*", "posteriors/.partial-*"):
                for leftover in self.path.glob(pattern):
                    leftover.unlink()
            self._write_manifest(complete=False)
            yield
            self._write_manifest(complete=True)
        finally:
            lock.release()

    def holds(self, task: Task) -> bool:
        """Whether this very task has been done. A failure is always tried again."""
        try:
            part = self._read(task.key)
            row = part["row"]
            if part["fingerprint"] != task.fingerprint or row["status"] == "failed":
                return False
        except (OSError, ValueError, KeyError, TypeError):
            return False
        wanted = task.keep_posterior and row["status"] != "skipped"
        return not wanted or self._posterior(task.key).is_file()

    def store(self, key: str, fingerprint: str, outcome: Outcome) -> None:
        """Keep one outcome. The part goes first and comes last, so it vouches for the posterior."""
        self._part(key).unlink(missing_ok=True)
        if outcome.posterior is None:
            self._posterior(key).unlink(missing_ok=True)
        else:
            with files.atomic(self._posterior(key)) as partial:
                partial.write_bytes(outcome.posterior)
        part = {"fingerprint": fingerprint, "row": outcome.row, "tables": outcome.tables}
        files.write_text(json.dumps(part), self._part(key))

    def join(self, keys: list[str], more_rows: list[dict[str, Any]], labelled: bool) -> None:
        """Write the tables, holding one part in memory at a time."""
        headers = {"rt": COLUMNS, "cases_used": ["region", "date", "cases", "masked"]}
        if self.settings["model"] in ("renewal", "pooled"):
            headers["rt"] = [*COLUMNS, "provisional"]
        if self.settings["model"] == "nowcast":
            headers = dict(nowcasts.TABLES)
        if self.settings.get("horizon"):
            headers |= TABLES
        headers |= signal_columns(self.settings)
        for name in {*TABLES, *self._earlier_tables} - headers.keys():
            (self.path / f"{name}.csv").unlink(missing_ok=True)
        rows = []
        with ExitStack() as stack:
            streams = {}
            for name, header in headers.items():
                partial = stack.enter_context(files.atomic(self.path / f"{name}.csv"))
                streams[name] = stack.enter_context(partial.open("w", encoding="utf-8", newline=""))
                streams[name].write(",".join(header + ["infectious_days"] * labelled) + "\n")
            for key in keys:
                part = self._read(key)
                for name, text in part["tables"].items():
                    streams[name].write(text)
                kept = f"posteriors/{key}.nc" if self._posterior(key).is_file() else ""
                rows.append({**part["row"], "posterior": kept})
        table = pd.DataFrame(rows + more_rows, columns=_DIAGNOSTICS)
        files.write_csv(table, self.path / "diagnostics.csv")

    def _write_manifest(self, complete: bool) -> None:
        manifest = {
            "format_version": FORMAT_VERSION,
            "bayesrt_version": __version__,
            "complete": complete,
            "settings": self.settings,
        }
        files.write_text(json.dumps(manifest, indent=2, default=str) + "\n", self.path / MANIFEST)

    def _read(self, key: str) -> dict[str, Any]:
        return json.loads(self._part(key).read_text(encoding="utf-8"))

    def _part(self, key: str) -> Path:
        return self.path / "parts" / f"{key}.json"

    def _posterior(self, key: str) -> Path:
        return self.path / "posteriors" / f"{key}.nc"
