import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayesrt
from bayesrt import DataWarning, InputError, fit_r0
from bayesrt.models.r0.fit import r0_at
from bayesrt.models.r0.generation import Generation
from bayesrt.models.sampling import Sampling
from bayesrt.results.r0 import region_table
from benchmarks import r0_coverage
from benchmarks.papers import locatelli
from tests.support import ENGINES, Z, assert_same_distribution, dated, run, short_run

GROWTH = (0.277, 0.257, 0.298)
SERIAL = {"serial_mean": (3.96, 3.53, 4.39), "serial_sd": (4.75, 4.46, 5.07)}
INCUBATION = {"weibull": (2.3, 1.7, 3.7), "gamma": (2.6, 1.8, 4.2)}
TABLE_1 = {
    ("weibull", "weibull"): (2.21, 1.86, 2.63),
    ("weibull", "gamma"): (2.22, 1.84, 2.64),
    ("gamma", "weibull"): (2.32, 1.77, 2.89),
    ("gamma", "gamma"): (2.34, 1.73, 2.91),
}


def fit(incubation="weibull", **options):
    given = {"growth_rate": GROWTH, **SERIAL, "incubation_sd": INCUBATION[incubation], "seed": 1}
    return fit_r0(**{**given, **options})


def assert_matches(idata, expected):
    median, *limits = np.quantile(idata.posterior["r0"], [0.5, 0.025, 0.975])
    assert median == pytest.approx(expected[0], abs=0.03)
    assert limits == pytest.approx(list(expected[1:]), abs=0.05)


@pytest.mark.parametrize(("incubation", "family"), TABLE_1)
def test_the_delta_method_gives_the_papers_table(incubation, family):
    assert_matches(fit(incubation, family=family, interval="delta"), TABLE_1[incubation, family])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("incubation", "family"), TABLE_1)
def test_the_default_is_the_truncated_posterior(shared, incubation, family, engine):
    table = pd.read_csv(
        shared / "reference/locatelli/intervals_monte_carlo.csv", index_col=[0, 1, 2]
    )
    row = table.loc[incubation, family, "lognormal_truncated"]
    idata = fit(incubation, family=family, engine=engine)
    assert_matches(idata, row[["R0_q500", "R0_q025", "R0_q975"]].to_list())
    assert bayesrt.diagnose(idata).converged
    assert idata.attrs["removed_prior_mass"] == pytest.approx(row["share_negative"], abs=Z * 0.0005)


def test_the_posterior_matches_rejection_sampling():
    rng = np.random.default_rng(1)
    growth, mean = rng.normal(0.277, 0.041 / 3.92, 10**5), rng.normal(3.96, 0.86 / 3.92, 10**5)
    serial = 4.75 * rng.lognormal(0, np.log(5.07 / 4.46) / 3.92, 10**5)
    incubation = 2.6 * rng.lognormal(0, np.log(4.2 / 1.8) / 3.92, 10**5)
    kept = serial**2 > 2 * incubation**2
    variance = (serial**2 - 2 * incubation**2)[kept]
    r0 = (1 + growth[kept] * variance / mean[kept]) ** (mean[kept] ** 2 / variance)
    with pytest.warns(DataWarning, match="removed 12% of the prior mass"):
        posterior = fit("gamma", family="gamma").posterior
    assert_same_distribution(posterior["r0"], r0)
    assert_same_distribution(posterior["serial_sd"], serial[kept])
    assert_same_distribution(posterior["herd_immunity_threshold"], 1 - 1 / r0)
    assert_same_distribution(posterior["doubling_time"], np.log(2) / growth)


