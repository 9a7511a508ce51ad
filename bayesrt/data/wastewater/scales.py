"""What sets the scale of each sample: its laboratory, its method and its unit."""

from __future__ import annotations

import math
import re
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.table import Column, Table, count_groups, names
from bayesrt.data.wastewater import cells, words
from bayesrt.data.wastewater.columns import own_column
from bayesrt.errors import InputError

_LARGEST_LOGARITHM = 20  # to base 10; a country sheds fewer copies than this in a day
# A column with more labels than these, and a new one every few rows, names no methods.
_MOST_METHODS, _MOST_CODES = 12, 3


@dataclass(frozen=True, eq=False)
class Scales:
    """``methods`` change the scale as ``lab`` does, and ``changes`` mark the days when one did."""

    lab: Column | None
    unit: Column | None
    methods: list[Column]
    changes: list[Column]

    @property
    def columns(self) -> list[Column]:
        return [c for c in (self.lab, self.unit, *self.methods, *self.changes) if c]


def find_scales(table: Table, lab: str | None, taken: list[Column]) -> Scales:
    """The column of laboratories that was named, and the others by their headers."""
    free = [column for column in table.columns if column not in taken and column.sample]
    chosen = table.column(lab) if lab else None
    if lab == "":
        return Scales(None, own_column(table, "unit"), [], [])
    about = words.LAB | words.METHOD
    changes = [
        column
        for column in free
        if cells.is_flag(column)
        and (
            words.only(column.name, words.LAB_CHANGE)
            or (words.only(column.name, words.CHANGE, about) and words.of(column.name) & about)
        )
    ]
    filler = words.METHOD_FILLER - {"sample", "test", "concentration"}
    labs = [c for c in free if words.only(c.name, words.LAB, filler) and not _measures(c)]
    labs.sort(key=lambda column: "name" not in words.of(column.name))
    chosen = chosen or own_column(table, "lab") or (labs[0] if labs else None)
    methods = [
        column
        for column in free
        if column is not chosen and not _measures(column)
        if column in labs
        or words.only(column.name, words.METHOD, words.METHOD_FILLER | words.LAB)
        or vocabulary.words(column.name) == {"pcr", "type"}
    ]
    return Scales(chosen, own_column(table, "unit"), methods, changes)


def _measures(column: Column) -> bool:
    """Whether a column such as ``gene`` holds measurements or batches, and not a few labels."""
    most = _MOST_CODES if cells.holds_amounts(column) else _MOST_METHODS
    return len(column.cells) > max(most, len(column.codes) / 3)


def unit_column(free: list[Column], value: Column) -> Column | None:
    """The column that gives the unit of the concentrations, by its header or else by its cells."""
    free = [column for column in free if column.sample and not cells.holds_amounts(column)]
    own = words.of(value.name)
    found = [c for c in free if words.only(c.name, words.UNIT, words.UNIT_FILLER | own)]
    others = (words.CONTROL | words.LIMIT | words.FLOW | words.TARGET) - own
    found = found or [
        column
        for column in free
        if not words.of(column.name) & others
        and 2 * sum(map(words.is_written_unit, column.sample)) > len(column.sample)
    ]
    return max(found, key=lambda column: len(words.of(column.name) & own), default=None)


