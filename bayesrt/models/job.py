"""The one path of every fit: from a user's arguments to a job, and from a job to its result."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.panel import Panel
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.signal import named_signals, recorded
from bayesrt.engines import Engine, NamedEngine, get_engine
from bayesrt.errors import InputError, warn_about_data
from bayesrt.models import completeness
from bayesrt.models.counts import fit_counts
from bayesrt.models.gathering import gather
from bayesrt.models.local_level.fit import fit_local_level
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.nowcast.model import Nowcast
from bayesrt.models.settings import MODELS, NOWCAST_OPTIONS, Settings, given, model_asked_for
from bayesrt.models.sources import Reading
from bayesrt.resources import release
from bayesrt.results.container import Result, new_result, notes_of
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits


@dataclass(frozen=True, eq=False)
class Job:
    """Data and settings. It refers to no file, so it can run anywhere.

    A batch runs one for each region, and a backtest one for each date.
    """

    panel: Panel
    settings: Settings

    def run(self, folder: Path | None = None) -> Result:
        """What the user should hear is left in the result's notes.

        With a ``folder``, a large pooled result is never wholly in memory. Its draws stay in a
        temporary file there, and are read as they are asked for.
        """
        settings = self.settings
        panel = self.panel.known_on(settings.as_of)
        if isinstance(settings.model, Nowcast):
            reports = panel.first_streams[0].data
            assert isinstance(reports, Additions)
            groups, facts = settings.model.fit(
                reports, settings.max_delay, settings.sampling, checked=True
            )
        elif isinstance(settings.model, LocalLevel):
            panel = completeness.completed(panel, settings)
            groups, facts = fit_local_level(panel, settings)
        else:
            groups, facts = fit_counts(panel, settings, folder)
        facts["notes"] = [*panel.notes, *facts["notes"]]
        if "shared_notes" in facts:
            facts["shared_notes"] = [*panel.notes, *facts["shared_notes"]]
        facts |= panel.labels() | {"source": "\n".join(panel.source)}
        return new_result(groups, settings.recorded() | facts)

    def of_region(self, region: str) -> Job:
        """One region by itself, with draws that depend on the seed and on its name alone."""
        return Job(self.panel.of_region(region), self.settings.on_stream("region", region))

    def for_workers(self, engine: Engine | None) -> Job:
        """The same, to be sent to workers that have this engine."""
        assert engine is not None
        return self._on(NamedEngine(engine.name, engine.version))

    def run_here(self, cores: int | None) -> Result:
        """`run`, on a worker's own engine of that name."""
        return self._on(get_engine(self.settings.sampling.engine.name, cores)).run()

    def _on(self, engine: Engine) -> Job:
        sampling = replace(self.settings.sampling, engine=engine)
        return Job(self.panel, replace(self.settings, sampling=sampling))

    def with_model(self, **options: Any) -> Job:
        """The same, with other options of its model."""
        model = replace(self.settings.model, **options)
        return Job(self.panel, replace(self.settings, model=model))

    def recorded(self) -> dict[str, Any]:
        """What a folder records of the settings."""
        record = self.settings.recorded() | self.panel.labels()
        if not self.panel.plain:
            record |= recorded(self.panel.signals)
        if self.panel.has_report_dates:
            record |= self.settings.lateness()
        if self.panel.covariates:
            names, settings = list(self.panel.covariates.columns), self.settings
            record |= {"covariates": names, "lags": settings.lags, "varying": settings.varying}
        if self.settings.pooled:
            record["model"] = "pooled"
        return record

    def fingerprint(self, *more: Any) -> str:
        """It changes whenever the data, the settings or the release of bayesrt do."""
        stated = [release(), self.recorded(), self.panel.digest(self.settings.as_of), *more]
        return hashlib.sha256(json.dumps(stated, sort_keys=True, default=str).encode()).hexdigest()


def job_for(
    cases: Any,
    options: Mapping[str, Any],
    regions: str | Sequence[str] | None = None,
    *,
    several: bool = False,
    pooled: bool = False,
    reading: ReadOptions | None = None,
    nowcasts: bool = True,
) -> Job:
    """From the first argument of `fit_rt` and its options.

    Unless there may be ``several`` regions, the data must hold one, or ``regions`` must name one.
    ``reading`` holds options of `read_cases` for the first signal. Without ``nowcasts``, counts
    are taken as they stand unless an option asks for their dates of report.
    """
    signals, options = named_signals(cases, given(options))
    several = several or pooled
    asked = model_asked_for(options)
    how = Reading.of(options, several, pooled, nowcasts)
    if reading and (reading.report_column or reading.two_dates):
        how = replace(how, report_dates=True)
    how = replace(how, nowcasts_releases=nowcasts and asked != "local-level")
    panel = gather(signals, options, replace(reading or ReadOptions(), region=regions), how)
    calendar.within(panel.dates, options.get("start"), options.get("end"))
    if "as_of" in options and "release_column" not in options:
        calendar.parse_day("as_of", options["as_of"], calendar.is_dated(panel.dates))
    if pooled or panel.covariates or not signals.plain or panel.has_coverage:
        if options.get("model", "renewal") != "renewal":
            what = "Signals and tests" if not signals.plain else "Pooling and covariates"
            if panel.has_coverage or panel.measure.is_rate:
                what = "Rates and coverage"
            raise InputError(f'{what} need model="renewal". Leave out model (--model).')
        asked = "renewal"
    if pooled or panel.covariates:
        checks.unused("with pooling or covariates", program=options.get("program"))
    if not pooled:
        checks.unused("unless regions are pooled", varying=options.get("varying") or None)
    if not panel.covariates:
        for name in ("lags", "varying"):
            if options.get(name) not in (None, False):
                raise InputError(f"{name} needs covariates. Leave it out.")
    if panel.has_report_dates or any(stream.nowcast is not None for stream in panel.streams):
        model = asked or "renewal"
    elif "model" in options or asked == "renewal":
        model = str(asked)
    elif is_daily(panel, {} if several and reading is None else options):
        model = "local-level"
    else:
        model = "renewal"
        if not several:
            note = "The data are not daily, so the renewal model was used."
            panel = replace(panel, notes=[*panel.notes, note])
    return Job(panel, Settings.checked(MODELS[model], options, pooled))


def is_daily(panel: Panel, period: Mapping[str, Any]) -> bool:
    """Whether the counts of every region are daily, from ``start`` to ``end``."""
    for series in panel.series:
        with suppress(InputError):  # a region without counts in the period has no say
            if not series.between(period.get("start"), period.get("end")).is_daily:
                return False
    return True


def nowcast_job(
    reports: Any, options: Mapping[str, Any], regions: str | Sequence[str] | None, several: bool
) -> Job:
    """From the first argument of `nowcast` and its options."""
    options = {name: value for name, value in options.items() if value is not None}
    if unknown := set(options) - NOWCAST_OPTIONS:
        raise InputError(f"nowcast has no option {checks.quoted(sorted(unknown))}.")
    settings = Settings.checked(Nowcast, options, pooled=False)
    signals = named_signals(reports, {})[0]
    how = Reading(several=several, report_dates=True)
    panel = gather(signals, {}, ReadOptions(region=regions), how)
    if settings.as_of is not None:
        calendar.parse_day("as_of", settings.as_of, calendar.is_dated(panel.dates))
    return Job(panel, settings)


def warned(idata: Result) -> Result:
    """A result, after warning a public function's caller of all that it notes."""
    warn_about_data(notes_of(idata), stacklevel=4)
    warn_unless_converged(idata, stacklevel=4)
    warn_unless_it_fits(idata, stacklevel=4)
    return idata
