"""Which of a row's cases count, and which are imported."""

from __future__ import annotations

import shlex

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import Roles
from bayesrt.data.reading.written_numbers import is_missing

# With this many cases, one stratum seldom equals the sum of the others by coincidence.
_MANY = 50


def only_cases(
    values: np.ndarray, status: Column, not_cases: frozenset[str], notes: list[str]
) -> np.ndarray:
    """Rows that are no cases count as none. They stay, since they show that the data go on."""
    sizes = np.bincount(status.codes, np.nansum(values, axis=1), len(status.cells))
    parts: dict[bool, list[str]] = {False: [], True: []}
    for cell, size in zip(status.cells, sizes, strict=True):
        parts[str(cell) in not_cases].append(f"{size:,.0f} {str(cell)[:60]!r}")
    if parts[True]:
        notes.append(
            f"By {status.name!r}, left out {checks.listed(parts[True])} and counted "
            f"{checks.listed(parts[False]) or 'none'}. --where chooses otherwise."
        )
    return np.where(status.each(lambda cell: str(cell) in not_cases)[:, None], 0, values)


def with_imports(
    both: np.ndarray, column: Column, roles: Roles, options: ReadOptions, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None, str]:
    """All cases and the imported ones from those two columns, and the words for how."""
    cases, imported = both[:, :1], both[:, 1:]
    if vocabulary.words(roles.counts[0].name) & vocabulary.LOCAL:
        total = cases + np.nan_to_num(imported)
        return total, imported, f"; plus the imported cases of {column.name!r}"
    sure = options.imported_column or vocabulary.words(column.name) <= {"imported", "cases"}
    if not sure and np.mean(imported > np.maximum(cases, 0)) > 0.02:
        notes.append(
            f"The column {column.name!r} often exceeds the cases, so it was not used. If the cases "
            "are the local ones only, name their column 'local'."
        )
        return cases, None, ""
    return cases, imported, f"; these include the imported cases of {column.name!r}"


def refuse_overlaps(
    values: np.ndarray, origin: Column, roles: Roles, faults: dict[str, str]
) -> None:
    """Local and imported counts add up. Beside them, the confirmed count the same cases again."""
    sizes = pd.Series(np.nansum(values, axis=1)).groupby([roles.regions, origin.codes]).sum()
    for (region, code), size in sizes.items():
        label, own = str(origin.cells[code]), sizes[region]
        plain = vocabulary.is_imported(label) or vocabulary.is_local(label)
        if plain or vocabulary.yes_or_no(label) is not None or len(own) < 2:
            continue
        if any(vocabulary.is_every_stratum(origin.cells[other]) for other in own.index):
            continue  # a labelled total is used in place of all the rest
        if _names_an_outcome(label) or (size >= _MANY and 2 * size == own.sum()):
            others = checks.quoted((origin.cells[other] for other in own.index if other != code), 6)
            faults.setdefault(
                roles.labels[region],
                f"In {origin.title}, {label[:60]!r} may count the same people as {others}. Keep "
                f"one with --where {shlex.quote(f'{origin.name}={label}')}, or repeat --where for "
                f"those that add up. If all do, give --sum-over {shlex.quote(origin.name)}.",
            )


def _names_an_outcome(label: str) -> bool:
    """Whether a label says what was counted, and not where it was caught."""
    words = vocabulary.words(label)
    if words & (vocabulary.IMPORTED | vocabulary.TRAVEL | vocabulary.LOCAL):
        return bool(words & vocabulary.MEASURE - vocabulary.IMPORTED - vocabulary.LOCAL)
    outcomes = vocabulary.MEASURE | vocabulary.QUALIFIER
    counted = vocabulary.cases_rank(label) is not None or vocabulary.verdict(label) == "case"
    return counted or bool(words & outcomes)


def is_imported(
    origin: Column, roles: Roles, notes: list[str], faults: dict[str, str]
) -> np.ndarray:
    """Whether each row's cases were infected elsewhere."""

    def answer(cell: object) -> float:
        text = str(cell)
        if vocabulary.is_imported(text) or vocabulary.yes_or_no(cell):
            return 1
        plain = vocabulary.is_local(text) or vocabulary.yes_or_no(cell) is False or is_missing(cell)
        return 0 if plain else np.nan

    answers = origin.each(answer, float)
    unclear = np.isnan(answers)
    if any(vocabulary.is_imported(str(c)) or vocabulary.is_local(str(c)) for c in origin.cells):
        others = [c for c in origin.take(unclear).cells if not vocabulary.is_every_stratum(c)]
        if others:
            notes.append(
                f"In {origin.name!r}, these were taken as local: {checks.quoted(others, 6)}."
            )
    else:
        for row in np.flatnonzero(unclear)[:100_000]:
            faults.setdefault(
                roles.labels[roles.regions[row]],
                f"Row {roles.lines[row]}: {str(origin.at(row))[:60]!r} in {origin.name!r} says "
                "neither yes nor no. Correct it, or rename the column.",
            )
    return answers == 1
