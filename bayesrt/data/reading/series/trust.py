"""What other columns say of the counts: which are incomplete, and how many sources reported.

``attrs["doubts"]`` holds the notes that every result repeats. ``attrs["marked"]`` tells a fit which
last rows to leave out. The table itself keeps them.
"""

from __future__ import annotations

import json
import shlex

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.table import Column, combined, names
from bayesrt.data.reading.trust_words import incomplete_cells
from bayesrt.data.reading.values import LINE_LIST, REGIONS_ACROSS, Dated
from bayesrt.data.reading.written_numbers import is_undated, value_of
from bayesrt.errors import TooFewDataError

# Marks on more days than this, or on half of the dates, are no sign of reports still to come.
_MOST_DAYS = 63
# Coverage counts as steady while its least is this share of its most. A sudden fall of a tenth
# lowers R_t by a few hundredths.
_STEADY = 0.9
_COVERAGE = "unless it is given as coverage (--coverage-column)"


def with_doubts(frame: pd.DataFrame, dated: Dated, options: ReadOptions) -> pd.DataFrame:
    """The same table, with those ``attrs``."""
    doubts = [*_on_other_reports(dated, options), *_on_coverage(frame, dated)]
    for column in dated.roles.marks:
        doubts += _on_marks(frame, column, dated, options)
    frame = _doubting(frame, doubts)
    frame.attrs["notes"] = json.dumps([*json.loads(frame.attrs["notes"]), *notes_on_marked(frame)])
    return frame


def _doubting(frame: pd.DataFrame, doubts: list[str]) -> pd.DataFrame:
    for name in ("notes", "doubts"):
        frame.attrs[name] = json.dumps([*json.loads(frame.attrs.get(name, "[]")), *doubts])
    return frame


def carry_over(source: pd.DataFrame, frame: pd.DataFrame) -> None:
    """Keep what was found in the columns of a file, when the table made of it is read again."""
    doubts = (note for one in (source, frame) for note in json.loads(one.attrs.get("doubts", "[]")))
    frame.attrs["doubts"] = json.dumps(list(dict.fromkeys(doubts)))
    if "marked" in source.attrs:
        frame.attrs["marked"] = source.attrs["marked"]


def is_about_coverage(note: str) -> bool:
    """Whether this is the note on a column of coverage, which a fit that has one does not need."""
    return _COVERAGE in note


def _in_period(frame: pd.DataFrame, dated: Dated) -> np.ndarray:
    days = calendar.to_numbers(frame["date"])
    first = days.min() - (frame["days"].max() - 1 if "days" in frame else 0)
    return (dated.dates.numbers >= first) & (dated.dates.numbers <= days.max())


def _on_other_reports(dated: Dated, options: ReadOptions) -> list[str]:
    """Cases that lack both dates may have a date of report in another column."""
    if not options.two_dates or dated.other_days is None:
        return []
    neither = np.isnan(dated.dates.numbers) & np.isnan(dated.other_days)
    for column in dated.roles.other_reports if neither.any() else ():
        if rows := int((neither & ~column.each(is_undated)).sum()):
            return [
                f"The column {column.title} has a date for {checks.counted(rows, 'row')} with no "
                "other. Wherever the share of those rises, R_t is too low. To keep them, take all "
                f"reports from that column: report_column={column.name!r} (--report-column "
                f"{shlex.quote(column.name)})."
            ]
    return []


def _on_coverage(frame: pd.DataFrame, dated: Dated) -> list[str]:
    roles = dated.roles
    if not roles.coverage:
        return []
    groups = combined([roles.regions, *(column.groups for column in roles.strata)])
    used, varying = _in_period(frame, dated), {}
    for column in roles.coverage:
        values = pd.Series(column.each(_amount, float)).where(used)
        ends = values.groupby(groups).agg(["min", "max"])
        if (ratios := ends["min"] / ends["max"]).min() < _STEADY:
            varying[column] = ends.loc[ratios.idxmin()]
    if not varying:
        return []
    # Of many such columns, the one that goes with the counts shares the most words with them.
    own = vocabulary.words(roles.counts[0].name)

    def distance(column: Column) -> tuple[int, int]:
        words = vocabulary.words(column.name)
        return -len(words & own), len(words)

    best, *others = sorted(varying, key=distance)
    low, high = varying[best]
    also = f" Others like it are {names(others[:2])}." if others else ""
    return [
        f"The column {best.name!r} runs from {low:g} to {high:g}. If that is how many hospitals or "
        f"sites reported, its changes look like growth or decline "
        f"{_COVERAGE}.{also}"
    ]


