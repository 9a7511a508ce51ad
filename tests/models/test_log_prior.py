"""The log prior that results store, against closed forms; and the lognormal overdispersion."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrt
from bayesrt import InputError, NormalPrior, RenewalPriors
from bayesrt.models.local_level import sampler
from bayesrt.models.r0.fit import GROWTH_PRIOR_SD, SPREAD_PRIOR_SD
from bayesrt.results.container import groups_of
from tests.engines import kinds
from tests.support import regions_table, short_run

pytestmark = short_run

REGIONS = regions_table(["A", "B"], days=21)
CASES = REGIONS[REGIONS["region"] == "A"]
SHORT = {"chains": 1, "draws": 20, "seed": 1}
OPTIONS = {"generation_time": "gamma:4,2", "sampler": "laplace", **SHORT, "draws": 50}
USUAL = RenewalPriors.load()
LOGNORMAL = replace(USUAL, log_overdispersion=NormalPrior(-0.7, 0.02))


def lognormal(prior):
    return stats.lognorm(prior.sd, scale=np.exp(prior.mean))


def assert_log_priors(idata, **distributions):
    for name, distribution in distributions.items():
        expected = distribution.logpdf(idata.posterior[name].values)
        np.testing.assert_allclose(idata.log_prior[name].values, expected, atol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    "options",
    [{"sampler": "nuts"}, {"delay": bayesrt.Gamma(3, 2, mean_se=0.1)}],
    ids=["nuts", "uncertain"],
)
def test_each_draw_of_a_renewal_fit_has_its_log_prior(options):
    idata = bayesrt.fit_rt(CASES, model="renewal", weekday=False, **OPTIONS | options)
    assert_log_priors(
        idata,
        volatility=lognormal(USUAL.log_volatility),
        transmission_noise=stats.halfnorm(scale=USUAL.transmission_noise.sd),
        overdispersion=stats.halfnorm(scale=USUAL.overdispersion.sd),
    )
    assert "initial_growth" in idata.log_prior
    assert not {"weekday", "sample_noise", "elasticity"} & set(idata.log_prior.data_vars)


def test_the_momentum_and_the_kind_of_change_have_their_priors():
    idata = bayesrt.fit_rt(CASES, delay="gamma:3,2", **OPTIONS)
    assert_log_priors(idata, momentum=stats.beta(1, 3))
    expected = stats.bernoulli(0.85).logpmf(idata.posterior["smooth"])
    np.testing.assert_allclose(idata.log_prior["smooth"], expected)


def test_a_stated_log_overdispersion_replaces_the_half_normal(tmp_path):
    LOGNORMAL.save(tmp_path / "priors.toml")
    options = {**OPTIONS, "priors": tmp_path / "priors.toml", "prior_draws": 400}
    idata = bayesrt.fit_rt(CASES, model="renewal", **options)
    stated = lognormal(LOGNORMAL.log_overdispersion)
    assert_log_priors(idata, overdispersion=stated)
    assert float(idata.posterior["overdispersion"].median()) == pytest.approx(0.5, rel=0.05)
    assert stats.kstest(idata.prior["overdispersion"].values.ravel(), stated.cdf).pvalue > 0.001


@pytest.mark.slow
def test_a_pooled_fit_has_its_log_prior_and_takes_log_overdispersion():
    narrow = replace(LOGNORMAL, region_spread=bayesrt.ScalePrior(0.02))
    idata = bayesrt.fit_pooled(REGIONS, priors=narrow, prior_draws=50, weekday=False, **OPTIONS)
    assert_log_priors(idata, common_noise=lognormal(NormalPrior(-3.5, 1)))
    assert {"departure", "region_spread", "overdispersion"} <= set(idata.log_prior.data_vars)
    for group in (idata.posterior, idata.prior):
        np.testing.assert_allclose(
            group["overdispersion"].median(["chain", "draw"]), 0.5, rtol=0.05
        )


def test_a_program_without_log_priors_gives_no_such_group(tmp_path):
    """This copy is as one that was made before results had the group."""
    main = bayesrt.copy_program(tmp_path)
    model, _, generated = main.read_text().partition("generated quantities")
    main.write_text(model + _ + generated.replace("#include blocks/renewal_log_prior.stan", ""))
    data, priors = tmp_path / "blocks/shared_data.stan", tmp_path / "blocks/shared_log_prior.stan"
    data.write_text(re.sub(r".*log_overdispersion.*\n", "", data.read_text()))
    priors.write_text(re.sub(r"has_log_overdispersion[^:]*:", "", priors.read_text()))
    options = {**OPTIONS, "model": "renewal", "program": main}
    assert "log_prior" not in groups_of(bayesrt.fit_rt(CASES, **options))
    with pytest.raises(InputError, match=r"log_overdispersion.*copy_program"):
        bayesrt.fit_rt(CASES, priors=LOGNORMAL, **options)


def assert_normal_logs(idata, **variables):
    """Each prior by the name of its table, with the draws whose log it is of."""
    tables = json.loads(idata.attrs["priors"])
    for name, draws in variables.items():
        expected = stats.norm.logpdf(np.log(draws), tables[name]["mean"], tables[name]["sd"])
        np.testing.assert_allclose(idata.log_prior[name], expected, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("way", ["carter-kohn", "nuts", "blocked"])
def test_the_local_level_model_has_the_same_log_prior_by_each_sampler(way, monkeypatch):
    if way == "blocked":
        monkeypatch.setattr(sampler._Pool, "full", False)
        monkeypatch.setattr(sampler, "_MOST_ROUNDS", 0)
    idata = bayesrt.fit_rt(CASES, sampler="nuts" if way == "nuts" else "carter-kohn", **SHORT)
    assert idata.attrs["fallback"] == (way == "blocked")
    posterior, priors = (
        idata.posterior,
        bayesrt.LocalLevelPriors.load(json.loads(idata.attrs["priors"])),
    )
    for name in ("precision", "signal_to_noise"):
        prior, draws = getattr(priors, name), posterior[name].values
        expected = stats.gamma.logpdf(draws, prior.shape, scale=1 / prior.rate) + np.log(draws)
        np.testing.assert_allclose(idata.log_prior[f"log_{name}"], expected, atol=1e-8)
    start, step = priors.initial_growth, posterior["signal_to_noise"] / posterior["precision"]
    first = stats.norm(start.mean, np.sqrt(start.sd**2 + step))
    expected = first.logpdf((posterior["rt"][..., 0] - 1) / 7)
    np.testing.assert_allclose(idata.log_prior["initial_growth"], expected, atol=1e-8)


def test_the_log_priors_of_a_nowcast_and_of_a_delay():
    idata = kinds.nowcast(sampler="laplace", **SHORT)
    names = "volatility", "date_noise", "clustering", "delay_drift"
    assert_normal_logs(idata, **{f"log_{name}": idata.posterior[name] for name in names})
    idata = kinds.delay(**SHORT)
    mean, sd = idata.posterior["mean"], idata.posterior["sd"]
    assert_normal_logs(idata, log_mean=mean, log_variation=sd / mean)


def test_the_log_priors_of_offspring_and_of_an_outbreak():
    idata = kinds.offspring(**SHORT)
    assert_normal_logs(
        idata, log_r=idata.posterior["r"], log_dispersion=idata.posterior["dispersion"]
    )
    idata = kinds.outbreak(r=0.8, **SHORT)
    assert_normal_logs(idata, log_dispersion=idata.posterior["dispersion"])
    assert set(idata.log_prior.data_vars) == {"log_dispersion", "generation_time"}


def test_the_log_priors_of_variants():
    samples = pd.DataFrame(
        {"date": [7, 14, 21, 28], "old": [88, 73, 50, 27], "new": [12, 27, 50, 73]}
    )
    regions = pd.concat(samples.assign(region=name) for name in "AB")
    idata = bayesrt.fit_variants(regions, generation_time="gamma:3,1.5", **SHORT)
    assert_normal_logs(idata, log_advantage_sd=idata.posterior["advantage_sd"])
    # Each of two variants lies half their difference from their mean.
    halves = idata.posterior["growth_advantage"][..., 1] / 2
    expected = 2 * stats.norm.logpdf(halves, 0, 0.2 / np.sqrt(2))
    np.testing.assert_allclose(idata.log_prior["growth_advantage"], expected)


def test_the_log_priors_of_r0_and_of_fatality():
    cases, options = bayesrt.simulation.demo_regions()[0], {"pooling": "random-effects", **SHORT}
    idata = bayesrt.fit_r0(cases, end="2024-01-14", generation_time="gamma:5+-0.4,2", **options)
    assert_log_priors(
        idata,
        growth_rate=stats.norm(0, GROWTH_PRIOR_SD),
        growth_spread=stats.halfnorm(0, SPREAD_PRIOR_SD),
        generation_mean=stats.norm(5, 0.4),
    )
    idata = kinds.fatality(**SHORT)
    expected = stats.logistic.logpdf(special.logit(idata.posterior["fatality"].values))
    np.testing.assert_allclose(idata.log_prior["logit_fatality"], expected)
