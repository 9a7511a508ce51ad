"""`read_samples`. Files, dates and regions are read by the steps that read cases."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, count_groups, names
from bayesrt.data.reading.values import Dated
from bayesrt.data.reading.written_numbers import is_missing
from bayesrt.data.wastewater import cells, marks, scales, words
from bayesrt.data.wastewater.columns import (
    Named,
    find_numbers,
    own_column,
    refuse_logarithms,
)
from bayesrt.data.wastewater.dating import date_rows
from bayesrt.data.wastewater.places import Places, find_places
from bayesrt.data.wastewater.rows import SERIES, Rows, series_of
from bayesrt.errors import InputError, TooFewDataError, warn_about_data

_COLUMNS = ["region", "date", "concentration", "flow", "detection_limit", *SERIES[1:], "population"]


def read_samples(
    source: Any,
    *,
    concentration_column: str | None = None,
    flow_column: str | None = None,
    limit_column: str | None = None,
    site_column: str | None = None,
    lab_column: str | None = None,
    population_column: str | None = None,
    sites: Any = None,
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
    site_column, lab_column, population_column : str, optional
        Likewise for the sampling sites, the laboratories, and the people whom a site serves.
    sites : path or DataFrame, optional
        With a row for each site, which gives its region, its population or both.
        ``region_column`` and ``population_column`` may name its columns.
    region_column : str or list of str, optional
        The regions that the sites lie in; ``""`` makes one region of them all. Without this,
        ``site_column`` or ``sites``, each site that is detected is a region.
    region, start, end, date_column, where, exclude
        As in `read_cases`.
    dayfirst, monthfirst, weeks, decimal, encoding, sheet, timezone
        Likewise.

    Returns
    -------
    DataFrame
        ``region``, ``date`` and ``concentration`` (0 below the limit), with ``flow``,
        ``detection_limit``, ``site``, ``lab``, ``unit`` and ``population`` where the source has
        them. There is one row for each site, laboratory, unit and date.
        ``attrs["description"]`` tells the rest.

    Warns
    -----
    DataWarning
        With every change and assumption.
    """
    given = dict(locals())
    columns = [given.pop(f"{name}_column") for name in ("concentration", "flow", "limit")]
    more = {name: given.pop(f"{name}_column") for name in ("site", "lab", "population")}
    more["sites"] = given.pop("sites")
    frame = read(given.pop("source"), ReadOptions(**given), *columns, **more)
    warn_about_data(json.loads(frame.attrs["notes"]))
    return frame


def read(
    source: Any,
    options: ReadOptions,
    value: str | None = None,
    flow: str | None = None,
    limit: str | None = None,
    tolerant: bool = False,
    *,
    site: str | None = None,
    lab: str | None = None,
    population: str | None = None,
    sites: Any = None,
    known_limit: float | None = None,
) -> pd.DataFrame:
    """`read_samples` without its warning. ``tolerant`` is as in `data.reader.read`.

    ``known_limit`` is one that the caller will apply, so that no note asks for it.
    """
    # The name of a Series would otherwise be taken for a region's.
    if isinstance(source, pd.Series):
        refuse_logarithms(str(source.name))
        source = source.rename(None)
    read_before = isinstance(source, pd.DataFrame) and source.attrs.get("kind") == "samples"
    options = replace(options, read_before=read_before)
    table, notes = _where(read_table(source, options), options), list[str]()
    named = Named(value, flow, limit, site, lab, population)
    places = find_places(table, named, sites, options, notes)
    roles = _find_roles(table, named, places, notes)
    dated = date_rows(table, roles.numbers["concentration"], roles.scales, places, options)
    kept = pd.Index(table.lines).get_indexer(dated.roles.lines)
    rows = _read_rows(table, roles, places, dated, kept, options, notes)

    frame, faults = rows.frame, rows.faults
    if faults and not (tolerant and set(frame["region"]) - set(faults)):
        raise InputError(next(iter(faults.values())))
    frame = frame[~frame["region"].isin(list(faults))]
    frame = frame.assign(date=calendar.from_numbers(frame["date"].to_numpy(), dated.dates.dated))
    frame = _in_period(_averaged(scales.named_non_detects(frame, notes), notes), options, notes)
    marks.stand_in_note(frame, series_of(frame), known_limit or 0, notes)
    header = roles.numbers["concentration"]
    frame.attrs = {
        "kind": "samples",
        "description": f"Read as {table.form}: {_description(frame, roles, places, dated)}",
        "notes": json.dumps(notes),
        "header": f"{header.name} {'' if words.logarithm(header.unit) else header.unit}".strip(),
        "faults": json.dumps(faults),
    }
    if read_before:
        frame.attrs["header"] = source.attrs.get("header", "")
    return frame


