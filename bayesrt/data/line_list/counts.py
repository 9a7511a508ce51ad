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
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence, Kind, weigh
from bayesrt.data.reading.table import Table, count_groups, names
from bayesrt.data.reading.values import Dates
from bayesrt.errors import InputError, TooFewDataError

MOST_CASES = 20_000


def holds_counts(table: Table, columns: Columns, options: ReadOptions, notes: list[str]) -> bool:
    """Whether the rows are counts. Rows of nothing but dates are cases, even if all differ."""
    if options.cases_column or not columns.date:
        return bool(options.cases_column) or not (columns.id or columns.infector)
    others = [c for c in table.columns if c not in columns and c.name != options.imported_column]
    kinds = weigh(list(map(Evidence, others)), columns.date.groups)
    counts = [
        item.column
        for item, kind in kinds.items()
        if kind in (Kind.CASES, Kind.LOCAL) and (item.numeric or not item.binary)
    ]
    if columns.id or columns.infector:
        doubtful = [c for c in counts if v.words(c.name) & {"cases", "count", "counts", "n"}]
    elif any(not v.may_be_id(column.name) for column in counts):
        return True
    else:
        numbers = [e.column for e, kind in kinds.items() if kind in (Kind.NUMBERS, Kind.MEASURE)]
        doubtful = counts or numbers
        keys = [columns.date.groups, *(c.groups for c in others if v.is_region(c.name))]
        if doubtful and count_groups(keys) == len(table):
            raise InputError(
                f"Each date has one row, so {names(doubtful)} may hold counts of cases. Give "
                "--cases-column, or if each row is one case, add a column 'id' or give --id-column."
            )
    if doubtful:
        notes.append(
            f"Each row was taken as a case. If {names(doubtful)} counts them, give --cases-column."
        )
    return False


def read_counts(source: Any, table: Table, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Each region's count on every day, as `read_cases` gives it with ``missing="zero"``."""
    was_read = isinstance(source, pd.DataFrame) and "opening_totals" in source.attrs
    if not was_read:
        source = table
    elif "days" in source and source["days"].nunique() > 1 and source["days"].min() < 28:
        # read_cases takes sparse days for periods of unequal length, as only months really are.
        source = source.drop(columns="days")
    try:
        frame = read_whole(source, replace(options, missing="zero"), False)
    except InputError as error:
        raise type(error)(_with_its_cure(str(error))) from None
    # Periods that are not exactly regular would pass for daily counts with many days left out.
    days = np.flatnonzero(frame["cases"] > 0)
    weekly = (np.diff(days) == 7).sum() >= max(3, (len(days) - 1) / 2)
    given = source["cases"].count() if was_read else len(table)
    if "days" in frame or (given < len(frame) and (weekly or Dates(days, "").step != 1)):
        raise InputError(
            "These counts are weekly or cover other periods, and an outbreak needs each case's "
            "day. Use fit_rt (bayesrt fit). If they are daily, add the days between as zeros."
        )
    notes += map(_with_its_cure, json.loads(frame.attrs["notes"]))
    return frame


def _with_its_cure(message: str) -> str:
    """The reader of counts may suggest an option that only it has."""
    if re.search("--(cumulative|incident|start|end|sum-over|layout|decimal|dated-by)", message):
        return f"{message} (That is an option of read_cases, whose table can be given here.)"
    return message


def as_cases(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each case of one region's counts. Each day's imported cases come first."""
    values = counts.reindex(columns=["cases", "imported"]).fillna({"imported": 0}).to_numpy(float)
    if (wrong := ((values < 0) | (values != values.round())).any(axis=1)).any():
        days = calendar.labels(counts["date"][wrong])
        raise InputError(
            f"The count is unknown, negative or not whole on {days}. An outbreak is followed case "
            "by case, so correct it or use fit_rt (bayesrt fit)."
        )
    check_size(values[:, 0].sum())
    sizes, imported = values.astype(int).T
    cases = pd.DataFrame({"date": calendar.to_numbers(counts["date"]).repeat(sizes)})
    is_imported = cases.groupby("date").cumcount() < imported.repeat(sizes)
    return cases.assign(id=cases.index + 1, infector=None, imported=is_imported)


def check_size(cases: float) -> None:
    """Refuse an outbreak with no cases, or with too many to follow one by one."""
    if not cases:
        raise TooFewDataError("The data hold no cases. Check the columns and the region.")
    if cases > MOST_CASES:
        raise InputError(
            f"The data hold {checks.counted(cases, 'case')}, and at most {MOST_CASES:,} can be "
            "followed one by one. For an epidemic of this size, use fit_rt (bayesrt fit)."
        )
