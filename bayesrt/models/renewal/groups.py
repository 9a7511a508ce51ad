"""One region's part of a result: its groups, and the facts that the result records of it.

A plain fit calls its variables ``cases`` and ``overdispersion``. With signals, each is a variable
of its own name, and parameters have an axis of signals.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.panel import labelled
from bayesrt.data.signal import CONCENTRATION, COUNTS, RATE, recorded
from bayesrt.engines.base import Arrays
from bayesrt.models.estimable import by_infection, notes_on_estimable
from bayesrt.models.renewal.cautions import sudden_appearances
from bayesrt.models.renewal.fitted import Fitted, FittedCounts, FittedRates
from bayesrt.models.renewal.fitted_samples import FittedSamples, site_groups
from bayesrt.models.renewal.timeline import Region
from bayesrt.models.renewal.transmission import Transmission
from bayesrt.models.sampling import Sampling
from bayesrt.models.set_aside import belief_factors
from bayesrt.results.agreement import disagreements
from bayesrt.results.container import Groups, dated_dataset, draws_dataset
from bayesrt.results.scratch import share_of
from bayesrt.seeds import generator

_PLAIN_LIKELIHOOD = (
    "Probability of each reported count given its expected value and the overdispersion. It "
    "compares only with other renewal fits of the same reports, and only where Pareto k is low."
)
_SIGNALS_LIKELIHOOD = (
    "Probability of each count, density of each rate or concentration, and probability of each "
    "non-detect. It compares only with other fits of the same data, and only where Pareto k is low."
)
_KINDS: dict[str, type[Fitted]] = {
    COUNTS: FittedCounts,
    RATE: FittedRates,
    CONCENTRATION: FittedSamples,
}
_DRAWN = ("chain", "draw")
_TYPES = {"published_days": np.int32, "days": np.int32, "below_limit": bool, "outlier": bool}


@dataclass(frozen=True, eq=False)
class RegionFit:
    """The region at a ``place`` of the model, with ``draws`` of all the regions.

    ``estimable`` marks its days with an estimate of R_t.
    """

    model: Transmission
    place: int
    draws: Arrays
    estimable: pd.Series
    sampling: Sampling

    @property
    def region(self) -> Region:
        return self.model.timeline.regions[self.place]

    @cached_property
    def _believed(self) -> np.ndarray | None:
        """In the draws that believe the last counts that were set aside, the factor of R_t."""
        if not self.region.plain:
            return None
        reports = self.region.counts[0].reports
        ratios = reports.set_aside[reports.series.dates.get_indexer(self.region.dates)]
        if np.isnan(ratios).all():
            return None
        rng = generator(self.sampling.seed, "set aside", self.region.name)
        return belief_factors(ratios, self.draws["rt"].shape[:2], rng).clip(1e-3)

    def _as_believed(self, values: np.ndarray, lasting: bool) -> np.ndarray:
        """R_t changes on those days only, and infections stay changed in the forecast."""
        if self._believed is None:
            return values
        ahead = (0, 0), (0, 0), (0, self.region.ahead)
        if lasting:
            return values * np.pad(self._believed, ahead, "edge")
        return values * np.pad(self._believed, ahead, constant_values=1)

    def _own(self, name: str) -> np.ndarray:
        regions = len(self.model.timeline.regions)
        return share_of(self.draws[name], self.place, regions)[..., self.region.shown]

    @cached_property
    def rt(self) -> np.ndarray:
        """On its days, and those of its forecast."""
        return self._as_believed(self._own("rt"), lasting=False)

    @cached_property
    def _local(self) -> np.ndarray:
        return self._as_believed(self._own("infections"), lasting=True)

    @property
    def _imported(self) -> np.ndarray:
        return self.model.imported[self.place, self.region.shown]

    @cached_property
    def streams(self) -> dict[str, Fitted]:
        found, generation = {}, self.model.generation
        for name, stream in self.region.streams.items():
            own = self.model.observation.of_stream(self.draws, name, self.place)
            own["expected"] = self._as_believed(own["expected"], lasting=True)
            ends_estimable = bool(self.estimable.iloc[-1])
            kind = _KINDS[stream.signal.kind]
            found[name] = kind(stream, self.region, own, generation, ends_estimable, self.sampling)
        return found

    @property
    def _counts(self) -> list[FittedCounts]:
        return [one for one in self.streams.values() if isinstance(one, FittedCounts)]

    def groups(self, predictive: bool) -> Groups:
        """All but the parameters that regions share."""
        groups = {"posterior": self.parameters()}
        groups["observed_data"] = self.by_observation("values")
        groups["constant_data"] = self._constant()
        if predictive:
            text = _PLAIN_LIKELIHOOD if self.region.plain else _SIGNALS_LIKELIHOOD
            likelihood = self.by_observation("log_likelihood").assign_attrs(description=text)
            groups["posterior_predictive"] = self.by_observation("replicates")
            groups["log_likelihood"] = likelihood
        if self.region.ahead:
            groups["predictions"] = self._predictions()
        if self.region.plain:
            groups["reports"] = self._counts[0].reports()
        else:
            groups["signals"] = _tables(self.streams)
        return groups | site_groups(self.streams)

    def by_observation(self, attribute: str) -> xr.Dataset:
        """That of each stream. The first signal has ``date``, and the others their own dates."""
        axes = {name: f"{name}_date" for name in self.streams} | {next(iter(self.streams)): "date"}
        dates = {axes[name]: one.dates for name, one in self.streams.items()}
        values = {name: getattr(one, attribute) for name, one in self.streams.items()}
        if attribute != "values":
            return draws_dataset(values, axes, **dates)
        variables = {name: (axes[name], values[name]) for name in values}
        return xr.Dataset(variables, {axis: np.asarray(days) for axis, days in dates.items()})

    def parameters(self) -> xr.Dataset:
        """The region's own part of the posterior group, or of the prior one."""
        days, dates, streams = self.region.days, self.region.dates, self.streams
        infections = self._local[..., :days]
        if self._imported.any():
            infections = infections + self._imported[:days]
        variables = {"rt": self.rt[..., :days], "infections": infections}
        group = draws_dataset(variables, date=dates)

        def stacked(name: str, signals: Any = streams) -> np.ndarray:
            return np.stack([streams[signal].draws[name] for signal in signals], axis=2)

        if self.region.plain:
            signal_axis: tuple[str, ...] = ()
            group["overdispersion"] = _DRAWN, stacked("noise")[..., 0]
        else:
            signal_axis = ("signal",)
            group["signal"] = np.array(list(streams), object)
            group["noise"] = (*_DRAWN, "signal"), stacked("noise")
            daily = np.stack([one.daily for one in streams.values()], axis=2)
            group["fitted"] = (*_DRAWN, "signal", "date"), daily
        if tested := [name for name, one in streams.items() if "elasticity" in one.draws]:
            group["tested_signal"] = np.array(tested, object)
            for name in ("elasticity", "daily_elasticity"):
                group[name] = (*_DRAWN, "tested_signal"), stacked(name, tested)
        if len(streams) > 1:
            shares = np.stack(list(map(_share_by_infection, streams.values())), axis=2)
            group["ratio"] = (*_DRAWN, "signal", "date"), shares / shares[:, :, :1]
        if self.model.observation.has_weekdays:
            effects = stacked("weekday_effect")
            group["weekday"] = calendar.weekday_names(dates)
            group["weekday_effect"] = (
                (*_DRAWN, *signal_axis, "weekday"),
                effects if signal_axis else effects[:, :, 0],
            )
        return group

    def _constant(self) -> xr.Dataset:
        """With the first signal of counts or rates as the cases."""
        region, length = self.region, self.region.days
        cases, masked = np.full(length, np.nan), np.zeros(length, bool)
        days, imported = np.ones(length, int), np.zeros(length)
        if region.counts:
            counted, published = region.counts[0], region.counts[0].reports.published
            cases = np.append(published.as_given, np.nan)[published.dates.get_indexer(region.dates)]
            days, imported = counted.series.days, counted.series.imported
            masked = ~counted.seen & (~np.isnan(cases) | (len(region.streams) == 1))
        arrived = np.max([stream.arrived for stream in region.streams.values()], axis=0)
        return dated_dataset(
            region.dates,
            cases=cases,
            days=days,
            imported=imported,
            masked=masked,
            provisional=arrived < 0.9,
            estimable=self.estimable.to_numpy(),
        )

    def _predictions(self) -> xr.Dataset:
        days = self.region.days
        variables = {
            "rt": self.rt[..., days:].copy(),
            "infections": self._local_ahead() + self._imported[days:],
        }
        dims, spans = {}, {}
        dates = {"date": calendar.following(self.region.dates, self.region.ahead)}
        for place, stream in enumerate(self.streams.values()):
            for name, forecast in stream.forecasts().items():
                variables[name], spans[name] = forecast.values, forecast.days
                if forecast.days > 1:
                    dims[name] = f"{name}_period_end" if place else "period_end"
                    dates[dims[name]] = forecast.dates
        group = draws_dataset(variables, dims, **dates)
        if not self.region.plain:
            for name, span in spans.items():
                group[name].attrs["days"] = span
        return group

    def _local_ahead(self) -> np.ndarray:
        """Where R_t is not estimable, the coming infections follow from the largest counts.

        With only wastewater, they stay at their last level.
        """
        days, ahead = self.region.days, self.region.ahead
        if self.estimable.iloc[-1]:
            return self._local[..., days:]
        if not self._counts:
            return self._local[..., days - 1 : days].repeat(ahead, -1)
        real = [one for one in self._counts if one.stream.signal.kind == COUNTS]
        largest = max(real or self._counts, key=lambda one: one.stream.values.sum())
        return largest.few_cases[1][..., -ahead:]

    def facts(self) -> dict[str, Any]:
        """Its notes, and where the fit does not reproduce its data."""
        region, streams, notes = self.region, self.streams, list(self.region.notes)
        checks = [one.check() for one in streams.values()]
        facts: dict[str, Any] = {
            "misfits": [misfit for check in checks for misfit in check["misfits"]],
            "weekday_misfit": any(check["weekday_misfit"] for check in checks),
        }
        if region.plain:
            some = (values[0, :200, : region.days] for values in (self.rt, self._local))
            notes += sudden_appearances(next(some), next(some), self.estimable)
        else:
            for name, one in streams.items():
                notes += labelled(name, one.notes(), len(streams) > 1)
            if sum(one.arrivals is not None for one in region.streams.values()) > 1:
                notes.append(f"R_t allows for the imported cases of {region.outline.unit!r} only.")
            residuals = {name: one.departures for name, one in streams.items()}
            apart = disagreements(residuals, region.dates)
            facts |= {"misfits": [*apart, *facts["misfits"]], "signals_disagree": bool(apart)}
            facts |= recorded({name: one.signal for name, one in region.streams.items()})
        return facts | {"notes": [*notes, *notes_on_estimable(self.estimable)]}


