"""Draws from the nowcast's program: quick ones, unless a short run of NUTS contradicts them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrt.data.reporting.notes import stretches
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import program_source
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.nowcast.problem import Problem
from bayesrt.models.sampling import Sampling

_NUTS = Nuts(warmup=200, target_accept=0.95, init_radius=1)
_TOLERANCE = 0.3  # sds of a count: an approximation that is off by less is not called poor


def draw(
    problem: Problem, sampling: Sampling, sampler: str | None, wanted: Sequence[str]
) -> tuple[Samples, dict[str, Any]]:
    """The program's outputs, and what a result records of how they were drawn."""
    source, names = program_source("nowcast.stan"), [*wanted, "late_mean", "late_odds"]
    posterior = Posterior.of(source, problem.stan_data, problem.layout(), sampling)
    if sampler != "nuts":
        samples = posterior.laplace(names)
        means, odds = (samples.variables[name] for name in ("late_mean", "late_odds"))
        spread = np.sqrt(np.median(means * (1 + odds), axis=(0, 1)) + 1)
        poor = posterior.disagreements({"late_mean": means}, _TOLERANCE * spread)
        if sampler or not poor.any():
            dates = problem.triangle.dates[problem.open_dates]
            days = stretches(dates, poor) if poor.any() else ""
            quick = {"independent_draws": True, "poorly_approximated": days}
            return samples, {"sampler": "laplace", **quick}
    return posterior.nuts(names, _NUTS), {"sampler": "nuts"}
