"""Each row's region, days and marks, from the steps that read those of any table of cases."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list.columns import Columns, marked_dead
from bayesrt.data.line_list.links import id_text
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.dates import strays
from bayesrt.data.reading.dates.bad_rows import Review
from bayesrt.data.reading.dates.parsing import parse_dates
from bayesrt.data.reading.numbers.marks import is_imported, only_cases
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.time import Timing, data_rows
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.values import LINE_LIST, Roles
from bayesrt.data.reading.written_numbers import is_absent, is_missing
from bayesrt.errors import InputError

_LONG_GAP = 100  # days without any date, which is several generations of most infections
_LINKS = v.INFECTOR | {"source", "from", "by", "contact", "parent", "link", "linked", "epilink"}
DATES = ["date", "report_date", "death_date"]


def without_footnotes(table: Table, columns: Columns) -> Table:
    """Without totals, notes and rows of dashes. A row with nothing but an id is still a case."""
    if not columns.date:
        return table
    date, is_case = columns.date, np.zeros(len(table), int)
    if columns.id:
        spaces = np.median(columns.id.each(lambda cell: str(cell).count(" "), int))
        like_the_others = re.compile(rf"\w[\w./-]*(?: [\w./-]+){{0,{int(spaces)}}}")
        is_case = columns.id.each(lambda cell: bool(like_the_others.fullmatch(id_text(cell))), int)
        empty = np.all([c.each(is_missing) for c in table.columns], axis=0) & (is_case == 0)
        if empty.any() and not empty.all():
            note = f"Skipped row {checks.listed(table.lines[empty])}, which holds no values."
            table, is_case = table.take(~empty).noting(note), is_case[~empty]
            date = date.take(~empty)
    # A row that holds a number is never taken for a footnote.
    marked = replace(table, columns=[*table.columns, Column("", is_case, ["", 1])])
    data = data_rows(marked, Timing(date, [], []))
    return replace(data, columns=data.columns[:-1])


def shared_roles(table: Table, columns: Columns, options: ReadOptions) -> Roles:
    """The regions, the imported cases and the rows that are no cases."""
    hidden = [c for c in columns.all if c not in columns.outcomes or not Evidence(c).not_cases]
    shown = [c for c in table.columns if c not in hidden or c.name == options.region_column]
    # The roles of a line list's columns must not depend on whether two cases share a date, so they
    # are found as if all did, and as if each had an id.
    day = Column("(day)", np.zeros(len(table), int), ["2000-01-01"])
    ids = Column("id", np.arange(len(table)), list(range(len(table))), made="the ids")
    options = replace(options, layout=LINE_LIST, date_column=day.name)
    return assign_roles(replace(table, columns=[*shown, day, ids], notes=()), options)


def read_rows(
    table: Table, columns: Columns, roles: Roles, options: ReadOptions, doubts: list[str]
) -> tuple[pd.DataFrame, bool, int]:
    """The wanted region's cases by line, whether their days are dates, and its last day."""
    faults: dict[str, str] = {}
    days, dated = _days(table, columns, roles, options, doubts)
    wanted = np.isin(roles.regions, roles.wanted)
    cases = pd.DataFrame(days, table.lines).assign(
        id=columns.id.each(id_text, object) if columns.id else np.cumsum(wanted).astype(str),
        infector=columns.infector.each(id_text, object) if columns.infector else "",
        imported=False,
        dead=marked_dead(columns.outcomes, len(table)),
    )[wanted]
    if columns.outcomes and columns.death and "outcome" in v.words(columns.death.name):
        cases["death_date"] = cases["death_date"].where(cases["dead"])
    every = np.concatenate([numbers[wanted] for numbers in days.values()])
    if np.isnan(every).all():
        raise InputError("No case has a date. Choose the column with --date-column.")
    _check_gaps(cases[list(days)], cases["id"], dated, doubts)
    roles = roles.take(wanted)
    if roles.origin:
        cases["imported"] = is_imported(roles.origin, roles, doubts, faults)
    if faults:
        raise InputError(next(iter(faults.values())))
    if roles.status:
        counted = only_cases(np.ones((len(cases), 1)), roles.status, roles.not_cases, doubts)
        cases = cases[counted[:, 0] > 0]
    return _in_order(cases, doubts), dated, int(np.nanmax(every))


