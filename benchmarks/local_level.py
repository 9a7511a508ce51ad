"""The default fit against the baseline, against NumPy's normals, and as the series grows."""

from functools import partial
from pathlib import Path

import numpy as np

import bayesrt
from benchmarks.common import germany_baseline, jhu, peak_megabytes, seconds


def fit_simulated(days: int) -> None:
    waves = 3000 * np.exp(np.sin(np.arange(days) / 30))
    cases = np.random.default_rng(1).negative_binomial(40, 40 / (40 + waves))
    bayesrt.fit_rt(cases, seed=1)


def run(files: Path) -> None:
    cases = jhu(files, "Germany")
    idata = bayesrt.fit_rt(cases, seed=1)
    ours, ess = seconds(lambda: bayesrt.fit_rt(cases, seed=1)), bayesrt.diagnose(idata).min_ess
    theirs, their_ess = germany_baseline(files)
    rng, length = np.random.default_rng(1), idata.posterior.sizes["date"]
    normals = seconds(lambda: rng.standard_normal((4000, length)))
    print(f"Germany, {length} days: fit_rt {ours:.3f} s, ESS {ess:.0f}")
    print(f"States as parameters: {theirs:.2f} s, ESS {their_ess:.0f}")
    print(f"ESS per second: {ess / ours / (their_ess / theirs):.0f} times (target: at least 100)")
    print(f"fit_rt over 4,000 x T normals: {ours / normals:.1f} times (target: at most 7; aim: 3)")
    code = "from benchmarks.local_level import fit_simulated; fit_simulated({})"
    idle = peak_megabytes(code.format(10))
    print("Simulated series:  days  seconds  ms a day  MB above a 10-day fit  MB a day")
    for days in (365, 1095, 3650):
        elapsed = seconds(partial(fit_simulated, days), 3)
        memory = peak_megabytes(code.format(days)) - idle
        print(f"{days:23} {elapsed:8.2f} {1000 * elapsed / days:9.2f}", end=" ")
        print(f"{memory:22.0f} {memory / days:9.2f}")
