"""Step 7, series: each region's new cases, with an account of how they were read."""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import limits
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.series import lateness, lookalikes, spans, strata, totals, undated
from bayesrt.data.reading.series.cautions import Cautions
from bayesrt.data.reading.series.spans import Counts
from bayesrt.data.reading.table import combined
from bayesrt.data.reading.values import Records
from bayesrt.errors import InputError, TooFewDataError


def to_series(records: Records, options: ReadOptions, ask: bool) -> pd.DataFrame:
    """The rows of every sound region. With ``ask``, counts of an unclear kind are an error.

    The account is in ``attrs``, as text, because pandas copies and compares those at every step.
    """
    records, incomplete = strata.by_one_date(_with_dates(records))
    notes: list[str] = []
    cumulative = _is_cumulative(records, options, ask, notes)
    records = strata.added_up(records, cumulative)
    notes[:0] = records.notes
    regions, faults, dated = _by_region(records), dict(records.faults), records.dates.dated
    cautions = Cautions(dated, len(regions) > 1)
    openings: dict[str, tuple[int, float]] = {}
    for name, counts in regions.items():
        if not records.line_list:
            regions[name] = _new_cases(
                name, counts, records, options, cumulative, cautions, openings
            )
    if not (cumulative or records.line_list):
        sure = not ask or bool(options.cases_column) or options.running_totals is False
        lookalikes.inspect(list(regions.values()), records.header, sure, notes)
    notes += _lone_rows(regions)
    regions = _in_period(regions, options, dated, cautions)
    for name, counts in regions.items():
        try:
            regions[name] = _with_sound_imports(name, counts, dated, cautions)
        except InputError as error:
            faults[name] = str(error)
        cautions.inspect(name, counts)
    if not (regions := {name: counts for name, counts in regions.items() if name not in faults}):
        raise InputError(next(iter(faults.values())))
    frame = _frame(regions, records)
    kind = "running totals" if cumulative else "new cases"
    first, last = (calendar.label(day) for day in frame["date"].agg(["min", "max"]))
    frame.attrs["incomplete"] = incomplete
    frame.attrs |= {
        "description": f"{records.how}; {records.dates.how}; taken as {kind}. {first.capitalize()} "
        f"to {last}, {checks.counted(len(regions), 'region')}, {frame['cases'].sum():,.0f} cases.",
        "notes": json.dumps(notes + cautions.notes() + lateness.notes_on(frame)),
        "doubts": json.dumps(records.doubts),
        "header": records.header,
        "faults": json.dumps(faults),
        "opening_totals": json.dumps(openings),
        # The cases of a suppressed count are not added to the next report, so a fit must treat that
        # day as unknown.
        "missing": options.missing or ("missing" if records.withheld.any() else ""),
    }
    return frame


def _with_dates(records: Records) -> Records:
    dated, absent = undated.split(records)
    if dated.undated is not None and dated.undated.any():
        dated = replace(dated, values=dated.values + dated.undated).noting(undated.COUNTED)
    return undated.left_out(sound(dated), absent)


def sound(records: Records) -> Records:
    """Without the regions that have a fault."""
    if records.faults:
        kept = np.array([label not in records.faults for label in records.labels])[records.regions]
        if not kept.any():
            raise InputError(next(iter(records.faults.values())))
        records = records.take(np.flatnonzero(kept))
    if np.isnan(records.values).all():
        raise TooFewDataError("Every count is missing. Check the column and the region.")
    return records


def _groups(keys: np.ndarray, days: np.ndarray) -> list[np.ndarray]:
    """The entries of each key, in order of date."""
    order = np.argsort(keys * (np.ptp(days) + 1.0) + (days - days.min()))
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _is_cumulative(records: Records, options: ReadOptions, ask: bool, notes: list[str]) -> bool:
    if records.line_list:
        checks.unused("with a line list", cumulative=options.running_totals or None)
    if records.line_list or options.running_totals is False:
        return False
    given = ~np.isnan(records.values)
    keys, values = combined(strata.stratum_keys(records))[given], records.values[given]
    known = [values[rows] for rows in _groups(keys, records.dates.numbers[given])]
    if options.running_totals:
        totals.refuse_unless_totals(known)
        return True
    return totals.are_running_totals(known, records.header, ask, notes)


def _by_region(records: Records) -> dict[str, Counts]:
    numbers = records.dates.numbers.astype(np.int64)
    size = len(numbers)
    whole = Counts(
        numbers,
        records.values,
        np.zeros(size) if records.imported is None else records.imported,
        np.zeros(size, int) if records.spans is None else records.spans,
        records.withheld,
    )
    groups = _groups(records.regions, numbers)
    lengths = [numbers[rows[-1]] - numbers[rows[0]] for rows in groups]
    total = np.ptp(numbers) * len(groups) if records.line_list else sum(lengths)
    limits.check("days over all regions", int(total), limits.REGION_DAYS)
    regions = {records.labels[records.regions[rows[0]]]: whole.take(rows) for rows in groups}
    if not records.line_list:
        return regions
    return {name: _tallied(cases, records) for name, cases in regions.items()}


