"""The data of any fit: regions, each with a stream for each of its signals."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.data import calendar, reader
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.calendar import Day
from bayesrt.data.covariates import Covariates
from bayesrt.data.coverage import with_coverage
from bayesrt.data.locations import Location
from bayesrt.data.measure import Measure
from bayesrt.data.rates.effective import effective_counts
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reporting.reports import Reports
from bayesrt.data.revisions import Revisions
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.data.signal import CONCENTRATION, RATE, Signal, unanchored
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import InputError, TooFewDataError


@dataclass(frozen=True, eq=False)
class Stream:
    """One signal in one region.

    Attributes
    ----------
    signal : Signal
        Its name, kind and delay, and none of its data.
    data
        Counts or rates, counts with their dates of report, or samples.
    tests, coverage : CaseSeries or None
        The tests behind the counts, and the hospitals that reported them.
    released : bool
        Whether the counts are those of one of several releases, which was chosen in reading.
    revisions : Revisions or None
        What the releases up to that one changed, unless it is to be nowcast.
    nowcast : result or None
        What has told how complete the counts are. Once it has, only a summary of it is kept.
    reports, test_rates
        What the rules of reporting have made of the counts, and the tests a day in each report.
    """

    signal: Signal
    data: CaseSeries | Additions | Concentrations
    tests: CaseSeries | None = None
    released: bool = False
    revisions: Revisions | None = None
    nowcast: Any = None
    reports: Reports | None = None
    test_rates: pd.Series | None = None
    coverage: CaseSeries | None = None

    @property
    def name(self) -> str:
        return str(self.signal.name)

    @property
    def counts(self) -> CaseSeries:
        """Of a stream of counts, so far as they are in."""
        assert not isinstance(self.data, Concentrations)
        return self.data.so_far() if isinstance(self.data, Additions) else self.data

    def known_on(self, day: Day | None) -> Stream:
        """What had been reported by a day. Values with no date of report are known on their own."""
        data, tests = self.data, self.tests
        if isinstance(data, Additions):
            data = data.known_on(day)
        elif day is not None and not self.released:
            data = _up_to(data, day)
        if tests is not None and day is not None and not self.released:
            tests = _up_to(tests, day)
        return replace(self, data=data, tests=tests)

    def as_counts(self, start: Day | None, end: Day | None) -> tuple[Stream, list[str]]:
        """With rates as effective counts, or counts with their coverage, in a period; and notes."""
        if self.signal.kind != RATE and self.coverage is None:
            return self, []
        try:
            series = self.counts.between(start, end)
        except InputError as error:  # the period is sound, and holds none of this stream
            raise TooFewDataError(str(error)) from None
        if self.coverage is None:
            series, notes = effective_counts(series)
        else:
            series, notes = with_coverage(series, self.coverage)
        return replace(self, data=series), notes


def _up_to(series: Any, day: Day) -> Any:
    last = calendar.parse_day("as_of", day, calendar.is_dated(series.dates))
    if calendar.to_numbers(series.dates)[0] > last:
        raise TooFewDataError(f"{series.name} begins after {calendar.label(day)}.")
    return series.between(None, day)


Step = Callable[[Stream], tuple[Stream, Sequence[str]]]


@dataclass(frozen=True, eq=False)
class Panel:
    """Streams by region and signal. Every region has the first signal.

    Attributes
    ----------
    signals : mapping of str to Signal
        By name, and without their data.
    notes, source
        What was changed or assumed in reading, and the account of how the data were read.
    faults : mapping of str to InputError
        Why each of the other regions cannot be fitted.
    region_notes
        What was changed or assumed in one region.
    locations
        The names and residents of the regions, if the option of that name was given.
    measure : Measure
        What the leading signal is of.
    known : str
        The date on which the data stood so, if they have releases or dates of report.
    lenient : bool
        Whether a region goes on without a further signal of which it has too little.
    plain : bool
        Whether there is one signal, of counts without tests or drift. A result then calls its
        variables ``cases``, and has no axis of signals.
    """

    signals: Mapping[str, Signal]
    regions: Mapping[str, Mapping[str, Stream]]
    notes: Sequence[str] = ()
    source: Sequence[str] = ()
    faults: Mapping[str, InputError] = field(default_factory=dict)
    region_notes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    covariates: Covariates | None = None
    locations: Mapping[str, Location] | None = None
    measure: Measure = field(default_factory=Measure)
    known: str = ""
    lenient: bool = False
    plain: bool = True

    @property
    def first_streams(self) -> list[Stream]:
        """Each region's stream of the first signal."""
        return [next(iter(streams.values())) for streams in self.regions.values()]

    @property
    def series(self) -> list[CaseSeries]:
        """Each region's counts or rates of the first signal, so far as they are in."""
        return [one.counts for one in self.first_streams if one.signal.kind != CONCENTRATION]

    @property
    def streams(self) -> list[Stream]:
        return [stream for streams in self.regions.values() for stream in streams.values()]

    @property
    def dates(self) -> pd.Index:
        """From the first day of any stream to the last."""
        each = [stream.data.dates for stream in self.streams]
        if len({calendar.is_dated(dates) for dates in each}) > 1:
            raise InputError(
                "Some signals have calendar dates, and others only day numbers. "
                "Give each its dates."
            )
        ends = np.array([calendar.to_numbers(dates[[0, -1]]) for dates in each])
        days = np.arange(ends.min(), ends.max() + 1)
        return calendar.from_numbers(days, calendar.is_dated(each[0]))

    @property
    def has_report_dates(self) -> bool:
        return any(isinstance(stream.data, Additions) for stream in self.streams)

    @property
    def has_coverage(self) -> bool:
        return any(signal.coverage is not None for signal in self.signals.values())

    @property
    def has_sites(self) -> bool:
        """Whether any region has samples of several sites, laboratories or units."""
        each = [stream.data for stream in self.streams]
        return any(isinstance(one, Concentrations) and one.series.any() for one in each)

    def of_region(self, region: str) -> Panel:
        """That region alone, without what concerns the whole."""
        return replace(
            self,
            regions={region: self.regions[region]},
            notes=(),
            source=(),
            faults={},
            region_notes={region: self.region_notes.get(region, ())},
            covariates=self.covariates and self.covariates.of_region(region),
            locations=self.locations and {k: v for k, v in self.locations.items() if k == region},
        )

    def labels(self) -> dict[str, Any]:
        """What a result or a folder records for its readers, beyond a plain fit of cases."""
        labels = {
            "locations": {name: asdict(one) for name, one in (self.locations or {}).items()},
            "measure": asdict(self.measure) if self.measure != Measure() else None,
            "known_on": self.known,
            "has_sites": self.has_sites,
        }
        return {name: value for name, value in labels.items() if value}

    def known_on(self, day: Day | None) -> Panel:
        """As `Stream.known_on`."""
        return self.after(lambda stream: (stream.known_on(day), ()))

    def after(self, step: Step) -> Panel:
        """With each stream as a step leaves it, and the step's notes.

        One bad region never stops the rest: it joins the faults. If none is left, that is an error.
        """
        regions, faults, notes = {}, dict(self.faults), dict(self.region_notes)
        for region, streams in self.regions.items():
            try:
                regions[region], said = self._region_after(streams, step)
                notes[region] = [*notes.get(region, ()), *said]
            except InputError as error:
                faults[region] = error
        if not regions:
            first = next(iter(faults.values()))
            raise first if len(faults) == 1 else type(first)(f"No region can be fitted. {first}")
        return replace(self, regions=regions, faults=faults, region_notes=notes)

    def _region_after(
        self, streams: Mapping[str, Stream], step: Step
    ) -> tuple[dict[str, Stream], list[str]]:
        kept, notes, several = dict[str, Stream](), list[str](), len(streams) > 1
        for name, stream in streams.items():
            try:
                with about(name, several):
                    kept[name], said = step(stream)
                notes += labelled(name, said, several)
            except TooFewDataError as error:
                is_first = not kept
                if is_first or not self.lenient:
                    raise
                notes.append(f"The signal {name!r} was left out. {error}")
        if all(stream.signal.drift for stream in kept.values()):
            region = next(iter(kept.values())).data.region
            earlier = self.region_notes.get(region, ())
            raise TooFewDataError(" ".join([*earlier, *notes, unanchored(kept)]))
        return kept, notes

    def digest(self, as_of: Day | None = None) -> str:
        """It changes whenever the data do, but for reports that came after ``as_of``."""
        digest = hashlib.sha256(repr(dict(self.region_notes)).encode())
        for stream in self.streams:
            data = stream.data.up_to(as_of) if isinstance(stream.data, Additions) else stream.data
            revisions = [stream.revisions] if stream.revisions else []
            for value in _values([stream.name, data, stream.tests, stream.coverage, *revisions]):
                digest.update(repr(value).encode())
        for name, column in self.covariates.columns.items() if self.covariates else ():
            digest.update(repr([name, column.to_dict()]).encode())
        return digest.hexdigest()


