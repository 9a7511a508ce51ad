"""Any result of R_t by region, signal and date, however it is stored.

A result has one of three layouts: one plain series, one region with signals, or pooled regions.
Here each is a `ResultView` of one or more `RegionView`, each with one or more `SignalView`. A plain
fit is one region with one signal, called "cases". What older files lack is also filled in here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data.locations import Location, given_locations, name_of, recorded_locations
from bayesrt.data.recorded import recorded_mapping
from bayesrt.data.series import CaseSeries
from bayesrt.errors import InputError
from bayesrt.results import pooled
from bayesrt.results.container import Groups, Result, groups_of, rt_of, settings_of

# How fits were made before these options existed, and so before results recorded them.
_UNRECORDED = {"future": "project", "reporting": "as-given"}


def option_of(settings: Mapping[str, Any], name: str) -> str:
    """The option ``future`` or ``reporting`` of a result or a batch of any release."""
    return settings.get(name, _UNRECORDED[name])


def given_signals(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each signal's options by name, from a result or a batch. Empty for plain cases."""
    return recorded_mapping(settings, "signals")


def upgraded(groups: Groups, settings: Mapping[str, Any]) -> Groups:
    """The groups of a stored file, with the types that a fit gives them today."""
    if settings["model"] == "renewal" and "observed_data" in groups and "signals" not in groups:
        # Some files hold these whole counts as floats, which ArviZ takes for continuous data.
        return {**groups, "observed_data": groups["observed_data"].astype(np.int64)}
    return groups


class _View:
    """What a whole result and one of its regions both have."""

    def __init__(self, idata: Result) -> None:
        self.idata = idata
        self.groups = groups_of(idata)
        self.settings = settings_of(idata)
        self.given_signals = given_signals(self.settings)

    @property
    def signal_names(self) -> list[str]:
        return list(self.given_signals) or ["cases"]

    def estimable_on(self, dates: pd.Series) -> np.ndarray:
        """Whether R_t has an estimate, in any region. A forecast has one if the last day has.

        A stored result may not record this, and then all its days have one.
        """
        flags = self.groups.get("constant_data", xr.Dataset()).get("estimable")
        if flags is None:
            return np.ones(len(dates), bool)
        by_date = flags.any([axis for axis in flags.dims if axis != "date"]).to_series()
        return by_date.reindex(dates, method="nearest").to_numpy()


class ResultView(_View):
    """A result as its regions."""

    @cached_property
    def region_names(self) -> list[str]:
        if pooled.is_pooled(self.idata):
            return pooled.region_names(self.idata)
        return [str(self.settings.get("region", ""))]

    def region(self, name: str | None = None) -> RegionView:
        """One region, which need not be named if there is no other."""
        return RegionView(pooled.of_region(self.idata, name))

    def regions(self) -> Iterator[RegionView]:
        return (self.region(name) for name in self.region_names)

    def locations(self, source: Any = None) -> dict[str, Location]:
        """Those of this file or table, or else any that the fit was given."""
        if source is None:
            return recorded_locations(self.settings)
        return given_locations(source, self.region_names)

    def region_for(self, name: str | None) -> RegionView:
        """The region to set beside the data of this name. A fit of one series suits any name."""
        return self.region(name if pooled.is_pooled(self.idata) else None)

    def common_settings(self) -> dict[str, Any]:
        """The settings as a batch records them, with only the notes that are no one region's."""
        if pooled.is_pooled(self.idata):
            return pooled.common_settings(self.idata)
        return {**self.settings, "notes": []}

    def mean_rt(self) -> xr.DataArray:
        """The posterior mean, by region if there are several, and NaN without an estimate."""
        rt = self.groups["posterior"]["rt"]
        if "region" in rt.dims:  # one at a time, as they may be on disk
            each = (rt.isel(region=[place]).load() for place in range(rt.sizes["region"]))
            means = xr.concat([one.mean(["chain", "draw"]) for one in each], "region")
        else:
            means = rt.mean(["chain", "draw"])
        return means.where(self.groups["constant_data"].get("estimable", True))

    def fit_labels(self) -> np.ndarray | None:
        """For each draw of a chain, a number that tells which fit it came from. None for one fit.

        An uncertain delay is allowed for by fitting each of several possible delays in turn. A
        pooled fit treats an uncertain generation time in the same way. Smooth and abrupt changes
        in R_t are also two fits.
        """
        posterior = self.groups["posterior"]
        names = [name for name in ("delay_mean", "smooth") if name in posterior]
        if not names:
            return None
        if "pooled_priors" in self.settings and "generation_mean" in posterior:
            names.append("generation_mean")
        marks = [posterior[name].transpose("chain", "draw", ...).values[0] for name in names]
        labels = np.unique(np.nan_to_num(np.column_stack(marks)), axis=0, return_inverse=True)[1]
        return labels.ravel()  # NumPy 2.0.0 gives a column


