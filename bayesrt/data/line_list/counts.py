"""Daily counts as a line list."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.line_list.columns import Columns
from bayesrt.data.reader import read_whole
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.dates import read_dates
from bayesrt.data.reading.numbers import read_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles import assign_roles
from bayesrt.data.reading.roles.evidence import Evidence, Kind, weigh
from bayesrt.data.reading.table import Table, count_groups, names
from bayesrt.errors import InputError, TooFewDataError

MOST_CASES = 20_000


def holds_counts(table: Table, columns: Columns, options: ReadOptions, doubts: list[str]) -> bool:
    """Whether the rows are counts. Rows of nothing but dates are cases, even if all differ."""
    if options.cases_column or not (columns.date or columns.id or columns.infector):
        return True
    others = [
        c for c in table.columns if c not in columns.all and c.name != options.imported_column
    ]
    days = columns.date.groups if columns.date else np.zeros(len(table), int)
    kinds = weigh([Evidence(column) for column in others], days)
    people = bool(columns.id or columns.infector)
    counts, unexplained = [], []
    for item, kind in kinds.items():
        flag = item.not_cases or (item.binary and people and (item.constant or kind is Kind.LOCAL))
        if kind in (Kind.CASES, Kind.LOCAL) and not (flag and (people or not item.numeric)):
            # Beside ids, a header such as "y" is more likely a coordinate than a count.
            sure = not people or (item.numeric and item.words & (v.CASES | v.LOCAL | {"n"}))
            counts += [item.column] if sure else []
        elif kind in (Kind.NUMBERS, Kind.MEASURE):
            unexplained.append(item.column)
    if counts and not columns.infector:
        if columns.id:
            doubts.append(
                f"The rows were taken as counts, from {names(counts)}. If each is one case, rename "
                "that column."
            )
        return True
    regions = [column.groups for column in others if v.is_region(column.name)]
    if unexplained and not people and count_groups([days, *regions]) == len(table):
        raise InputError(
            f"Each date has one row, so {names(unexplained)} may hold counts of cases. If so, give "
            "--cases-column. If each row is one case, add a column 'id' or give --id-column."
        )
    if suspects := counts or ([] if people else unexplained):
        doubts.append(
            f"Each row was taken as a case. If {names(suspects)} counts them, give --cases-column."
        )
    return False


def read_counts(source: Any, table: Table, options: ReadOptions, doubts: list[str]) -> pd.DataFrame:
    """Each region's count on every day, as `read_cases` gives it with absent days as zeros."""
    was_read = isinstance(source, pd.DataFrame) and "opening_totals" in source.attrs
    try:
        # In the finished table, an empty count could no longer be told from an absent day.
        records = read_numbers(read_dates(assign_roles(table, options), options), options)
        frame = read_whole(source if was_read else table, replace(options, missing="zero"), False)
    except InputError as error:
        raise type(error)(_with_its_cure(str(error))) from None
    dates = records.dates
    gaps = np.diff(np.unique(dates.numbers))
    if dates.step != 1 or "days" in frame or (gaps == 7).sum() >= max(3, len(gaps) / 2):
        raise InputError(
            "These counts are weekly or cover other periods, and an outbreak needs each case's "
            "day. Use fit_rt (bayesrt fit). If they are daily, add the days between as zeros."
        )
    if len(days := dates.numbers[np.isnan(records.values) & ~np.isnan(dates.numbers)]):
        when = calendar.labels(calendar.from_numbers(days, dates.dated))
        raise InputError(
            f"The count is unknown on {when}. An outbreak is followed case by case, so give every "
            "count, with 0 for none."
            + (' read_cases does so with missing="zero".' if was_read else "")
        )
    doubts += map(_with_its_cure, json.loads(frame.attrs["notes"]))
    if was_read:
        doubts += json.loads(source.attrs.get("doubts", "[]"))
    return frame


def _with_its_cure(message: str) -> str:
    """The reader of counts may suggest an option that only it has."""
    if re.search("--(cumulative|incident|start|end|sum-over|layout|decimal|dated-by)", message):
        return f"{message} (That is an option of read_cases, whose table can be given here.)"
    return message


def as_cases(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each case of one region's counts. Each day's imported cases come first."""
    values = counts.reindex(columns=["cases", "imported"]).fillna({"imported": 0}).to_numpy(float)
    faults = {"unknown": np.isnan(values), "negative": values < 0, "not whole": values % 1 > 0}
    for fault, wrong in faults.items():
        if wrong.any():
            raise InputError(
                f"The count is {fault} on {calendar.labels(counts['date'][wrong.any(axis=1)])}. An "
                "outbreak is followed case by case, so correct it or use fit_rt (bayesrt fit)."
            )
    check_size(values[:, 0].sum())
    sizes, imported = values.astype(int).T
    rank = np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes).repeat(sizes)
    return pd.DataFrame(
        {
            "id": [str(number + 1) for number in range(sizes.sum())],
            "date": calendar.to_numbers(counts["date"]).repeat(sizes).astype(float),
            "infector": "",
            "imported": rank < imported.repeat(sizes),
        }
    )


def check_size(cases: float) -> None:
    """Refuse an outbreak with no cases, or with too many to follow one by one."""
    if not cases:
        raise TooFewDataError("The data hold no cases. Check the columns and the region.")
    if cases > MOST_CASES:
        raise InputError(
            f"The data hold {checks.counted(cases, 'case')}, and at most {MOST_CASES:,} can be "
            "followed one by one. For an epidemic of this size, use fit_rt (bayesrt fit)."
        )
