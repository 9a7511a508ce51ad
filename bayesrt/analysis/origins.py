"""The refits of a backtest: their origins, what each may know, and what it is scored against."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.analysis.refit import Refit, as_covered
from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.reader import shows_delays
from bayesrt.data.arrivals.triangle import to_triangle
from bayesrt.data.calendar import Day
from bayesrt.data.panel import Stream
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.steps import read_table
from bayesrt.data.releases import Releases, has_column
from bayesrt.data.series import CaseSeries
from bayesrt.data.signal import CONCENTRATION, Signal
from bayesrt.engines import Engine, NamedEngine, engine_name
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.job import Job, is_daily, job_for
from bayesrt.models.settings import given, model_asked_for
from bayesrt.seeds import resolve_seed

_READING = {item.name for item in fields(ReadOptions)}
_READING -= {"start", "end", "read_before", "keeps_marked"}
Chosen = int | Sequence[Day] | None


@dataclass(eq=False)
class Origins:
    """``final`` is the job of all the data, and ``signal`` names the counts that are scored.

    Where any signal comes as ``releases``, each refit reads its own from the ``arguments`` of
    `job_for`. ``failures`` gathers the refits that cannot be made.
    """

    final: Job
    signal: str
    releases: Releases | None
    arguments: dict[str, Any]
    failures: list[tuple[str, BaseException]] = field(default_factory=list)

    @classmethod
    def of(cls, cases: Any, options: Mapping[str, Any]) -> Origins:
        """From the first argument of `backtest`, and its options for reading and fitting."""
        options = {"predictive": False, "horizon": 7, **options}
        options["horizon"] = checks.whole("horizon", options["horizon"], 1)
        options["seed"] = resolve_seed(options.get("seed"))
        options["engine"] = NamedEngine(engine_name(options.get("engine")))
        pooled, regions = bool(options.pop("pooled", False)), options.pop("region", None)
        reading = ReadOptions(
            regions, **{name: options.pop(name) for name in _READING & set(options)}
        )
        options, releases = given(options), None
        if not pooled:
            checks.unused("unless regions are pooled", locations=options.get("locations"))
        if "release_column" in options:
            cases, releases = _with_releases(cases, options, reading)
        elif shows_delays(cases.values if isinstance(cases, Signal) else cases):
            # A fit with truncation has no use for the dates of report, but each origin has.
            truncation = options.get("truncation", getattr(cases, "truncation", None))
            reading = replace(reading, two_dates=truncation is not None)
        arguments = {"cases": cases, "regions": regions, "pooled": pooled, "reading": reading}

        def job(options: Mapping[str, Any], nowcasts: bool) -> Job:
            return job_for(**arguments, options=options, several=True, nowcasts=nowcasts)

        if releases:
            final = job({**options, "max_delay": None}, nowcasts=False)
        else:
            final = job(options, nowcasts=True)
            if _suits_local_level(final, options, reading):
                final = job(options, nowcasts=False)
        # The model is chosen once, and not by the data of each origin.
        if "max_delay" not in options or "model" in options or not releases:
            options["model"] = final.settings.model.name
        arguments["options"] = options
        found = cls(final, _scored_signal(final), releases, arguments)
        if found.counts_are_final:
            truncation = final.panel.signals[found.signal].truncation
            checks.unused("in a backtest of final counts", truncation=truncation)
        found.failures += final.panel.faults.items()
        return found

    @property
    def several(self) -> bool:
        return len(self.final.panel.regions) + len(self.final.panel.faults) > 1

    @property
    def counts_are_final(self) -> bool:
        return self.releases is None and not self.final.panel.has_report_dates

    @property
    def strict(self) -> bool:
        """Whether any failure is an error."""
        return self.counts_are_final and not self.several

    @property
    def notes(self) -> Sequence[str]:
        return self.final.panel.notes

    def fail(self, what: str, error: BaseException) -> None:
        if self.strict:
            raise error
        self.failures.append((what.strip(), error))

    def refits(self, chosen: Chosen, engine: Engine | None, cores: int | None) -> Iterator[Refit]:
        """Those with a later report to score, for workers that have this engine."""
        truths = self._truths()
        for day, job in self._jobs(chosen, truths):
            job = _without_later_covariates(job.for_workers(engine), day)
            scored = {
                name: truths[name]
                for name, streams in job.panel.regions.items()
                if name in truths and self.signal in streams
                if _last_known(streams[self.signal], job) < truths[name].dates[-1]
            }
            if job.settings.pooled:
                groups = [("", replace(job.panel, notes=()), scored)] if scored else []
            else:
                groups = [
                    (name, job.panel.of_region(name), {name: scored[name]}) for name in scored
                ]
            for name, panel, own in groups:
                settings = job.settings.on_stream("origin", name, calendar.label(day))
                yield Refit(Job(panel, settings), day, self.signal, own, cores)

    def _truths(self) -> dict[str, CaseSeries]:
        """Each region's complete counts, with the days that they cover."""
        settings, truths = self.final.settings, {}
        for region, streams in self.final.panel.regions.items():
            try:
                if self.signal not in streams:
                    raise TooFewDataError(f"It lacks the signal {self.signal!r}.")
                stream = streams[self.signal].known_on(settings.as_of)
                stream = replace(stream, data=_complete(stream, settings.max_delay))
                truths[region] = as_covered(stream, None, settings.end, settings.treatment)
            except InputError as error:
                self.fail(region, error)
        return truths

    def _jobs(self, chosen: Chosen, truths: dict[str, CaseSeries]) -> Iterator[tuple[Day, Job]]:
        """Each origin, with the job of the regions that are refitted then."""
        final = self.final
        if self.releases:
            for day in _release_days(self.releases, chosen, final.settings.as_of):
                options = {**self.arguments["options"], "as_of": day}
                try:
                    job = job_for(**{**self.arguments, "options": options}, several=True)
                except InputError as error:
                    self.fail(f"as of {calendar.label(day)}", error)
                    continue
                for name in job.panel.faults.keys() & truths:
                    self.fail(f"{name} as of {calendar.label(day)}", job.panel.faults[name])
                yield day, job
        elif final.settings.pooled and truths:
            latest = max(truths.values(), key=lambda truth: truth.dates[-1])
            yield from ((day, _as_of(final, day)) for day in self._days(latest, chosen))
        else:
            for region, truth in truths.items():
                alone = Job(final.panel.of_region(region), final.settings)
                try:
                    yield from [(day, _as_of(alone, day)) for day in self._days(truth, chosen)]
                except InputError as error:
                    self.fail(region, error)

    def _days(self, truth: CaseSeries, chosen: Chosen) -> pd.Index:
        """The origins in one region. Of final counts, each is the last day with a report."""
        stream = self.final.panel.regions[truth.region][self.signal]
        series = stream.counts.between(None, self.final.settings.end)
        numbers, dated = calendar.to_numbers(series.dates), calendar.is_dated(series.dates)
        if chosen is None or isinstance(chosen, int | np.integer):
            steps = np.arange(checks.whole("origins", 5 if chosen is None else chosen, 1), 0, -1)
            last = calendar.to_numbers(truth.dates)[truth.reported][-1]
            days = last - self.final.settings.horizon * steps
        else:
            days = np.array([calendar.parse_day("origins", day, dated) for day in as_list(chosen)])
        if not len(days) or days.min() < numbers[0]:
            raise InputError(
                "The origins must lie within the data. Give fewer, or a shorter horizon."
            )
        if self.counts_are_final:
            reported = numbers[series.reported]
            days = reported[np.maximum(np.searchsorted(reported, days, "right") - 1, 0)]
        return calendar.from_numbers(np.unique(days), dated)


