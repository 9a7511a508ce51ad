"""`fit_regions`: R_t for every region of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayesrt import checks, files
from bayesrt.batch import running
from bayesrt.batch.folder import BatchFolder
from bayesrt.batch.task import Task, run_task
from bayesrt.batch.workers import Workers
from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import ReportedRegions
from bayesrt.data.arrivals.reader import many_regions
from bayesrt.data.reader import many_series
from bayesrt.data.series import Regions
from bayesrt.distributions import parse_interval
from bayesrt.engines import Engine, NamedEngine, engine_name
from bayesrt.models.fit import Plan, wants_nowcast
from bayesrt.models.signals.gathering import SignalRegions, many_sets
from bayesrt.models.signals.signal import Signals, recorded, sorted_out
from bayesrt.results.batch import Batch
from bayesrt.results.folders.kinds import BATCH
from bayesrt.seeds import resolve_seed

_Found = Regions | ReportedRegions | SignalRegions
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
    cases, options = sorted_out(cases, options)
    found: _Found
    if isinstance(cases, Signals):
        found = many_sets(cases, regions)
    else:
        found = (many_regions if wants_nowcast(cases, options) else many_series)(cases, regions)
    dates = found.dates if isinstance(found, SignalRegions) else found.frame["date"]
    calendar.within(dates, options.get("start"), options.get("end"))
    earlier = running.earlier_settings(out, BATCH)
    seed = earlier.get("seed") if seed is None else seed
    options = {"predictive": keep_posteriors, **options, "seed": resolve_seed(seed)}
    periods: Sequence[float | None] = (
        [None] if infectious_days is None else checks.several("infectious_days", infectious_days)
    )
    wanted = engine_name(options.get("engine"))

    def variants_on(engine: Engine | None) -> list[_Variant]:
        shared = {**options, "engine": engine}
        return [resolved({**shared, "infectious_days": days}, found) for days in periods]

    # Bad options, and files that are in the way, are refused before any wait for a cluster.
    expected = variants_on(NamedEngine(wanted))[0][1]
    with running.batch_folder(out, expected, inputs) as output, where.started(wanted) as pool:
        variants = variants_on(pool.engine)
        settings = {
            **variants[0][1],
            "infectious_days": [v[1].get("infectious_days") for v in variants],
        }
        # The treatment is part of every fit's fingerprint, so a folder never holds two.
        now = settings["reporting"]
        before = earlier.get("reporting", "as-given") if earlier else now
        settings["notes"] = [*found.notes, *[_REFITTED.format(before, now)] * (before != now)]
        tasks = (
            Task(series, variant, running.recipe(stated), len(variants) > 1, keep_posteriors)
            for series in found
            for variant, stated in variants
        )
        folder, count = BatchFolder(output, settings), len(found) * len(variants)
        batch, left = running.fill(
            folder, pool, run_task, tasks, count, found.faults, progress, out
        )
    return running.handed_over(batch, left, temporary=out is None)


def resolved(options: dict[str, Any], found: _Found) -> _Variant:
    """Options that name no file and leave no choice to a worker, and the settings they amount to.

    Bad options are refused here, once, and not in every region.
    """
    plan = Plan.from_options(options)
    if isinstance(found, ReportedRegions):
        model = plan.for_nowcasts().model_for(True)
        ahead = {name: plan.nowcast_plan.settings()[name] for name in ("as_of", "max_delay")}
    elif isinstance(found, SignalRegions):
        model, ahead = plan.model_for(True), recorded(found.signals)
    else:
        model, ahead = plan.model_for(all(series.is_daily for series in found)), {}
    settings = {"model": model.name, **model.settings(), **plan.request.settings(), **ahead}
    fixed = {"model": model.name, "priors": model.priors, "engine": settings["engine"]}
    fixed |= {"program": getattr(model, "program", None), "population": plan.request.population}
    # The result of fit_delay goes to the workers as the distribution that it stands for.
    fixed |= {name: getattr(model, name, None) or None for name in ("delay", "truncation")}
    if options.get("generation_time") is not None:
        fixed["generation_time"] = parse_interval("generation_time", options["generation_time"])
    return {**options, **fixed, "infectious_days": settings.get("infectious_days")}, settings
