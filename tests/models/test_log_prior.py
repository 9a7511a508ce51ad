"""The log prior that results store, against closed forms; and the lognormal overdispersion."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrt
from bayesrt import InputError, NormalPrior, RenewalPriors
from bayesrt.results.container import groups_of
from tests.support import dated, regions_table, short_run

pytestmark = short_run

REGIONS = regions_table(["A", "B"], days=21)
CASES = REGIONS[REGIONS["region"] == "A"]
OPTIONS = {
    "generation_time": "gamma:4,2",
    "sampler": "laplace",
    "chains": 1,
    "draws": 50,
    "seed": 1,
}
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
    [{"sampler": "nuts"}, {"delay": bayesrt.Gamma(3, 2, mean_se=0.3)}],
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


def test_the_momentum_of_daily_knots_has_a_beta_prior():
    smooth = dated(np.round(2000 * np.exp(0.03 * np.arange(21))))
    idata = bayesrt.fit_rt(smooth, model="renewal", **OPTIONS)
    assert idata.attrs["knot_days"] == 1
    assert_log_priors(idata, momentum=stats.beta(3, 1))


def test_a_stated_log_overdispersion_replaces_the_half_normal(tmp_path):
    LOGNORMAL.save(tmp_path / "priors.toml")
    options = {**OPTIONS, "priors": tmp_path / "priors.toml", "prior_draws": 400}
    idata = bayesrt.fit_rt(CASES, model="renewal", **options)
    stated = lognormal(LOGNORMAL.log_overdispersion)
    assert_log_priors(idata, overdispersion=stated)
    assert float(idata.posterior["overdispersion"].median()) == pytest.approx(0.5, rel=0.05)
    assert stats.kstest(idata.prior["overdispersion"].values.ravel(), stated.cdf).pvalue > 0.001


def test_a_pooled_fit_has_its_log_prior_and_takes_log_overdispersion():
    narrow = replace(LOGNORMAL, region_spread=bayesrt.ScalePrior(0.02))
    idata = bayesrt.fit_pooled(REGIONS, priors=narrow, prior_draws=50, **OPTIONS)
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
