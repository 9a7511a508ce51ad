"""Signals on real data: Zurich's wastewater, the European hub's deaths, and a year of Italy."""

import time
from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt import Signal
from bayesrt.results.forecasts import LEVEL_COLUMNS
from benchmarks.hubs import HUBS, TASK, named, summary

GENERATION_TIME = "gamma:5.2,2.8"
TO_REPORT, TO_INTENSIVE_CARE, TO_DEATH = "gamma:8,4", "gamma:15,6", "gamma:22,9"


def zurich(files: Path, sampler: str) -> dict[str, float]:
    """Fit the 33 samples of EpiSewer's example, with its weights."""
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
    started = time.perf_counter()
    idata = bayesrt.fit_rt(
        water, generation_time=weights["generation_time"], sampler=sampler, seed=1
    )
    elapsed = time.perf_counter() - started
    both = bayesrt.bands(idata).merge(theirs, on="date", suffixes=("", "_theirs"))
    band = bayesrt.bands(idata, variable="concentration").set_index("date")
    left = samples["concentration"][~used].dropna()
    return {
        "seconds": elapsed,
        "converged": bayesrt.diagnose(idata).converged,
        "days": len(both),
        "in its band": both["median"].between(both["lower_0.95"], both["upper_0.95"]).mean(),
        "from its median": (both["median"] - both["median_theirs"]).abs().mean(),
        "left out": len(left),
        "covered": left.between(*(band[e][left.index] for e in ("lower_95", "upper_95"))).mean(),
    }


def deaths(files: Path, targets: pd.DataFrame, joint: bool, delay: str | None) -> pd.DataFrame:
    """Our quantiles for each of these targets. Each task is one region of a batch."""
    hub = HUBS["Europe"]
    data = named(hub.read(files, hub.data).merge(targets[TASK].drop_duplicates()))
    cases = Signal(data[["region", "date", "cases"]], delay=TO_REPORT, drift=True)
    died = Signal(data[["region", "date"]].assign(cases=data["deaths"]), delay=delay)
    options = {"generation_time": GENERATION_TIME, "sampler": "laplace", "horizon": 28, "seed": 1}
    if joint:
        batch = bayesrt.fit_regions(cases, signals={"deaths": died}, progress=False, **options)
        weeks = batch.forecast_signal_weeks.query("signal == 'deaths'")
    else:
        batch = bayesrt.fit_regions(died, progress=False, **options)
        weeks = batch.forecast_weeks
    verdicts = batch.diagnostics
    print(verdicts["status"].value_counts().to_dict(), f"{verdicts['fits'].mean():.0%} fit")
    return named(targets.drop(columns=LEVEL_COLUMNS)).merge(weeks, "left")


def death_forecasts(files: Path) -> dict[str, pd.DataFrame]:
    """Those that each team submitted, by the last word of its name."""
    submitted = HUBS["Europe"].read(files, "forecasts.csv", "target_end_date")
    teams = submitted.query("target_variable == 'inc death'").groupby("model")
    return {model.split("-")[-1]: table for model, table in teams}


def europe(files: Path) -> None:
    tables = death_forecasts(files)
    ensemble = tables["ensemble"]
    tables["cases and deaths"] = deaths(files, ensemble, True, TO_DEATH)
    tables["deaths alone, no delay"] = deaths(files, ensemble, False, None)
    tables["deaths alone, with their delay"] = deaths(files, ensemble, False, TO_DEATH)
    rows = {model: summary(table, ensemble) for model, table in tables.items()}
    print(f"Deaths, {len(ensemble):,} targets; WIS over the ensemble's")
    print(pd.DataFrame(rows).T.round(3).to_string())


def italy(files: Path, year: int) -> object:
    file = files / "data/wild/italy_dpc_national.csv"
    cases, entries, died = (
        bayesrt.read_cases(file, cases_column=column, cumulative=column == "deceduti")
        for column in ("nuovi_positivi", "ingressi_terapia_intensiva", "deceduti")
    )
    signals = {
        "intensive care": Signal(entries, delay=TO_INTENSIVE_CARE),
        "deaths": Signal(died, delay=TO_DEATH, drift=True),
    }
    period = {"start": f"{year}-01-01", "end": f"{year}-12-31"}
    first = Signal(cases, delay=TO_REPORT, drift=True)
    return bayesrt.fit_rt(first, signals=signals, generation_time=GENERATION_TIME, **period, seed=1)


def run(files: Path) -> None:
    rows = {sampler: zurich(files, sampler) for sampler in ("nuts", "laplace")}
    print(pd.DataFrame(rows).T.astype(float).round(3).to_string())
    print("Targets: in its band 0.9, covered 0.85. EpiSewer's stored run took 225 s.")
    for year in (2021, 2022):
        started = time.perf_counter()
        verdict = bayesrt.diagnose(italy(files, year))
        print(f"Italy in {year}: {time.perf_counter() - started:.0f} s. {verdict}")
    europe(files)
