"""`backtest`: refit at past dates, and score the forecasts against what was then reported."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.analysis.refit import KeptRefits, Refit, as_covered, run_refit
from bayesrt.batch.regions import resolved
from bayesrt.batch.running import recipe
from bayesrt.batch.task import reason_of
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reader import read_regions
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.releases import Releases
from bayesrt.data.series import CaseSeries, Regions
from bayesrt.engines import NamedEngine, engine_name
from bayesrt.errors import InputError, warn_about_data
from bayesrt.models.fit import Plan
from bayesrt.seeds import resolve_seed

COLUMNS = [
    *("model", "origin", "date", "days_ahead", "observed", "median", "lower_95", "upper_95"),
    *("covered_50", "covered_95", "wis", "converged", "days", "fits", "region", "as_of"),
    *("log_wis", "baseline_wis", "baseline_log_wis", "notes"),
]
_READING = {item.name for item in fields(ReadOptions)} - {"start", "end", "read_before"}
_Origins = int | Sequence[Day] | None


def backtest(
    cases: Any,
    *,
    origins: int | Sequence[Day] | None = None,
    horizon: int = 7,
    region: str | Sequence[str] | None = None,
    release_column: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Score a model's forecasts of new local cases on your own data.

    Each refit sees only the data up to its origin, and judges the reports by those. Forecasts are
    scored against each later report as it covers days, and not against days without a report or
    counts that were set aside.

    Parameters
    ----------
    cases : DataFrame, Series, array or path
        New cases in one region or many.
    origins : int or list of dates, optional
        The days on which to refit; or how many to take from the end, which are releases or lie one
        horizon apart. By default every release, or else five.
    horizon : int, default 7
        Days to forecast after each refit's data.
    region : str or list of str, optional
        Only these regions.
    release_column : str, optional
        The header of the date on which each row was published. A refit then has each count as the
        latest release so far had it, and is scored against the last. Without it, counts are final.
    workers, scheduler
        As in `fit_regions`. By default, one region is refitted in this process.
    progress : bool, optional
        Show a progress bar; by default, with several regions.
    **options
        Any other option of `fit_rt`, such as ``model``, or of `read_cases`.

    Returns
    -------
    DataFrame
        A row for each count forecast: ``model, origin, date, days_ahead, observed, median,
        lower_95, upper_95, covered_50, covered_95, wis, converged, days, fits, region, as_of,
        log_wis, baseline_wis, baseline_log_wis, notes``. ``wis`` is the weighted interval score
        (Bracher et al. 2021), in cases; lower is better. ``log_wis`` is that after ``log1p``, and
        the baseline forecasts no change. ``days`` is how many the count covers, ``origin`` is the
        refit's last day with a report, and ``as_of`` is its release. See `backtest_summary`.

    Warns
    -----
    DataWarning
        With the changes made to the data, and the refits that could not be made.
    """
    table, notes = run_backtest(
        cases,
        None,
        origins=origins,
        horizon=horizon,
        region=region,
        release_column=release_column,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        **options,
    )
    warn_about_data(notes)
    return table


def run_backtest(
    cases: Any, kept: KeptRefits | None, **options: Any
) -> tuple[pd.DataFrame, list[str]]:
    """The scores of `backtest`, and its notes. The refits in ``kept`` are not made again."""
    horizon = checks.whole("horizon", options.pop("horizon", 7), 1)
    origins, region, release_column, workers, scheduler, progress = (
        options.pop(name, None)
        for name in ("origins", "region", "release_column", "workers", "scheduler", "progress")
    )
    reading = {name: options.pop(name) for name in _READING & set(options)}
    how = ReadOptions(region, **reading)
    if release_column is None:
        checks.unused("in a backtest of final counts", truncation=options.get("truncation"))
        releases, final = None, read_regions(cases, how)
    else:
        releases = Releases.read(cases, release_column, how)
        final = releases.as_of(releases.dates[-1])
    several = len(final) + len(final.faults) > 1
    options = {"predictive": False, **options, "horizon": horizon}
    options["seed"], wanted = resolve_seed(options.get("seed")), engine_name(options.get("engine"))
    used = final.frame[calendar.within(final.frame["date"], *map(options.get, ["start", "end"]))]
    options = resolved({**options, "engine": NamedEngine(wanted)}, Regions(used))[0]
    where = Workers(1 if not (several or scheduler) and workers is None else workers, scheduler)
    run = _Run(strict=not several and releases is None)
    run.failures += [(name, InputError(why)) for name, why in final.faults.items()]
    with where.started(wanted) as pool:
        options |= {"engine": pool.engine} | ({} if where.count == 1 else {"cores": 1})
        tasks = list(run.refits(final, releases, origins, options))
        stated = recipe(resolved(options, Regions(used))[1])
        with progress_bar("Refitting", len(tasks), several if progress is None else progress) as up:
            refit = partial(pool.map, run_refit)
            for task, outcome in refit(tasks) if kept is None else kept.map(refit, tasks, stated):
                run.take(task, outcome)
                up()
    table = run.table(releases is not None)
    table.attrs["description"] = final.frame.attrs["description"]
    return table, [*final.notes, *run.messages(not run.strict)]


