"""From each region's renewal fit of all its cases to each variant's R_t, and the cases to come."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.distributions import parse_interval
from bayesrt.errors import InputError
from bayesrt.models.job import job_for
from bayesrt.models.variants.lines import Lines
from bayesrt.results.container import Result, is_result, notes_of, settings_of
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.growth import drawn_generations
from bayesrt.results.view import RegionView, ResultView

_MOST_LOG_BOOST = 20.0  # which keeps a far forecast within what whole numbers can hold


@dataclass(frozen=True, eq=False)
class CaseFits:
    """The renewal fit of each region of the samples, and what the user should hear of them."""

    regions: list[RegionView]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cases: Any, regions: list[str], options: Mapping[str, Any]) -> CaseFits:
        """From cases and options of `fit_rt`, or from a fit that the user has made."""
        if is_result(cases) and settings_of(cases)["model"] != "nowcast":
            view = _given(cases, options)
            names = _matched(regions, view.region_names)
            return cls([view.region(name) for name in names], notes_of(cases))
        fixed = {"model": "renewal", "predictive": False, "as_of": None}
        job = job_for(cases, {**options, **fixed}, several=True)
        # Unlike the option of fit_rt, this also cuts cases that have no dates of report.
        job = replace(job, settings=replace(job.settings, as_of=options["as_of"]))
        names = _matched(regions, [*job.panel.regions, *job.panel.faults])
        fits, notes = [], [f"Cases: {note}" for note in job.panel.notes]
        for name in names:
            try:
                if name in job.panel.faults:
                    raise job.panel.faults[name]
                fits.append(RegionView(job.of_region(name).run()))
            except InputError as error:
                raise type(error)(f"In {_cases_of(name)}: {error}") from None
            notes += [f"In {_cases_of(name)}: {note}" for note in notes_of(fits[-1].idata)]
        return cls(fits, notes)

    def last_day(self, dated: bool) -> int:
        """That of any region."""
        dates = [region.rt.indexes["date"] for region in self.regions]
        if calendar.is_dated(dates[0]) != dated:
            raise InputError("The cases and the samples must both have dates, or both day numbers.")
        return max(int(calendar.to_numbers(own)[-1]) for own in dates)

    def on_early_ends(self, last_sample: int, today: int) -> list[str]:
        """Notes on cases that end before the samples do, or before another region's."""
        ends = {region.name: region.rt.indexes["date"][-1:] for region in self.regions}
        early = [
            f"{name} ({calendar.label(end[0])})"
            for name, end in ends.items()
            if calendar.to_numbers(end)[0] < today
        ]
        notes = []
        if early:
            notes.append(
                f"The cases end early in {checks.listed(early, 6)}. Any later R_t there is from "
                "the forecast, which ends as much earlier."
            )
        if today < last_sample:
            notes.append(
                f"The cases end {checks.counted(last_sample - today, 'day')} before the samples, "
                "and so do the estimates. The later samples were still used."
            )
        return notes

    def facts(self) -> dict[str, Any]:
        """What a result records of them."""
        verdicts = [(_cases_of(region.name), diagnose(region.idata)) for region in self.regions]
        settings = self.regions[0].settings
        return {
            "unconverged": [
                f"{name}: {'; '.join(d.problems)}" for name, d in verdicts if d.problems
            ],
            "case_misfits": [f"In {name}: {d.misfit}" for name, d in verdicts if d.misfit],
            **{name: settings.get(name, "") for name in ("delay", "future", "sampler")},
        }


def _cases_of(region: str) -> str:
    return f"the cases of {region}" if region else "the cases"


def _given(fit: Result, options: Mapping[str, Any]) -> ResultView:
    view = ResultView(fit)
    if view.settings["model"] not in ("renewal", "pooled"):
        raise InputError('cases must be counts, or a result of fit_pooled or of model="renewal".')
    checks.unused("with fitted cases", **{k: options[k] for k in ("delay", "future", "sampler")})
    if view.settings["horizon"] < options["horizon"]:
        raise InputError(
            f"The cases were fitted with a horizon of {view.settings['horizon']} days. Ask for no "
            f"more here, or refit them with horizon={options['horizon']}."
        )
    dates = view.groups["posterior"].indexes["date"]
    if not calendar.within(dates, None, options["as_of"] or options["end"]).all():
        raise InputError("The cases were fitted past end or as_of. Refit them up to that date.")
    return view


def _matched(regions: list[str], names: list[str]) -> list[str]:
    """One series of cases suits the samples of one region, if either of them has no name."""
    if len(regions) == len(names) == 1 and not (regions[0] and names[0]):
        return names
    if "" in (*regions, *names):
        raise InputError(
            "The cases and the samples must be of the same regions, and only one of them names "
            "any. Choose one region, or add up the regions of the other."
        )
    return [checks.find_name("region among the cases", region, names) for region in regions]


