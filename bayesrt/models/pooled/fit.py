"""`fit_pooled`: R_t in regions that learn from each other, and the effects of covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.covariates import gather
from bayesrt.data.reader import account, many_series
from bayesrt.data.reading.series import lateness
from bayesrt.distributions import IntervalSource, moments, parse_interval
from bayesrt.engines import Nuts
from bayesrt.errors import TooFewDataError, warn_about_data
from bayesrt.files import PathLike
from bayesrt.models.pooled import drawing, labels
from bayesrt.models.pooled.design import to_design
from bayesrt.models.pooled.members import to_members
from bayesrt.models.pooled.problem import Problem
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.uncertain import possible_weights
from bayesrt.models.request import Request
from bayesrt.models.sampling import Sampling
from bayesrt.priors import PriorSource, RenewalPriors
from bayesrt.results import pooled
from bayesrt.results.container import Result, draws_dataset, new_result, notes_of, release
from bayesrt.results.diagnostics import (
    MIN_ESS,
    diagnose,
    warn_unless_converged,
    warn_unless_it_fits,
)
from bayesrt.seeds import generator

_VAGUE = 0.7  # of its prior's sd, above which an effect is said to be little known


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
    generation_time: IntervalSource | None = None,
    infectious_days: float | None = None,
    delay: IntervalSource | Sequence[IntervalSource] | None = None,
    truncation: IntervalSource | None = None,
    priors: PriorSource | None = None,
    reporting: str = "auto",
    weekday: bool | None = None,
    cleaning: bool = True,
    horizon: int = 0,
    future: str | None = None,
    population: float | Mapping[str, float] | PathLike | None = None,
    sampler: str = "nuts",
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
    cases : DataFrame, Series, array or path
        New cases in one region or many, as from `read_cases`. Regions may begin and end on
        different dates. One that cannot be fitted is left out, with a note. Counts that their
        dates of report show to be incomplete are refused, unless ``truncation`` is given.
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
    reporting, weekday, cleaning, horizon, future, population, predictive : optional
        Likewise. The horizon counts from the last day of any region.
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
    options = dict(locals())
    model = Renewal(**{f.name: options[f.name] for f in fields(Renewal) if f.name in options})
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    request = Request(sampling, start, end, horizon, 0, predictive, future, population)
    found = many_series(cases, regions)
    members = to_members(found, model, request)
    answered = lateness.notes_on(found.frame)  # by end or truncation, or there are no members
    notes = [*(note for note in found.notes if note not in answered), *model.generations()[1]]
    if answered and not model.truncation:
        notes.append("The last counts used may yet rise, so R_t at the end may be a little low.")
    notes += [f"{name} was left out: {why}" for name, why in members.left_out.items()]
    given = gather(covariates, measures, effects, calendar.is_dated(members.dates), notes)
    design = to_design(given, members, lags, varying, notes)
    problems = [
        Problem(members, design, RenewalPriors.load(model.priors), *timing)
        for timing in _timings(model, sampling.seed)
    ]
    settings = {**model.settings(), **request.settings(), "source": "\n".join(account(cases))}
    del settings["program"]
    nuts = drawing.NUTS if model.sampler == "nuts" else None
    idata = _fitted(problems, request, nuts, settings, notes)
    worth_it = nuts and chains * draws >= 4 * MIN_ESS and len(problems) == 1
    if worth_it and not (verdict := diagnose(idata)).converged:
        release(idata)
        nuts = drawing.second_run(bool(verdict.divergences))
        idata = _fitted(problems, request, nuts, settings, notes)
    warn_about_data(notes_of(idata))
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _timings(model: Renewal, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Equally likely pairs of a generation time and a delay. Both move every effect."""
    generations, delays = list(model.generations()[0]), possible_weights(model.delay)
    if len(generations) > 1 and model.generation_time is not None:
        generations = possible_weights(
            [parse_interval("generation_time", model.generation_time)], 13
        )
        delays = possible_weights(model.delay, 13)
    order = generator(seed, "timings").permutation(max(len(generations), len(delays)))
    return [
        (generations[k % len(generations)], delays[n % len(delays)]) for n, k in enumerate(order)
    ]


def _fitted(
    problems: list[Problem],
    request: Request,
    nuts: Nuts | None,
    settings: dict[str, Any],
    notes: list[str],
) -> Result:
    problem, notes = problems[0], list(notes)
    samples, poor = drawing.draw(problems, request.sampling, nuts, request.predictive)
    infectious = labels.infectious_in_all(problem)
    parts = {
        one.name: labels.of_region(
            problem, place, samples.variables, None if nuts else poor, infectious, request
        )
        for place, one in enumerate(problem.regions)
    }
    groups = pooled.joined({name: own for name, (own, _) in parts.items()})
    shared, design = labels.shared(problem, samples.variables), problem.design
    groups["posterior"] = groups["posterior"].merge(shared, join="outer", compat="override")
    if samples.statistics:
        groups["sample_stats"] = draws_dataset(samples.statistics)
    if design.names:
        groups["covariates"] = design.dataset(list(parts), problem.members.dates)
        vague = samples.variables["effect"].std(axis=(0, 1)) > _VAGUE * problem.data["effect_sd"]
        if vague.any():
            names = checks.quoted(np.array(design.names)[vague])
            notes.append(f"The data say little of the effect of {names}: it is mostly its prior.")
    facts = {
        "model": "pooled",
        "region": "",
        "covariates": design.names or "",
        "pooled_priors": problem.tables,
        "generation_mean": float(np.mean([moments(one.generation)[0] for one in problems])),
        "knot_days": problem.knot_days,
        "left_out": {
            name: ["skipped" if isinstance(why, TooFewDataError) else "failed", str(why)]
            for name, why in problem.members.left_out.items()
        },
        **pooled.records({name: own for name, (_, own) in parts.items()}, notes),
    }
    facts |= {"target_accept": nuts.target_accept, "thin": nuts.thin} if nuts else {}
    if not nuts:
        effects = np.array(design.names)[poor[samples.variables["rt"].shape[-1] :]]
        facts |= {"independent_draws": True, **pooled.with_poor_effects(facts, list(effects))}
    if request.horizon:
        facts["forecast_priors"] = problem.regions[0].future.tables
    return new_result(groups, settings | facts)
