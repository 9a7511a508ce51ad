"""What every batch does: fill a folder with the fits that it lacks, and say how they went."""

from __future__ import annotations

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from bayesrt import checks, files
from bayesrt.batch.folder import BatchFolder, batch_names, write_tables
from bayesrt.batch.parts import Parts
from bayesrt.batch.task import Task, run_task, unfitted
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.engines import NamedEngine, engine_name
from bayesrt.errors import ConvergenceWarning, DataWarning, FitWarning, InputError
from bayesrt.models.job import Job
from bayesrt.results.batch import Batch, load_batch, read_manifest, regions_that_misfit
from bayesrt.results.folders.kinds import Kind, batch_kind
from bayesrt.results.folders.output import OutputFolder, output_folder
from bayesrt.results.nowcasts import too_early
from bayesrt.results.view import option_of
from bayesrt.seeds import resolve_seed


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


def sendable(options: Mapping[str, Any], out: files.PathLike | None, kind: Kind) -> dict[str, Any]:
    """A batch's options with a seed, and with an engine that need not be on this machine."""
    seed = options.get("seed")
    seed = earlier_settings(out, kind).get("seed") if seed is None else seed
    engine = NamedEngine(engine_name(options.get("engine")))
    return {**options, "seed": resolve_seed(seed), "engine": engine}


def run_batch(
    variants: Sequence[Job],
    out: files.PathLike | None,
    where: Workers,
    inputs: Any,
    keep_posteriors: bool,
    progress: bool,
) -> tuple[Batch, list[str]]:
    """Each region of jobs that differ in their infectious period, unless the folder has it.

    Returns the folder's new results, with the notes on the folder.
    """
    first, panel = variants[0], variants[0].panel
    earlier = earlier_settings(out, batch_kind(first.settings.model.name))
    # Files that are in the way are refused before any wait for a cluster.
    with (
        batch_folder(out, first.recorded(), inputs) as output,
        where.started(first.settings.sampling.engine.name) as pool,
    ):
        variants = [job.for_workers(pool.engine) for job in variants]
        folder = BatchFolder(output, _recorded(variants, earlier))
        tasks = (
            Task(job.of_region(region), len(variants) > 1, keep_posteriors)
            for region in panel.regions
            for job in variants
        )
        keys: list[str] = []
        with folder.parts.opened("batch", folder.settings):

            def missing() -> Iterator[Task]:
                for task in tasks:
                    keys.append(task.key)
                    if folder.holds(task):
                        advance()
                    else:
                        yield task

            with progress_bar("Fitting", len(panel.regions) * len(variants), progress) as advance:
                for task, outcome in pool.map(run_task, missing()):
                    if isinstance(outcome, BaseException):
                        outcome = unfitted(task.region, task.infectious_days, outcome)
                    folder.store(task, outcome)
                    advance()
            with output.replacing() as stage:
                kept = (folder.outcome(key, stage, keep_posteriors) for key in dict.fromkeys(keys))
                unread = (unfitted(name, None, why) for name, why in panel.faults.items())
                write_tables(stage, folder.settings, chain(kept, unread))
                if isinstance(out, Destination):
                    out.write(load_batch(stage))
            folder.parts.keep_only(keys)
            return load_batch(output.path), output.notes()


def _recorded(variants: Sequence[Job], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """What the folder records of the run. ``earlier`` is what it records of the last."""
    settings = {**variants[0].recorded(), "notes": list(variants[0].panel.notes)}
    if now := settings.get("reporting"):
        settings["infectious_days"] = [job.recorded().get("infectious_days") for job in variants]
        # The treatment is part of every fit's fingerprint, so a folder never holds two.
        if earlier and (before := option_of(earlier, "reporting")) != now:
            settings["notes"].append(
                f'The folder held fits with reporting="{before}", so all were made again with '
                f'"{now}".'
            )
    return settings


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
