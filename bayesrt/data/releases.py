"""A table of successive releases, as the cases that were known on each one's date."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar
from bayesrt.data.reader import read_regions
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, Table, combined
from bayesrt.data.reading.values import LINE_LIST
from bayesrt.data.series import Regions
from bayesrt.data.side_tables import days_in
from bayesrt.errors import InputError


@dataclass(frozen=True, eq=False)
class Releases:
    """``days`` is each row's release, and ``keys`` is equal in rows that state the same count."""

    table: Table
    days: np.ndarray
    dated: bool
    keys: np.ndarray
    options: ReadOptions
    ask: bool

    @classmethod
    def read(cls, source: Any, header: str, options: ReadOptions) -> Releases:
        """From any source of `read_cases`, whose column ``header`` dates each row's release."""
        table = read_table(source, options)
        column = table.column(header)
        try:
            days, dated = days_in(table, column)
        except InputError as error:
            raise InputError(f"In the column of releases, {column.name!r}: {error}") from None
        if np.isinf(days).any():
            raise InputError(f"Row {table.lines[np.isinf(days).argmax()]} has no {column.name}.")
        table = replace(table, columns=[other for other in table.columns if other is not column])
        # As strata, the releases tell rows apart, and cannot be taken for the counts' dates.
        codes, distinct = pd.factorize(days)
        labels = [f"release {n}" for n in range(len(distinct))]
        strata = Column("(release)", codes, labels, -1, made=column.title)
        roles = assign_roles(
            replace(table, columns=[*table.columns, strata]),
            replace(options, sum_over=[strata.name, *as_list(options.sum_over)], region=None),
        )
        keys = [roles.regions]
        if roles.layout != LINE_LIST:  # a line list is replaced whole, as its cases may move
            parts = [roles.date, roles.other_date, roles.provinces, *roles.strata[1:]]
            keys += [part.groups for part in parts if part]
        kept = np.isin(table.lines, roles.lines)
        return cls(table.take(kept), days[kept], dated, combined(keys), options, is_file(source))

    @property
    def dates(self) -> pd.Index:
        """Of the releases, in order."""
        return calendar.from_numbers(np.unique(self.days), self.dated)

    def as_of(self, date: Any) -> Regions:
        """Each count as the latest release up to that date had it."""
        day = calendar.to_numbers(pd.Index([date]))[0]
        known = pd.Series(np.where(self.days <= day, self.days, np.nan))
        latest = known.eq(known.groupby(self.keys).transform("max")).to_numpy()
        # A region that the user named may not be in the early releases.
        options = self.options if day == self.days.max() else replace(self.options, region=None)
        return read_regions(self.table.take(latest), options, self.ask)
