"""Columns that qualify the counts: which rows are cases, and what goes unused."""

from __future__ import annotations

import shlex

from bayesrt import checks
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.roles.evidence import Evidence, Kind
from bayesrt.data.reading.table import Column, names
from bayesrt.data.reading.trust_words import incomplete_cells
from bayesrt.data.reading.values import LINE_LIST, REGIONS_ACROSS
from bayesrt.errors import InputError

_UNUSED = {
    "imported": "may mark imported cases, but was not used. If it does, give --imported-column.",
    "qualifier": "was not used, though it may bear on which cases count, or how complete they are.",
}


def find_status(candidates: list[Evidence]) -> tuple[Column | None, frozenset[str]]:
    """The column that says which rows are cases, and its cells that say no.

    Of a classification, every row that was not discarded counts; of tests, only the positive ones.
    """
    if not candidates:
        return None, frozenset()
    # A case may have had a negative test, so a column of classifications is preferred to one of
    # test results.
    chosen = [item for item in candidates if "discarded" in item.not_cases.values()] or candidates
    item = chosen[0]
    tested = "discarded" not in item.not_cases.values()
    if item.binary:
        cases = [str(cell) for cell in item.categories if str(cell) not in item.not_cases]
    else:
        cases = [str(cell) for cell in item.categories if cell == "+" or v.verdict(cell) == "case"]
    sure = item.binary or item.words & (v.STATUS | v.CASES | {"test"}) or (cases and not tested)
    if len(chosen) > 1 or not sure or (tested and not cases):
        column = shlex.quote(item.name)
        keep = shlex.quote(f"{item.name}={cases[0] if cases else 'VALUE'}")
        raise InputError(
            f"Not every row may be a case: {names(c.column for c in chosen)} holds "
            f"{checks.quoted(item.categories, 6)}. Keep the cases with --where {keep}, or count "
            f"every row with --sum-over {column}."
        )
    if tested:
        return item.column, frozenset(map(str, item.column.cells)) - set(cases)
    return item.column, frozenset(item.not_cases)


def find_reports(found: list[Evidence]) -> Evidence | None:
    """The column that says when each row became known, by a date or a delay."""
    dates = [
        item
        for item in found
        if item.dates or item.digit_dates or (item.numeric and item.words & v.DATE)
    ]
    choices = [
        *(item for item in dates if item.words & (v.REPORT | v.RELEASE)),
        *(item for item in found if item.numeric and item.words & v.DELAY),
        *(item for item in dates if item.words & v.CONFIRMATION),
    ]
    return next((item for item in choices if not item.constant), None)


def find_marks(found: list[Evidence]) -> list[Evidence]:
    """The columns that may mark some rows as incomplete."""
    return [item for item in found if incomplete_cells(item.name, item.column.cells)[0]]


def unused_notes(unused: dict[Evidence, Kind], layout: str) -> list[str]:
    """A note for each column without a role that looks as if it should have one."""
    notes = []
    varying = [item for item in unused if item.given and not item.constant]
    for item in varying:
        if item.mentions in _UNUSED:
            notes.append(f"The column {item.name!r} {_UNUSED[item.mentions]}")
        elif item.mentions == "status":
            notes.append(
                f"Rows were counted whatever their {item.name!r} "
                f"({checks.quoted(item.categories, 6)}). --where keeps only some."
            )
    places = [item.column for item in varying if unused[item] is Kind.PLACE]
    if layout == LINE_LIST and places:
        notes.append(f"If {names(places[:3])} names regions to fit, give --region-column.")
    if layout == REGIONS_ACROSS:
        numbers = [item.column for item in unused if item.numeric and item.name]
        if totals := [column for column in numbers if v.is_total(column.name)]:
            notes.append(f"Skipped the column of totals {names(totals)}.")
        if others := [column for column in numbers if column not in totals]:
            notes.append(f"These columns are not regions, and were left out: {names(others)}.")
    return notes
