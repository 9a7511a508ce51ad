"""Step 6, numbers: every layout comes down to a count for a region and a date."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from bayesrt.data.reading.numbers.counts import counts_in
from bayesrt.data.reading.numbers.marks import (
    is_imported,
    only_cases,
    refuse_overlaps,
    with_imports,
)
from bayesrt.data.reading.numbers.provinces import by_country
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.values import (
    DAYS_ACROSS,
    LINE_LIST,
    REGIONS_ACROSS,
    Dated,
    Records,
    Roles,
)


def read_numbers(dated: Dated, options: ReadOptions) -> Records:
    """The counts, with or without a date. A bad number stops its own region."""
    roles, notes, faults = dated.roles, list(dated.notes), dict(dated.faults)
    how, regions, imported = roles.how, roles.regions, None
    if roles.layout == LINE_LIST:
        values, withheld = np.ones((len(regions), 1)), np.zeros((len(regions), 1), bool)
    else:
        columns = [*roles.counts, *filter(None, [roles.imported])]
        values, withheld = counts_in(columns, roles, options, notes, faults)
    if roles.imported:
        values, imported, said = with_imports(values, roles.imported, roles, options, notes)
        how, withheld = how + said, withheld[:, :1]
    if roles.status:
        values = only_cases(values, roles.status, roles.not_cases, notes)
    if roles.origin:
        if roles.layout != LINE_LIST:
            refuse_overlaps(values, roles.origin, roles, faults)
        imported = values * is_imported(roles.origin, roles, notes, faults)[:, None]
        how += f"; imported cases from {roles.origin.name!r}"
    if roles.provinces:
        if len(set(regions)) < len(regions):
            how += ", each the sum of its provinces"
        regions, values = by_country(regions, values, roles.provinces)
        withheld, imported = np.isnan(values) & withheld.any(axis=0), None
        roles = replace(roles, strata=[])

    height, width = values.shape
    rows = np.arange(height).repeat(width) if width > 1 else slice(None)
    days = (
        np.tile(dated.dates.numbers, height)
        if roles.layout == DAYS_ACROSS
        else dated.dates.numbers[rows]
    )
    across = roles.layout == REGIONS_ACROSS
    if across:
        for name in (name for name, count in Counter(roles.labels).items() if count > 1):
            faults[name] = f"Several columns are named {name!r}. Rename all but one."
    undated = counts_in([roles.undated], roles, options, [], faults)[0] if roles.undated else None
    return Records(
        roles.labels,
        np.tile(np.arange(width), height) if across else regions[rows],
        replace(dated.dates, numbers=days),
        values.ravel(),
        withheld.ravel(),
        how,
        _header(roles),
        None if imported is None else imported.ravel(),
        counts_in([roles.spans], roles, options, [], {})[0][:, 0] if roles.spans else None,
        [column.take(rows) for column in roles.strata],
        roles.other_date and roles.other_date.take(rows),
        None if dated.other_days is None else dated.other_days[rows],
        roles.layout == LINE_LIST,
        faults,
        tuple(notes),
        roles.unused_reports.name if roles.unused_reports else "",
        None if undated is None else np.nan_to_num(undated[:, 0]),
    )


def _header(roles: Roles) -> str:
    """What the file calls the counts, units included."""
    if roles.layout in (DAYS_ACROSS, LINE_LIST):
        return "total" if roles.totals else ""
    units = {column.unit for column in roles.counts}
    name = "" if roles.layout == REGIONS_ACROSS else roles.counts[0].name
    if roles.counts[0].made:
        name = name.replace("(", "").replace(")", "")
    return f"{name} {units.pop() if len(units) == 1 else ''}".strip()
