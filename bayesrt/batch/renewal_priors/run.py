"""A calibration of the renewal model as a batch: from a user's arguments to priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.batch import running
from bayesrt.batch.parts import Parts
from bayesrt.batch.renewal_priors.evidence import references, summarise
from bayesrt.batch.renewal_priors.learning import MIN_SERIES, held_out, learned
from bayesrt.batch.renewal_priors.marginal import EDGES, FLOOR, Evidence, Tables, in_force
from bayesrt.batch.renewal_priors.seasons import seasons_of
from bayesrt.batch.task import key_of, reason_of
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.data.signal import CONCENTRATION
from bayesrt.errors import InputError
from bayesrt.models.job import Job, job_for
from bayesrt.models.pooled.total import total_among
from bayesrt.models.renewal.model import Renewal
from bayesrt.priors import RenewalPriors
from bayesrt.results.folders.kinds import BATCH
from bayesrt.version import __version__

Series = tuple[str, str]  # a region, and the day on which its season begins, if it is cut

_REFUSED = {
    "it learns the noise of one signal at a time": ["signals"],
    "it learns how much R_t changes by itself": ["covariates", "measures", "effects", "lags"],
    "it fits each region by itself": ["varying", "locations"],
    "it makes no forecast": ["horizon", "future", "population"],
    "it takes a fixed number of draws from the Laplace approximation, and keeps no posterior": [
        *("sampler", "chains", "draws", "cores", "prior_draws", "predictive")
    ],
    "it must know the form of the program's priors": ["program"],
    "that belongs to the local-level model": [
        *("min_cases", "nonnegative", "starting_stock", "filtered")
    ],
}
_RECORDED = (
    *("generation_time", "infectious_days", "delay", "truncation", "weekday", "reporting"),
    *("cleaning", "start", "end", "known_on", "max_delay", "seed"),
)
_FEW_DRAWS = 20  # with fewer effective ones, a marginal likelihood has an error of over 0.2


def checked_job(cases: Any, regions: Sequence[str] | None, options: Mapping[str, Any]) -> Job:
    """The job of all the regions. What a calibration cannot use is refused, with the reason."""
    for reason, names in _REFUSED.items():
        if given := [name for name in names if name in options]:
            raise InputError(
                f"A calibration of the renewal model does not take {checks.listed(given)}: "
                f"{reason}. Leave that out."
            )
    # With a fixed seed, a run that was stopped can go on without being told its last one.
    options = running.sendable({"seed": 0, **options, "model": "renewal"}, None, BATCH)
    job = job_for(cases, options, regions, several=True)
    if any(signal.kind == CONCENTRATION for signal in job.panel.signals.values()):
        raise InputError("Wastewater has no overdispersion to learn. Calibrate on counts or rates.")
    return job


def summaries_of(
    jobs: Mapping[Series, Job], where: Workers, parts: Parts | None, progress: bool
) -> tuple[dict[Series, Any], dict[Series, str]]:
    """Each job's summary, from ``parts`` if it is there; and the reasons of those that failed."""
    found, reasons = {}, {}
    with (
        parts.opened("calibration", {}) if parts else nullcontext(),
        where.started(next(iter(jobs.values())).settings.sampling.engine.name) as pool,
        progress_bar("Calibrating", len(jobs), progress) as advance,
    ):
        missing = {}
        for series, unsent in jobs.items():
            job, part = (
                unsent.for_workers(pool.engine),
                parts.read(key_of(*series)) if parts else {},
            )
            if part and part.get("fingerprint") == job.fingerprint():
                found[series] = part
                advance()
            else:
                missing[job] = series
        for job, outcome in pool.map(summarise, missing):
            if isinstance(outcome, BaseException):
                reasons[missing[job]] = reason_of(outcome)
            else:
                found[missing[job]] = outcome
                if parts:
                    parts.store(key_of(*missing[job]), job.fingerprint(), outcome)
            advance()
        if parts and len(found) >= MIN_SERIES:
            parts.keep_only({key_of(*series) for series in jobs})
    return dict(sorted(found.items())), reasons


