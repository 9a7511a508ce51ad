"""From the user's signals to each region's checked series."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar, reader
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
from bayesrt.results.container import is_result, notes_of
from bayesrt.results.diagnostics import diagnose, is_trustworthy
from bayesrt.results.nowcasts import is_nowcast


@dataclass(frozen=True, eq=False)
class Observed:
    """One signal in one region. ``signal`` holds its options, and no data."""

    signal: Signal
    series: CaseSeries | Concentrations
    tests: CaseSeries | None = None


@dataclass(frozen=True, eq=False)
class SignalSet:
    """One region's signals by name, the first argument of `fit_rt` first.

    With ``lenient``, one of the others that has too few data is left out. ``problems`` are those of
    the nowcasts among them.
    """

    region: str
    signals: Mapping[str, Observed]
    notes: Sequence[str] = ()
    lenient: bool = False
    problems: str = ""

    def contents(self) -> Iterator[Any]:
        """All the data, for a fingerprint."""
        yield list(self.notes)
        for name, one in self.signals.items():
            yield name
            for series in filter(None, (one.series, one.tests)):
                yield calendar.label(series.dates[0])
                for value in vars(series).values():
                    parts = vars(value).values() if hasattr(value, "slopes") else [value]
                    yield [
                        np.asarray(part).tolist()
                        for part in parts
                        if not isinstance(part, pd.Index)
                    ]


@dataclass(frozen=True, eq=False)
class _Source:
    """One signal in all its regions."""

    regions: dict[str, Observed]
    faults: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    account: Sequence[str] = ()
    problems: str = ""


@contextmanager
def about(name: str, several: bool = True) -> Iterator[None]:
    """Name the signal in an error."""
    try:
        yield
    except InputError as error:
        if not several:
            raise
        raise type(error)(f"In the signal {name!r}: {error}") from None


def one_set(signals: Mapping[str, Signal], region: str | None) -> tuple[SignalSet, list[str]]:
    """One region's signals, and the account of how they were read."""
    observed, notes, account, problems = dict[str, Observed](), [], [], []
    for name, signal in signals.items():
        with about(name, len(signals) > 1):
            source = _read(signal, None, tolerant=region is not None)
            known = [*source.regions, *source.faults]
            if len(known) > 1 and region is None:
                raise InputError(
                    f"The data hold {len(known):,} regions: {checks.quoted(known, 6)}. Choose one "
                    "with region (--region), or fit them all with fit_regions (bayesrt batch)."
                )
            lone = len(known) == 1 and (bool(observed) or region is None)
            found = known[0] if lone else checks.find_name("region", str(region), known)
            if found in source.faults:
                raise InputError(source.faults[found])
            if len(known) > 1:  # so that the notes are this region's alone
                source = replace(source, notes=_read(signal, [found], tolerant=True).notes)
        if not observed:
            region = found
        elif (
            found and region and _differ(found, region) and not isinstance(signal.values, pd.Series)
        ):
            notes.append(f"The signal {name!r} is of {found!r}, and was used for {region!r}.")
        observed[name] = source.regions[found]
        notes += labelled(name, source.notes, len(signals) > 1)
        account += labelled(name, source.account, len(signals) > 1)
        problems += [source.problems] * bool(source.problems)
    return SignalSet(str(region), observed, notes, problems="; ".join(problems)), account


def _differ(name: str, other: str) -> bool:
    return checks.folded_name(name) != checks.folded_name(other)


def labelled(name: str, notes: Sequence[str], several: bool) -> list[str]:
    """Notes that say which signal they are about, where there are several."""
    return [f"{name}: {note}" if several else note for note in notes if note]


@dataclass(frozen=True, eq=False)
class SignalRegions:
    """The regions of the first signal, each with the others that it has. Like `Regions`."""

    signals: Mapping[str, Signal]
    dates: pd.Index  # of the first signal
    sets: Sequence[SignalSet]
    notes: Sequence[str]
    faults: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.sets)

    def __iter__(self) -> Iterator[SignalSet]:
        return iter(self.sets)


