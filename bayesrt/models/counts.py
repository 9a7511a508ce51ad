"""A fit of a count model: the renewal model of one region, or the pooled one of several."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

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
from bayesrt.generation import growth_rates
from bayesrt.models.completeness import completed, kept_of_nowcasts
from bayesrt.models.log_prior import log_prior_group
from bayesrt.models.memory import PooledSize, require_room
from bayesrt.models.pooled.design import to_design
from bayesrt.models.pooled.epidemics import Epidemics, second_run
from bayesrt.models.pooled.total import Total, total_among
from bayesrt.models.pooled.window import latest_days
from bayesrt.models.renewal import drawing, inputs
from bayesrt.models.renewal.epidemic import Epidemic
from bayesrt.models.renewal.estimable import estimable_by_region
from bayesrt.models.renewal.groups import RegionFit
from bayesrt.models.renewal.model import Renewal
from bayesrt.models.renewal.timeline import MOST_POOLED_DAYS, prepared, to_timeline
from bayesrt.models.renewal.transmission import Drawn, Transmission
from bayesrt.models.sampling import Sampling
from bayesrt.models.settings import Settings
from bayesrt.results import pooled
from bayesrt.results.container import Groups, draws_dataset, new_result, release
from bayesrt.results.diagnostics import MIN_ESS, diagnose
from bayesrt.results.room import give_back
from bayesrt.results.scratch import Scratch
from bayesrt.results.shelf import Shelf

_SHARED = ["volatility", "momentum", "transmission_noise", "share_drift", "delay_mean", "delay_sd"]
_DOUBLING_TIME = (
    "Days to double, or if negative to halve. It passes through infinity where growth is zero, so "
    "its mean, sd and intervals have no meaning. bayesrt.trends gives doubling and halving times."
)


def _scratch(panel: Panel, settings: Settings, folder: Path | None) -> Path | None:
    """Refuse a fit that the machine cannot hold, before any work is done for it.

    Returns the folder in which its draws are to wait, if they are too many to wait in memory.
    """
    days = int(calendar.within(panel.dates, latest_days(panel, settings).start, settings.end).sum())
    if not (settings.pooled or panel.covariates):
        require_room("renewal", len(panel.signals), min(days, inputs.MOST_DAYS), settings)
        return None
    each = [stream.data for stream in panel.first_streams]
    regions = sum(1 for one in each if not isinstance(one, CaseSeries) or (one.cases > 0).any())
    return PooledSize(regions, min(days, MOST_POOLED_DAYS), len(panel.signals), settings).scratch(
        folder
    )


def posed(panel: Panel, settings: Settings) -> tuple[Panel, Transmission, list[str]]:
    """The streams that can be fitted, their model, and the notes that concern all regions."""
    model = settings.model
    assert isinstance(model, Renewal)
    generations, notes = model.generations()
    panel = panel.after(lambda stream: stream.as_counts(settings.start, settings.end))
    whole, fitted = panel, latest_days(panel, settings)
    panel = prepared(panel, model, fitted)
    timeline = to_timeline(panel, model, fitted)
    if fitted is not settings:
        notes.append(
            f"R_t was fitted from {calendar.label(timeline.dates[0])} on, to keep the fit small. "
            "The earlier counts inform the forecast."
        )
    kept = replace(whole, regions={name: whole.regions[name] for name in panel.regions})
    mean = moments(generations.mean(axis=0))[0]
    timeline = timeline.with_outlook(timeline.outlook.after(kept, settings, mean))
    notes += [f"{name} was left out: {why}" for name, why in panel.faults.items()]
    if not (settings.pooled or panel.covariates):
        return panel, Epidemic(timeline, generations), notes
    design = to_design(panel.covariates, timeline, settings.lags, settings.varying, notes)
    return panel, Epidemics(timeline, generations, design), notes


def fit_counts(
    panel: Panel, settings: Settings, folder: Path | None = None
) -> tuple[Groups, dict[str, Any]]:
    """The result's groups, and the facts that it records, its notes among them.

    ``folder`` is as in `Job.run`.
    """
    model, sampling = settings.model, settings.sampling
    assert isinstance(model, Renewal)
    scratch = _scratch(panel, settings, folder)
    fit = _Fit.of(panel, replace(settings, sampling=replace(sampling, scratch=scratch)))
    usual = fit.usual
    groups, facts = fit.run(usual.nuts() if model.sampler == "nuts" else None)
    enough_draws = model.sampler == "nuts" and sampling.chains * sampling.draws >= 4 * MIN_ESS
    if isinstance(usual, Epidemics) and enough_draws and len(fit.problems) == 1:
        first_run = new_result(groups, settings.recorded() | facts)
        if not (verdict := diagnose(first_run)).converged:
            release(first_run)
            groups.clear()
            groups, facts = fit.run(second_run(bool(verdict.divergences)))
    if settings.pooled and (folder is None or scratch is None):
        give_back()
        groups = {name: group.load() for name, group in groups.items()}
    return groups, facts


class _Regions(NamedTuple):
    """The ``draws`` of the posterior and any prior, and each region's groups and facts.

    The groups of pooled regions have their draws on the ``shelf``.
    """

    drawn: Drawn
    draws: dict[str, Arrays]
    groups: dict[str, Groups]
    facts: dict[str, dict[str, Any]]
    shelf: Shelf


@dataclass(frozen=True, eq=False)
class _Fit:
    """``usual`` has the middle one of any uncertain delays, and ``notes`` concern all regions.

    Where one region is the ``total`` of the others, a fit of its own gives its replicated counts.
    """

    panel: Panel
    settings: Settings
    model: Renewal
    usual: Transmission
    notes: list[str]
    total: tuple[Total, _Fit] | None = None

    @classmethod
    def of(cls, panel: Panel, settings: Settings) -> _Fit:
        if not settings.pooled or (name := total_among(panel)) is None:
            return cls._of_all(panel, settings)
        parts = {region: streams for region, streams in panel.regions.items() if region != name}
        fit, total = cls._of_all(replace(panel, regions=parts), settings), Total(name, panel)
        same_days = replace(settings, pooled=False, start=fit.usual.timeline.dates[0])
        alone = cls._of_all(replace(panel.of_region(name), covariates=None), same_days)
        return replace(fit, notes=[*fit.notes, total.note], total=(total, alone))

    @classmethod
    def _of_all(cls, panel: Panel, settings: Settings) -> _Fit:
        assert isinstance(settings.model, Renewal)
        fitted, usual, notes = posed(completed(panel, settings), settings)
        added = [note for note in fitted.notes if note not in panel.notes]
        return cls(fitted, settings, settings.model, usual, [*added, *notes])

    @cached_property
    def problems(self) -> list[Transmission]:
        return drawing.alternatives(self.usual, self.model)

    @cached_property
    def estimable(self) -> list[pd.Series]:
        return estimable_by_region(self.usual.timeline, self.usual.generation)

    def _by_region(self, nuts: Nuts | None) -> _Regions:
        settings, usual = self.settings, self.usual
        drawn = drawing.draw(
            self.problems, self.model, nuts, settings.sampling, settings.predictive
        )
        shelf = Shelf(Scratch(settings.sampling.scratch if settings.pooled else None))
        found = _Regions(drawn, {"posterior": drawn.samples.variables}, {}, {}, shelf)
        if settings.prior_draws:
            sampling = settings.sampling.for_prior(settings.prior_draws)
            found.draws["prior"] = drawing.draw_prior(usual, sampling)
        for place, region in enumerate(usual.timeline.regions):
            own, found.facts[region.name] = self._region(place, drawn)
            if settings.prior_draws:
                own |= self._region_prior(place, found.draws["prior"], sampling)
            found.groups[region.name] = shelf.keep(own) if settings.pooled else own
        return found

    def _with_total(self, parts: _Regions) -> _Regions:
        """In its place among the regions, with their R_t and their forecasts' sum for its own."""
        if self.total is None:
            return parts
        total, alone = self.total
        own = alone._by_region(alone.usual.nuts() if parts.drawn.nuts else None)
        groups, facts = own.groups[total.name], own.facts[total.name]
        facts["notes"] += [note for note in alone.notes if note not in self.notes]
        each = {name: parts.shelf.restored(one) for name, one in parts.groups.items()}
        if (together := total.past(groups, each)) is None:
            facts["notes"].append("R_t is that of its own counts, as too few parts span them.")
        else:
            groups = together
            if not parts.drawn.nuts:  # its R_t is poorly approximated where that of most parts is
                dates = self.usual.timeline.dates
                poor = parts.drawn.poor_days[:, : len(dates)].mean(axis=0) > 0.5
                facts["poorly_approximated"] = stretches(dates, poor) if poor.any() else ""
        if "predictions" in groups:
            groups["predictions"], notes = total.forecast(groups["predictions"], each)
            facts["notes"] += notes
        if self.panel.plain:
            facts["period"] = alone.usual.timeline.regions[0].counts[0].period
        if parts.drawn.nuts:
            parts.drawn.samples.statistics["diverging"] |= own.drawn.samples.statistics["diverging"]
        groups = parts.shelf.keep(groups)
        names = [name for name in total.panel.regions if name in {total.name, *parts.groups}]
        return parts._replace(
            groups={name: parts.groups.get(name, groups) for name in names},
            facts={name: parts.facts.get(name, facts) for name in names},
        )

    def run(self, nuts: Nuts | None) -> tuple[Groups, dict[str, Any]]:
        """Draw from the posterior, and label the draws."""
        settings, usual = self.settings, self.usual
        drawn, shared, parts, region_facts, shelf = self._with_total(self._by_region(nuts))
        groups = (
            shelf.restored(pooled.joined(parts)) if settings.pooled else next(iter(parts.values()))
        )
        for name, draws in shared.items():
            generations = drawing.generation_table(
                self.problems if name == "posterior" else [usual]
            )
            groups[name] = self._with_shared(groups[name], draws, generations)
        groups |= log_prior_group(drawn.samples.variables)
        if drawn.samples.statistics:
            groups["sample_stats"] = draws_dataset(drawn.samples.statistics)
        if isinstance(usual, Epidemics) and usual.design.names:
            groups["covariates"] = usual.design.dataset(
                [region.name for region in usual.timeline.regions], usual.timeline.dates
            )
        return groups, self._facts(region_facts, drawn)

    def _region(self, place: int, drawn: Drawn) -> tuple[Groups, dict[str, Any]]:
        draws = drawn.samples.variables
        fit = RegionFit(self.usual, place, draws, self.estimable[place], self.settings.sampling)
        region, groups, facts = fit.region, fit.groups(self.settings.predictive), fit.facts()
        groups["posterior"] = self.usual.with_region_parameters(groups["posterior"], draws, place)
        if self.settings.pooled and region.plain:
            facts["period"] = region.counts[0].period
        if drawn.nuts is None:
            poor = drawn.poor_days[place, region.first : region.stop]
            facts["poorly_approximated"] = stretches(region.dates, poor) if poor.any() else ""
        nowcast, nowcast_facts = kept_of_nowcasts(list(self.panel.regions[region.name].values()))
        return groups | nowcast, facts | nowcast_facts

    def _region_prior(self, place: int, draws: Arrays, sampling: Sampling) -> Groups:
        fit = RegionFit(self.usual, place, draws, self.estimable[place], sampling)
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
            growth = growth_rates(group["rt"].values, generations, choices)
            with np.errstate(divide="ignore"):
                variables |= {"growth_rate": growth, "doubling_time": np.log(2) / growth}
        shared = draws_dataset(
            variables,
            {"share_drift": "drifting_signal", "delay_mean": "signal", "delay_sd": "signal"},
            date=usual.timeline.dates,
            signal=signals,
            drifting_signal=signals[usual.observation.drifting],
        )
        if "doubling_time" in shared:
            shared["doubling_time"].attrs["description"] = _DOUBLING_TIME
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
        if "smooth" in drawn.samples.variables:
            facts["prob_smooth"] = float(drawn.samples.variables["smooth"].mean())
        if not timeline.plain:
            facts |= {**recorded(timeline.signals), "signal_priors": timeline.signal_priors}
        if isinstance(usual, Epidemics):
            facts |= {"covariates": usual.design.names or "", "pooled_priors": usual.priors}
            notes += usual.notes_on_effects(drawn.samples.variables)
        if drawn.nuts:
            facts |= {"target_accept": drawn.nuts.target_accept, "thin": drawn.nuts.thin}
            if drawn.nuts.step_size:
                facts["second_run_step_size"] = drawn.nuts.step_size
        if timeline.horizon and timeline.regions[0].future.kind == "fade":
            facts["forecast_basis"] = timeline.outlook.basis(timeline.horizon)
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
        if self.total:
            facts["total"] = self.total[0].name
        if nowcast := [own for own in by_region.values() if "as_of" in own]:
            facts["as_of"] = nowcast[0]["as_of"]
            facts["max_delay"] = max(own["max_delay"] for own in nowcast)
        if self.settings.horizon:
            facts["forecast_priors"] = self.usual.timeline.regions[0].future.tables
        return facts
