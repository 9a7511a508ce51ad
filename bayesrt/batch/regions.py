"""`fit_regions`: R_t for every region of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayesrt import checks, files
from bayesrt.batch import running
from bayesrt.batch.workers import Workers
from bayesrt.models.job import job_for
from bayesrt.results.batch import Batch
from bayesrt.results.folders.kinds import BATCH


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
    cases : DataFrame, path or Signal
        New cases in many regions, as from `read_cases` or `read_reports`. Further ``signals`` are
        matched by the regions' names, and a region is fitted without those that it lacks.
    out : path, optional
        The folder to write to. A second run there fits only what is missing or has changed, and
        then replaces the first run's files together. No other file is touched.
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
    where, inputs = Workers(workers, scheduler), [cases, options]
    periods: Sequence[float | None] = (
        [None] if infectious_days is None else checks.several("infectious_days", infectious_days)
    )
    options = {
        "predictive": keep_posteriors,
        **options,
        "infectious_days": periods[0],
        "seed": seed,
    }
    job = job_for(cases, running.sendable(options, out, BATCH), regions, several=True)
    variants = [job, *(job.with_model(infectious_days=days) for days in periods[1:])]
    batch, left = running.run_batch(variants, out, where, inputs, keep_posteriors, progress)
    return running.handed_over(batch, left, temporary=out is None)
