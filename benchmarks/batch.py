"""The whole JHU file against the baseline, and the cost of ten times the regions."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from benchmarks.common import baseline, jhu, peak_megabytes


def fit_copies(files: Path, count: int) -> None:
    italy = jhu(files, "Italy")
    cases = pd.concat([italy.assign(region=f"Copy {number}") for number in range(count)])
    bayesrt.fit_regions(cases, seed=1, progress=False)


def run(files: Path) -> None:
    cases = jhu(files)
    started = time.perf_counter()
    table = bayesrt.fit_regions(cases, seed=1, progress=False).diagnostics
    ours = time.perf_counter() - started
    print(f"Whole file: {ours:.0f} s; {table['status'].value_counts().to_dict()}")
    fitted = table["region"][table["status"] != "skipped"]
    sample = np.random.default_rng(1).choice(fitted, 12, replace=False)
    theirs = len(fitted) * np.mean([baseline(cases, str(region))[0] for region in sample])
    print(f"States as parameters, from {len(sample)} regions: {theirs:.0f} s")
    print(f"Share of that time: {ours / theirs:.3f} (target: at most 0.1)")
    costs = []
    for count in (18, 180):
        started = time.perf_counter()
        code = f"from benchmarks.batch import *; fit_copies(Path({str(files)!r}), {count})"
        memory = peak_megabytes(code)
        costs.append(time.perf_counter() - started)
        print(f"{count} regions: {costs[-1]:.1f} s, largest process {memory:.0f} MB")
    print(f"Ten times the regions: {costs[1] / costs[0]:.1f} times as long (target: at most 11)")
