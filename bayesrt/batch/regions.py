"""`fit_regions`: R_t for every region of a table."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesrt import checks, files
from bayesrt.batch.cluster import Cluster
from bayesrt.batch.folder import BatchFolder
from bayesrt.batch.task import Task, run_task, unfitted
from bayesrt.batch.workers import Processes, Workers, progress_bar
from bayesrt.data import calendar
from bayesrt.data.reader import many_series
from bayesrt.data.series import Regions
from bayesrt.engines import Engine, NamedEngine, engine_name
from bayesrt.errors import ConvergenceWarning, FitWarning, InputError, warn_about_data
from bayesrt.models.fit import Plan
from bayesrt.results.batch import Batch, load_batch, read_manifest, regions_that_misfit
from bayesrt.seeds import resolve_seed
from bayesrt.version import __version__

_Variant = tuple[dict[str, Any], dict[str, Any]]  # options, and the settings that they amount to
_REFITTED = 'The folder held fits with reporting="{}", so all were made again with "{}".'


def fit_regions(
    cases: Any,
    out: files.PathLike | None = None,
    *,
    regions: Sequence[str] | None = None,
    infectious_days: float | Sequence[float] | None = None,
    keep_posteriors: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    seed: int | None = None,
    **options: Any,
) -> Batch:
    """Fit every region, and check every fit. One bad region never stops the rest.

    Parameters
    ----------
    cases : DataFrame or path
        New cases in many regions, as from `read_cases`.
    out : path, optional
        The folder to write to. A second run there fits only what is missing or has changed.
        By default a temporary folder, which lasts as long as the returned object.
    regions : list of str, optional
        Only these regions.
    infectious_days : float or list of float, optional
        With several, each region is fitted once for each, and the tables gain that column.
    keep_posteriors : bool, default False
        Also store each full result.
    workers : int, optional
        Local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler. Its workers need this release of bayesrt and the engine,
        but no shared disk.
    progress : bool, default True
        Show a progress bar.
    seed : int, optional
        Each region's draws depend on this and on its name alone. By default, the seed of an
        earlier run in ``out``, or else a fresh one.
    **options
        Any other option of `fit_rt`.

    Returns
    -------
    Batch
        With the tables ``rt`` and ``diagnostics``.
    """
    where = Workers(workers, scheduler)
    found = many_series(cases, regions)
    calendar.within(found.frame["date"], options.get("start"), options.get("end"))
    earlier = None if out is None else read_manifest(Path(out))
    if seed is None and earlier:
        seed = earlier["settings"]["seed"]
    options = {"predictive": keep_posteriors, **options, "seed": resolve_seed(seed)}
    periods: Sequence[float | None] = (
        [None] if infectious_days is None else checks.several("infectious_days", infectious_days)
    )
    wanted = engine_name(options.get("engine"))

    def variants_on(engine: Engine | None) -> list[_Variant]:
        shared = {**options, "engine": engine}
        return [resolved({**shared, "infectious_days": days}, found) for days in periods]

    variants_on(NamedEngine(wanted))  # refuses bad options before any wait for a cluster
    with _folder(out) as path, where.started(wanted) as pool:
        variants = variants_on(pool.engine)
        settings = {
            **variants[0][1],
            "infectious_days": [v[1].get("infectious_days") for v in variants],
        }
        # The treatment is part of every fit's fingerprint, so a folder never holds two.
        now = settings["reporting"]
        before = earlier["settings"].get("reporting", "as-given") if earlier else now
        settings["notes"] = [*found.notes, *[_REFITTED.format(before, now)] * (before != now)]
        _fill(BatchFolder(path, settings), found, variants, pool, keep_posteriors, progress)
        batch = load_batch(path)
    if out is None:
        weakref.finalize(batch, shutil.rmtree, path, ignore_errors=True)
    warn_about_data([*settings["notes"], *_tally(batch, "skipped", "failed")])
    for line in _tally(batch, "unconverged"):
        warnings.warn(line, ConvergenceWarning, stacklevel=2)
    if misfits := regions_that_misfit(batch.diagnostics):
        text = f"DOES NOT FIT THE DATA (see the diagnostics): {checks.quoted(misfits, 8)}."
        warnings.warn(text, FitWarning, stacklevel=2)
    return batch


@contextmanager
def _folder(out: files.PathLike | None) -> Iterator[Path]:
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


def _fill(
    folder: BatchFolder,
    found: Regions,
    variants: list[_Variant],
    pool: Processes | Cluster,
    keep_posteriors: bool,
    progress: bool,
) -> None:
    """Make the fits that the folder lacks, and write its tables."""
    keys, labelled = [], len(variants) > 1
    with folder.opened(), progress_bar("Fitting", len(found) * len(variants), progress) as advance:

        def missing() -> Iterator[Task]:
            for series in found:
                for variant, recorded in variants:
                    task = Task(series, variant, _recipe(recorded), labelled, keep_posteriors)
                    keys.append(task.key)
                    if folder.holds(task):
                        advance()
                    else:
                        yield task

        for task, outcome in pool.map(run_task, missing()):
            if isinstance(outcome, BaseException):
                outcome = unfitted(task.series.region, task.options["infectious_days"], outcome)
            folder.store(task, outcome)
            advance()
        faults = [unfitted(name, None, InputError(why)).row for name, why in found.faults.items()]
        folder.join(keys, faults, labelled)


def resolved(options: dict[str, Any], found: Regions) -> _Variant:
    """Options that name no file and leave no choice to a worker, and the settings they amount to.

    Bad options are refused here, once, and not in every region.
    """
    plan = Plan.from_options(options)
    model = plan.model_for(all(series.is_daily for series in found))
    settings = {"model": model.name, **model.settings(), **plan.request.settings()}
    fixed = {"model": model.name, "priors": model.priors, "engine": settings["engine"]}
    fixed |= {"program": getattr(model, "program", None), "population": plan.request.population}
    return {**options, **fixed, "infectious_days": settings.get("infectious_days")}, settings


def _recipe(settings: dict[str, Any]) -> str:
    return json.dumps([__version__, settings], sort_keys=True, default=str)


def _tally(batch: Batch, *statuses: str) -> list[str]:
    table = batch.diagnostics
    names = {status: table["region"][table["status"] == status].unique() for status in statuses}
    return [
        f"{status.capitalize()} (see the diagnostics): {checks.quoted(regions, 8)}."
        for status, regions in names.items()
        if len(regions)
    ]
