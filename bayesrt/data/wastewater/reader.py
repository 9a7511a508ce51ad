"""`read_samples`. Files, dates and regions are read by the steps that read cases."""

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
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates import read_dates
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, count_groups
from bayesrt.data.reading.values import Dated
from bayesrt.data.wastewater import cells
from bayesrt.errors import InputError, TooFewDataError, warn_about_data

_REPLICATES = vocabulary.ROW_NUMBER | {"replicate", "rep", "sample", "time", "well", "run"}


def read_samples(
    source: Any,
    *,
    concentration_column: str | None = None,
    flow_column: str | None = None,
    limit_column: str | None = None,
    region: str | Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    date_column: str | None = None,
    region_column: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Day | Sequence[Day] | None = None,
    dayfirst: bool | None = None,
    monthfirst: bool | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Read samples of wastewater, for a `Signal` of the kind ``"concentration"``.

    Parameters
    ----------
    source : path, open file, DataFrame, Series or array
        With a row for each sample. A cell such as ``<50``, ``ND`` or ``0`` is below the limit of
        detection; an empty one is a day without a sample.
    concentration_column, flow_column, limit_column : str, optional
        Headers, where they are not detected. ``""`` leaves the flow or the limits unused.
    region, start, end, date_column, region_column, where, exclude
        As in `read_cases`. A sampling site is a region.
    dayfirst, monthfirst, weeks, decimal, encoding, sheet, timezone
        Likewise.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``concentration`` (0 below the limit), with ``flow`` and
        ``detection_limit`` where the source has them. ``attrs["description"]`` tells the rest.

    Warns
    -----
    DataWarning
        With every change and assumption.
    """
    given = dict(locals())
    columns = [given.pop(f"{name}_column") for name in ("concentration", "flow", "limit")]
    frame = read(given.pop("source"), ReadOptions(**given), *columns)
    warn_about_data(json.loads(frame.attrs["notes"]))
    return frame


def read(
    source: Any,
    options: ReadOptions,
    value: str | None = None,
    flow: str | None = None,
    limit: str | None = None,
    tolerant: bool = False,
) -> pd.DataFrame:
    """`read_samples` without its warning. ``tolerant`` is as in `data.reader.read`."""
    # The name of a Series would otherwise be taken for a region's.
    if isinstance(source, pd.Series):
        cells.refuse_logarithms(str(source.name))
        source = source.rename(None)
    table = read_table(source, options)
    columns = cells.find_columns(table, value, flow, limit)
    dated = _dated(table, columns, options)
    roles, faults, notes = dated.roles, dict(dated.faults), list(dated.notes)
    rows = pd.Index(table.lines).get_indexer(roles.lines)
    frame = pd.DataFrame(
        {"region": np.array(roles.labels, object)[roles.regions], "date": dated.dates.numbers}
    )
    for role, column in columns.items():
        values, stated = (
            v[rows] for v in cells.amounts_in(column, options.decimal, table.delimiter)
        )
        for row in np.flatnonzero(np.isinf(values) | (values < 0))[:100_000]:
            faults.setdefault(
                frame["region"][row],
                f"Row {roles.lines[row]}: {str(column.at(rows[row]))[:60]!r} in {column.name!r} is "
                "not a number of 0 or more. Correct it, or leave the cell empty. Logarithms must "
                "be turned back into plain values.",
            )
        frame[role] = values if role == "concentration" else np.where(values > 0, values, np.nan)
        if role == "concentration":
            written = stated
    if not np.isnan(written).all():
        listed = frame.get("detection_limit", np.nan)
        frame["detection_limit"] = np.where(np.isnan(written), listed, written)
    _refuse_strata(frame, roles.spare)
    if faults and not (tolerant and set(frame["region"]) - set(faults)):
        raise InputError(next(iter(faults.values())))
    if undated := int(frame["concentration"][frame["date"].isna()].count()):
        notes.append(f"Left out {checks.counted(undated, 'sample')} with no date.")
    frame = frame[frame["date"].notna() & ~frame["region"].isin(list(faults))]
    frame = frame.assign(date=calendar.from_numbers(frame["date"].to_numpy(), dated.dates.dated))
    frame = _in_period(_averaged(frame, notes), options, notes)
    how = ", ".join(f"{role.replace('_', ' ')} from {c.name!r}" for role, c in columns.items())
    first, last = (calendar.label(day) for day in frame["date"].agg(["min", "max"]))
    frame.attrs = {
        "kind": "samples",
        "description": f"Read as {table.form}: {how}; {dated.dates.how}. {first.capitalize()} to "
        f"{last}, {checks.counted(frame['region'].nunique(), 'region')}, "
        f"{checks.counted(frame['concentration'].count(), 'sample')}.",
        "notes": json.dumps(notes),
        "header": f"{columns['concentration'].name} {columns['concentration'].unit}".strip(),
        "faults": json.dumps(faults),
    }
    if isinstance(source, pd.DataFrame) and source.attrs.get("kind") == "samples":
        frame.attrs["header"] = source.attrs.get("header", "")
    return frame


def _dated(table: Table, columns: dict[str, Column], options: ReadOptions) -> Dated:
    """Each row's region and day. Several samples may share both."""
    options = replace(
        options,
        cases_column=columns["concentration"].name,
        region_column=options.region_column or cells.site_column(table),
        incident=True,
        # A sample belongs to its own day, however long it is until the next.
        dated_by=options.dated_by or "last",
    )
    roles = assign_roles(table, options)
    apart = Column("", np.arange(len(roles.lines)), list(range(len(roles.lines))))
    spare = [
        c for c in [*roles.spare, *roles.strata] if c.name not in (x.name for x in columns.values())
    ]
    notes = tuple(note for note in roles.notes if note in table.notes or "region" in note)
    return read_dates(replace(roles, strata=[apart], spare=spare, notes=notes), options)


def _refuse_strata(frame: pd.DataFrame, spare: list[Column]) -> None:
    """Rows of one day are replicates, unless a column tells them apart as sites or pathogens."""
    repeated = (frame.duplicated(["region", "date"], keep=False) & frame["date"].notna()).to_numpy()
    if repeated.mean() < 0.2:
        return
    days = frame[repeated].groupby(["region", "date"]).ngroup().to_numpy()
    for column in spare:
        telling = count_groups([days, column.groups[repeated]]) > 1.2 * count_groups([days])
        few = len(column.cells) <= max(repeated.sum() / 4, 2)
        if telling and few and not vocabulary.words(column.name) <= _REPLICATES:
            raise InputError(
                f"Dates are repeated, and the column {column.name!r} tells the rows apart "
                f"({checks.quoted(column.cells, 6)}). Keep one with --where, or fit each with "
                "--region-column. If they are replicates, call that column replicate."
            )


def _averaged(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One row for each region and date, in order. A non-detect counts as 0 among replicates."""
    days = frame.groupby(["region", "date"], sort=False)
    if (several := days["concentration"].count() > 1).any():
        dates = calendar.labels(several.index[several].get_level_values("date").unique(), 3)
        notes.append(f"Samples of the same day were averaged: {dates}.")
    frame = days.mean().reset_index()
    order = np.lexsort([frame["date"], pd.factorize(frame["region"])[0]])
    return frame.iloc[order]


def _in_period(frame: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    frame = frame[calendar.within(frame["date"], options.start, options.end)].reset_index(drop=True)
    days, dated = calendar.to_numbers(frame["date"]), calendar.is_dated(frame["date"])
    for day in as_list(options.exclude):
        if not (rows := days == calendar.parse_day("exclude", day, dated)).any():
            raise InputError(f"exclude names {day}, but the data have no sample for that day.")
        frame.loc[rows, "concentration"] = np.nan
        notes.append(f"The sample of {day} was excluded.")
    if frame["concentration"].isna().all():
        raise TooFewDataError("Every concentration is missing. Check the column and the region.")
    return frame
