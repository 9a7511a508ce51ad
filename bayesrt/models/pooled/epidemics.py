"""Transmission in regions that share a path of R_t, and how its posterior is sampled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bayesrt import checks
from bayesrt.distributions import moments
from bayesrt.engines import Nuts
from bayesrt.engines.base import Arrays
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.pooled import blocks, coordinates, shapes
from bayesrt.models.pooled.design import Design
from bayesrt.models.pooled.parameters import Parameters
from bayesrt.models.pooled.search import Approximation, approximate
from bayesrt.models.pooled.structure import Structure
from bayesrt.models.renewal.transmission import (
    LEVEL_SD,
    TOLERANCE,
    Drawn,
    Transmission,
    process_variances,
)
from bayesrt.models.sampling import Sampling
from bayesrt.priors import PooledPriors
from bayesrt.results.room import give_back
from bayesrt.threads import serial_linear_algebra

NUTS = Nuts(warmup=200, target_accept=0.95, init_radius=1)
# Among thousands of days, a shorter first trial would nearly always need confirming.
_TRIAL = 150, 0.3, 0.87, Nuts(30, target_accept=0.85, max_depth=4, init_radius=1, metric="unit_e")
# With many parameters, a start that is too near the origin makes warm-up choose tiny steps, and a
# chain that hardly moves contradicts any band. This start has the variance of a standard normal.
_LARGE_TRIAL = *_TRIAL[:3], replace(_TRIAL[3], target_accept=0.6, init_radius=3**0.5)
_LARGE = 8000  # parameters, as in 125 regions of 120 days
_SLIGHT = 0.1  # the sd of a departure whose pace does not matter
_DECISIVE = 4  # the log Bayes factor that quick departures need
_VAGUE = 0.7  # of its prior's sd: an effect whose posterior is wider is mostly that prior
_ALONE = {"mean": -9.0, "sd": 0.1}  # one region departs from no other, and shares no noise
# A smaller offset allows more process noise at low counts. With the value of a single region, that
# noise was mistaken for a regional difference in R_t.
_PROCESS_OFFSET = 2


def notable(departure_sds: np.ndarray) -> float:
    """The largest, or with over a hundred regions, the least of the largest hundredth.

    Among a thousand regions some sd is nearly always large, but the rest decide the pace.
    """
    return float(np.quantile(departure_sds, 0.99, method="higher"))


def second_run(diverged: bool) -> Nuts:
    """Where a region's counts fit its noise as well as its departure, chains cross slowly."""
    return replace(NUTS, warmup=300, thin=3, target_accept=0.99 if diverged else NUTS.target_accept)


