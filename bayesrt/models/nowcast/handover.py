"""A nowcast as the series that a model of R_t is fitted to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.reading.series.undated import COUNTED
from bayesrt.data.series import CaseSeries, Completeness, split_regions
from bayesrt.errors import TooFewDataError
from bayesrt.results.container import Result, groups_of, settings_of

_NEARLY_COMPLETE = 0.9
_MOST_NOISE = 0.5  # of a date's own log share


def _series(idata: Result, cases: np.ndarray) -> CaseSeries:
    settings, dates = settings_of(idata), groups_of(idata)["observed_data"].indexes["date"]
    if (unpublished := groups_of(idata)["constant_data"].get("unpublished")) is not None:
        cases = np.where(unpublished, np.nan, cases)
    columns = {
        "region": settings["region"],
        "date": dates,
        "cases": cases,
        "days": settings["days"],
    }
    series = next(split_regions(pd.DataFrame(columns)))
    # A publisher's series has its days without a report. Among dated cases, a zero is a zero.
    return series if settings.get("revised") else replace(series, missing="zero")


def as_released(known: Additions) -> tuple[CaseSeries, str]:
    """The counts of a first release, from which no nowcast can be made."""
    known = known.take(known.days <= known.as_of)
    dates = calendar.from_numbers(np.unique(known.days), known.dated)
    cases = known.by_date(dates) + known.undated_by_date(dates)
    columns = {"region": known.region, "date": dates, "cases": cases, "days": known.period}
    note = (
        f"There is only one release up to {known.label(known.as_of)}, so no nowcast was made. If "
        "its last counts are not complete, R_t ends too low: give truncation (--truncation), and "
        "no as_of or max_delay."
    )
    if known.undated:
        note += f" {COUNTED}"
    return next(split_regions(pd.DataFrame(columns))), note


def with_completeness(idata: Result) -> CaseSeries:
    """The counts so far, with what is known of the share of each that they are.

    The nowcast's own counts would not do: they follow its trend, which R_t would then only repeat.
    """
    groups = groups_of(idata)
    posterior, released = groups["posterior"], groups["constant_data"]["released"]
    observed = groups["observed_data"]["cases"].values
    corrections = (observed < 0) & bool(settings_of(idata).get("revised"))
    series = _series(idata, np.where(corrections, observed, released.values))
    if "share" not in posterior:
        return series
    dates = posterior.indexes["open_date"]
    shares = posterior["share"].values.reshape(-1, len(dates)).clip(1e-6)
    logs, share = np.log(shares), np.median(shares, axis=0)
    if "undated" in posterior:
        # The counts hold the mean of the cases without a date. Where a draw has more of them on a
        # date, the count is a smaller share of that date's cases.
        undated = posterior["undated"].values.reshape(logs.shape)
        dated = groups["observed_data"]["cases"].sel(date=dates.values).values.clip(0)
        logs = logs - np.log1p(dated + undated)
    to_come = np.median(posterior["expected_late"].values, axis=(0, 1))
    total = released.sel(date=dates.values).values + to_come + 1
    # Reports come in clusters, so each date's share has noise of its own.
    rest = np.maximum(1 - share, 0)
    own = float(posterior["clustering"].mean()) * rest / (share * total)
    moves = (logs - logs.mean(axis=0)) / np.sqrt(len(logs))
    covariance = moves.T @ moves + np.diag(np.minimum(own, _MOST_NOISE**2))
    values, vectors = np.linalg.eigh(covariance)
    days, slopes = int(settings_of(idata)["days"]), np.zeros((len(series), len(dates)))
    places = series.dates.get_indexer(dates)[:, None] - np.arange(days)
    complete = np.ones(len(series))
    complete[places], slopes[places] = share[:, None], (vectors * np.sqrt(values.clip(0)))[:, None]
    return replace(series, completeness=Completeness(complete, slopes))


def nearly_complete(idata: Result) -> tuple[CaseSeries, str]:
    """For a model that takes counts as final: the medians up to where little is missing."""
    groups = groups_of(idata)
    posterior, dates = groups["posterior"], groups["posterior"]["date"]
    cases = groups["observed_data"]["cases"].clip(0).astype(float)
    cases += groups["constant_data"].get("undated", 0)
    last = len(dates) - 1
    if "share" in posterior:
        recent = posterior["open_date"].values
        cases.loc[recent] = posterior["cases"].sel(date=recent).median(["chain", "draw"]).round()
        short = recent[posterior["share"].median(["chain", "draw"]).values < _NEARLY_COMPLETE]
        last = int(np.searchsorted(dates.values, short[0])) - 1 if len(short) else last
    if last < 0:
        raise TooFewDataError(
            "No date is nearly complete. Use the renewal model (--model renewal)."
        )
    series = _series(idata, cases.values).between(None, posterior.indexes["date"][last])
    note = (
        "This model cannot carry a nowcast's uncertainty, so it takes the medians, and ends on "
        f"{calendar.label(series.dates[-1])}, when {_NEARLY_COMPLETE:.0%} of the cases are in. The "
        "renewal model (--model renewal) goes on to the last day."
    )
    return series, note
