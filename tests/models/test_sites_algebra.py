"""The sites' model against dense linear algebra, numerical integration, and Stan's own sampler."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from bayesrt.data.wastewater.series import Concentrations
from bayesrt.engines import Nuts, get_engine
from bayesrt.models.sites import learning, network, offsets
from bayesrt.models.sites.regression import Design, Regression, Sds
from bayesrt.priors import SignalPriors
from tests.support import ROOT

SDS = Sds(
    trend=1.5,
    daily=0.1,
    scale=2,
    shift=0.4,
    brief=np.array([0.1, 0.3, 0.5]),
    lasting=np.array([0.6, 0.2, 0.4]),
    noise=np.full(5, 0.3),
)


def three_sites(seed=1, days=70):
    """One site closes, one opens late, one changes its laboratory and one its unit."""
    rng, rows = np.random.default_rng(seed), []
    for site, taken in (
        ("a", range(0, 30, 3)),
        ("b", range(0, days, 4)),
        ("c", range(35, days, 2)),
    ):
        for day in taken:
            lab, unit = "B" if site == "b" and day > 30 else "A", "mL" if day > 50 else "L"
            unit = unit if site == "c" else "L"
            level = np.sin(day / 15) + "abc".index(site) + (lab == "B") - 3 * (unit == "mL")
            rows.append((day + 1, np.exp(level + rng.normal(0, 0.3)), site, lab, unit))
    table = pd.DataFrame(rows, columns=["date", "concentration", "site", "lab", "unit"])
    return Concentrations.of("", table)


def matern(days, length):
    apart = np.sqrt(3) * np.abs(days[:, None] - days) / length
    return (1 + apart) * np.exp(-apart)


def same(labels):
    return 1.0 * (labels[:, None] == labels)


def dense_terms(samples, sds):
    """Each term's covariance between all the samples."""
    days, site = samples.days, pd.factorize(samples.sites)[0]
    return {
        "curve": 100 + sds.trend**2 * matern(days, 120),
        "daily": sds.daily**2 * same(days),
        "scales": 9 * same(samples.labs)
        + 100 * same(samples.units)
        + sds.scale**2 * same(site)
        + sds.shift**2 * same(samples.series),
        "brief": sds.brief[site, None] ** 2 * same(site) * matern(days, 21),
        "lasting": sds.lasting[site, None] ** 2 * same(site) * matern(days, 120),
        "noise": np.diag(sds.noise[samples.series] ** 2),
    }


@pytest.fixture(scope="module")
def solved():
    samples = three_sites()
    logs = np.log(samples.values)
    return samples, Regression(Design(samples), SDS, logs, SDS.noise[samples.series] ** 2)


def test_the_regression_has_the_dense_posterior_mean(solved):
    samples, regression = solved
    terms = dense_terms(samples, SDS)
    weights = np.linalg.solve(sum(terms.values()), regression.values)
    np.testing.assert_allclose(regression.weights, weights, atol=1e-7)
    daily = regression.daily_noise[regression.design.day_of]
    np.testing.assert_allclose(daily, terms["daily"] @ weights, atol=1e-7)


@pytest.mark.parametrize("name", ["trend", "daily", "scale", "shift", "brief", "lasting", "noise"])
def test_each_term_has_the_slope_of_the_marginal_likelihood(solved, name):
    samples, regression = solved

    def log_likelihood(change):
        sds = replace(SDS, **{name: getattr(SDS, name) * np.exp(change)})
        covariance = sum(dense_terms(samples, sds).values())
        return stats.multivariate_normal(cov=covariance).logpdf(regression.values)

    term = regression.terms()[name].total()
    slope = (log_likelihood(1e-3) - log_likelihood(-1e-3)) / 2e-3
    assert term.squares - term.freedom == pytest.approx(slope, abs=1e-4)


