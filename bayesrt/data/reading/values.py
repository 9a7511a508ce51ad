"""What each step hands to the next. `table.Table` is the value between header and roles."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from bayesrt.data.reading.table import Column

LONG, LINE_LIST = "long", "line-list"
REGIONS_ACROSS, DAYS_ACROSS = "a column for each region", "a column for each day"


@dataclass(frozen=True)
class Content:
    """Unpacked bytes. ``kind`` is "text", which is then UTF-8, "workbook" or "parquet"."""

    data: bytes
    kind: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Cells:
    """Every cell of a file or a sheet, titles and header included.

    ``top`` has the first rows, each as long as it was written. Without it, the columns have
    their names already.
    """

    columns: list[Column]
    form: str
    top: list[list[Any]] | None = None
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    sheet: str = ""


@dataclass(frozen=True, eq=False)
class Roles:
    """The columns by what they are for, and each row's region as a place in ``labels``.

    Attributes
    ----------
    date : Column or None
        None where each column is a day.
    other_date : Column or None
        A second date that tells counts apart, such as the day of their report.
    unused_reports : Column or None
        The days of report, where rows are counted or added up whatever those are.
    delays : bool
        Whether either of those two holds the delays to that day.
    strata : list of Column
        Rows that differ in these are added up.
    provinces : Column or None
        The parts of each country, in Johns Hopkins University's layout.
    imported, origin, status : Column or None
        Counts of imported cases; whether each row is imported; whether each row is a case.
    not_cases : frozenset of str
        The cells of ``status`` whose rows are not counted.
    spare : list of Column
        Columns without a role that could tell repeated rows apart.
    undated : Column or None
        The cases without a date that `read_reports` has put on each row.
    other_reports : list of Column
        Further dates of report, beside ``other_date`` or ``unused_reports``.
    marks, coverage : list of Column
        Those that may mark counts as incomplete, and those that say how many sources reported.
    totals : bool
        Whether the layout is one in which running totals are published.
    """

    layout: str
    lines: np.ndarray
    date: Column | None
    counts: list[Column]
    regions: np.ndarray
    labels: list[str]
    wanted: list[int]
    how: str
    date_source: str = ""
    other_date: Column | None = None
    strata: list[Column] = field(default_factory=list)
    provinces: Column | None = None
    imported: Column | None = None
    origin: Column | None = None
    status: Column | None = None
    not_cases: frozenset[str] = frozenset()
    spans: Column | None = None
    spare: list[Column] = field(default_factory=list)
    overfull: tuple[int, ...] = ()
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    totals: bool = False
    delays: bool = False
    unused_reports: Column | None = None
    undated: Column | None = None
    other_reports: list[Column] = field(default_factory=list)
    marks: list[Column] = field(default_factory=list)
    coverage: list[Column] = field(default_factory=list)

    def take(self, kept: np.ndarray) -> Roles:
        """Only the rows where ``kept`` is true."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)

        def taken(value: Any) -> Any:
            if isinstance(value, list):
                return [taken(item) for item in value]
            if isinstance(value, Column):
                return value.take(rows)
            return value[rows] if isinstance(value, np.ndarray) else value

        return replace(self, **{f.name: taken(getattr(self, f.name)) for f in fields(self)})


@dataclass(frozen=True)
class Dates:
    """Day numbers, NaN where there is no date. Weeks and months give their last day.

    With ``starts``, they are instead the first days of periods that only their spacing tells.
    """

    numbers: np.ndarray
    how: str
    dated: bool = True
    period: str = ""
    starts: bool = False
    notes: tuple[str, ...] = ()

    @property
    def step(self) -> int:
        """The days from one date to the next, where there are no gaps; 0 for months."""
        if self.period:
            return 7 if self.period == "week" else 0
        gaps = np.diff(np.unique(self.numbers[~np.isnan(self.numbers)])).astype(int)
        common = int(np.gcd.reduce(gaps))
        if len(gaps) >= 5:
            return 0 if gaps.min() >= 28 else common
        return 7 if common == 7 and len(gaps) >= 2 else 1


@dataclass(frozen=True, eq=False)
class Dated:
    """The wanted regions' rows, with a date for each row, or for each column of counts.

    ``faults`` gives the reason for each region that cannot be read.
    """

    roles: Roles
    dates: Dates
    other_days: np.ndarray | None
    faults: dict[str, str]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Records:
    """Parallel arrays, with one entry for each count in the file.

    ``regions`` are places in ``labels``, and ``header`` is what the file calls the counts.
    ``withheld`` marks the unknown counts that are not absent, such as ``<5``. ``other_days`` are
    those of ``other_date``, or else of the column that ``unused_reports`` names. ``undated`` holds
    the column of that name in a table from `read_reports`.
    """

    labels: list[str]
    regions: np.ndarray
    dates: Dates
    values: np.ndarray
    withheld: np.ndarray
    how: str
    header: str
    imported: np.ndarray | None = None
    spans: np.ndarray | None = None
    strata: list[Column] = field(default_factory=list)
    other_date: Column | None = None
    other_days: np.ndarray | None = None
    line_list: bool = False
    faults: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unused_reports: str = ""
    undated: np.ndarray | None = None
    doubts: tuple[str, ...] = ()

    @property
    def report_days(self) -> np.ndarray:
        """The second date of each entry, or else its only one."""
        return self.dates.numbers if self.other_days is None else self.other_days

    def take(self, rows: np.ndarray) -> Records:
        """Only these entries."""
        arrays = {
            item.name: value[rows]
            for item in fields(self)
            if isinstance(value := getattr(self, item.name), np.ndarray)
        }
        return replace(
            self,
            **arrays,  # type: ignore[arg-type]
            dates=replace(self.dates, numbers=self.dates.numbers[rows]),
            strata=[column.take(rows) for column in self.strata],
            other_date=self.other_date and self.other_date.take(rows),
        )

    def noting(self, note: str) -> Records:
        """With one more note."""
        return replace(self, notes=(*self.notes, note))

    def doubting(self, note: str) -> Records:
        """With one more note, which every result of these counts is to repeat."""
        return replace(self.noting(note), doubts=(*self.doubts, note))
