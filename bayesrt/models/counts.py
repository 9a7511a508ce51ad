"""A fit of a count model: the renewal model of one region, or the pooled one of several."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.data import calendar
from bayesrt.data.panel import Panel
from bayesrt.data.reporting.notes import stretches
from bayesrt.data.series import CaseSeries
from bayesrt.data.signal import recorded
from bayesrt.distributions import moments
from bayesrt.engines import Nuts
from bayesrt.engines.base import Arrays
from bayesrt.errors import TooFewDataError
from bayesrt.models.completeness import kept_of_nowcasts
from bayesrt.models.memory import require_room
from bayesrt.models.pooled import cautions
from bayesrt.models.pooled.design import to_design
from bayesrt.models.pooled.epidemics import Epidemics, second_run
from bayesrt.models.renewal import drawing, inputs, predictive
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.estimable import estimable_by_region
from bayesrt.models.renewal.groups import RegionFit
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.timeline import MOST_POOLED_DAYS, prepared, to_timeline
from bayesrt.models.renewal.transmission import Drawn, Transmission
from bayesrt.models.settings import Settings
from bayesrt.results import pooled
from bayesrt.results.container import Groups, draws_dataset, new_result, release
from bayesrt.results.diagnostics import MIN_ESS, diagnose

_SHARED = ["volatility", "momentum", "transmission_noise", "share_drift", "delay_mean", "delay_sd"]


def require_room_for(panel: Panel, settings: Settings) -> None:
    """Refuse a fit that would not fit in memory, before any work is done for it."""
    days = int(calendar.within(panel.dates, settings.start, settings.end).sum())
    if settings.pooled or panel.covariates:
        each = [stream.data for stream in panel.first_streams]
        regions = sum(1 for one in each if not isinstance(one, CaseSeries) or (one.cases > 0).any())
        require_room("pooled", regions, min(days, MOST_POOLED_DAYS), settings, len(panel.signals))
    else:
        require_room("renewal", len(panel.signals), min(days, inputs.MOST_DAYS), settings)


def posed(panel: Panel, settings: Settings) -> tuple[Panel, Transmission, list[str]]:
    """The streams that can be fitted, their model, and the notes that concern all regions."""
    model = settings.model
    assert isinstance(model, Renewal)
    panel = prepared(panel, model, settings)
    timeline = to_timeline(panel, model, settings)
    generations, notes = model.generations()
    notes += [f"{name} was left out: {why}" for name, why in panel.faults.items()]
    if not (settings.pooled or panel.covariates):
        return panel, Epidemic(timeline, generations), notes
    notes += cautions.on_pooling(panel, timeline)
    design = to_design(panel.covariates, timeline, settings.lags, settings.varying, notes)
    return panel, Epidemics(timeline, generations, design), notes


def fit_counts(panel: Panel, settings: Settings) -> tuple[Groups, dict[str, Any]]:
    """The result's groups, and the facts that it records, its notes among them."""
    model, sampling = settings.model, settings.sampling
    assert isinstance(model, Renewal)
    panel, usual, notes = posed(panel, settings)
    fit = _Fit(panel, settings, model, usual, notes)
    groups, facts = fit.run(usual.nuts() if model.sampler == "nuts" else None)
    enough_draws = model.sampler == "nuts" and sampling.chains * sampling.draws >= 4 * MIN_ESS
    if isinstance(usual, Epidemics) and enough_draws and len(fit.problems) == 1:
        first_run = new_result(groups, settings.recorded() | facts)
        if not (verdict := diagnose(first_run)).converged:
            release(first_run)
            groups.clear()
            return fit.run(second_run(bool(verdict.divergences)))
    return groups, facts


