"""Which columns of a table are a reporting triangle, with one for each delay."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.table import Column, Table
from bayesrt.data.reading.written_numbers import is_missing

_NUMBERED = re.compile(r"([^\d<>+]*?)(\d{1,3})([^\d<>+]*)")
_MINUS = re.compile(r"[_ ]?(?:[-\u2212\u2013]|m|minus|neg)[_ ]?")
_BEYOND = re.compile(r"[>+]|plus|more|later|over")


@dataclass(frozen=True, eq=False)
class Triangle:
    """``columns`` are by delay, and ``before`` and ``after`` stand around it in their headers.

    ``unplaced`` hold cases too, but of no one delay, as ``value_>40d`` does.
    """

    columns: dict[int, Column]
    before: str
    after: str
    unplaced: list[Column]

    @property
    def words(self) -> frozenset[str]:
        return v.words(f"{self.before} {self.after}")

    @property
    def unit(self) -> str:
        """Weeks or days, where the headers say. In ``d1``, the letter may stand for delay."""
        if self.words & (v.WEEK | {"w", "weeks"}):
            return "weeks"
        return "days" if self.words & (v.DAY | {"days"}) or self.after == "d" else ""

    @property
    def is_plain(self) -> bool:
        """Whether its headers, or an empty corner for reports to come, rule out regions."""
        if self.words & v.DELAY or (self.unit and min(self.columns) <= 0):
            return True
        empty = np.array([self.columns[delay].each(is_missing) for delay in sorted(self.columns)])
        nested = (empty[1:] >= empty[:-1]).all()
        return bool(nested and not empty[0].any() and (np.diff(empty.sum(axis=1)) > 0).all())


def find_triangle(table: Table) -> Triangle | None:
    """From headers such as ``0``, ``d1``, ``value_2d`` or ``value_-1w``."""
    families: dict[tuple[str, str], dict[int, Column]] = {}
    for column in table.columns:
        if found := _NUMBERED.fullmatch(column.name.casefold()):
            families.setdefault((found[1], found[3].rstrip("s")), {})[int(found[2])] = column
    if not families:
        return None
    (before, after), family = max(families.items(), key=lambda item: len(item[1]))
    for (start, end), others in families.items():
        if end == after and start.startswith(before) and _MINUS.fullmatch(start[len(before) :]):
            family = {-delay: column for delay, column in others.items()} | family
    words = v.words(f"{before} {after}")
    if len(family) < 3 - bool(words & v.DELAY) or min(family) > 1:
        return None
    if words & (v.STRATUM | v.REGION | v.PLACE) - v.DELAY:
        return None
    if min(family) > 0 and sum(Evidence(column).dates for column in table.columns) > 1:
        return None
    rest = [column for column in table.columns if column not in family.values()]
    return Triangle(family, before, after, [c for c in rest if _is_kin(c, before, max(family))])


def _is_kin(column: Column, before: str, longest: int) -> bool:
    """Whether a column is headed like the delays, as ``5-7``, ``10+`` or ``value_unknown`` is."""
    name, item = column.name.casefold(), Evidence(column)
    if _BEYOND.search(name) and any(str(delay) in name for delay in (longest, longest + 1)):
        return True
    if not item.numeric or item.words & (v.CALENDAR | v.REGION | v.STRATUM) - v.DELAY - v.words(
        before
    ):
        return False
    rest = name.removeprefix(before)
    numbered = bool(re.match(r"\W*\d", rest)) and name.startswith(before)
    if numbered or _BEYOND.match(rest) or rest in ("unknown", "missing", "na"):
        return True
    return len(before) > 1 and name.startswith(before) and not item.words & v.TOTAL
