"""Rows that share a region and a date. They may be a total and its parts, so are never added."""

from __future__ import annotations

import shlex

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.table import Column, combined, count_groups, names
from bayesrt.data.reading.values import REGIONS_ACROSS, Dates, Roles


def repeated(
    roles: Roles, dates: Dates | None, other_days: np.ndarray | None, additive: bool
) -> dict[str, str]:
    """A message for each region that has such rows. Without ``dates``, a row has every date.

    Reports are ``additive``: those that no column tells apart are parts of one count.
    """
    parts = [*roles.strata, *filter(None, [roles.provinces])]
    groups = [roles.regions, *(column.groups for column in parts)]
    if dates:
        undated = np.isnan(dates.numbers)
        days = np.nan_to_num(dates.numbers - np.nanmin(dates.numbers)).astype(np.int64)
        groups.append(np.where(undated, days.max() + np.cumsum(undated), days))
    groups += [] if other_days is None else [other_days]
    if count_groups(groups) == len(roles.lines):
        return {}
    keys = combined(groups)
    rows = np.flatnonzero(pd.Series(keys).duplicated(keep=False))
    sample = rows[np.argsort(keys[rows], kind="stable")[:5000]]
    # Look for a column of strata only if many rows repeat. A mistake repeats only a few rows, and
    # any column might happen to differ between those.
    in_regions = np.isin(roles.regions, roles.regions[rows]).sum()
    telling = _telling(roles.spare, keys, sample) if len(rows) > in_regions / 5 else []
    if additive and not telling:
        return {}
    cure = _cure([column.take(sample) for column in telling])
    found = {}
    for region, own in pd.Series(rows).groupby(roles.regions[rows]):
        name = "" if roles.layout == REGIONS_ACROSS else roles.labels[region]
        same = own[keys[own] == keys[own.iloc[0]]]
        what = f"The region {name!r} is repeated"
        if dates:
            when = calendar.from_numbers(np.unique(dates.numbers[own]), dates.dated)
            where = f" in {name}" if name else ""
            what = f"Dates are repeated{where}: {calendar.labels(when, 3)}"
        found[name] = f"{what} (see rows {checks.listed(roles.lines[same], 3)}). {cure}"
    return found


def _telling(spare: list[Column], keys: np.ndarray, rows: np.ndarray) -> list[Column]:
    """The columns that part the rows, identifiers being the last resort."""
    chosen: list[Column] = []
    groups = [keys[rows]]
    for column in spare:
        if count_groups([*groups, column.groups[rows]]) > count_groups(groups):
            chosen.append(column)
            groups.append(column.groups[rows])
    return chosen


def _cure(telling: list[Column]) -> str:
    if not telling:
        return "Remove the row that is wrong, or add them up if they are parts of one count."
    cells = telling[0].cells
    whole = [cell for cell in cells if vocabulary.is_every_stratum(cell)]
    cases = [cell for cell in cells if vocabulary.cases_rank(str(cell)) is not None]
    keep = f"--where {shlex.quote(f'{telling[0].name}={(whole or cases or cells)[0]}')}"
    adding = " ".join(f"--sum-over {shlex.quote(column.name)}" for column in telling)
    what = f"The column {names(telling)} tells"
    if len(telling) > 1:
        what = f"The columns {names(telling)} tell"
    what += f" them apart ({checks.quoted(cells, 6)})."
    if cases and not whole:  # cases and deaths, say, which nobody should add
        return f"{what} Keep one with {keep}."
    return (
        f"{what} Add them up with {adding}, keep one with {keep}, or fit each with --region-column."
    )
