"""Calibrated priors of both models, scored on regions that they did not see (five folds)."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.analysis.scores import weighted_interval_score
from bayesrt.batch.marginal import evidence, log_marginal
from bayesrt.batch.parts import Parts
from bayesrt.batch.renewal_priors.evidence import references
from bayesrt.batch.renewal_priors.learning import learned
from bayesrt.batch.renewal_priors.marginal import Evidence
from bayesrt.batch.renewal_priors.run import checked_job, summaries_of
from bayesrt.batch.task import key_of
from bayesrt.batch.workers import Workers
from bayesrt.data.reader import one_series
from bayesrt.models.job import job_for
from bayesrt.results.forecasts import LEVEL_COLUMNS
from benchmarks.common import as_given, jhu
from tools.bundled_priors import SOURCES, Source

FOLDS = 5
# Where each short series begins: at a running total of cases, or on a date.
BEGINNINGS: dict[str, list[int | str]] = {
    "covid-daily-cases": [1, 100, "2020-10-04"],
    "influenza-weekly-admissions": [1, "2024-11-03"],
    "covid-weekly-admissions": [1],
}


def run(files: Path) -> None:
    run_local_level(files)
    for name in SOURCES:
        run_renewal(files, name)
    print("Targets for the daily cases: 600 s, and a gain in log likelihood on the first weeks")


def run_renewal(files: Path, name: str, workers: int | None = None) -> None:
    source, defaults = SOURCES[name], bayesrt.RenewalPriors.load()
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        whole = source.calibrated(
            files, out=Path(folder, "p.toml"), workers=workers, progress=False
        )
        print(f"{name}: {time.perf_counter() - started:.0f} s. {whole.to_dict()}")
        print(whole.provenance["held_out"]["verdict"])
        used = [one for one in whole.provenance["regions"] if one["used"]]
        parts = Parts(Path(folder, "p_parts"))
        summaries = [parts.read(key_of(one["region"], one.get("season", ""))) for one in used]
    regions = np.array([one["region"] for one in used])
    fold_of = dict(zip(regions, pd.factorize(regions)[0] % FOLDS, strict=True))
    broad = [priors.to_dict() for priors in references(defaults)]
    evidence, folds = Evidence.of(summaries, broad), np.array([fold_of[one] for one in regions])
    trained = [
        {**defaults.to_dict(), **learned(evidence.rows(folds != fold), broad[0])}
        for fold in range(FOLDS)
    ]
    daily = daily_counts(files, source)[list(fold_of)]
    options = {"generation_time": source.options["generation_time"], "model": "renewal"}
    for beginning in BEGINNINGS[name]:
        # The model needs five reports, so weekly series are cut to five weeks.
        short = cut(daily, beginning, weekly="weekly" in name)
        job = checked_job(short, None, options)
        jobs = {(region, ""): job.of_region(region) for region in job.panel.regions}
        found = summaries_of(jobs, Workers(workers), None, progress=False)[0]
        own, names = Evidence.of(list(found.values()), broad), [region for region, _ in found]
        each = np.array([own.log_marginal(tables) for tables in trained])
        gains = each[[fold_of[one] for one in names], range(len(names))]
        gains -= own.log_marginal(defaults.to_dict())
        print(
            f"  From {beginning}, {len(names)} regions: log likelihood {gains.mean():+.2f} "
            f"({gains.std(ddof=1) / np.sqrt(len(gains)):.2f}), better in {(gains > 0).mean():.0%}"
        )
        print(f"    These weeks alone would give {learned(own, broad[0])}")
        short = short[short["region"].isin(names)]
        scored = partial(forecast_scores, daily=daily, workers=workers, **options)
        ours = pd.concat(
            scored(rows, priors=trained[fold])
            for fold, rows in short.groupby(short["region"].map(fold_of))
        )
        say_forecasts(ours, scored(short))


def daily_counts(files: Path, source: Source) -> pd.DataFrame:
    """By date and region, as last published, with each report shared over its days."""
    options = {"release_column": source.options.get("release_column"), "model": "renewal"}
    each = job_for(files / source.file, options, several=True).panel.series
    return pd.DataFrame({one.region: pd.Series(one.spread(one.cases), one.dates) for one in each})


def cut(daily: pd.DataFrame, beginning: int | str, weekly: bool) -> pd.DataFrame:
    """Each region's four weeks of daily counts, or five of weekly ones, from there."""
    tables = []
    for region, counts in daily.items():
        begun = counts.index >= beginning if isinstance(beginning, str) else None
        later = counts[(counts.cumsum() >= beginning).cummax() if begun is None else begun]
        if weekly:
            later = later.resample("W-SAT").sum(min_count=7).round().dropna()
        own = later.iloc[: 5 if weekly else 28]
        tables.append(pd.DataFrame({"region": region, "date": own.index, "cases": own.to_numpy()}))
    return pd.concat(tables, ignore_index=True)


