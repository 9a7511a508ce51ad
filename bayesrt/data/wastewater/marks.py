"""Columns that say how far to trust a sample. Each is used, or named in a note."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.table import Column, count_groups, names
from bayesrt.data.reading.written_numbers import is_missing
from bayesrt.data.wastewater import cells, words
from bayesrt.data.wastewater.words import FAILED, UNDETECTED, UNQUANTIFIED, WEAK

_FOUND = words.DETECTED | words.QUANTIFIED
_ABOUT_LIMITS = words.LIMIT | _FOUND | words.BELOW - {"no", "non", "not", "nicht", "less", "under"}
_ABOUT_VALIDITY = words.VALID | words.INVALID | words.QUALITY
_PLAIN = _ABOUT_LIMITS | _ABOUT_VALIDITY | words.BELOW | words.ABOVE | words.RESULT
_TRUST = _ABOUT_LIMITS | _ABOUT_VALIDITY | words.SPREAD | words.CONTROL - {"pmmov", "crassphage"}
_SCALE = words.LAB | words.METHOD | words.UNIT
_NEGATIONS = frozenset(["no", "non", "not", "nicht"])
_LEAST_STAND_INS = 4  # equal values that are too many for chance


@dataclass(frozen=True, eq=False)
class Marks:
    """The rows that are below the limit of detection or of quantification, or that failed."""

    undetected: np.ndarray
    unquantified: np.ndarray
    failed: np.ndarray
    used: list[Column]


def read_marks(
    free: list[Column], value: Column, values: np.ndarray, series: np.ndarray, notes: list[str]
) -> Marks:
    """What the ``free`` columns say of the ``values``, whose ``series`` each have one scale."""
    said = {column: _verdicts(column, values, series) for column in free}
    said = {column: verdicts for column, verdicts in said.items() if verdicts.any()}
    own = words.of(value.name)
    # A concentration that names no target has the flags of any, unless those of several are there.
    targets = {words.of(column.name) & words.TARGET for column in said} - {frozenset()}
    if not own & words.TARGET and len(targets) == 1:
        own |= words.TARGET

    marked = {kind: np.zeros(len(values), bool) for kind in (UNDETECTED, UNQUANTIFIED, FAILED)}
    used = []
    for column, verdicts in said.items():
        plain = words.only(column.name, _PLAIN | own, words.RESULT_FILLER)
        # Among other numbers, a non-detect may be that of another measurement.
        worded = not cells.is_flag(column) and not cells.holds_amounts(column)
        plain = plain and (worded or cells.is_flag(column))
        below = np.isin(verdicts, (UNDETECTED, UNQUANTIFIED))
        if words.of(column.name) & (words.CONTROL | words.VARIANT | words.TARGET) - own:
            continue
        lower = _lower(below, values, series)
        if not (
            lower >= 0.5
            if plain
            else lower == 1 and not below.all() and _stand_ins(below, values, series)
        ):
            continue
        used.append(column)
        if (weak := (verdicts == WEAK) & ~np.isnan(values)).any():
            if _stand_ins(weak, values, series):
                verdicts = np.where(weak, UNQUANTIFIED, verdicts)
            else:
                notes.append(_weak_note(column, weak, values))
        verdicts = np.where((verdicts == WEAK) & ~(values > 0), UNQUANTIFIED, verdicts)
        for kind, rows in marked.items():
            rows |= verdicts == kind
        notes += _changes(column, verdicts, values)
        if worded and (others := (verdicts == 0) & ~column.each(is_missing)).any():
            notes.append(
                f"{column.title} also holds {checks.quoted(column.take(others).cells, 4)}. Those "
                "samples were kept as they are; --where keeps only some rows."
            )
    return Marks(marked[UNDETECTED], marked[UNQUANTIFIED], marked[FAILED], used)


def _verdicts(column: Column, values: np.ndarray, series: np.ndarray) -> np.ndarray:
    """What a column would say of each row, if it is about the concentrations."""
    if not cells.is_flag(column):
        return cells.verdicts_in(column)
    said = words.of(column.name)
    if "yes" in said:
        said -= {"no"}
    yes = column.each(lambda cell: words.yes_or_no(cell) is True)
    no = column.each(lambda cell: words.yes_or_no(cell) is False)
    if said & (words.VALID | words.INVALID):
        means_failed = bool(said & words.INVALID) != bool(said & _NEGATIONS)
        return FAILED * (yes if means_failed else no)
    if not said & _ABOUT_LIMITS:
        return np.zeros(len(values), int)
    kind = (
        UNQUANTIFIED
        if said & (words.LOQ | words.QUANTIFIED | {"bloq", "blq", "dnq"})
        else UNDETECTED
    )
    if said & words.BELOW or "<" in column.name:
        return kind * yes
    if said & words.ABOVE or ">" in column.name or (said & _FOUND and not said & words.LIMIT):
        # Where non-detects have a number, a row without one is a day without a sample.
        numbered = ~np.isnan(values)
        return kind * (no & numbered if (no & numbered).any() else no)
    # A header such as lod_flag does not say which answer is the low one, but the values may.
    low = [rows for rows in (yes, no) if _lower(rows, values, series) >= 0.9]
    return kind * low[0] if len(low) == 1 else kind * (yes & np.isnan(values))


def _lower(rows: np.ndarray, values: np.ndarray, series: np.ndarray) -> float:
    """The share of these rows that lie under their series' median of the others; 1 if unknown."""
    usual = pd.Series(np.where(rows, np.nan, values)).groupby(series).transform("median").to_numpy()
    known = rows & ~np.isnan(values + usual)
    return float(np.mean(values[known] <= usual[known])) if known.any() else 1.0


