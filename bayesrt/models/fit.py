"""`fit_rt`: from cases to a posterior for R_t."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, cast

from bayesrt import checks
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.reader import one_region, shows_delays
from bayesrt.data.arrivals.triangle import OneReleaseError
from bayesrt.data.calendar import Day
from bayesrt.data.reader import account, one_series
from bayesrt.data.series import CaseSeries
from bayesrt.distributions import IntervalSource
from bayesrt.errors import InputError, warn_about_data
from bayesrt.files import PathLike
from bayesrt.models.local_level.model import LocalLevel
from bayesrt.models.memory import require_room
from bayesrt.models.nowcast import handover
from bayesrt.models.nowcast.fit import NowcastPlan
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.request import Request
from bayesrt.models.sampling import Sampling
from bayesrt.models.signals.gathering import SignalSet, one_set
from bayesrt.models.signals.model import fit_signals, without_constant_tests
from bayesrt.models.signals.signal import Signal, Signals, options_of, sorted_out
from bayesrt.priors import NowcastPriors, PriorSource
from bayesrt.results.adequacy import fit_check
from bayesrt.results.container import (
    Groups,
    Result,
    groups_of,
    is_result,
    new_result,
    notes_of,
    settings_of,
)
from bayesrt.results.diagnostics import (
    diagnose,
    is_trustworthy,
    warn_unless_converged,
    warn_unless_it_fits,
)
from bayesrt.results.nowcasts import is_nowcast, nowcast_bands, subject
from bayesrt.results.reports import reports_dataset

MODELS: dict[str, type[LocalLevel | Renewal]] = {"local-level": LocalLevel, "renewal": Renewal}


def fit_rt(
    cases: Any,
    *,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    as_of: Day | None = None,
    max_delay: int | None = None,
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
    signals: Mapping[str, Signal] | None = None,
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
        then allows for the cases that are not in yet, and for the doubt about how many they are.
        A `Signal` has its own delay, and may be wastewater.
    region : str, optional
        The region to fit, where the table holds several.
    start, end : date, optional
        The first and last day to use. Earlier days still build up the local-level model's stock.
    as_of, max_delay : optional
        For cases with dates of report, as in `nowcast`.
    model : {"local-level", "renewal"}, optional
        By default the local-level model for daily data, and the renewal model for any other, for
        cases with dates of report, and for signals and tests.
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
        Renewal model. From infection to report; several are added up.
    truncation : distribution, optional
        Renewal model. From a count's date until it is in the data, as of the last day used. It
        takes the place of a nowcast.
    tests : DataFrame, Series, array or str, optional
        Renewal model. The new tests behind the cases, or the header of that column in ``cases``.
    signals : mapping of str to Signal, optional
        Renewal model. Further series of the same epidemic, by name.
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
        Chains to run at once. It does not change the draws.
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
    cases, options = sorted_out(cases, options)
    plan = Plan.from_options(options)
    if isinstance(cases, Signals):
        found, source = one_set(cases, region)
        idata = plan.fit(found, source=source)
    elif is_result(cases):
        if not is_nowcast(cases):
            raise InputError("Of results, only that of nowcast can stand for the cases.")
        if region is not None:
            checks.find_name("region", region, [settings_of(cases)["region"]])
        idata = plan.fit_nowcast(cases, source=[settings_of(cases)["source"]])
    else:
        series, notes = (one_region if wants_nowcast(cases, options) else one_series)(cases, region)
        idata = plan.fit(series, notes, account(cases))
    warn_about_data(notes_of(idata))
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def wants_nowcast(cases: Any, options: Mapping[str, Any]) -> bool:
    """Whether, with these options of `fit_rt`, the cases are to be read with two dates."""
    asked = options.get("as_of") is not None or options.get("max_delay") is not None
    return asked or (options.get("truncation") is None and shows_delays(cases))


@dataclass(frozen=True)
class Plan:
    """The options of `fit_rt`, ready to be applied to any series."""

    model: str | None
    model_options: dict[str, Any]
    request: Request
    as_of: Day | None = None
    max_delay: int | None = None

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Plan:
        """Sort keyword arguments of `fit_rt` by whom they concern, and fill in its defaults."""
        rest = checks.with_defaults(fit_rt, options)
        checks.unused("here", tests=rest.pop("tests"), signals=rest.pop("signals"))
        sampling = Sampling.checked(*map(rest.pop, ["engine", "chains", "draws", "seed", "cores"]))
        shared = {item.name: rest.pop(item.name) for item in fields(Request)[1:]}
        if (model := rest.pop("model")) is not None:
            checks.choice("model", model, list(MODELS))
        as_of, max_delay = rest.pop("as_of"), rest.pop("max_delay")
        given = {name: value for name, value in rest.items() if value is not None}
        return cls(model, given, Request(sampling, **shared), as_of, max_delay)

    @property
    def nowcast_plan(self) -> NowcastPlan:
        """How reports are nowcast. That has its own draws, however few R_t is to have."""
        sampling = replace(self.request.sampling.branch("nowcast"), chains=4, draws=1000)
        return NowcastPlan(sampling, self.as_of, self.max_delay, NowcastPriors.load())

    def for_nowcasts(self) -> Plan:
        """With the renewal model, unless an option belongs to the other."""
        checks.unused("with a nowcast", truncation=self.model_options.get("truncation"))
        for name in ("renewal", "local-level") if self.model is None else ():
            with suppress(InputError):
                (plan := replace(self, model=name)).model_for(True)
                return plan
        return replace(self, model=self.model or "renewal")

    def model_for(self, daily: bool) -> LocalLevel | Renewal:
        """The model that these options ask for, on data that are daily or not."""
        kind = MODELS[self.model or ("local-level" if daily else "renewal")]
        if foreign := sorted(set(self.model_options) - {item.name for item in fields(kind)}):
            other = next(name for name in MODELS if name != kind.name)
            raise InputError(
                f"The {kind.name} model does not take {checks.listed(foreign)}. Leave that out, "
                f'or choose model="{other}" (--model {other}).'
            )
        return kind(**self.model_options)

    def fit(
        self,
        series: CaseSeries | Additions | SignalSet,
        notes: Sequence[str] = (),
        source: Sequence[str] = (),
    ) -> Result:
        """Fit one region. What the user should hear is left in the result's notes."""
        if isinstance(series, SignalSet):
            return self._fit_signals(without_constant_tests(series), source)
        if isinstance(series, Additions):
            plan = replace(self.for_nowcasts(), as_of=None, max_delay=None)
            plan.model_for(True)  # refuses bad options before the wait
            try:
                nowcast = self.nowcast_plan.fit(series, notes)
            except OneReleaseError:
                counts, note = handover.as_released(series.known_on(self.as_of))
                return plan.fit(counts, [*notes, note], source)
            return plan.fit_nowcast(nowcast, source)
        checks.unused("without dates of report", as_of=self.as_of, max_delay=self.max_delay)
        return new_result(*self._fitted(series, notes, source))

    def fit_nowcast(self, nowcast: Result, source: Sequence[str]) -> Result:
        """Fit the counts of a nowcast, whose bands and notes the result keeps."""
        checks.unused("with the result of nowcast", as_of=self.as_of, max_delay=self.max_delay)
        plan, made, notes = self.for_nowcasts(), settings_of(nowcast), notes_of(nowcast)
        recent = groups_of(nowcast)["posterior"].indexes.get("open_date")
        if recent is not None:
            notes.append(f"The last counts are not complete, so R_t rests on a {subject(made)}.")
        if plan.model == "renewal":
            series = handover.with_completeness(nowcast)
        else:
            series, note = handover.nearly_complete(nowcast)
            notes.append(note)
        groups, settings = plan._fitted(series, notes, source)
        if recent is not None:
            table = nowcast_bands(nowcast).set_index("date").loc[recent[0] :]
            groups["nowcast"] = table.drop(columns="region").to_xarray()
        if not is_trustworthy(nowcast):
            settings["nowcast_problems"] = "; ".join(diagnose(nowcast).problems)
        return new_result(groups, settings | {key: made[key] for key in ("as_of", "max_delay")})

    def _fit_signals(self, found: SignalSet, source: Sequence[str]) -> Result:
        (first, *others), model = found.signals.values(), cast(Renewal, self.model_for(True))
        lone = not (others or found.lenient or found.problems or first.signal.drift or first.tests)
        if lone and isinstance(first.series, CaseSeries):
            plan = replace(self, model_options=self.model_options | options_of(first.signal))
            return plan.fit(first.series, found.notes, source)
        groups, facts = fit_signals(found, model, self.request)
        settings = {"model": model.name, "region": found.region, **model.settings()}
        settings |= {**self.request.settings(), **facts, "source": "\n".join(source)}
        return new_result(groups, settings)

    def _fitted(
        self, series: CaseSeries, notes: Sequence[str], source: Sequence[str]
    ) -> tuple[Groups, dict[str, Any]]:
        asked = series.between(self.request.start, self.request.end)
        model = self.model_for(daily := asked.is_daily)
        require_room(model.name, 1, len(asked), self.request)
        fit = model.fit(series, self.request)
        if self.model is None and not daily:
            notes = [*notes, "The data are not daily, so the renewal model was used."]
        settings = {"model": model.name, "region": series.region, **model.settings()}
        settings |= {**self.request.settings(), **fit.facts, "notes": [*notes, *fit.notes]}
        settings |= fit_check(fit.reports, fit.expected)
        groups = {**fit.groups, "reports": reports_dataset(fit.reports, fit.expected.cases)}
        return groups, {**settings, "source": "\n".join(source)}
