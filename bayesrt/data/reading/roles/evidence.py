"""What kind of thing each column holds. Its header and its cells are weighed here, and only here.

The rest of this step chooses among columns by their kinds.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.table import Column, count_groups
from bayesrt.data.reading.written_dates import are_written_dates, from_digits
from bayesrt.data.reading.written_numbers import are_numbers, is_missing, is_number

_FEW = 12  # distinct cells in a column of categories


class Kind(Enum):
    """What a column holds."""

    EMPTY = auto()
    DATE = auto()  # written as dates
    CALENDAR = auto()  # the date again as a number, or a part of it
    IDENTIFIER = auto()  # of a row or a person
    FLAG = auto()
    REGION = auto()
    PLACE = auto()  # may name regions, if the rows need it
    STRATUM = auto()
    STATUS = auto()  # says which rows are cases
    ORIGIN = auto()  # says which rows are imported
    CASES = auto()
    IMPORTED = auto()
    LOCAL = auto()
    MEASURE = auto()  # numbers of something else, such as deaths
    NUMBERS = auto()  # under a header that says nothing, such as a region's name
    TEXT = auto()


@dataclass(frozen=True, eq=False)
class Evidence:
    """The facts about one column, each worked out when it is first needed."""

    column: Column

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def words(self) -> frozenset[str]:
        return v.words(self.name)

    @cached_property
    def given(self) -> list[object]:
        """A sample of the cells that hold a value."""
        return [cell for cell in self.column.sample if not is_missing(cell)]

    @cached_property
    def numeric(self) -> bool:
        return are_numbers(self.given)

    @cached_property
    def dates(self) -> bool:
        return are_written_dates(self.given)

    @cached_property
    def digit_dates(self) -> bool:
        """Whether the cells are dates such as 20240131."""
        texts = [str(cell) for cell in self.given]
        dates = (re.fullmatch(r"\d{8}", text) and from_digits(int(text)) > 0 for text in texts)
        return bool(texts) and all(dates)

    @cached_property
    def categories(self) -> list[object]:
        """The distinct values, if they are few."""
        few = len(self.column.cells) <= _FEW
        return [cell for cell in self.column.cells if few and not is_missing(cell)]

    @property
    def constant(self) -> bool:
        return len(self.column.cells) == 1

    @cached_property
    def binary(self) -> bool:
        return bool(self.categories) and None not in map(v.yes_or_no, self.categories)

    @cached_property
    def steps(self) -> np.ndarray:
        """From row to row, if nearly every row has a whole number of its own; else empty."""
        column = self.column
        if len(column.codes) < 2 or len(column.cells) < 0.9 * len(column.codes):
            return np.zeros(0)
        texts = [str(column.at(row)) for row in range(min(len(column.codes), 200))]
        whole = all(text.isdecimal() and len(text) < 16 for text in texts)
        return np.diff([int(text) for text in texts]) if whole else np.zeros(0)

    @property
    def counts_rows(self) -> bool:
        """Whether it goes up or down by one: a row number, or a day's serial number."""
        return len(self.steps) >= 7 and max(np.mean(self.steps == s) for s in (1, -1)) >= 0.9

    @property
    def counts_time(self) -> bool:
        """Whether it is a weekly serial date, or seconds or milliseconds since 1970."""
        if len(self.steps) < 3:
            return False
        first, steps = int(str(self.column.at(0))), np.abs(self.steps)
        serial = 20_000 < first < 80_000 and np.isin(steps, (1, 7)).all()
        return bool(serial or (first > 10**8 and not (steps % 3600).any()))

    @cached_property
    def is_code(self) -> bool:
        """Whether it gives places by code, and not by name."""
        codes = (
            re.fullmatch(r"[A-Z]{2,3}|[A-Z]{0,3}[-\d]+[A-Z]?|[A-Z]{2}-\w+", str(c))
            for c in self.given
        )
        return self.numeric or bool(self.words & v.CODE) or all(codes)

    @cached_property
    def not_cases(self) -> dict[str, str]:
        """The cells that say that a row is no case, each as "discarded" or "negative"."""
        said = {str(cell): v.verdict(cell) for cell in self.categories}
        if self.binary:
            answers = {str(cell): v.yes_or_no(cell) for cell in self.categories}
            own = v.verdict(self.name)
            asks = own != "doubtful" or bool(self.words & {"result", "pcr"})
            asks = asks and self.words <= v.STATUS | v.COUNT_WORDS | v.FLAG | _STATUS_FILLER
            means = own in ("discarded", "negative")
            kind = "discarded" if means else "negative"
            return {text: kind for text, yes in answers.items() if asks and yes == means}
        if "+" in said and "-" in self.column.cells:
            said["-"] = "negative"
        return {text: kind for text, kind in said.items() if kind in ("discarded", "negative")}

    @property
    def names_imports(self) -> bool:
        """Whether the header says imported. "Travel" alone may be a count of travellers."""
        return v.is_imported(self.name) and not self.words <= v.TRAVEL

    @property
    def mentions(self) -> str:
        """What a column that goes unused seems to be about, if that bears on the counts."""
        if self.words & (v.IMPORTED | v.TRAVEL):
            return "imported"
        if self.words & v.QUALIFIER and self.words <= v.QUALIFIER | v.COUNT_WORDS | v.FLAG:
            return "qualifier"
        if self.not_cases or any(v.verdict(cell) == "case" for cell in self.categories):
            return "status"
        about = self.words & v.STATUS - {"outcome", "estado", "class"}
        return "status" if about and self.categories else ""


