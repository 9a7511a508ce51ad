"""Draws from the renewal program, by either sampler and for each possible delay."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrt.data.reporting.notes import stretches
from bayesrt.distributions import moments
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import program_source
from bayesrt.errors import InputError
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.programs import OwnProgram
from bayesrt.models.renewal import labels
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.renewal.problem import Problem
from bayesrt.models.renewal.uncertain import pooled
from bayesrt.models.request import Request
from bayesrt.models.sampling import Sampling
from bayesrt.seeds import generator

_TOLERANCE = 0.01  # in R_t: an approximation that is off by less is not called poor


def draw(
    problem: Problem,
    delays: list[np.ndarray],
    sampler: str,
    program: OwnProgram | None,
    request: Request,
) -> tuple[Samples, dict[str, Any]]:
    """The program's outputs, and what the result records of how they were drawn."""
    source = program.text if program else program_source("renewal.stan")
    names = [*labels.NAMES, *["log_likelihoods"] * request.predictive]
    if problem.share_slopes.size:
        if "share_scores" not in source:
            raise InputError(
                f"The program {program} takes the completeness of counts as exact. Make a new copy "
                "with copy_program, and repeat your edit."
            )
        names.append("share_scores")
    nuts = _nuts(problem) if sampler == "nuts" else None
    if len(delays) == 1:
        samples, poor = _drawn(problem, source, names, nuts, request.sampling)
    else:
        samples, poor = _over_delays(problem, delays, source, names, nuts, request.sampling)
    if nuts:
        return samples, {"target_accept": nuts.target_accept, "thin": nuts.thin}
    days = stretches(problem.series.dates, poor) if poor.any() else ""
    return samples, {"independent_draws": True, "poorly_approximated": days}


def _drawn(
    problem: Problem, source: str, names: list[str], nuts: Nuts | None, sampling: Sampling
) -> tuple[Samples, np.ndarray]:
    """With the days on which the approximation is poor, if it was used."""
    posterior = Posterior.of(source, problem.stan_data(), problem.layout(), sampling)
    if nuts:
        return posterior.nuts(names, nuts), np.zeros(problem.days, bool)
    samples = posterior.laplace(names)
    poor = posterior.disagreements("rt", samples.variables["rt"], _TOLERANCE)
    return samples, poor[: problem.days]


def _over_delays(
    problem: Problem,
    delays: list[np.ndarray],
    source: str,
    names: list[str],
    nuts: Nuts | None,
    sampling: Sampling,
) -> tuple[Samples, np.ndarray]:
    """Each delay has an equal part of every chain, in shuffled places."""
    order = generator(sampling.seed, "delays").permutation(np.arange(sampling.draws) % len(delays))
    parts, poor = [], []
    for choice, count in zip(*np.unique(order, return_counts=True), strict=True):
        own = replace(sampling.branch("delay", int(choice)), draws=int(count))
        samples, days = _drawn(replace(problem, delay=delays[choice]), source, names, nuts, own)
        for name, value in zip(labels.DELAY, moments(delays[choice]), strict=True):
            samples.variables[name] = np.full((own.chains, own.draws), value)
        parts.append(samples)
        poor.append(days)
    variables = pooled([part.variables for part in parts], order)
    statistics = pooled([part.statistics for part in parts], order)
    # One fit among many hardly moves the pooled band.
    return Samples(variables, statistics), np.mean(poor, axis=0) > 0.25


def _nuts(problem: Problem) -> Nuts:
    if problem.uneven:
        # With one report a knot, or mostly zeros, a hyperparameter has a long, flat tail.
        slow = problem.knot_days > USUAL_DAYS or len(problem.quiet_knots) > len(problem.levels) / 2
        return Nuts(warmup=250, target_accept=0.995, init_radius=1, thin=3 if slow else 1)
    # Many small errors lower the acceptance in a long series, so these give steps of similar size.
    knots = len(problem.levels)
    accept = 0.95 if knots < 80 else 0.91 if knots <= 350 else 0.8
    if problem.share_slopes.size:  # the last days say little, so their tails are long
        accept += 0.7 * (1 - accept)
    return Nuts(warmup=70, target_accept=accept, init_radius=1, metric="unit_e")
