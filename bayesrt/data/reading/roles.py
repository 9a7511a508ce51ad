"""Which columns hold the cases and the regions."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.numbers import are_numbers
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.table import Column, Table, combined, count_groups, names
from bayesrt.errors import InputError
from bayesrt.files import from_text

BLANK = "(blank)"


def named(columns: list[Column], *headers: str) -> Column | None:
    """The first column with one of these headers, but for case and punctuation."""
    wanted = [vocabulary.words(header) for header in headers]
    return next((column for column in columns if vocabulary.words(column.name) in wanted), None)


def known_cases_column(columns: list[Column]) -> Column | None:
    """The column whose header most clearly says cases. A tie is an error."""
    ranks = {column: vocabulary.cases_rank(column.name) for column in columns}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    found = [column for column, rank in ranks.items() if rank is not None and rank == best]
    # Beside the reported cases, a column of infections is a model's estimate of them.
    found = [column for column in found if "infections" not in column.name.casefold()] or found
    if len(found) > 1:
        raise ask_for_cases(found)
    return found[0] if found else None


def count_columns(columns: list[Column]) -> list[Column]:
    """The columns of numbers that are not identifiers, ages or parts of a date."""
    other = vocabulary.PERSON | vocabulary.CALENDAR
    return [
        column
        for column in columns
        if column.name
        and are_numbers(column.sample())
        and not vocabulary.is_region(column.name)
        and not vocabulary.words(column.name) & other
    ]


def ask_for_cases(candidates: list[Column], also: str = "") -> InputError:
    """The error for a table in which the cases could be in several columns."""
    if not candidates:
        return InputError(f"No column holds counts. Name one with --cases-column{also}.")
    return InputError(
        f"Which column holds the cases? Choose from {names(candidates)} with --cases-column{also}."
    )


def region_columns(
    table: Table, columns: list[Column], keys: np.ndarray | None, options: ReadOptions
) -> list[Column]:
    """The columns that name the region: those that, with ``keys``, tell the rows apart.

    A line list has no such keys.
    """
    if options.region_column is not None:
        return [table.column(name) for name in as_list(options.region_column)]
    candidates = [c for c in columns if vocabulary.is_region(c.name) and c.sample()]
    candidates.sort(
        key=lambda column: (
            vocabulary.words(column.name) != {"region"},
            are_numbers(column.sample()),
        )
    )
    wanted = {checks.folded_name(name) for name in as_list(options.region)}
    holding = [c for c in candidates if wanted and wanted <= set(map(checks.folded_name, c.cells))]
    if holding or len(candidates) < 2:
        return (holding or candidates)[:1]
    groups = {column: column.groups() for column in candidates[:6]}
    if keys is not None:
        for size in (1, 2):
            for chosen in combinations(groups, size):
                if count_groups([keys, *(groups[column] for column in chosen)]) == len(table):
                    return list(chosen)
    first = groups[candidates[0]]
    if keys is not None or count_groups(list(groups.values())) == count_groups([first]):
        return [max(groups, key=lambda column: count_groups([groups[column]]))]
    raise InputError(
        f"Several columns name regions: {names(candidates)}. Choose one with --region-column."
    )


def region_labels(columns: list[Column], table: Table) -> tuple[np.ndarray, list[str]]:
    """Each row's region, and the regions' names. Spellings that differ in case are one region."""
    if not columns:
        return np.zeros(len(table), int), [""]
    codes = combined([column.groups() for column in columns])
    firsts = np.unique(codes, return_index=True)[1]
    labels = [
        ", ".join(filter(None, (from_text(str(c.at(row))) for c in columns))) for row in firsts
    ]
    if len(labels) == 1:
        return codes, ["" if labels[0] == "X" else labels[0]]
    if sum(len(set(map(str, c.cells))) > count_groups([c.groups()]) for c in columns):
        table.notes.append("Region names that differ only in letter case were taken as one region.")
    return codes, [label or BLANK for label in labels]


def wanted_regions(labels: list[str], options: ReadOptions) -> list[int]:
    """The places in ``labels`` of the regions that the user asked for; by default all."""
    wanted = [str(name) for name in as_list(options.region)]
    if wanted and labels == [""] and any(wanted):
        raise InputError(
            f"The region {wanted[0]!r} was asked for, but no column names regions. Leave out "
            "--region, or name the column with --region-column."
        )
    found = {labels.index(checks.find_name("region", name, labels)) for name in wanted}
    return sorted(found) or list(range(len(labels)))
