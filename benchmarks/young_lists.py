"""Nowcasts of small line lists in an outbreak's first weeks, and which of them carry a warning."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import simulation
from bayesrt.batch.workers import Workers
from benchmarks.line_lists import last_week

REAL = {
    "MERS": ("outbreaks/mers_korea_2015_cases", None, ("2015-05-30", "2015-06-11", "D")),
    "mpox by diagnosis": ("linelist/mpox_nyc_2022", "dx_date", ("2022-07-14", "2022-08-20", "3D")),
    "mpox by onset": ("linelist/mpox_nyc_2022", "onset_date", ("2022-07-20", "2022-09-10", "4D")),
}
DAYS, AGES, REPEATS = 80, (18, 25, 32, 45, 70), 4
PATHS = {
    "steady": np.full(DAYS, 1.15),
    "controlled": np.r_[np.full(20, 2.0), np.full(DAYS - 20, 0.7)],
    "wave": np.interp(np.arange(DAYS), [15, 45], [1.7, 0.8]),
}


def tasks(files: Path) -> dict[str, list[tuple[pd.DataFrame, pd.Timestamp]]]:
    found = {}
    for name, (file, column, (first, last, step)) in REAL.items():
        reports = bayesrt.read_reports(files / f"data/{file}.csv", date_column=column)
        found[name] = [(reports, day) for day in pd.date_range(first, last, freq=step)]
    for name, path in PATHS.items():
        found[f"simulated, {name}"] = simulated = []
        for seed in range(REPEATS):
            outbreak = simulation.renewal(path, "gamma:5.2,2.8", initial=2, seed=seed)
            reports = simulation.report_late(outbreak, "gamma:6,3.5", seed=seed)
            simulated += [(reports, outbreak["date"].iloc[age]) for age in AGES]
    return found


def run(files: Path) -> None:
    tables = []
    with Workers().started() as pool:
        for name, some in tasks(files).items():
            rows = [found for _, found in pool.map(last_week, some)]
            tables.append(pd.DataFrame(rows).assign(data=name))
    groups = pd.concat(tables).groupby(["data", "young"])
    print(groups.mean().assign(dates=groups.size()).round(2).to_string())
