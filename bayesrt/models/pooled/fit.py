"""`fit_pooled`: R_t in regions that learn from each other, and the effects of covariates."""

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


def fit_pooled(
    cases: Any,
    *,
    covariates: Any = None,
    measures: Any = None,
    effects: Sequence[str] | str | None = None,
    lags: int | Mapping[str, int] | None = None,
    varying: bool | Sequence[str] | str | None = None,
    regions: Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    as_of: Day | None = None,
    max_delay: int | None = None,
    release_column: str | None = None,
    generation_time: IntervalSource | None = None,
    infectious_days: float | None = None,
    delay: IntervalSource | Sequence[IntervalSource] | None = None,
    truncation: IntervalSource | None = None,
    tests: Any = None,
    coverage: Any = None,
    signals: Mapping[str, Signal] | None = None,
    priors: PriorSource | None = None,
    reporting: str = "auto",
    weekday: bool | None = None,
    cleaning: bool = True,
    horizon: int = 0,
    future: str | None = None,
    population: float | Mapping[str, float] | PathLike | None = None,
    locations: Any = None,
    sampler: str = "nuts",
    prior_draws: int = 0,
    predictive: bool = True,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate R_t in several regions at once, and how covariates go with it.

    Each region's log R_t is a shared path, plus its own smooth departure, plus the effects of the
    covariates. An effect is an association: whatever changed with a covariate is part of it.

    Parameters
    ----------
    cases : DataFrame, Series, array, path or Signal
        New cases in one region or many, as from `read_cases` or `read_reports`. Regions may
        begin and end on different dates. One that cannot be fitted is left out, with a note.
    covariates : DataFrame or path, optional
        ``region``, ``date`` and a column for each, by date of infection. A column of 0 and 1 is a
        switch. Without ``region``, all regions have the same values. Later rows shape a forecast.
    measures : mapping, DataFrame or path, optional
        Switches that go on and stay on: a date by name, dates by name and region, or a table with
        ``region, measure, date``. In one region, these are known breakpoints.
    effects : list of str, optional
        Only these of the covariates and measures.
    lags : int or mapping of str to int, optional
        The days after which a covariate acts on infections: for all, or by name.
    varying : bool or list of str, optional
        The covariates whose effect may differ between regions, or True for all.
    regions : list of str, optional
        Only these regions.
    start, end, generation_time, infectious_days, delay, truncation, priors : optional
        As for the renewal model in `fit_rt`, and the same in every region.
    as_of, max_delay, release_column : optional
        As in `fit_rt`. The regions share their reporting delays in part, so that a small one
        borrows its nowcast.
    tests, coverage, signals : optional
        As in `fit_rt`, and matched by the regions' names. A region is fitted without the further
        signals that it lacks.
    reporting, weekday, cleaning, horizon, future, population, prior_draws, predictive : optional
        As in `fit_rt`. The horizon counts from the last day of any region.
    locations : DataFrame or path, optional
        ``location`` and ``population``, the residents, as the hubs publish them. A forecast then
        compares the regions' counts per resident. Regions may be named by ``location_name`` too.
    sampler : {"nuts", "laplace"}, default "nuts"
        Exact draws, or a quick approximation that checks itself.
    engine, chains, draws, cores, seed : optional
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        ``posterior["rt"]`` is by chain, draw, region and date, and NaN outside a region's own days.
        ``posterior["effect"]`` is by covariate: the change in log R_t for a rise of 1.

    Warns
    -----
    DataWarning
        With every change made to the data, and the covariates that the data cannot tell apart.
    ConvergenceWarning
        If the fit did not converge.
    FitWarning
        If the fit does not reproduce a region's data.
    """
    options = {name: value for name, value in locals().items() if name not in ("cases", "regions")}
    return warned(job_for(cases, options, regions, pooled=True).run())
