"""Covariates of transmission: tables of daily values, and the dates of measures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.options import as_list
from bayesrt.data.side_tables import read_covariates, read_measures
from bayesrt.errors import InputError

_LONG_AGO = -(10**6)  # a day number


@dataclass(frozen=True, eq=False)
class Covariates:
    """Each one's values by ``region`` and ``day`` number. An empty region stands for all.

    Those among the ``measures`` have only the days on which they change.
    """

    columns: dict[str, pd.Series]
    measures: list[str]
    dated: bool

    def of_region(self, region: str) -> Covariates:
        """Without the rows of other regions, where it has some of its own."""
        columns = {}
        for name, column in self.columns.items():
            owners = column.index.get_level_values("region")
            own = owners.map(checks.folded_name) == checks.folded_name(region)
            columns[name] = column[own] if own.any() else column
        return replace(self, columns=columns)

    def known_on(self, day: int) -> Covariates | None:
        """Without later values, and without those that had not changed in any region by then."""
        columns = {}
        for name, column in self.columns.items():
            known = column[column.index.get_level_values("day") <= day]
            if known.nunique() > 1:
                columns[name] = known
        return replace(self, columns=columns) if columns else None


def gather(
    covariates: Any,
    measures: Any,
    effects: Sequence[str] | str | None,
    dated: bool,
    notes: list[str],
) -> Covariates:
    """From the options of `fit_pooled`, for cases that are ``dated`` or not."""
    columns: dict[str, pd.Series] = {}
    kinds, wanted = set(), None if effects is None else list(map(str, as_list(effects)))
    if covariates is not None:
        table, kind = read_covariates(covariates, notes, wanted)
        columns, kinds = {name: table[name].dropna() for name in table}, {kind}
    begun: dict[str, pd.Series] = {}
    if measures is not None:
        rows = _dates(measures, dated) if isinstance(measures, Mapping) else None
        rows = read_measures(measures, notes) if rows is None else rows
        kinds |= set(rows["dated"])
        days = rows.pivot(index="region", columns="measure", values="day").fillna(np.inf)
        begun = {name: _switch(days[name]) for name in rows["measure"].unique()}
    if both := columns.keys() & begun.keys():
        raise InputError(f"{checks.quoted(sorted(both))} is both a covariate and a measure.")
    if len(kinds) > 1:
        raise InputError("The covariates and the measures must both have dates, or day numbers.")
    columns |= begun
    if wanted is not None:
        if not columns:
            raise InputError("effects chooses among covariates and measures, and there are none.")
        names = [checks.find_name("covariate", name, columns) for name in wanted]
        columns = {name: columns[name] for name in names}
    if empty := [name for name, values in columns.items() if values.empty]:
        raise InputError(f"The covariate {checks.quoted(empty)} has no values. Leave it out.")
    return Covariates(columns, list(begun), bool(kinds.pop()) if kinds else dated)


def _dates(measures: Mapping[str, Any], dated: bool) -> pd.DataFrame:
    """As from `read_measures`, where each has one date for all regions, or a date by region."""
    rows = [
        (str(region), str(name), np.inf if day is None else _day(name, day, dated), dated)
        for name, given in measures.items()
        for region, day in (given if isinstance(given, Mapping) else {"": given}).items()
    ]
    table = pd.DataFrame(rows, columns=["region", "measure", "day", "dated"])
    if len(named := set(table["region"]) - {""}):
        everywhere = table[table["region"] == ""]
        table = pd.concat(
            [table[table["region"] != ""], *(everywhere.assign(region=r) for r in named)]
        )
    return table


def _day(name: str, day: Any, dated: bool) -> int:
    return calendar.parse_day(f"The date of {name}", day, dated)


def _switch(days: pd.Series) -> pd.Series:
    """Off long ago, and on from each region's day."""
    values = {(region, _LONG_AGO): 0.0 for region in days.index}
    values |= {(region, int(day)): 1.0 for region, day in days.items() if np.isfinite(day)}
    return pd.Series(values).rename_axis(["region", "day"])
