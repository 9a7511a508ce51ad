"""`read_cases`, and the ways in which the rest of the package takes cases through it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.series import lateness, trust, undated
from bayesrt.data.reading.steps import read_series
from bayesrt.data.reading.written_numbers import is_missing
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.errors import InputError, warn_about_data

_FEW_DUE = 5  # cases, which may all be absent by chance


def read_cases(
    source: Any,
    *,
    region: str | Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    date_column: str | None = None,
    cases_column: str | None = None,
    region_column: str | Sequence[str] | None = None,
    imported_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    layout: str | None = None,
    cumulative: bool | None = None,
    incident: bool | None = None,
    missing: str | None = None,
    exclude: Day | Sequence[Day] | None = None,
    dayfirst: bool | None = None,
    monthfirst: bool | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sum_over: str | Sequence[str] | None = None,
    dated_by: str | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Read case counts. Where the file leaves real doubt, the error names the option to give.

    Parameters
    ----------
    source : path, open file, DataFrame, Series or array
        CSV, TSV, xlsx or Parquet, compressed, zipped or not. ``"-"`` is standard input.
    region : str or list of str, optional
        Only these regions.
    start, end : date, optional
        The first and last day to keep.
    date_column, cases_column, imported_column : str, optional
        Headers, where they are not detected. The cases include the imported ones.
    region_column : str or list of str, optional
        The header, or headers, that name the region.
    where : mapping of header to a value or a list of values, optional
        Keep only the rows that match, such as one age group. A fit leaves out the last rows that a
        column marks as incomplete, unless that column is named here.
    sum_over : str or list of str, optional
        Add up the rows that differ only in these columns, such as age and sex.
    layout : {"long", "wide", "line-list"}, optional
        A row for each count, a column for each day or region, or a row for each case.
    cumulative, incident : bool, optional
        The numbers are running totals, or they are new cases.
    missing : {"missing", "zero", "next"}, optional
        An absent or empty day is unknown, had no cases, or is included in the next count. By
        default it is unknown, unless a fit finds its cases in the next count. With ``"zero"``, a
        fit also takes every zero for a day without cases.
    exclude : date or list of dates, optional
        Days whose counts are to be treated as unknown.
    dayfirst, monthfirst : bool, optional
        The order in dates such as 01/02/2024.
    weeks : {"mmwr", "iso"}, optional
        The system of numbered weeks.
    dated_by : {"first", "last"}, optional
        Which day of a week, a month or another period its date is.
    timezone : str, optional
        Date timestamps by the day in this zone, such as ``"Asia/Tokyo"``.
    decimal : {".", ","}, optional
        The decimal mark. The other one separates thousands.
    encoding, sheet : str, optional
        Of a text file, and of a workbook. ``sheet`` also chooses a file in a zip archive.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``cases`` (new in the period that ends on that date; NaN if
        unknown). ``days`` is added where a count covers several, and ``imported`` where given.
        ``attrs["description"]`` says how the source was read.

    Warns
    -----
    DataWarning
        With every change and assumption, and with patterns that can mislead a model.
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "source"})
    frame = read_whole(source, options, ask=is_file(source) or isinstance(source, pd.DataFrame))
    warn_about_data(new_notes(source, frame))
    return frame


def read(
    source: Any, options: ReadOptions, ask: bool = True, tolerant: bool = False
) -> pd.DataFrame:
    """`read_whole` for a fit, which leaves out the last rows that are marked as incomplete."""
    return trust.for_a_fit(read_whole(source, options, ask, tolerant), options.keeps_marked)


def read_whole(
    source: Any, options: ReadOptions, ask: bool = True, tolerant: bool = False
) -> pd.DataFrame:
    """`read_cases` without its warning.

    With ``ask``, doubt about what the numbers count is an error. With ``tolerant``, a region
    with bad rows is left out, and its reason is kept in ``attrs["faults"]``.
    """
    if are_samples(source) and "concentration" in source and not options.cases_column:
        raise InputError('These are samples. Give them as Signal(samples, kind="concentration").')
    if has_reports(source) and not options.two_dates:
        source = _so_far(source)
    options = replace(options, read_before=_was_read(source))
    if options.read_before and not options.region_column and _named_like_a_gap(source):
        options = replace(options, region_column="region")
    frame = read_series(source, options, ask and not options.read_before, tolerant)
    if options.read_before and not options.cases_column:
        frame.attrs["header"] = source.attrs.get("header", "")
    if options.read_before and not options.running_totals:
        frame.attrs["missing"] = options.missing or source.attrs.get("missing", "")
        earlier = json.loads(source.attrs.get("faults", "{}")) if options.region is None else {}
        frame.attrs["faults"] = json.dumps({**earlier, **json.loads(frame.attrs["faults"])})
        frame.attrs["opening_totals"] = source.attrs["opening_totals"]
    if options.read_before and not options.two_dates and source.attrs.get("incomplete"):
        frame.attrs["incomplete"] = source.attrs["incomplete"]
    if options.read_before:
        trust.carry_over(source, frame)
    return frame


def _was_read(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) and "opening_totals" in source.attrs


def _named_like_a_gap(frame: pd.DataFrame) -> bool:
    """Whether its regions, such as Namibia's NA, would pass for an empty column."""
    return "region" in frame and all(
        isinstance(name, str) and name and is_missing(name) for name in frame["region"].unique()
    )


