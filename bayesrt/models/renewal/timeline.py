"""Each stream through the rules of reporting, and onto the calendar that all of them share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.panel import Panel, Stream
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.series import CaseSeries
from bayesrt.data.signal import COUNTS, RATE, Signal
from bayesrt.data.wastewater.series import Concentrations
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.future import Future
from bayesrt.models.outlook.outlook import Outlook
from bayesrt.models.renewal import inputs, outline
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.observation import counted, sampled
from bayesrt.models.renewal.observation.counted import Counted, period_of
from bayesrt.models.renewal.observation.imports import before_the_delay
from bayesrt.models.renewal.observation.observed import Observed
from bayesrt.models.renewal.observation.sampled import Sampled
from bayesrt.models.renewal.outline import Outline
from bayesrt.models.settings import Settings
from bayesrt.priors import RenewalPriors, SignalPriors

MOST_POOLED_DAYS = 1000
_MOST_BEHIND = 28  # days: a region whose data end earlier than the others' by more has no forecast


@dataclass(frozen=True, eq=False)
class Region:
    """Its streams by signal, on ``dates`` that begin at the place ``first`` of the calendar.

    Its forecast runs for ``ahead`` days after its own last one. ``plain`` is as in `Panel`.
    """

    name: str
    dates: pd.Index
    streams: Mapping[str, Observed]
    first: int
    ahead: int
    future: Future
    notes: Sequence[str]
    plain: bool

    @property
    def days(self) -> int:
        return len(self.dates)

    @property
    def stop(self) -> int:
        """The place after its last day."""
        return self.first + self.days

    @property
    def shown(self) -> slice:
        """The places of its days, and of its forecast's."""
        return slice(self.first, self.stop + self.ahead)

    @property
    def counts(self) -> list[Counted]:
        """Its streams of counts."""
        return [stream for stream in self.streams.values() if isinstance(stream, Counted)]

    @cached_property
    def outline(self) -> Outline:
        if self.plain:
            return outline.outline_of_counts(self.counts[0])
        return outline.outline_of_signals(list(self.streams.values()))

    def imported(self, before: int, after: int) -> np.ndarray:
        """Imported infections, from so many days before its data to so many after."""
        unit = self.streams[self.outline.unit]
        if unit.arrivals is None:
            return np.zeros(before + self.days + after)
        arrivals = unit.arrivals / self.outline.shares[unit.name]
        return before_the_delay(arrivals, unit.delay, before, after)

    @property
    def susceptible(self) -> float:
        """The population, less those who were infected elsewhere."""
        unit = self.streams[self.outline.unit]
        imported = np.nansum(unit.series.imported) if isinstance(unit, Counted) else 0
        return self.future.population - imported / self.outline.shares[unit.name]


