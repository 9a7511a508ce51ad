"""`nowcast_regions`: a nowcast for every region of a table."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, cast

from bayesrt import files
from bayesrt.batch import running
from bayesrt.batch.folder import BatchFolder
from bayesrt.batch.task import Outcome, Task, outcome_of
from bayesrt.batch.workers import Workers
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.reader import many_regions
from bayesrt.engines import NamedEngine, engine_name
from bayesrt.models.nowcast.fit import NowcastPlan
from bayesrt.results.batch import Batch
from bayesrt.results.folders.kinds import NOWCASTS
from bayesrt.results.nowcasts import nowcast_tables
from bayesrt.results.outputs import diagnostics_row
from bayesrt.seeds import resolve_seed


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
    where, found = Workers(workers, scheduler), many_regions(reports, regions)
    earlier = running.earlier_settings(out, NOWCASTS)
    options["seed"] = resolve_seed(earlier.get("seed") if seed is None else seed)
    wanted = engine_name(options.get("engine"))
    # Bad options are refused once, and before any wait for a cluster.
    expected = NowcastPlan.from_options({**options, "engine": NamedEngine(wanted)}).settings()
    next(iter(found)).up_to(options.get("as_of"))
    with (
        running.batch_folder(out, expected, [reports, options]) as output,
        where.started(wanted) as pool,
    ):
        plan = NowcastPlan.from_options({**options, "engine": pool.engine})
        settings = plan.settings()
        options |= {"priors": plan.priors, "engine": settings["engine"]}
        recipe = running.recipe(settings)
        tasks = (Task(one, options, recipe, False, keep_posteriors) for one in found)
        folder = BatchFolder(output, {**settings, "notes": list(found.notes)})
        batch, left = running.fill(
            folder, pool, run_nowcast, tasks, len(found), found.faults, progress, out
        )
    return running.handed_over(batch, left, temporary=out is None)


def run_nowcast(task: Task) -> Outcome:
    """Nowcast and check one region, on one core."""
    started = time.perf_counter()
    plan = NowcastPlan.from_options({**task.options, "seed": task.seed, "cores": 1})
    idata = plan.fit(cast(Additions, task.series))
    return outcome_of(task, idata, diagnostics_row(idata), nowcast_tables(idata), started)