def many_sets(signals: Mapping[str, Signal], regions: Sequence[str] | None) -> SignalRegions:
    """Every region of the first signal, or those named. Signals are matched by the region's name."""
    sources, notes, several = dict[str, _Source](), [], len(signals) > 1
    for name, signal in signals.items():
        with about(name, several):
            sources[name] = _read(signal, None if sources else regions, tolerant=True)
        notes += labelled(name, sources[name].notes, several)
    first = next(iter(sources.values()))
    spelt = {checks.folded_name(region): region for region in first.regions}
    found: dict[str, dict[str, Observed]] = {region: {} for region in first.regions}
    faults = dict(first.faults)
    for name, source in sources.items():
        known = {checks.folded_name(region): region for region in [*source.regions, *source.faults]}
        if not known.keys() & spelt.keys():
            raise InputError(
                f"The signal {name!r} has none of the regions of the first: it has "
                f"{checks.quoted(known.values(), 6)}. Give them the same names."
            )
        for key in known.keys() & spelt.keys():
            if known[key] in source.faults:
                faults.setdefault(
                    spelt[key], f"In the signal {name!r}: {source.faults[known[key]]}"
                )
            else:
                found[spelt[key]][name] = source.regions[known[key]]
        spare = [known[key] for key in known if key not in spelt and known[key] not in first.faults]
        if spare and not regions:
            notes.append(
                f"{name}: The first signal lacks these regions: {checks.quoted(spare, 6)}."
            )
    problems = "; ".join(filter(None, (source.problems for source in sources.values())))
    own = [one.series.dates for one in first.regions.values()]
    dates = own[0].append(own[1:])
    sets = [
        SignalSet(region, own, _lacking(signals, own), True, problems)
        for region, own in found.items()
        if region not in faults
    ]
    return SignalRegions(signals, dates, sets, notes, faults)


def _lacking(signals: Mapping[str, Signal], own: Mapping[str, Observed]) -> list[str]:
    return [
        f"The signal {name!r} was left out: it lacks this region."
        for name in signals
        if name not in own
    ]


def _read(signal: Signal, regions: Sequence[str] | None, tolerant: bool) -> _Source:
    bare = replace(signal, values=None, flow=None, detection_limit=None)
    bare = replace(bare, tests=None if signal.tests is None else True)
    options = ReadOptions(region=regions)
    if signal.kind != COUNTS:
        return _read_samples(signal, bare, options, tolerant)
    values, notes, account, problems = signal.values, [], [], ""
    if is_result(values):
        if not is_nowcast(values):
            raise InputError("Of results, only that of nowcast can stand for the cases.")
        series, faults = [handover.with_completeness(values)], {}
        notes = [*notes_of(values), "The last counts are not complete, and rest on a nowcast."]
        problems = "" if is_trustworthy(values) else "; ".join(diagnose(values).problems)
    else:
        if signal.truncation is None and shows_delays(values):
            raise InputError(
                "These cases have dates of report, so their last counts are not complete. Give the "
                "result of nowcast in their place."
            )
        if isinstance(values, pd.DataFrame) and values.attrs.get("kind") == "samples":
            raise InputError('These are samples of wastewater. Give kind="concentration".')
        source = read_table(values, options) if is_file(values) else values
        frame = reader.read(source, options, is_file(values), tolerant)
        series, faults = list(split_regions(frame)), json.loads(frame.attrs["faults"])
        notes, account, values = reader.new_notes(values, frame), reader.account(values), source
    found = {one.region: Observed(bare, one) for one in series}
    if signal.tests is not None:
        source, column = _beside(values, signal.tests, "tests", notes)
        ask = is_file(signal.values if column else source)
        frame = read_tests(source, ReadOptions(cases_column=column), ask, tolerant)
        notes += reader.new_notes(None if column else source, frame)
        tests, bad = (
            {one.region: one for one in split_regions(frame)},
            json.loads(frame.attrs["faults"]),
        )
        for region, one in list(found.items()):
            if own := _of_region(tests, region, len(found) == 1 and not bad):
                found[region] = replace(one, tests=own)
            else:
                del found[region]
                faults[region] = (
                    f"In the tests: {bad.get(region, f'There is no region {region!r}.')}"
                )
    return _Source(found, faults, notes, account, problems)


