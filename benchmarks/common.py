"""Timing, and the baseline that the benchmarks compare with."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.series import CaseSeries
from bayesrt.data.stock import Growth, StockRule, growth_of
from bayesrt.engines import Nuts, get_engine
from bayesrt.engines.base import program_source
from bayesrt.models.local_level.problem import Problem
from bayesrt.results.mixing import rhat_and_ess


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median wall time, after one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_megabytes(code: str) -> float:
    """The largest resident size of a fresh process that runs ``code``, or of any child of it."""
    launch = (
        "import resource, subprocess, sys; "
        "subprocess.run([sys.executable, '-c', sys.argv[1]], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-c", launch, code], capture_output=True, check=True)
    return int(done.stdout) / (2**20 if sys.platform == "darwin" else 2**10)


def jhu(files: Path, region: str | None = None) -> pd.DataFrame:
    return bayesrt.read_cases(files / "data/jhu_confirmed_global.csv", region=region)


def as_given(series: CaseSeries) -> Growth:
    return growth_of(to_reports(series, Treatment("as-given")), StockRule())


def baseline(cases: pd.DataFrame, region: str, seed: int = 1) -> tuple[float, float]:
    """Seconds and smallest ESS of states-as-parameters NUTS, at Stan's defaults, on all cores."""
    growth = as_given(one_series(cases, region)[0])
    data = Problem(growth, bayesrt.LocalLevelPriors.load(), 7).stan_data()
    source = program_source(str(Path(__file__).with_name("states_as_parameters.stan")))
    started = time.perf_counter()
    program = get_engine("stanli").load_source(source, data)
    samples = program.sample(
        ["rt", "precision", "signal_to_noise"], 4, 1000, seed, Nuts(warmup=1000)
    )
    elapsed = time.perf_counter() - started
    return elapsed, min(np.min(rhat_and_ess(draws)[1]) for draws in samples.variables.values())


def germany_baseline(files: Path) -> tuple[float, float]:
    """The median seconds and ESS of `baseline` on Germany's full series, over five seeds."""
    cases = jhu(files, "Germany")
    elapsed, ess = np.median([baseline(cases, "Germany", seed) for seed in range(1, 6)], axis=0)
    return elapsed, ess
