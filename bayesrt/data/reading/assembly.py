"""From a file's records to the table of new cases, with an account of how it was read."""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading import limits, meaning, vocabulary
from bayesrt.data.reading.cautions import Cautions
from bayesrt.data.reading.meaning import Reports
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.records import Records
from bayesrt.errors import InputError, TooFewDataError


def assemble(records: Records, options: ReadOptions, ask: bool, notes: list[str]) -> pd.DataFrame:
    """The rows of every sound region. With ``ask``, doubt about running totals is an error."""
    regions = _by_region(records)
    if not regions:
        raise InputError(next(iter(records.faults.values())))
    if all(np.isnan(reports.cases).all() for reports in regions.values()):
        raise TooFewDataError("Every count is missing. Check the column and the region.")
    cumulative = options.running_totals
    if records.line_list:
        checks.unused("with a line list", cumulative=cumulative or None)
    elif cumulative is None:
        cumulative = meaning.are_running_totals(list(regions.values()), records.header, ask, notes)
    dated = records.dates.dated
    cautions = Cautions(dated, len(regions) > 1)
    openings: dict[str, tuple[int, float]] = {}
    for name, reports in regions.items():
        regions[name] = _new_cases(
            name, reports, records, options, bool(cumulative), cautions, openings
        )
    regions = _in_period(regions, options, dated, cautions)
    for name, reports in regions.items():
        if fault := meaning.check_imported(reports, dated):
            records.faults[name] = fault
        cautions.inspect(name, reports)
    notes += cautions.notes()
    frame = _frame({k: v for k, v in regions.items() if k not in records.faults}, records)
    kind = "running totals" if cumulative else "new cases"
    first, last = (calendar.label(day) for day in frame["date"].agg(["min", "max"]))
    frame.attrs["description"] = (
        f"{records.how}; {records.dates.how}; taken as {kind}. {first.capitalize()} to {last}, "
        f"{checks.counted(frame['region'].nunique(), 'region')}, {frame['cases'].sum():,.0f} cases."
    )
    frame.attrs["opening_totals"] = json.dumps(openings)
    return frame


def _by_region(records: Records) -> dict[str, Reports]:
    numbers = records.dates.numbers.astype(np.int64)
    size = len(numbers)
    whole = Reports(
        numbers,
        records.values,
        np.zeros(size) if records.imported is None else records.imported,
        np.zeros(size, int) if records.spans is None else records.spans,
    )
    order = np.lexsort((numbers, records.regions))
    groups = np.split(order, np.flatnonzero(np.diff(records.regions[order])) + 1)
    spans = [numbers[rows[-1]] - numbers[rows[0]] for rows in groups]
    total = np.ptp(numbers) * len(groups) if records.line_list else sum(spans)
    limits.check("days over all regions", int(total), limits.REGION_DAYS)
    regions = {}
    for rows in groups:
        name = records.labels[records.regions[rows[0]]]
        if name not in records.faults:
            regions[name] = (
                _tallied(whole.take(rows), records) if records.line_list else whole.take(rows)
            )
    return regions


def _tallied(cases: Reports, records: Records) -> Reports:
    """A line list as counts, with a zero on each day without a case up to the file's last day."""
    first, last = int(records.dates.numbers.min()), int(records.dates.numbers.max())
    places, size = cases.numbers - first, last - first + 1
    counts = [np.bincount(places, weights, size) for weights in (cases.cases, cases.imported)]
    daily = Reports(first + np.arange(size), counts[0], counts[1], np.ones(size, int))
    if not records.dates.period:
        return daily
    ends = daily.take(daily.cases > 0)
    periods = meaning.completed(meaning.with_spans(ends, records.dates.period, "zero"))
    return replace(periods, cases=np.nan_to_num(periods.cases))


def _new_cases(
    name: str,
    reports: Reports,
    records: Records,
    options: ReadOptions,
    cumulative: bool,
    cautions: Cautions,
    openings: dict[str, tuple[int, float]],
) -> Reports:
    if records.line_list:
        return reports
    if np.isnan(reports.cases).all():
        return replace(reports, spans=np.ones(len(reports.cases), int))
    missing = options.missing or "missing"
    if cumulative:
        reports, total = meaning.differenced(reports, missing)
        if reports.spans[0] == 1 or np.isnan(reports.cases[0]):
            openings[name] = int(reports.numbers[0] - reports.spans[0] + 1), total
    elif not meaning.has_valid_spans(reports):
        reports = meaning.with_spans(reports, records.dates.period, missing)
        if vocabulary.words(records.date_header) & vocabulary.START and not records.dates.period:
            spans = np.append(
                np.minimum(reports.spans[1:], np.diff(reports.numbers)), reports.spans[-1]
            )
            reports = replace(reports, numbers=reports.numbers + spans - 1, spans=spans)
    reports = meaning.completed(reports)
    unknown = np.isnan(reports.cases)
    if cumulative and unknown[0]:
        cautions.add("opening", name, reports.numbers[:1])
        unknown[0] = False
    cautions.add("zeroed" if missing == "zero" else "missing", name, reports.numbers[unknown])
    return (
        replace(reports, cases=np.where(unknown, 0, reports.cases))
        if missing == "zero"
        else reports
    )


def _in_period(
    regions: dict[str, Reports], options: ReadOptions, dated: bool, cautions: Cautions
) -> dict[str, Reports]:
    """The reports from ``start`` to ``end``, with those on excluded days made missing."""
    every = np.unique(np.concatenate([reports.numbers for reports in regions.values()]))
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
    return {name: reports for name, reports in kept.items() if len(reports.numbers)}


def _frame(regions: dict[str, Reports], records: Records) -> pd.DataFrame:
    if not regions:
        raise InputError(next(iter(records.faults.values())))

    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(reports, field) for reports in regions.values()])

    sizes = [len(reports.numbers) for reports in regions.values()]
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
