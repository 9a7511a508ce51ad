"""The renewal model beside EpiNow2's stored estimates, on four of the scoreboard's outbreaks."""

import time
from pathlib import Path

import pandas as pd

from benchmarks.outbreaks import scores
from benchmarks.scoreboard import estimate


def compared(files: Path, method: str = "renewal") -> pd.DataFrame:
    """Each estimator's mean scores and CPU time, on smooth outbreaks and on those with steps."""
    truths = pd.read_csv(files / "scoreboard/outbreaks.csv", parse_dates=["date"])
    theirs = pd.read_csv(files / "reference/epinow2/scoreboard.csv", parse_dates=["date"])
    rows = []
    for name, bands in theirs.groupby("outbreak"):
        truth = truths[truths["outbreak"] == name]
        started = time.process_time()
        ours, _ = estimate(method, truth[["date", "cases"]], delayed=True)
        seconds = {"seconds": time.process_time() - started}
        shape = "steps" if "step" in name else "smooth"
        rows.append({"shape": shape, "estimator": "bayesrt", **scores(ours, truth), **seconds})
        seconds = {"seconds": bands["seconds"].iloc[0]}
        rows.append({"shape": shape, "estimator": "EpiNow2", **scores(bands, truth), **seconds})
    return pd.DataFrame(rows).drop(columns="halved").groupby(["shape", "estimator"]).mean()


def run(files: Path) -> None:
    for method in ("renewal", "renewal, Laplace"):
        print(f"{method}\n{compared(files, method).round(4).to_string()}")
