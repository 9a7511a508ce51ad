"""Signals on real data: Zurich's wastewater, the European hub's deaths, and a year of Italy."""

import time
from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt import Signal
from bayesrt.results.forecasts import LEVEL_COLUMNS
from benchmarks.hubs import HUBS, TASK, summary

GENERATION_TIME = "gamma:5.2,2.8"
TO_REPORT, TO_INTENSIVE_CARE, TO_DEATH = "gamma:8,4", "gamma:15,6", "gamma:22,9"


def zurich(files: Path) -> None:
    folder = files / "data/wastewater"
    days = pd.read_csv(folder / "assumptions_pmf.csv", index_col="day").groupby("distribution")
    weights = {name: rows["probability"] for name, rows in days}
    samples = bayesrt.read_samples(folder / "zurich.csv").set_index("date")
    used = pd.read_csv(folder / "zurich.csv")["in_example"].to_numpy() == 1
    water = Signal(
        samples["concentration"].where(used),
        kind="concentration",
        delay=[weights["incubation"], weights["shedding_load"]],
        flow=samples["flow"],
    )
    theirs = pd.read_csv(folder / "episewer_rt.csv", parse_dates=["date"]).query("seeding == 0")
    for sampler in ("nuts", "laplace"):
        started = time.perf_counter()
        idata = bayesrt.fit_rt(
            water, generation_time=weights["generation_time"], sampler=sampler, seed=1
        )
        elapsed = time.perf_counter() - started
        both = bayesrt.bands(idata).merge(theirs, on="date", suffixes=("", "_theirs"))
        inside = both["median"].between(both["lower_0.95"], both["upper_0.95"])
        band = bayesrt.bands(idata, variable="concentration").set_index("date")
        left = samples["concentration"][~used].dropna()
        covered = left.between(*(band[edge][left.index] for edge in ("lower_95", "upper_95")))
        print(
            f"Zurich, {sampler}: {elapsed:.1f} s (EpiSewer: 225). In its band on {inside.mean():.0%} "
            f"of {len(both)} days (target 90%), {(both['median'] - both['median_theirs']).abs().mean():.3f} "
            f"from its median; {covered.mean():.0%} of {len(left)} left-out samples covered (85%). "
            f"{bayesrt.diagnose(idata)}"
        )


def deaths(files: Path, targets: pd.DataFrame, joint: bool) -> pd.DataFrame:
    """Our quantiles for each of these targets. Each task is one region of a batch."""

    def named(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(region=table["location"] + " as of " + table["release"])

    hub = HUBS["Europe"]
    data = named(hub.read(files, hub.data).merge(targets[TASK].drop_duplicates()))
    cases = Signal(data[["region", "date", "cases"]], delay=TO_REPORT)
    died = data[["region", "date", "deaths"]].rename(columns={"deaths": "cases"})
    options = {"generation_time": GENERATION_TIME, "sampler": "laplace", "horizon": 28, "seed": 1}
    if joint:
        signals = {"deaths": Signal(died, delay=TO_DEATH, drift=True)}
        batch = bayesrt.fit_regions(cases, signals=signals, progress=False, **options)
        weeks = batch.forecast_signal_weeks.query("signal == 'deaths'")
    else:
        batch = bayesrt.fit_regions(Signal(died, delay=TO_DEATH), progress=False, **options)
        weeks = batch.forecast_weeks
    verdicts = batch.diagnostics
    print(
        f"{'Joint' if joint else 'Alone'}: {verdicts['status'].value_counts().to_dict()}; the check failed for {verdicts['fits'].eq(False).mean():.0%}"
    )
    return named(targets.drop(columns=LEVEL_COLUMNS)).merge(weeks, "left")


def europe(files: Path) -> None:
    submitted = HUBS["Europe"].read(files, "forecasts.csv", "target_end_date")
    teams = dict(list(submitted.query("target_variable == 'inc death'").groupby("model")))
    ensemble = next(table for model, table in teams.items() if model.endswith("ensemble"))
    ours = {
        "cases and deaths": deaths(files, ensemble, True),
        "deaths alone": deaths(files, ensemble, False),
    }
    rows = {model: summary(table, ensemble) for model, table in (teams | ours).items()}
    print(f"Deaths, {len(ensemble):,} targets; WIS over the ensemble's")
    print(pd.DataFrame(rows).T.round(3).to_string())


def italy(files: Path) -> None:
    file = files / "data/wild/italy_dpc_national.csv"
    cases, entries, died = (
        bayesrt.read_cases(file, cases_column=column, cumulative=column == "deceduti")
        for column in ("nuovi_positivi", "ingressi_terapia_intensiva", "deceduti")
    )
    signals = {
        "intensive care": Signal(entries, delay=TO_INTENSIVE_CARE),
        "deaths": Signal(died, delay=TO_DEATH, drift=True),
    }
    for year in (2021, 2022):
        started = time.perf_counter()
        idata = bayesrt.fit_rt(
            Signal(cases, delay=TO_REPORT, drift=True),
            signals=signals,
            generation_time=GENERATION_TIME,
            start=f"{year}-01-01",
            end=f"{year}-12-31",
            seed=1,
        )
        print(f"Italy in {year}: {time.perf_counter() - started:.0f} s. {bayesrt.diagnose(idata)}")


def run(files: Path) -> None:
    zurich(files)
    italy(files)
    europe(files)
