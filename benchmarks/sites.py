"""Networks of wastewater sites: simulated ones, their cost, and New Zealand beside its cases."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import Signal
from benchmarks.common import peak_megabytes, seconds
from benchmarks.networks import network, shed
from benchmarks.outbreaks import GENERATION_TIME, SHAPES, scores, true_rt
from benchmarks.signals import SHEDDING

SEEDS = 6  # for each shape
# Omicron's generation time, and the delay to a reported test.
OMICRON, TO_REPORT = "gamma:3.3,1.3", "gamma:5,2.5"
# From the first weeks of Omicron until people with COVID-19 no longer had to isolate.
COUNTED_WELL = "2022-02-07", "2023-08-13"


def fitted(samples: pd.DataFrame, **options: object) -> object:
    water = Signal(samples, kind="concentration", delay=SHEDDING)
    return bayesrt.fit_rt(water, **{"generation_time": GENERATION_TIME, "seed": 1, **options})


def accuracy(shapes: list[str], first_seed: int = 0, **options: object) -> pd.DataFrame:
    """Of eight sites together, and of one whose laboratory does not change."""
    rows = []
    for seed, shape in enumerate(shapes, first_seed):
        truth = shed(true_rt(shape, np.random.default_rng(seed)))
        samples = network(truth, seed)
        for sites, used in (("eight", samples), ("one", samples[samples["site"] == "Site 8"])):
            idata = fitted(used, **options)
            rows.append(
                {"sites": sites, "shape": shape, **scores(bayesrt.bands(idata), truth)}
                | {"converged": bayesrt.diagnose(idata).converged}
                | {"names a site": "disagrees" in bayesrt.describe(idata)}
            )
    return pd.DataFrame(rows)


def year_of(sites: int) -> pd.DataFrame:
    return network(shed(1 + 0.2 * np.sin(np.arange(365) / 14)), 1, sites)


def cost() -> None:
    for sampler in ("nuts", "laplace"):
        times = {}
        for sites in (10, 100, 400):
            samples = year_of(sites)
            times[sites] = seconds(lambda: fitted(samples, sampler=sampler), 3)  # noqa: B023
            code = f"from benchmarks.sites import *; fitted(year_of({sites}), sampler='{sampler}')"
            print(f"{sampler}, {sites} sites: {times[sites]:.1f} s, {peak_megabytes(code):.0f} MB")
        print(f"100 sites over 10: {times[100] / times[10]:.1f} (target: at most 15)")


def new_zealand(files: Path, **options: object) -> pd.DataFrame:
    """R_t from wastewater against R_t from cases: nationally, and in the listed sites' regions."""
    folder = files / "data/wastewater/new_zealand"
    first, last = COUNTED_WELL
    options = {"generation_time": OMICRON, "start": first, "end": last, "seed": 1, **options}
    file, column = folder / "ww_data_all.csv", "copies_per_day_per_person"
    listed = bayesrt.read_samples(file, concentration_column=column, sites=folder / "sites.csv")
    networks = {"New Zealand": bayesrt.read_samples(file, concentration_column=column)}
    networks |= dict(list(listed.groupby("region")))
    # The file has each week's mean a day.
    cases = pd.read_csv(folder / "cases_regional.csv", parse_dates=["week_end_date"])
    weekly = 7 * cases.pivot(index="week_end_date", columns="Region", values="case_7d_avg")
    weekly["New Zealand"] = weekly.sum(axis=1)
    rows = {}
    for region, samples in networks.items():
        water = fitted(samples, **options)
        counts = bayesrt.fit_rt(weekly[region].dropna(), delay=TO_REPORT, **options)
        both = bayesrt.bands(water).merge(bayesrt.bands(counts), on="date", suffixes=("", "_cases"))
        both = both[~both["provisional"]]
        ours, theirs = both["median"], both["median_cases"]
        rows[region] = {
            "sites": samples["site"][samples["date"].between(first, last)].nunique(),
            "correlation": ours.corr(theirs),
            "mean gap": (ours - theirs).abs().mean(),
            "same side of 1": ((ours > 1) == (theirs > 1)).mean(),
            "cases in its band": theirs.between(both["lower_95"], both["upper_95"]).mean(),
            "converged": bayesrt.diagnose(water).converged and bayesrt.diagnose(counts).converged,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def run(files: Path) -> None:
    results = accuracy(SHAPES * SEEDS)
    print(results.drop(columns="shape").groupby("sites").mean().round(3).to_string())
    print(results.pivot_table(["error", "coverage"], "sites", "shape").round(3).to_string())
    print("Targets: an error of 0.04 at most, and 0.6 of one site's; coverage of 0.90")
    print(new_zealand(files).round(3).to_string())
    cost()
