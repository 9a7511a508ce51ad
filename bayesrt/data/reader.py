"""Reading case counts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.series import CaseSeries, Regions, split_regions
from bayesrt.errors import InputError


def read_cases(
    source: Any, *, region: str | None = None, start: Day | None = None, end: Day | None = None
) -> pd.DataFrame:
    """Read the wide JHU layout, or a table with the columns ``date`` and ``cases``."""
    try:
        table = pd.read_csv(source, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {source}: {error}") from error
    if "Country/Region" in table:
        totals = table.iloc[:, 4:].groupby(table["Country/Region"]).sum().astype(float).copy()
        totals.columns = pd.to_datetime(totals.columns, format="%m/%d/%y")
        counts = totals.diff(axis=1)
        plausible = totals.iloc[:, 0] <= counts.iloc[:, 1:8].max(axis=1)
        counts.iloc[:, 0] = totals.iloc[:, 0].where(plausible)
        table = counts.rename_axis(index="region", columns="date").stack().reset_index(name="cases")
        first = int(calendar.to_numbers(totals.columns)[0])
        openings = {name: (first, float(total)) for name, total in totals.iloc[:, 0].items()}
        table.attrs["opening_totals"] = json.dumps(openings)
    frame = _checked(table, region)
    return frame[calendar.within(frame["date"], start, end)].reset_index(drop=True)


def _checked(table: pd.DataFrame, region: str | None) -> pd.DataFrame:
    if not {"date", "cases"} <= set(table):
        raise InputError("The table needs the columns date and cases.")
    frame = table.assign(region=table.get("region", ""))
    try:
        frame["cases"] = pd.to_numeric(frame["cases"]).astype(float)
        if frame["date"].dtype.kind != "i":
            frame["date"] = pd.to_datetime(frame["date"], format="ISO8601")
    except ValueError as error:
        raise InputError(
            f"The table holds a value that is not a number or a date: {error}"
        ) from None
    if np.isinf(frame["cases"]).any():
        raise InputError("The cases hold a value that is not a number: inf.")
    if region is not None:
        frame = frame[
            frame["region"] == checks.find_name("region", region, frame["region"].unique())
        ]
    return frame[["region", "date", *frame.columns.intersection(["cases", "days", "imported"])]]


def one_series(cases: Any, region: str | None = None) -> tuple[CaseSeries, list[str]]:
    """One region's series from a table, a Series or an array, with notes on what was changed."""
    if isinstance(cases, CaseSeries):
        return cases, []
    if isinstance(cases, pd.Series):
        cases = pd.DataFrame({"date": cases.index, "cases": cases.to_numpy()})
    elif not isinstance(cases, pd.DataFrame):
        cases = pd.DataFrame({"date": 1 + np.arange(len(cases)), "cases": cases})
    frame = _checked(cases, region)
    if len(names := frame["region"].unique()) > 1:
        raise InputError(f"The data hold {checks.quoted(names)}. Choose one with --region.")
    return next(split_regions(frame)), []


def many_series(cases: Any, regions: Sequence[str] | None = None) -> Regions:
    """Every region of a table, or those named."""
    frame = _checked(cases if isinstance(cases, pd.DataFrame) else read_cases(cases), None)
    if regions is not None:
        names = [checks.find_name("region", name, frame["region"].unique()) for name in regions]
        frame = frame[frame["region"].isin(names)]
    return Regions(frame)
