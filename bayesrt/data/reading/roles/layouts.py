"""The roles in each layout: long, a line list, and a column for each region or each day."""

from __future__ import annotations

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import time
from bayesrt.data.reading.roles.counts import find_counts, imported_beside, of_kind
from bayesrt.data.reading.roles.evidence import Evidence, Kind, weigh
from bayesrt.data.reading.roles.qualifiers import (
    find_marks,
    find_reports,
    find_status,
    unused_notes,
)
from bayesrt.data.reading.roles.regions import region_columns, region_labels, wanted_regions
from bayesrt.data.reading.table import Column, Table, combined, count_groups, names
from bayesrt.data.reading.trust_words import incomplete_cells, is_coverage
from bayesrt.data.reading.values import DAYS_ACROSS, LINE_LIST, LONG, REGIONS_ACROSS, Roles
from bayesrt.data.reading.written_numbers import is_number


class _Unassigned:
    """The columns that have no role yet, each with its kind."""

    def __init__(self, table: Table, kinds: dict[Evidence, Kind]) -> None:
        self.table, self.kinds = table, kinds

    def claim(self, columns: list[Column]) -> list[Column]:
        taken = set(columns)
        self.kinds = {item: kind for item, kind in self.kinds.items() if item.column not in taken}
        return columns

    def named(self, headers: object) -> list[Column]:
        return self.claim([self.table.column(name) for name in as_list(headers)])

    def first(self, kind: Kind) -> Column | None:
        return _one(self.claim([item.column for item in of_kind(self.kinds, kind)[:1]]))

    def spare(self) -> list[Column]:
        labels = (Kind.REGION, Kind.PLACE, Kind.STRATUM, Kind.TEXT, Kind.FLAG, Kind.DATE)
        found = of_kind(self.kinds, *labels) + of_kind(self.kinds, Kind.IDENTIFIER)
        few = [e for e in of_kind(self.kinds, Kind.NUMBERS, Kind.CALENDAR) if e.categories]
        return [item.column for item in (found + few)[:30]]


def _one(columns: list[Column]) -> Column | None:
    return columns[0] if columns else None


def with_date_column(table: Table, options: ReadOptions, second: Column | None = None) -> Roles:
    """A long table, a line list, or a column for each region. ``second`` dates their reports."""
    found = [Evidence(column) for column in table.columns]
    timing = time.find_timing(table, found, options)
    if not second and (data := time.data_rows(table, timing)) is not table:
        table, found = data, [Evidence(column) for column in data.columns]
        timing = time.find_timing(table, found, options)
    days = time.day_keys(timing.date)
    # Each row without a date gets a key of its own, so that it does not count as a repeated date.
    days = np.where(days < 0, days.max() + np.cumsum(days < 0), days)
    days = combined([days, second.groups]) if second else days
    found = [item for item in found if item.column not in timing.sources]
    repeats = count_groups([days]) < len(table)
    free = _Unassigned(table, weigh(found, days))
    strata, naming = free.named(options.sum_over), free.named(options.region_column)
    marked = _one(free.named(options.imported_column))

    unnamed = [item for item in found if item.name != options.cases_column]
    paired = bool(second) or any(item.name == "report_date" for item in found)
    # This is the column that read_reports adds, in its table or in a file made of that.
    placed = [item.column for item in unnamed if paired and item.name == "undated" and item.numeric]
    undated, marks = _one(free.claim(placed)), find_marks(unnamed)
    # A flag of zeros and ones would pass for counts, or for a region of its own.
    switches = free.claim([item.column for item in marks if item.binary and item.numeric])

    def one_row_each() -> bool:
        keys = [days, *(item.column.groups for item in of_kind(free.kinds, Kind.ORIGIN, Kind.DATE))]
        regions = naming or region_columns(free.kinds, keys, options)
        return count_groups([*keys, *(column.groups for column in regions)]) == len(table)

    if options.cases_column:
        if options.layout == "line-list":
            checks.unused("with a line list", cases_column=options.cases_column)
        layout, counts = LONG, [Evidence(table.column(options.cases_column))]
    else:
        layout, counts = find_counts(free.kinds, repeats, one_row_each, options)
    time.settled(timing, layout != LINE_LIST)
    columns = free.claim([item.column for item in counts])

    imported, origin = _imports(free, marked, layout, counts)
    status, not_cases = find_status(of_kind(free.kinds, Kind.STATUS))
    strata += free.claim([column for column in (origin, status) if column and column not in strata])

    keys = None if layout == LINE_LIST else [days, *(column.groups for column in strata)]
    if options.region_column is None and layout != REGIONS_ACROSS:
        later = [item.column.groups for item in of_kind(free.kinds, Kind.DATE)]
        naming = free.claim(region_columns(free.kinds, keys and keys + later, options))
    other_date = second
    if (
        keys
        and not second
        and (other_date := _other_date(free, [*keys, *(c.groups for c in naming)]))
    ):
        keys.append(other_date.groups)
    spans = [i.column for i in free.kinds if i.words == {"days"} and layout == LONG]
    spans = free.claim([column for column in spans if all(map(is_number, column.cells))])

    dropped = [item for item in found if layout == LINE_LIST or item.column in strata]
    reports = None if other_date else find_reports(dropped)

    coverage = [item.column for item in free.kinds if layout == LONG and is_coverage(item.name)]
    flags = [item.column for item in marks if item.column not in naming]
    plain = [column for column in flags if incomplete_cells(column.name, column.cells)[1]]
    unused = {item: kind for item, kind in free.kinds.items() if item.column not in plain}
    notes = [*table.notes, *unused_notes(unused, layout)]
    regions, labels = region_labels(naming, len(table), keys, notes)
    if layout == REGIONS_ACROSS:
        labels = [column.name for column in columns]
    how = {LONG: f"counts from {names(columns)}", LINE_LIST: "a line list, one row a case"}
    return Roles(
        layout,
        table.lines,
        timing.date,
        columns,
        regions,
        labels,
        wanted_regions(labels, options),
        how.get(layout, layout) + _regions_from(naming),
        names(timing.sources),
        other_date,
        strata,
        imported=imported,
        origin=origin,
        status=status,
        not_cases=not_cases,
        spans=_one(spans),
        spare=free.spare() + switches,
        overfull=table.overfull,
        delimiter=table.delimiter,
        notes=tuple(notes),
        delays=bool(reports and reports.numeric and reports.words & vocabulary.DELAY),
        unused_reports=reports.column if reports else None,
        undated=undated if layout == LONG else None,
        other_reports=[item.column for item in found if item.dates and time.is_later(item.column)],
        marks=flags,
        coverage=coverage,
    )


