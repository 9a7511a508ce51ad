"""Our Cori estimator against EpiEstim on 1,000 simulated days. Neither time includes start-up."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

import bayesrt
from benchmarks.common import seconds

_PEER = """
cases <- scan(file("stdin"), quiet = TRUE)
config <- EpiEstim::make_config(mean_si = 5.2, std_si = 2.8)
once <- function() suppressMessages(EpiEstim::estimate_R(cases, "parametric_si", config = config))
means <- once()$R$`Mean(R)`
cat(format(c(median(replicate(7, system.time(once())[["elapsed"]])), means), digits = 15))
"""


def run(files: Path) -> None:
    cases = np.random.default_rng(1).poisson(500 * np.exp(np.sin(np.arange(1000) / 30)))
    ours = seconds(lambda: bayesrt.classical.cori(cases, "gamma:5.2,2.8"))
    print(f"cori: {1000 * ours:.1f} ms")
    installed = ["Rscript", "-e", "library(EpiEstim)"]
    if not shutil.which("Rscript") or subprocess.run(installed, capture_output=True).returncode:
        print("EpiEstim is skipped: R, or that package, is not installed.")
        return
    counts = " ".join(map(str, cases))
    printed = subprocess.check_output(["Rscript", "-e", _PEER], input=counts, text=True)
    theirs, *means = map(float, printed.split())
    found = bayesrt.classical.cori(cases, "gamma:5.2,2.8").table["estimate"]
    print(f"EpiEstim: {1000 * theirs:.0f} ms; largest difference {abs(found - means).max():.1e}")
    print(f"Speed: {theirs / ours:.0f} times (target: at least 10)")
