"""`bands`, which computes real-time estimates where a result does not hold them."""

from __future__ import annotations

import json
from collections.abc import Sequence

import pandas as pd

from bayesrt import checks
from bayesrt.data.stock import Growth
from bayesrt.errors import InputError
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.sampling import Sampling
from bayesrt.results.bands import QUANTILES, Quantiles, finished, quantiles_of, rt_bands
from bayesrt.results.container import Result
from bayesrt.results.effects import effect_bands, has_effects
from bayesrt.results.forecasts import case_bands
from bayesrt.results.growth import DERIVED
from bayesrt.results.nowcasts import is_nowcast, nowcast_bands
from bayesrt.results.outbreak.summary import outbreak_bands
from bayesrt.results.signals import fitted_bands, ratio_bands
from bayesrt.results.sites import site_table
from bayesrt.results.variants.tables import variant_bands
from bayesrt.results.view import RegionView, ResultView, option_of


def bands(
    idata: Result,
    kind: str = "smoothed",
    *,
    variable: str = "rt",
    by: str | None = None,
    levels: float | Sequence[float] | None = None,
) -> pd.DataFrame:
    """Summarise R_t, growth, infections, cases or a signal by date, or the covariates' effects.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt`; of `fit_pooled`, for every region; or of `nowcast`, which takes
        only ``by`` and ``levels``. That of `fit_outbreak` gives R by day of onset, and a forecast
        of cases. That of `fit_variants` gives each variant's R_t, or without cases its share.
    kind : {"smoothed", "filtered", "forecast"}, default "smoothed"
        Smoothed estimates use all the data. Filtered ones (local-level model) use only the data
        up to their own day; they take many refits, unless ``filtered=True`` has stored them.
        A forecast needs a fit with ``horizon``.
    variable : str, default "rt"
        Or ``"growth_rate"``, ``"infections"``, ``"cases"``, a signal's name, or one named below.
        The growth rate is per day, on the log scale: that at which infections would
        grow if R_t lasted. Infections are the new ones a day, of those that get reported.
        Cases are for a forecast: the reports to come, without imported cases. A signal's name gives
        its forecast, or else its ``observed`` and ``fitted`` values with the bands in which a
        report or a sample is expected. ``"ratio"`` is each ``signal`` for one unit of the first.
        ``"effect"`` is each ``covariate``'s on log R_t: overall, and by region where it varies.
        ``"sites"`` is each wastewater sample beside the region's fit, with no bands.
        Variants have ``"share"``, ``"advantage"``, ``"growth_advantage"``, ``"takeover"`` (the date
        of passing one half), and in a forecast ``"cases"`` and ``"cases_without_variants"``.
    by : {"day", "week"}, optional
        The period of each count of cases; by default the data's own. Weeks end on Saturday, unless
        the data are weekly, and the first includes what is already reported of it. A nowcast's
        weeks are the seven days up to each date.
    levels : float or list of float, default (65, 95)
        The bands, in percent. ``(50, 90)`` gives ``lower_90, lower_50, upper_50, upper_90``.

    Returns
    -------
    DataFrame
        ``region, date, mean, median, lower_95, lower_65, upper_65, upper_95, prob_above_1``.
        The bands are equal-tailed. R_t has ``estimable`` too: where that is false, too few people
        are infectious to tell, and the numbers are NaN. The renewal model adds ``provisional``:
        true on the last days, over a tenth of whose cases are not yet reported. The growth
        rate has ``prob_above_0`` instead. Infections and cases have no such column. For cases,
        ``days`` says how many each count covers, ending on its ``date``. A
        nowcast adds ``reported``, the count so far.
    """
    view, quantiles = ResultView(idata), quantiles_of(levels)
    if view.settings["model"] == "outbreak":
        return outbreak_bands(idata, kind, variable, by, quantiles)
    if view.settings["model"] == "variants":
        return variant_bands(idata, variable, kind, by, quantiles)
    if variable == "effect" and (has_effects(idata) or not view.given_signals):
        checks.unused('with variable="effect"', by=by, kind=None if kind == "smoothed" else kind)
        return effect_bands(idata, quantiles)
    if variable == "sites" and variable not in view.signal_names:
        others = {"kind": None if kind == "smoothed" else kind, "by": by, "levels": levels}
        checks.unused('with variable="sites"', **others)
        return site_table(idata)
    if is_nowcast(idata) and kind == "smoothed":
        return nowcast_bands(idata, by, quantiles)
    variables = ["rt", *DERIVED, *view.signal_names]
    if view.given_signals:
        variables.append("ratio")
    checks.choice("variable", variable, variables)
    regions = list(view.regions())
    holding = [region for region in regions if _holds(region, kind, variable)]
    # If no region holds what is asked for, the first one's error says how to get it.
    tables = [_region_bands(region, kind, variable, by, quantiles) for region in holding or regions]
    return pd.concat(tables, ignore_index=True)


