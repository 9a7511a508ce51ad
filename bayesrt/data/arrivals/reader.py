"""`read_reports`, and the ways in which the rest of the package takes reports through it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.data import reader
from bayesrt.data.arrivals.additions import Additions, split_additions
from bayesrt.data.arrivals.coverage import end_of_file
from bayesrt.data.calendar import Day
from bayesrt.data.reading.options import ReadOptions
from bayesrt.errors import InputError, warn_about_data


def read_reports(
    source: Any,
    *,
    region: str | Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    date_column: str | None = None,
    report_column: str | None = None,
    cases_column: str | None = None,
    region_column: str | Sequence[str] | None = None,
    imported_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    layout: str | None = None,
    cumulative: bool | None = None,
    incident: bool | None = None,
    dayfirst: bool | None = None,
    monthfirst: bool | None = None,
    weeks: str | None = None,
    dated_by: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read daily or weekly cases that have two dates: their own, and that of their report.

    The source is a line list, counts by both dates, a triangle with a column for each delay, or
    successive releases of a series. Options that are not listed here are those of `read_cases`.

    Parameters
    ----------
    source : path, open file or DataFrame
    start, end : date, optional
        The first and last date of the cases to keep, whenever they were reported.
    date_column, report_column : str, optional
        Headers, where they are not detected. The second has dates, or is named as a delay.
    layout : {"long", "wide", "line-list"}, optional
        A row for each count, a column for each delay or release, or a row for each case.
    cumulative, incident : bool, optional
        Each report restates its date's count, or it adds to it.

    Returns
    -------
    DataFrame
        ``region``, ``date``, ``report_date`` and ``cases``: what was added to that date's count
        on that day, which is negative for a correction. Weekly counts are dated by their last
        day, and have ``days``. ``imported`` is there if any of the cases are.
        ``undated`` is there if cases have a date of report and none of their own, such as no
        onset. They are not part of ``cases``, and each stands on a likely date.
        ``attrs["description"]`` says how the source was read.

    Warns
    -----
    DataWarning
        With the cases that lack a date or were reported before it, and every other change.
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "source"})
    frame = read(source, options)
    warn_about_data(reader.new_notes(source, frame))
    return frame


def read(source: Any, options: ReadOptions, tolerant: bool = False) -> pd.DataFrame:
    """`read_reports` without its warning. `reader.read` describes ``tolerant``."""
    checks.unused("with dates of report", missing=options.missing, exclude=options.exclude)
    if reader.has_reports(source) and options.running_totals is None:
        options = replace(options, incident=True)
    frame = reader.read(source, replace(options, two_dates=True), tolerant=tolerant)
    if reader.has_reports(source) and "end" in source.attrs:
        _end_on(source.attrs["end"], frame)
    return frame


def _end_on(day: int, frame: pd.DataFrame) -> None:
    frame.attrs["end"] = min(day, frame.attrs.get("end", day))


def one_region(reports: Any, region: str | None = None) -> tuple[Additions, list[str]]:
    """One region's reports, with the notes that the user has not yet heard."""
    frame = read(reports, ReadOptions(region=region))
    if len(found := frame["region"].unique()) > 1:
        raise InputError(
            f"The data hold {len(found):,} regions: {checks.quoted(found, 6)}. Choose one with "
            "region (--region), or take them all with nowcast_regions or fit_regions."
        )
    return next(split_additions(frame)), reader.new_notes(reports, frame)


def each_region(frame: pd.DataFrame) -> list[Additions]:
    """Those of a table from `read`. Where the whole file ends early, each of them does."""
    if (end := end_of_file(next(split_additions(frame.assign(region=""))))) is not None:
        _end_on(end, frame)
    return list(split_additions(frame))


def shows_delays(cases: Any) -> bool:
    """Whether this is a table that `read_reports` takes as it is, with some date reported twice."""
    if not isinstance(cases, pd.DataFrame) or not {"date", "report_date"} <= set(cases.columns):
        return False
    keys = list(cases.columns.intersection(["region", "date"]))
    pairs = cases.loc[:, ~cases.columns.duplicated()][[*keys, "report_date"]].drop_duplicates()
    if not pairs.duplicated(keys).any():
        return False
    try:
        return reader.has_reports(cases) or not read(cases, ReadOptions(), tolerant=True).empty
    except InputError:  # such as rates, which a series may still hold
        return False
