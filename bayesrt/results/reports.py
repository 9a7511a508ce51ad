"""The ``reports`` group: the counts as published, as used, and as the fit expects them."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data.reporting.reports import Reports
from bayesrt.data.series import CaseSeries
from bayesrt.results.container import Result, dated_dataset, groups_of, rt_of, settings_of


def reports_dataset(reports: Reports, fitted: np.ndarray) -> xr.Dataset:
    """Label the reports, with the cases that the fit expects on each day."""
    published, series = reports.published, reports.series
    group = dated_dataset(
        series.dates,
        published=published.cases,
        published_days=published.days.astype(np.int32),
        published_imported=published.imported,
        cases=series.cases,
        days=series.days.astype(np.int32),
        share=reports.share,
        complete=reports.complete,
        fitted=fitted,
    )
    opening = math.nan if published.opening_total is None else published.opening_total
    return group.assign_attrs(opening_total=opening, missing=published.missing or "")


def published_series(idata: Result) -> CaseSeries:
    """The series that a result was fitted to, days before its first estimate included."""
    group = groups_of(idata)["reports"]
    opening = float(group.attrs["opening_total"])
    return CaseSeries(
        str(settings_of(idata)["region"]),
        group.indexes["date"],
        group["published"].values,
        group["published_days"].values,
        group["published_imported"].values,
        None if math.isnan(opening) else opening,
        group.attrs["missing"] or None,
    )


def reports_of(idata: Result, name: str = "cases") -> xr.Dataset:
    """The group from the first estimate on, or a signal's; rebuilt where a result has none."""
    groups, rt = groups_of(idata), rt_of(idata)
    if "signals" in groups:
        return groups["signals"].sel(signal=name, drop=True)
    if "reports" in groups:
        return groups["reports"].sel(date=slice(rt["date"].values[0], None))
    constant = groups["constant_data"].sel(date=rt["date"].values)
    cases = constant["cases"]
    days = constant.get("days", xr.ones_like(cases, int))
    if "stock" in constant:
        pressure = constant["stock"].shift(date=1) / settings_of(idata)["infectious_days"]
        fitted = pressure * rt.mean(["chain", "draw"])
    elif "posterior_predictive" in groups:
        means = groups["posterior_predictive"]["cases"].mean(["chain", "draw"])
        fitted = (means.reindex(date=cases["date"]) + constant["imported"]) / days
    else:
        fitted = cases * np.nan
    used = cases.where(~constant["masked"])
    published = {"published": cases, "published_days": days}
    return xr.Dataset({**published, "cases": used, "days": days, "fitted": fitted})


def per_day(counts: pd.Series, days: pd.Series) -> np.ndarray:
    """Each report shared over its days, some of which may lie before the first one shown."""
    lead = int(days.max())
    values, spans = np.r_[np.full(lead, np.nan), counts], np.r_[np.ones(lead, int), days]
    series = CaseSeries("", pd.RangeIndex(len(values)), values, spans, 0 * spans)
    return series.spread(values)[lead:]
