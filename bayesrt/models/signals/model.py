"""A fit of the renewal model to signals."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrt.data.series import CaseSeries
from bayesrt.distributions import moments
from bayesrt.engines import Nuts
from bayesrt.engines.base import program_source
from bayesrt.errors import InputError
from bayesrt.models.estimable import notes_on_estimable
from bayesrt.models.future import Future
from bayesrt.models.memory import require_room
from bayesrt.models.renewal.drawing import Drawing, nuts_for
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.uncertain import possible_weights
from bayesrt.models.request import Request
from bayesrt.models.signals import testing
from bayesrt.models.signals.estimable import estimable_by_any
from bayesrt.models.signals.fitted import each_fitted
from bayesrt.models.signals.gathering import SignalSet, labelled
from bayesrt.models.signals.groups import groups_for
from bayesrt.models.signals.parts import Part, to_parts
from bayesrt.models.signals.problem import Problem
from bayesrt.models.signals.signal import recorded
from bayesrt.priors import RenewalPriors
from bayesrt.results.agreement import disagreements
from bayesrt.results.container import Groups, draws_dataset
from bayesrt.seeds import generator

_LONG = 200  # days
_NAMES = ["rt", "infections", "expected", "shares", "weekday_effect", "log_likelihoods", "noise"]
_NAMES += ["generation_choice", "volatility", "momentum", "transmission_noise"]


def without_constant_tests(found: SignalSet) -> SignalSet:
    """Tests that never change say nothing of the cases."""
    signals, notes = dict(found.signals), list(found.notes)
    for name, one in found.signals.items():
        if one.tests is None or not isinstance(one.series, CaseSeries):
            continue
        if testing.are_constant(one.tests, one.series):
            signals[name] = replace(one, tests=None, signal=replace(one.signal, tests=None))
            notes += labelled(
                name, ["The tests are constant, so they change nothing."], len(signals) > 1
            )
    return replace(found, signals=signals, notes=notes)


def fit_signals(
    found: SignalSet, model: Renewal, request: Request
) -> tuple[Groups, dict[str, Any]]:
    """The result's groups, and the facts that it records, its notes among them."""
    parts, horizon, notes = to_parts(found, model, request)
    priors, (generations, assumed) = RenewalPriors.load(model.priors), model.generations()
    problem = Problem(parts, horizon, priors, generations, _future(parts, priors, request))
    epidemic, sampling = problem.epidemic, request.sampling
    require_room(model.name, len(parts), epidemic.days, request)
    samples, facts = _drawing(problem, model.sampler).draw(_over_delays(problem), sampling)
    estimable = estimable_by_any(parts, epidemic)
    fitted = list(each_fitted(problem, samples.variables, estimable.iloc[-1], sampling.seed))
    groups = groups_for(problem, samples.variables, fitted, estimable, request.predictive)
    if samples.statistics:
        groups["sample_stats"] = draws_dataset(samples.statistics)
    for part, one in zip(parts, fitted, strict=True):
        notes += labelled(part.name, one.notes, len(parts) > 1)
    if sum(part.imports is not None for part in parts) > 1:
        notes.append(
            f"R_t allows for the imported cases of {parts[problem.sketch.unit].name!r} only."
        )
    departures = {part.name: one.departures for part, one in zip(parts, fitted, strict=True)}
    apart = disagreements(departures, epidemic.dates)
    facts |= problem.future.facts() if horizon else {}
    return groups, facts | {
        **recorded({part.name: part.signal for part in parts}),
        "signal_priors": problem.tables,
        "generation_mean": moments(generations.mean(axis=0))[0],
        "knot_days": epidemic.knot_days,
        "misfits": [*apart, *(misfit for one in fitted for misfit in one.misfits)],
        "weekday_misfit": any(one.weekday_misfit for one in fitted),
        "signals_disagree": bool(apart),
        "notes": [*found.notes, *notes, *assumed, *notes_on_estimable(estimable)],
        **({"nowcast_problems": found.problems} if found.problems else {}),
    }


def _future(parts: list[Part], priors: RenewalPriors, request: Request) -> Future:
    """A population is in the unit of the largest counts, as the infections are."""
    counts = [part.reports.published for part in parts if part.reports]
    if counts:
        return request.future_of(max(counts, key=lambda series: np.nansum(series.cases)), priors)
    if request.population is not None:
        raise InputError(
            "population needs a signal of counts: wastewater tells no number of infections."
        )
    return Future(request.future or "fade", priors)


def _drawing(problem: Problem, sampler: str) -> Drawing:
    incomplete = any(one.share_slopes.size for one in problem.counted.values())
    names = [*_NAMES, *["share_scores"] * incomplete, *["share_drift"] * bool(problem.drifting)]
    names += ["elasticity", "daily_elasticity"] * bool(problem.tested)
    nuts = _nuts(problem) if sampler == "nuts" else None
    return Drawing(program_source("signals.stan"), names, nuts)


def _nuts(problem: Problem) -> Nuts:
    """Either R_t or a drifting share may explain a bend, which is harder to sample."""
    epidemic = problem.epidemic
    if epidemic.uneven or not problem.drifting:
        nuts = nuts_for(epidemic, long_tails=True)
    else:
        nuts = Nuts(
            warmup=200, target_accept=0.99 if epidemic.days < _LONG else 0.96, init_radius=1
        )
    # Among the thousands of values of a long series, some R-hat would pass 1.01 by chance.
    return replace(nuts, thin=max(nuts.thin, 2)) if epidemic.days >= _LONG else nuts


def _over_delays(problem: Problem) -> list[Problem]:
    """One for each of some equally likely sets of delays. The signals' errors are independent."""
    options = [possible_weights(part.signal.delay or []) for part in problem.parts]
    if (count := max(map(len, options))) == 1:
        return [problem]
    options = [possible_weights(part.signal.delay or [], count) for part in problem.parts]
    orders = [
        generator(0, "delays", n).permutation(count) % len(own) for n, own in enumerate(options)
    ]
    return [
        problem.with_delays([own[place] for own, place in zip(options, places, strict=True)])
        for places in zip(*orders, strict=True)
    ]
