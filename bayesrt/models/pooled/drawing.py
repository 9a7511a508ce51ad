"""Draws from the pooled program, by either sampler and for each possible timing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayesrt.distributions import moments
from bayesrt.engines import Nuts, Samples
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.pooled import coordinates, shapes
from bayesrt.models.pooled.problem import Problem
from bayesrt.models.pooled.search import Approximation, approximate
from bayesrt.models.pooled.structure import Structure
from bayesrt.models.renewal.drawing import TOLERANCE, drawn_in_turn
from bayesrt.models.sampling import Sampling
from bayesrt.threads import serial_linear_algebra

NUTS = Nuts(warmup=200, target_accept=0.95, init_radius=1)
# Among thousands of days, a shorter first trial would nearly always need confirming.
_TRIAL = 150, 0.3, 0.87, Nuts(30, target_accept=0.85, max_depth=4, init_radius=1, metric="unit_e")
_SLIGHT = 0.1  # the sd of a departure whose pace does not matter
_DECISIVE = 4  # the log Bayes factor that quick departures need
_NAMES = [
    *("rt", "infections", "expected", "shared_rt", "weekday_effect", "hyper", "common_noise"),
    *("log_departure_sds", "log_overdispersions"),
]


def second_run(diverged: bool) -> Nuts:
    """Where a region's counts fit its noise as well as its departure, chains cross slowly."""
    return replace(NUTS, warmup=300, thin=3, target_accept=0.99 if diverged else NUTS.target_accept)


def posterior_of(problem: Problem, sampling: Sampling) -> tuple[Posterior, bool]:
    """The program in the coordinates of its own approximation, and if its departures are quick."""
    load = sampling.engine.load

    def approximated(one: Problem) -> tuple[Problem, Structure, Approximation]:
        at = Structure(one.data)
        plain = load("pooled", {**one.without_forecast, **coordinates.plain(at)})
        return one, at, approximate(plain, at)

    with serial_linear_algebra:
        tried = [approximated(problem)]
        if np.exp(tried[0][2].point.local[:, 0]).max() > _SLIGHT:
            tried.append(approximated(replace(problem, quick=True)))
        problem, at, found = max(tried, key=lambda one: one[2].evidence - _DECISIVE * one[0].quick)
        whitened = coordinates.whitened(found, at)
    program = load("pooled", {**problem.data, **coordinates.plain(at), **whitened})
    return Posterior(program, whitened["centre"], sampling), problem.quick


def draw(
    problems: Sequence[Problem], sampling: Sampling, nuts: Nuts | None, predictive: bool
) -> tuple[Samples, np.ndarray]:
    """From equally likely problems; with the regions' days, then the effects, that are poor."""
    design = problems[0].design
    names = _NAMES + ["log_likelihoods"] * predictive + ["effect"] * bool(design.names)
    names += ["region_effect", "log_effect_spreads"] * bool(design.varying.any())
    if len(problems) == 1:
        return _drawn(names, nuts, problems[0], sampling)
    facts = []
    for problem in problems:
        pairs = {"generation": moments(problem.generation), "delay": moments(problem.delay)}
        facts.append(
            {
                f"{name}_{moment}": np.array(value)
                for name, pair in pairs.items()
                for moment, value in zip(("mean", "sd"), pair, strict=True)
            }
        )
    return drawn_in_turn([partial(_drawn, names, nuts, one) for one in problems], facts, sampling)


def _drawn(
    names: list[str], nuts: Nuts | None, problem: Problem, sampling: Sampling
) -> tuple[Samples, np.ndarray]:
    (posterior, quick), members = posterior_of(problem, sampling), problem.members
    shown = np.arange(len(members.dates) + members.horizon)
    own = np.array([(shown >= one.first) & (shown < one.stop) for one in members.regions])
    watched = np.r_[own.ravel(), np.ones(len(problem.design.names), bool)]
    samples = posterior.nuts(names, nuts) if nuts else posterior.laplace(names)
    days = shapes.QUICK_DAYS if quick else shapes.SLOW_DAYS
    samples.variables["departure_days"] = np.full((sampling.chains, sampling.draws), float(days))
    if nuts:
        return samples, np.zeros_like(watched)
    checked = {name: samples.variables[name] for name in names if name in ("rt", "effect")}
    return samples, posterior.disagreements(checked, np.where(watched, TOLERANCE, np.inf), [_TRIAL])