def _holds(region: RegionView, kind: str, variable: str) -> bool:
    """A region of a pooled fit may lack a forecast, or some of the signals."""
    if kind == "forecast" and not region.has_forecast:
        return False
    if variable == "ratio":
        return len(region.signals) > 1
    return variable in ("rt", *DERIVED, *region.signal_names)


def _region_bands(
    region: RegionView, kind: str, variable: str, by: str | None, quantiles: Quantiles
) -> pd.DataFrame:
    if variable == "rt":
        checks.unused('with variable="rt"', by=by)
        if kind == "filtered" and ("filtered" not in region.groups or quantiles != QUANTILES):
            return _real_time(region, quantiles)
        return rt_bands(region, kind, quantiles)
    if variable in DERIVED and variable not in region.signal_names:
        checks.unused(f'with variable="{variable}"', by=by)
        checks.choice(f"With variable={variable!r}, kind", kind, ["smoothed", "forecast"])
        return DERIVED[variable](region, kind == "forecast", quantiles)
    if variable == "ratio":
        checks.choice("With variable='ratio', kind", kind, ["smoothed"])
        checks.unused("without a forecast", by=by)
        return ratio_bands(region, quantiles)
    signal = region.signal(variable)
    if kind == "forecast":
        return case_bands(signal, by, quantiles)
    if not region.given_signals:
        raise InputError('variable="cases" needs kind="forecast". plot_cases shows past ones.')
    checks.choice(f"With variable={variable!r}, kind", kind, ["smoothed", "forecast"])
    checks.unused("without a forecast", by=by)
    return fitted_bands(signal, quantiles)


def _real_time(region: RegionView, quantiles: Quantiles) -> pd.DataFrame:
    """Filtered estimates of the local-level model, by refitting what the result holds."""
    smoothed, settings, groups = region.rt, region.settings, region.groups
    if settings["model"] != "local-level":
        raise InputError(
            "Filtered estimates belong to the local-level model. For this one, refit with an "
            "earlier end, or use backtest."
        )
    constant = groups["constant_data"]
    rate = groups["observed_data"]["growth"].reindex(date=constant["date"]).values
    growth = Growth.daily(constant.indexes["date"], rate)
    if not growth.dates.equals(smoothed.indexes["date"]):
        raise InputError("Filtered estimates need the whole result, not a selection of its dates.")
    weekday = bool(settings["weekday"])
    model = LocalLevel(
        settings["infectious_days"],
        settings["min_cases"],
        bool(settings["cleaning"]),
        json.loads(str(settings["starting_stock"])),
        priors=None if settings.get("default_priors") else json.loads(settings["priors"]),
        nonnegative=settings["nonnegative"],
        weekday=None if settings.get("rhythm") else weekday,
        reporting=option_of(settings, "reporting"),
    )
    sampling = Sampling.checked(None, settings["chains"], settings["draws"], settings["seed"], None)
    series = region.published_series()
    start = settings["start"] or None
    table = model.real_time(growth, series, start, smoothed.values, sampling, quantiles)
    return finished(table, region)
