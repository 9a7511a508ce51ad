"""The coverage that is given beside a signal's counts, matched to them by region."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from bayesrt.data import reader
from bayesrt.data.rates.reader import read_coverage
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.series.trust import is_about_coverage
from bayesrt.data.reading.table import Table
from bayesrt.data.releases import has_column
from bayesrt.data.signal import Signal
from bayesrt.errors import InputError
from bayesrt.models.source import Source, beside, is_header


def without_coverage(values: Any, coverage: Any, options: ReadOptions) -> Any:
    """The values without any column of coverage, which might be taken for the counts."""
    if not is_header(coverage) or coverage == options.cases_column:
        return values
    if isinstance(values, Table):
        column = values.column(coverage)
        return replace(values, columns=[one for one in values.columns if one is not column])
    if isinstance(values, pd.DataFrame):
        return values.drop(columns=coverage, errors="ignore")
    return values


def with_coverage_of(counts: Source, signal: Signal, values: Any, options: ReadOptions) -> Source:
    """``values`` is the table that the counts were read from, with these ``options``."""
    # A reader's note on a column of coverage that was passed over no longer holds.
    notes = [note for note in counts.notes if not is_about_coverage(note)]
    source, column = beside(values, signal.coverage, "coverage", notes)
    if column and reader.account(source) and not has_column(source, column):
        raise InputError(
            f"A table from read_cases keeps only the counts, and has no column {column!r}. Give "
            f"coverage=read_cases(file, cases_column={column!r}), or the file itself as the cases."
        )
    frame = read_coverage(
        source, replace(options, cases_column=column) if column else ReadOptions()
    )
    notes += reader.new_notes(None if column else source, frame)
    return replace(counts, notes=notes).with_series("coverage", frame)
