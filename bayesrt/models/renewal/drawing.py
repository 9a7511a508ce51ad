"""Draws from a count model, for each possible delay and generation time in turn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrt.distributions import moments, parse_interval
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays, program_source
from bayesrt.models.log_prior import log_prior_names
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.transmission import Drawn, Transmission
from bayesrt.models.renewal.uncertain import MOST_FITS, possible_weights
from bayesrt.models.sampling import Sampling
from bayesrt.results.scratch import interleaved
from bayesrt.seeds import generator

MINOR_SHARE = 0.25  # of the draws: a poor approximation in no more of them is let pass


def alternatives(usual: Transmission, model: Renewal) -> list[Transmission]:
    """One for each of some equally likely sets of timings, whose errors are independent."""
    signals = usual.timeline.signals
    uncertain = [signal.delay or [] for signal in signals.values()]
    by_generation = len(usual.generations) > 1 and not usual.takes_many_generations
    if by_generation and model.generation_time is not None:
        uncertain.append([parse_interval("generation_time", model.generation_time)])
    # The generation time moves every effect of a covariate, so it takes the most fits.
    count = MOST_FITS if by_generation else max(len(possible_weights(one)) for one in uncertain)
    if count == 1:
        return [usual]
    chosen = []
    for place, one in enumerate(uncertain):
        possible = possible_weights(one, count)
        order = generator(0, "delays", place).permutation(count) % len(possible)
        chosen.append([possible[choice] for choice in order])
    return [
        replace(
            usual,
            timeline=usual.timeline.with_delays(dict(zip(signals, weights, strict=False))),
            generations=weights[-1][None] if by_generation else usual.generations,
        )
        for weights in zip(*chosen, strict=True)
    ]


def generation_table(problems: Sequence[Transmission]) -> np.ndarray:
    """The daily weights that the draws' ``generation_choice`` is among."""
    if problems[0].takes_many_generations:
        return problems[0].generations
    longest = max(len(one.generation) for one in problems)
    return np.array(
        [np.pad(one.generation, (0, longest - len(one.generation))) for one in problems]
    )


def draw(
    problems: Sequence[Transmission],
    model: Renewal,
    nuts: Nuts | None,
    sampling: Sampling,
    likelihood: bool,
) -> Drawn:
    """Each problem has an equal part of every chain, in shuffled places."""
    first = problems[0]
    source = model.program.text if model.program else program_source(f"{first.program}.stan")
    names = first.outputs(likelihood) + log_prior_names(source)
    if len(problems) == 1:
        return first.draw(source, names, nuts, sampling)
    order = generator(sampling.seed, "delays").permutation(
        np.arange(sampling.draws) % len(problems)
    )
    parts = []
    choices, counts = np.unique(order, return_counts=True)
    for choice, count in zip(choices.tolist(), counts.tolist(), strict=True):
        own = replace(sampling.branch("delay", choice), draws=count)
        parts.append(problems[choice].draw(source, names, nuts, own))
        for name, value in _timings(problems[choice], choice).items():
            parts[-1].samples.variables[name] = np.full(
                (own.chains, own.draws, *value.shape), value
            )
    return combined(parts, order)


def combined(parts: Sequence[Drawn], order: np.ndarray) -> Drawn:
    """Several fits as one, in which ``order`` says whose each draw is."""
    if len(parts) == 1:
        return parts[0]
    samples = Samples(
        shuffled([part.samples.variables for part in parts], order),
        shuffled([part.samples.statistics for part in parts], order),
    )
    nuts = None
    if used := [part.nuts for part in parts if part.nuts]:
        nuts = replace(
            used[0],
            target_accept=max(one.target_accept for one in used),
            step_size=min((one.step_size for one in used if one.step_size), default=None),
        )
    # A fit with few of the draws hardly moves the band of them all.
    shares = np.unique(order, return_counts=True)[1] / len(order)
    days = np.tensordot(shares, [part.poor_days for part in parts], 1)
    effects = np.tensordot(shares, [part.poor_effects for part in parts], 1)
    return Drawn(samples, nuts, days > MINOR_SHARE, effects > MINOR_SHARE)


def _timings(problem: Transmission, choice: int) -> Arrays:
    """What tells this fit's draws from those of the others."""
    means, sds = np.transpose([moments(delay) for delay in problem.timeline.delays.values()])
    timings = {"delay_mean": means, "delay_sd": sds}
    if problem.timeline.plain:
        timings = {name: values[0] for name, values in timings.items()}
    if not problem.takes_many_generations:
        timings["generation_choice"] = np.array(choice + 1)
    return timings


def shuffled(parts: list[Arrays], order: np.ndarray) -> Arrays:
    """The draws of several fits as one, in which ``order`` says whose each draw is."""
    places = np.argsort(np.argsort(order, kind="stable"))
    return {name: interleaved([part[name] for part in parts], places) for name in parts[0]}


def draw_prior(usual: Transmission, sampling: Sampling) -> Arrays:
    """The same outputs from the prior, with the usual delays."""
    program = sampling.engine.load(f"{usual.program}_prior", usual.stan_data())
    return sampling.run(program, usual.outputs(likelihood=False)).variables