@dataclass(frozen=True, eq=False)
class Epidemics(Transmission):
    """What ``pooled.stan`` is given. The regions' departures may be ``quick``, or slow."""

    program: ClassVar[str] = "pooled"
    takes_many_generations: ClassVar[bool] = False
    design: Design
    quick: bool = False

    @cached_property
    def priors(self) -> dict[str, dict[str, float]]:
        """The priors of pooling that are in force."""
        return PooledPriors.in_force(self.timeline.priors)

    @property
    def _regions(self) -> int:
        return len(self.timeline.regions)

    @property
    def _free_days(self) -> int:
        """The days of the lead and of the data."""
        return self.timeline.lead + self.timeline.days

    @property
    def _settling(self) -> int:
        """Days before the lead, in which infections come to follow covariates."""
        return int(2 * moments(self.generation)[0])

    @cached_property
    def before(self) -> int:
        renewed = self._settling + self.timeline.lead
        return max(len(self.generation) + renewed, *map(len, self.timeline.delays.values()))

    @cached_property
    def knots(self) -> np.ndarray:
        """Their places among the free days. The last is on the last day."""
        last, apart = self._free_days - 1, self.timeline.knot_days
        return last - apart * np.arange(max(-(-last // apart) + 1, 3))[::-1]

    @cached_property
    def parameters(self) -> Parameters:
        """With rough values: a steady epidemic, and departures that may be fairly large."""
        observation, regions, priors = self.observation, self._regions, self._priors()
        noise, varying = observation.hyperparameters["noise"], int(self.design.varying.sum())
        departure = min(priors["log_departure_prior"] @ [1, 0.5], 0)
        return Parameters(
            common={
                "momentum": 0,
                "volatility": sum(self.timeline.log_volatility_prior),
                "noise": noise,
                "transmission_noise": 0,
                "log_departure": departure,
                "common_noise": priors["log_common_noise_prior"][0],
                "log_effect_spreads": np.full(varying, priors["log_effect_spread_prior"][0]),
                "share_drift": observation.hyperparameters["share_drift"],
            },
            local={
                "log_departure_sds": np.full((1, regions), departure),
                "log_stream_noise": np.outer(noise, np.ones(regions)),
            },
            shared={
                "common_errors": np.zeros(observation.common_errors),
                "path": np.zeros(len(self.knots)),
                "effect": np.zeros(len(self.design.names)),
                "date_noise": np.zeros(self._date_noise["n_dates"]),
            },
            own={
                "own_effects": np.zeros((regions, varying)),
                "share_knots": observation.share_knots.reshape(regions, -1),
                "process_noise": np.zeros((regions, self._process_noise["n_process"])),
                "first_levels": priors["level_prior"][:, None],
                **observation.steady_parameters,
                "departures": np.zeros((regions, len(self.knots))),
            },
        )

    def _own_data(self) -> dict[str, Any]:
        return {
            **self._transmission(),
            **self._covariates(),
            **self._process_noise,
            **self._date_noise,
            **self._forecast(),
            **self._priors(),
            **self.parameters.places,
        }

    def _transmission(self) -> dict[str, Any]:
        timeline = self.timeline
        firsts = np.array([region.first for region in timeline.regions])
        since_first = np.arange(-self.before, timeline.days)[:, None] - firsts
        steady_days = self.before - timeline.lead
        return {
            "n_renewed": self._settling + self._free_days,
            "n_knots": len(self.knots),
            "knot_shape": shapes.log_infections(self.knots, steady_days, self.generation),
            "first_days": 1.0 * (since_first == 0),
            "begun": 1.0 * (since_first >= 0),
            "departure_root": shapes.departure_root(self.knots, self.quick),
            "n_lags": len(self.generation),
            "generation": self.generation,
            "generation_mean": moments(self.generation)[0],
        }

    def _covariates(self) -> dict[str, Any]:
        design, timeline, count = self.design, self.timeline, len(self.design.names)
        earlier, days = self._settling + timeline.lead, timeline.days
        ahead = design.scaled(0)[..., days - 1 : days + timeline.horizon]
        return {
            "n_effects": count,
            "covariates": _by_column(design.scaled(earlier)[..., : earlier + days]),
            "covariate_changes": _by_column(np.diff(ahead)),
            "n_varying": int(design.varying.sum()),
            "varying": np.eye(count)[:, design.varying],
            "imports_renewed": int(count > 0 and self.imported.any()),
        }

    @cached_property
    def _process_noise(self) -> dict[str, Any]:
        lead, apart = self.timeline.lead, max(9, 3 * self.timeline.knot_days)
        knots = apart * np.arange(-(-self._free_days // apart) + 1)
        variances = []
        for region in self.timeline.regions:
            levels = region.outline.on(np.arange(knots[-1]) - lead - region.first)
            daily = process_variances(levels, self.generation, _PROCESS_OFFSET)
            variances.append(daily.reshape(-1, apart).sum(axis=1))
        days = np.arange(lead - self.before, self._free_days) + 1
        return {
            "n_process": len(knots) - 1,
            "process_shape": shapes.hats(days, knots)[:, 1:],
            "process_sds": np.sqrt(variances).T,
        }

    @cached_property
    def _date_noise(self) -> dict[str, Any]:
        """A day has the noise of the date on which its report, or its forecast period, ends."""
        timeline, observation = self.timeline, self.observation
        days, ahead, signals = timeline.days, timeline.horizon, len(timeline.signals)
        observed = np.zeros((signals, days + ahead), bool)
        for (signal, place), stream in observation.streams.items():
            observed[signal, timeline.regions[place].first + stream.ends] = True
        # The noise of a date is numbered from 1 if it is observed, and after all those if it is in
        # the forecast. A date that is neither has none, which is numbered 0.
        numbers, count = observed * np.cumsum(observed).reshape(observed.shape), int(observed.sum())
        numbers[:, days:] = count + 1 + np.arange(signals * ahead).reshape(signals, ahead)

        places = np.zeros((signals * self._regions, days + ahead), np.int32)
        for (signal, place), stream in observation.streams.items():
            row, first = places[observation.number(signal, place)], timeline.regions[place].first
            ends = first + stream.ends
            row[first + stream.sums.indices] = numbers[signal, np.repeat(ends, stream.spans)]
            last = first + stream.days - 1 - stream.gap
            later = np.arange(last + 1, days + ahead)
            period_ends = later + (last - later) % stream.period
            row[later] = numbers[signal, period_ends.clip(max=days + ahead - 1)]
        return {
            "signal_of": np.repeat(np.arange(signals, dtype=np.int32) + 1, self._regions),
            "n_dates": count,
            "date_noise_of": np.where(places > count, 0, places)[:, :days].ravel() + 1,
            "shown_noise_of": places.ravel() + 1,
        }

    def _forecast(self) -> dict[str, Any]:
        timeline, rates = self.timeline, ("half_life", "drift", "pull")
        weights, *usual = timeline.regional_outlook
        mean = moments(self.generation)[0]
        rules = timeline.regions[0].future.daily(timeline.outlook.regional, rates, mean)
        if self._regions == 1:  # it departs from no other
            rules = np.zeros_like(rules)
        return {
            "region_weights": weights,
            "usual_departures": np.transpose(usual),
            "regional_rules": rules,
        }

    def _priors(self) -> dict[str, Any]:
        tables, growth = self.priors, self.timeline.priors.initial_growth
        if self._regions == 1:
            tables = tables | {"log_departure": _ALONE, "log_common_noise": _ALONE}
        return {
            "first_knot_prior": moments(self.generation)[0] * np.array([growth.mean, growth.sd]),
            "level_prior": np.log([region.outline.first_level for region in self.timeline.regions]),
            "level_sd": LEVEL_SD,
            **{
                f"{name}_prior": np.array([tables[name]["mean"], tables[name]["sd"]])
                for name in ("log_departure", "log_common_noise", "log_effect_spread")
            },
            "region_spread": tables["region_spread"]["sd"],
            "effect_sd": tables["effect"]["sd"],
        }

    # Sampling

    def nuts(self) -> Nuts:
        return NUTS

    def draw(self, source: str, names: list[str], nuts: Nuts | None, sampling: Sampling) -> Drawn:
        posterior, quick = self.posterior(source, sampling)
        samples = posterior.nuts(names, nuts) if nuts else blocks.laplace(posterior, names)
        days = shapes.QUICK_DAYS if quick else shapes.SLOW_DAYS
        samples.variables["departure_days"] = np.full(
            (sampling.chains, sampling.draws), float(days)
        )

        own_days = np.zeros((self._regions, self.timeline.days + self.timeline.horizon), bool)
        for row, region in zip(own_days, self.timeline.regions, strict=True):
            row[region.first : region.stop] = True
        watched = np.r_[own_days.ravel(), np.ones(len(self.design.names), bool)]
        poor = np.zeros_like(watched)
        if not nuts:
            checked = [name for name in names if name in ("rt", "effect")]
            band = blocks.band(posterior, samples, checked)
            posterior.program.unload()  # stanli builds the program once more for NUTS
            give_back()
            tolerance = np.where(watched, TOLERANCE, np.inf)
            trial = _LARGE_TRIAL if posterior.size > _LARGE else _TRIAL
            poor = posterior.contradicted(checked, band, tolerance, [trial])
        posterior.program.unload()
        give_back()
        poor_days, poor_effects = np.split(poor, [own_days.size])
        return Drawn(samples, nuts, poor_days.reshape(own_days.shape), poor_effects)

    def posterior(self, source: str, sampling: Sampling) -> tuple[Posterior, bool]:
        """The program in the coordinates of its own approximation, and if departures are quick."""
        model, (whitened, evidence, departure) = self, self._whitened(source, sampling)
        if departure > _SLIGHT:
            quick = replace(self, quick=True)
            other, other_evidence, _ = quick._whitened(source, sampling)
            if other_evidence > evidence + _DECISIVE:
                model, whitened = quick, other
        give_back()
        program = sampling.engine.load_source(source, {**model.stan_data(), **whitened})
        return Posterior(program, whitened["centre"], sampling), model.quick

    def _whitened(self, source: str, sampling: Sampling) -> tuple[dict[str, Any], float, float]:
        """The coordinates, the evidence and the `notable` departure. The rest is far larger."""
        with serial_linear_algebra:
            found = self.approximation(source, sampling)
            departure = notable(np.exp(found.point.local[:, 0]))
            return coordinates.whitened(found), found.evidence, departure

    def structure(self, source: str, sampling: Sampling) -> Structure:
        """What the approximation works with. It has no use for a forecast."""
        past = replace(self, timeline=self.timeline.without_forecast())
        data = {**past.stan_data(), **coordinates.plain(past.parameters)}
        return Structure(past.parameters, past.observation, data, source, sampling.engine)

    def approximation(self, source: str, sampling: Sampling) -> Approximation:
        return approximate(self.structure(source, sampling))

    # Labels

    def _own_outputs(self) -> list[str]:
        names = ["shared_rt", "common_noise", "log_departure_sds"]
        if self.design.names:
            names.append("effect")
        if self.design.varying.any():
            names += ["region_effect", "log_effect_spreads"]
        return names

    def with_region_parameters(self, group: xr.Dataset, draws: Arrays, place: int) -> xr.Dataset:
        design, drawn = self.design, ("chain", "draw")
        if self._regions > 1:
            group["departure_sd"] = drawn, np.exp(draws["log_departure_sds"][..., place])
        if design.varying.any():
            effects = (
                np.split(draws["region_effect"], self._regions, axis=-1)[place] / design.scales
            )
            group["varying_covariate"] = np.array(design.names, object)[design.varying]
            group["region_effect"] = (*drawn, "varying_covariate"), effects[..., design.varying]
        return group

    def with_shared_parameters(self, group: xr.Dataset, draws: Arrays) -> xr.Dataset:
        design, drawn = self.design, ("chain", "draw")
        if self._regions > 1:
            group["date"] = np.asarray(self.timeline.dates)
            group["shared_rt"] = (*drawn, "date"), draws["shared_rt"]
            for name in draws.keys() & {"common_noise", "departure_days"}:
                group[name] = drawn, draws[name]
        if design.names:
            group["covariate"] = np.array(design.names, object)
            group["effect"] = (*drawn, "covariate"), draws["effect"] / design.scales
        if design.varying.any():
            spreads = np.exp(draws["log_effect_spreads"]) / design.scales[design.varying]
            group["varying_covariate"] = np.array(design.names, object)[design.varying]
            group["effect_spread"] = (*drawn, "varying_covariate"), spreads
        return group

    def notes_on_effects(self, draws: Arrays) -> list[str]:
        """A note on any effect that is hardly narrower than its prior."""
        if not self.design.names:
            return []
        vague = draws["effect"].std(axis=(0, 1)) > _VAGUE * self.priors["effect"]["sd"]
        if not vague.any():
            return []
        names = checks.quoted(np.array(self.design.names)[vague])
        return [f"The data say little of the effect of {names}: it is mostly its prior."]


def _by_column(values: np.ndarray) -> np.ndarray:
    """From region, covariate and day to a column for each covariate, region after region."""
    regions, count, days = values.shape
    return values.transpose(0, 2, 1).reshape(regions * days, count)
