"""The layouts of a case file: long, a column for each day or region, and a line list."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import roles, vocabulary
from bayesrt.data.reading.dates import Dates, are_written_dates, parse_dates
from bayesrt.data.reading.header import date_headers
from bayesrt.data.reading.numbers import are_numbers, is_missing, is_number
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.records import Records, counts_in
from bayesrt.data.reading.table import Column, Table, combined, count_groups, names
from bayesrt.data.reading.time_axis import TimeAxis, check_span, dated_rows, find_time_axis
from bayesrt.errors import InputError


def to_records(table: Table, options: ReadOptions) -> Records:
    """Tell the table's layout, and read the regions that were asked for."""
    table = matching(table, options)
    days = date_headers([column.name for column in table.columns])
    has_date_column = options.date_column or any(
        are_written_dates(c.sample()) for c in table.columns[:3]
    )
    if days and not has_date_column and options.layout in (None, "wide"):
        return _days_across(table, days, options)
    axis = find_time_axis(table, options)
    layout, counts = _layout(table, axis, options)
    kept = dated_rows(table, axis, layout == "line-list")
    table, axis = table.take(kept), axis.take(kept)
    check_span(axis.dates.numbers, table.lines)
    if layout == "wide":
        records = _regions_across(table, axis, counts, options)
    else:
        records = _rows(table, axis, counts, options)
    records.date_header = table.columns[axis.places[0]].name if axis.places else ""
    return records


def matching(table: Table, options: ReadOptions) -> Table:
    """The rows that satisfy ``where``."""
    for name, value in (options.where or {}).items():
        column = table.column(name)
        found = checks.find_name(f"{column.name} equal to", str(value), map(str, column.cells))
        table = table.take(
            column.each(lambda cell: str(cell).casefold(), object) == found.casefold()
        )
    return table


def _others(table: Table, places: list[int]) -> list[Column]:
    return [column for place, column in enumerate(table.columns) if place not in places]


def _layout(table: Table, axis: TimeAxis, options: ReadOptions) -> tuple[str, list[int]]:
    """The layout of a table with a date column, and the places of its counts."""
    if options.layout == "line-list":
        checks.unused("with a line list", cases_column=options.cases_column)
        return "line-list", []
    others = _others(table, axis.places)
    if options.cases_column:
        return "long", [table.columns.index(table.column(options.cases_column))]
    numeric = roles.count_columns(others)
    places = [table.columns.index(column) for column in numeric]
    regions = options.region_column or any(vocabulary.is_region(c.name) for c in others)
    plain = [c for c in numeric if not vocabulary.is_total(c.name)]
    measures = any(
        vocabulary.words(c.name) & (vocabulary.MEASURE | vocabulary.CASES | vocabulary.NEW)
        for c in plain
    )
    dated = ~np.isnan(axis.dates.numbers)
    repeats = count_groups([axis.dates.numbers[dated]]) < dated.sum()
    if options.layout == "wide" or not (
        options.layout or regions or measures or repeats or len(plain) < 2
    ):
        across = [c for c in others if c.name and (are_numbers(c.sample()) or not c.sample())]
        return "wide", [
            table.columns.index(c)
            for c in across
            if not vocabulary.words(c.name) & vocabulary.CALENDAR
        ]
    # In a line list, "case" is an identifier and "confirmed" a status.
    eligible = [
        c
        for c in others
        if not (
            repeats and vocabulary.words(c.name) in ({"case"}, {"case", "no"}, {"case", "number"})
        )
    ]
    known = roles.known_cases_column(
        [
            c
            for c in eligible
            if not repeats or are_numbers(c.sample()) or all(map(is_missing, c.sample()))
        ]
    )
    if known := known or (
        roles.named(others, "local") if roles.named(others, "imported") else None
    ):
        return "long", [table.columns.index(known)]
    numeric = [column for column in numeric if column in eligible]
    if (
        not numeric
        and options.layout is None
        and (repeats or any(vocabulary.words(c.name) & vocabulary.PERSON for c in others))
    ):
        return "line-list", []
    if len(numeric) == 1:
        labels = roles.region_columns(table, others, axis.dates.numbers, options)
        keys = [axis.dates.numbers[dated], *(column.groups()[dated] for column in labels)]
        if options.layout == "long" or count_groups(keys) == dated.sum():
            return "long", places[-1:]
    raise roles.ask_for_cases(
        numeric,
        ", or give --layout line-list if each row is one case"
        * (len(numeric) < 2 or (not regions and bool(repeats))),
    )


