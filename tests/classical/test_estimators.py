"""The classical estimators' defaults, against closed forms, brute force and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from bayesrt import DataWarning, Gamma, InputError, classical, simulation
from bayesrt.classical.cohort import allotment_limits
from tests.support import Z, dated

WEIGHTS = np.array([0, 0.2, 0.5, 0.3])
ALL = [
    classical.exponential_growth,
    classical.white_pagano,
    classical.bettencourt_ribeiro,
    classical.wallinga_teunis,
    classical.cori,
]


def euler_lotka(rate, weights=WEIGHTS):
    return 1 / (weights @ np.exp(-rate * np.arange(len(weights))))


@pytest.mark.parametrize("rate", [-0.1, 0, 0.2])
@pytest.mark.parametrize("estimator", ALL)
def test_steady_growth(estimator, rate):
    found = estimator(1e7 * np.exp(rate * np.arange(30)), WEIGHTS, start=12, end=24)
    sequential = estimator is classical.bettencourt_ribeiro
    expected = 1 + 2.1 * rate if sequential else euler_lotka(rate)
    np.testing.assert_allclose(found.table["estimate"], expected, rtol=1e-5)
    np.testing.assert_allclose(found.incidence["fitted"], found.incidence["cases"], rtol=1e-5)
    assert list(found.table)[:5] == ["start", "date", "estimate", "lower", "upper"]


@pytest.mark.slow
def test_95_percent_intervals_cover_95_percent():
    covered, runs = [], 300
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        chain = simulation.renewal(np.full(20, 1.2), WEIGHTS, initial=9, branching=True, seed=seed)
        growing = rng.poisson(20 * np.exp(0.1 * np.arange(15)))
        rows = [
            (classical.white_pagano(chain, WEIGHTS, start="2024-01-05", end="2024-01-20"), 1.2),
            (classical.exponential_growth(growing, WEIGHTS, end=15), euler_lotka(0.1)),
        ]
        covered.append([e.table["lower"][0] < r < e.table["upper"][0] for e, r in rows])
    assert np.abs(np.mean(covered, axis=0) - 0.95).max() < 3 * np.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("cases", [[3, 5, 4, 9], [6, 0], [900, 20], [1, 1], [1e6, 2e6]])
def test_sequential_limits_against_quadrature(cases):
    row = classical.bettencourt_ribeiro(cases, WEIGHTS, end=len(cases)).table.iloc[-1]

    def log_height(r):
        return stats.poisson.logpmf(cases[1:], np.multiply(cases[:-1], np.exp((r - 1) / 2.1))).sum()

    def mass(low, high):
        return integrate.quad(
            lambda r: np.exp(log_height(r) - log_height(row["estimate"])), low, high
        )[0]

    width = row["upper"] - row["lower"]
    tails = (
        mass(max(row["lower"] - 5 * width, 0), row["lower"]),
        mass(row["upper"], row["upper"] + 5 * width),
    )
    total = sum(tails) + mass(row["lower"], row["upper"])
    assert np.divide(tails, total) == pytest.approx(0.025, abs=2e-4)


@pytest.mark.parametrize("scale", [1, 7, 300])
def test_allotment_limits_against_convolution(scale):
    trials, chances = scale * np.array([3, 0, 11, 5, 2]), np.array([0.3, 0.9, 0.04, 1, 0.5])
    masses = [1]
    for n, p in zip(trials, chances, strict=True):
        masses = np.convolve(masses, stats.binom.pmf(np.arange(n + 1), n, p))
    expected = np.searchsorted(np.cumsum(masses), [0.025, 0.975])
    assert list(allotment_limits(trials, chances)) == list(expected)


def test_no_placeholder_passes_for_an_estimate():
    cases = [5, 8, 0, 9, 12, 7]
    assert list(classical.wallinga_teunis(cases, WEIGHTS).table["estimate"].isna()) == [
        0,
        0,
        1,
        0,
        0,
        1,
    ]
    assert classical.cori([5, 8, *[0] * 15], WEIGHTS).table["estimate"][-3:].isna().all()


@pytest.mark.parametrize(
    "estimator", [classical.white_pagano, classical.wallinga_teunis, classical.cori]
)
def test_imported_cases_were_not_infected_here(estimator):
    table = pd.DataFrame({"date": range(1, 31), "cases": 10_000, "imported": 6000})
    found = estimator(table, WEIGHTS, start=12, end=25)
    np.testing.assert_allclose(found.table["estimate"], 0.4, atol=1e-4)


def test_an_uncertain_interval_mixes_the_posteriors():
    cases = np.round(300 * np.exp(0.1 * np.arange(40)))
    found = classical.cori(cases, "gamma:5+-0.6,2", seed=1).table.iloc[-1]
    means = 5 * np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200) * 0.6 / 5)
    parts = pd.DataFrame([classical.cori(cases, Gamma(mean, 2)).table.iloc[-1] for mean in means])
    each = stats.gamma(
        (parts["estimate"] / parts["sd"]) ** 2, 0, parts["sd"] ** 2 / parts["estimate"]
    )
    assert found["estimate"] == pytest.approx(parts["estimate"].mean(), rel=1e-4)
    for name, share in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        error = np.sqrt(share * (1 - share) / 4000)
        assert each.cdf(found[name]).mean() == pytest.approx(share, abs=Z * error)


def test_no_secondary_cases_give_a_one_sided_interval():
    row = classical.white_pagano([10, 0, 0, 0, 0], WEIGHTS, end=5).table.iloc[0]
    upper = optimize.brentq(lambda r: stats.chi2.cdf(2 * 10 * r, 1) - 0.95, 0, 1)
    assert list(row[["estimate", "lower", "upper"]]) == pytest.approx([0, 0, upper])


@pytest.mark.parametrize("estimator", ALL)
def test_every_change_is_reported(estimator):
    cases = dated([0, 0, 4, 6, np.nan, 9, -2, 14, 15, 19, 22, 30])
    with pytest.warns(
        DataWarning, match="(?s)2 days before.*interpolation: 2024-01-05.*zero: 2024-01-07"
    ):
        estimator(cases, WEIGHTS)


@pytest.mark.parametrize(
    ("estimator", "cases", "interval", "cause"),
    [
        (classical.exponential_growth, [9, 5, 3], WEIGHTS, "is the peak"),
        (classical.white_pagano, [0, 0, 0], WEIGHTS, "no cases"),
        (classical.wallinga_teunis, [1, 2, 3], "gamma:5+-1,2", "as exact"),
        (classical.cori, [1, 2, 3], WEIGHTS, "shorter window"),
        (classical.cori, range(1, 20), "gamma:0.9,1", "mean above 1"),
        (classical.cori, dated(range(70)).resample("W").sum(), WEIGHTS, "not daily"),
    ],
)
def test_bad_input_names_its_cause(estimator, cases, interval, cause):
    with pytest.raises(InputError, match=cause):
        estimator(cases, interval)


def test_zeros_do_not_drag_the_sequential_estimate_down():
    cases = np.r_[1, np.random.default_rng(1).poisson(0.5, 400), 1]
    last = classical.bettencourt_ribeiro(cases, WEIGHTS, end=len(cases)).table.iloc[-1]
    assert last["estimate"] == pytest.approx(1)