def _stand_ins(rows: np.ndarray, values: np.ndarray, series: np.ndarray) -> bool:
    """Whether these rows repeat a number, overall or in each series, as measurements do not."""
    rows = rows & ~np.isnan(values)
    if rows.sum() < 2:
        return False
    commonest = np.unique(values[rows], return_counts=True)[1].max()
    return bool(
        2 * commonest > rows.sum() or 2 * count_groups([series[rows], values[rows]]) <= rows.sum()
    )


def _weak_note(column: Column, weak: np.ndarray, values: np.ndarray) -> str:
    return (
        f"{column.title} calls {checks.counted(weak.sum(), 'sample')} "
        f"{checks.quoted(column.take(weak).cells, 3)}. Their values differ, up to "
        f"{values[weak].max():.6g}, and were kept as measurements. To count such values as below "
        "a limit, give it as detection_limit (--detection-limit)."
    )


def _changes(column: Column, verdicts: np.ndarray, values: np.ndarray) -> list[str]:
    notes = []
    below = np.isin(verdicts, (UNDETECTED, UNQUANTIFIED)) & (values != 0)
    if below.any():
        written = pd.Series(values[below]).dropna()
        instead = f"as values such as {written.mode()[0]:.6g}" if len(written) else "as missing"
        notes.append(
            f"{column.title} marks {checks.counted(below.sum(), 'sample')} as below a limit. They "
            f"count as that, and not {instead}."
        )
    if (failed := (verdicts == FAILED) & ~np.isnan(values)).any():
        notes.append(
            f"Left out {checks.counted(failed.sum(), 'sample')} that {column.title} marks as "
            f"failed ({checks.quoted(column.take(failed).cells, 3)})."
        )
    return notes