@dataclass(frozen=True, eq=False)
class _Fit:
    """``usual`` has the middle one of any uncertain delays, and ``notes`` concern all regions."""

    panel: Panel
    settings: Settings
    model: Renewal
    usual: Transmission
    notes: list[str]

    @cached_property
    def problems(self) -> list[Transmission]:
        return drawing.alternatives(self.usual, self.model)

    @cached_property
    def estimable(self) -> list[pd.Series]:
        return estimable_by_region(self.usual.timeline, self.usual.generation)

    def run(self, nuts: Nuts | None) -> tuple[Groups, dict[str, Any]]:
        """Draw from the posterior, and label the draws."""
        settings, usual = self.settings, self.usual
        drawn = drawing.draw(
            self.problems, self.model, nuts, settings.sampling, settings.predictive
        )
        shared = {"posterior": drawn.samples.variables}
        parts, region_facts = {}, {}
        for place, region in enumerate(usual.timeline.regions):
            parts[region.name], region_facts[region.name] = self._region(place, drawn)
        if settings.prior_draws:
            sampling = settings.sampling.for_prior(settings.prior_draws)
            shared["prior"] = drawing.draw_prior(usual, sampling)
            for place, own in enumerate(parts.values()):
                own |= self._region_prior(place, shared["prior"], sampling.seed)

        groups = pooled.joined(parts) if settings.pooled else next(iter(parts.values()))
        for name, draws in shared.items():
            generations = drawing.generation_table(
                self.problems if name == "posterior" else [usual]
            )
            groups[name] = self._with_shared(groups[name], draws, generations)
        if drawn.samples.statistics:
            groups["sample_stats"] = draws_dataset(drawn.samples.statistics)
        if isinstance(usual, Epidemics) and usual.design.names:
            groups["covariates"] = usual.design.dataset(list(parts), usual.timeline.dates)
        return groups, self._facts(region_facts, drawn)

    def _region(self, place: int, drawn: Drawn) -> tuple[Groups, dict[str, Any]]:
        draws, seed = drawn.samples.variables, self.settings.sampling.seed
        fit = RegionFit(self.usual, place, draws, self.estimable[place], seed)
        region, groups, facts = fit.region, fit.groups(self.settings.predictive), fit.facts()
        groups["posterior"] = self.usual.with_region_parameters(groups["posterior"], draws, place)
        if self.settings.pooled and region.plain:
            facts["period"] = region.counts[0].period
        if drawn.nuts is None:
            poor = drawn.poor_days[place, region.first : region.stop]
            facts["poorly_approximated"] = stretches(region.dates, poor) if poor.any() else ""
        nowcast, nowcast_facts = kept_of_nowcasts(list(self.panel.regions[region.name].values()))
        return groups | nowcast, facts | nowcast_facts

    def _region_prior(self, place: int, draws: Arrays, seed: int) -> Groups:
        fit = RegionFit(self.usual, place, draws, self.estimable[place], seed)
        return {
            "prior": self.usual.with_region_parameters(fit.parameters(), draws, place),
            "prior_predictive": fit.by_observation("replicates"),
        }

    def _with_shared(self, group: xr.Dataset, draws: Arrays, generations: np.ndarray) -> xr.Dataset:
        """With the parameters that are no one region's, and the growth rates of a single region."""
        usual, signals = self.usual, np.array(list(self.usual.timeline.signals), object)
        variables = {name: draws[name] for name in _SHARED if name in draws}
        choices = np.zeros(draws["rt"].shape[:2], int)
        if len(generations) > 1:
            choices = draws["generation_choice"].astype(int) - 1
            table = np.array([moments(row) for row in generations])
            variables |= {"generation_mean": table[choices, 0], "generation_sd": table[choices, 1]}
        if not self.settings.pooled:
            growth = predictive.growth_rates(group["rt"].values, generations, choices)
            with np.errstate(divide="ignore"):
                variables |= {"growth_rate": growth, "doubling_time": np.log(2) / growth}
        shared = draws_dataset(
            variables,
            {"share_drift": "drifting_signal", "delay_mean": "signal", "delay_sd": "signal"},
            date=usual.timeline.dates,
            signal=signals,
            drifting_signal=signals[usual.observation.drifting],
        )
        shared = usual.with_shared_parameters(shared, draws)
        if "signal" in shared.dims:
            shared = shared.sel(signal=group["signal"])
        return group.merge(shared, join="outer", compat="override")

    def _facts(self, by_region: dict[str, dict[str, Any]], drawn: Drawn) -> dict[str, Any]:
        usual, timeline, notes = self.usual, self.usual.timeline, list(self.notes)
        facts: dict[str, Any] = {
            "generation_mean": float(
                np.mean([moments(one.generation)[0] for one in self.problems])
            ),
            "knot_days": timeline.knot_days,
        }
        if not timeline.plain:
            facts |= {**recorded(timeline.signals), "signal_priors": timeline.signal_priors}
        if isinstance(usual, Epidemics):
            facts |= {"covariates": usual.design.names or "", "pooled_priors": usual.priors}
            notes += usual.notes_on_effects(drawn.samples.variables)
        if drawn.nuts:
            facts |= {"target_accept": drawn.nuts.target_accept, "thin": drawn.nuts.thin}
            if drawn.nuts.step_size:
                facts["second_run_step_size"] = drawn.nuts.step_size
        facts |= pooled.records(by_region, notes)
        if not drawn.nuts:
            names = usual.design.names if isinstance(usual, Epidemics) else []
            poor = [name for name, bad in zip(names, drawn.poor_effects, strict=True) if bad]
            facts |= {"independent_draws": True, **pooled.with_poor_effects(facts, poor)}
        if self.settings.pooled:
            return facts | self._pooled_facts(by_region)
        ((name, own),) = facts.pop("regions").items()
        facts |= own | {"region": name, "notes": [*own["notes"], *facts.pop("shared_notes")]}
        return facts | (timeline.regions[0].future.facts() if timeline.horizon else {})

    def _pooled_facts(self, by_region: dict[str, dict[str, Any]]) -> dict[str, Any]:
        left_out = {
            name: ["skipped" if isinstance(why, TooFewDataError) else "failed", str(why)]
            for name, why in self.panel.faults.items()
        }
        facts: dict[str, Any] = {"model": "pooled", "region": "", "left_out": left_out}
        if nowcast := [own for own in by_region.values() if "as_of" in own]:
            facts["as_of"] = nowcast[0]["as_of"]
            facts["max_delay"] = max(own["max_delay"] for own in nowcast)
        if self.settings.horizon:
            facts["forecast_priors"] = self.usual.timeline.regions[0].future.tables
        return facts