def _with_releases(
    cases: Any, options: dict[str, Any], reading: ReadOptions
) -> tuple[Any, Releases | None]:
    """The cases, and ``options`` changed in place, with each signal's releases read just once.

    Also returns the first of those releases, whose dates are the origins.
    """
    header, more, found = options["release_column"], options.get("signals") or {}, []

    def read(values: Any, how: ReadOptions) -> Any:
        if isinstance(values, Signal):
            return replace(values, values=read(values.values, how))
        if not isinstance(values, Releases):
            ask = is_file(values)
            table = read_table(values, how) if ask else values
            if more and not has_column(table, header):
                return table
            values = Releases.of(table, header, how, ask)
        found.append(values)
        return values

    cases = read(cases, reading)
    if more and isinstance(more, Mapping):
        options["signals"] = {name: read(one, ReadOptions()) for name, one in more.items()}
    return cases, next(iter(found), None)


def _suits_local_level(job: Job, options: Mapping[str, Any], reading: ReadOptions) -> bool:
    """Whether daily counts with dates of report are to be taken as final, as that model needs."""
    asked_for_dates = {"as_of", "max_delay"} & set(options) or reading.report_column
    if asked_for_dates or job.settings.pooled or job.panel.covariates or not job.panel.plain:
        return False
    if job.panel.has_coverage:
        return False
    model = model_asked_for(options)
    daily = model == "local-level" or (model is None and is_daily(job.panel, options))
    return job.panel.has_report_dates and daily


