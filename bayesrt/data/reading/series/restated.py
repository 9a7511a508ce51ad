"""Telling releases that restate each date's count from reports that add to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.series.strata import stratum_keys
from bayesrt.data.reading.table import combined
from bayesrt.data.reading.values import Records
from bayesrt.errors import InputError

_CURE = (
    "Read them with cumulative (--cumulative) if each report restates its date's count, or with "
    "incident (--incident) if it adds to it."
)


def histories(records: Records) -> list[np.ndarray]:
    """What tells the reports on one count from those on another."""
    return [*stratum_keys(records), records.dates.numbers]


def _previous(records: Records, keys: list[np.ndarray], along: np.ndarray) -> np.ndarray:
    """The value that comes before each among those with the same keys; NaN for the first."""
    order = np.argsort(along, kind="stable")
    values = pd.Series(records.values[order], order)
    return values.groupby(combined(keys)[order]).shift().sort_index().to_numpy()


def is_restated(records: Records, options: ReadOptions) -> bool:
    """Additions dwindle, so they often fall. A restated count rises, and then stays as it is."""
    if options.running_totals is not None:
        return options.running_totals
    before = _previous(records, histories(records), records.report_days)
    # Counts of one or two are left out, since such small additions are often equal, as restated
    # counts are.
    after, before = records.values[before > 2], before[before > 2]
    falls, rises, equal = (
        some.sum() / max(len(after), 1)
        for some in (after < before, after > before, after == before)
    )
    plunges = (after < 0.8 * before).sum() / max(len(after), 1)
    header = vocabulary.words(records.header)
    second = vocabulary.words(records.other_date.name if records.other_date else "")
    released = bool(second & vocabulary.RELEASE)
    settles = len(after) >= 10 and plunges < 0.1 and falls < 0.2 and equal >= 0.15 and rises > 0
    if records.line_list:
        return bool(released and settles)
    if released or header & vocabulary.CUMULATIVE:
        return bool(plunges < 0.3)
    if settles or plunges >= 0.1 or len(after) < 3:
        return bool(settles)
    # With few reports, additions may happen never to have fallen, so a header that names new cases
    # is believed.
    named = header & vocabulary.NEW or (header, second) == ({"cases"}, {"report", "date"})
    if named and (len(after) < 30 or falls >= 0.1 or not rises):
        return False
    raise InputError(f"A date's counts seldom fall from one report to the next. {_CURE}")


def differenced(records: Records) -> Records:
    """What each release changed. A date that a release leaves out keeps its count."""
    records = _by_date(records)
    before = _previous(records, histories(records), records.report_days)
    imported = _imported_changes(records, histories(records), records.report_days)
    return replace(records, values=records.values - np.nan_to_num(before), imported=imported)


def _imported_changes(
    records: Records, keys: list[np.ndarray], along: np.ndarray
) -> np.ndarray | None:
    """What each entry adds to the imported cases of the one that is `_previous`."""
    if records.imported is None:
        return None
    imported = np.nan_to_num(records.imported)
    return imported - np.nan_to_num(_previous(replace(records, values=imported), keys, along))


def _by_date(records: Records) -> Records:
    """New cases, where each release holds running totals over the dates."""
    keys = [*stratum_keys(records), records.report_days]
    steps = records.values - _previous(records, keys, records.dates.numbers)
    rises, falls = steps[steps > 0], -steps[steps < 0]
    words = vocabulary.words(records.header)
    named = bool(words & (vocabulary.CUMULATIVE | vocabulary.TOTAL))
    dates = len(np.unique(records.dates.numbers))
    if words & vocabulary.NEW or dates < (3 if named else 14) or falls.sum() >= 0.02 * rises.sum():
        return records
    if not named:
        raise InputError(
            "Within a release, the counts hardly ever fall from one date to the next, so they may "
            "be running totals. Name their column 'cumulative_cases' if so, or else 'new_cases'."
        )
    note = (
        "Each release holds running totals. Its first date, which has no new count, was left out."
    )
    imported = _imported_changes(records, keys, records.dates.numbers)
    records = replace(records, values=steps, imported=imported)
    return records.take(np.flatnonzero(~np.isnan(steps))).noting(note)