@dataclass(frozen=True, eq=False)
class Timeline:
    """The regions that can be fitted, and the signals that any of them has."""

    regions: Sequence[Region]
    signals: Mapping[str, Signal]
    dates: pd.Index
    horizon: int
    knot_days: int
    priors: RenewalPriors
    outlook: Outlook

    @property
    def days(self) -> int:
        return len(self.dates)

    @property
    def plain(self) -> bool:
        return self.regions[0].plain

    @cached_property
    def signal_priors(self) -> dict[str, dict[str, float]]:
        """Those that are in force."""
        return SignalPriors.in_force(self.priors)

    @property
    def delays(self) -> dict[str, np.ndarray]:
        """Each signal's daily weights."""
        found = {n: one.delay for region in self.regions for n, one in region.streams.items()}
        return {name: found[name] for name in self.signals}

    @property
    def lead(self) -> int:
        """Days before the calendar on which R_t is free: those that the first reports can see."""
        return max(region.outline.lead - region.first for region in self.regions)

    @property
    def log_volatility_prior(self) -> tuple[float, float]:
        """Its mean and sd. Between closer knots, growth changes less."""
        spacing, stated = self.knot_days / USUAL_DAYS, self.priors.log_volatility
        return stated.mean + np.log(min(spacing, np.sqrt(spacing))), stated.sd

    def without_forecast(self) -> Timeline:
        return replace(self, horizon=0)

    def with_delays(self, delays: Mapping[str, np.ndarray]) -> Timeline:
        """The same data after other delays."""

        def delayed(region: Region) -> Region:
            streams = {n: replace(one, delay=delays[n]) for n, one in region.streams.items()}
            return replace(region, streams=streams)

        return replace(self, regions=list(map(delayed, self.regions)))

    def imported(self, before: int) -> np.ndarray:
        """Imported infections by day and region, from so many days before the calendar."""
        table = np.zeros((before + self.days + self.horizon, len(self.regions)))
        for column, region in zip(table.T, self.regions, strict=True):
            after = self.days + self.horizon - region.stop
            column[region.first :] = region.imported(before, after)
        return table

    def stan_data(self, before: int, generation_mean: float) -> dict[str, Any]:
        """What ``blocks/shared_data.stan`` declares of the days and of transmission."""
        shown = self.dates.append(calendar.following(self.dates, self.horizon))
        return {
            "n_regions": len(self.regions),
            "n_days": self.days,
            "n_past": before + self.days,
            "n_ahead": self.horizon,
            "n_shown": len(shown),
            "weekdays": (calendar.weekdays(shown) + 1).astype(np.int32),
            "knot_days": self.knot_days,
            "imported": self.imported(before),
            **self._future(generation_mean),
            "populations": np.array([region.susceptible for region in self.regions]),
            "log_volatility_prior": np.array(self.log_volatility_prior),
            # Between closer knots, the changes in growth persist more.
            "momentum_prior": np.array([max(USUAL_DAYS / self.knot_days, 1.0), 1.0]),
            "transmission_noise_sd": float(self.priors.transmission_noise.sd),
        }

    @cached_property
    def regional_outlook(self) -> np.ndarray:
        """`Outlook.of_regions`, with the departures of infections in place of those of counts."""
        weights, known, usual = self.outlook.of_regions([region.name for region in self.regions])
        usual = usual - self._log_shares
        return np.array([weights, known, usual - usual @ weights])

    @property
    def _log_shares(self) -> np.ndarray:
        """Of each region's infections that the outlook's signal shows."""
        return np.log([one.outline.shares.get(self.outlook.signal, 1) for one in self.regions])

    def _future(self, generation_mean: float) -> dict[str, Any]:
        """The season is that of the counts, so infections meet it earlier by their delay."""
        future, outlook = self.regions[0].future, self.outlook
        lag = inputs.passed(self.delays.get(outlook.signal, np.ones(1)), 0.5)
        days = calendar.to_numbers(calendar.following(self.dates, self.horizon))
        known, levels, growth = outlook.seasonal(days + lag)
        levels = levels - self._log_shares @ self.regional_outlook[0]
        rates = ("half_life", "feedback", "drift", "pull", "growth_weight")
        return {
            "future_rules": future.daily(outlook.shared, rates, generation_mean),
            "season": np.c_[known, levels, growth * generation_mean],
            "after_holiday": (np.arange(len(days)) == 0)
            * -outlook.holiday_growth
            * generation_mean,
            "projected": int(future.kind == "project"),
        }

    def with_outlook(self, outlook: Outlook) -> Timeline:
        """With a forecast that leans on this, and whose counts have its holidays."""

        def with_holidays(region: Region) -> Region:
            if not isinstance(counts := region.streams.get(outlook.signal), Counted):
                return region
            days = calendar.to_numbers(region.dates)[0] + np.arange(len(counts.rhythm))
            counts = replace(counts, rhythm=counts.rhythm * outlook.holiday_factors(days))
            return replace(region, streams={**region.streams, outlook.signal: counts})

        return replace(self, regions=list(map(with_holidays, self.regions)), outlook=outlook)


def prepared(panel: Panel, model: Renewal, settings: Settings) -> Panel:
    """With each stream on the days that are fitted, as the rules of reporting leave it."""
    return panel.after(partial(_prepared, panel, model, settings))


def _prepared(
    panel: Panel, model: Renewal, settings: Settings, stream: Stream
) -> tuple[Stream, list[str]]:
    assert isinstance(stream.data, CaseSeries | Concentrations)
    try:
        series = stream.data.between(settings.start, settings.end)
    except InputError as error:  # the period is sound, and holds none of this stream
        raise TooFewDataError(str(error)) from None
    if isinstance(series, Concentrations):
        stream, notes = sampled.prepared(stream, series)
    else:
        stream, notes = counted.prepared(stream, series, model, panel.plain)
    if stream.signal.kind == RATE and settings.horizon and period_of(stream.counts) != 7:
        notes.append("A week's forecast of a rate is the mean of its days, and not their sum.")
    if len(panel.signals) > 1 and not stream.signal.delay:
        notes.append("No delay was given, so it is taken to show infections on their own day.")
    return stream, notes


