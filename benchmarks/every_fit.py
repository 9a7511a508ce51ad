"""Each kind of fit to simulated data, beside the same fit by a release. It needs the git history.

Run as a script, it times each kind that is named on its input, with the package in the working
folder.
"""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_DAYS = pd.date_range("2021-01-04", periods=300)
_SECONDS = 15  # for which each kind is repeated
_ARRIVALS = [0.3, 0.25, 0.2, 0.1, 0.08, 0.04, 0.03]


def kinds() -> dict[str, Callable[[], Any]]:
    """They use only what every release has."""
    import bayesrt
    from bayesrt import Signal

    rng = np.random.default_rng(1)

    def series(days: int, level: float = 300, shift: float = 0) -> pd.Series:
        means = level * np.exp(np.sin(np.arange(days) / 20 + shift))
        means *= np.resize([1.2, 1.1, 1, 1, 1, 0.9, 0.8], days) * rng.gamma(100, 0.01, days)
        return pd.Series(rng.poisson(means), _DAYS[:days])

    def table(count: int) -> pd.DataFrame:
        each = {f"R{n}": series(100, 20 * (n % 8 + 1), n % 8 / 10) for n in range(count)}
        return pd.concat(each, names=["region", "date"]).rename("cases").reset_index()

    cases, long, weekly = series(100), series(300), series(210).resample("W").sum()
    few, many = table(8), table(40)
    rows = [
        (day, day + pd.Timedelta(days=delay), added)
        for day, count in cases.items()
        for delay, added in enumerate(rng.multinomial(count, _ARRIVALS))
    ]
    reports = pd.DataFrame(rows, columns=["date", "report_date", "cases"])
    reports = reports[reports["report_date"] <= cases.index[-1]]
    water = series(100)[::3] * rng.lognormal(0, 0.3, 34)
    signals = {
        "admissions": Signal(series(100, 30, -0.3), delay="gamma:8,3"),
        "water": Signal(water, kind="concentration", delay="gamma:4,3"),
    }
    measures = {"Masks": {f"R{n}": _DAYS[40 + 3 * n] for n in range(8)}}
    timing: dict[str, Any] = {"generation_time": "gamma:5,2.5", "delay": "gamma:3,2", "seed": 1}
    quick = {**timing, "horizon": 7, "sampler": "laplace"}
    renewal: dict[str, Any] = {"model": "renewal"}
    return {
        "local-level": lambda: bayesrt.fit_rt(long, horizon=7, seed=1),
        "nowcast": lambda: bayesrt.nowcast(reports, seed=1),
        "renewal, Laplace": lambda: bayesrt.fit_rt(long, **renewal, **quick),
        "renewal, NUTS": lambda: bayesrt.fit_rt(long, **renewal, **timing),
        "weekly, Laplace": lambda: bayesrt.fit_rt(weekly, **renewal, **quick),
        "late reports, Laplace": lambda: bayesrt.fit_rt(reports, **quick),
        "signals, Laplace": lambda: bayesrt.fit_rt(
            Signal(cases, drift=True), signals=signals, **quick
        ),
        "signals, NUTS": lambda: bayesrt.fit_rt(cases, signals=signals, **timing),
        "40 pooled, Laplace": lambda: bayesrt.fit_pooled(many, **quick),
        "8 pooled with effects, Laplace": lambda: bayesrt.fit_pooled(
            few, measures=measures, varying=True, **quick
        ),
        "8 pooled, NUTS": lambda: bayesrt.fit_pooled(few, **timing),
        "batch of 8": lambda: bayesrt.fit_regions(
            few, workers=1, progress=False, **renewal, **quick
        ),
        "backtest": lambda: bayesrt.backtest(cases, origins=3, **renewal, **quick),
    }


def seconds(timer: subprocess.Popen[str], kind: str) -> float:
    assert timer.stdin and timer.stdout
    print(kind, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def run(files: Path) -> None:
    from benchmarks.release import RELEASE, ROOT, last_release

    def timer(folder: Path | str) -> subprocess.Popen[str]:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([sys.executable, __file__], cwd=folder, text=True, **pipes)

    with last_release() as released, timer(ROOT) as now, timer(released) as then:
        for kind in kinds():
            # The two take turns, so that both meet the same load on the machine.
            pairs: list[tuple[float, float]] = []
            while np.sum(pairs) < _SECONDS:
                pairs.append((seconds(now, kind), seconds(then, kind)))
            ours, theirs = np.min(pairs, axis=0)
            print(f"{kind}: {ours:.2f} s, {ours / theirs:.2f} of {RELEASE}'s (target: 1.1)")


if __name__ == "__main__":
    sys.path[0] = ""
    warnings.simplefilter("ignore")
    fits = kinds()
    for line in sys.stdin:
        started = time.perf_counter()
        fits[line.strip()]()
        print(time.perf_counter() - started, flush=True)
