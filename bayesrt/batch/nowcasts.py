"""`nowcast_regions`: a nowcast for every region of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayesrt import files
from bayesrt.batch import running
from bayesrt.batch.workers import Workers
from bayesrt.models.job import nowcast_job
from bayesrt.results.batch import Batch
from bayesrt.results.folders.kinds import NOWCASTS


def nowcast_regions(
    reports: Any,
    out: files.PathLike | None = None,
    *,
    regions: Sequence[str] | None = None,
    keep_posteriors: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    seed: int | None = None,
    **options: Any,
) -> Batch:
    """Nowcast every region, each by itself. One bad region never stops the rest.

    Parameters
    ----------
    reports : DataFrame or path
        As from `read_reports`.
    out, regions, keep_posteriors, workers, scheduler, progress, seed
        As in `fit_regions`.
    **options
        Any other option of `nowcast`.

    Returns
    -------
    Batch
        With the tables ``nowcast``, ``nowcast_weeks`` and ``diagnostics``.
    """
    where, inputs = Workers(workers, scheduler), [reports, options]
    options = running.sendable({**options, "seed": seed}, out, NOWCASTS)
    job = nowcast_job(reports, options, regions, several=True)
    batch, left = running.run_batch([job], out, where, inputs, keep_posteriors, progress)
    return running.handed_over(batch, left, temporary=out is None)
