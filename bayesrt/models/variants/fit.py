"""`fit_variants`: from typed samples to each variant's advantage, share and R_t."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.variants.reader import read_quietly
from bayesrt.distributions import IntervalSource
from bayesrt.errors import InputError
from bayesrt.models.job import warned
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import Batches, to_batches
from bayesrt.models.variants.cases import CaseFits, by_variant
from bayesrt.models.variants.cautions import cautions, changes_in_words
from bayesrt.models.variants.generations import drawn_weights, intervals_of, ratios
from bayesrt.models.variants.lines import Lines
from bayesrt.models.variants.predictive import observed, predictive_groups
from bayesrt.models.variants.problem import Problem, has_converged
from bayesrt.priors import PriorSource, VariantPriors
from bayesrt.results.container import Groups, Result, draws_dataset, new_result
from bayesrt.results.variants.tables import FURTHEST_TAKEOVER
from bayesrt.seeds import generator

_LONGEST_GAP = 365  # days from the last sample to as_of or the last case, beyond which one is wrong
Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]  # each with its axes after the draws'


def fit_variants(
    counts: Any,
    *,
    reference: str | None = None,
    generation_time: IntervalSource | Mapping[str, IntervalSource],
    cases: Any = None,
    horizon: int = 0,
    regions: str | Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    as_of: Day | None = None,
    min_samples: int = 20,
    delay: IntervalSource | Sequence[IntervalSource] | None = None,
    future: str | None = None,
    sampler: str | None = None,
    priors: PriorSource | None = None,
    predictive: bool = True,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate how fast variants gain on one another, their shares, and with cases their R_t.

    The shares are multinomial logistic, with each region's own timing, partly pooled advantages,
    and overdispersion for clusters. They cannot tell transmissibility from immune escape.

    Parameters
    ----------
    counts : DataFrame or path
        Typed samples, with ``region``, ``date``, ``variant`` and ``count``. `read_variants` has
        the other layouts, and options for them.
    reference : str, optional
        The variant with which the others are compared. By default, the commonest at first.
    generation_time : distribution, or mapping of variant to distribution
        As in `fit_rt`. A variant that a mapping does not name has the reference's.
    cases : DataFrame, path or result, optional
        All cases of the same regions, typed or not, to which the renewal model is then fitted. For
        its other options, pass the result of `fit_rt` or `fit_pooled`; its draws set the number.
    horizon : int, default 0
        Days to forecast, into the ``predictions`` group.
    regions : str or list of str, optional
        Only these.
    start, end : date, optional
        The first and last day to use, of samples and of cases.
    as_of : date, optional
        Today. Later samples and cases are left out, and the shares are nowcast up to this day.
    min_samples : int, default 20
        A variant with fewer samples, or never at 1% in a week, joins "other". With 0, none does.
    delay, future, sampler : optional
        For the fit of ``cases``, as in `fit_rt`.
    priors : path or mapping, optional
        With the tables of ``priors/variants.toml``.
    predictive, engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        ``posterior`` has ``growth_advantage`` (a day) and ``advantage`` (a ratio of R) by
        ``variant``; each also with ``regional_`` before it; ``overdispersion``; and ``share`` and,
        with cases, ``rt`` by ``region``, ``date`` and ``variant``. ``predictions`` has those two,
        ``cases`` and ``cases_without_variants``.

    Warns
    -----
    DataWarning, ConvergenceWarning
        As `fit_rt` does.
    FitWarning
        If a constant advantage does not fit. The shares and R_t then follow a changing one, and
        ``posterior`` also has ``growth_advantage_by_period`` and ``advantage_by_period``.
    """
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    chosen, horizon = VariantPriors.load(priors), checks.whole("horizon", horizon, 0, 365)
    table, today = _known_samples(counts, ReadOptions(regions, start, end), as_of)
    notes = json.loads(table.attrs["notes"])
    batches = to_batches(table, reference, checks.whole("min_samples", min_samples), notes)
    intervals = intervals_of(generation_time, batches.variants)
    fits = None
    for_cases: dict[str, Any] = {"delay": delay, "future": future, "sampler": sampler}
    if cases is None:
        checks.unused("without cases", **for_cases)
    else:
        for_cases |= {"start": start, "end": end, "as_of": as_of, "horizon": horizon}
        drawing = {"engine": engine, "chains": chains, "draws": draws, "cores": cores}
        options = {**for_cases, **drawing, "seed": sampling.seed, "generation_time": intervals[0]}
        fits = CaseFits.of(cases, batches.regions, options)
        sizes, today = fits.regions[0].rt.sizes, fits.last_day(batches.dated)
        sampling = replace(sampling, chains=sizes["chain"], draws=sizes["draw"])
    days, step, past = _days(batches, today, horizon, daily=fits is not None)
    cells = len(days) * len(batches.regions) * (1 + bool(fits)) + len(batches.table) * predictive
    require_room_for_draws(sampling, cells * len(batches.variants) // 2)

    problem = Problem(batches, chosen, sampling)
    samples = problem.draw()
    found, lines = samples.variables, problem.lines(samples.variables)
    weights = drawn_weights(intervals, len(lines.levels), sampling.seed)
    growth = found["growth_advantage"].reshape(-1, len(weights))
    posterior = _advantages("{}", (), growth, weights)
    posterior |= _advantages("regional_{}", ("region",), lines.growths[:, 0], weights)
    if len(batches.regions) > 1:
        posterior |= {name: ((), found[name].ravel()) for name in ("advantage_sd", "timing_sd")}
    posterior["overdispersion"] = ("region",), found["overdispersion"].reshape(len(growth), -1)
    notes += cautions(batches, chosen, growth, int(days[past - 1])) + (fits.notes if fits else [])
    facts = {"misfits": [], "unconverged": []} | (fits.facts() if fits else {})
    labels: dict[str, Any] = {"region": batches.regions, "variant": batches.variants}
    if changing := problem.changing():
        second = changing.draw()
        found, lines = second.variables, changing.lines(second.variables)
        by_period = lines.growths.mean(axis=2)
        posterior |= _advantages("{}_by_period", ("period",), by_period, weights)
        starts = batches.dates(np.r_[batches.first_day - batches.period + 1, np.ceil(lines.knots)])
        labels["period"] = starts
        facts["misfits"] = [changes_in_words(by_period, starts, batches.variants)]
        if not has_converged(second):
            facts["unconverged"].append("the fit of changing advantages")
        sds = found["change_sd"].reshape(-1, 2)
        lines = lines.changing_after(
            batches.last_day + 0.5, sds, generator(sampling.seed, "change")
        )

    named = [(str(one), own) for one, own in zip(intervals, weights, strict=True)]
    paths = _paths(batches, lines, fits, named, days, step, sampling.seed)
    groups = _groups(posterior, paths, batches.dates(days), past, labels, sampling)
    groups["takeover"] = _labelled(_takeover(batches, lines, days[past - 1]), labels, sampling)
    groups |= {
        "sample_stats": draws_dataset(samples.statistics),
        "observed_data": observed(batches),
    }
    if predictive:
        groups |= predictive_groups(batches, lines, found["overdispersion"], sampling)
    settings = {
        "model": "variants",
        "region": batches.regions[0] if len(batches.regions) == 1 else "",
        "reference": batches.variants[0],
        "generation_time": str(intervals[0]),
        "generation_times": dict(zip(batches.variants, map(str, intervals), strict=True)),
        "days": step,
        "horizon": horizon,
        "min_samples": min_samples,
        "priors": chosen.to_dict(),
        **sampling.settings(),
        **facts,
        "notes": notes,
        "source": table.attrs["description"],
    }
    return warned(new_result(groups, settings))


def _known_samples(
    counts: Any, how: ReadOptions, as_of: Day | None
) -> tuple[pd.DataFrame, int | None]:
    """The samples up to ``as_of``, and that day's number."""
    table = read_quietly(counts, how if how.end is not None else replace(how, end=as_of))
    if as_of is None:
        return table, None
    today = calendar.parse_day("as_of", as_of, calendar.is_dated(table["date"]))
    return table[calendar.within(table["date"], None, as_of)], today


def _days(
    batches: Batches, today: int | None, horizon: int, daily: bool
) -> tuple[np.ndarray, int, int]:
    """The last day of each period that gets a share, the periods' length, and how many are past."""
    step, last = 1 if daily else batches.period, batches.last_day
    first, today = batches.first_day - batches.period + step, last if today is None else today
    if not first < today <= last + _LONGEST_GAP:
        one, other, day = map(calendar.label, batches.dates(np.array([first, last, today])))
        raise InputError(
            f"The samples run from {one} to {other}, which says nothing of {day}, the last date of "
            "the cases or as_of. Check the dates, or give end (--end)."
        )
    days = np.arange(last - (last - first) // step * step, today + 1, step)
    coming = np.arange(days[-1] + step, today + horizon + step, step) if horizon else days[:0]
    return np.r_[days, coming], step, len(days)


def _advantages(
    name: str, axes: tuple[str, ...], growth: np.ndarray, weights: list[np.ndarray]
) -> Variables:
    return {
        name.format("growth_advantage"): ((*axes, "variant"), growth),
        name.format("advantage"): ((*axes, "variant"), ratios(growth, weights)),
    }


def _paths(
    batches: Batches,
    lines: Lines,
    fits: CaseFits | None,
    weights: list[tuple[str, np.ndarray]],
    days: np.ndarray,
    step: int,
    seed: int,
) -> dict[str, np.ndarray]:
    """By region first: the shares of the periods that end on these days, and what cases add."""
    paths: dict[str, np.ndarray] = {}
    for place, region in enumerate(batches.regions):
        own = {"share": lines.shares(place, days - (step - 1) / 2, np.sqrt((step**2 - 1) / 12))}
        if fits:
            rng, dates = generator(seed, "cases", region), batches.dates(days)
            own |= by_variant(fits.regions[place], lines, place, weights, dates, rng)
        for name, values in own.items():
            if name not in paths:
                paths[name] = np.empty((len(batches.regions), *values.shape), values.dtype)
            paths[name][place] = values
    return paths


def _takeover(batches: Batches, lines: Lines, today: int) -> Variables:
    ahead = np.arange(today, today + FURTHEST_TAKEOVER + 1, 7)
    days = np.unique(np.r_[batches.first_day, np.arange(today, batches.first_day, -7), ahead])
    found = [lines.passing_half(place, days) for place in range(len(batches.regions))]
    return {"days": (("region", "variant"), np.stack(found, axis=1) - today)}


def _groups(
    posterior: Variables,
    paths: dict[str, np.ndarray],
    dates: pd.Index,
    past: int,
    labels: Mapping[str, Any],
    sampling: Sampling,
) -> Groups:
    """The draws up to today, those after it, and the data of the cases."""
    flags = {name: (("region", "date"), x) for name, x in paths.items() if x.ndim == 2}
    drawn: Variables = {
        name: (("region", "date", "variant")[: x.ndim - 1], x.swapaxes(0, 1))
        for name, x in paths.items()
        if name not in flags
    }
    whole = _labelled(drawn, {**labels, "date": dates}, sampling)
    so_far = whole[[name for name in whole if name in ("share", "rt")]].isel(date=slice(past))
    groups = {"posterior": _labelled(posterior, labels, sampling).merge(so_far)}
    if past < len(dates):
        groups["predictions"] = whole.isel(date=slice(past, None))
    if flags:
        axes = {name: whole[name] for name in ("region", "date")}
        groups["constant_data"] = xr.Dataset(flags, axes).isel(date=slice(past))
    return groups


def _labelled(variables: Variables, labels: Mapping[str, Any], sampling: Sampling) -> xr.Dataset:
    shape = sampling.chains, sampling.draws
    group = xr.Dataset(
        {
            name: (("chain", "draw", *axes), values.reshape(*shape, *values.shape[1:]))
            for name, (axes, values) in variables.items()
        }
    )
    labels = {"chain": range(shape[0]), "draw": range(shape[1]), **labels}
    return group.assign_coords(
        {axis: pd.Index(labels[str(axis)]).to_numpy() for axis in group.dims}
    )
