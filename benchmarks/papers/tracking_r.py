"""Arroyo-Marioli, Bullano, Kucinskas and Rondón-Moreno (2021): Tracking R."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt import analysis
from benchmarks.papers.common import EUROPE, Tables, interval, joined

END = "2020-05-06"
DELAY = "gamma:9,4"  # from infection to a confirmed case
OPTIONS = {"end": END, "reporting": "as-given", "nonnegative": "clip", "seed": 1}
LIMITS = ["mean", "lower_95", "upper_95"]
# Each measure's estimate and error in the four columns of Table 2, and then in Table A.4.
PRINTED = {
    "Lockdown": [(-0.65, 0.04), (-0.13, 0.05), (-0.10, 0.05), (-0.04, 0.06), (-0.14, 0.04)],
    "Public events": [(-0.09, 0.04), (0.22, 0.04), (0.21, 0.04), (0.36, 0.08), (0.07, 0.04)],
    "Schools + Universities": [
        (-0.02, 0.06),
        (-0.19, 0.05),
        (-0.18, 0.06),
        (-0.10, 0.08),
        (-0.17, 0.05),
    ],
    "Self-isolating if ill": [
        (-0.13, 0.06),
        (-0.09, 0.05),
        (-0.04, 0.05),
        (0.01, 0.08),
        (-0.15, 0.05),
    ],
    "Social distancing encouraged": [
        (-0.15, 0.06),
        (-0.08, 0.06),
        (-0.11, 0.06),
        (-0.14, 0.08),
        (-0.13, 0.06),
    ],
}


def tables(data: Path) -> Tables:
    cases = bayesrt.read_cases(data / "jhu_confirmed_global.csv", end=END)
    world = bayesrt.fit_regions(cases, progress=False, **OPTIONS)
    europe = [
        bayesrt.fit_rt(cases, region=name, **{**OPTIONS, "seed": n})
        for n, name in enumerate(EUROPE)
    ]
    yield from estimates(cases, world.rt)
    yield from measures(data, europe)
    yield from pooled(data)
    yield from validations(data, cases, world.rt)
    yield from studies(cases, europe)


def estimates(cases: pd.DataFrame, rt: pd.DataFrame) -> Tables:
    by_region = {name: rows.reset_index() for name, rows in rt.groupby("region")}
    below = [
        1 + (by_region[name]["mean"] < 1).argmax() for name in ("China", "Italy", "US", "Germany")
    ]
    rows: list[list[object]] = [["Figure", "Paper", "Ours"]]
    rows.append(
        ["Days to R_t < 1: China, Italy, US, Germany", "24, 36, 52, 37", joined(below, "d")]
    )
    for name, row, paper in [
        ("US", -1, (0.92, 0.17, 1.66)),
        ("Brazil", 0, (2.13, 0.81, 3.04)),
        ("India", 0, (1.78, 0.92, 2.41)),
        ("Germany", 0, (2.86, 1.91, 3.81)),
    ]:
        ours = by_region[name][LIMITS].iloc[row]
        rows.append([f"{name}, {'last' if row else 'first'} day", interval(paper), interval(ours)])
    priors = bayesrt.calibrate_priors(cases, reporting="as-given", progress=False)
    for name, paper in (("precision", "0.180, 0.00099"), ("signal_to_noise", "0.0778, 0.543")):
        prior = getattr(priors, name)
        rows.append(
            [
                f"Table A.1: shape and rate of `{name}`",
                paper,
                joined((prior.shape, prior.rate), ".3g"),
            ]
        )
    yield "tracking-headlines", rows

    printed = [(2.07, 1.51, 2.67), (2.35, 1.75, 3.01), (2.66, 1.98, 3.38)]
    printed += [(2.89, 2.17, 3.67), (3.10, 2.37, 3.86), (3.29, 2.54, 4.06)]
    table = analysis.first_week_r0(cases, regions=EUROPE, infectious_days=range(5, 11), **OPTIONS)
    rows = [
        [
            "Infectious days",
            "R0: paper",
            "Ours, with mean daily limits",
            "Credible interval of the mean",
        ]
    ]
    for paper, row in zip(
        printed, table.query("region == 'All regions'").itertuples(), strict=True
    ):
        daily = interval((row.r0, row.mean_daily_lower_95, row.mean_daily_upper_95))
        rows.append(
            [
                f"{row.infectious_days:g}",
                interval(paper),
                daily,
                f"{row.lower_95:.2f} to {row.upper_95:.2f}",
            ]
        )
    yield "tracking-r0", rows


def regressions(data: Path, rt: object) -> list[pd.DataFrame]:
    """The four columns of Table 2, and Table A.4."""
    mobility = {"mobility": data / "google_mobility.csv"}
    tests = {**mobility, "tests": data / "owid_tests_per_thousand.csv"}
    return [
        analysis.panel_regression(rt, data / "interventions.csv", **options).table.set_index("term")
        for options in ({"day_effects": False}, {}, mobility, tests, {"separately": True})
    ]


def measures(data: Path, europe: list) -> Tables:
    dates = data / "interventions.csv"
    rt = pd.concat(map(bayesrt.bands, europe))
    rows: list[list[object]] = [["Measure", "Countries", "Day -7", "Day 0", "Day 21"]]
    rows.append(["Lockdown: paper", 13, "", "2.11 (1.84 to 2.38)", "0.99 (0.87 to 1.11)"])
    index = analysis.mobility_index(data / "google_mobility.csv", end=END)
    studied = {name: analysis.event_study(rt, dates, name) for name in PRINTED}
    studied["Mobility index at lockdown"] = analysis.event_study(
        index, dates, "Lockdown", column="mobility"
    )
    for name, study in studied.items():
        days = study.set_index("day").loc[[-7, 0, 21], LIMITS].to_numpy()
        rows.append([name, study["regions"][0], *map(interval, days)])
    yield "tracking-events", rows

    def shown(row: pd.Series) -> str:
        return f"{row['estimate']:.2f} ({row['se']:.2f})"

    found = regressions(data, rt)
    rows = [
        [
            "Measure",
            "",
            "(1) Regions",
            "(2) and days",
            "(3) and mobility",
            "(4) and tests",
            "Table A.4",
        ]
    ]
    for name, paper in PRINTED.items():
        rows += [
            [name, "paper", *(f"{value:.2f} ({error:.2f})" for value, error in paper)],
            ["", "ours", *(shown(t.loc[name]) for t in found)],
        ]
    rows += [
        ["N", "paper", 855, 855, 848, 488, 855],
        ["", "ours", *(t["observations"].iloc[0] for t in found)],
    ]
    rows.append(["R²", "paper", 0.53, 0.87, 0.88, 0.91, 0.86])
    rows.append(["", "ours", *(f"{t['r_squared'].mean():.2f}" for t in found)])
    yield "tracking-regressions", rows

    wider = [
        analysis.panel_regression(europe, dates, errors="cluster", use_draws=draws).table.set_index(
            "term"
        )
        for draws in (False, True)
    ]
    rows = [["Measure, in column (2)", "HC2", "Clustered by country", "Clustered, with the draws"]]
    yield (
        "tracking-errors",
        rows + [[name, *(shown(t.loc[name]) for t in (found[1], *wider))] for name in PRINTED],
    )


def pooled_fit(data: Path, effects: list[str], delay: str | None = DELAY) -> object:
    """Each country from its hundredth case, as in the paper."""
    cases = bayesrt.read_cases(data / "jhu_confirmed_global.csv", region=EUROPE, end=END)
    begun = cases[cases.groupby("region")["cases"].cumsum() >= 100][["region", "date", "cases"]]
    timing = {"generation_time": "gamma:5.2,2.8", "delay": delay}
    dates = {"measures": data / "interventions.csv", "effects": effects}
    return bayesrt.fit_pooled(begun, **dates, **timing, predictive=False, seed=1)


def pooled(data: Path) -> Tables:
    fits = [
        pooled_fit(data, list(PRINTED)),
        pooled_fit(data, ["Lockdown"]),
        pooled_fit(data, list(PRINTED), None),
    ]
    found = [bayesrt.bands(idata, variable="effect").set_index("covariate") for idata in fits]
    rows: list[list[object]] = [
        ["Measure", "Paper, column (2)", "Pooled", "Lockdown alone", "With no delay"]
    ]
    for name, paper in PRINTED.items():
        value, error = paper[1]
        ours = [interval(t.loc[name, LIMITS]) if name in t.index else "" for t in found]
        rows.append([name, interval(value + 1.96 * error * np.array([0, -1, 1])), *ours])
    verdicts = [bayesrt.diagnose(idata) for idata in fits]
    rows.append(["Converged", "", *("yes" if one.converged else "no" for one in verdicts)])
    yield "tracking-pooled", rows


def validations(data: Path, cases: pd.DataFrame, rt: pd.DataFrame) -> Tables:
    deaths = bayesrt.read_cases(data / "jhu_deaths_global.csv", end=END)
    mobility = data / "google_mobility.csv"

    def shown(found: analysis.validation.Validation) -> str:
        return (
            f"{found.correlation:.2f} ({len(found.pairs)} weeks, {len(found.by_region)} countries)"
        )

    def growth(weeks: int) -> str:
        return shown(
            analysis.validate_with_deaths(rt, deaths, weeks=weeks, exclude={"China": "2020-04-17"})
        )

    cori = analysis.validate_with_cori(rt, cases, "gamma:5.2,5.1").by_region.query(
        "observations >= 20"
    )
    percentiles = cori["correlation"].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    explained = analysis.mobility_index(mobility, end=END).attrs["explained"]
    yield (
        "tracking-validation",
        [
            ["Figure", "Paper", "Ours"],
            ["Variance in the first mobility component", "83.03%", f"{explained:.2%}"],
            [
                "Correlation with growth in deaths 1 week later",
                "0.61 (270 weeks, 68 countries)",
                growth(1),
            ],
            ["2 weeks later", "0.48", growth(2)],
            [
                "With mobility 2 weeks earlier",
                "0.63 (792 weeks, 100 countries)",
                shown(analysis.validate_with_mobility(rt, mobility)),
            ],
            [
                "Table A.3: countries; mean days",
                "108; 42.14",
                f"{len(cori)}; {cori['observations'].mean():.2f}",
            ],
            ["Mean correlation with Cori", "0.80", f"{cori['correlation'].mean():.2f}"],
            [
                "Its percentiles 5, 25, 50, 75, 95",
                "0.14, 0.78, 0.89, 0.95, 0.99",
                joined(percentiles),
            ],
        ],
    )


def studies(cases: pd.DataFrame, europe: list) -> Tables:
    rows: list[list[object]] = [["Figure", "Paper", "Ours"]]
    seir = analysis.misspecification_study(seed=1).eval("bias = abs(mean - true_rt)")
    for days, paper in ((23.2, "close to the truth"), (10, "large bias")):
        bias = seir["bias"][seir["infectious_days"] == days].mean()
        rows.append([f"A.5: mean absolute bias, assuming {days} days", paper, f"{bias:.2f}"])
    totals = cases.groupby("date")["cases"].sum()
    world = bayesrt.fit_rt(totals, starting_stock=totals.iloc[0], **OPTIONS)
    noise = float((1 / world.posterior["precision"]).mean()) ** 0.5
    detection = analysis.detection_study(
        bayesrt.bands(world)["mean"][:50], noise, replications=1000, seed=1
    )
    for name, found in detection.groupby("scenario"):
        paper = "larger; under 95%" if name == "stochastic" else "0.25 to 0.30; over 95%"
        ours = f"{found['error'].mean():.2f}; {found['coverage'].mean():.1%}"
        rows.append([f"A.6, {name} detection: error; coverage", paper, ours])
    posteriors = [idata.posterior for idata in europe]
    medians = np.median(
        [(p["signal_to_noise"].mean(), (1 / p["precision"]).mean()) for p in posteriors], axis=0
    )
    power = analysis.power_study(seed=1)
    yield (
        "tracking-studies",
        [
            *rows,
            [
                "Table A.2: median signal-to-noise, noise variance",
                "0.073, 0.015",
                joined(medians, ".3f"),
            ],
            ["Kalman gain at the paper's values", "0.236", f"{power.attrs['gain']:.3f}"],
            [
                "A.9: drop detected on days 1, 2, 3",
                "95% by day 2",
                joined(power["detected"][1:4], ".1%"),
            ],
        ],
    )
