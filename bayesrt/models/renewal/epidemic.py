"""Transmission in one region: its knots, its priors, and how its posterior is sampled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays
from bayesrt.models.approximation import long_steps
from bayesrt.models.approximation.averaging import probabilities
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.approximation.samplers import Candidate, Posterior
from bayesrt.models.renewal.drawing import MINOR_SHARE, combined
from bayesrt.models.renewal.knots import USUAL_DAYS, Knots
from bayesrt.models.renewal.outline import Outline
from bayesrt.models.renewal.smoothness import prior_chance_of_smooth, smoothness_data
from bayesrt.models.renewal.transmission import (
    LEVEL_SD,
    TOLERANCE,
    Drawn,
    Transmission,
    process_variances,
)
from bayesrt.models.sampling import Sampling
from bayesrt.seeds import generator

FLOOR_LEVEL = -5.0  # of log infections: about two a year
_PROCESS_DAYS = 9  # between the values of the process noise
_LOW_LEVEL = 15  # cases a day; with fewer, the process noise is far from lognormal
_MANY_KNOTS, _MANY_DAYS = 350, 200
_STEADY_VOLATILITY = 0.002
_SMOOTH_NUDGE = 1e-4  # a smooth trend is so stiff that rounding would swamp the usual one
# A less probable fit, abrupt or smooth, is left out. The smooth one lies mostly inside the other's
# bands, so it takes more of it to move them.
_LEAST_PROBABLE = (0.005, 0.1)

_USUAL_ACCEPT = 0.95  # NUTS aims higher where the posterior is known to have long tails
_SLOW_TO_MIX = ["rt", "infections", "volatility", "momentum", "transmission_noise", "stream_noise"]


@dataclass(frozen=True, eq=False)
class Epidemic(Transmission):
    """What ``renewal.stan`` is given."""

    program: ClassVar[str] = "renewal"
    takes_many_generations: ClassVar[bool] = True

    @property
    def outline(self) -> Outline:
        return self.timeline.regions[0].outline

    @property
    def _longest_delay(self) -> int:
        return max(map(len, self.timeline.delays.values()))

    @property
    def before(self) -> int:
        return max(len(self.generation), self._longest_delay, self.outline.lead + 1) - 1

    @cached_property
    def knots(self) -> Knots:
        return Knots(self.timeline.knot_days, self.before - self.outline.lead, self.generation)

    @cached_property
    def levels(self) -> np.ndarray:
        """The outline's infections a day, at each knot."""
        lead = self.outline.lead
        return self.outline.on(
            self.knots.places(self.knots.count(lead + self.timeline.days)) - lead
        )

    @property
    def quiet_knots(self) -> np.ndarray:
        """The places of those with under one case in three days."""
        return np.flatnonzero(self.levels < self.outline.least / 3)

    @property
    def uneven(self) -> bool:
        """Whether there are weeks without cases, many low counts, or only one report a knot.

        Then the trend, the process noise and the noise of the reports can each explain the counts,
        and sampling needs more care.
        """
        quiet, low = len(self.quiet_knots) / len(self.levels), np.mean(self.levels < _LOW_LEVEL)
        return bool(quiet > 0.02 or low > 0.2 or self.knots.days > USUAL_DAYS)

    @property
    def process_knots(self) -> int:
        """The knots from one value of the process noise to the next."""
        return max(_PROCESS_DAYS // self.knots.days, 3)

    @cached_property
    def layout(self) -> Layout:
        """The program's parameters. Time is counted in knots."""
        observation, knots = self.observation, self.knots
        count, apart = len(self.levels), self.process_knots
        process_times = np.arange(apart - 1, count + apart - 1, apart)
        steady = observation.steady_parameters
        steady["completeness_errors"] = np.zeros(observation.errors)

        # Two knots share a term of the log density if one report sees both.
        seen_days = self._longest_delay + max(
            one.spans.max() for one in observation.streams.values()
        )
        if observation.drifting:
            seen_days += 2 * observation.drift_knots.days
        return Layout(
            hyperparameters={
                "momentum": 0,
                "volatility": np.log(0.01),
                "noise": observation.hyperparameters["noise"],
                "transmission_noise": 0,
                "share_drift": observation.hyperparameters["share_drift"],
            },
            others={
                **steady,
                "share_knots": observation.share_knots,
                "path": np.log(self.levels + 0.1),
                "process_noise": np.zeros(len(process_times)),
            },
            times={
                "share_knots": (observation.share_knot_days + self.outline.lead) / knots.days,
                "path": np.arange(count),
                "process_noise": process_times,
            },
            reach=max((len(knots.effect) + seen_days - 3) // knots.days, 2 * apart),
            steps={"steps": count - 2, "share_steps": observation.share_steps},
            uneven=self.uneven,
        )

    def _own_data(self) -> dict[str, Any]:
        knots, count, apart = self.knots, len(self.levels), self.process_knots
        variances = process_variances(self.levels, self.generation, _LOW_LEVEL, knots.days)
        steps = np.pad(variances, (0, -count % apart), "edge").reshape(-1, apart).sum(axis=1)
        growth = self.timeline.priors.initial_growth
        return {
            "n_knots": count,
            "n_earlier": knots.earlier,
            "n_shape": len(knots.shape.T),
            "knot_shape": knots.shape,
            "n_process": len(steps),
            "process_knots": apart,
            "process_sds": np.sqrt(steps),
            "n_quiet": len(self.quiet_knots),
            "quiet_knots": self.quiet_knots + 1,
            "floor_level": FLOOR_LEVEL + np.log(self.outline.least),
            "n_lags": self.generations.shape[1],
            "n_generations": len(self.generations),
            "generations": self.generations,
            "level_prior": np.array([np.log(self.outline.first_level), LEVEL_SD]),
            "growth_prior": np.array([growth.mean, growth.sd], float),
            **smoothness_data(self.timeline),
            **self.layout.places,
        }

    def _own_outputs(self) -> list[str]:
        return ["generation_choice"]

    def with_shared_parameters(self, group: xr.Dataset, draws: Arrays) -> xr.Dataset:
        """With ``smooth`` where the draws are of both fits. A constant would have no R-hat."""
        if "smooth" not in draws or not np.ptp(draws["smooth"]):
            return group
        return group.assign(smooth=(("chain", "draw"), draws["smooth"]))

    def nuts(self) -> Nuts:
        timeline, knots = self.timeline, len(self.levels)
        if self.uneven:
            # With one report a knot, or mostly zeros, a hyperparameter has a long, flat tail.
            slow = self.knots.days > USUAL_DAYS or len(self.quiet_knots) > knots / 2
            nuts = Nuts(warmup=250, target_accept=0.995, init_radius=1, thin=3 if slow else 1)
        elif self.observation.drifting:
            # Either R_t or a drifting share may explain a bend, which is harder to sample.
            accept = 0.99 if timeline.days < _MANY_DAYS else 0.96
            nuts = Nuts(warmup=200, target_accept=accept, init_radius=1)
        else:
            # Many small errors lower the acceptance in a long series, so these give steps of
            # similar size.
            accept = _USUAL_ACCEPT if knots < 80 else 0.91 if knots <= _MANY_KNOTS else 0.8
            if self.observation.errors or not timeline.plain:
                # Days of which the reports say little give the posterior long tails.
                accept += 0.7 * (1 - accept)
            nuts = Nuts(warmup=70, target_accept=accept, init_radius=1, metric="unit_e")
        if not timeline.plain and timeline.days >= _MANY_DAYS:
            # Among the thousands of values of long signals, some R-hat would pass 1.01 by chance.
            return replace(nuts, thin=max(nuts.thin, 2))
        return nuts

    def posteriors(self, source: str, sampling: Sampling, exact: bool) -> dict[int, Posterior]:
        """That of abrupt changes (0) and of smooth ones (1), each with its share of the draws.

        The shares are `probabilities`, and a fit with none is left out. They are two fits because
        a parameter that led from one to the other would mix too slowly.
        """
        data, chance = self.stan_data(), prior_chance_of_smooth(self.timeline)
        kinds = {}
        if chance < 1:
            kinds[0] = Candidate(source, data | {"smooth": 0}, self.layout, sampling)
        if chance > 0:
            stiff = replace(self.layout, nudge=_SMOOTH_NUDGE)
            kinds[1] = Candidate(source, data | {"smooth": 1}, stiff, sampling.branch("smooth"))
        least = [_LEAST_PROBABLE[smooth] for smooth in kinds]
        shares = probabilities(list(kinds.values()), least, exact)
        counts = np.diff(np.round(np.cumsum(shares) * sampling.draws), prepend=0).astype(int)
        return {
            smooth: replace(one.posterior, sampling=replace(one.sampling, draws=count))
            for (smooth, one), count in zip(kinds.items(), counts.tolist(), strict=True)
            if count
        }

    def draw(self, source: str, names: list[str], nuts: Nuts | None, sampling: Sampling) -> Drawn:
        parts, order = [], []
        for smooth, posterior in self.posteriors(source, sampling, exact=bool(nuts)).items():
            count, poor = posterior.sampling.draws, np.zeros(self.timeline.days, bool)
            if nuts:
                samples, used = self._exact_draws(posterior, names, nuts, bool(smooth))
            elif count > MINOR_SHARE * sampling.draws:
                samples, disputed = posterior.checked_laplace(names, "rt", TOLERANCE)
                used, poor = None, disputed[: len(poor)]
            else:
                samples, used = posterior.laplace(names), None
            samples.variables["smooth"] = np.full((sampling.chains, count), smooth)
            parts.append(Drawn(samples, used, poor[None], np.zeros(0, bool)))
            order += [smooth] * count
        return combined(parts, generator(sampling.seed, "smooth").permutation(order))

    def _exact_draws(
        self, posterior: Posterior, names: list[str], nuts: Nuts, smooth: bool
    ) -> tuple[Samples, Nuts]:
        """With the settings that gave them."""
        nuts = self._for_steady_growth(nuts, posterior, smooth)
        if nuts.metric == "unit_e" and nuts.target_accept <= _USUAL_ACCEPT:
            samples = long_steps.draws(posterior, names, _SLOW_TO_MIX)
            if samples is not None:
                return samples, replace(nuts, target_accept=long_steps.LEAST_ACCEPTANCE)
        samples = posterior.nuts(names, nuts)
        if samples.statistics["diverging"].any():
            nuts = _in_smaller_steps(nuts, samples)
            samples = posterior.nuts(names, nuts)
        return samples, nuts

    def _for_steady_growth(self, nuts: Nuts, posterior: Posterior, smooth: bool) -> Nuts:
        """Smaller steps where process noise explains every bend, and the volatility nears zero."""
        least = _STEADY_VOLATILITY * (self.knots.days / USUAL_DAYS if smooth else 1)
        steady = np.exp(posterior.centre[self.layout.at["volatility"]]) < least
        if steady and nuts.metric == "unit_e" and len(self.levels) <= _MANY_KNOTS:
            return replace(nuts, warmup=250, target_accept=0.99, metric="diag_e")
        return nuts


def _in_smaller_steps(nuts: Nuts, diverged: Samples) -> Nuts:
    """Where the counts say little, a chain may reach a volatility so low that its steps overshoot.

    Warm-up seldom goes there, so a higher target acceptance would hardly shorten them.
    """
    step = float(diverged.statistics["step_size"].min()) / 3
    return replace(nuts, step_size=step, metric="unit_e")
