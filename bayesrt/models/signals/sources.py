"""One signal's values, with its tests, flows or limits, as checked series by region."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import reader
from bayesrt.data.arrivals.reader import shows_delays
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.data.testing import read_tests
from bayesrt.data.wastewater import reader as samples
from bayesrt.data.wastewater.series import Concentrations, split_sites
from bayesrt.errors import InputError
from bayesrt.models.nowcast import handover
from bayesrt.models.signals.signal import COUNTS, Signal
from bayesrt.results.container import Result, is_result, notes_of
from bayesrt.results.diagnostics import diagnose, is_trustworthy
from bayesrt.results.nowcasts import is_nowcast


@dataclass(frozen=True, eq=False)
class Observed:
    """One signal in one region. ``signal`` holds its options, and no data."""

    signal: Signal
    series: CaseSeries | Concentrations
    tests: CaseSeries | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """One signal in all its regions."""

    regions: dict[str, Observed]
    faults: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    account: Sequence[str] = ()
    problems: str = ""


def read_signal(signal: Signal, regions: Sequence[str] | None, tolerant: bool) -> Source:
    """All its regions, or those named. ``tolerant`` is as in `data.reader.read`."""
    bare = replace(signal, values=None, flow=None, detection_limit=None)
    bare = replace(bare, tests=None if signal.tests is None else True)
    options = ReadOptions(region=regions)
    if signal.kind != COUNTS:
        return _samples(signal, bare, options, tolerant)
    values = read_table(signal.values, options) if is_file(signal.values) else signal.values
    if is_result(values):
        source = _nowcast(values, bare)
    else:
        source = _counts(values, bare, options, is_file(signal.values), tolerant)
    return source if signal.tests is None else _with_tests(source, signal, values, tolerant)


def _nowcast(idata: Result, bare: Signal) -> Source:
    if not is_nowcast(idata):
        raise InputError("Of results, only that of nowcast can stand for the cases.")
    checks.unused("with a nowcast", truncation=bare.truncation)
    series = handover.with_completeness(idata)
    notes = [*notes_of(idata), "The last counts are not complete, and rest on a nowcast."]
    problems = "" if is_trustworthy(idata) else "; ".join(diagnose(idata).problems)
    return Source({series.region: Observed(bare, series)}, notes=notes, problems=problems)


def _counts(values: Any, bare: Signal, options: ReadOptions, ask: bool, tolerant: bool) -> Source:
    if bare.truncation is None and shows_delays(values):
        raise InputError(
            "These cases have dates of report, so their last counts are not complete. Give the "
            "result of nowcast in their place."
        )
    frame = reader.read(values, options, ask, tolerant)
    found = {series.region: Observed(bare, series) for series in split_regions(frame)}
    faults = json.loads(frame.attrs["faults"])
    return Source(found, faults, reader.new_notes(values, frame), reader.account(values))


def _with_tests(cases: Source, signal: Signal, values: Any, tolerant: bool) -> Source:
    notes, found, faults = list(cases.notes), {}, dict(cases.faults)
    source, column = _beside(values, signal.tests, "tests", notes)
    ask = is_file(signal.values if column else source)
    frame = read_tests(source, ReadOptions(cases_column=column), ask, tolerant)
    notes += reader.new_notes(None if column else source, frame)
    tests, bad = (
        {one.region: one for one in split_regions(frame)},
        json.loads(frame.attrs["faults"]),
    )
    for region, one in cases.regions.items():
        if own := _of_region(tests, region, len(cases.regions) == 1 and not bad):
            found[region] = replace(one, tests=own)
            continue
        faults[region] = "In the tests: " + bad.get(region, f"There is no region {region!r}.")
    return replace(cases, regions=found, faults=faults, notes=notes)


def _of_region(series: Mapping[str, Any], region: str, lone: bool) -> Any:
    """That of this region; or where both sides have only one, that one whatever its name."""
    if lone and len(series) == 1:
        return next(iter(series.values()))
    folded = checks.folded_name(region)
    return next((one for name, one in series.items() if checks.folded_name(name) == folded), None)


def _beside(values: Any, extra: Any, name: str, notes: list[str]) -> tuple[Any, str | None]:
    """Where to read numbers that go with the values, and their header if it is in their table."""
    if isinstance(extra, str) and not os.path.isfile(extra):
        if isinstance(values, pd.Series | np.ndarray | list) or is_result(values):
            raise InputError(f"{name}={extra!r} is no file, and the values have no other columns.")
        return values, extra
    if isinstance(extra, Real):
        raise InputError(f"{name} must hold a number for each date, not the one number {extra}.")
    if isinstance(extra, pd.Series):
        by_row = isinstance(values, pd.DataFrame) and extra.index.equals(values.index)
    else:
        listed = isinstance(extra, np.ndarray | list | tuple)
        by_row = listed and isinstance(values, pd.DataFrame | pd.Series)
    if not by_row:
        return extra, None
    if np.shape(extra) != (len(values),):
        raise InputError(
            f"{name} must hold one number for each of the {len(values):,} rows of the values, or "
            "be a Series indexed by date."
        )
    if isinstance(values, pd.Series):
        return pd.Series(np.asarray(extra), values.index), None
    if reader.account(values):  # the reader has sorted its rows
        notes.append(f"For want of dates, {name} was matched to the values by row, earliest first.")
    return values.assign(**{name: np.asarray(extra)}), name


def _samples(signal: Signal, bare: Signal, options: ReadOptions, tolerant: bool) -> Source:
    values, notes = signal.values, list[str]()
    earlier = values.attrs if reader.are_samples(values) else {}
    columns, apart = dict[str, str | None](), dict[str, Any]()
    for name in ("flow", "detection_limit"):
        extra, columns[name] = getattr(signal, name), None
        if isinstance(extra, Real):
            apart[name] = checks.positive(name, extra)
        elif extra is not None:
            source, columns[name] = _beside(values, extra, name, notes)
            if columns[name] is None:
                apart[name] = _by_date(source, name)
            else:
                values = source
    frame = samples.read(
        values, options, None, columns["flow"], columns["detection_limit"], tolerant
    )
    found, lone = {}, frame["region"].nunique() == 1
    for one in split_sites(frame):
        if "flow" in apart:
            one = replace(one, flows=_daily(apart["flow"], one, lone))
        if "detection_limit" in apart:
            limits = _daily(apart["detection_limit"], one, lone)
            # A cell such as <50 states its own limit.
            own = np.isnan(limits) | ((one.values == 0) & (one.limits > limits))
            one = replace(one, limits=np.where(own, one.limits, limits))
        found[one.region] = Observed(bare, one)
    faults = json.loads(earlier.get("faults", "{}")) | json.loads(frame.attrs["faults"])
    notes += [] if earlier else json.loads(frame.attrs["notes"])
    return Source(found, faults, notes, reader.account(values) or [frame.attrs["description"]])


def _by_date(source: Any, name: str) -> dict[str, Concentrations]:
    """Flows or limits that were given apart, read as concentrations are."""
    try:
        table = read_table(
            source.rename(None) if isinstance(source, pd.Series) else source, ReadOptions()
        )
        column = name if name in (column.name for column in table.columns) else None
        return {
            one.region: one
            for one in split_sites(samples.read(table, ReadOptions(), column, "", ""))
        }
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _daily(
    given: float | dict[str, Concentrations], site: Concentrations, lone: bool
) -> np.ndarray:
    if not isinstance(given, dict):
        return np.full(len(site), given)
    own = _of_region(given, site.region, lone)
    daily = own.on(site.dates).values if own else np.zeros(len(site))
    if not (daily[site.sampled] > 0).any():
        whose = f" of {site.region}" * bool(site.region)
        raise InputError(f"The flows or limits are for no sample{whose}. Check dates and regions.")
    return np.where(daily > 0, daily, np.nan)
