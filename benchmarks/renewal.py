"""The renewal model's CPU time and memory, at ten times the days."""

import json
import subprocess
import sys
from pathlib import Path

from benchmarks.release import ROOT

TIMED = """
import json, resource, statistics, sys, time, warnings
import numpy as np
import bayesrt
warnings.simplefilter("ignore")
days, options = int(sys.argv[1]), json.loads(sys.argv[2])
timing = {"generation_time": "gamma:5.2,2.8", "delay": "gamma:6,3", "seed": 1}
means = 2000 * np.exp(np.sin(np.arange(days) / 15))
cases = np.random.default_rng(1).negative_binomial(40, 40 / (40 + means))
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


def measured(days: int, **options: str) -> list[float]:
    """CPU seconds, added peak megabytes and convergence of one fit to simulated days.

    A quick fit is repeated for two seconds.
    """
    # A shell comes between, because a process starts with the peak memory of its parent.
    fresh = ["sh", "-c", '"$@" || exit', "sh", sys.executable]
    command = [*fresh, "-c", TIMED, str(days), json.dumps(options)]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


def run(files: Path) -> None:
    for sampler in ("nuts", "laplace"):
        short, long = (measured(days, sampler=sampler) for days in (300, 3000))
        print(
            f"{sampler}, 3,000 simulated days against 300: {long[0] / short[0]:.1f} times the time "
            f"({long[0]:.1f} s) and {long[1] / short[1]:.1f} times the memory ({long[1]:.0f} MB); "
            f"target: at most 15. Converged: {long[2]}"
        )
