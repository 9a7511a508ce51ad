"""`fit_rt`: from cases to a posterior for R_t."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bayesrt.data.calendar import Day
from bayesrt.data.signal import Signal
from bayesrt.distributions import IntervalSource
from bayesrt.files import PathLike
from bayesrt.models.job import job_for, warned
from bayesrt.priors import PriorSource
from bayesrt.results.container import Result


def fit_rt(
    cases: Any,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    as_of: Day | None = None,
    max_delay: int | None = None,
    release_column: str | None = None,
    model: str | None = None,
    infectious_days: float | None = None,
    priors: PriorSource | None = None,
    reporting: str = "auto",
    weekday: bool | None = None,
    horizon: int = 0,
    future: str | None = None,
    population: float | Mapping[str, float] | PathLike | None = None,
    sampler: str | None = None,
    nonnegative: str | None = None,
    min_cases: float | None = None,
    cleaning: bool | None = None,
    starting_stock: float | None = None,
    filtered: bool | None = None,
    generation_time: IntervalSource | None = None,
    delay: IntervalSource | Sequence[IntervalSource] | None = None,
    truncation: IntervalSource | None = None,
    tests: Any = None,
    coverage: Any = None,
    signals: Mapping[str, Signal] | None = None,
    covariates: Any = None,
    measures: Any = None,
    effects: Sequence[str] | str | None = None,
    lags: int | Mapping[str, int] | None = None,
    locations: Any = None,
    program: PathLike | None = None,
    prior_draws: int = 0,
    predictive: bool = True,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate the reproduction number R_t from counts of new cases.

    Parameters
    ----------
    cases : DataFrame, Series, array or Signal
        New cases: a table from `read_cases`, a Series indexed by date, or one count a day.
        NaN is a missing count. Or a table from `read_reports`, or the result of `nowcast`: R_t
        then allows for the cases that are not in yet, and for the uncertainty of their number.
        A `Signal` has its own delay, and may be of rates or of wastewater.
    region : str, optional
        The region to fit, where the table holds several.
    start, end : date, optional
        The first and last day to use. Earlier days still build up the local-level model's stock.
    as_of, max_delay : optional
        For counts with dates of report, as in `nowcast`. Every such signal is nowcast, and any
        other is cut at ``as_of``.
    release_column : str, optional
        The header that dates stacked releases, which may be whole or hold only what changed. Each
        count is as the latest release up to ``as_of`` had it. The releases are nowcast with
        ``max_delay``, or if their last count has usually had under 80% of its cases.
    model : {"local-level", "renewal"}, optional
        By default the local-level model for daily data. It is the renewal model for any other, for
        cases with dates of report, and with an option that only that model has.
    infectious_days : float, default 7
        The mean infectious period, in days.
    priors : str, path, mapping or priors object, optional
        A bundled name, a priors file, or the priors themselves. The local-level model's default
        is ``"tracking-r"``, or ``"rough-counts"`` where a note says so.
    reporting : {"auto", "as-given"}, default "auto"
        Allow for how the counts were published (days without a report, a weekly rhythm, backlogs,
        corrections), with a note on each kind found; or take them as they stand.
    weekday : bool, optional
        Fit a fixed day-of-week pattern as part of the model, or allow for none. By default a
        pattern is allowed for where the counts show one, and it may drift.
    horizon : int, default 0
        Days to forecast after the data, into the ``predictions`` group.
    future : {"fade", "hold", "project"}, default "fade"
        In the forecast, growth and decline fade as they do in real epidemics; or R_t keeps its last
        value; or it goes on changing as it has in the data.
    population : float, mapping of region to float, or path, optional
        The people susceptible on the first day, times the share of infections that is reported.
        The forecast uses them up. A file has a column of regions, and ``population``.
    sampler : {"carter-kohn", "nuts", "laplace"}, optional
        The local-level model takes the first (its default, with independent draws) or NUTS. The
        renewal model takes NUTS (its default) or ``"laplace"``, a quick approximation that checks
        itself.
    nonnegative : {"filter", "clip"}, default "filter"
        Local-level model. Condition on R_t >= 0 on every day, or draw freely and cut the bands.
    min_cases : float, default 100
        Local-level model. Estimates start the day after the total reaches this.
    cleaning : bool, default True
        Whether counts may be joined or set aside. If not, zeros, backlogs and jumps are believed.
    starting_stock : float, optional
        Local-level model. People infectious on the first day of the data. By default it is the
        running total, or an estimate where the series begins mid-epidemic.
    filtered : bool, default False
        Local-level model. Also store the real-time estimates of ``bands(kind="filtered")``.
    generation_time : distribution, optional
        Renewal model. Such as ``"gamma:5.2,2.8"`` (mean and sd in days), ``"gamma:5.2+-0.5,2.8"``
        (with a standard error), a `Gamma`, the result of `fit_delay`, or daily weights: a list
        from day 0, or a Series or mapping by day. By default, the geometric one that
        ``infectious_days`` implies.
    delay : distribution or list of them, optional
        Renewal model. From infection to report, in the same forms; several are added up.
    truncation : distribution, optional
        Renewal model. From a count's date until it is in the data, as of the last day used. It
        takes the place of a nowcast.
    tests : DataFrame, Series, array or str, optional
        Renewal model. The new tests behind the cases, or the header of that column in ``cases``.
    coverage : DataFrame, Series, array or str, optional
        Renewal model. The share or number of hospitals that reported each count, in the same forms.
    signals : mapping of str to Signal, optional
        Renewal model. Further series of the same epidemic, by name.
    covariates, measures, effects, lags : optional
        Renewal model. As in `fit_pooled`. In one region, only a sudden change says much.
    locations : DataFrame or path, optional
        A hub's table of ``location``, with ``location_name`` and ``population`` (residents). Plots
        and the page then show names, and rates per 100,000. It does not change the estimates.
    program : path, optional
        Renewal model. Your own edit of its Stan program, from `copy_program`.
    prior_draws : int, default 0
        Draws for the ``prior`` and ``prior_predictive`` groups.
    predictive : bool, default True
        Whether to include the ``posterior_predictive`` and ``log_likelihood`` groups.
        ArviZ's ``compare`` holds only between fits of one model to the same reports.
    engine : {"auto", "stanli", "cmdstan"}, optional
        By default that of the environment variable ``BAYESRT_ENGINE``, or ``"auto"``.
    chains, draws : int, default 4 and 1000
        The number of chains, and of draws kept from each.
    cores : int, optional
        The cores to use, by default all. It does not change the draws.
    seed : int, optional
        Makes the draws repeatable. The result records the seed used.

    Returns
    -------
    InferenceData or DataTree
        ArviZ's container, with ``posterior["rt"]`` by chain, draw and date.

    Warns
    -----
    DataWarning
        With every change made to the data.
    ConvergenceWarning
        If the fit did not converge.
    FitWarning
        If the fit does not reproduce the data.
    """
    options = {name: value for name, value in locals().items() if name not in ("cases", "region")}
    return warned(job_for(cases, options, region).run())
