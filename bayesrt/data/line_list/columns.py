"""Which columns of a line list hold its ids, infectors and dates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.time import find_timing
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.errors import InputError

DEATH = v.OUTCOMES["deaths"]
TIME = v.DAY | {"date", "dt", "t", "time", "onset"}
_TIME_HEADER = TIME | v.ONSET | v.REPORT | v.CONFIRMATION | DEATH | {"of", "outcome"}
_NO_DAY_OF_A_CASE = v.INFECTOR | v.WEEK | {"birth", "dob", "born"}


class Columns(NamedTuple):
    """The columns that only a line list has."""

    id: Column | None
    infector: Column | None
    date: Column | None
    report: Column | None
    death: Column | None
    outcome: Column | None


def find_columns(
    table: Table, options: ReadOptions, named: Mapping[str, str | None], paired: bool
) -> Columns:
    """``named`` has the user's headers of id, infector and death. ``paired`` if pairs are given."""
    headers = {"date": options.date_column, "report": options.report_column, **named}
    headers |= {"imported": options.imported_column, "cases": options.cases_column}
    chosen = {role: table.column(header) for role, header in headers.items() if header}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"A column is named for two roles: {names(chosen.values())}.")

    def choose(role: str, candidates: list[Column]) -> None:
        """Fill a role that is still open, if exactly one free column fits it."""
        free = [column for column in candidates if column not in chosen.values()]
        if role in chosen or not free:
            return
        if len(free) > 1:
            raise InputError(
                f"Several columns may hold the {role}: {names(free)}. Choose one with "
                f"--{role}-column."
            )
        chosen[role] = free[0]

    choose("infector", [c for c in table.columns if v.is_infector(c.name)])
    choose("id", [c for c in table.columns if v.is_id(c.name)])
    if paired or "infector" in chosen:
        choose("id", [c for c in table.columns if v.may_be_id(c.name)])
    times = {c: v.words(c.name) for c in table.columns if holds_days(c)}
    choose("death", [c for c in times if times[c] & DEATH])
    if outcomes := [c for c in table.columns if c not in times and _gives_outcomes(c)]:
        chosen["outcome"] = outcomes[0]
        choose("death", [c for c in times if "outcome" in times[c]])
    times = {c: words for c, words in times.items() if "outcome" not in words}
    choose("report", [c for c in times if times[c] & v.REPORT])
    choose("report", [c for c in times if times[c] & v.CONFIRMATION])
    choose("date", [c for c in times if times[c] & v.ONSET])
    choose("date", [c for c in times if times[c] == {"date"}])
    choose("date", list(times))
    if "date" not in chosen and "report" in chosen:
        chosen["date"] = chosen.pop("report")
    if "date" in chosen and Evidence(chosen["date"]).numeric:
        # A column of days may be only a part of the date, beside a year and a month.
        by_name = replace(options, date_column=chosen["date"].name)
        chosen["date"] = find_timing(table, list(map(Evidence, table.columns)), by_name).date
    return Columns(*map(chosen.get, Columns._fields))


def says_died(cell: object) -> bool:
    """Whether a cell of the column of outcomes marks a death."""
    words = v.words(str(cell))
    return bool(v.yes_or_no(cell) or (words & DEATH and not words & {"no", "non", "not"}))


def _gives_outcomes(column: Column) -> bool:
    """Whether it is a flag of death, or has a word for it among its few values."""
    found = Evidence(column)
    if found.binary:
        return v.says_only(column.name, DEATH)
    return any(v.says_only(str(cell), DEATH) for cell in found.categories)


def holds_days(column: Column) -> bool:
    """Whether it dates an event of each case. Only its header shows this of day numbers."""
    found = Evidence(column)
    headed = bool(found.words & (TIME | {"report"})) and found.words <= _TIME_HEADER
    return (found.dates or headed) and not found.words & _NO_DAY_OF_A_CASE