def _rows(table: Table, axis: TimeAxis, counts: list[int], options: ReadOptions) -> Records:
    """A row for each count, or without ``counts`` for each case."""
    used = axis.places + counts
    keys = axis.dates.numbers if counts else None
    naming = roles.region_columns(table, _others(table, used), keys, options)
    used += [table.columns.index(column) for column in naming]
    regions, labels = roles.region_labels(naming, table)
    kept = np.isin(regions, roles.wanted_regions(labels, options))
    source = f"; regions from {names(naming)}" if naming else ""
    table, axis, regions = table.take(kept), axis.take(kept), regions[kept]
    others = _others(table, used)
    marked = (
        table.column(options.imported_column)
        if options.imported_column
        else roles.named(others, "imported", "imported cases")
    )
    if not counts:
        records = Records(
            labels,
            regions,
            axis.dates,
            np.ones(len(table)),
            f"a line list, one row a case{source}",
            line_list=True,
        )
        if marked:
            records.imported = marked.each(lambda cell: _is_imported(cell, marked.name), float)
            records.how += f"; imported cases from {marked.name!r}"
        return records
    column = table.columns[counts[0]]
    values, bad = counts_in([column, *[marked] * bool(marked)], table, options)  # type: ignore[list-item]
    records = Records(
        labels,
        regions,
        axis.dates,
        values[:, 0],
        f"counts from {column.name!r}{source}",
        column.name,
    )
    for (row, _), message in bad.items():
        records.faults.setdefault(labels[regions[row]], message)
    if marked:
        records.imported = values[:, 1]
        local = "local" in vocabulary.words(column.name)
        records.values = records.values + local * np.nan_to_num(values[:, 1], posinf=0)
        records.how += (
            f"; {'plus the' if local else 'these include the'} imported cases of {marked.name!r}"
        )
    if (spans := roles.named(others, "days")) and all(map(is_number, spans.cells)):
        records.spans = counts_in([spans], table, options)[0][:, 0]
    _refuse_repeats(records, table, [other for other in others if other is not marked], axis.dates)
    return records


def _is_imported(cell: object, name: str) -> bool:
    text = str(cell).casefold()
    if text in ("1", "true", "yes", "y", "imported"):
        return True
    if text in ("0", "false", "no", "n", "local") or is_missing(text):
        return False
    raise InputError(
        f"{str(cell)[:60]!r} in {name!r} says neither yes nor no. Correct it, or rename the column."
    )