def by_quadrature(family, rate, mean, sd):
    log_var = np.log1p((sd / mean) ** 2)
    if family == "lognormal":

        def height(z):
            return stats.norm.pdf(z) * np.exp(
                -rate * mean * np.exp(np.sqrt(log_var) * z - log_var / 2)
            )

        points = np.arange(-30, 13)
    else:
        power = optimize.brentq(
            lambda x: special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x) - log_var,
            0,
            50,
            xtol=1e-15,
        )

        def height(u):
            return np.exp(
                u - np.exp(u) - rate * mean / special.gamma(1 + power) * np.exp(power * u)
            )

        points = np.arange(-150, 12, 3)
    return (
        1
        / integrate.quad(
            height, points[0], points[-1], points=points[1:-1], epsabs=0, epsrel=1e-10, limit=500
        )[0]
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.slow
def test_expectations_match_scipy(family, engine):
    points = [
        (rate, mean, mean * variation)
        for rate in (-0.1, -0.01, 0, 1e-4, 0.3, 1, 2)
        for mean in (0.5, 4, 15)
        for variation in (1e-7, 1e-3, 0.05, 0.3, 0.7, 1, 2, 5)
        if rate >= 0 or (family == "weibull" and variation < 1)
    ]
    sampling = Sampling.checked(engine, 1, 1, 1, 1)
    found = r0_at(sampling, Generation(family, (1, 0), (1, 0)), *np.array(points).T.copy())
    np.testing.assert_allclose(
        found, [by_quadrature(family, *point) for point in points], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("rate", "generation_time", "r0"),
    [
        (0.2, "gamma:5,5", 2),
        (-0.1, "gamma:5,5", 0.5),
        (0.2, bayesrt.Weibull(5, 5), 2),
        (-0.1, "weibull:5,2", by_quadrature("weibull", -0.1, 5, 2)),
        (0, "lognormal:5,3", 1),
        (0.1, "lognormal:5,3", by_quadrature("lognormal", 0.1, 5, 3)),
        (np.log(2), [0, 0.5, 0.5], 8 / 3),
    ],
)
def test_known_inputs_give_the_closed_form(rate, generation_time, r0):
    idata = fit_r0(growth_rate=rate, generation_time=generation_time, draws=500, seed=1)
    np.testing.assert_allclose(idata.posterior["r0"], r0, rtol=1e-6)
    assert idata.posterior["herd_immunity_threshold"].min() >= 0
    assert f"{r0:.2f} at the estimates" in bayesrt.describe(idata)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"growth_rate": -0.05, "generation_time": "lognormal:5,2"}, "does not exist"),
        ({"growth_rate": -0.3, "generation_time": "gamma:5,5"}, "does not exist"),
        ({"growth_rate": -0.01, "generation_time": "weibull:5,7"}, "does not exist"),
        ({"growth_rate": (0.2, 0.3, 0.4)}, "The order is"),
        ({"growth_rate": 0.2, "serial_mean": 4}, "Give serial_sd and incubation_sd too"),
        ({"growth_rate": 0.2, **SERIAL, "incubation_sd": 4}, "no variance left"),
        ({"growth_rate": 0.2, "generation_time": "gamma:5,2", "family": "gamma"}, "family cannot"),
        ({}, "Give cases"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_r0(**options, draws=200, seed=1)


def test_assumed_intervals_are_announced():
    with pytest.warns(DataWarning, match="COVID-19"):
        fit_r0(growth_rate=GROWTH, draws=500, seed=1)


def test_uncertainty_shares_of_a_linear_case():
    """With an exponential interval R0 = 1 + growth x mean; small errors then add in variance."""
    idata = fit_r0(
        growth_rate=(0.2, 0.2 - 0.0196, 0.2 + 0.0196), generation_time="gamma:5+-0.25,0.01", seed=1
    )
    shares = bayesrt.r0_uncertainty(idata)
    assert shares.to_list() == pytest.approx([0.5, 0.5, 0], abs=Z / np.sqrt(20_000))


def outbreaks(rates):
    rng = np.random.default_rng(4)
    means = {f"R{n}": 30 * np.exp(rate * np.arange(16)) for n, rate in enumerate(rates)}
    for rate, mean in zip(rates, means.values(), strict=True):
        mean[0] /= 1 - np.exp(-rate)
    tables = [
        dated(rng.poisson(mean)).rename_axis("date").reset_index(name="cases").assign(region=name)
        for name, mean in means.items()
    ]
    return pd.concat(tables)


def test_random_effects_match_a_grid():
    idata = fit_r0(
        outbreaks(np.linspace(0.2, 0.3, 6)),
        pooling="random-effects",
        generation_time="gamma:5,5",
        seed=1,
    )
    table = region_table(idata)
    rates, errors = table["growth_rate"].to_numpy(), table["standard_error"].to_numpy()
    mean, spread = (
        axis.ravel()
        for axis in np.meshgrid(np.linspace(-0.1, 0.6, 1400), np.linspace(0, 0.5, 1000))
    )
    log_mass = stats.norm.logpdf(rates, mean[:, None], np.hypot(spread[:, None], errors)).sum(
        axis=1
    )
    mass = np.exp(log_mass - mean**2 / 2 - (spread / 0.2) ** 2 / 2)
    rng = np.random.default_rng(1)
    chosen = rng.choice(len(mass), 20_000, p=mass / mass.sum())
    posterior = idata.posterior
    assert_same_distribution(
        posterior["growth_rate"], mean[chosen] + rng.uniform(-1, 1, 20_000) / 4000
    )
    assert_same_distribution(
        posterior["growth_spread"], spread[chosen] + rng.uniform(-1, 1, 20_000) / 4000
    )
    precision = errors[0] ** -2 + spread[chosen] ** -2
    own = (rates[0] / errors[0] ** 2 + mean[chosen] / spread[chosen] ** 2) / precision
    assert_same_distribution(
        posterior["region_r0"][..., 0], 1 + 5 * rng.normal(own, precision**-0.5)
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_the_weighted_mean_allows_for_an_unknown_spread(engine):
    options = {"generation_time": "gamma:5,5", "engine": engine, "seed": 1}
    idata = fit_r0(outbreaks([0.2, 0.24, 0.3]), stop={"R2": "2024-01-08"}, **options)
    rates, errors, days = region_table(idata)[["growth_rate", "standard_error", "days"]].T.values
    mean, spread = (axis.ravel() for axis in np.mgrid[-0.6:1.1:0.001, 0.0005:0.9:0.001])
    variances = (spread[:, None] ** 2 * days.mean() + (errors**2 * days).min()) / days
    log_mass = stats.norm.logpdf(rates, mean[:, None], np.sqrt(variances)).sum(axis=1)
    mass = np.exp(log_mass - mean**2 / 2 - (spread / 0.2) ** 2 / 2)
    rng = np.random.default_rng(1)
    chosen = rng.choice(mean, 20_000, p=mass / mass.sum()) + rng.uniform(-1, 1, 20_000) / 2000
    assert_same_distribution(idata.posterior["growth_rate"], chosen)
    assert idata.attrs["growth_rate"] == pytest.approx(np.average(rates, weights=days))


@pytest.mark.slow
@short_run  # among a hundred fits of one chain, an R-hat is over 1.01 by chance
@pytest.mark.parametrize("regions", [2, 3, 5])
def test_a_few_regions_give_an_interval_that_covers(regions):
    limits = r0_coverage.intervals(regions, spread=0.03, first=30, whole=True, replications=100)
    assert r0_coverage.coverage(limits) >= 0.9


def test_the_papers_cases_give_its_growth_and_its_r0(shared):
    cases = bayesrt.read_cases(
        shared / "data/ecdc_daily.csv", region=locatelli.COUNTRIES, missing="zero"
    )
    idata = fit(
        cases=cases, growth_rate=None, end="2020-03-15", stop=locatelli.CONFINED, interval="delta"
    )
    assert_matches(idata, TABLE_1["weibull", "weibull"])
    ratio = np.exp(np.quantile(idata.posterior["growth_rate"], [0.5, 0.025, 0.975]))
    assert list(ratio.round(2)) == [1.32, 1.29, 1.35]


def test_the_tail_of_a_pooled_rate_does_not_refuse_a_growing_epidemic():
    with pytest.warns(DataWarning, match="limit of 0"):
        idata = fit_r0(outbreaks([0.15, 0.25]), generation_time="lognormal:5,3", seed=1)
    assert idata.posterior["r0"].median() > 2


@pytest.mark.slow
def test_the_command_writes_tables_and_plots(tmp_path):
    outbreaks([0.2, 0.3]).to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--stop", "r1=2024-01-10", "--pooling", "random-effects", "--draws", 1000]
    flags += ["--seed", 1]
    assert "Share of R0's variance" in run("r0", tmp_path / "cases.csv", "--out", tmp_path, *flags)
    assert pd.read_csv(tmp_path / "regions.csv")["days"].to_list() == [16, 10]
    assert len(list(tmp_path.glob("r0_*.png"))) == 4
    assert list(region_table(bayesrt.load(tmp_path))["region"]) == ["R0", "R1"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fast_decline_with_a_nearly_exponential_weibull_gives_zero(engine):
    """An exponential gives max(1 + rate * mean, 0); just short of it, the integrand is vast."""
    grid = np.meshgrid([-1, -0.5, -0.3, -0.1, 0.2], 4 * (1 - np.geomspace(1e-9, 1e-3, 13)))
    rates, sds = (values.ravel() for values in grid)
    sampling = Sampling.checked(engine, 1, 100, 1, None)
    found = r0_at(sampling, Generation("weibull", (1, 0), (1, 0)), rates, 0 * sds + 4, sds)
    # The limit is approached in proportion to the distance of the sd from the mean.
    assert found == pytest.approx(np.maximum(1 + 4 * rates, 0), abs=1e-3)
