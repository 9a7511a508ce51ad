"""Each row's region, days and marks, from the steps that read those of any table of cases."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list.columns import DEATH, TIME, Columns, holds_days, says_died
from bayesrt.data.line_list.links import Pairs, id_text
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
from bayesrt.data.reading.written_numbers import is_absent
from bayesrt.errors import InputError

_LONG_GAP = 100  # days without any date, which is several generations of most infections
_LINKS = v.INFECTOR | {"source", "from", "by", "contact", "parent", "link", "linked", "epilink"}
DATES = ["date", "report_date", "death_date"]


def without_footnotes(table: Table, columns: Columns) -> Table:
    """Without totals and notes. A last row with no date is still a case if its id is one word."""
    if not columns.date:
        raise InputError(
            f"No column holds dates. Name one of {names(table.columns)} with --date-column."
        )
    is_case = np.zeros(len(table), int)
    if columns.id:
        is_case = columns.id.each(lambda cell: bool(re.fullmatch(r"\w\S*", id_text(cell))), int)
    # A row that holds a number is never taken for a footnote.
    marked = replace(table, columns=[*table.columns, Column("", is_case, ["", 1])])
    data = data_rows(marked, Timing(columns.date, [], []))
    return replace(data, columns=data.columns[:-1])


def shared_roles(table: Table, columns: Columns, pairs: Pairs, options: ReadOptions) -> Roles:
    """The regions, the imported cases and the rows that are no cases."""
    hidden = [c for c in table.columns if c in columns or holds_days(c)]
    if columns.outcome and Evidence(columns.outcome).not_cases:
        hidden.remove(columns.outcome)
    if options.region is None and options.region_column is None:
        places = _linked_places(table, columns, pairs)
        hidden += places
        if places:
            table = table.noting(
                f"Cases infect one another across the places in {names(places)}, so all were taken "
                "as one outbreak. --region chooses one place."
            )
    shown = [c for c in table.columns if c not in hidden or c.name == options.region_column]
    # The roles of a line list's columns must not depend on whether two cases share a date, so they
    # are found as if all did, and as if each had an id.
    day = Column("(day)", np.zeros(len(table), int), ["2000-01-01"])
    ids = Column("id", np.arange(len(table)), list(range(len(table))), made="the ids")
    options = replace(options, layout=LINE_LIST, date_column=day.name, where=None)
    return assign_roles(replace(table, columns=[*shown, day, ids]), options)


def _linked_places(table: Table, columns: Columns, pairs: Pairs) -> list[Column]:
    """The columns of places in which some case and its infector differ."""
    if not columns.id:
        return []
    ids = columns.id.each(id_text, object)
    if columns.infector:
        pairs = [*zip(columns.infector.each(id_text, object), ids, strict=True), *pairs]
    linked = []
    for column in table.columns:
        if v.is_region(column.name) or v.says_only(column.name, v.PLACE, v.CODE | v.NAME):
            # Separate outbreaks may use the same ids, so an id may have several places.
            places = pd.Series(column.groups).groupby(ids).agg(set).to_dict()
            if any(a in places and b in places and not places[a] & places[b] for a, b in pairs):
                linked.append(column)
    return linked


def read_rows(
    table: Table, columns: Columns, roles: Roles, options: ReadOptions, notes: list[str]
) -> tuple[pd.DataFrame, bool, int]:
    """The wanted region's cases by line, whether their days are dates, and its last day."""
    days, dated = _days(table, columns, roles, options, notes)
    wanted = np.isin(roles.regions, roles.wanted)
    cases = pd.DataFrame(days, table.lines).assign(
        id=columns.id.each(id_text, object) if columns.id else np.cumsum(wanted).astype(str),
        infector=columns.infector.each(id_text, object) if columns.infector else "",
        imported=False,
    )[wanted]
    if columns.outcome:
        cases["died"] = columns.outcome.each(says_died)[wanted]
        if columns.death and "outcome" in v.words(columns.death.name):
            cases["death_date"] = cases["death_date"].where(cases["died"])
    known = np.sort(cases[list(days)].stack().dropna().to_numpy())
    _check_gaps(known, dated, notes)
    _note_unused(table, columns, options, notes)
    roles, faults = roles.take(wanted), dict[str, str]()
    if roles.origin:
        cases["imported"] = is_imported(roles.origin, roles, notes, faults)
    if faults:
        raise InputError(next(iter(faults.values())))
    for name, event in (("report_date", "were reported"), ("death_date", "died")):
        if name in cases and (early := cases[name] < cases["date"]).any():
            cases[name] = np.where(early, cases["date"], cases[name])
            notes.append(
                f"These cases {event} before their own date, which was used instead: "
                f"{checks.quoted(cases['id'][early].unique(), 8)}."
            )
    if roles.status:
        counted = only_cases(np.ones((len(cases), 1)), roles.status, roles.not_cases, notes)
        cases = cases[counted[:, 0] > 0]
    return cases, dated, int(known[-1])