_STATUS_FILLER = frozenset(
    ["test", "tested", "discarded", "negative", "excluded", "final", "not", "a"]
)


def weigh(found: list[Evidence], days: np.ndarray) -> dict[Evidence, Kind]:
    """Each column's kind. ``days`` has a number for each row, equal where the date is."""
    keys = [days, *(item.column.groups for item in found if v.is_region(item.name))]
    repeats, crowded = count_groups([days]) < len(days), count_groups(keys) < len(days)
    kinds = {item: _kind(item, repeats) for item in found}
    if not repeats:
        kinds |= dict.fromkeys(_codes_of_regions(found) + _names_of_regions(kinds), Kind.NUMBERS)
    people = Kind.IDENTIFIER in kinds.values() or len(found) == 1
    unexplained = [item for item, kind in kinds.items() if kind is Kind.NUMBERS]
    for item, kind in kinds.items():
        if kind is Kind.STATUS and not crowded and Kind.CASES in kinds.values():
            # With one row a day, a status describes that day's count and selects no cases.
            kinds[item] = Kind.TEXT
        if not item.binary or kind is Kind.ORIGIN:
            continue
        # Where a region has several rows a day, a column of 0 and 1 is a yes-or-no flag and not a
        # count.
        if crowded and (people or count_groups([*keys, item.column.groups]) == len(days)):
            if kind is Kind.IMPORTED:
                kinds[item] = Kind.ORIGIN
            elif item.not_cases:
                kinds[item] = Kind.STATUS
            elif kind in (Kind.MEASURE, Kind.NUMBERS, Kind.LOCAL):
                kinds[item] = Kind.FLAG
        elif kind is Kind.NUMBERS and _is_switch(item, unexplained):
            kinds[item] = Kind.FLAG
    return kinds


def _codes_of_regions(found: list[Evidence]) -> list[Evidence]:
    """Among the codes of states or countries, ID is Idaho and NO is Norway."""
    numeric = [item for item in found if item.numeric]
    codes = [item for item in numeric if re.fullmatch("[A-Z]{2,3}", item.name)]
    codes = [item for item in codes if not (item.counts_rows or item.words & v.CALENDAR)]
    if len(codes) < max(3, 0.6 * len(numeric)):
        return []
    return [item for item in codes if len(codes) >= 5 or not item.words & (v.MEASURE | v.CASES)]


