"""`calibrate_priors`: a model's priors, learned from many regions, and the files that hold them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from bayesrt import checks, files
from bayesrt.batch.marginal import best_priors, evidence
from bayesrt.batch.parts import Parts
from bayesrt.batch.renewal_priors.run import calibrated, checked_job
from bayesrt.batch.workers import Workers, progress_bar
from bayesrt.classical.kalman import maximize_likelihood
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.panel import many_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import StockRule, growth_of
from bayesrt.errors import InputError, TooFewDataError, warn_about_data
from bayesrt.models.settings import MODELS, OPTIONS
from bayesrt.priors import GammaPrior, LocalLevelPriors, PriorSet, RenewalPriors
from bayesrt.results.folders.kinds import calibration
from bayesrt.results.folders.output import OutputFolder, output_folder
from bayesrt.version import __version__

MIN_OBSERVATIONS = 20
MIN_REGIONS = 3
INFLATION = 3
RATIO_RANGE = (0.001, 100)
_LOCAL_LEVEL_OPTIONS = {"start", "end", "infectious_days", "min_cases", "reporting", "cleaning"}


@dataclass(frozen=True)
class PriorsFile:
    """A calibration's ``out``, with which a command names its ``source`` and adds the plot."""

    path: Path
    source: str
    plot: Callable[[Any, Path], None]

    def __fspath__(self) -> str:
        return str(self.path)


@overload
def calibrate_priors(cases: Any, *, model: Literal["renewal"], **options: Any) -> RenewalPriors: ...
@overload
def calibrate_priors(
    cases: Any, *, model: Literal["local-level"] = ..., **options: Any
) -> LocalLevelPriors: ...
@overload
def calibrate_priors(cases: Any, *, model: str, **options: Any) -> PriorSet: ...
def calibrate_priors(
    cases: Any,
    *,
    model: str = "local-level",
    out: files.PathLike | None = None,
    method: str | None = None,
    regions: Sequence[str] | None = None,
    season_start: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    infectious_days: float | None = None,
    min_cases: float | None = None,
    reporting: str = "auto",
    cleaning: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Any,
) -> PriorSet:
    """Learn a model's priors from many regions, or the renewal model's from past seasons too.

    Parameters
    ----------
    cases : DataFrame, path or Signal
        New cases in many regions, as from `read_cases`. The local-level model needs 20
        observations of each. The renewal model takes any one signal of counts or rates.
    model : {"local-level", "renewal"}, default "local-level"
        Whose priors to learn: those of the precision and the signal-to-noise; or those of the
        volatility, the overdispersion, the noise of transmission and the weekdays.
    out : path, optional
        The priors file to write, with a table of the regions beside it. The renewal model also
        keeps each finished region there, and a second run fits only what is missing or has changed.
    method : {"moments", "marginal"}, optional
        Match the mean and three times the variance of the regions' maximum-likelihood estimates
        (Arroyo-Marioli et al. 2021), or go by the summed marginal likelihood. The first is the
        local-level model's default, and drops regions whose signal-to-noise lies outside
        (0.001, 100). The renewal model has only the second.
    season_start : str, optional
        Renewal model. Cut each region's series into seasons that begin on this month and day,
        such as ``"08-01"``.
    start, end, infectious_days, min_cases, reporting, cleaning
        As in `fit_rt`.
    regions, workers, scheduler, progress
        As in `fit_regions`.
    **options
        Renewal model. As in `fit_rt`: ``generation_time``, ``delay``, ``truncation``, ``weekday``,
        ``tests``, ``coverage``, ``as_of``, ``max_delay``, ``release_column``, ``engine``, ``seed``
        (by default 0), and the ``priors`` to start from and to compare with.

    Returns
    -------
    LocalLevelPriors or RenewalPriors
        Pass it to `fit_rt`, or ``save`` it. ``provenance["regions"]`` has a record for each
        region: its estimates, whether it was used, and if not, why. For the renewal model,
        ``provenance["held_out"]`` says whether the priors predict better in regions left out.

    Warns
    -----
    DataWarning
        If regions were left out, or the renewal model's new priors do not clearly predict better.
    """
    checks.choice("model", model, list(MODELS))
    options |= {"start": start, "end": end, "infectious_days": infectious_days}
    options |= {"min_cases": min_cases, "reporting": reporting, "cleaning": cleaning}
    options = {name: value for name, value in options.items() if value is not None}
    if unknown := set(options) - OPTIONS:
        raise InputError(f"calibrate_priors has no option {checks.quoted(sorted(unknown))}.")
    if method is not None:
        checks.choice("method", method, ["moments", "marginal"])
    _require_own_options(model, method, options | {"season_start": season_start})
    where = Workers(workers, scheduler)
    with files.protecting([cases, options]), _folder_of(out) as folder:
        priors: PriorSet
        if model == "renewal":
            parts = None if out is None else Parts(Path(out).with_name(f"{Path(out).stem}_parts"))
            job = checked_job(cases, regions, options)
            priors = calibrated(job, season_start, where, parts, progress)
        else:
            priors = _local_level(cases, method or "moments", regions, where, progress, **options)
        if folder is not None:
            _write(priors, folder, out)
    warn_about_data([*_notes(priors.provenance), *(folder.notes() if folder else [])])
    return priors


