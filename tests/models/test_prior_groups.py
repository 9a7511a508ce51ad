"""The prior and prior_predictive groups, against direct simulation of each model's story."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrt
from bayesrt import GammaPrior, InputError, LocalLevelPriors, NormalPrior, ScalePrior, fit_rt
from tests.support import ENGINES, assert_same_distribution, dated, short_run

FLAT = dated(np.full(30, 500))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("nonnegative", ["filter", "clip"])
@short_run
def test_the_local_level_prior_has_the_condition_of_the_posterior(nonnegative, engine):
    cases = FLAT.mask(FLAT.index == "2024-01-10")
    options = {"nonnegative": nonnegative, "weekday": True, "engine": engine}
    idata = fit_rt(cases, prior_draws=5000, draws=10, seed=1, **options)
    rng, size = np.random.default_rng(1), 40_000
    precision, ratio = rng.gamma(0.17985, 1 / 0.00099, size), rng.gamma(0.07781, 1 / 0.54261, size)
    sd = precision[:, None] ** -0.5
    steps = sd * np.sqrt(ratio[:, None]) * rng.normal(size=(size, 29))
    level = rng.normal(0.35, 0.5, (size, 1)) + steps.cumsum(axis=1)
    effects = 10 * sd * rng.normal(size=(size, 7))
    effects -= effects.mean(axis=1, keepdims=True)
    growth = level + effects[:, np.arange(1, 30) % 7] + sd * rng.normal(size=level.shape)
    kept = (level.min(axis=1) >= -1 / 7) | (nonnegative == "clip")
    expected = {"precision": precision, "signal_to_noise": ratio, "rt": 1 + 7 * level}
    for name, values in {**expected, "weekday_effect": effects}.items():
        assert_same_distribution(idata.prior[name], values[kept])
    replicated = idata.prior_predictive["growth"]
    assert replicated["date"].equals(idata.observed_data["date"])
    assert_same_distribution(replicated, np.delete(growth[kept], 8, axis=1))
    assert (idata.prior["rt"].min() >= 0) == (nonnegative == "filter")
    assert idata.prior.sizes["draw"] == 5000


def test_a_prior_that_contradicts_the_condition_is_refused():
    priors = LocalLevelPriors(GammaPrior(50, 0.1), GammaPrior(2, 200), NormalPrior(-0.5, 0.05))
    with pytest.raises(InputError, match="of the prior's paths have R_t >= 0"):
        fit_rt(FLAT[:10], priors=priors, prior_draws=50, chains=1, draws=3, seed=1)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("span", [1, 7])
@short_run
def test_the_renewal_prior_predicts_reports_of_its_own_infections(span, engine):
    cases = dated(np.full(42, 500)).resample(f"{span}D").sum()
    cases.index += np.timedelta64(span - 1, "D")
    options = {"generation_time": "gamma:5,2", "chains": 1, "draws": 5, "horizon": 7, "seed": 1}
    idata = fit_rt(cases, model="renewal", prior_draws=2000, engine=engine, **options)
    prior, counts = idata.prior, idata.prior_predictive["cases"]
    assert set(prior.data_vars) == set(idata.posterior.data_vars)
    assert counts["date"].equals(idata.observed_data["date"]) and counts.dtype == np.int64
    means = prior["infections"]
    if span == 1:
        effects = prior["weekday_effect"]
        means = means * effects.sel(weekday=means["date"].dt.strftime("%a")).values
        contrast = np.log(effects[0, :, 0] / effects[0, :, 3]) / np.sqrt(2)
        assert stats.kstest(contrast, "norm").pvalue > 1e-3
    means = means.coarsen(date=span).sum().values
    sizes = span / prior["overdispersion"].values[..., None] ** 2
    law, exact = stats.nbinom(sizes, sizes / (sizes + means)), (means > 1e-3) & (means < 1e9)
    jitter = np.random.default_rng(1).random(means.shape)
    ranks = jitter * law.cdf(counts) + (1 - jitter) * law.cdf(counts - 1)
    assert stats.kstest(ranks[exact], "uniform").pvalue > 1e-3


@pytest.mark.slow
@short_run
def test_the_renewal_prior_has_the_chance_variation_of_transmission():
    """On a flat trend log infections walk at random, by about 1 / (sqrt(n) x generation) a day."""
    flat = {"log_volatility": NormalPrior(-20, 0.1), "initial_growth": NormalPrior(0, 1e-6)}
    priors = replace(bayesrt.RenewalPriors.load(), transmission_noise=ScalePrior(0.7), **flat)
    options = {"generation_time": "gamma:5,2", "chains": 1, "draws": 5, "seed": 1}
    cases = np.full(200, 500)
    prior = fit_rt(cases, model="renewal", priors=priors, prior_draws=1000, **options).prior
    moved = np.log(prior["infections"][..., -10] / prior["infections"][..., 10])
    scores = moved / np.hypot(prior["transmission_noise"], 0.14) / (np.sqrt(180 / 515) / 5)
    assert stats.kstest(scores.values.ravel(), "norm").pvalue > 1e-3