def _days(
    table: Table, columns: Columns, roles: Roles, options: ReadOptions, doubts: list[str]
) -> tuple[dict[str, np.ndarray], bool]:
    """All the dates are read together, since any of them may show the order of day and month."""
    if not columns.date:
        raise InputError(
            f"No column holds dates. Name one of {names(table.columns)} with --date-column."
        )
    both = zip(DATES, (columns.date, columns.report, columns.death), strict=True)
    found = {name: column for name, column in both if column}
    starts = np.cumsum([0, *(len(column.cells) for column in found.values())])
    codes = np.array([c.codes + start for c, start in zip(found.values(), starts, strict=False)])
    cells = ["" if is_absent(cell) else cell for c in found.values() for cell in c.cells]
    dates = parse_dates(
        Column(columns.date.name, codes.ravel(), cells),
        options,
        lambda cell: f"row {table.lines[(codes == cell).any(axis=0).argmax()]}",
    )
    if dates.period:
        raise InputError(
            f"{columns.date.title} gives {dates.period}s, and an outbreak needs each case's day. "
            "Choose another --date-column, or use fit_rt (bayesrt fit)."
        )
    review = Review(roles, options)
    for column, own in zip(found.values(), codes, strict=True):
        written = replace(column, codes=own, cells=cells)
        review.check_readable(written, replace(dates, numbers=dates.numbers[own]))
    if faults := review.faults():
        raise InputError(next(iter(faults.values())))
    doubts += dates.notes
    return dict(zip(found, dates.numbers[codes], strict=True)), dates.dated


def passed_over(table: Table, columns: Columns, options: ReadOptions) -> list[str]:
    """Notes on the columns that could change the answer, and were not used."""
    notes, date = [], columns.date
    later = v.REPORT | v.CONFIRMATION | v.OUTCOMES["admissions"] | {"hospitalisation", "sample"}
    if (
        date
        and not options.date_column
        and v.words(date.name) & later
        and not v.words(date.name) & v.ONSET
    ):
        notes.append(f"No column holds onsets, so the cases were dated by {date.title}.")
    bearing = v.ONSET | v.REPORT | v.OUTCOMES["deaths"] | {"outcome"}
    others = {column: v.words(column.name) for column in columns.other_dates}
    if unused := [
        c
        for c, words in others.items()
        if (words & bearing and not words & v.WEEK) or words == {"date"}
    ]:
        notes.append(
            f"The dates in {names(unused)} were not used. --date-column, --report-column and "
            "--death-column choose the columns."
        )
    if columns.id and not columns.infector:
        ids = set(map(id_text, columns.id.cells)) - {""}
        links = [c for c in table.columns if v.words(c.name) & _LINKS and c not in columns.all]
        if links := [c for c in links if ids & set(map(id_text, c.cells))]:
            notes.append(f"If {names(links)} says who infected each case, give --infector-column.")
    return notes


def _check_gaps(days: pd.DataFrame, ids: pd.Series, dated: bool, doubts: list[str]) -> None:
    """An outbreak may flare up after months, so only a date that is years away is refused."""
    numbers = days.to_numpy()
    known = np.sort(numbers[~np.isnan(numbers)])
    gaps = np.diff(known, prepend=known[0])
    cut = int(gaps.argmax())
    if gaps[cut] < _LONG_GAP:
        return
    far = known[:cut] if 2 * cut < len(known) else known[cut:]
    rows = np.isin(numbers, far).any(axis=1)
    before, after = map(calendar.label, calendar.from_numbers(known[cut - 1 : cut + 1], dated))
    text = f"No date lies in the {gaps[cut]:,.0f} days from {before} to {after}."
    if strays.far_from_all(known):
        raise InputError(f"{text} Correct the year in row {checks.listed(days.index[rows], 4)}.")
    doubts.append(
        f"{text} Every case was kept; check for a mistyped year in these: "
        f"{checks.quoted(ids[rows], 4)}."
    )


def _in_order(cases: pd.DataFrame, doubts: list[str]) -> pd.DataFrame:
    """With no report or death before its case's own date."""
    cases = cases.copy()
    for name, event in (("report_date", "were reported"), ("death_date", "died")):
        if name in cases and (early := cases[name] < cases["date"]).any():
            cases.loc[early, name] = cases["date"][early].to_numpy()
            doubts.append(
                f"These cases {event} before their own date, which was used instead: "
                f"{checks.quoted(cases['id'][early].unique(), 8)}."
            )
    undated = cases["dead"] & (cases["death_date"].isna() if "death_date" in cases else True)
    if undated.any():
        doubts.append(
            "These cases are marked as dead but have no date of death, so are not counted as "
            f"deaths: {checks.quoted(cases['id'][undated].unique(), 8)}. Give the dates in a "
            "column 'death_date'."
        )
    return cases.drop(columns="dead")