def _share_by_infection(fitted: Fitted) -> np.ndarray:
    """A stream's share as it is the median delay later, with the trend of its tests."""
    stream, shares = fitted.stream, fitted.unit * fitted.draws["shares"]
    if stream.log_tests is not None:
        trend = stream.log_tests[: stream.days, 0]
        shares = shares * np.exp(fitted.draws["elasticity"][..., None] * trend)
    return by_infection(shares, stream.lag)


def _tables(streams: Mapping[str, Fitted]) -> xr.Dataset:
    """Each signal's ``reports`` group, with the bands of its replicates."""
    tables = [one.table() for one in streams.values()]
    columns = list(dict.fromkeys(str(name) for table in tables for name in table.data_vars))
    usual = dict.fromkeys(["published_days", "days", "share", "complete"], 1.0)
    usual |= dict.fromkeys(["published_imported", "below_limit", "outlier"], 0.0)
    dates = tables[0]["date"].values
    variables: dict[str, tuple[tuple[str, str], np.ndarray]] = {}
    for name in dict.fromkeys([*columns, *usual]):
        rows = [table.get(name, np.full(len(dates), usual.get(name, np.nan))) for table in tables]
        variables[name] = ("signal", "date"), np.array(rows).astype(_TYPES.get(name, float))
    return xr.Dataset(variables, {"signal": np.array(list(streams), object), "date": dates})