def _refuse_repeats(
    records: Records, table: Table, others: list[Column], dates: Dates | None
) -> None:
    """Rows that share a region and a date may be a total and its strata: never add them."""
    regions = records.regions if dates else records.regions[:: len(records.regions) // len(table)]
    keys = combined([regions, dates.numbers]) if dates else regions
    repeated = np.flatnonzero(pd.Series(keys).duplicated(keep=False))
    if not len(repeated):
        return
    sample = repeated[np.argsort(keys[repeated], kind="stable")[:5000]]
    gains = {column: count_groups([keys[sample], column.groups()[sample]]) for column in others}
    telling = [column for column, gain in gains.items() if gain > count_groups([keys[sample]])]
    telling = [c for c in telling if not are_numbers(c.sample())] or [
        c for c in telling if len(c.cells) <= len(table) / 4
    ]
    cure = "No column tells them apart. Remove them, or add them up if they are parts of a total."
    if telling:
        best = max(telling, key=lambda column: gains[column])
        values = list(dict.fromkeys(best.at(row) for row in sample))
        cure = (
            f"The column {best.name!r} tells them apart ({checks.quoted(values, 6)}). Keep one "
            f"with --where '{best.name}={values[0]}', or fit each with --region-column."
        )
    for region, rows in pd.Series(repeated).groupby(regions[repeated]):
        name, same = records.labels[region], rows[keys[rows] == keys[rows.iloc[0]]]
        what = f"The region {name!r} is repeated"
        if dates:
            days = calendar.from_numbers(np.unique(dates.numbers[rows]), dates.dated)
            what = f"Dates are repeated{f' in {name}' * bool(name)}: {calendar.labels(days, 3)}"
        records.faults.setdefault(
            name, f"{what} (see rows {checks.listed(table.lines[same], 3)}). {cure}"
        )


def _regions_across(
    table: Table, axis: TimeAxis, places: list[int], options: ReadOptions
) -> Records:
    columns = [table.columns[place] for place in places]
    asked = set(map(checks.folded_name, as_list(options.region)))
    if totals := [
        c for c in columns if vocabulary.is_total(c.name) and c.name.casefold() not in asked
    ]:
        table.notes.append(f"Skipped the column of totals {names(totals)}.")
    columns = [table.column(column.name) for column in columns if column not in totals]
    if not columns:
        raise roles.ask_for_cases([])
    columns = [columns[place] for place in roles.wanted_regions([c.name for c in columns], options)]
    values, bad = counts_in(columns, table, options)
    dates = replace(axis.dates, numbers=np.repeat(axis.dates.numbers, len(columns)))
    regions = np.tile(np.arange(len(columns)), len(table))
    labels = [column.name for column in columns]
    records = Records(labels, regions, dates, values.ravel(), "a column for each region")
    repeats = Records([""], np.zeros(len(table), int), axis.dates, values, "")
    _refuse_repeats(repeats, table, _others(table, axis.places + places), axis.dates)
    if repeats.faults:
        raise InputError(repeats.faults[""])
    for (_, place), message in bad.items():
        records.faults.setdefault(labels[place], message)
    return records


def _days_across(table: Table, places: list[int], options: ReadOptions) -> Records:
    checks.unused("where each column is a day", cases_column=options.cases_column)
    places = [
        p
        for p in range(places[0], len(table.columns))
        if p in places or table.columns[p].name[:1].isdigit() or p < places[-1]
    ]
    places = [place for place in places if not vocabulary.is_total(table.columns[place].name)]
    headers = [table.columns[place].name for place in places]
    dates = parse_dates(headers, "", options, lambda index: f"column {places[index] + 1}")
    if (
        bad_dates := np.flatnonzero(np.isnan(dates.numbers) | pd.Series(dates.numbers).duplicated())
    ).size:
        first = bad_dates[0]
        raise InputError(
            f"Column {places[first] + 1}: its header {headers[first]!r} is repeated, or is not a "
            "date that exists. Correct it."
        )
    check_span(dates.numbers, np.array(places) + 1, "Column")
    table = _without_summaries(table, places, options)
    others = _others(table, places)
    country, province = roles.named(others, "country region"), roles.named(others, "province state")
    jhu = bool(country and province and options.region_column is None)
    if jhu and country:
        naming = [country]
    else:
        naming = roles.region_columns(table, others, np.zeros(len(table)), options)
        naming = (
            naming
            or [column for column in others if len(table) > 1 or not are_numbers(column.sample())][
                :1
            ]
        )
    regions, labels = roles.region_labels(naming, table)
    kept = np.isin(regions, roles.wanted_regions(labels, options))
    how = "a column for each day" + (f"; regions from {names(naming)}" if naming else "")
    table, regions = table.take(kept), regions[kept]
    values, bad = counts_in([table.columns[place] for place in places], table, options)
    faults = {labels[regions[row]]: message for (row, _), message in reversed(bad.items())}
    if (
        jhu
        and (parts := roles.named(table.columns, "province state"))
        and not (pd.Series(combined([regions, parts.groups()])).duplicated()).any()
    ):
        how += ", each the sum of its provinces" * (len(set(regions)) < len(regions))
        regions, values = _summed(regions, np.where(np.isinf(values), np.nan, values), parts)
        table = table.take(np.arange(len(table)) < len(regions))
    tiled = replace(dates, numbers=np.tile(dates.numbers, len(regions)))
    header = "total" if country and province else ""
    records = Records(
        labels, np.repeat(regions, len(places)), tiled, values.ravel(), how, header, faults=faults
    )
    _refuse_repeats(records, table, _others(table, places), None)
    return records


def _without_summaries(table: Table, places: list[int], options: ReadOptions) -> Table:
    """Without a last row of totals, and without footnotes."""
    has_counts = np.zeros(len(table), bool)
    for place in places:
        has_counts |= table.columns[place].each(lambda cell: cell != "")
    if not has_counts.any():
        raise InputError("The columns of days hold no counts.")
    last = np.flatnonzero(has_counts)[-1]
    asked = set(map(checks.folded_name, as_list(options.region)))
    cells = [column.at(last) for column in _others(table, places)]
    totals = last > 0 and any(
        vocabulary.is_total(cell) and cell.casefold() not in asked for cell in cells
    )
    kept = np.arange(len(table)) <= last - totals
    if not kept.all():
        table.notes.append(f"Skipped totals or notes in row {checks.listed(table.lines[~kept])}.")
    return table.take(kept)


def _summed(
    regions: np.ndarray, values: np.ndarray, provinces: Column
) -> tuple[np.ndarray, np.ndarray]:
    """Each country's provinces added up, unless one of its rows is already their total."""
    countries, sums = pd.unique(regions), []
    labelled = provinces.each(vocabulary.is_total)
    blank = provinces.each(lambda cell: cell == "")
    for country in countries:
        rows = regions == country
        total = values[rows].sum(axis=0)
        whole = labelled[rows] | (
            blank[rows] & (rows.sum() > 2) & (2 * values[rows] == total).all(axis=1)
        )
        sums.append(values[rows][whole.argmax()] if whole.any() else total)
    return countries, np.array(sums)