def _days(
    table: Table, columns: Columns, roles: Roles, options: ReadOptions, notes: list[str]
) -> tuple[dict[str, np.ndarray], bool]:
    """All the dates are read together, since any of them may show the order of day and month."""
    both = zip(DATES, (columns.date, columns.report, columns.death), strict=True)
    found = {name: column for name, column in both if column}
    starts = np.cumsum([0, *(len(column.cells) for column in found.values())])
    codes = np.array([c.codes + start for c, start in zip(found.values(), starts, strict=False)])
    cells = ["" if is_absent(cell) else cell for c in found.values() for cell in c.cells]
    dates = parse_dates(
        Column(found["date"].name, codes.ravel(), cells),
        options,
        lambda cell: f"row {table.lines[(codes == cell).any(axis=0).argmax()]}",
    )
    if dates.period:
        raise InputError(
            f"{found['date'].title} gives {dates.period}s, and an outbreak needs each case's day. "
            "Choose another --date-column, or use fit_rt (bayesrt fit)."
        )
    review = Review(roles, options)
    for column, own in zip(found.values(), codes, strict=True):
        written = replace(column, codes=own, cells=cells)
        review.check_readable(written, replace(dates, numbers=dates.numbers[own]))
    if faults := review.faults():
        raise InputError(next(iter(faults.values())))
    notes += dates.notes
    return dict(zip(found, dates.numbers[codes], strict=True)), dates.dated


def _check_gaps(days: np.ndarray, dated: bool, notes: list[str]) -> None:
    """An outbreak may flare up after months, so only a date that is years away is refused."""
    if not len(days):
        raise InputError("No case has a date. Choose the column with --date-column.")
    gaps = np.diff(days, prepend=days[0])
    if gaps[cut := gaps.argmax()] >= _LONG_GAP:
        before, after = map(calendar.label, calendar.from_numbers(days[cut - 1 : cut + 1], dated))
        text = f"No date lies between {before} and {after}. Check for a mistyped year."
        if strays.far_from_all(days):
            raise InputError(text)
        notes.append(text)


def _note_unused(table: Table, columns: Columns, options: ReadOptions, notes: list[str]) -> None:
    """A note for each column that could change the answer, and was not used."""
    words = v.words(columns.date.name) if columns.date and not options.date_column else set()
    if columns.date and words - TIME - v.CALENDAR and not words & v.ONSET:
        notes.append(f"No column holds onsets, so the cases were dated by {columns.date.title}.")
    ids = set(map(id_text, columns.id.cells)) if columns.id and not columns.infector else set()
    for item in (Evidence(column) for column in table.columns if column not in columns):
        if item.dates and holds_days(item.column):
            notes.append(f"The dates in {item.name!r} were not used. Choose with --date-column.")
        elif item.words & _LINKS and ids & set(map(id_text, item.given)):
            notes.append(f"If {item.name!r} says who infected each case, give --infector-column.")
        elif any(v.words(str(text)) & DEATH for text in [item.name, *item.categories]):
            notes.append(
                f"The column {item.name!r} was not used. Deaths are those with a date of death "
                "(--death-column), or marked in a column such as 'died' or 'outcome'."
            )