def _where(table: Table, options: ReadOptions) -> Table:
    """The rows that satisfy ``where``."""
    for name, values in (options.where or {}).items():
        column = table.column(name)
        known = list(map(str, column.cells))
        found = {
            checks.find_name(f"{column.name} equal to", str(value), known).casefold()
            for value in as_list("" if values is None else values)
        }
        table = table.take(np.array([text.casefold() in found for text in known])[column.codes])
    return table


@dataclass(frozen=True, eq=False)
class _Roles:
    """The columns of numbers by their roles, those that set the scale, and those left ``free``."""

    numbers: dict[str, Column]
    scales: scales.Scales
    free: list[Column]


def _find_roles(table: Table, named: Named, places: Places, notes: list[str]) -> _Roles:
    taken = [column for column in (places.site, *(places.regions or [])) if column]
    given = [table.column(name) for name in (named.value, named.flow, named.limit) if name]
    found = scales.find_scales(table, named.lab, taken + given)
    if places.population:
        named = replace(named, population="")
    numbers = find_numbers(table, named, taken + found.columns, notes)
    if places.population:
        numbers["population"] = places.population
    free = [c for c in table.columns if c not in (*taken, *found.columns, *numbers.values())]
    found = replace(found, unit=found.unit or scales.unit_column(free, numbers["concentration"]))
    return _Roles(numbers, found, [column for column in free if column is not found.unit])


def _read_rows(
    table: Table,
    roles: _Roles,
    places: Places,
    dated: Dated,
    kept: np.ndarray,
    options: ReadOptions,
    notes: list[str],
) -> Rows:
    """The rows of ``table`` that were ``kept`` and have a date, with all that is said of them."""
    notes[:0] = dated.notes
    known = ~np.isnan(dated.dates.numbers)
    if undated := (~roles.numbers["concentration"].each(is_missing)[kept[~known]]).sum():
        notes.append(f"Left out {checks.counted(undated, 'sample')} with no date.")
    kept = kept[known]

    def taken(columns: list[Column]) -> list[Column]:
        return [column.take(kept) for column in columns]

    labels = np.array(dated.roles.labels, object)[dated.roles.regions[known]]
    frame = pd.DataFrame({"region": labels, "date": dated.dates.numbers[known]})
    if places.site:
        frame["site"] = labels if places.sites_are_regions else cells.names_in(places.site)[kept]
    if roles.scales.lab:
        frame["lab"] = cells.labels_in(roles.scales.lab.take(kept), notes)
    rows = Rows(
        replace(table, columns=[], lines=table.lines[kept]), frame, dict(dated.faults), notes
    )
    numbers = {role: column.take(kept) for role, column in roles.numbers.items()}
    unit = roles.scales.unit and roles.scales.unit.take(kept)
    methods, changes, free = map(taken, (roles.scales.methods, roles.scales.changes, roles.free))

    rows.read_numbers(numbers, unit, options.decimal)
    rows.drop_flow_of_loads(unit)
    used = rows.apply_marks(free, numbers)
    free = [column for column in free if column not in used]
    # In a table that was read before, the units of one day have been told apart already.
    units = [unit] if unit and own_column(table, "unit") is None else []
    _refuse_strata(rows.frame, [*units, *methods, *free])
    rows.frame = scales.with_methods(rows.frame, methods, changes, notes)
    chosen = set(map(checks.folded_name, options.where or {}))
    free = [column for column in free if checks.folded_name(column.name) not in chosen]
    marks.unused_notes(free, rows.frame["concentration"].to_numpy(), series_of(rows.frame), notes)
    return rows