def many_series(cases: Any, regions: Sequence[str] | None = None) -> Panel:
    """The plain counts of every region, or of those named. Bad regions are among the faults."""
    frame = reader.read(cases, ReadOptions(region=regions), ask=is_file(cases), tolerant=True)
    signal = Signal(None, name="cases")
    streams = {one.region: {"cases": Stream(signal, one)} for one in split_regions(frame)}
    faults = {name: InputError(why) for name, why in json.loads(frame.attrs["faults"]).items()}
    return Panel({"cases": signal}, streams, reader.new_notes(cases, frame), faults=faults)


def _values(items: Sequence[Any]) -> Iterator[Any]:
    """All that these hold, as plain values."""
    for item in items:
        if is_dataclass(item):
            yield from _values([getattr(item, part.name) for part in fields(item)])
        elif isinstance(item, pd.Index):
            yield calendar.label(item[0])
        else:
            yield item.tolist() if isinstance(item, np.ndarray) else item


@contextmanager
def about(name: str, several: bool = True) -> Iterator[None]:
    """Name the signal in an error, where there are several."""
    try:
        yield
    except InputError as error:
        if not several:
            raise
        raise type(error)(f"In the signal {name!r}: {error}") from None


def labelled(name: str, notes: Sequence[str], several: bool) -> list[str]:
    """Notes that say which signal they are about, where there are several."""
    return [f"{name}: {note}" if several else note for note in notes if note]
