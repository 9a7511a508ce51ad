"""One signal's values, with its tests, coverage, flows or limits, as checked streams by region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayesrt import checks
from bayesrt.data import calendar, reader
from bayesrt.data.arrivals import reader as reports
from bayesrt.data.arrivals.additions import split_additions
from bayesrt.data.calendar import Day
from bayesrt.data.panel import Stream
from bayesrt.data.rates.reader import checked_rates, notes_on_header, read_rates
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.series import lateness, undated
from bayesrt.data.reading.steps import read_table
from bayesrt.data.releases import Releases, has_column
from bayesrt.data.series import CaseSeries, split_regions
from bayesrt.data.signal import CONCENTRATION, RATE, Signal
from bayesrt.data.testing import read_tests
from bayesrt.errors import InputError
from bayesrt.models.coverage_source import with_coverage_of, without_coverage
from bayesrt.models.nowcast import handover
from bayesrt.models.sample_source import sample_source
from bayesrt.models.source import Source, beside, is_header
from bayesrt.results.container import Result, is_result, settings_of
from bayesrt.results.nowcasts import is_nowcast

# Releases are nowcast unasked if less than this share of the last count is usually in. A smaller
# shortfall is within the noise of one count, so it only gets a note.
_CLEARLY_LATE = 0.8


@dataclass(frozen=True)
class Reading:
    """What a fit asks of the reading of every signal.

    Attributes
    ----------
    several : bool
        Whether there may be many regions, of which one with bad rows is set aside.
    report_dates : bool
        Whether an option was given that needs dates of report.
    lone_signal : bool
        Whether there is no other signal that could be the one with those dates.
    nowcasts : bool
        Whether a table that shows dates of report is nowcast without such an option.
    nowcasts_releases : bool
        Whether releases whose last counts are clearly late are nowcast without ``max_delay``.
    """

    several: bool = False
    pooled: bool = False
    report_dates: bool = False
    lone_signal: bool = True
    release_column: str | None = None
    nowcasts: bool = True
    nowcasts_releases: bool = True
    as_of: Day | None = None
    max_delay: int | None = None
    start: Day | None = None
    end: Day | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any], several: bool, pooled: bool, nowcasts: bool) -> Reading:
        """From those options of `fit_rt` that have a value."""
        names = "release_column", "as_of", "max_delay", "start", "end"
        return cls(
            several,
            pooled,
            report_dates="as_of" in options or "max_delay" in options,
            nowcasts=nowcasts,
            **{name: options[name] for name in names if name in options},
        )


def read_signal(signal: Signal, options: ReadOptions, how: Reading) -> Source:
    """With these options of `read_cases`, which may name its regions."""
    values = signal.values
    if isinstance(values, CaseSeries):
        return Source({values.region: Stream(signal.without_data(), values)})
    if signal.kind == CONCENTRATION:
        return sample_source(signal, options, how.several)
    options = replace(options, keeps_marked=bool(signal.truncation))
    ask = is_file(values)
    has_more = signal.tests is not None or signal.coverage is not None
    if ask and (has_more or how.release_column or not how.lone_signal):
        values = read_table(values, options)  # an open file can be read only once
    if signal.kind == RATE:
        return _rates(signal, values, options, how, ask)
    if is_result(values):
        source = _stored_nowcast(signal, values, options, how)
    elif (releases := _releases(values, options, how, ask)) is not None:
        source, values = _as_released(signal, releases, how), releases.known_on(how.as_of)
        options = replace(releases.options, region=None)
    else:
        counts = without_coverage(values, signal.coverage, options)
        late = _with_report_dates(signal, counts, options, how)
        source = late or _counts(signal, counts, options, how, ask)
    if signal.coverage is not None:
        return with_coverage_of(source, signal, values, options)
    return source if signal.tests is None else _with_tests(source, signal, values)


def _rates(signal: Signal, values: Any, options: ReadOptions, how: Reading, ask: bool) -> Source:
    if is_result(values):
        raise InputError('A nowcast is of counts. Leave out kind="rate" (--kind rate).')
    if (releases := _releases(values, options, how, ask)) is not None:
        return _as_released(signal, releases, how)
    frame = read_rates(values, options, ask, how.several)
    return Source.of(signal, split_regions(frame), values, frame)


def _stored_nowcast(signal: Signal, idata: Result, options: ReadOptions, how: Reading) -> Source:
    if not is_nowcast(idata):
        raise InputError("Of results, only that of nowcast can stand for the cases.")
    checks.unused("with the result of nowcast", as_of=how.as_of, max_delay=how.max_delay)
    checks.unused("with a nowcast", truncation=signal.truncation)
    series = handover.with_completeness(idata)
    for region in as_list(options.region):
        checks.find_name("region", region, [series.region])
    stream = Stream(signal.without_data(), series, nowcast=idata)
    return Source({series.region: stream}, account=[settings_of(idata)["source"]])


def _with_report_dates(
    signal: Signal, values: Any, options: ReadOptions, how: Reading
) -> Source | None:
    """The counts with their dates of report, if they have any and those are to be used."""
    shown = reports.shows_delays(values)
    if not (how.report_dates or (shown and how.nowcasts and signal.truncation is None)):
        return None
    try:
        frame = reports.read(values, options, how.several)
    except InputError:
        if shown or how.lone_signal:
            raise
        return None
    if signal.truncation:
        checks.unused("with truncation, which takes a nowcast's place", max_delay=how.max_delay)
    regions = reports.each_region(frame) if how.several else split_additions(frame)
    return Source.of(signal, regions, values, frame)


def _counts(signal: Signal, values: Any, options: ReadOptions, how: Reading, ask: bool) -> Source:
    frame = reader.read(values, options, ask, how.several)
    source = Source.of(signal, split_regions(frame), values, frame)
    source = replace(source, notes=[*source.notes, *notes_on_header(frame)])
    if not (how.pooled and how.nowcasts) or not (warnings := lateness.notes_on(frame)):
        return source
    # Pooling makes every region sure of the decline that late reports feign in all of them.
    notes = [note for note in source.notes if note not in warnings]
    if not signal.truncation:
        used = frame[calendar.within(frame["date"], how.start, how.end)]
        if (day := lateness.last_complete(used)) is not None:
            raise InputError(
                f"By their dates of report, the counts after {day} are not complete, and a pooled "
                "fit would take that for a decline. Give the table from read_reports "
                "(--report-column) to nowcast them, end at that date (--end), or give truncation "
                "(--truncation)."
            )
        notes.append("The last counts used may yet rise, so R_t at the end may be a little low.")
    return replace(source, notes=notes)


def _releases(values: Any, options: ReadOptions, how: Reading, ask: bool) -> Releases | None:
    """The values as stacked releases, if that is what they are."""
    if isinstance(values, Releases):
        return values
    if how.release_column is None:
        return None
    if not how.lone_signal and not has_column(values, how.release_column):
        return None
    return Releases.of(values, how.release_column, options, ask)


def _as_released(signal: Signal, releases: Releases, how: Reading) -> Source:
    """Each count as the latest release had it, with its revisions if they are to be nowcast."""
    frame = releases.counts_on(how.as_of, how.several)
    frame = checked_rates(frame) if signal.kind == RATE else frame
    source = Source.of(signal, releases.finished(frame, how.as_of), None, frame)
    streams = {region: replace(one, released=True) for region, one in source.streams.items()}
    account, last = [frame.attrs["description"]], releases.dates[-1]
    source = replace(source, streams=streams, account=account, last_release=last)
    if signal.truncation:
        checks.unused("with truncation, which takes a nowcast's place", max_delay=how.max_delay)
        return source
    if why := _why_not_nowcast(signal, releases, how.as_of):
        if how.lone_signal:
            checks.unused(f"here. {why}", max_delay=how.max_delay)
        note = f"{why}, so no revisions are foreseen. truncation (--truncation) can state them."
        return replace(source, notes=[*source.notes, note])
    share = releases.share_of_last_count(how.as_of)
    if not releases.add_up_to([one.counts for one in streams.values()], how.as_of):
        if how.max_delay is not None:
            raise InputError(
                "These releases cannot be nowcast: that needs whole numbers of new cases, by day "
                "or by week. Leave out max_delay (--max-delay), or give truncation (--truncation)."
            )
        return replace(source, notes=[*source.notes, *_on_shortfall(share)])
    if how.max_delay is not None or (how.nowcasts_releases and share < _CLEARLY_LATE):
        added = {one.region: one for one in releases.revisions}
        streams = {name: replace(s, data=added.get(name, s.data)) for name, s in streams.items()}
        if any(one.undated for one in added.values()):
            notes = [note for note in source.notes if not undated.asks_for_nowcast(note)]
            source = replace(source, notes=notes)
        return replace(source, streams=streams)
    revisions = releases.revisions_on(how.as_of)
    streams = {name: replace(s, revisions=revisions.get(name)) for name, s in streams.items()}
    return replace(source, streams=streams)


def _why_not_nowcast(signal: Signal, releases: Releases, as_of: Day | None) -> str:
    if signal.kind == RATE:
        return "Releases of rates are taken as they stand"
    # To allow for the late hospitals by their coverage and by a nowcast would count them twice.
    if is_header(signal.coverage) and releases.revises(signal.coverage, as_of):
        return "The releases revise the coverage too, which allows for the hospitals that are late"
    return ""


def _on_shortfall(share: float) -> list[str]:
    if share == 1:
        return []
    return [
        f"The last count has usually had about {share:.0%} of its cases, so R_t at the end may be "
        "too low. max_delay (--max-delay) makes a nowcast from the releases."
    ]


def _with_tests(cases: Source, signal: Signal, values: Any) -> Source:
    notes = list(cases.notes)
    source, column = beside(values, signal.tests, "tests", notes)
    ask = is_file(signal.values if column else source)
    keeps = bool(signal.truncation) or cases.has_report_dates or cases.released
    frame = read_tests(source, ReadOptions(cases_column=column, keeps_marked=keeps), ask, True)
    notes += reader.new_notes(None if column else source, frame)
    return replace(cases, notes=notes).with_series("tests", frame)