def are_samples(source: Any) -> bool:
    """Whether this is a table from `read_samples`."""
    return isinstance(source, pd.DataFrame) and source.attrs.get("kind") == "samples"


def has_reports(source: Any) -> bool:
    """Whether this is from `read_reports`, and no table of cases that was given a second date."""
    return _was_read(source) and source.attrs.get("kind") == "reports" and "report_date" in source


def _so_far(reports: pd.DataFrame) -> pd.DataFrame:
    """A table from `read_reports` as each date's count so far."""
    step = int(reports["days"].iloc[0]) if "days" in reports else 1
    days, last = calendar.to_numbers(reports["date"]), calendar.to_numbers(reports["report_date"])
    added = reports["cases"] + reports.get("undated", 0)
    cases = added.to_numpy(float)
    dates = np.arange(days.min(), _last_date(days, last, cases, step) + 1, step)
    counts = added.groupby([reports["region"], days]).sum().unstack(fill_value=0)
    counts = counts.reindex(columns=dates, fill_value=0)
    counts.columns = calendar.from_numbers(dates, calendar.is_dated(reports["date"]))
    table = counts.stack().rename("cases").reset_index().assign(days=step)
    if "imported" in reports:
        imported = reports.groupby(["region", "date"])["imported"].sum()
        pairs = pd.MultiIndex.from_frame(table[["region", "date"]])
        table["imported"] = imported.reindex(pairs, fill_value=0).to_numpy()
    incomplete = lateness.judged(days, last, cases, dates)
    table.attrs = {**reports.attrs, "missing": "zero", "incomplete": incomplete}
    return table


def _last_date(days: np.ndarray, reports: np.ndarray, cases: np.ndarray, step: int) -> int:
    """Days up to the last report have no cases so far, unless their absence shows a cut-off file.

    A week without a row has not been published.
    """
    gap = reports.max() - days.max()
    due = cases[(days > days.max() - gap) & (reports <= days.max())].sum()
    return int(reports.max() if gap > 0 and step == 1 and due < _FEW_DUE else days.max())


def new_notes(source: Any, frame: pd.DataFrame) -> list[str]:
    """The notes on reading, unless the user heard them when the source itself was read.

    Whatever makes the counts doubtful is said again, so that the result keeps it.
    """
    if not _was_read(source):
        return json.loads(frame.attrs["notes"])
    doubts = json.loads(frame.attrs.get("doubts", "[]"))
    notes = [*lateness.notes_on(frame), *doubts, *trust.notes_on_marked(frame)]
    if has_reports(source) and "report_date" not in frame:
        notes.insert(0, "Each date's reports were added up, and their dates were not used.")
        if "undated" in source:
            notes.insert(1, undated.COUNTED)
    return notes


def account(frame: Any) -> list[str]:
    """How a table from one of the readers was read, and the notes on it."""
    if not (isinstance(frame, pd.DataFrame) and "description" in frame.attrs):
        return []
    notes = json.loads(frame.attrs.get("notes", "[]"))
    return [frame.attrs.get("description", ""), *(f"Note: {note}" for note in notes)]


def one_series(cases: Any, region: str | None = None) -> tuple[CaseSeries, list[str]]:
    """One region's series, with the notes that the user has not yet heard."""
    if isinstance(cases, CaseSeries):
        return cases, []
    frame = read(cases, ReadOptions(region=region), ask=is_file(cases))
    if len(names := frame["region"].unique()) > 1:
        raise InputError(
            f"The data hold {len(names):,} regions: {checks.quoted(names, 6)}. Choose one with "
            "region (--region), or fit them all with fit_regions (bayesrt batch)."
        )
    return next(split_regions(frame)), new_notes(cases, frame)