class RegionView(_View):
    """One region's R_t and signals. Its ``idata`` is laid out as a fit of that region alone."""

    @property
    def name(self) -> str:
        return str(self.settings["region"])

    @property
    def title(self) -> str:
        """Its name in the fit's locations, if it has one there."""
        return name_of(self.name, recorded_locations(self.settings))

    @property
    def rt(self) -> xr.DataArray:
        """The draws, by chain, draw and date."""
        return rt_of(self.idata)

    @property
    def has_forecast(self) -> bool:
        return "predictions" in self.groups

    @property
    def forecast(self) -> xr.Dataset:
        if not self.has_forecast:
            raise InputError("This result holds no forecast. Fit with horizon=N.")
        return self.groups["predictions"]

    @property
    def provisional(self) -> xr.DataArray | None:
        """By date, whether many cases are still to be reported. None if the model has no delay."""
        return self.groups.get("constant_data", xr.Dataset()).get("provisional")

    def signal(self, name: str) -> SignalView:
        checks.choice("signal", name, self.signal_names)
        return SignalView(self, name)

    @property
    def signals(self) -> list[SignalView]:
        return [self.signal(name) for name in self.signal_names]

    @property
    def counts(self) -> SignalView | None:
        """The signal that tables call the cases: the first of counts or rates, if any is."""
        return next((signal for signal in self.signals if not signal.is_sampled), None)

    def published_series(self) -> CaseSeries | None:
        """The plain series that was fitted, from its first day. An older file does not hold it."""
        if "reports" not in self.groups:
            return None
        group = self.groups["reports"]
        opening = float(group.attrs["opening_total"])
        return CaseSeries(
            self.name,
            group.indexes["date"],
            group["published"].values,
            group["published_days"].values,
            group["published_imported"].values,
            None if math.isnan(opening) else opening,
            group.attrs["missing"] or None,
        )


@dataclass(frozen=True, eq=False)
class SignalView:
    """One region's one observed series: its reports, its fit and its forecast."""

    region: RegionView
    name: str

    @property
    def kind(self) -> str:
        return self.region.given_signals.get(self.name, {}).get("kind", "counts")

    @property
    def is_counts(self) -> bool:
        return self.kind == "counts"

    @property
    def is_rate(self) -> bool:
        """Then a value of several days is their mean, and not their total."""
        return self.kind == "rate"

    @property
    def is_sampled(self) -> bool:
        """Whether it is of wastewater."""
        return self.kind == "concentration"

    @property
    def reports(self) -> xr.Dataset:
        """By date from the first estimate on: the values as published, as used, and as fitted."""
        groups, first = self.region.groups, self.region.rt["date"].values[0]
        if "signals" in groups:
            return groups["signals"].sel(signal=self.name, drop=True)
        if "reports" in groups:
            return groups["reports"].sel(date=slice(first, None))
        return _rebuilt_reports(self.region)

    def by_day(self) -> pd.DataFrame:
        """The counts by date, with a report of several days shared evenly among them.

        A rate stands for each of its days.

        Returns
        -------
        DataFrame
            The counts ``published``, ``used``, ``imported`` and ``fitted``; the share that is
            ``complete``; whether the day was ``unused`` in the fit; and whether it is ``pending``,
            as it comes after this signal's last report and before the end of the other signals.
        """
        reports, groups = self.reports.to_dataframe(), self.region.groups
        if self.is_rate:
            reports["published"] *= reports["published_days"]
            reports["cases"] *= reports["days"]
        published = reports["published"].notna()
        imported = reports.get("published_imported", 0 * reports["days"]).where(published)
        table = pd.DataFrame(
            {
                "published": _per_day(reports["published"], reports["published_days"]),
                "used": _per_day(reports["cases"], reports["days"]),
                "imported": np.nan_to_num(_per_day(imported, reports["published_days"])),
                "fitted": reports["fitted"],
                "complete": reports.get("complete", 1.0),
            },
            reports.index,
        )
        if "signals" in groups:
            pending = np.arange(len(table)) > np.flatnonzero(published)[-1]
            return table.assign(unused=table["used"].isna(), pending=pending)
        masked = groups["constant_data"]["masked"].reindex(date=table.index, fill_value=True)
        return table.assign(unused=masked.values, pending=False)

    @property
    def nowcast(self) -> xr.Dataset | None:
        """The bands of the last, incomplete counts. A region's nowcast is of its first signal."""
        if self.name != self.region.signal_names[0]:
            return None
        return self.region.groups.get("nowcast")

    @property
    def forecast(self) -> xr.DataArray:
        """Draws for each of the data's own periods. The last axis holds their last days."""
        return self.region.forecast[self.name]

    @property
    def forecast_days(self) -> int:
        """The length of those periods."""
        if "days" in self.forecast.attrs:
            return int(self.forecast.attrs["days"])
        return self.region.forecast["rt"].shape[-1] // self.forecast.shape[-1]

    @property
    def daily_forecast(self) -> xr.DataArray | None:
        """Draws for each day. An older file has only the totals of its data's periods."""
        if f"daily_{self.name}" in self.region.forecast:
            return self.region.forecast[f"daily_{self.name}"]
        return self.forecast if self.forecast_days == 1 else None


def _rebuilt_reports(region: RegionView) -> xr.Dataset:
    """The ``reports`` group of an older file that has none, as far as its other groups tell."""
    groups, rt = region.groups, region.rt
    constant = groups["constant_data"].sel(date=rt["date"].values)
    cases = constant["cases"]
    days = constant.get("days", xr.ones_like(cases, int))
    if "stock" in constant:
        pressure = constant["stock"].shift(date=1) / region.settings["infectious_days"]
        fitted = pressure * rt.mean(["chain", "draw"])
    elif "posterior_predictive" in groups:
        means = groups["posterior_predictive"]["cases"].mean(["chain", "draw"])
        fitted = (means.reindex(date=cases["date"]) + constant["imported"]) / days
    else:
        fitted = cases * np.nan
    used = cases.where(~constant["masked"])
    published = {"published": cases, "published_days": days}
    return xr.Dataset({**published, "cases": used, "days": days, "fitted": fitted})


def _per_day(counts: pd.Series, days: pd.Series) -> np.ndarray:
    """Each report shared over its days, some of which may lie before the first one shown."""
    lead = int(days.max())
    values, spans = np.r_[np.full(lead, np.nan), counts], np.r_[np.ones(lead, int), days]
    series = CaseSeries("", pd.RangeIndex(len(values)), values, spans, 0 * spans)
    return series.spread(values)[lead:]
