"""`backtest`: refit at past dates, and score the forecasts against what was then reported."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from bayesrt.analysis.origins import Origins
from bayesrt.analysis.refit import KeptRefits, run_refit
from bayesrt.batch.task import reason_of
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.errors import InputError, warn_about_data

COLUMNS = [
    *("model", "origin", "date", "days_ahead", "observed", "median", "lower_95", "upper_95"),
    *("covered_50", "covered_95", "wis", "converged", "days", "fits", "region", "as_of"),
    *("log_wis", "baseline_wis", "baseline_log_wis", "notes"),
]


def backtest(
    cases: Any,
    *,
    origins: int | Sequence[Day] | None = None,
    horizon: int = 7,
    region: str | Sequence[str] | None = None,
    release_column: str | None = None,
    pooled: bool = False,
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
    cases : DataFrame, Series, array, path or Signal
        New cases in one region or many. With a table from `read_reports`, each refit of the renewal
        model nowcasts what had been reported by its origin, and is scored against complete counts.
        With ``signals``, the first one of counts or rates is scored.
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
    pooled : bool, default False
        Refit the regions together, with the options of `fit_pooled`.
    workers, scheduler
        As in `fit_regions`. By default, one region is refitted in this process.
    progress : bool, optional
        Show a progress bar; by default, with several regions.
    **options
        Any other option of `fit_rt`, such as ``model``, or of `read_cases`. A refit knows
        covariates up to its origin only, and ``as_of`` ends the data that it is scored against.

    Returns
    -------
    DataFrame
        A row for each count forecast: ``model, origin, date, days_ahead, observed, median,
        lower_95, upper_95, covered_50, covered_95, wis, converged, days, fits, region, as_of,
        log_wis, baseline_wis, baseline_log_wis, notes``. ``wis`` is the weighted interval score
        (Bracher et al. 2021), in cases; lower is better. ``log_wis`` is that after ``log1p``, and
        the baseline forecasts no change. ``days`` is how many the count covers, ``origin`` is the
        refit's last day with a report, and ``as_of`` is its release. See `backtest_summary`.
        Rates are scored in their own unit, and add the column ``kind``.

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
        pooled=pooled,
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
    origins, workers, scheduler, progress = (
        options.pop(name, None) for name in ("origins", "workers", "scheduler", "progress")
    )
    plan = Origins.of(cases, options)
    where = Workers(
        1 if not (plan.several or scheduler) and workers is None else workers, scheduler
    )
    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    with where.started(plan.final.settings.sampling.engine.name) as pool:
        cores = options.get("cores") if where.count == 1 else 1
        tasks = list(plan.refits(origins, pool.engine, cores))
        shown = plan.several if progress is None else progress
        with progress_bar("Refitting", len(tasks), shown) as advance:
            refit = partial(pool.map, run_refit)
            for task, outcome in refit(tasks) if kept is None else kept.map(refit, tasks):
                if isinstance(outcome, BaseException):
                    plan.fail(f"{task.region} as of {calendar.label(task.as_of)}", outcome)
                else:
                    rows += outcome[0]
                    notes += outcome[1]
                advance()
    if notes and not plan.strict:
        notes = ["The column notes lists what each refit changed or assumed."]
    reasons = sorted(f"{what}: {reason_of(error)}" for what, error in plan.failures)
    notes += [f"Not refitted, so not scored: {reason}" for reason in reasons]
    return _table(rows, plan), [*plan.notes, *dict.fromkeys(notes)]


def _table(rows: list[dict[str, Any]], plan: Origins) -> pd.DataFrame:
    """The rows, in an order that does not depend on the workers."""
    if not rows and plan.failures:
        raise plan.failures[0][1]
    if not rows:
        raise InputError(
            "No count follows the origins within the horizon. Choose earlier origins, or a "
            "longer horizon."
        )
    table = pd.DataFrame(rows)[COLUMNS].sort_values(["region", "as_of", "date"])
    # Two origins may share their last report, and are then the same unless counts are revised.
    same = ["region", "origin" if plan.counts_are_final else "as_of", "date"]
    table = table.drop_duplicates(same, keep="last", ignore_index=True)
    if plan.final.panel.measure.is_rate:
        table["kind"] = "rate"
    table.attrs["description"] = "\n".join(plan.final.panel.source)
    return table