def _names_of_regions(kinds: dict[Evidence, Kind]) -> list[Evidence]:
    """Among many places, a few have names such as Casas Grandes or Alter do Chão."""
    known = v.MEASURE | v.COUNT_WORDS | v.PERSON | v.ROW_NUMBER | v.STRATUM
    odd = [
        item
        for item, kind in kinds.items()
        if kind in (Kind.MEASURE, Kind.IDENTIFIER) and item.numeric and not item.words <= known
    ]
    named = all(not (e.name.islower() or "_" in e.name or e.counts_rows) for e in odd)
    return odd if named and 10 * len(odd) <= list(kinds.values()).count(Kind.NUMBERS) else []


def _is_switch(item: Evidence, unexplained: list[Evidence]) -> bool:
    """Zeros and ones under a variable's name, beside a few series that are far larger."""
    others = [other for other in unexplained if not other.binary] if len(unexplained) < 6 else []
    return (
        item.binary
        and item.name.islower()
        and bool(others)
        and all(len(other.column.cells) > 4 or other.constant for other in others)
    )


def _kind(item: Evidence, repeats: bool) -> Kind:
    name, words = item.name, item.words
    ranked = v.cases_rank(name) is not None
    if not item.given:
        return Kind.CASES if ranked else Kind.EMPTY
    if item.dates:
        return Kind.DATE
    if v.is_region(name):
        return Kind.REGION
    if not item.numeric:
        return Kind.CASES if ranked and not repeats else _kind_of_text(item)
    if ranked and not (repeats and words <= {"case", "no", "number"}):
        plain = words <= v.PLAIN_COUNT
        return Kind.IDENTIFIER if plain and repeats and item.counts_rows else Kind.CASES
    if item.names_imports:
        return Kind.IMPORTED
    if v.is_local(name):
        return Kind.LOCAL
    calendar = v.says_only(name, v.CALENDAR, v.FILLER | {"days", "iso", "epi", "mmwr", "id"})
    if calendar or item.digit_dates or item.counts_time:
        return Kind.CALENDAR
    if v.says_only(name, v.REGION | v.PLACE, v.CODE) and (repeats or item.constant):
        return Kind.PLACE
    if words & v.STRATUM and (repeats or words <= v.STRATUM):
        return Kind.STRATUM
    if words & v.STRATUM and re.search(r"\d", name):  # the counts of one age group
        return Kind.MEASURE
    if not words or words <= v.ROW_NUMBER or item.counts_rows or words & v.PERSON or ranked:
        return Kind.IDENTIFIER
    if item.binary and words & v.FLAG:
        return Kind.FLAG
    measure = words & (v.MEASURE | v.CASES) or v.says_only(name, v.NEW, v.COUNT_WORDS | v.QUALIFIER)
    return Kind.MEASURE if measure or name.casefold() in ("lat", "long", "lon") else Kind.NUMBERS


def _kind_of_text(item: Evidence) -> Kind:
    words, cells = item.words, [str(cell) for cell in item.categories]
    if item.names_imports and (item.binary or words <= {"imported", "cases"}):
        return Kind.ORIGIN
    if any(map(v.is_imported, cells)) and not item.constant:
        return Kind.ORIGIN
    if item.not_cases and not words & v.OTHER_CONDITION:
        return Kind.STATUS
    if item.binary:
        return Kind.FLAG
    if words & v.STRATUM:
        return Kind.STRATUM
    if words & v.PERSON - v.CODE or words <= v.ROW_NUMBER | {"case"} or "id" in words - v.REGION:
        return Kind.IDENTIFIER if words else Kind.TEXT
    named = words & (v.REGION | v.PLACE) or words <= v.NAME
    return Kind.PLACE if named and not words & {"type", "level"} else Kind.TEXT


def looks_like_names(item: Evidence) -> bool:
    """Whether a column's cells could be places, and are not strata or the names of measures."""
    other = v.COUNT_WORDS | v.MEASURE | {"male", "female", "m", "f", "men", "women", "unknown"}
    cells = [str(cell) for cell in item.given]
    strata = [
        re.search(r"^[<>]?\d", c) or v.words(c) <= other or v.verdict(c) != "doubtful"
        for c in cells
    ]
    return 2 * sum(map(bool, strata)) < len(cells) and not any(map(is_number, cells))