def _scored_signal(job: Job) -> str:
    if any(stream.nowcast is not None for stream in job.panel.streams):
        raise InputError(
            "A backtest cannot take the result of nowcast, which knows one day only. Give the "
            "table from read_reports."
        )
    for name, signal in job.panel.signals.items():
        if signal.kind != CONCENTRATION:
            return name
    raise InputError("A backtest scores forecasts of counts or rates, and no signal is of either.")


def _complete(stream: Stream, max_delay: int | None) -> CaseSeries:
    """Counts with dates of report are scored as they stood after ``max_delay``, as in a nowcast."""
    if not isinstance(stream.data, Additions):
        return stream.counts
    triangle = to_triangle(stream.data, max_delay)
    settled = triangle.now - triangle.longest + 1
    if settled < 1:
        raise TooFewDataError(
            f"{stream.data.name} has no date as old as max_delay, so no count is complete."
        )
    counts = stream.counts.between(None, triangle.dates[:settled][-1])
    cases = counts.cases.copy()
    cases[counts.dates.get_indexer(triangle.dates[:settled])] = triangle.likely_so_far[:settled]
    return replace(counts, cases=cases)


def _as_of(job: Job, day: Day) -> Job:
    """With only what was known on a day. The nowcasts need that day too."""
    if job.panel.has_report_dates:
        return Job(job.panel, replace(job.settings, as_of=day))
    return Job(job.panel.known_on(day), job.settings)


def _last_known(stream: Stream, job: Job) -> Any:
    """The last date that a job can know of in this stream."""
    if job.settings.as_of is None or (stream.released and isinstance(stream.data, CaseSeries)):
        return stream.data.dates[-1]
    return job.settings.as_of


def _without_later_covariates(job: Job, day: Day) -> Job:
    """A covariate that had not changed by the origin has no effect to estimate yet."""
    if job.panel.covariates is None:
        return job
    known = job.panel.covariates.known_on(int(calendar.to_numbers(pd.Index([day]))[0]))
    gone = job.panel.covariates.columns.keys() - (known.columns if known else ())
    gone = set(map(checks.folded_name, gone))
    lags, varying = job.settings.lags, job.settings.varying
    if isinstance(lags, Mapping):
        lags = {name: days for name, days in lags.items() if checks.folded_name(name) not in gone}
    if known is None:
        varying = None
    elif not isinstance(varying, bool | None):
        varying = [name for name in as_list(varying) if checks.folded_name(name) not in gone]
    settings = replace(job.settings, lags=lags, varying=varying)
    return Job(replace(job.panel, covariates=known), settings)


def _release_days(releases: Releases, chosen: Chosen, as_of: Day | None) -> pd.Index:
    """The latest release up to each origin. The very last has nothing to be scored against."""
    dates = releases.dates[calendar.within(releases.dates, None, as_of)]
    if len(dates) < 2:
        raise InputError("There is only one release, and nothing later to score it against.")
    if chosen is None:
        return dates[:-1]
    if isinstance(chosen, int | np.integer):
        return dates[:-1][-checks.whole("origins", chosen, 1) :]
    days = [calendar.parse_day("origins", day, releases.dated) for day in as_list(chosen)]
    places = np.searchsorted(calendar.to_numbers(dates), days, "right") - 1
    if not days or places.min() < 0:
        raise InputError(
            f"The origins must not precede the first release, {calendar.label(dates[0])}."
        )
    return dates[np.unique(places)]
