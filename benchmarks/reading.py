"""Reading a simulated county-level file of running totals, beside the last release."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import peak_megabytes
from benchmarks.release import RELEASE, ROOT, last_release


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


def measured(package: Path | str, path: Path) -> tuple[float, float]:
    """Seconds and megabytes of a fresh process that reads the file with this package."""
    started = time.perf_counter()
    memory = peak_megabytes(
        f"import sys; sys.path.insert(0, {str(package)!r}); import bayesrt; "
        f"bayesrt.read_cases({str(path)!r}, cumulative=True)"
    )
    return time.perf_counter() - started, memory


def run(files: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, last_release() as released:
        path = Path(scratch) / "counties.csv"
        for counties in (320, 3200):
            write_counties(path, counties)
            pairs = [(measured(ROOT, path), measured(released, path)) for _ in range(3)]
            (seconds, memory), (before, _) = map(min, zip(*pairs, strict=True))
            print(
                f"{counties * 1250:,} rows: {seconds:.1f} s, {memory:.0f} MB; "
                f"{seconds / before:.2f} of {RELEASE}'s time (target: 1)"
            )