def calibrated(
    job: Job, season_start: str | None, where: Workers, parts: Parts | None, progress: bool
) -> RenewalPriors:
    """From a `checked_job`. What the user should hear is left in the provenance."""
    panel, model = job.panel, job.settings.model
    assert isinstance(model, Renewal)
    start, total = RenewalPriors.load(model.priors), total_among(panel)
    jobs = {
        (region, season): own
        for region in panel.regions
        if region != total
        for season, own in seasons_of(job.of_region(region), season_start).items()
    }
    _require_enough(len(jobs), {(name, ""): str(why) for name, why in panel.faults.items()})
    summaries, reasons = summaries_of(jobs, where, parts, progress)
    reasons |= {(region, ""): reason_of(why) for region, why in panel.faults.items()}
    if total is not None:
        reasons[total, ""] = "It is the sum of the other regions, and would count them twice."
    _require_enough(len(summaries), reasons)

    broad = [priors.to_dict() for priors in references(start)]
    evidence, before = Evidence.of(list(summaries.values()), broad), start.to_dict()
    after = {**before, **learned(evidence, broad[0])}
    gains, verdict = held_out(evidence, [region for region, _ in summaries], before, broad[0])
    estimates = _estimates(evidence, after) | {"held_out_gain": gains}
    records = {series: {"used": False, "reason": why} for series, why in reasons.items()}
    for row, (series, summary) in enumerate(summaries.items()):
        own = {name: float(f"{values[row]:.3g}") for name, values in estimates.items()}
        own = {name: value for name, value in own.items() if np.isfinite(value)}
        records[series] = {"used": True, "reason": "", **own, **summary["record"]}

    notes = [*panel.notes, *model.generations()[1]]
    if np.median(estimates["effective_draws"]) < _FEW_DRAWS:
        notes.append(
            "The new priors lie so far from the starting ones that few draws bear on them. "
            "Calibrate again, starting from the new ones (priors, --priors)."
        )
    settings = job.recorded()
    provenance = {
        "bayesrt_version": __version__,
        "model": "renewal",
        "method": "marginal",
        **{name: settings[name] for name in _RECORDED if settings.get(name) not in (None, "")},
        **({} if season_start is None else {"season_start": str(season_start)}),
        "first_day": min(summary["record"]["first_day"] for summary in summaries.values()),
        "last_day": max(summary["record"]["last_day"] for summary in summaries.values()),
        "series_used": len(summaries),
        "cases_sha256": panel.digest(job.settings.as_of),
        "notes": notes,
        "held_out": verdict,
        "starting_priors": dict(in_force(before)),
        "regions": [
            {"region": region, **({"season": season} if season_start else {}), **record}
            for (region, season), record in sorted(records.items())
        ],
    }
    return replace(RenewalPriors.load(after), provenance=provenance)


def _require_enough(count: int, reasons: Mapping[Series, str]) -> None:
    if count < MIN_SERIES:
        dropped = [f"{' '.join(series).strip()}: {why}" for series, why in sorted(reasons.items())]
        cause = (
            f"Calibration needs at least {MIN_SERIES} usable regions or seasons, and there are "
            f"{count}. Give more, or cut long series with season_start (--season-start)."
        )
        raise InputError(" ".join([cause, *dropped[:3]]))


def _estimates(evidence: Evidence, tables: Tables) -> dict[str, np.ndarray]:
    """Each series' posterior medians under these priors, and the draws that they rest on."""
    shares, medians = evidence.shares(in_force(tables)), {}
    for name, edges in EDGES.items():
        below = np.cumsum(evidence.by_bin(name, shares), axis=1)[:, :-1]
        medians[name] = np.array([np.interp(0.5, row, edges[1:-1]) for row in below])
    floor = FLOOR * tables["transmission_noise"]["sd"]
    contrasts = np.where(evidence.contrasts > 0, evidence.contrasts, np.nan)
    return {
        "volatility": medians["volatility"],
        "overdispersion": medians["overdispersion"],
        "transmission_noise": np.sqrt(np.maximum(medians["process_scale"] ** 2 - floor**2, 0)),
        "weekday": medians["weekday"] / np.sqrt(contrasts),
        "effective_draws": np.round(1 / (shares**2).sum(axis=1)),
    }