def to_timeline(panel: Panel, model: Renewal, settings: Settings) -> Timeline:
    """From a `prepared` panel."""
    dates, priors = panel.dates, RenewalPriors.load(model.priors)
    together = settings.pooled or panel.covariates is not None
    if len(dates) > (most := MOST_POOLED_DAYS if together else inputs.MOST_DAYS):
        what = "regions" if settings.pooled else "signals"
        fit = "a pooled fit, or one with covariates," if together else "the renewal model"
        raise InputError(
            f"The {what} span {len(dates):,} days, and {fit} takes {most:,} at most. Choose a "
            "period with start and end (--start, --end)."
        )
    # The forecast counts from the last day that was published, even if that day was set aside.
    wanted = settings.horizon
    for stream in panel.streams:
        if stream.reports is not None:
            wanted = max(wanted, stream.reports.days_ahead(settings.horizon) - _gap(stream, dates))

    regions = [_region(panel, name, dates, wanted, model, settings) for name in panel.regions]
    knot_days = outline.knot_days([list(region.streams.values()) for region in regions])
    if panel.plain and not together and outline.shows_single_days(regions[0].counts[0]):
        knot_days = 1
    # A signal has tests if it has them in any region.
    by_tests = sorted(panel.streams, key=lambda stream: stream.tests is not None)
    present = {stream.name: stream.signal for stream in by_tests}
    signals = {name: present[name] for name in panel.signals if name in present}
    horizon = max(region.stop + region.ahead for region in regions) - len(dates)
    return Timeline(regions, signals, dates, horizon, knot_days, priors, Outlook.of_priors(priors))


def _gap(stream: Stream, dates: pd.Index) -> int:
    """The days from its last one to the last of these."""
    return len(dates) - 1 - dates.get_loc(stream.data.dates[-1])


def _region(
    panel: Panel, name: str, every_date: pd.Index, wanted: int, model: Renewal, settings: Settings
) -> Region:
    """Its forecast reaches ``wanted`` days beyond the last of every region's dates."""
    given, dates = panel.regions[name].values(), panel.of_region(name).dates
    first, notes = every_date.get_loc(dates[0]), list(panel.region_notes.get(name, ()))
    behind, ahead = len(every_date) - first - len(dates), 0
    if settings.horizon and behind > _MOST_BEHIND:
        late = checks.counted(behind, "day")
        notes.append(f"It has no forecast: its data end {late} before the last.")
    elif settings.horizon:
        # It goes on to the end of a whole period of each signal.
        periods = [(period_of(one.reports.published), one) for one in given if one.reports]
        further = [-(behind + wanted + _gap(one, dates)) % days for days, one in periods]
        ahead = behind + wanted + max(further, default=0)
        if not panel.plain and not settings.pooled and ahead != settings.horizon:
            notes.append(
                f"The forecast runs {ahead} days, to reach each signal's next whole period."
            )
        elif not settings.pooled and ahead != wanted:
            span = periods[0][0]
            notes.append(f"The forecast runs {ahead} days, to end with a whole period of {span}.")

    streams: dict[str, Observed] = {}
    for one in given:
        if isinstance(one.data, Concentrations):
            streams[one.name] = Sampled.of(one, dates, model)
        else:
            streams[one.name] = Counted.of(one, dates, ahead, model, len(panel.regions) > 1)
    watched = np.any([one.watched for one in streams.values() if not one.signal.drift], axis=0)
    if not panel.plain and not watched.all():
        notes.append(
            f"No signal without drift has data near {stretches(dates, ~watched)}: there R_t rests "
            "on the priors too."
        )
    future = _future(list(given), RenewalPriors.load(model.priors), settings)
    return Region(name, dates, streams, first, ahead, future, notes, panel.plain)


def _future(streams: list[Stream], priors: RenewalPriors, settings: Settings) -> Future:
    """A population is in the unit of the largest counts, as the infections are."""
    counts = [one.reports.published for one in streams if one.reports and one.signal.kind == COUNTS]
    if counts:
        return settings.future_of(max(counts, key=lambda series: np.nansum(series.cases)), priors)
    if settings.population is not None:
        raise InputError(
            "population needs a signal of counts: rates and wastewater tell no number of "
            "infections."
        )
    return Future(settings.future or "fade", priors)