def test_the_offsets_have_the_dense_mean_and_covariance(solved):
    samples, regression = solved
    design, terms = regression.design, dense_terms(samples, SDS)
    shares = 1 / np.bincount(design.day_of)[design.day_of]
    of_sites = offsets.open_shares(design, np.array([1.0, 2, 5]))
    assert of_sites[:, 0] == pytest.approx([1 / 3, 2 / 3, 0])
    assert of_sites[:, -1] == pytest.approx([0, 2 / 7, 5 / 7])
    mean, covariance = offsets.offsets(regression, shares, of_sites)

    # The unknowns are each sample's scale, and then each site's departure on every sampled day.
    count, rows = len(design.days), np.arange(len(shares))
    prior = np.zeros((len(rows) + 3 * count,) * 2)
    prior[: len(rows), : len(rows)] = terms["scales"]
    in_samples = np.eye(len(rows), len(prior))
    in_samples[rows, len(rows) + count * design.site_of + design.day_of] = 1
    wanted = (np.eye(count)[design.day_of].T * shares) @ in_samples
    for site in range(3):
        own = slice(len(rows) + count * site, len(rows) + count * (site + 1))
        prior[own, own] = SDS.brief[site] ** 2 * matern(design.days, 21)
        prior[own, own] += SDS.lasting[site] ** 2 * matern(design.days, 120)
        wanted[1:, own] -= np.cumsum(of_sites[site, 1:, None] * np.diff(np.eye(count), axis=0), 0)
    wanted -= wanted[0]
    with_samples = wanted @ prior @ in_samples.T
    np.testing.assert_allclose(mean, with_samples @ regression.weights, atol=1e-6)
    vague = in_samples @ prior @ in_samples.T + terms["noise"] + 100 * same(samples.days)
    expected = wanted @ prior @ wanted.T - with_samples @ np.linalg.solve(vague, with_samples.T)
    np.testing.assert_allclose(covariance, expected, atol=1e-5)


@pytest.mark.parametrize("gap", [-4.0, -0.2, 0.5, 3.0])
def test_a_non_detects_residual_is_the_mean_below_its_limit(gap):
    law = stats.t(4, scale=0.5)
    expected = integrate.quad(lambda x: x * law.pdf(x), -np.inf, gap)[0] / law.cdf(gap)
    found = learning.residuals(np.array([gap, gap]), np.array([True, False]), np.full(2, 0.5))
    assert found == pytest.approx([expected, gap], abs=1e-6)


def test_a_days_non_detects_are_as_likely_as_one_at_their_joint_limit():
    limits, noise = np.array([2.0, 1, 1.5, 1.2]), np.array([0.4, 0.3, 0.5, 0.6])
    joint, variances = network._joint_limits(limits, noise, np.array([3, 8, 8, 8]))
    assert (joint[0], variances[0]) == pytest.approx((2, 0.16), abs=1e-6)
    levels = joint[1] + np.array([[-1e-3], [1e-3]])
    together = stats.t(4, levels, noise[1:]).cdf(limits[1:]).prod(axis=1)
    single = stats.t(4, levels[:, 0], np.sqrt(variances[1])).cdf(joint[1])
    np.testing.assert_allclose(together, single, atol=1e-5)


@pytest.mark.long
def test_the_approximation_agrees_with_nuts_on_the_same_model():
    """With an outlier and a fifth of the samples below their limits."""
    samples, priors = three_sites(days=90), SignalPriors.load().to_dict()
    logs, design = np.log(samples.values), Design(samples)
    logs[12] += 3
    limits = pd.Series(logs).groupby(samples.series).transform("quantile", 0.2).to_numpy()
    below, logs = logs < limits, np.maximum(logs, limits)
    fit = learning.learned(design, logs, below, priors).regression

    def root(covariance):
        return np.linalg.cholesky(covariance + 1e-9 * np.eye(len(logs)))

    site = same(samples.sites)
    data = {
        "n": len(logs),
        "n_sites": 3,
        "n_series": samples.series.max() + 1,
        "logs": logs,
        "below": below.astype(int),
        "site_of": design.site_of + 1,
        "series_of": samples.series + 1,
        "day_of": design.day_of + 1,
        "trend_root": root(matern(samples.days, 120)),
        "brief_root": root(site * matern(samples.days, 21)),
        "lasting_root": root(site * matern(samples.days, 120)),
    }
    source = (ROOT / "tests/stan/sites.stan").read_text()
    nuts = Nuts(warmup=500, target_accept=0.9)
    program = get_engine("stanli").load_source(source, data)
    draws = program.sample(["fitted", "noise"], 4, 500, 1, nuts).variables
    # The approximation takes the mode of the variances, so it is held to half a posterior sd.
    for found, exact in ((fit.fitted, draws["fitted"]), (fit.sds.noise, draws["noise"])):
        gaps = (found - np.median(exact, axis=(0, 1))) / exact.std(axis=(0, 1))
        assert np.sqrt(np.mean(gaps**2)) < 0.5
