"""The output of R's packages R0 and EpiEstim, to the agreement that their formulas allow."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesrt import classical
from bayesrt.classical.instantaneous import daily_weights
from bayesrt.distributions import FAMILIES, Gamma, moments

RUN = ["series", "gt_mean", "gt_sd", "begin", "end"]


@pytest.fixture(scope="module")
def oracle(shared):
    folder = shared / "reference/classical"

    def number(cell):
        """Python's parser, as that of some pandas versions is off in the last digits."""
        with contextlib.suppress(ValueError):
            return int(cell) if cell.isdecimal() else float(cell or "nan")
        return cell

    return lambda name: pd.read_csv(folder / f"{name}.csv", dtype=str, na_filter=False).map(number)


def estimate(oracle, estimator, key, **options):
    series, mean, sd, start, end = key[:5]
    cases = oracle(f"inputs/{series}")["cases"].to_numpy()
    return estimator(cases, Gamma(mean, sd), start=start, end=end, r0_package=True, **options)


def test_generation_times(oracle):
    for (family, mean, sd), rows in oracle("r0_generation_time").groupby(["family", "mean", "sd"]):
        weights = FAMILIES[family](mean, sd).daily(1)
        assert_allclose(weights, rows["weight"], rtol=0, atol=2e-15)
        assert_allclose(moments(weights), rows[["discrete_mean", "discrete_sd"]].iloc[0], 1e-13)


def test_exponential_growth_and_white_pagano(oracle):
    predicted = oracle("r0_eg_ml_predicted").groupby([*RUN, "method"])
    for key, row in oracle("r0_eg_ml").set_index([*RUN, "method"]).iterrows():
        growth = key[-1] == "EG"
        estimator = classical.exponential_growth if growth else classical.white_pagano
        found, close = estimate(oracle, estimator, key), 2e-10 if growth else 3e-5
        assert_allclose(found.table["estimate"], row["R"], close)
        gap = abs(found.table[["lower", "upper"]].iloc[0] / row[["lower", "upper"]] - 1).max()
        # The agreement is stated to one digit. R interpolates its profile limits; ours are roots.
        assert float(f"{gap:.0e}") <= (2e-6 if growth else 3e-5)
        assert_allclose(found.incidence["fitted"], predicted.get_group(key)["predicted"], close)
        assert_allclose(found.details["r_squared"], row["r_squared"], close)
        if growth:
            assert_allclose(
                list(found.details.values())[:3], row[["r", "r_lower", "r_upper"]], 0, 2e-6
            )


def test_bettencourt_ribeiro(oracle):
    for key, rows in oracle("r0_sb").groupby(RUN):
        found = estimate(oracle, classical.bettencourt_ribeiro, key)
        table = found.table.set_index("date").reindex(rows["t"])
        assert_allclose(
            table[["estimate", "lower", "upper"]], rows[["R", "lower", "upper"]], 0, 1e-12
        )
        assert_allclose(found.incidence["fitted"], rows["predicted"], 1e-12)


def test_wallinga_teunis(oracle):
    weekly = oracle("r0_td_weekly").groupby(RUN)
    for key, rows in oracle("r0_td").groupby([*RUN, "corrected"]):
        found = estimate(oracle, classical.wallinga_teunis, key, correction=bool(key[-1]))
        assert_allclose(found.table["estimate"], rows["R"], 1e-14)
        assert_allclose(found.incidence["fitted"], rows["predicted"], 1e-14)
        # The package simulates its limits, so they are compared in allotted cases.
        plain = estimate(oracle, classical.wallinga_teunis, key, correction=False).table
        seen = (plain["estimate"] / found.table["estimate"]).fillna(1)
        most = 13 if key[0] == "india" else 1
        gaps = abs(found.table[["lower", "upper"]] - rows[["lower", "upper"]].to_numpy())
        assert gaps.mul(found.incidence["cases"] * seen, axis=0).max().max() <= most + 1e-6
        if key[-1]:
            theirs = weekly.get_group(key[:5])
            ours = estimate(oracle, classical.wallinga_teunis, key, block_days=7).table
            assert list(ours["start"]) == list(theirs["t_start"])
            assert_allclose(ours["estimate"], theirs["R"], 1e-14)
            gaps = abs(ours[["lower", "upper"]] - theirs[["lower", "upper"]].to_numpy())
            assert gaps.mul(theirs["cases"].to_numpy(), axis=0).max().max() <= 7 * most


def test_epiestims_serial_intervals(oracle):
    for (mean, sd), rows in oracle("epiestim_discr_si").groupby(["mean", "sd"]):
        assert_allclose(daily_weights(Gamma(mean, sd), 61), rows["weight"], 0, 1e-13)


def test_cori(oracle):
    pressures = oracle("epiestim_infectivity").groupby(["series", "method"])
    for (series, method), rows in oracle("epiestim_estimate_r").groupby(["series", "method"]):
        cases = oracle(f"inputs/{series}")
        if "local" in cases:
            cases["cases"] = cases.pop("local") + cases["imported"]
        if method == "parametric_si":
            interval = Gamma(*rows[["si_mean", "si_sd"]].iloc[0])
        else:
            interval = oracle("inputs/serial_intervals").query("series == @series")["weight"]
        found = classical.cori(cases.drop(columns="date", errors="ignore"), interval)
        ours = found.table[["start", "date", "estimate", "sd", "lower", "median", "upper"]]
        theirs = rows[["t_start", "t_end", "mean", "sd", "q025", "median", "q975"]]
        assert_allclose(ours, theirs, 6e-12)
        posterior = stats.gamma(
            (ours["estimate"] / ours["sd"]) ** 2, 0, ours["sd"] ** 2 / ours["estimate"]
        )
        others = posterior.ppf(np.array([[0.05], [0.25], [0.75], [0.95]])).T
        assert_allclose(others, rows[["q05", "q25", "q75", "q95"]], 6e-12)
        expected = pressures.get_group((series, method))["infectivity"]
        assert_allclose(found.incidence["infectivity"], expected, 6e-12, 1e-11)
