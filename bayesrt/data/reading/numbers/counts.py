"""Cells as counts: which are unknown, which were withheld, and which are no numbers."""

from __future__ import annotations

import numpy as np

from bayesrt import checks
from bayesrt.data.reading.numbers.codes import find_codes
from bayesrt.data.reading.numbers.convention import parse_numbers
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.table import Column
from bayesrt.data.reading.values import REGIONS_ACROSS, Roles
from bayesrt.data.reading.written_numbers import are_percentages, is_withheld


def counts_in(
    columns: list[Column],
    roles: Roles,
    options: ReadOptions,
    notes: list[str],
    faults: dict[str, str],
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers by row and column, and which of the unknown ones were withheld."""
    distinct = list({cell: None for column in columns for cell in column.cells})
    written = distinct
    if are_percentages(distinct):
        written = [str(cell).rstrip("% ") for cell in distinct]
        notes.append(
            'The values are percentages, and no counts. Fit them with kind="rate" (--kind rate).'
        )
    parsed = parse_numbers(written, options.decimal, roles.delimiter, notes)
    lookup = dict(zip(distinct, parsed.tolist(), strict=True))
    values = np.column_stack([column.each(lookup.__getitem__, float) for column in columns])
    bad = np.isinf(values)
    across = roles.layout == REGIONS_ACROSS
    for first in np.flatnonzero(bad.any(axis=int(not across)))[:100_000]:
        row, place = (bad[:, first].argmax(), first) if across else (first, bad[first].argmax())
        faults.setdefault(
            roles.labels[place if across else roles.regions[row]],
            f"Row {roles.lines[row]}: {str(columns[place].at(row))[:60]!r} in "
            f"{columns[place].title_at(row)} is not a number that can be a count. Correct it, or "
            "leave the cell empty if the count is unknown.",
        )
    marks = {distinct[index] for index in np.flatnonzero(np.isnan(parsed))}
    marks = set(filter(is_withheld, marks))
    withheld = np.zeros(values.shape, bool)
    if marks:
        withheld = np.column_stack([column.each(marks.__contains__) for column in columns])
        notes.append(
            f"Suppressed counts ({checks.quoted(sorted(marks), 3)}, in "
            f"{checks.counted(withheld.sum(), 'cell')}) were taken as unknown, and not as any "
            "number. They are the low ones, so where they are many, R_t stays too near 1."
        )
    # With dates of report, -1 is not taken for a code, as corrections by one case are common there.
    codes = [] if options.read_before else find_codes(values)
    if codes := [code for code in codes if not (options.two_dates and code == -1)]:
        coded = np.isin(values, codes)
        notes.append(
            f"The value {checks.listed(codes)} ({checks.counted(coded.sum(), 'cell')}) was taken "
            "as a code for an unknown or suppressed count, and not as a number."
        )
        withheld |= coded
    return np.where(bad | withheld, np.nan, values), withheld
