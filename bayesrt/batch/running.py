"""What every batch does: fill a folder with the fits that it lacks, and say how they went."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from bayesrt import checks, files
from bayesrt.batch.cluster import Cluster
from bayesrt.batch.folder import BatchFolder, batch_names, write_tables
from bayesrt.batch.parts import Parts
from bayesrt.batch.task import Outcome, Task, unfitted
from bayesrt.batch.workers import Processes, progress_bar
from bayesrt.errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from bayesrt.resources import release
from bayesrt.results.batch import Batch, load_batch, read_manifest, regions_that_misfit
from bayesrt.results.folders.kinds import Kind, batch_kind
from bayesrt.results.folders.output import OutputFolder, output_folder
from bayesrt.results.nowcasts import too_early


@dataclass(frozen=True)
class Destination:
    """A batch's ``out``, with which a command adds files of its own to the same run.

    ``write`` is given the new batch, in the folder where that waits to replace the last.
    """

    path: Path
    names: list[str]
    write: Callable[[Batch], None]

    def __fspath__(self) -> str:
        return str(self.path)


def earlier_settings(out: files.PathLike | None, kind: Kind) -> dict[str, Any]:
    """Those of the latest batch to begin in a folder, if any. It must be of the same kind."""
    if out is None:
        return {}
    manifest = read_manifest(Path(out))
    settings = Parts(Path(out) / "parts").unfinished() or (manifest["settings"] if manifest else {})
    if settings and (held := batch_kind(settings.get("model"))) != kind:
        raise InputError(f"{out} holds {held.what}, which would be lost. Use another folder.")
    return settings


@contextmanager
def batch_folder(
    out: files.PathLike | None, settings: Mapping[str, Any], inputs: Any
) -> Iterator[OutputFolder]:
    """``out``, or a temporary folder. A run that fails leaves none behind that is of no use.

    No file that the arguments in ``inputs`` name is touched.
    """
    names = batch_names(settings) + (out.names if isinstance(out, Destination) else [])
    path = tempfile.mkdtemp(prefix="bayesrt-") if out is None else out
    try:
        with (
            files.protecting(inputs),
            output_folder(path, batch_kind(settings["model"]), names) as output,
        ):
            yield output
    except BaseException:
        if out is None:
            shutil.rmtree(path, ignore_errors=True)
        raise


def recipe(settings: dict[str, Any]) -> str:
    """All but the data that decides a result."""
    return json.dumps([release(), settings], sort_keys=True, default=str)


def fill(
    folder: BatchFolder,
    pool: Processes | Cluster,
    run: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    count: int,
    faults: Mapping[str, str],
    progress: bool,
    out: files.PathLike | None,
) -> tuple[Batch, list[str]]:
    """Run those of so many tasks that the folder lacks, and replace its results.

    Returns them, with the notes on the folder.
    """
    keys: dict[str, bool] = {}
    with folder.parts.opened("batch", folder.settings):

        def missing() -> Iterator[Task]:
            for task in tasks:
                keys[task.key] = task.keep_posterior
                if folder.holds(task):
                    advance()
                else:
                    yield task

        with progress_bar("Fitting", count, progress) as advance:
            for task, outcome in pool.map(run, missing()):
                if isinstance(outcome, BaseException):
                    days = task.options.get("infectious_days")
                    outcome = unfitted(task.series.region, days, outcome)
                folder.store(task, outcome)
                advance()
        with folder.output.replacing() as stage:
            kept = (folder.outcome(key, stage, posterior) for key, posterior in keys.items())
            unread = (unfitted(name, None, InputError(why)) for name, why in faults.items())
            write_tables(stage, folder.settings, chain(kept, unread))
            if isinstance(out, Destination):
                out.write(load_batch(stage))
        folder.parts.keep_only(keys)
        return load_batch(folder.output.path), folder.output.notes()


def handed_over(batch: Batch, left: list[str], temporary: bool) -> Batch:
    """After warning the public function's caller of all that did not go well."""
    if temporary:
        weakref.finalize(batch, shutil.rmtree, batch.folder, ignore_errors=True)
    notes = [*batch.settings["notes"], *too_early(batch.diagnostics)]
    if notes := [*notes, *_tally(batch, "skipped", "failed"), *left]:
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