@dataclass
class _Run:
    """Plans the refits, and gathers what comes of them. If ``strict``, any failure is an error."""

    strict: bool
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[tuple[str, BaseException]] = field(default_factory=list)

    def refits(
        self, final: Regions, releases: Releases | None, origins: _Origins, options: dict[str, Any]
    ) -> Iterator[Refit]:
        """Those with a later report to score."""
        plan, truths = Plan.from_options(options), {}
        for series in final:
            try:
                series = series.between(None, plan.request.end)
                truth = truths[series.region] = as_covered(series, plan.model_for(True).treatment)
                if releases is None:
                    for day in _days(series, truth, origins, plan.request.horizon):
                        yield Refit(series.between(None, day), day, truth, options)
            except InputError as error:
                self.fail(series.region, error)
        if releases is not None:
            yield from self._of_releases(releases, truths, origins, options)

    def _of_releases(
        self,
        releases: Releases,
        truths: dict[str, CaseSeries],
        origins: _Origins,
        options: dict[str, Any],
    ) -> Iterator[Refit]:
        for day in _releases(releases, origins):
            try:
                known = releases.as_of(day)
            except InputError as error:
                self.fail(f"as of {calendar.label(day)}", error)
                continue
            for name in known.faults.keys() & truths:
                self.fail(f"{name} as of {calendar.label(day)}", InputError(known.faults[name]))
            for series in known:
                # A row that is dated after its own release is of an unfinished period.
                early = calendar.is_dated(series.dates) != releases.dated or series.dates <= day
                places = np.flatnonzero(series.reported & early)
                truth = truths.get(series.region)
                if truth and len(places) and series.dates[places[-1]] < truth.dates[-1]:
                    yield Refit(series.part(0, places[-1]), day, truth, options)

    def take(self, task: Refit, outcome: Any) -> None:
        """Keep what `run_refit` returned or raised."""
        if isinstance(outcome, BaseException):
            self.fail(f"{task.known.region} as of {calendar.label(task.as_of)}", outcome)
        else:
            self.rows += outcome[0]
            self.notes += outcome[1]

    def fail(self, what: str, error: BaseException) -> None:
        if self.strict:
            raise error
        self.failures.append((what.strip(), error))

    def table(self, releases: bool) -> pd.DataFrame:
        """The rows, in an order that does not depend on the workers."""
        if not self.rows and self.failures:
            raise self.failures[0][1]
        if not self.rows:
            raise InputError(
                "No count follows the origins within the horizon. Choose earlier origins, or a "
                "longer horizon."
            )
        table = pd.DataFrame(self.rows)[COLUMNS].sort_values(["region", "as_of", "date"])
        # Two origins may share their last report.
        same = ["region", "as_of" if releases else "origin", "date"]
        return table.drop_duplicates(same, keep="last", ignore_index=True)

    def messages(self, brief: bool) -> list[str]:
        """What the user should hear. If ``brief``, the fits' own notes stay in the table."""
        notes = list(dict.fromkeys(self.notes))
        if brief and notes:
            notes = ["The column notes lists what each refit changed or assumed."]
        reasons = sorted(f"{what}: {reason_of(error)}" for what, error in self.failures)
        return notes + [f"Not refitted, so not scored: {reason}" for reason in reasons]


def _days(series: CaseSeries, covered: CaseSeries, origins: _Origins, horizon: int) -> pd.Index:
    """The last day with a report up to each origin."""
    numbers, dated = calendar.to_numbers(series.dates), calendar.is_dated(series.dates)
    if origins is None or isinstance(origins, int | np.integer):
        steps = np.arange(checks.whole("origins", 5 if origins is None else origins, 1), 0, -1)
        chosen = numbers[covered.reported][-1] - horizon * steps
    else:
        chosen = np.array([calendar.parse_day("origins", day, dated) for day in as_list(origins)])
    if not len(chosen) or chosen.min() < numbers[0]:
        raise InputError("The origins must lie within the data. Give fewer, or a shorter horizon.")
    reported = numbers[series.reported]
    return calendar.from_numbers(
        np.unique(reported[np.maximum(np.searchsorted(reported, chosen, "right") - 1, 0)]), dated
    )


def _releases(releases: Releases, origins: _Origins) -> pd.Index:
    """The latest release up to each origin. The very last has nothing to be scored against."""
    dates = releases.dates
    if len(dates) < 2:
        raise InputError("There is only one release, and nothing later to score it against.")
    if origins is None:
        return dates[:-1]
    if isinstance(origins, int | np.integer):
        return dates[:-1][-checks.whole("origins", origins, 1) :]
    chosen = [calendar.parse_day("origins", day, releases.dated) for day in as_list(origins)]
    places = np.searchsorted(calendar.to_numbers(dates), chosen, "right") - 1
    if not chosen or places.min() < 0:
        raise InputError(
            f"The origins must not precede the first release, {calendar.label(dates[0])}."
        )
    return dates[np.unique(places)]
