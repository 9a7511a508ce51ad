"""Rates and coverage, which are read as cases are, but cannot be added up."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesrt.data.reader import has_reports, read
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.errors import InputError

# The reader's cautions that hold for counts only, and its words for a sum of several rows.
_FOR_COUNTS = re.compile(
    "There are rates|Totals over several days|named like a daily average|vary less from day|"
    'kind="rate"'
)
_ADDED_UP = re.compile("added up|sum of its provinces|line list")
_OF_A_WEEK = re.compile(r"(?<!\d)(7|seven|sieben|siete)[\W_]*(d(?![b-z])|day|dma|tage|jour|dia)")
_RATE_WORDS = frozenset(
    ["rate", "rates", "percent", "percentage", "pct", "proportion", "share", "positivity"]
)
_PER_RESIDENTS = re.compile(r"%|(per|pro|/)[\W_]*(100[\W_]?(000|k)|1000|million|capita)")


def read_rates(source: Any, options: ReadOptions, ask: bool, tolerant: bool) -> pd.DataFrame:
    """As `data.reader.read`, for numbers that each describe their days as a whole."""
    if options.two_dates or options.report_column or has_reports(source):
        raise InputError(
            "Only counts can be nowcast from dates of report. Give one value for each date, or "
            "stacked releases with release_column (--release-column)."
        )
    return checked_rates(read(source, options, ask, tolerant), source)


def checked_rates(frame: pd.DataFrame, source: Any = None) -> pd.DataFrame:
    """What the reader made of a ``source``, with only the notes that concern rates."""
    notes, description = json.loads(frame.attrs["notes"]), frame.attrs["description"]
    earlier = source.attrs.get("description", "") if isinstance(source, pd.DataFrame) else ""
    if _ADDED_UP.search(" ".join([earlier, description, *notes])):
        raise InputError(
            "Several rows of one date were added up, which is right for counts only. Give one "
            "value for each region and date, or choose the rows with where (--where)."
        )
    description = re.sub(r", [-\d,]+ cases\.$", ".", description.replace("new cases", "they stand"))
    if _OF_A_WEEK.search(frame.attrs["header"].casefold()):  # the fit allows for the overlap
        notes = [note for note in notes if "overlapping sums" not in note]
        frame.attrs["overlapping"] = "yes"
    frame.attrs |= {
        "notes": json.dumps([note for note in notes if not _FOR_COUNTS.search(note)]),
        "description": description.replace("counts from", "values from"),
    }
    return frame


def read_coverage(source: Any, options: ReadOptions) -> pd.DataFrame:
    """It may well only rise or stand still, and is never a running total."""
    of_counts: dict[str, Any] = dict.fromkeys(
        ["cumulative", "imported_column", "missing", "exclude", "report_column"]
    )
    options = replace(options, **of_counts, incident=True, two_dates=False)
    try:
        frame = read_rates(source, options, False, True)
    except InputError as error:
        raise InputError(f"In the coverage: {error}") from None
    # The fit names the counts that it sets aside for want of a coverage.
    notes = [note for note in json.loads(frame.attrs["notes"]) if "No count is known" not in note]
    kept = [note for note in notes if not re.search("--coverage-column|seems to", note)]
    frame.attrs["notes"] = json.dumps([f"Coverage: {note}" for note in kept])
    return frame


def notes_on_header(frame: pd.DataFrame) -> list[str]:
    """Whole numbers pass for counts, so only their header can tell that they are none."""
    header = frame.attrs["header"]
    named = vocabulary.words(header) & _RATE_WORDS or _PER_RESIDENTS.search(header.casefold())
    if not named or (frame["cases"] % 1 > 0).any():
        return []
    return [
        f"{header!r} is named like a rate, but was taken as counts, whose size tells their noise. "
        'If it is one, give Signal(values, kind="rate") (--kind rate).'
    ]