def plain_units(column: Column, value: Column, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's unit without any logarithm, and the base of that logarithm, or else NaN."""
    units, bases = [], []
    # A publisher may give the values again on a linear scale, beside the laboratory's own unit.
    linear = bool(words.of(value.name) & {"lin", "linear"})
    for cell in column.cells:
        unit, base = _without_logarithm(str(cell), column)
        units.append(unit)
        bases.append(math.nan if linear else base)
    plain = Column(column.name, column.codes, units, made=column.made)
    return cells.labels_in(plain, notes), np.array(bases)[column.codes]


def _without_logarithm(unit: str, column: Column) -> tuple[str, float]:
    found = words.logarithm(unit)
    base = math.nan
    if found and (digits := found[1] or found[2]):
        base = float(digits)
    elif found and found[0] == "lg":
        base = 10
    elif found and re.fullmatch(r"natural.*|ln|log.?e", found[0]):
        base = math.e
    if (found and math.isnan(base)) or words.of(unit) & words.CYCLES:
        cure = "Write log10 or ln there, or turn" if found else "Turn"
        other = (
            "" if column.made else f" --where {shlex.quote(column.name + '=UNIT')} keeps others."
        )
        raise InputError(
            f"{unit!r} in {column.title} is a unit of PCR cycles, or of logarithms with no base. "
            f"{cure} those values back into concentrations.{other}"
        )
    if found:
        rest = f"{unit[: found.start()]} {unit[found.end() :]}"
        unit = " ".join(re.sub(r"[()\[\]]", " ", rest).split()).strip("_,- ")
    return unit, base


def from_logarithms(values: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """The rows that have a base as plain numbers. One too large for a logarithm is infinite."""
    logged = ~np.isnan(bases)
    powers = np.where(logged, values * np.log10(bases), 0)
    plain = np.where(
        powers > _LARGEST_LOGARITHM, np.inf, 10 ** powers.clip(-300, _LARGEST_LOGARITHM)
    )
    return np.where(logged, plain, values)


def with_methods(
    frame: pd.DataFrame, methods: list[Column], changes: list[Column], notes: list[str]
) -> pd.DataFrame:
    """A method that changes at a site joins the laboratory's name, and so has its own scale."""
    sites = frame.groupby([c for c in ("region", "site") if c in frame], sort=False).ngroup()
    labs = frame["lab"].to_numpy(object) if "lab" in frame else np.full(len(frame), "", object)
    found = {column: cells.labels_in(column, notes) for column in methods}
    found |= {column: _since(frame, sites, column) for column in changes}
    detected, used = (frame["concentration"] > 0).to_numpy(), []
    for column, labels in found.items():
        keys = [sites.to_numpy()[detected], labs[detected]]
        if count_groups([*keys, labels[detected]]) > count_groups(keys):
            pairs = zip(labs, labels, strict=True)
            labs = np.array([", ".join(filter(None, pair)) for pair in pairs], object)
            used.append(column)
    if not used:
        return frame
    notes.append(
        f"A change in {names(used)} was taken as a change of laboratory, with a new scale. "
        'lab_column="" (--lab-column "") keeps one scale.'
    )
    return frame.assign(lab=labs)


def _since(frame: pd.DataFrame, sites: pd.Series, column: Column) -> np.ndarray:
    """A name for each stretch of a site's days, where ``column`` marks the first of each."""
    marked = pd.Series(column.each(lambda cell: bool(words.yes_or_no(cell))), frame.index)
    days = marked.groupby([sites, frame["date"]]).any()
    starts = days & ~days.groupby(level=0).shift(fill_value=False)
    counts = starts.groupby(level=0).cumsum()
    counts = counts.reindex(pd.MultiIndex.from_arrays([sites, frame["date"]]))
    return np.array([f"after change {n}" if n else "" for n in counts], object)


def named_non_detects(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A non-detect often has no unit written. On a scale of its own it would tell nothing."""
    for name in frame.columns.intersection(["lab", "unit"]):
        if not (blank := (frame[name] == "") & (frame["concentration"] == 0)).any():
            continue
        ordered = frame.sort_values("date", kind="stable")
        sites = [ordered[c] for c in ("region", "site") if c in frame]
        known = ordered[name].where(ordered["concentration"] > 0)
        codes, labels = pd.factorize(known)
        near = pd.Series(codes, ordered.index).where(codes >= 0).groupby(sites).ffill()
        near = near.groupby(sites).bfill().fillna(-1).astype(int).reindex(frame.index)
        filled = np.append(np.asarray(labels, object), "")[near]
        if count := (blank & (filled != "")).sum():
            frame = frame.assign(**{name: np.where(blank, filled, frame[name])})
            notes.append(
                f"{checks.counted(count, 'non-detect')} with no {name} got that of the site's "
                "sample before."
            )
    return frame