def _tallied(cases: Counts, records: Records) -> Counts:
    """A line list as counts, with a zero on each day without a case up to the file's last day."""
    first, last = int(records.dates.numbers.min()), int(records.dates.numbers.max())
    places, size = cases.numbers - first, last - first + 1
    new, imported = (np.bincount(places, rows, size) for rows in (cases.cases, cases.imported))
    daily = Counts(first + np.arange(size), new, imported, np.ones(size, int), np.zeros(size, bool))
    if not records.dates.period:
        return daily
    ends = daily.take(np.bincount(places, minlength=size) > 0)
    periods = spans.completed(spans.with_spans(ends, records.dates.period, "zero"))
    return replace(periods, cases=np.nan_to_num(periods.cases))


def _new_cases(
    name: str,
    counts: Counts,
    records: Records,
    options: ReadOptions,
    cumulative: bool,
    cautions: Cautions,
    openings: dict[str, tuple[int, float]],
) -> Counts:
    if np.isnan(counts.cases).all():
        return replace(counts, spans=np.ones(len(counts.cases), int))
    missing, period = options.missing or "missing", records.dates.period
    own_spans = spans.has_valid_spans(counts)
    if own_spans and records.dates.starts:
        counts = replace(counts, numbers=counts.numbers + counts.spans.astype(int) - 1)
    elif records.dates.starts:
        counts, own_spans = spans.from_first_days(spans.with_spans(counts, period, missing)), True
    if cumulative:
        counts, total = totals.differenced(counts, missing)
        if counts.spans[0] == 1 or np.isnan(counts.cases[0]):
            openings[name] = int(counts.numbers[0] - counts.spans[0] + 1), total
    elif not own_spans:
        counts = spans.with_spans(counts, period, missing)
    counts = spans.completed(counts)
    absent = np.isnan(counts.cases) & ~counts.withheld
    if cumulative and absent[0]:
        cautions.add("opening", name, counts.numbers[:1])
        absent[0] = False
    cautions.add("zeroed" if missing == "zero" else "missing", name, counts.numbers[absent])
    return replace(counts, cases=np.where(absent, 0, counts.cases)) if missing == "zero" else counts


def _lone_rows(regions: dict[str, Counts]) -> list[str]:
    """A region of one row among long series is usually a misspelling of one of them."""
    sizes = [len(counts.numbers) for counts in regions.values()]
    lone = [name for name, size in zip(regions, sizes, strict=True) if size == 1]
    note = f"These regions have one row only, and may be misspelt: {checks.quoted(lone, 6)}."
    return [note] if lone and max(sizes) >= 10 else []


def _with_sound_imports(name: str, counts: Counts, dated: bool, cautions: Cautions) -> Counts:
    """A rare day on which the imports do not fit the cases is a slip. Many are an error."""
    most = np.maximum(counts.cases, 0)
    wrong = (counts.imported < 0) | (counts.imported > most)
    if wrong.sum() > 0.02 * len(wrong):
        days = calendar.labels(calendar.from_numbers(counts.numbers[wrong], dated))
        raise InputError(
            f"The imported cases are negative, or exceed all cases, on {days}. The cases must "
            "include the imported ones, unless their column is named 'local'."
        )
    if not wrong.any():
        return counts
    cautions.add("capped", name, counts.numbers[wrong])
    return replace(counts, imported=np.fmin(np.maximum(counts.imported, 0), most))


def _in_period(
    regions: dict[str, Counts], options: ReadOptions, dated: bool, cautions: Cautions
) -> dict[str, Counts]:
    """The counts from ``start`` to ``end``, with those on excluded days made missing."""
    every = np.unique(np.concatenate([counts.numbers for counts in regions.values()]))
    wanted = every[calendar.within(calendar.from_numbers(every, dated), options.start, options.end)]
    cautions.limit_to(wanted[0], wanted[-1])
    for day in as_list(options.exclude):
        number = calendar.parse_day("exclude", day, dated)
        covering = {
            name: (r.numbers >= number) & (r.numbers - r.spans < number)
            for name, r in regions.items()
        }
        if not any(rows.any() for rows in covering.values()):
            raise InputError(f"exclude names {day}, but the data have no count for that day.")
        for name, rows in covering.items():
            regions[name].cases[rows] = np.nan
            cautions.add("excluded", name, regions[name].numbers[rows])
    kept = {
        name: r.take((r.numbers >= wanted[0]) & (r.numbers <= wanted[-1]))
        for name, r in regions.items()
    }
    return {name: counts for name, counts in kept.items() if len(counts.numbers)}


def _frame(regions: dict[str, Counts], records: Records) -> pd.DataFrame:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(counts, field) for counts in regions.values()])

    sizes = [len(counts.numbers) for counts in regions.values()]
    columns = {
        "region": pd.Index(list(regions)).repeat(sizes),
        "date": calendar.from_numbers(joined("numbers"), records.dates.dated),
        "cases": joined("cases"),
    }
    if ((spans := joined("spans")) > 1).any():
        columns["days"] = spans
    if records.imported is not None:
        columns["imported"] = joined("imported")
    return pd.DataFrame(columns)
