"""The ``reports`` group: the counts as published, as used, and as the fit expects them."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from bayesrt.data.reporting.reports import Reports
from bayesrt.results.container import Result, dated_dataset
from bayesrt.results.view import RegionView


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
    if (known := published.completeness) is not None:
        group["log_complete_sd"] = "date", np.linalg.norm(known.slopes, axis=1)
    opening = math.nan if published.opening_total is None else published.opening_total
    return group.assign_attrs(opening_total=opening, missing=published.missing or "")


def reports_of(idata: Result, name: str = "cases") -> xr.Dataset:
    """`SignalView.reports` of a one-region result."""
    return RegionView(idata).signal(name).reports
