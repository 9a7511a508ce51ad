"""Adding up the counts that share a region and a date: strata, and reports made on later days."""

from __future__ import annotations

import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading import vocabulary
from bayesrt.data.reading.series import lateness
from bayesrt.data.reading.table import Column, combined, count_groups, first_rows, names
from bayesrt.data.reading.values import Records
from bayesrt.errors import InputError


def stratum_keys(records: Records) -> list[np.ndarray]:
    """What tells one series of the file from another."""
    return [records.regions, *(column.groups for column in records.strata)]


def by_one_date(records: Records) -> tuple[Records, str]:
    """Counts with a second date are what was added on it, or the whole count as then known.

    The text is what `lateness.judged` makes of those dates.
    """
    if records.other_days is None or np.isnan(records.other_days).all():
        return records, ""
    days, other_days = records.dates.numbers, records.other_days
    later = np.nanmean(other_days - days) >= 0
    if records.other_date is None:
        if not later:
            return records, ""
        note = f"The cases were counted whenever they were reported ({records.unused_reports!r})."
        return records.noting(note), lateness.judged(days, other_days, records.values)
    other = records.other_date.name
    # Follow each event's count from one report to the next, whichever date was chosen.
    event, report = (days, other_days) if later else (other_days, days)
    order = np.argsort(report, kind="stable")
    histories = combined([*stratum_keys(records), event])[order]
    counts = pd.Series(records.values[order]).groupby(histories).agg(["count", "last", "max"])
    counts = counts[(counts["count"] > 1) & (counts["max"] > 2)]
    # If each release restates the whole count, the last value is about the largest. If rows are
    # late additions, the last value is small.
    restated = (counts["last"] >= 0.8 * counts["max"]).mean()
    if vocabulary.words(other) & vocabulary.RELEASE:
        releases = not restated < 0.6
    else:
        releases = restated >= 0.9 and counts["count"].median() > 2
    if later and releases:
        latest = order[::-1][first_rows(combined([histories[::-1]]))]
        note = f"Each {other!r} restates the counts, so the latest of each was used."
        stated = pd.Series(records.values[order]).groupby(histories).ffill().fillna(0)
        added = stated - stated.groupby(histories).shift(fill_value=0)
        incomplete = lateness.judged(days[order], other_days[order], added.to_numpy())
        return records.take(np.sort(latest)).noting(note), incomplete
    if restated >= 0.7:
        raise InputError(
            f"Each date has several counts, which differ in {other!r}. If they are parts, add them "
            f"up with --sum-over {shlex.quote(other)}. If each restates the count, keep one "
            "release with --where."
        )
    note = f"The counts of each date were added up over {other!r}."
    incomplete = lateness.judged(days, other_days, records.values) if later else ""
    return summed(records, combined([*stratum_keys(records), days])).noting(note), incomplete


def summed(records: Records, keys: np.ndarray) -> Records:
    """One entry for each key. A sum with an unknown part is unknown."""
    imported = records.imported
    return replace(
        records.take(first_rows(keys)),
        values=np.bincount(keys, records.values),
        withheld=np.bincount(keys, records.withheld) > 0,
        imported=None if imported is None else np.bincount(keys, np.nan_to_num(imported)),
    )


def added_up(records: Records, cumulative: bool) -> Records:
    """The sum over the strata. Where one of them is labelled as the total, it is that."""
    if not records.strata or records.line_list:
        return records
    records = replace(records, how=f"{records.how}; added up over {names(records.strata)}")
    records = _without_empty_strata(records)
    for place in range(len(records.strata)):
        records = _without_double_counting(records, place, cumulative)
    keys = combined([records.regions, records.dates.numbers])
    strata = combined(stratum_keys(records))
    per_region = np.bincount(records.regions[first_rows(strata)], minlength=len(records.labels))
    absent = per_region[records.regions[first_rows(keys)]].sum() - len(keys)
    if absent:
        taken = "as unchanged" if cumulative else "as zero"
        records = records.noting(
            f"Strata that have no row on a date ({absent:,} times) were taken {taken}."
        )
    if not (cumulative and absent):
        return summed(records, keys)
    records = records.take(np.argsort(records.dates.numbers, kind="stable"))
    strata, keys = (
        combined(stratum_keys(records)),
        combined([records.regions, records.dates.numbers]),
    )
    whole = summed(records, keys)

    def carried(totals: np.ndarray) -> np.ndarray:
        filled = pd.Series(totals).groupby(strata).ffill().fillna(0)
        added = filled - filled.groupby(strata).shift(fill_value=0)
        return pd.Series(np.bincount(keys, added)).groupby(whole.regions).cumsum().to_numpy()

    return replace(
        whole,
        values=np.where(np.isnan(whole.values), np.nan, carried(records.values)),
        imported=None if records.imported is None else carried(records.imported),
    )


def _without_empty_strata(records: Records) -> Records:
    """A stratum with no count on any date would make every sum unknown."""
    strata = combined(stratum_keys(records))
    filled = np.bincount(strata, ~np.isnan(records.values) | records.withheld)[strata] > 0
    if filled.all() or not filled.any():
        return records
    return records.take(np.flatnonzero(filled)).noting("Strata without any count were left out.")


def _without_double_counting(records: Records, place: int, cumulative: bool) -> Records:
    column, rest = records.strata[place], [c.groups for c in records.strata[place + 1 :]]
    keys = combined([records.regions, records.dates.numbers, *rest])
    whole = column.each(vocabulary.is_every_stratum)
    if whole.any() and not whole.all():
        scope = combined([records.regions, *rest]) if cumulative else keys
        kept = whole | (np.bincount(scope, whole)[scope] == 0)
        label = checks.quoted(column.take(whole).cells)
        note = f"{column.name!r} has a total, {label}, which was used in place of its parts."
        return records.take(np.flatnonzero(kept)).noting(note)
    if (total := unlabelled_total(column, keys, np.nan_to_num(records.values))) is not None:
        raise InputError(
            f"In {column.name!r}, {str(total)[:60]!r} equals the others together, so their sum "
            f"would count each case twice. Give --where {shlex.quote(f'{column.name}={total}')} "
            "in place of --sum-over."
        )
    return records


def unlabelled_total(column: Column, keys: np.ndarray, values: np.ndarray) -> object:
    """The stratum that is half of the sum of all, date after date."""
    if count_groups([column.groups]) < 3:
        return None
    largest = int(np.bincount(column.codes, values).argmax())
    own, sums = np.bincount(keys, values * (column.codes == largest)), np.bincount(keys, values)
    own, sums = own[own > 0], sums[own > 0]
    # A total may also hold a few cases of unknown stratum.
    equal = (2 * own >= sums) & (2 * own <= 1.01 * sums)
    return column.cells[largest] if len(set(own)) >= 3 and equal.mean() >= 0.8 else None