def _imports(
    free: _Unassigned, marked: Column | None, layout: str, counts: list[Evidence]
) -> tuple[Column | None, Column | None]:
    """A column that counts imported cases, or else one that marks their rows."""
    if marked:
        if layout == REGIONS_ACROSS and Evidence(marked).numeric:
            checks.unused("where each column is a region", imported_column=marked.name)
        counting = layout == LONG and (Evidence(marked).numeric or not Evidence(marked).given)
        return (marked, None) if counting else (None, marked)
    if layout == LONG and (beside := imported_beside(counts[0], free.kinds)):
        return free.claim([beside.column])[0], None
    origin = free.first(Kind.ORIGIN)
    return None, origin or (free.first(Kind.IMPORTED) if layout == LINE_LIST else None)


def _other_date(free: _Unassigned, keys: list[np.ndarray]) -> Column | None:
    """The one further date that parts rows which agree in ``keys``."""
    dates = [item.column for item in of_kind(free.kinds, Kind.DATE)]
    telling = [c for c in dates if count_groups([*keys, c.groups]) > count_groups(keys)]
    return free.claim(telling)[0] if len(telling) == 1 else None


def _regions_from(naming: list[Column]) -> str:
    return f"; regions from {names(naming)}" if naming else ""


def days_across(table: Table, days: list[Column], options: ReadOptions) -> Roles:
    """A row for each region, and a column for each day."""
    checks.unused("where each column is a day", cases_column=options.cases_column)
    places = {column.place for column in days}
    table = time.without_summaries(table, days, options)
    found = [Evidence(column) for column in table.columns if column.place not in places]
    free = _Unassigned(table, weigh(found, np.zeros(len(table), int)))
    strata, naming = free.named(options.sum_over), free.named(options.region_column)
    origin = _one(free.named(options.imported_column)) or free.first(Kind.ORIGIN)
    strata += [origin] if origin and origin not in strata else []
    keys = [np.zeros(len(table), int), *(column.groups for column in strata)]

    headed = {item.words: item.column for item in found}
    country, provinces = (
        headed.get(vocabulary.words(h)) for h in ("country region", "province state")
    )
    jhu = bool(country and provinces)
    if country and provinces and len(of_kind(free.kinds, Kind.REGION)) == 2 and not naming:
        naming = free.claim([country, provinces])[:1]
    else:
        provinces = None
        if options.region_column is None:
            labelling = [
                e.column for e in free.kinds if e.given and (len(table) > 1 or not e.numeric)
            ]
            texts = [e.column for e in of_kind(free.kinds, Kind.TEXT, Kind.PLACE)]
            needs_names = count_groups(keys) < len(table) or not strata
            fallback = (texts + labelling)[:1] if needs_names else []
            naming = free.claim(region_columns(free.kinds, keys, options) or fallback)
    notes = [*table.notes, *unused_notes(free.kinds, DAYS_ACROSS)]
    regions, labels = region_labels(naming, len(table), keys, notes)
    return Roles(
        DAYS_ACROSS,
        table.lines,
        None,
        [column for column in table.columns if column.place in places],
        regions,
        labels,
        wanted_regions(labels, options),
        DAYS_ACROSS + _regions_from(naming),
        strata=strata,
        provinces=provinces,
        origin=origin,
        spare=free.spare(),
        overfull=table.overfull,
        delimiter=table.delimiter,
        notes=tuple(notes),
        totals=jhu,
    )