def forecast_scores(short: pd.DataFrame, daily: pd.DataFrame, **options: object) -> pd.DataFrame:
    """By region and week ahead, for the next two: the log WIS, and whether the 95% band holds."""
    weeks = bayesrt.fit_regions(
        short, horizon=14, sampler="laplace", chains=1, seed=1, progress=False, **options
    ).forecast_weeks
    totals = daily.rolling(7).sum().round().stack()
    weeks["observed"] = totals.reindex(pd.MultiIndex.from_frame(weeks[["date", "region"]])).values
    weeks["ahead"] = weeks.groupby("region").cumcount() + 1
    weeks = weeks.query("observed >= 0 and days == 7 and ahead <= 2").set_index(["region", "ahead"])
    quantiles, observed = weeks[LEVEL_COLUMNS].to_numpy(), weeks["observed"].to_numpy()
    return weeks.assign(
        score=weighted_interval_score(np.log1p(quantiles), np.log1p(observed)),
        covered=weeks["observed"].between(weeks["lower_95"], weeks["upper_95"]),
    )[["score", "covered"]]


def say_forecasts(ours: pd.DataFrame, defaults: pd.DataFrame) -> None:
    for ahead, both in ours.join(defaults, how="inner", rsuffix="_default").groupby("ahead"):
        means = both.mean()
        ratio = means["score"] / means["score_default"]
        error = (both["score"] - ratio * both["score_default"]).sem() / means["score_default"]
        print(
            f"    Week {ahead}: log WIS over the defaults' {ratio:.3f} ({error:.3f}); 95% bands "
            f"cover {means['covered']:.0%}, and the defaults' {means['covered_default']:.0%}"
        )


def run_local_level(files: Path) -> None:
    cases = jhu(files)
    calibrate = partial(bayesrt.calibrate_priors, cases, reporting="as-given", progress=False)
    for end in (None, "2020-05-06"):
        for method in ("moments", "marginal"):
            priors = calibrate(end=end, method=method)
            print(f"{method} to {end or 'the end'}: {priors.precision}, {priors.signal_to_noise}")
    whole = calibrate(method="marginal")
    regions = pd.DataFrame(whole.provenance["regions"]).query("used")["region"].to_numpy()
    rates = {name: as_given(one_series(cases, name)[0]).rate for name in regions}
    gains: dict[int | None, list[float]] = {20: [], None: []}
    for held_out in np.array_split(np.random.default_rng(1).permutation(regions), 5):
        training = sorted(set(regions) - set(held_out))
        moments, marginal = (
            calibrate(regions=training, method=method) for method in ("moments", "marginal")
        )
        for days, found in gains.items():
            evidences = np.array([evidence(rates[name][:days]) for name in held_out])
            found.extend(log_marginal(evidences, marginal) - log_marginal(evidences, moments))
    for days, found in gains.items():
        print(
            f"Held-out log score a region, marginal less moments, {days or 'all'} days: "
            f"{np.mean(found):+.2f} (standard error {np.std(found) / np.sqrt(len(found)):.2f}); "
            f"better in {np.mean(np.greater(found, 0)):.0%} of {len(found)}"
        )
