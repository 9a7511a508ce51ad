"""The renewal model on countries' first months, and on the whole file by Laplace."""

import time
from pathlib import Path

import bayesrt
from benchmarks.common import jhu
from benchmarks.outbreaks import DELAY, GENERATION_TIME

OPTIONS = {"generation_time": GENERATION_TIME, "delay": DELAY, "seed": 1, "progress": False}
# Some with a sudden start, and some that went quiet for weeks. Every sixth of the rest is added.
HARD = ["Italy", "Korea, South", "Sweden", "Belgium", "India", "New Zealand", "Iceland", "Vietnam"]
HARD += ["Cambodia", "Fiji", "Laos", "Mauritius", "Montenegro", "Syria"]


def run(files: Path) -> None:
    cases = jhu(files)
    early = cases[(cases["date"] <= "2020-07-01") & (cases["cases"] > 0)]["region"].unique()
    sample = HARD + [name for name in early if name not in HARD][::6]
    for title, options in (
        ("To 2020-07-01, by NUTS", {"end": "2020-07-01", "regions": sample}),
        ("The whole file, by Laplace", {"sampler": "laplace"}),
    ):
        started = time.perf_counter()
        table = bayesrt.fit_regions(cases, model="renewal", **OPTIONS, **options).diagnostics
        print(f"{title}: {time.perf_counter() - started:.0f} s")
        print(table[["status", "fits"]].value_counts(dropna=False).to_string())
        print(table.loc[table["status"] != "ok", ["region", "reason"]].to_string(index=False))
