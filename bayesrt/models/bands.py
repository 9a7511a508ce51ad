"""`bands`, which computes real-time estimates where a result does not hold them."""

from __future__ import annotations

import json

import pandas as pd

from bayesrt import checks
from bayesrt.data.stock import Growth
from bayesrt.errors import InputError
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.sampling import Sampling
from bayesrt.results.bands import finished, stored_bands
from bayesrt.results.container import Result, groups_of, rt_of, settings_of, signals_of
from bayesrt.results.effects import effect_bands
from bayesrt.results.forecasts import case_bands
from bayesrt.results.nowcasts import is_nowcast, nowcast_bands
from bayesrt.results.pooled import each_region, is_pooled
from bayesrt.results.reports import published_series
from bayesrt.results.signals import fitted_bands, ratio_bands


def bands(
    idata: Result, kind: str = "smoothed", *, variable: str = "rt", by: str | None = None
) -> pd.DataFrame:
    """Summarise R_t, forecast cases, a signal or a nowcast by date, or the effects of covariates.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt`; of `fit_pooled`, for every region; or of `nowcast`, which takes
        only ``by``.
    kind : {"smoothed", "filtered", "forecast"}, default "smoothed"
        Smoothed estimates use all the data. Filtered ones (local-level model) use only the data
        up to their own day; they take many refits, unless ``filtered=True`` has stored them.
        A forecast needs a fit with ``horizon``.
    variable : {"rt", "cases", "ratio", "effect"} or a signal's name, default "rt"
        Cases are for a forecast: the reports to come, without imported cases. A signal's name gives
        its forecast, or else its ``observed`` and ``fitted`` values with the bands in which a
        report or a sample is expected. ``"ratio"`` is each ``signal`` for one unit of the first.
        ``"effect"`` is each ``covariate``'s on log R_t: overall, and by region where it varies.
    by : {"day", "week"}, optional
        The period of each count of cases; by default the data's own. Weeks end on Saturday, unless
        the data are weekly, and the first includes what is already reported of it. A nowcast's
        weeks are the seven days up to each date.

    Returns
    -------
    DataFrame
        ``region, date, mean, median, lower_95, lower_65, upper_65, upper_95, prob_above_1``.
        The bands are equal-tailed. R_t has ``estimable`` too: where that is false, too few people
        are infectious to tell, and the numbers are NaN. The renewal model adds ``provisional``:
        true on the last days, over a tenth of whose cases are not yet reported. Cases have no
        ``prob_above_1``, and ``days`` says how many each count covers, ending on its ``date``. A
        nowcast adds ``reported``, the count so far.
    """
    if variable == "effect" and not signals_of(idata):
        checks.unused('with variable="effect"', by=by, kind=None if kind == "smoothed" else kind)
        return effect_bands(idata)
    if is_pooled(idata):
        parts = each_region(idata)
        ahead = [one for one in parts if "predictions" in groups_of(one)] * (kind == "forecast")
        tables = [bands(one, kind, variable=variable, by=by) for one in ahead or parts]
        return pd.concat(tables, ignore_index=True)
    if is_nowcast(idata) and kind == "smoothed":
        return nowcast_bands(idata, by)
    signals = signals_of(idata)
    others = [*signals, "ratio"] if signals else ["cases"]
    if checks.choice("variable", variable, ["rt", *others]) != "rt":
        if kind == "forecast" and variable != "ratio":
            return case_bands(idata, by, variable)
        if not signals:
            raise InputError('variable="cases" needs kind="forecast". plot_cases shows past ones.')
        kinds = ["smoothed"] if variable == "ratio" else ["smoothed", "forecast"]
        checks.choice(f"With variable={variable!r}, kind", kind, kinds)
        checks.unused("without a forecast", by=by)
        return ratio_bands(idata) if variable == "ratio" else fitted_bands(idata, variable)
    checks.unused('with variable="rt"', by=by)
    groups = groups_of(idata)
    if kind != "filtered" or "filtered" in groups:
        return stored_bands(idata, kind)
    smoothed, settings = rt_of(idata), settings_of(idata)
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
        reporting=settings.get("reporting", "as-given"),
    )
    sampling = Sampling.checked(None, settings["chains"], settings["draws"], settings["seed"], None)
    series = published_series(idata) if "reports" in groups else None
    table = model.real_time(growth, series, settings["start"] or None, smoothed.values, sampling)
    return finished(table, idata)
