"""Locatelli, Trächsel and Rousson (2021): R0 in Western Europe."""

from pathlib import Path

import numpy as np

import bayesrt
from bayesrt.results.r0 import r0_table
from benchmarks.papers.common import Tables, interval, joined

COUNTRIES = [
    *("Austria", "Belgium", "Switzerland", "Germany", "Denmark", "Spain", "Finland", "France"),
    *("Ireland", "Italy", "Netherlands", "Norway", "Portugal", "Sweden", "United_Kingdom"),
]
CONFINED = {
    "Italy": "2020-03-10",
    "Norway": "2020-03-12",
    "Austria": "2020-03-13",
    "Denmark": "2020-03-13",
}
TABLE_1 = {
    ("weibull", "weibull"): (2.21, 1.86, 2.63),
    ("weibull", "gamma"): (2.22, 1.84, 2.64),
    ("gamma", "weibull"): (2.32, 1.77, 2.89),
    ("gamma", "gamma"): (2.34, 1.73, 2.91),
}
PRIORS = {"weibull": "locatelli-2021", "gamma": "locatelli-2021-gamma"}


def tables(data: Path) -> Tables:
    cases = bayesrt.read_cases(data / "ecdc_daily.csv", region=COUNTRIES, missing="zero")

    def fit(incubation: str, **options: str) -> object:
        period = {"end": "2020-03-15", "stop": CONFINED}
        return bayesrt.fit_r0(cases, **period, priors=PRIORS[incubation], seed=1, **options)

    def row(idata: object, name: str) -> np.ndarray:
        return r0_table(idata).set_index("quantity").loc[name].to_numpy()

    rows: list[list[object]] = [
        ["Incubation", "Generation interval", "R0: paper", '`interval="delta"`', "Default"]
    ]
    for (incubation, family), paper in TABLE_1.items():
        ours = (
            row(fit(incubation, family=family, interval=i), "r0") for i in ("delta", "truncated")
        )
        rows.append([incubation, family, interval(paper), *map(interval, ours)])
    yield "europe-r0", rows

    weibull, gamma = (fit(name, interval="delta") for name in PRIORS)
    ratios = np.exp(
        weibull.constant_data["growth_rate"].to_series()[["Germany", "Spain", "Portugal"]]
    )
    yield (
        "europe-headlines",
        [
            ["Figure", "Paper", "Ours"],
            [
                "Daily ratio of the total",
                "1.32 (1.29 to 1.35)",
                interval(np.exp(row(weibull, "growth_rate"))),
            ],
            ["In Germany, Spain, Portugal", "1.25, 1.42, 1.43", joined(ratios)],
            [
                "Generation sd, Weibull incubation",
                "3.46 (2.41 to 4.95)",
                interval(row(weibull, "generation_sd")),
            ],
            [
                "Generation sd, gamma incubation",
                "3.01 (1.57 to 5.71)",
                interval(row(gamma, "generation_sd")),
            ],
            ["Herd immunity threshold", "55%", f"{row(weibull, 'herd_immunity_threshold')[0]:.0%}"],
        ],
    )