def _amount(cell: object) -> float:
    """A number, a percentage, or the first number of ``45/50``."""
    text = str(cell).split("/")[0].rstrip("% ")
    values = (value_of(text, mark) for mark in ".,")
    return next((value for value in values if 0 <= value < np.inf), np.nan)


def _on_marks(frame: pd.DataFrame, column: Column, dated: Dated, options: ReadOptions) -> list[str]:
    """Record the marked last rows, if a fit can leave them out. Of any others, give a note."""
    cells, sure = incomplete_cells(column.name, column.cells)
    used = _in_period(frame, dated)
    if not (marked := column.each(lambda cell: cell in cells) & used).any():
        return []
    named = [*(options.where or {}), *as_list(options.sum_over)]
    chosen = checks.folded_name(column.name) in map(checks.folded_name, named)
    plain = not options.two_dates and dated.roles.layout != LINE_LIST
    if sure and plain and not chosen and "marked" not in frame.attrs:
        firsts, left_out = _last_marked(frame, dated, marked, used)
        if firsts:
            keep = (f"--where {shlex.quote(f'{column.name}={cell}')}" for cell in column.cells)
            record = {"column": column.name, "keep": " ".join(keep), "from": firsts}
            frame.attrs["marked"] = json.dumps(record)
            marked &= ~left_out
    if not marked.any():
        return []
    last = calendar.from_numbers(dated.dates.numbers[marked].max(keepdims=True), dated.dates.dated)
    note = (
        f"The column {column.name!r} {'marks' if sure else 'may mark'} {marked.sum():,} of "
        f"{checks.counted(used.sum(), 'row')} as incomplete, up to {calendar.label(last[0])}. They "
        "were used as they stand."
    )
    if not options.two_dates:
        note += " If their counts are still to rise, R_t is too low: see --end and --truncation."
    return [note]


def _last_marked(
    frame: pd.DataFrame, dated: Dated, marked: np.ndarray, used: np.ndarray
) -> tuple[dict[str, int], np.ndarray]:
    """By region, the first date of a short run of marked dates at its end; and those rows."""
    roles, days = dated.roles, dated.dates.numbers
    firsts, left_out = dict[str, int](), np.zeros(len(days), bool)
    for region, own in pd.Series(np.flatnonzero(used)).groupby(roles.regions[used]):
        rows = own.to_numpy()
        by_date = pd.Series(marked[rows]).groupby(days[rows]).any()
        run = by_date.index[by_date[::-1].cummin()[::-1]]
        if len(run) and 2 * len(run) <= len(by_date) and run[-1] - run[0] < _MOST_DAYS:
            across = roles.layout == REGIONS_ACROSS
            labels = frame["region"].unique() if across else [roles.labels[region]]
            firsts |= dict.fromkeys(labels, int(run[0]))
            left_out[rows[days[rows] >= run[0]]] = True
    return firsts, left_out


def _marked_rows(frame: pd.DataFrame) -> np.ndarray:
    if "marked" not in frame.attrs:
        return np.zeros(len(frame), bool)
    firsts = json.loads(frame.attrs["marked"])["from"]
    return calendar.to_numbers(frame["date"]) >= frame["region"].map(firsts).to_numpy(float)


def notes_on_marked(frame: pd.DataFrame) -> list[str]:
    """The note for a table that still has last rows which its file marks as incomplete."""
    if not (marked := _marked_rows(frame)).any():
        return []
    record = json.loads(frame.attrs["marked"])
    first = calendar.label(frame["date"][marked].min())
    return [
        f"The column {record['column']!r} marks the last counts as incomplete, from {first} on "
        f"({checks.counted(marked.sum(), 'row')}). They would look like a decline, so a fit leaves "
        "them out unless it has truncation. To keep them, read the file with every value of that "
        f"column in where ({record['keep']})."
    ]


def for_a_fit(frame: pd.DataFrame, keeps_marked: bool) -> pd.DataFrame:
    """Without those rows, unless the fit allows for them. Its notes are to say so either way."""
    if not (notes := notes_on_marked(frame)):
        return frame
    others = [note for note in json.loads(frame.attrs["notes"]) if note not in notes]
    if keeps_marked:
        column = json.loads(frame.attrs["marked"])["column"]
        notes = [
            f"The last counts were used, though the column {column!r} marks them as incomplete."
        ]
    kept = frame[keeps_marked | ~_marked_rows(frame)].reset_index(drop=True)
    if kept.empty:
        raise TooFewDataError(f"No count is complete. {notes[0]}")
    kept.attrs = {name: value for name, value in frame.attrs.items() if name != "marked"}
    kept.attrs["notes"] = json.dumps(others)
    return _doubting(kept, notes)
