"""Draws from a program of the renewal model, by either sampler and for each possible delay."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from bayesrt.data.reporting.notes import stretches
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.approximation.search import Layout
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.knots import USUAL_DAYS
from bayesrt.models.renewal.labels import DELAY
from bayesrt.models.renewal.uncertain import pooled
from bayesrt.models.sampling import Sampling
from bayesrt.seeds import generator

TOLERANCE = 0.01  # in R_t: an approximation that is off by less is not called poor
_MANY_KNOTS = 350
_STEADY_VOLATILITY = 0.002


class Posed(Protocol):
    """An epidemic with what is observed of it."""

    @property
    def epidemic(self) -> Epidemic: ...

    def stan_data(self) -> dict[str, Any]: ...

    def layout(self) -> Layout: ...

    def delay_moments(self) -> np.ndarray:
        """The mean and the sd: of the delay, or in a row each of every signal's."""


@dataclass(frozen=True)
class Drawing:
    """A program, the outputs that are wanted, and the settings of NUTS unless by Laplace."""

    source: str
    names: list[str]
    nuts: Nuts | None

    def draw(self, problems: Sequence[Posed], sampling: Sampling) -> tuple[Samples, dict[str, Any]]:
        """From equally likely problems that differ in their delays; with what a result records."""
        used: list[Nuts] = []
        fits = [partial(self._drawn, problem, used) for problem in problems]
        if len(problems) == 1:
            samples, poor = fits[0](sampling)
        else:
            delays = [dict(zip(DELAY, one.delay_moments(), strict=True)) for one in problems]
            samples, poor = drawn_in_turn(fits, delays, sampling)
        if self.nuts:
            accept = max(nuts.target_accept for nuts in used)
            facts = {"target_accept": accept, "thin": self.nuts.thin}
            if fixed := [nuts.step_size for nuts in used if nuts.step_size]:
                facts["second_run_step_size"] = min(fixed)
            return samples, facts
        days = stretches(problems[0].epidemic.dates, poor) if poor.any() else ""
        return samples, {"independent_draws": True, "poorly_approximated": days}

    def _drawn(
        self, problem: Posed, used: list[Nuts], sampling: Sampling
    ) -> tuple[Samples, np.ndarray]:
        """With the days on which the approximation is poor. NUTS adds its settings to ``used``."""
        posterior = Posterior.of(self.source, problem.stan_data(), problem.layout(), sampling)
        if self.nuts:
            nuts = _for_steady_growth(self.nuts, problem.epidemic, posterior.centre)
            samples = posterior.nuts(self.names, nuts)
            if problem.epidemic.uneven and samples.statistics["diverging"].any():
                nuts = _in_smaller_steps(nuts, samples)
                samples = posterior.nuts(self.names, nuts)
            used.append(nuts)
            return samples, np.zeros(problem.epidemic.days, bool)
        samples = posterior.laplace(self.names)
        poor = posterior.disagreements({"rt": samples.variables["rt"]}, TOLERANCE)
        return samples, poor[: problem.epidemic.days]


def drawn_in_turn(
    fits: Sequence[Callable[[Sampling], tuple[Samples, np.ndarray]]],
    facts: Sequence[Arrays],
    sampling: Sampling,
) -> tuple[Samples, np.ndarray]:
    """Each fit has an equal part of every chain, in shuffled places, with its facts as variables.

    The fits, and this, also give the days that are poorly approximated.
    """
    choices = np.arange(sampling.draws) % len(fits)
    order = generator(sampling.seed, "delays").permutation(choices)
    parts, poor = [], []
    for choice, count in zip(*np.unique(order, return_counts=True), strict=True):
        own = replace(sampling.branch("delay", int(choice)), draws=int(count))
        samples, days = fits[choice](own)
        for name, value in facts[choice].items():
            samples.variables[name] = np.full((own.chains, own.draws, *value.shape), value)
        parts.append(samples)
        poor.append(days)
    variables = pooled([part.variables for part in parts], order)
    statistics = pooled([part.statistics for part in parts], order)
    # One fit among many hardly moves the pooled band.
    return Samples(variables, statistics), np.mean(poor, axis=0) > 0.25


def nuts_for(epidemic: Epidemic, long_tails: bool) -> Nuts:
    """``long_tails`` come with days of which the reports say little."""
    if epidemic.uneven:
        # With one report a knot, or mostly zeros, a hyperparameter has a long, flat tail.
        slow = (
            epidemic.knot_days > USUAL_DAYS or len(epidemic.quiet_knots) > len(epidemic.levels) / 2
        )
        return Nuts(warmup=250, target_accept=0.995, init_radius=1, thin=3 if slow else 1)
    # Many small errors lower the acceptance in a long series, so these give steps of similar size.
    knots = len(epidemic.levels)
    accept = 0.95 if knots < 80 else 0.91 if knots <= _MANY_KNOTS else 0.8
    if long_tails:
        accept += 0.7 * (1 - accept)
    return Nuts(warmup=70, target_accept=accept, init_radius=1, metric="unit_e")


def _for_steady_growth(nuts: Nuts, epidemic: Epidemic, centre: np.ndarray) -> Nuts:
    """Smaller steps where chance could explain every bend, so that the volatility may be near zero.

    The ``centre`` of the approximation begins with the free values that ``bounded`` takes.
    """
    steady = np.exp(centre[1]) < _STEADY_VOLATILITY
    if steady and nuts.metric == "unit_e" and len(epidemic.levels) <= _MANY_KNOTS:
        return replace(nuts, warmup=250, target_accept=0.99, metric="diag_e")
    return nuts


def _in_smaller_steps(nuts: Nuts, diverged: Samples) -> Nuts:
    """Where the counts say little, a chain may reach a volatility so low that its steps overshoot.

    Warm-up seldom goes there, so a higher target acceptance would hardly shorten them.
    """
    step = float(diverged.statistics["step_size"].min()) / 3
    return replace(nuts, step_size=step, metric="unit_e")
