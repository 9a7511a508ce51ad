"""From a user's signals to a panel: each is read, and their regions are matched by name."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar, covariates
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.calendar import Day
from bayesrt.data.locations import read_locations
from bayesrt.data.measure import Measure, leading
from bayesrt.data.panel import Panel, Stream, about, labelled
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.series import CaseSeries
from bayesrt.data.signal import Signal, Signals
from bayesrt.errors import InputError
from bayesrt.models.renewal.observation import testing
from bayesrt.models.sample_source import as_network
from bayesrt.models.source import Source
from bayesrt.models.sources import Reading, read_signal


def gather(
    signals: Signals, options: Mapping[str, Any], reading: ReadOptions, how: Reading
) -> Panel:
    """The regions of the first signal, which is read with these options of `read_cases`."""
    sources, several_signals = dict[str, Source](), len(signals) > 1
    how = replace(how, lone_signal=not several_signals)
    for name, signal in signals.items():
        with about(name, several_signals):
            if not sources:
                sources[name] = _first(signal, reading, how)
            elif how.several:
                sources[name] = read_signal(signal, ReadOptions(), how)
                if len(first := next(iter(sources.values())).streams) == 1:
                    sources[name] = _sites_in(next(iter(first)), sources[name])
            else:
                (region,) = next(iter(sources.values())).streams
                sources[name] = _further_in(region, signal, how)
    _require_dates_of_report(sources, how)
    panel, shown = _matched(sources, chosen=reading.region is not None), leading(signals)
    panel = replace(
        panel,
        signals={name: signal.without_data() for name, signal in signals.items()},
        lenient=how.several,
        plain=signals.plain,
        measure=Measure.of(
            replace(signals[shown], name=signals.title or shown), sources[shown].header
        ),
        known=_known(sources, how.as_of, options.get("end")),
    )
    if not how.several:
        panel = _without_constant_tests(panel)
    if any(name in options for name in ("covariates", "measures", "effects")):
        notes, tables = list(panel.notes), map(options.get, ["covariates", "measures", "effects"])
        found = covariates.gather(*tables, calendar.is_dated(panel.dates), notes)  # type: ignore[call-arg,arg-type]
        panel = replace(panel, covariates=found if found.columns else None, notes=notes)
    if "locations" in options:
        notes = list(panel.notes)
        locations = read_locations(options["locations"], [*panel.regions, *panel.faults], notes)
        panel = replace(panel, locations=locations, notes=notes)
    return panel


def _known(sources: Mapping[str, Source], as_of: Day | None, end: Day | None) -> str:
    """``as_of``, or else the day of the latest release or report. Only calendar dates count.

    A fit that is made to ``end`` over four weeks before that day looks back, and is not of it.
    """
    days = []
    for source in sources.values():
        if isinstance(source.last_release, date):
            days.append(calendar.parse_day("The last release", source.last_release, True))
        each = [stream.data for stream in source.streams.values()]
        days += [one.as_of for one in each if isinstance(one, Additions) and one.dated]
    if not days:
        return ""
    if as_of is None and end is not None and max(days) - calendar.parse_day("end", end, True) > 28:
        return ""
    day = max(days) if as_of is None else calendar.parse_day("as_of", as_of, True)
    return calendar.label(calendar.day(day, True))


def _first(signal: Signal, reading: ReadOptions, how: Reading) -> Source:
    source = read_signal(signal, reading, how)
    if not how.several:
        source = as_network(source, "")
    if not how.several and source.faults:
        raise InputError(next(iter(source.faults.values())))
    if not how.several and len(source.streams) > 1:
        many = "fit them all with fit_regions (bayesrt batch)"
        if source.has_report_dates:
            many = "take them all with nowcast_regions or fit_regions"
        raise InputError(
            f"The data hold {len(source.streams):,} regions: {checks.quoted(source.streams, 6)}. "
            f"Choose one with region (--region), or {many}."
        )
    return source


def _sites_in(region: str, source: Source) -> Source:
    """Beside a single region, wastewater sites are all within it, unless one has its name."""
    names = set(map(checks.folded_name, [*source.streams, *source.faults]))
    return source if checks.folded_name(region) in names else as_network(source, region)


def _further_in(region: str, signal: Signal, how: Reading) -> Source:
    """A further signal of a fit to one region. If it has only one, that may have any name."""
    tolerant = replace(how, several=True)
    source = _sites_in(region, read_signal(signal, ReadOptions(), tolerant))
    known = [*source.streams, *source.faults]
    found = known[0] if len(known) == 1 else checks.find_name("region", region, known)
    if found in source.faults:
        raise InputError(source.faults[found])
    notes = source.notes
    if len(known) > 1:  # so that the notes are this region's alone
        with suppress(InputError):  # an open file cannot be read again
            notes = read_signal(signal, ReadOptions(region=[found]), tolerant).notes
    named_apart = found and region and checks.folded_name(found) != checks.folded_name(region)
    if named_apart and not isinstance(signal.values, pd.Series):
        notes = [f"It is of {found!r}, and was used for {region!r}.", *notes]
    return replace(source, streams={region: source.streams[found]}, faults={}, notes=notes)


def _require_dates_of_report(sources: Mapping[str, Source], how: Reading) -> None:
    """Refuse options for late reports that no signal has a use for."""
    if how.release_column is not None and not any(one.released for one in sources.values()):
        raise InputError(f"No signal has the column {how.release_column!r} (release_column).")
    if how.report_dates and not any(s.has_report_dates or s.released for s in sources.values()):
        raise InputError(
            "as_of and max_delay cannot be used without dates of report, which no signal has. Give "
            "the table from read_reports (--report-column), or release_column; or use end (--end)."
        )


def _matched(sources: Mapping[str, Source], chosen: bool) -> Panel:
    """Each region of the first signal, which may have been ``chosen``, with the others it has."""
    first, several_signals = next(iter(sources.values())), len(sources) > 1
    regions: dict[str, dict[str, Stream]] = {region: {} for region in first.streams}
    faults, notes, account = dict(first.faults), [], []
    region_notes: dict[str, list[str]] = {region: [] for region in regions}
    for name, source in sources.items():
        notes += labelled(name, source.notes, several_signals)
        account += labelled(name, source.account, several_signals)
        own_names = _names_in(name, source, first)
        for region in regions:
            if (own := own_names.get(region)) is None:
                region_notes[region].append(
                    f"The signal {name!r} was left out: it lacks this region."
                )
            elif own in source.faults:
                faults.setdefault(region, f"In the signal {name!r}: {source.faults[own]}")
            else:
                stream = source.streams[own]
                regions[region][name] = replace(stream, data=replace(stream.data, region=region))
        used = {*own_names.values(), *first.faults}
        spare = [own for own in [*source.streams, *source.faults] if own not in used]
        if spare and not chosen:
            spare_names = checks.quoted(spare, 6)
            notes.append(f"{name}: The first signal lacks these regions: {spare_names}.")
    regions = {region: streams for region, streams in regions.items() if region not in faults}
    if not regions:
        raise InputError(next(iter(faults.values())))
    errors = {region: InputError(why) for region, why in faults.items()}
    return Panel({}, regions, notes, account, errors, region_notes)


def _names_in(name: str, source: Source, first: Source) -> dict[str, str]:
    """What a signal calls each of the first signal's regions, where it has them."""
    known = [*source.streams, *source.faults]
    if source is first:
        return {region: region for region in first.streams}
    if len(known) == len(first.streams) == 1 and "" in (*known, *first.streams):
        return dict.fromkeys(first.streams, known[0])
    folded = {checks.folded_name(region): region for region in known}
    names = {
        region: folded[checks.folded_name(region)]
        for region in first.streams
        if checks.folded_name(region) in folded
    }
    if not names:
        raise InputError(
            f"The signal {name!r} has none of the regions of the first: it has "
            f"{checks.quoted(known, 6)}. Give them the same names."
        )
    return names


def _without_constant_tests(panel: Panel) -> Panel:
    """Tests that never change say nothing of the cases, which may then be a plain series."""

    def step(stream: Stream) -> tuple[Stream, list[str]]:
        data, tests = stream.data, stream.tests
        if tests is None or not isinstance(data, CaseSeries):
            return stream, []
        if not testing.are_constant(tests, data):
            return stream, []
        return testing.without_tests(stream)

    panel = panel.after(step)
    signals = {stream.name: stream.signal for stream in panel.streams}
    return replace(panel, signals=signals, plain=Signals(signals).plain)
