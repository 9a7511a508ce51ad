"""`backtest`: refit at past dates, and score the forecasts against what was then reported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reader import one_series
from bayesrt.data.reading.options import as_list
from bayesrt.data.reporting.steps import to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError, warn_about_data
from bayesrt.models.fit import Plan
from bayesrt.results.container import Result, groups_of, notes_of, settings_of
from bayesrt.results.diagnostics import is_trustworthy, misfit_of

# The central intervals of the COVID-19 forecast hubs, by the share that each leaves out.
ALPHAS = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])


def backtest(
    cases: Any,
    *,
    origins: int | Sequence[Day] = 5,
    horizon: int = 7,
    region: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Score a model's forecasts of new local cases on your own data.

    The counts are taken as final: later revisions of them are not replayed. Each refit judges the
    reports by the data up to its origin. Forecasts are scored against each report as it covers
    days, and not against days without a report or counts that were set aside.

    Parameters
    ----------
    cases, region
        As in `fit_rt`.
    origins : int or list of dates, default 5
        The last day of data for each refit; or how many such days, one horizon apart, to take
        from the end of the series.
    horizon : int, default 7
        Days to forecast from each origin.
    **options
        Any other option of `fit_rt`, such as ``model``.

    Returns
    -------
    DataFrame
        A row for each count forecast: ``model, origin, date, days_ahead, observed, median,
        lower_95, upper_95, covered_50, covered_95, wis, converged, days, fits``. ``wis`` is the
        weighted interval score (Bracher et al. 2021), in cases; lower is better. ``days`` is how
        many the count covers, and ``origin`` is the refit's last day with a report.
    """
    checks.unused("in a backtest, whose counts are final", truncation=options.get("truncation"))
    horizon = checks.whole("horizon", horizon, 1)
    plan = Plan.from_options({"predictive": False, **options, "horizon": horizon})
    series, notes = one_series(cases, region)
    published = series.between(None, plan.request.end)
    series = _as_covered(published, plan)
    rows: dict[tuple[Day, Day], dict[str, Any]] = {}  # two origins may share their last report
    for origin in _origins(published, series, origins, horizon):
        sampling = plan.request.sampling.branch("origin", calendar.label(origin))
        idata = replace(plan, request=replace(plan.request, end=origin, sampling=sampling)).fit(
            published
        )
        notes += notes_of(idata)
        rows |= {(row["origin"], row["date"]): row for row in _scored(idata, series)}
    if not rows:
        raise InputError("No count follows the origins within the horizon. Choose earlier origins.")
    warn_about_data(dict.fromkeys(notes))
    return pd.DataFrame(rows.values())


def _as_covered(series: CaseSeries, plan: Plan) -> CaseSeries:
    """The reports to score against, judged with hindsight."""
    treatment = plan.model_for(series.between(plan.request.start, None).is_daily).treatment
    if treatment.reporting == "as-given":
        return series
    return to_reports(series, treatment, counted=True).series


def _origins(
    series: CaseSeries, covered: CaseSeries, origins: int | Sequence[Day], horizon: int
) -> pd.Index:
    numbers, dated = calendar.to_numbers(series.dates), calendar.is_dated(series.dates)
    if isinstance(origins, int | np.integer):
        steps = np.arange(checks.whole("origins", origins, 1), 0, -1)
        chosen = numbers[covered.reported][-1] - horizon * steps
    else:
        days = as_list(origins)
        chosen = np.array([calendar.parse_day("origins", day, dated) for day in days])
    if not len(chosen) or chosen.min() < numbers[0]:
        raise InputError("The origins must lie within the data. Give fewer, or a shorter horizon.")
    reported = numbers[series.reported]
    return calendar.from_numbers(
        np.unique(reported[np.maximum(np.searchsorted(reported, chosen, "right") - 1, 0)]), dated
    )


def _scored(idata: Result, series: CaseSeries) -> list[dict[str, Any]]:
    """A row for each later report whose days the forecast covers."""
    groups = groups_of(idata)
    forecast, origin = groups["predictions"]["cases"], groups["posterior"].indexes["date"][-1]
    first = series.dates.get_loc(origin)
    ahead = (
        calendar.to_numbers(forecast[forecast.dims[-1]].values)
        - calendar.to_numbers(series.dates)[first]
    )
    draws = forecast.values.reshape(-1, len(ahead))
    shared = {"model": settings_of(idata)["model"], "origin": origin}
    converged, rows = is_trustworthy(idata), []
    for day in first + ahead[first + ahead < len(series)]:
        observed, span = series.cases[day] - series.imported[day], series.days[day]
        if observed >= 0 and day - span - first in (0, *ahead):
            total = draws[:, (ahead <= day - first) & (ahead > day - first - span)].sum(axis=1)
            place = {"date": series.dates[day], "days_ahead": day - first, "observed": observed}
            more = {"converged": converged, "days": int(span), "fits": not misfit_of(idata)}
            rows.append({**shared, **place, **score(total, observed), **more})
    return rows


def score(draws: np.ndarray, observed: float) -> dict[str, Any]:
    """Coverage and the weighted interval score of one forecast."""
    lower, upper = np.quantile(draws, [ALPHAS / 2, 1 - ALPHAS / 2])
    median = np.median(draws)
    outside = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    total = abs(observed - median) / 2 + (ALPHAS / 2 * (upper - lower) + outside).sum()
    wide, half = np.searchsorted(ALPHAS, [0.05, 0.5])
    return {
        "median": median,
        "lower_95": lower[wide],
        "upper_95": upper[wide],
        "covered_50": bool(outside[half] == 0),
        "covered_95": bool(outside[wide] == 0),
        "wis": total / (len(ALPHAS) + 0.5),
    }
