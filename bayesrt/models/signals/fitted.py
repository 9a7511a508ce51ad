"""What the program's draws say of each signal: its fit, its replicates, its forecast, its check."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesrt.data import calendar
from bayesrt.data.reporting.reports import Reports
from bayesrt.engines.base import Arrays
from bayesrt.models.estimable import KnownCases
from bayesrt.models.few_cases import further_cases
from bayesrt.models.renewal import labels, predictive, summaries
from bayesrt.models.renewal.counts import Counted, period_of
from bayesrt.models.renewal.epidemic import Epidemic, passed
from bayesrt.models.signals import sampled
from bayesrt.models.signals.estimable import known_cases
from bayesrt.models.signals.parts import Part
from bayesrt.models.signals.problem import Problem
from bayesrt.models.signals.sampled import Sampled
from bayesrt.results.adequacy import fit_check
from bayesrt.results.agreement import Departures, sample_misfits
from bayesrt.results.bands import summarize_draws
from bayesrt.results.container import dated_dataset
from bayesrt.results.forecasts import COUNT_STATISTICS
from bayesrt.results.reports import reports_dataset
from bayesrt.seeds import generator

OUTLIER = 5  # scales of noise from the fit; one sample in 130 is so far by chance
_RECENT = 14  # days in which a departure from the fit lasts into the forecast


@dataclass(frozen=True, eq=False)
class Fitted:
    """One signal's part of a result. Draws have chain and draw as their first axes.

    ``daily`` is what is expected on each day. ``values``, ``replicates`` and ``log_likelihood`` are
    on the ``dates`` with a report or a sample. ``ahead`` holds variables of the forecast, each
    with the dates on which its periods end.
    """

    daily: np.ndarray
    dates: pd.Index
    values: np.ndarray
    replicates: np.ndarray
    log_likelihood: np.ndarray
    table: xr.Dataset
    departures: Departures
    misfits: list[str]
    ahead: dict[str, tuple[np.ndarray, pd.Index, int]]
    weekday_misfit: bool = False
    notes: list[str] = field(default_factory=list)


def each_fitted(problem: Problem, draws: Arrays, estimable: bool, seed: int) -> Iterator[Fitted]:
    """In the order of the parts. ``estimable`` says whether R_t is so on the last day."""
    epidemic, count = problem.epidemic, len(problem.parts)
    stacked = {
        name: np.split(draws[name], count, axis=-1) for name in ("expected", "weekday_effect")
    }
    _, owners, days = problem.samples.T
    reports = scores = 0
    for place, part in enumerate(problem.parts):
        own = {name: pieces[place] for name, pieces in stacked.items()}
        own["overdispersion"], rng = (
            draws["noise"][..., place],
            generator(seed, "signal", part.name),
        )
        if isinstance(part.observed, Sampled):
            rows = np.flatnonzero(owners == place)
            rows = rows[np.argsort(days[rows])] - len(days)
            own["log_likelihoods"] = draws["log_likelihoods"][..., rows]
            if not estimable:  # with no R_t to move it, the level stays where it ended
                last = own["expected"][..., : epidemic.days]
                own["expected"] = np.pad(last, ((0, 0), (0, 0), (0, epidemic.horizon)), "edge")
            yield _of_samples(part, part.observed, epidemic, own, rng)
            continue
        size, slopes = part.observed.share_slopes.shape
        own["log_likelihoods"] = draws["log_likelihoods"][..., reports : reports + size]
        if slopes:
            own["share_scores"] = draws["share_scores"][..., scores : scores + slopes]
        reports, scores = reports + size, scores + slopes
        assert part.reports is not None
        few = None if estimable else known_cases(part, epidemic)
        yield _of_counts(part, part.observed, part.reports, epidemic, own, few, rng)


def _of_counts(
    part: Part,
    counted: Counted,
    reports: Reports,
    epidemic: Epidemic,
    draws: Arrays,
    few: KnownCases | None,
    rng: np.random.Generator,
) -> Fitted:
    series, dates = counted.series, epidemic.dates
    # After a long delay, a few draws of the days before the data would carry the mean away.
    expected = labels.expectation(counted, draws, reports, np.median)
    if part.log_tests is not None:
        # The fit's own ups and downs, tests included, are the pattern that it knows of.
        level = summaries.smoothed(expected.cases).clip(1e-9)
        expected = replace(expected, pattern=expected.cases / level)
    check = fit_check(reports, expected, part.name)
    daily = draws["expected"][..., : epidemic.days] * counted.rhythm[: epidemic.days]
    replicates = predictive.replicated(counted, draws, rng)["cases"].values
    usual = np.median(predictive.as_scored(counted, draws), axis=(0, 1))
    table = reports_dataset(reports, expected.cases).reindex(date=np.asarray(dates))
    table = table.fillna(dict.fromkeys(["published_days", "days", "share", "complete"], 1))
    table["fitted"] = table["fitted"].fillna(np.median(daily, axis=(0, 1)))
    ends = np.flatnonzero(series.reported)
    middles = ends - (counted.spans - 1) // 2
    return Fitted(
        daily,
        dates[ends],
        counted.counts.astype(np.int64),
        replicates,
        draws["log_likelihoods"] - special.gammaln(counted.counts + 1),
        table.merge(_bands(replicates + series.imported[ends], dates[ends]), join="left"),
        Departures.of_counts(
            middles, counted.counts, counted.reporting @ usual, passed(counted.delay, 0.5)
        ),
        check["misfits"],
        _counts_ahead(part.name, counted, reports, epidemic, draws, few, rng)
        if epidemic.horizon
        else {},
        check["weekday_misfit"],
    )


def _counts_ahead(
    name: str,
    counted: Counted,
    reports: Reports,
    epidemic: Epidemic,
    draws: Arrays,
    few: KnownCases | None,
    rng: np.random.Generator,
) -> dict[str, tuple[np.ndarray, pd.Index, int]]:
    """By day, and over its own periods, of which the first may begin before the forecast does."""
    span = period_of(reports.published)
    gap = epidemic.days - 1 - epidemic.dates.get_loc(reports.series.dates[reports.last_day])
    fading = epidemic.future.kind == "fade" and gap < _RECENT
    begun = gap % span
    if few:
        days = gap + epidemic.horizon
        daily = further_cases(few, days, draws["expected"].shape[:2], rng)[0][..., gap - begun :]
    else:
        daily = predictive.forecast_counts(counted, draws, epidemic.days - begun, fading, rng)
    whole = daily[..., : daily.shape[-1] // span * span]
    totals = whole.reshape(*daily.shape[:2], -1, span).sum(axis=-1)
    return {
        name: (totals, epidemic.ahead[span - 1 - begun :: span], span),
        f"daily_{name}": (daily[..., begun:], epidemic.ahead, 1),
    }


def _of_samples(
    part: Part, observed: Sampled, epidemic: Epidemic, draws: Arrays, rng: np.random.Generator
) -> Fitted:
    series, days, noise = observed.series, epidemic.days, draws["overdispersion"]
    medians = draws["expected"] / observed.dilution(days + epidemic.horizon)
    measured = sampled.replicated(medians, noise, rng)
    taken, fitted = series.sampled, np.median(medians[..., :days], axis=(0, 1))
    gaps = np.log(observed.bounded / fitted)
    # A non-detect tells against the fit only where that lies above its limit.
    gaps = np.where(observed.below, np.minimum(gaps, 0), gaps)
    telling = taken & ~(observed.below & (gaps == 0))
    departures = Departures.of_samples(
        np.flatnonzero(telling), gaps[telling], passed(observed.delay, 0.5)
    )
    outlying = np.abs(gaps) > OUTLIER * np.median(noise)
    note = (
        f"Samples far from the others had little weight: {calendar.labels(series.dates[outlying])}."
    )
    table = dated_dataset(
        series.dates,
        published=series.values,
        cases=observed.bounded,
        fitted=fitted,
        below_limit=1.0 * observed.below,
        outlier=1.0 * outlying,
    )
    # The program's density is that of the logarithm.
    slope = np.where(observed.below, 0, np.log(observed.bounded))[taken]
    return Fitted(
        medians[..., :days],
        series.dates[taken],
        observed.bounded[taken],
        np.fmax(measured[..., :days], series.limits)[..., taken],
        draws["log_likelihoods"] - slope,
        table.merge(_bands(measured[..., :days], series.dates)),
        departures,
        sample_misfits(part.name, departures, series.dates),
        {part.name: (measured[..., days:], epidemic.ahead, 1)} if epidemic.horizon else {},
        notes=[note] * bool(outlying.any()),
    )


def _bands(draws: np.ndarray, dates: pd.Index) -> xr.Dataset:
    found = summarize_draws(draws.astype(float))
    return dated_dataset(dates, **{name: found[name] for name in COUNT_STATISTICS})
