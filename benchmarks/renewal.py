"""The renewal model's CPU time beside the last release, and at ten times the days."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.release import RELEASE, ROOT, last_release

REGIONS = ["Austria", "Japan", "Poland"]
TIMED = """
import json, resource, statistics, sys, time, warnings
import numpy as np
import bayesrt
warnings.simplefilter("ignore")
source, options = sys.argv[1], json.loads(sys.argv[2])
timing = {"generation_time": "gamma:5.2,2.8", "delay": "gamma:6,3", "seed": 1}
if source.isdigit():
    means = 2000 * np.exp(np.sin(np.arange(int(source)) / 15))
    cases = np.random.default_rng(1).negative_binomial(40, 40 / (40 + means))
else:
    cases = bayesrt.read_cases(sys.argv[3], region=source)[-300:]
bayesrt.fit_rt(cases[:30], model="renewal", draws=10, **timing, **options)  # loads what it needs
before, times = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, []
while sum(times) < 2:
    idata, started = None, time.process_time()
    idata = bayesrt.fit_rt(cases, model="renewal", **timing, **options)
    times.append(time.process_time() - started)
    if len(times) == 1:
        added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
megabytes = added / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([statistics.median(times), megabytes, bayesrt.diagnose(idata).converged]))
"""


def measured(folder: Path | str, source: str, files: Path, **options: str) -> list[float]:
    """CPU seconds, added peak megabytes and convergence of one fit by the package in a folder.

    A quick fit is repeated for two seconds. The source is a region, whose last 300 days are used,
    or a number of days to simulate.
    """
    data = (files / "data/jhu_confirmed_global.csv").resolve()
    command = [sys.executable, "-c", TIMED, source, json.dumps(options), data]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


def run(files: Path) -> None:
    with last_release() as released:
        for region in REGIONS:
            ways = (released, {}), (ROOT, {}), (ROOT, {"sampler": "laplace"})
            runs = [[measured(at, region, files, **how) for at, how in ways] for _ in range(3)]
            theirs, nuts, laplace = (
                statistics.median(run[way][0] for run in runs) for way in range(3)
            )
            print(
                f"{region}: {RELEASE} {theirs:.1f} s; NUTS {nuts:.1f} s, {theirs / nuts:.1f} times "
                f"as fast (target: 2; aim: 5), converged: {runs[0][1][2]}; Laplace "
                f"{laplace:.2f} s, {theirs / laplace:.0f} times (target: 20; aim: 50)"
            )
    for sampler in ("nuts", "laplace"):
        short, long = (measured(ROOT, days, files, sampler=sampler) for days in ("300", "3000"))
        print(
            f"{sampler}, 3,000 simulated days against 300: {long[0] / short[0]:.1f} times the time "
            f"({long[0]:.1f} s) and {long[1] / short[1]:.1f} times the memory ({long[1]:.0f} MB); "
            f"target: at most 15. Converged: {long[2]}"
        )