def by_variant(
    fit: RegionView,
    lines: Lines,
    place: int,
    weights: list[tuple[str, np.ndarray]],
    dates: pd.Index,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """One region's ``rt`` by draw, date and variant, its forecasts of cases, and flags by date.

    ``weights`` has each variant's generation time, as text and as daily weights by draw.
    """
    days, rt, infections = _paths(fit)
    last = calendar.to_numbers(fit.rt["date"])[-1]
    table, choices = drawn_generations(fit)
    usual = table[choices.ravel()]
    own = [usual if name == fit.settings["generation_time"] else w for name, w in weights]

    # Before the first day, infections are taken to have grown as they did in the first week.
    lead, week = max(w.shape[1] for w in (usual, *own)), min(7, len(days) - 1)
    growth = np.log(infections[:, week] / infections[:, 0])[:, None] / week
    infections = np.hstack([infections[:, :1] * np.exp(growth * np.arange(-lead, 0)), infections])
    sampled = np.arange(days[0] - lead, days[-1] + 1) + _mean_delay(fit)
    abundances = lines.shares(place, sampled) * _boost(lines, place, last, sampled)[..., None]
    parts = infections[..., None] * abundances.clip(1e-200)
    expected = rt * _infectiousness(infections, usual, lead)
    rts = [
        expected * (part / infections)[:, lead:] / _infectiousness(part, generation, lead)
        for part, generation in zip(np.moveaxis(parts, -1, 0), own, strict=True)
    ]

    wanted = calendar.to_numbers(dates)
    estimable = fit.estimable_on(pd.Series(dates)) & np.isin(wanted, days)
    assert fit.provisional is not None
    provisional = fit.provisional.to_series().reindex(dates, fill_value=False) | (wanted > last)
    found = {
        "rt": _on(wanted, days, np.stack(rts, axis=-1)),
        "estimable": estimable,
        "provisional": provisional.to_numpy(),
    }
    if fit.has_forecast and fit.counts and fit.counts.is_counts:
        assert fit.counts.daily_forecast is not None
        plain, coming = _flat(fit.counts.daily_forecast), days[days > last]
        more = plain * (_boost(lines, place, last, coming) - 1)
        found["cases"] = _on(wanted, coming, plain + rng.poisson(more.clip(max=1e15)))
        found["cases_without_variants"] = _on(wanted, coming, plain)
        found["reported"] = fit.counts.by_day()["used"].reindex(dates).to_numpy()
    return found


def _paths(fit: RegionView) -> Iterator[np.ndarray]:
    """The days of the fit and its forecast, and R_t and the infections by draw and day."""
    groups = [fit.groups["posterior"], *([fit.forecast] if fit.has_forecast else [])]
    yield np.concatenate([calendar.to_numbers(group["rt"]["date"]) for group in groups])
    for name in ("rt", "infections"):
        yield np.hstack([_flat(group[name]) for group in groups]).clip(1e-12)


def _flat(draws: Any) -> np.ndarray:
    return draws.transpose("chain", "draw", ...).values.reshape(-1, draws.shape[-1]).astype(float)


def _mean_delay(fit: RegionView) -> float:
    """From infection to a case's date, which is taken to be that of its sample too."""
    parts = filter(None, fit.settings["delay"].split(" + "))
    return sum(parse_interval("delay", part, warn=False).mean for part in parts)


def _boost(lines: Lines, place: int, last: int, days: np.ndarray) -> np.ndarray:
    """By draw and day, the cases over those of a forecast that knows nothing of variants.

    That forecast has the mean growth of the variants, weighted by their shares on the last day.
    The weights then shift to the faster ones. What that adds up to is the Kullback-Leibler
    divergence between the shares of then and now, so it is never below zero.
    """
    logs = special.log_softmax(lines.logs(place, np.r_[last, days]), axis=-1)
    gains = (np.exp(logs[:, :1]) * (logs[:, :1] - logs[:, 1:])).sum(axis=-1)
    return np.exp(np.where(days > last, gains.clip(0, _MOST_LOG_BOOST), 0))


def _infectiousness(infections: np.ndarray, weights: np.ndarray, lead: int) -> np.ndarray:
    """The sum of past infections under each draw's generation time, after the first days."""
    windows = np.lib.stride_tricks.sliding_window_view(infections, weights.shape[1], axis=1)
    return np.einsum("dtl,dl->dt", windows[:, lead + 1 - weights.shape[1] :], weights[:, ::-1])


def _on(wanted: np.ndarray, days: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Draws whose second axis is these consecutive days, on the wanted ones. NaN on any other."""
    found = draws[:, (wanted - days[0]).clip(0, len(days) - 1)].astype(float)
    found[:, ~np.isin(wanted, days)] = np.nan
    return found