def _of_region(series: Mapping[str, Any], region: str, lone: bool) -> Any:
    """That of this region; or where both sides have only one, that one whatever its name."""
    if lone and len(series) == 1:
        return next(iter(series.values()))
    return series.get(region) or next(
        (v for k, v in series.items() if not _differ(k, region)), None
    )


def _beside(values: Any, extra: Any, name: str, notes: list[str]) -> tuple[Any, str | None]:
    """Where to read numbers that go with the values, and their column if it is the values' table."""
    if isinstance(extra, str) and not isinstance(values, pd.Series | np.ndarray | list):
        return (extra, None) if is_result(values) or _is_path(extra) else (values, extra)
    if isinstance(extra, Real):
        raise InputError(f"{name} must hold a number for each date, not the one number {extra}.")
    pandas = isinstance(values, pd.DataFrame | pd.Series)
    if isinstance(extra, pd.Series):
        if not (isinstance(values, pd.DataFrame) and extra.index.equals(values.index)):
            return extra, None
    elif not isinstance(extra, np.ndarray | list | tuple) or not pandas:
        return extra, None
    if np.shape(extra) != (len(values),):
        raise InputError(
            f"{name} must hold one number for each of the {len(values):,} rows of the values, or be "
            "a Series indexed by date."
        )
    if isinstance(values, pd.Series):
        return pd.Series(np.asarray(extra), values.index), None
    if "description" in values.attrs:
        notes.append(f"The {name} had no dates, so they were matched by row, earliest first.")
    return values.assign(**{name: np.asarray(extra)}), name


def _is_path(text: str) -> bool:
    return os.path.isfile(text)


def _read_samples(signal: Signal, bare: Signal, options: ReadOptions, tolerant: bool) -> _Source:
    values, notes = signal.values, list[str]()
    read_before = isinstance(values, pd.DataFrame) and values.attrs.get("kind") == "samples"
    earlier = values.attrs if read_before else {}
    columns, apart = dict[str, str | None](), dict[str, Any]()
    for role, name in (("flows", "flow"), ("limits", "detection_limit")):
        extra, columns[role] = getattr(signal, name), None
        if isinstance(extra, Real):
            apart[role] = checks.positive(name, extra)
        elif extra is not None:
            source, columns[role] = _beside(values, extra, name, notes)
            if columns[role] is None:
                with about(name):
                    table = samples.read(source, ReadOptions(), _only_column(source, name), "", "")
                apart[role] = {one.region: one for one in split_sites(table)}
            else:
                values = source
    frame = samples.read(values, options, None, *columns.values(), tolerant=tolerant)
    found = {}
    for one in split_sites(frame):
        for role, given in apart.items():
            if not isinstance(given, float):
                if not (own := _of_region(given, one.region, frame["region"].nunique() == 1)):
                    raise InputError(f"The {role} have no region {one.region!r}.")
                given = own.on(one.dates).values
            # A cell such as <50 states its own limit.
            kept = getattr(one, role) if role == "limits" else np.nan
            given = np.where(np.greater(given, 0), given, np.full(len(one), kept))
            one = replace(one, **{role: np.where(one.values == 0, np.fmax(given, kept), given)})
        found[one.region] = Observed(bare, one)
    faults = json.loads(earlier.get("faults", "{}")) | json.loads(frame.attrs["faults"])
    notes += [] if read_before else json.loads(frame.attrs["notes"])
    return _Source(found, faults, notes, [(earlier or frame.attrs)["description"]])


def _only_column(source: Any, name: str) -> str | None:
    """The header under which the reader finds numbers that were given apart."""
    headers = [column.name for column in read_table(source, ReadOptions()).columns]
    return name if name in headers else None
