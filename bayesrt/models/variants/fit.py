"""`fit_variants`: from typed samples to each variant's advantage, share and R_t."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.variants.reader import read_quietly
from bayesrt.distributions import IntervalSource
from bayesrt.models.job import warned
from bayesrt.models.log_prior import log_prior_group
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import to_batches
from bayesrt.models.variants.cases import CaseFits
from bayesrt.models.variants.cautions import cautions, changes_in_words
from bayesrt.models.variants.generations import drawn_weights, intervals_of
from bayesrt.models.variants.outputs import (
    Dates,
    Labels,
    advantages,
    constant_advantages,
    dated_groups,
    takeover,
)
from bayesrt.models.variants.predictive import observed, predictive_groups
from bayesrt.models.variants.problem import Problem, has_converged
from bayesrt.priors import PriorSource, VariantPriors
from bayesrt.results.container import Result, draws_dataset, new_result
from bayesrt.seeds import generator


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
    table, today = _known_on(read_quietly(counts, ReadOptions(regions, start, end)), as_of)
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
    dates = Dates.of(batches, today, horizon, daily=fits is not None)
    cells = len(dates.days) * len(batches.regions) * (2 if fits else 1)
    cells += len(batches.table) * predictive
    require_room_for_draws(sampling, cells * len(batches.variants) // 2)

    problem = Problem(batches, chosen, sampling)
    samples = problem.draw()
    found, lines = samples.variables, problem.lines(samples.variables)
    weights = drawn_weights(intervals, len(lines.levels), sampling.seed)
    labels = Labels(sampling, {"region": batches.regions, "variant": batches.variants})
    posterior = constant_advantages(found, lines, weights)
    notes += cautions(batches, chosen, posterior["growth_advantage"][1], dates.today)
    facts: dict[str, Any] = {"misfits": [], "unconverged": []}
    if fits:
        notes += fits.notes + fits.on_early_ends(batches.last_day, dates.today)
        facts |= fits.facts()
    # The advantages stay those of the constant fit. All else comes from a changing one, if needed.
    if changing := problem.changing():
        second = changing.draw()
        found, lines = second.variables, changing.lines(second.variables)
        by_period = lines.growths.mean(axis=2)
        posterior |= advantages("{}_by_period", ("period",), by_period, weights)
        starts = batches.dates(np.r_[batches.first_day - batches.period + 1, np.ceil(lines.knots)])
        labels.axes["period"] = starts
        facts["misfits"] = [changes_in_words(by_period, starts, batches.variants)]
        if not has_converged(second):
            facts["unconverged"].append("the fit of changing advantages")
        sds, rng = found["change_sd"].reshape(-1, 2), generator(sampling.seed, "change")
        lines = lines.changing_after(batches.last_day + 0.5, sds, rng)

    named = list(zip(map(str, intervals), weights, strict=True))
    groups = dated_groups(batches, lines, fits, named, dates, labels)
    groups["posterior"] = labels.dataset(posterior).merge(groups["posterior"])
    groups["takeover"] = labels.dataset(takeover(batches, lines, dates.today))
    groups["sample_stats"] = draws_dataset(samples.statistics)
    groups["observed_data"] = observed(batches)
    groups |= log_prior_group(found)
    if predictive:
        groups |= predictive_groups(batches, lines, found["overdispersion"], sampling)
    settings = {
        "model": "variants",
        "region": batches.regions[0] if len(batches.regions) == 1 else "",
        "reference": batches.variants[0],
        "generation_time": str(intervals[0]),
        "generation_times": dict(zip(batches.variants, map(str, intervals), strict=True)),
        "days": dates.step,
        "horizon": horizon,
        "min_samples": min_samples,
        "priors": chosen.to_dict(),
        **sampling.settings(),
        **facts,
        "notes": notes,
        "source": table.attrs["description"],
    }
    return warned(new_result(groups, settings))


def _known_on(table: pd.DataFrame, as_of: Day | None) -> tuple[pd.DataFrame, int | None]:
    """The samples up to ``as_of``, and that day's number."""
    if as_of is None:
        return table, None
    today = calendar.parse_day("as_of", as_of, calendar.is_dated(table["date"]))
    return table[calendar.to_numbers(table["date"]) <= today], today
