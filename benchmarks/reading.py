"""Reading a simulated county-level file of running totals, at two sizes."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import peak_megabytes


def write_counties(path: Path, counties: int, days: int = 1250) -> None:
    totals = np.random.default_rng(1).poisson(40, (days, counties)).cumsum(axis=0)
    numbers = np.tile(np.arange(counties), days)
    table = {
        "date": pd.date_range("2020-01-21", periods=days).strftime("%Y-%m-%d").repeat(counties),
        "county": pd.Index([f"County {n % 80}" for n in range(counties)])[numbers],
        "state": pd.Index([f"State {n // 80}" for n in range(counties)])[numbers],
        "cases": totals.ravel(),
        "deaths": totals.ravel() // 100,
    }
    pd.DataFrame(table).to_csv(path, index=False)


def run(files: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "counties.csv"
        for counties in (320, 3200):
            write_counties(path, counties)
            started = time.perf_counter()
            memory = peak_megabytes(
                f"import bayesrt; bayesrt.read_cases({str(path)!r}, cumulative=True)"
            )
            print(
                f"{counties * 1250:,} rows: {time.perf_counter() - started:.1f} s, {memory:.0f} MB"
            )