def limits_above(stand_ins: np.ndarray, values: np.ndarray, series: np.ndarray) -> np.ndarray:
    """A bound for each stand-in that lies above a measurement of its series; else NaN.

    A stand-in is at most its limit, and often half of it. A non-detect with no limit is later given
    its series' lowest measurement, which is too low for these. They get the next one above them.
    """
    limits = np.full(len(values), np.nan)
    for one in np.unique(series[stand_ins > 0]):
        measured = np.sort(values[(series == one) & (values > 0)])
        rows = np.flatnonzero((series == one) & (stand_ins > measured.min(initial=np.inf)))
        above = np.append(measured, 0)[np.searchsorted(measured, stand_ins[rows])]
        limits[rows] = np.maximum(above, stand_ins[rows])
    return limits


def unused_notes(
    free: list[Column], values: np.ndarray, series: np.ndarray, notes: list[str]
) -> None:
    """Name the columns that tell the samples of one series apart, and may bear on them."""
    sampled = ~np.isnan(values)
    alike = count_groups([series[sampled]])
    found = []
    for column in free:
        item, said = Evidence(column), words.of(column.name)
        if item.dates or not column.name or (said & vocabulary.CALENDAR and not said & _TRUST):
            continue
        labels = np.where(column.each(is_missing), -1, column.groups)[sampled]
        few = 2 * len(column.cells) <= sampled.sum() and not said <= words.REPLICATE
        if count_groups([series[sampled], labels]) == alike:
            bears = _warns_of_all(column)
        elif cells.holds_amounts(column) and cells.is_flag(column):
            yes = column.each(lambda cell: bool(words.yes_or_no(cell)))
            bears = bool(said & (_TRUST | _SCALE | words.RESULT))
            bears = bears or any(_stand_ins(rows, values, series) for rows in (yes, ~yes))
        elif cells.holds_amounts(column):
            coded = said & (_SCALE | words.RESULT | words.SITE | words.AREA | vocabulary.CODE)
            bears = bool(said & _TRUST or (few and coded))
        else:
            bears = bool(said & (_TRUST | words.RESULT) or few)
        if bears:
            found.append(column)
    if found:
        shown = (
            c.title if cells.holds_amounts(c) else f"{c.title} ({checks.quoted(c.sample, 3)})"
            for c in found[:3]
        )
        rest = f", {names(found[3:])}" if found[3:] else ""
        notes.append(
            f"Not used, though they may say how far to trust a sample: {', '.join(shown)}{rest}. "
            "--where keeps only some rows; --site-column or --lab-column gives each label a scale."
        )


def _warns_of_all(column: Column) -> bool:
    """Whether a column that never changes at a site still warns of its samples."""
    said = words.of(column.name)
    warning = said & {"flag", "flagged", "inhibited", "suspect", "unreliable", "warning", "outlier"}
    if warning and cells.is_flag(column):
        return any(words.yes_or_no(cell) for cell in column.cells)
    return FAILED in map(words.verdict, column.sample)


def stand_in_note(frame: pd.DataFrame, series: np.ndarray, limit: float, notes: list[str]) -> None:
    """Name a lowest value, above any ``limit``, that recurs among values that otherwise do not."""
    values = frame["concentration"].to_numpy()
    measured = values > np.fmax(np.asarray(frame.get("detection_limit", 0)), limit)
    found: dict[float, int] = {}
    for _, own in pd.Series(values[measured]).groupby(series[measured]):
        distinct, counts = np.unique(own, return_counts=True)
        if len(counts) > 1 and counts[0] >= _LEAST_STAND_INS * counts[1:].max():
            found[distinct[0]] = int((values[measured] == distinct[0]).sum())
    if found:
        usual = sorted(found, key=lambda number: -found[number])
        shown = checks.listed((f"{number:.6g}" for number in usual), 3)
        cure = "the limits (--limit-column, or --detection-limit for one)"
        if usual == [values[measured].min()]:
            cure = f"the limit as detection_limit (--detection-limit {usual[0]:.6g} or more)"
        notes.append(
            f"{sum(found.values()):,} samples have exactly their site's lowest value: {shown}. If "
            f"that stands for detected but not quantified, it is no measurement: give {cure}."
        )
