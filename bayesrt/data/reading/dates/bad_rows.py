"""The rows that cannot be dated, and the region that each of them stops."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import limits
from bayesrt.data.reading.dates import periods, strays
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column, count_groups, too_many_cells
from bayesrt.data.reading.values import LINE_LIST, REGIONS_ACROSS, Dates, Roles
from bayesrt.data.reading.written_numbers import is_undated


class Review:
    """Collects the rows that are not ``kept``, with the reason for the first of each region."""

    def __init__(self, roles: Roles, options: ReadOptions) -> None:
        self._roles, self._options = roles, options
        self._reasons: dict[int, str] = {}
        self.kept = np.ones(len(roles.lines), bool)
        self.notes: list[str] = []
        for row in self._refuse(np.flatnonzero(np.isin(roles.lines, roles.overfull))):
            self._reasons[row] = too_many_cells(roles.lines[row])

    def _refuse(self, rows: np.ndarray) -> list[int]:
        """Drop these rows. Gives the first of each region, which needs a reason."""
        rows = rows[self.kept[rows]]
        self.kept[rows] = False
        return rows[np.unique(self._roles.regions[rows], return_index=True)[1]].tolist()

    def check_readable(self, column: Column, dates: Dates) -> None:
        """Refuse a cell that is neither a date nor a mark for an unknown one."""
        if not (wrong := np.isnan(dates.numbers)).any():
            return
        # A table of counts with many empty dates has merged cells, or this is the wrong column.
        empty = column.each(lambda cell: cell == "")
        merged = self._roles.layout != LINE_LIST and empty.sum() > max(1, 0.3 * len(empty))
        merged = merged and not self._are_undated_counts(column, empty)
        for row in self._refuse(
            np.flatnonzero(wrong & (empty & merged | ~column.each(is_undated)))
        ):
            reason = periods.no_such_week(column.shapes[column.codes[row]], dates) or (
                f"{str(column.at(row))[:60]!r} in {column.title} is not a date that exists, with "
                "a full year and in the order of the others. Correct or remove that row, or "
                "choose --date-column."
            )
            self._reasons[row] = f"Row {self._roles.lines[row]}: {reason}"

    def _are_undated_counts(self, column: Column, empty: np.ndarray) -> bool:
        """Whether each report has one such row at most. Merged cells leave half or more empty."""
        roles = self._roles
        if column is not roles.date or not roles.other_date or roles.delays or empty.mean() > 0.45:
            return False
        keys = [roles.regions, roles.other_date.groups, *(one.groups for one in roles.strata)]
        return count_groups([key[empty] for key in keys]) == empty.sum()

    def check_strays(self, dates: Dates) -> None:
        """Refuse dates far from the others, unless a ``start`` or ``end`` on their side decides."""
        lines, line_list = self._roles.lines, self._roles.layout == LINE_LIST
        for rows, stray in find_strays(dates, self._roles.regions, line_list):
            name = "end" if stray.late else "start"
            bound = getattr(self._options, name)
            day = np.nan if bound is None else calendar.parse_day(name, bound, dates.dated)
            if day < stray.days[0] if stray.late else day > stray.days[-1]:
                self.kept[rows] = False
            elif bound is not None and not _past_limit(dates):
                continue
            elif stray.wrong:
                for row in self._refuse(rows):
                    self._reasons[row] = (
                        f"Row {lines[row]}: {too_far(dates, row, stray)} Correct its year or "
                        f"remove it, or give --{name} to say where the data {name}."
                    )
            else:
                self.notes.append(
                    f"Row {checks.listed(lines[rows], 4)}: {too_far(dates, rows[0], stray)} The "
                    f"days between count as days without a case. If not, give --{name}."
                )

    def check_last_reports(self, reports: Dates) -> None:
        """One mistyped year would make every count look complete."""
        for rows, stray in find_strays(reports, self._roles.regions, True):
            if not stray.late:
                continue
            far = too_far(reports, rows[0], stray).replace("its date", "its report")
            if stray.gap > 365:
                for row in self._refuse(rows):
                    line = self._roles.lines[row]
                    self._reasons[row] = f"Row {line}: {far} Correct its year, or remove it."
            else:
                self.notes.append(
                    f"Row {checks.listed(self._roles.lines[rows], 4)}: {far} If the data do not "
                    "run that far, give as_of (--as-of)."
                )

    def faults(self) -> dict[str, str]:
        """A reason for each wanted region. A row that names no real region may be anyone's."""
        roles, faults = self._roles, dict[str, str]()
        if self._reasons:
            others = set(pd.unique(roles.regions[self.kept])) - set(roles.wanted)
            for row, reason in sorted(self._reasons.items()):
                if roles.regions[row] not in others or roles.layout == REGIONS_ACROSS:
                    faults.setdefault(roles.labels[roles.regions[row]], reason)
        return faults


def find_strays(
    dates: Dates, regions: np.ndarray, line_list: bool
) -> Iterator[tuple[np.ndarray, strays.Stray]]:
    """Each group of dates far from the others, with its places in ``dates``."""
    numbers = dates.numbers
    if far := strays.far_from_all(numbers):
        yield np.flatnonzero(np.isin(numbers, far.days)), far
        return
    groups = [np.arange(len(numbers))] if dates.dated else []
    if groups and not line_list and regions.max() > 0:
        spread = pd.Series(numbers).groupby(regions).agg(["min", "max", "count"])
        gappy = spread.index[spread["max"] - spread["min"] - spread["count"] > 50]
        rows = np.flatnonzero(np.isin(regions, gappy))
        groups = [rows[part] for part in pd.Series(rows).groupby(regions[rows]).indices.values()]
    for rows in groups:
        for stray in strays.strays(numbers[rows], line_list):
            # In a table of counts, a mere gap is no error: its days are noted as unknown.
            if stray.wrong or line_list:
                yield rows[np.isin(numbers[rows], stray.days)], stray


def _past_limit(dates: Dates) -> bool:
    return bool(np.nanmax(dates.numbers) - np.nanmin(dates.numbers) > limits.SPAN_DAYS)


def too_far(dates: Dates, place: int, stray: strays.Stray) -> str:
    """How far a stray date lies from the others."""
    day = calendar.label(calendar.from_numbers(dates.numbers[[place]], dates.dated)[0])
    text = f"its date, {day}, lies {stray.gap:,} days or more from the others"
    if _past_limit(dates):
        text += f", and dates may span {limits.SPAN_DAYS // 365} years at most"
    return f"{text}."
