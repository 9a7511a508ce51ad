"""Accuracy and run time of each model on simulated outbreaks, against the Cori method."""

import time
from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt.distributions import Gamma
from benchmarks.outbreaks import DELAY, GENERATION_TIME, outbreaks, scores, weekly

METHODS = ["renewal", "renewal, Laplace", "renewal, weekly", "local-level", "Cori"]


def estimate(method: str, cases: pd.DataFrame, delayed: bool) -> tuple[pd.DataFrame, bool]:
    """Bands, and whether the fit converged. Methods with no delay are moved back by its mean."""
    shift = pd.Timedelta(days=6 * delayed)
    if method == "Cori":
        table = bayesrt.classical.cori(cases, Gamma(5.2, 2.8).daily(1)).table
        table = table.rename(columns={"lower": "lower_95", "upper": "upper_95"})
        return table.assign(date=table["date"] - shift - pd.Timedelta(days=3)), True
    if method == "local-level":
        idata = bayesrt.fit_rt(cases, infectious_days=5.2, min_cases=1, seed=1)
        table = bayesrt.bands(idata)
        return table.assign(date=table["date"] - shift), bayesrt.diagnose(idata).converged
    options = {"generation_time": GENERATION_TIME, "delay": DELAY if delayed else None, "seed": 1}
    cases = weekly(cases) if "weekly" in method else cases
    sampler = "laplace" if "Laplace" in method else "nuts"
    idata = bayesrt.fit_rt(cases, model="renewal", sampler=sampler, **options)
    return bayesrt.bands(idata), bayesrt.diagnose(idata).converged


def score_all(table: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    rows = []
    for (condition, _), truth in table.groupby(["condition", "outbreak"]):
        delayed = condition == "surveillance"
        medians = {}
        for method in methods:
            if delayed or "weekly" not in method:
                started = time.perf_counter()
                bands, converged = estimate(method, truth[["date", "cases"]], delayed)
                facts = {"converged": converged, "seconds": time.perf_counter() - started}
                medians[method] = bands.set_index("date")["median"]
                if method == "renewal, Laplace" and "renewal" in medians:
                    facts["from_nuts"] = (medians[method] - medians["renewal"]).abs().mean()
                rows.append(
                    {"condition": condition, "method": method, **scores(bands, truth), **facts}
                )
    return pd.DataFrame(rows)


def run(files: Path) -> None:
    fixed = pd.read_csv(files / "scoreboard/outbreaks.csv", parse_dates=["date"])
    for title, table in (("The scoreboard", fixed), ("64 fresh outbreaks", outbreaks(4, 1000))):
        means = score_all(table, METHODS).groupby(["condition", "method"]).mean()
        means.insert(1, "relative", means["error"] / means["error"].xs("Cori", level="method"))
        print(f"{title}\n{means.round(4).to_string()}")
