"""`calibrate_priors`: the local-level model's gamma priors, learned from many regions."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.batch.marginal import best_priors, evidence
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.classical.kalman import maximize_likelihood
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.panel import many_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import StockRule, growth_of
from bayesrt.errors import InputError, TooFewDataError, warn_about_data
from bayesrt.priors import GammaPrior, LocalLevelPriors
from bayesrt.version import __version__

MIN_OBSERVATIONS = 20
MIN_REGIONS = 3
INFLATION = 3
RATIO_RANGE = (0.001, 100)


def calibrate_priors(
    cases: Any,
    *,
    method: str = "moments",
    regions: Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    infectious_days: float = 7,
    min_cases: float = 100,
    reporting: str = "auto",
    cleaning: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> LocalLevelPriors:
    """Learn the local-level model's priors from every region with at least 20 observations.

    Parameters
    ----------
    cases : DataFrame or path
        New cases in many regions, as from `read_cases`.
    method : {"moments", "marginal"}, default "moments"
        Match the mean and three times the variance of the regions' maximum-likelihood estimates
        (Arroyo-Marioli et al. 2021), or maximise the summed marginal likelihood. The first
        drops regions whose signal-to-noise lies outside (0.001, 100).
    start, end, infectious_days, min_cases, reporting, cleaning
        As in `fit_rt`.
    regions, workers, scheduler, progress
        As in `fit_regions`.

    Returns
    -------
    LocalLevelPriors
        Pass it to `fit_rt`, or ``save`` it. ``provenance["regions"]`` has a record for each
        region: its estimates, whether it was used, and if not, why.
    """
    checks.choice("method", method, ["moments", "marginal"])
    rule = StockRule(infectious_days, min_cases, cleaning)
    treatment = Treatment(reporting, cleaning)
    found = many_series(cases, regions)
    dates = found.dates[calendar.within(found.dates, start, end)]
    records = [_unused(region, str(reason)) for region, reason in found.faults.items()]
    evidences = {}
    study = partial(_study, treatment=treatment, rule=rule, start=start, end=end, method=method)
    with (
        Workers(workers, scheduler).started() as pool,
        progress_bar("Calibrating", len(found.regions), progress) as advance,
    ):
        for series, outcome in pool.map(study, found.series):
            if isinstance(outcome, BaseException):
                outcome = _unused(series.region, str(outcome)), None
            records.append(outcome[0])
            evidences[series.region] = outcome[1]
            advance()
    records.sort(key=lambda record: record["region"])
    used = [record for record in records if record["used"]]
    dropped = [f"{row['region']}: {row['reason']}" for row in records if not row["used"]]
    if len(used) < MIN_REGIONS:
        raise InputError(
            f"Calibration needs at least {MIN_REGIONS} usable regions, and there are {len(used)}. "
            + " ".join(dropped[:3])
        )
    priors = LocalLevelPriors.load()
    if method == "marginal":
        stacked = np.array([evidences[record["region"]] for record in used])
        priors = best_priors(stacked, priors.initial_growth)
    else:
        matched = _matched("precision", used), _matched("signal_to_noise", used)
        priors = LocalLevelPriors(*matched, priors.initial_growth)
    notes = list(found.notes)
    if dropped:
        left_out = checks.counted(len(dropped), "region")
        notes.append(f"Calibration left out {left_out}; the provenance says why.")
    warn_about_data(notes)
    provenance = {
        "bayesrt_version": __version__,
        "method": method,
        "reporting": reporting,
        **{name: value for name, value in asdict(rule).items() if value is not None},
        "first_day": calendar.label(dates.min()),
        "last_day": calendar.label(dates.max()),
        "cases_sha256": hashlib.sha256(
            b"".join(one.cases.tobytes() for one in found.series)
        ).hexdigest(),
        "notes": list(found.notes),
        "regions": records,
    }
    return replace(priors, provenance=provenance)


def _unused(region: str, reason: str) -> dict[str, Any]:
    return {"region": region, "used": False, "reason": reason}


def _study(
    series: CaseSeries,
    treatment: Treatment,
    rule: StockRule,
    start: Day | None,
    end: Day | None,
    method: str,
) -> tuple[dict[str, Any], np.ndarray | None]:
    """One region's record, and its evidence where the method needs that."""
    growth = growth_of(to_reports(series.between(None, end), treatment), rule, start)
    if (count := int(growth.observed.sum())) < MIN_OBSERVATIONS:
        raise TooFewDataError(f"Only {count} observations; {MIN_OBSERVATIONS} are needed.")
    estimates = maximize_likelihood(growth.rate, growth.weights).as_parameters()
    ratio, reason = estimates["signal_to_noise"], ""
    if method == "moments" and not RATIO_RANGE[0] < ratio < RATIO_RANGE[1]:
        reason = f"The signal-to-noise, {ratio:.2g}, lies outside {RATIO_RANGE}."
    record = {"region": series.region, "used": not reason, "reason": reason, "observations": count}
    record |= {**estimates, "notes": " ".join(growth.notes)}
    return record, evidence(growth.rate, growth.weights) if method == "marginal" else None


def _matched(name: str, records: list[dict[str, Any]]) -> GammaPrior:
    values = np.array([record[name] for record in records])
    mean, variance = float(values.mean()), INFLATION * float(values.var(ddof=1))
    if variance <= 1e-12 * mean**2:
        raise InputError(f"Every region has the same {name}, so there is no spread to match.")
    return GammaPrior(mean**2 / variance, mean / variance)
