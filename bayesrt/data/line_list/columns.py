"""Which columns of a line list hold ids, infectors, dates and outcomes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.time import find_timing
from bayesrt.data.reading.table import Column, Table, names
from bayesrt.data.reading.written_dates import is_written_date
from bayesrt.errors import InputError

_DEATH = v.OUTCOMES["deaths"]
_TIME = v.DAY | {"date", "dt", "t", "time", "onset"}
_OF_A_TIME = _TIME | v.ONSET | v.REPORT | v.CONFIRMATION | _DEATH | {"of", "outcome"}


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns that only a line list has. ``death`` may date every outcome, fatal or not."""

    id: Column | None
    infector: Column | None
    date: Column | None
    report: Column | None
    death: Column | None
    outcomes: list[Column]
    other_dates: list[Column]

    @property
    def all(self) -> list[Column]:
        single = filter(None, [self.id, self.infector, self.date, self.report, self.death])
        return [*single, *self.outcomes, *self.other_dates]


def find_columns(
    table: Table, options: ReadOptions, named: Mapping[str, str | None], paired: bool
) -> Columns:
    """``named`` has the user's headers of id, infector and death. ``paired`` if pairs are given."""
    headers = {"date": options.date_column, "report": options.report_column, **named}
    given = {role: table.column(header) for role, header in headers.items() if header}
    others = (options.imported_column, options.cases_column)
    taken = [*given.values(), *(table.column(header) for header in others if header)]
    free = [column for column in table.columns if column not in taken]
    if len(set(taken)) < len(taken):
        raise InputError(f"{names(c for c in set(taken) if taken.count(c) > 1)} is named twice.")

    def choose(role: str, *choices: list[Column]) -> Column | None:
        """The one column of the first choice that has any."""
        found = next(filter(None, ([c for c in some if c in free] for some in choices)), [])
        if role in given or not found:
            return given.get(role)
        if len(found) > 1:
            raise InputError(
                f"Several columns may hold the {role}: {names(found)}. Choose one with "
                f"--{role}-column."
            )
        free.remove(found[0])
        return found[0]

    infector = choose("infector", [c for c in free if v.is_infector(c.name)])
    ranks = [[c for c in free if v.id_rank(c.name) == rank] for rank in range(3)]
    doubtful = [c for c in ranks[2] if infector or paired or _tells_rows_apart(c)]
    ids = choose("id", *ranks[:2], doubtful[:1])
    written = [c for c in free if _holds_dates(c)]
    numbered = [c for c in free if c not in written and _may_hold_days(c)]

    def saying(*meanings: frozenset[str] | set[str]) -> list[list[Column]]:
        """Written dates come before day numbers."""
        return [
            [c for c in columns if v.words(c.name) & meaning and not _is_beside_the_point(c)]
            for columns in (written, numbered)
            for meaning in meanings
        ]

    outcomes = [c for c in free if c not in written + numbered and _gives_outcomes(c)]
    death = choose("death", *saying(_DEATH), *(saying({"outcome"}) if outcomes else []))
    later = v.REPORT | v.CONFIRMATION | v.RELEASE | {"confirmation", "outcome"}
    rest = [c for c in written if not (v.words(c.name) & later or _is_beside_the_point(c))]
    plain = [c for c in written + numbered if v.words(c.name) == {"date"}]
    days = [c for c in numbered if v.words(c.name) <= _TIME]
    onsets = [[c for c in some if not v.words(c.name) & later] for some in saying(v.ONSET)]
    date = choose("date", onsets[0], plain, onsets[1], rest, days)
    if split := None if date in written or not date else _split_date(table, date, options):
        date = split
    report = choose("report", *saying(v.REPORT, v.CONFIRMATION))
    if not date:
        date, report = report, None
    date = date or choose("date", [c for c in written if v.words(c.name) & v.WEEK][:1])
    unused = [c for c in written + numbered if c in free and c.sample]
    return Columns(ids, infector, date, report, death, outcomes, unused)


def _holds_dates(column: Column) -> bool:
    found = Evidence(column)
    titled = bool(found.words & _OF_A_TIME)
    return found.dates or (titled and (found.digit_dates or any(map(is_written_date, found.given))))


def _may_hold_days(column: Column) -> bool:
    """By its header alone, since it may hold day numbers or be empty. "Death" may head a flag."""
    words = v.words(column.name)
    bare = words in ({"report"}, {"death"}) and Evidence(column).numeric
    return (bool(words & _TIME) and words <= _OF_A_TIME) or (bare and not Evidence(column).binary)


def _split_date(table: Table, date: Column, options: ReadOptions) -> Column | None:
    """The date, where the column of days is only a part of it, beside a year and a month."""
    if v.words(date.name) - v.DAY:
        return None
    timing = find_timing(table, [Evidence(column) for column in table.columns], options)
    return timing.date if len(timing.sources) > 1 else None


def _is_beside_the_point(column: Column) -> bool:
    """Whether it dates a birth or the infector's illness, or gives only a week."""
    return bool(v.words(column.name) & (v.INFECTOR | v.WEEK | {"birth", "dob", "born"}))


def _tells_rows_apart(column: Column) -> bool:
    """Under a header such as "case", a few numbers that differ may be counts, unless in a run."""
    found, size = Evidence(column), len(column.codes)
    run = bool(len(found.steps)) and bool((found.steps == 1).all())
    return len(column.cells) == size and (run or size > 20 or not found.numeric)


def _says_dead(cell: object) -> bool:
    words = v.words(str(cell))
    return bool(words & (_DEATH | {"fatal", "decede"})) and not words & {"no", "non", "not"}


def _gives_outcomes(column: Column) -> bool:
    found = Evidence(column)
    if found.words & _DEATH:
        return found.binary
    return any(map(_says_dead, found.categories))


def marked_dead(outcomes: list[Column], size: int) -> np.ndarray:
    """Whether any of these columns says that each case died."""
    dead = np.zeros(size, bool)
    for column in outcomes:
        dead |= column.each(lambda cell: v.yes_or_no(cell) or _says_dead(cell))
    return dead
