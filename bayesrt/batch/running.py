"""What every batch does: fill a folder with the fits that it lacks, and say how they went."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesrt import checks, files
from bayesrt.batch.cluster import Cluster
from bayesrt.batch.folder import BatchFolder
from bayesrt.batch.task import Outcome, Task, unfitted
from bayesrt.batch.workers import Processes, progress_bar
from bayesrt.errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from bayesrt.results.batch import Batch, read_manifest, regions_that_misfit
from bayesrt.version import __version__

_KINDS = {"nowcast": "a batch of nowcasts", "pooled": "a pooled fit", None: "a batch of R_t"}


def earlier_settings(out: files.PathLike | None, model: str | None) -> dict[str, Any]:
    """Those of the run that a folder holds, if any. It must be of the same one of `_KINDS`."""
    manifest = None if out is None else read_manifest(Path(out))
    settings = manifest["settings"] if manifest else {}
    held = settings.get("model") if settings.get("model") in _KINDS else None
    if settings and held != model:
        raise InputError(f"{out} holds {_KINDS[held]}, which would be lost. Use another folder.")
    return settings


@contextmanager
def batch_folder(out: files.PathLike | None) -> Iterator[Path]:
    """``out``, or a temporary folder. A run that fails leaves none behind that is of no use."""
    if out is not None:
        with files.output_folder(out) as path:
            yield path
        return
    path = Path(tempfile.mkdtemp(prefix="bayesrt-"))
    try:
        yield path
    except BaseException:
        shutil.rmtree(path, ignore_errors=True)
        raise


def recipe(settings: dict[str, Any]) -> str:
    """All but the data that decides a result."""
    return json.dumps([__version__, settings], sort_keys=True, default=str)


def fill(
    folder: BatchFolder,
    pool: Processes | Cluster,
    run: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    count: int,
    faults: Mapping[str, str],
    progress: bool,
) -> None:
    """Run those of so many tasks that the folder lacks, and write its tables."""
    keys = []
    with folder.opened(), progress_bar("Fitting", count, progress) as advance:

        def missing() -> Iterator[Task]:
            for task in tasks:
                keys.append(task.key)
                if folder.holds(task):
                    advance()
                else:
                    yield task

        for task, outcome in pool.map(run, missing()):
            if isinstance(outcome, BaseException):
                outcome = unfitted(task.series.region, task.options.get("infectious_days"), outcome)
            folder.store(task.key, task.fingerprint, outcome)
            advance()
        rows = [unfitted(name, None, InputError(why)).row for name, why in faults.items()]
        folder.join(keys, rows, len(folder.settings.get("infectious_days", ())) > 1)


def handed_over(batch: Batch, temporary: bool) -> Batch:
    """After warning the public function's caller of all that did not go well."""
    if temporary:
        weakref.finalize(batch, shutil.rmtree, batch.folder, ignore_errors=True)
    if notes := [*batch.settings["notes"], *_tally(batch, "skipped", "failed")]:
        warnings.warn("\n".join(notes), DataWarning, stacklevel=3)
    for line in _tally(batch, "unconverged"):
        warnings.warn(line, ConvergenceWarning, stacklevel=3)
    if misfits := regions_that_misfit(batch.diagnostics):
        text = f"DOES NOT FIT THE DATA (see the diagnostics): {checks.quoted(misfits, 8)}."
        warnings.warn(text, FitWarning, stacklevel=3)
    return batch


def _tally(batch: Batch, *statuses: str) -> list[str]:
    table = batch.diagnostics
    names = {status: table["region"][table["status"] == status].unique() for status in statuses}
    return [
        f"{status.capitalize()} (see the diagnostics): {checks.quoted(regions, 8)}."
        for status, regions in names.items()
        if len(regions)
    ]