def _require_own_options(model: str, method: str | None, given: Mapping[str, Any]) -> None:
    if model == "renewal" and method == "moments":
        raise InputError(
            'The renewal model is calibrated by marginal likelihood, and not by method="moments". '
            "Leave out method (--method)."
        )
    foreign = [k for k, v in given.items() if v is not None and k not in _LOCAL_LEVEL_OPTIONS]
    if model == "local-level" and foreign:
        raise InputError(
            f"A calibration of the local-level model does not take {checks.listed(foreign)}. Leave "
            'that out, or choose model="renewal" (--model renewal).'
        )


def _folder_of(out: files.PathLike | None) -> AbstractContextManager[OutputFolder | None]:
    if out is None:
        return nullcontext()
    path = Path(out)
    files.refuse_folder(path)
    return output_folder(path.parent, calibration(path))


def _write(priors: PriorSet, folder: OutputFolder, out: files.PathLike | None) -> None:
    name, table_name, plot_name = folder.kind.names
    with folder.replacing() as stage:
        if isinstance(out, PriorsFile):
            priors = replace(priors, provenance={"file": out.source, **priors.provenance})
            out.plot(priors, stage / plot_name)
        priors.save(stage / name)
        files.write_csv(pd.DataFrame(priors.provenance["regions"]), stage / table_name)


def _notes(provenance: Mapping[str, Any]) -> list[str]:
    notes = list(provenance["notes"])
    if dropped := sum(not record["used"] for record in provenance["regions"]):
        in_seasons = "season_start" in provenance
        left_out = f"{dropped} series" if in_seasons else checks.counted(dropped, "region")
        notes.append(f"Calibration left out {left_out}; the provenance says why.")
    if "held_out" in provenance and not provenance["held_out"]["better"]:
        notes.append(provenance["held_out"]["verdict"])
    return notes


def _local_level(
    cases: Any,
    method: str,
    regions: Sequence[str] | None,
    where: Workers,
    progress: bool,
    *,
    reporting: str = "auto",
    cleaning: bool = True,
    start: Day | None = None,
    end: Day | None = None,
    infectious_days: float = 7,
    min_cases: float = 100,
) -> LocalLevelPriors:
    rule = StockRule(infectious_days, min_cases, cleaning)
    treatment = Treatment(reporting, cleaning)
    found = many_series(cases, regions)
    dates = found.dates[calendar.within(found.dates, start, end)]
    records = [_unused(region, str(reason)) for region, reason in found.faults.items()]
    evidences = {}
    study = partial(_study, treatment=treatment, rule=rule, start=start, end=end, method=method)
    with (
        where.started() as pool,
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
