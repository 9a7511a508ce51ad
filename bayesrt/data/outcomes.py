"""An outbreak's cases and deaths so far, from daily counts or a line list."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.line_list import LineList, line_list
from bayesrt.data.line_list.columns import find_columns
from bayesrt.data.line_list.counts import holds_counts
from bayesrt.data.line_list.reader import read_quietly
from bayesrt.data.reader import read_whole
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Table
from bayesrt.errors import InputError

_NO_COUNTS = {"per", "rate", "ratio", "percent", "smoothed", "average", "excess"}
_NO_DEATHS = (
    "The data hold no deaths. Give counts with a column 'deaths', or a line list with a column "
    "'death_date', or name the column with deaths_column."
)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The ``cases`` of each period of ``spans`` days that ended ``ages`` days before ``as_of``."""

    region: str
    as_of: str
    ages: np.ndarray
    spans: np.ndarray
    cases: np.ndarray
    deaths: int
    notes: list[str]


def has_deaths(source: Any, options: ReadOptions | None = None) -> bool:
    """Whether a table or a file has counts of deaths, or dates of death. It uses up a stream."""
    options = options or ReadOptions()
    table = read_table(source, options)
    columns = find_columns(table, options, {}, paired=False)
    if holds_counts(table, columns, options, []):
        return bool(_headers(table))
    return bool(columns.death or columns.outcome)


def read_outcomes(
    source: Any, options: ReadOptions, as_of: Day | None = None, deaths_column: str | None = None
) -> Outcomes:
    """What was known on a day, which is by default the last in the source."""
    # Without the earlier cases, the deaths that they went on to have would count against the rest.
    checks.unused("for fatality", start=options.start)
    table, named = read_table(source, options), {"death": deaths_column}
    if holds_counts(table, find_columns(table, options, named, paired=False), options, []):
        return _from_counts(table, options, as_of, deaths_column)
    frame = read_quietly(source if isinstance(source, pd.DataFrame) else table, options, named)
    if "death_date" not in frame and "died" not in frame:
        raise InputError(_NO_DEATHS)
    return _from_list(line_list(frame), as_of)


def _headers(table: Table) -> list[str]:
    """Those that may count deaths. New deaths come before running totals."""
    found = [
        item.name
        for item in map(Evidence, table.columns)
        if item.words & v.OUTCOMES["deaths"] and item.numeric and not item.words & _NO_COUNTS
    ]
    return [name for name in found if not v.words(name) & (v.CUMULATIVE | v.TOTAL)] or found


def _from_counts(
    table: Table, options: ReadOptions, as_of: Day | None, header: str | None
) -> Outcomes:
    if len(headers := [header] if header else _headers(table)) != 1:
        several = f"Choose the deaths from {checks.quoted(headers)} with deaths_column."
        raise InputError(several if headers else _NO_DEATHS)
    cases = read_whole(table, options)
    if len(regions := cases["region"].unique()) > 1:
        raise InputError(f"Choose one of {checks.quoted(regions, 6)} with region (--region).")
    if cases.attrs["header"] == headers[0]:
        raise InputError("The data hold deaths but no cases. Add a column 'cases'.")
    # A few deaths do not show whether they are running totals, so they follow the cases.
    if "taken as running totals" in cases.attrs["description"] and not v.words(headers[0]) & v.NEW:
        options = replace(options, cumulative=True, incident=None)
    deaths = read_whole(table, replace(options, cases_column=headers[0], imported_column=None))
    notes = json.loads(cases.attrs["notes"])
    notes += [f"Deaths: {note}" for note in json.loads(deaths.attrs["notes"]) if note not in notes]
    days, dated = calendar.to_numbers(cases["date"]), calendar.is_dated(cases["date"])
    day = days[-1] if as_of is None else calendar.parse_day("as_of", as_of, dated)
    # Within a period, the deaths are known only up to the end of the period before.
    if days[0] <= day < days[-1]:
        day = days[days <= day][-1]
    if day >= days[0] and min(day, days[-1]) not in calendar.to_numbers(deaths["date"]):
        raise InputError("The deaths are unknown on the last day. Give an earlier as_of.")
    new = _known_by(day, cases, "cases", notes)
    died = int(_known_by(day, deaths, "deaths", notes).sum())
    spans = cases["days"].to_numpy(int) if "days" in cases else np.ones(len(days), int)
    label, kept = _label(day, days[-1], dated, notes), days <= day
    return Outcomes(regions[0], label, day - days[kept], spans[kept], new, died, notes)


def _known_by(day: int, frame: pd.DataFrame, what: str, notes: list[str]) -> np.ndarray:
    """The counts up to a day, with each downward correction taken from the counts before it."""
    days, counts = calendar.to_numbers(frame["date"]), frame["cases"].to_numpy(float, copy=True)
    for _, total in json.loads(frame.attrs["opening_totals"]).values():
        if np.isnan(counts[0]):
            counts[0] = total
            notes.append(f"The {total:,.0f} {what} of the first total were dated by its day.")
    if (wrong := (counts != np.round(counts)) & (days <= day)).any():
        raise InputError(
            f"The {what} are unknown or not whole on {calendar.labels(frame['date'][wrong])}. "
            "Fatality needs every count: give 0 where there were none, or an earlier as_of."
        )
    totals = np.minimum.accumulate(counts[days <= day].cumsum()[::-1])[::-1]
    return np.diff(totals.clip(0), prepend=0).astype(np.int64)


def _from_list(cases: LineList, as_of: Day | None) -> Outcomes:
    day = cases.last_day if as_of is None else calendar.parse_day("as_of", as_of, cases.dated)
    known = cases.known_on(day)
    notes, died = list(known.notes), ~np.isnan(known.died)
    days = np.where(np.isnan(known.days), known.reported, known.days)
    kept = ~np.isnan(days)
    if count := (np.isnan(known.days) & kept).sum():
        notes.append(f"For {checks.counted(count, 'case')} with no onset, the report stands in.")
    if day < cases.last_day and (count := np.isinf(known.died).sum()):
        raise InputError(
            f"For {checks.counted(count, 'death')} there is no date, so the deaths by an earlier "
            "as_of are unknown. Give the dates, or leave out as_of."
        )
    if not kept.all():
        lost = checks.counted((~kept).sum(), "case"), checks.counted(died[~kept].sum(), "death")
        notes.append(f"Left out {lost[0]} with no date, and {lost[1]} among them.")
    ages, new = np.unique(day - days[kept].astype(int), return_counts=True)
    label = _label(day, cases.last_day, cases.dated, notes)
    return Outcomes(cases.region, label, ages, np.ones_like(ages), new, died[kept].sum(), notes)


def _label(day: int, last: int, dated: bool, notes: list[str]) -> str:
    label, end = map(calendar.label, calendar.from_numbers(np.array([day, last]), dated))
    if day > last:
        notes.append(f"The data end on {end}. No case or death is assumed from then to {label}.")
    return label
