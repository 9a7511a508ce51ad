"""R0 as the mean of R_t over an outbreak's first days (Arroyo-Marioli et al. 2021)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.errors import TooFewDataError, warn_about_data
from bayesrt.models.job import Job, job_for
from bayesrt.results.bands import stored_bands
from bayesrt.results.container import Result, notes_of, rt_of, settings_of
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits

DAYS = 7
POOLED = "All regions"


def first_week_r0(
    cases: Any,
    *,
    regions: Sequence[str] | None = None,
    infectious_days: float | Sequence[float] = 7,
    **options: Any,
) -> pd.DataFrame:
    """R0 as the mean of the local-level model's R_t over its first seven days.

    Parameters
    ----------
    cases : DataFrame, Series, array or path
        New cases in one region or many, from the start of the outbreak.
    regions : list of str, optional
        Only these regions.
    infectious_days : float or list of float, default 7
        The infectious periods to assume, in days.
    **options
        Any other option of `fit_rt`.

    Returns
    -------
    DataFrame
        For each infectious period, a row for each region and, with several, one for their mean
        (``All regions``). ``lower_95`` and ``upper_95`` are the credible limits of ``r0``.
        ``mean_daily_lower_95`` and ``mean_daily_upper_95`` average the daily limits, as the paper
        does: they describe a typical day, and are no interval for the mean.
    """
    job = job_for(
        cases,
        {"predictive": False, **options, "model": "local-level"},
        regions,
        several=True,
        nowcasts=False,
    )
    if job.panel.faults:
        raise next(iter(job.panel.faults.values()))
    rows, notes = [], list(job.panel.notes)
    for period in checks.several("infectious_days", infectious_days):
        means, limits = [], []
        for idata in _each_fit(job.with_model(infectious_days=period), notes):
            means.append(rt_of(idata).values[..., :DAYS].mean(axis=-1).ravel())
            limits.append(stored_bands(idata)[["lower_95", "upper_95"]][:DAYS].mean())
            rows.append(_row(settings_of(idata)["region"], period, means[-1:], limits[-1:]))
        if len(means) > 1:
            rows.append(_row(POOLED, period, means, limits))
    warn_about_data(dict.fromkeys(notes))
    return pd.DataFrame(rows)


def _each_fit(job: Job, notes: list[str]) -> Iterator[Result]:
    """Fit each region that has enough data, adding to ``notes`` as it goes."""
    fitted = 0
    for series in job.panel.series:
        try:
            idata = job.of_region(series.region).run()
        except TooFewDataError as error:
            notes.append(f"Left out: {error}")
            continue
        notes += [f"{series.name}: {note}" for note in notes_of(idata)]
        warn_unless_converged(idata)
        warn_unless_it_fits(idata)
        fitted += 1
        yield idata
    if not fitted:
        raise TooFewDataError(f"No region can be fitted. {notes[-1]}")


def _row(
    region: str, period: float, means: list[np.ndarray], limits: list[pd.Series]
) -> dict[str, Any]:
    draws = np.mean(means, axis=0)
    lower, upper = np.maximum(np.quantile(draws, [0.025, 0.975]), 0)
    daily = np.mean(limits, axis=0)
    return {
        "region": region,
        "infectious_days": period,
        "r0": max(draws.mean(), 0),
        "lower_95": lower,
        "upper_95": upper,
        "mean_daily_lower_95": daily[0],
        "mean_daily_upper_95": daily[1],
    }
