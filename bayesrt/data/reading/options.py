"""What the user has said about a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.errors import InputError

_CHOICES = {
    "layout": ["long", "wide", "line-list"],
    "missing": ["missing", "zero", "next"],
    "weeks": ["mmwr", "iso"],
    "decimal": [".", ","],
    "dated_by": ["first", "last"],
}


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_cases`, which describes them."""

    region: str | Sequence[str] | None = None
    start: Day | None = None
    end: Day | None = None
    date_column: str | None = None
    cases_column: str | None = None
    region_column: str | Sequence[str] | None = None
    imported_column: str | None = None
    where: Mapping[str, Any] | None = None
    layout: str | None = None
    cumulative: bool | None = None
    incident: bool | None = None
    missing: str | None = None
    exclude: Day | Sequence[Day] | None = None
    dayfirst: bool | None = None
    monthfirst: bool | None = None
    weeks: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    sum_over: str | Sequence[str] | None = None
    dated_by: str | None = None
    timezone: str | None = None
    report_column: str | None = None
    two_dates: bool = False  # whether the dates of report are kept, as by `read_reports`
    keeps_marked: bool = False  # whether a fit allows for last rows that are marked as incomplete
    read_before: bool = False  # the source is a table that the reader itself made

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError("where must map column names to values, such as {'sex': 'all'}.")
        _either(cumulative=self.cumulative, incident=self.incident)
        _either(dayfirst=self.dayfirst, monthfirst=self.monthfirst)

    @property
    def regions(self) -> set[str]:
        """The regions that were asked for, without their letter case."""
        return set(map(checks.folded_name, as_list(self.region)))

    @property
    def running_totals(self) -> bool | None:
        """Whether the counts are running totals, where the user has said."""
        return _either(cumulative=self.cumulative, incident=self.incident)

    @property
    def day_first(self) -> bool | None:
        """Whether the day comes before the month, where the user has said."""
        return _either(dayfirst=self.dayfirst, monthfirst=self.monthfirst)


def as_list(value: Any) -> list[Any]:
    """None, one value or many, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _either(**opposites: bool | None) -> bool | None:
    first, second = opposites.values()
    if first and second:
        raise InputError(f"Give {' or '.join(opposites)}, not both.")
    if first or second:
        return bool(first)
    return False if first is False else None
