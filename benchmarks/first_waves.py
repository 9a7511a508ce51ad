"""The renewal model on every country's first months, and on the whole file by Laplace."""

import time
from pathlib import Path

import bayesrt
from benchmarks.common import jhu
from benchmarks.outbreaks import DELAY, GENERATION_TIME

OPTIONS = {"generation_time": GENERATION_TIME, "delay": DELAY, "seed": 1, "progress": False}


def run(files: Path) -> None:
    for title, options in (
        ("To 2020-07-01, by NUTS", {"end": "2020-07-01"}),
        ("The whole file, by Laplace", {"sampler": "laplace"}),
    ):
        started = time.perf_counter()
        table = bayesrt.fit_regions(jhu(files), model="renewal", **OPTIONS, **options).diagnostics
        print(f"{title}: {time.perf_counter() - started:.0f} s")
        print(table[["status", "fits"]].value_counts(dropna=False).to_string())
        print(table.loc[table["status"] != "ok", ["region", "reason"]].to_string(index=False))
