"""The renewal model's speed: against the baseline, and at ten times the length."""

from functools import partial
from pathlib import Path

import numpy as np

import bayesrt
from benchmarks.common import germany_baseline, seconds
from benchmarks.outbreaks import DELAY, GENERATION_TIME


def fit(days: int) -> None:
    rt = 1 + 0.25 * np.sin(np.arange(days) / 11)
    options = {"generation_time": GENERATION_TIME, "delay": DELAY, "seed": 1}
    cases = bayesrt.simulation.renewal(rt, initial=2000, overdispersion=0.16, **options)
    bayesrt.fit_rt(cases, model="renewal", **options)


def run(files: Path) -> None:
    short, theirs = seconds(partial(fit, 120), 5), germany_baseline(files)[0]
    print(f"120 days: {short:.2f} s; the states-as-parameters baseline on Germany: {theirs:.2f} s")
    print(f"Share of that time: {short / theirs:.2f} (target: at most 1)")
    long = seconds(partial(fit, 1200), 1)
    print(f"1,200 days: {long:.1f} s, {long / short:.1f} times as long (target: at most 20)")
