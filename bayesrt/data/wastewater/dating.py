"""Each sample's day and region, from the steps that read those of cases."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.dates import read_dates
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.table import Column, Table
from bayesrt.data.reading.values import Dated, Roles
from bayesrt.data.wastewater import words
from bayesrt.data.wastewater.places import Places
from bayesrt.data.wastewater.scales import Scales


def date_rows(
    table: Table, value: Column, scales: Scales, places: Places, options: ReadOptions
) -> Dated:
    """The rows of the wanted regions. Several samples may share a region and a day."""
    regions = places.regions or []
    # A column of results would be taken to say which rows are cases.
    hidden = [c for c in table.columns if c is not value and Evidence(c).not_cases]
    hidden += [column for column in (scales.lab, scales.unit) if column]
    hidden += [c for c in table.columns if c.name in (one.name for one in regions if one.made)]
    shown = [column for column in table.columns if column not in hidden or column in regions]
    data = replace(table, columns=shown + [column for column in regions if column.made])
    options = replace(
        options,
        where=None,
        date_column=options.date_column or collection_header(table),
        cases_column=value.name,
        region_column=None if places.regions is None else [column.name for column in regions],
        incident=True,
        # A sample belongs to its own day, however long it is until the next.
        dated_by=options.dated_by or "last",
    )
    roles = assign_roles(data if places.unlisted is None else data.take(~places.unlisted), options)
    apart = Column("", np.arange(len(roles.lines)), list(range(len(roles.lines))))
    notes = tuple(note for note in roles.notes if note in table.notes or "region" in note)
    # A second date, such as that of the analysis, says nothing of when a sample was taken.
    roles = replace(
        roles, strata=[apart], spare=[], notes=notes, other_date=None, unused_reports=None
    )
    if options.read_before and roles.date:
        # Days that were accepted among all the sites stay so, whichever of those are left.
        days = [cell for cell in roles.date.cells if isinstance(cell, pd.Timestamp)]
        options = _within(options, min(days, default=None), max(days, default=None))
    dated = read_dates(roles, options)
    return _as_network(dated, roles, options) if dated.faults and places.site else dated


def collection_header(table: Table) -> str | None:
    """That of the day of collection, where the headers tell it from later days."""
    dates = [column.name for column in table.columns if Evidence(column).dates]
    if len(dates) < 2 or any(vocabulary.words(name) == {"date"} for name in dates):
        return None
    earlier = [name for name in dates if not words.of(name) & words.LATER]
    collected = [name for name in earlier if words.of(name) & words.COLLECTED]
    found = collected or earlier
    return found[0] if len(found) == 1 else None


def _within(options: ReadOptions, first: Day | None, last: Day | None) -> ReadOptions:
    """With a period, in which no date is refused for lying far from the others."""
    return replace(
        options,
        start=first if options.start is None else options.start,
        end=last if options.end is None else options.end,
    )


def _as_network(dated: Dated, roles: Roles, options: ReadOptions) -> Dated:
    """Sites pause for months, so a date is only a stray if it is one among all of them."""
    whole = replace(roles, regions=np.zeros(len(roles.lines), int), labels=[""], wanted=[0])
    dates = read_dates(whole, options).dates
    ends = np.array([np.nanmin(dates.numbers), np.nanmax(dates.numbers)])
    again = read_dates(roles, _within(options, *calendar.from_numbers(ends, dates.dated)))
    lost = roles.regions[~np.isin(roles.lines, again.roles.lines)]
    wrong = {roles.labels[region] for region in np.unique(lost)}
    faults = {name: reason for name, reason in dated.faults.items() if name in wrong}
    notes = again.notes
    if len(lone := np.setdiff1d(again.roles.lines, dated.roles.lines)):
        notes += (
            f"The samples in row {checks.listed(lone, 4)} are months from the others of their "
            "site or region. They were kept, since other sites were sampled then.",
        )
    return replace(again, faults=faults | again.faults, notes=notes)