def _refuse_strata(frame: pd.DataFrame, spare: list[Column]) -> None:
    """Rows of one day are replicates, unless a column tells them apart as sites or pathogens."""
    keys = [name for name in ("region", "site", "lab", "date") if name in frame]
    repeated = frame.duplicated(keys, keep=False).to_numpy()
    if repeated.mean() < 0.2:
        return
    days = frame[repeated].groupby(keys).ngroup().to_numpy()
    for column in spare:
        item, said = Evidence(column), words.of(column.name)
        measured = cells.holds_amounts(column) and (
            said & (words.VALUE | words.CYCLES | words.LIMIT | words.FLOW)
            or not (item.categories or said & (words.AREA | vocabulary.CODE))
        )
        later = item.dates or (said & vocabulary.DATE and said & words.LATER)
        if measured or later or vocabulary.words(column.name) <= words.REPLICATE:
            continue
        telling = count_groups([days, column.groups[repeated]]) > 1.2 * count_groups([days])
        if telling and len(column.cells) <= max(repeated.sum() / 4, 2):
            raise InputError(
                f"Dates are repeated, and the column {column.name!r} tells the rows apart "
                f"({checks.quoted(column.cells, 6)}). Keep one with --where, name it with "
                "--site-column or --lab-column, or fit each with --region-column. If they are "
                "replicates, call that column replicate."
            )


def _averaged(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One row for each series and date, in order. A non-detect counts as 0 among replicates."""
    days = frame.groupby([*(name for name in SERIES if name in frame), "date"], sort=False)
    if (several := days["concentration"].count() > 1).any():
        dates = calendar.labels(several.index[several].get_level_values("date").unique(), 3)
        notes.append(f"Samples of the same day were averaged: {dates}.")
    frame = days.mean().reset_index()
    sites = frame.groupby([name for name in SERIES[:2] if name in frame], sort=False).ngroup()
    order = np.lexsort([frame["date"], sites, pd.factorize(frame["region"])[0]])
    return frame.iloc[order][[name for name in _COLUMNS if name in frame]]


def _description(frame: pd.DataFrame, roles: _Roles, places: Places, dated: Dated) -> str:
    columns = {role: c for role, c in roles.numbers.items() if role != "flow" or role in frame}
    others = {"site": places.site, "lab": roles.scales.lab, "unit": roles.scales.unit}
    columns |= {role: column for role, column in others.items() if column}
    how = ", ".join(f"{role.replace('_', ' ')} from {c.title}" for role, c in columns.items())
    flows = any(words.of(column.name) & words.FLOW for column in roles.free)
    if flows and "flow" not in frame and words.is_normalised(columns["concentration"].name):
        how += ", no flow (the values allow for it)"
    if places.regions and not places.sites_are_regions:
        how += f", regions from {names(places.regions)}"
    first, last = (calendar.label(day) for day in frame["date"].agg(["min", "max"]))
    counts = {"region": frame["region"].nunique()}
    if places.site and not places.sites_are_regions:
        counts["site"] = frame.groupby(["region", "site"]).ngroups
    counts["sample"] = frame["concentration"].count()
    sizes = ", ".join(checks.counted(count, noun) for noun, count in counts.items())
    return f"{how}; {dated.dates.how}. {first.capitalize()} to {last}, {sizes}."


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
