"""The memory and time of pooled fits by Laplace, to 100 and 1,000 simulated regions of 120 days.

Each is a fresh process on Linux. It takes about half an hour, 32 GB of disk and the git history.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.release import RELEASE, ROOT, last_release

DAYS, CAP = 120, 8 * 10**9
FUNCTION = """
import sys, warnings
import bayesrt
warnings.simplefilter("ignore")
bayesrt.fit_pooled(sys.argv[1], sampler="laplace", seed=1)
"""


def simulated(regions: int) -> pd.DataFrame:
    """A shared wave with slow departures, from 10 to 300 cases a day, with a weekday pattern."""
    rng, days, each = np.random.default_rng(1), np.arange(DAYS), (regions, 1)
    departures = 0.01 * rng.normal(size=each) * np.sin(days / 25 + rng.uniform(0, 6, each))
    growth = 0.04 * np.sin(days / 15) + departures
    means = np.exp(rng.uniform(np.log(10), np.log(300), each) + growth.cumsum(axis=1))
    means *= np.array([1.1, 1.1, 1, 1, 1, 0.9, 0.8])[days % 7]
    return pd.DataFrame(
        {
            "region": np.repeat([f"R{number:04}" for number in range(regions)], DAYS),
            "date": np.tile(pd.date_range("2024-01-01", periods=DAYS), regions),
            "cases": rng.poisson(means * rng.gamma(100, 0.01, means.shape)).ravel(),
        }
    )


def measured(label: str, package: Path | str, *arguments: object) -> float:
    """Run Python on the package in this folder, as under ``ulimit -v``. Returns its CPU seconds."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=package,
        env={**os.environ, "PYTHONPATH": str(package), "OMP_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, label)
    seconds = used.ru_utime + used.ru_stime
    print(f"{label}: {used.ru_maxrss * 1024 / 1e9:.2f} GB at its peak, {seconds:.0f} CPU s")
    return seconds


def command(label: str, package: Path | str, cases: Path) -> float:
    """``bayesrt pooled``, with its posterior file."""
    with tempfile.TemporaryDirectory() as out:
        flags = ["--sampler", "laplace", "--seed", 1, "--keep-posteriors", "--out", out]
        return measured(label, package, "-m", "bayesrt", "pooled", cases, *flags)


def run(files: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, last_release() as released:
        cases = {regions: Path(folder) / f"{regions}.csv" for regions in (100, 1000)}
        for regions, path in cases.items():
            simulated(regions).to_csv(path, index=False)
        measured(f"fit_pooled of {RELEASE}, 100 regions", released, "-c", FUNCTION, cases[100])
        measured("fit_pooled, 100 regions", ROOT, "-c", FUNCTION, cases[100])
        command(f"bayesrt pooled of {RELEASE}, 100 regions", released, cases[100])
        few = command("bayesrt pooled, 100 regions", ROOT, cases[100])
        many = command("bayesrt pooled, 1,000 regions", ROOT, cases[1000])
        print(f"Ten times the regions, within {CAP / 1e9:g} GB: {many / few:.1f} times as long")
