"""`diagnose` says when the latest R_t rests more on the prior than on the data."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayesrt
from bayesrt import NormalPrior, diagnose
from bayesrt.results.sensitivity import resting_on_prior
from tests.support import ROOT, dated, short_run

pytestmark = short_run
DEMO = bayesrt.demo_cases()
RENEWAL = {"model": "renewal", "generation_time": "gamma:5,2.5", "sampler": "laplace", "seed": 1}


def test_a_normal_model_rests_on_a_prior_that_has_over_half_its_precision():
    """Each region's last day is not estimable, and its first has nothing to do with the prior."""
    shares = np.array([0.1, 0.4, 0.9])
    draws = np.random.default_rng(1).normal(size=(4, 1000, 3, 3))
    labels = {"region": ["A", "B", "C"], "date": [1, 2, 3]}
    logs = -0.5 * shares * draws[..., 1] ** 2
    groups = {
        "posterior": xr.Dataset({"rt": (("chain", "draw", *labels), np.exp(draws))}, labels),
        "constant_data": xr.Dataset(
            {"estimable": (list(labels), [[True, True, False]] * 3)}, labels
        ),
        "log_prior": xr.Dataset(
            {name: (("chain", "draw"), logs[..., n]) for n, name in enumerate("abc")}
        ),
    }
    assert resting_on_prior(groups) == "C on day 2 (c)"


def test_a_few_cases_leave_r_t_to_the_prior():
    idata = bayesrt.fit_rt(dated([2, 1, 3, 2, 1, 2, 3]), horizon=7, predictive=False, **RENEWAL)
    assert diagnose(idata).rests_on_prior.startswith("2024-01-07 (")
    line = str(diagnose(idata)).splitlines()[1]
    assert "rests more on the prior than on the data: 2024-01-07" in line
    assert line in bayesrt.describe(idata)
    assert "trends" in idata.posterior["doubling_time"].attrs["description"]


def test_a_tight_wrong_prior_is_named_and_is_no_failure_to_converge():
    usual = bayesrt.LocalLevelPriors.load()
    wrong = replace(usual, initial_growth=NormalPrior(-0.1, 0.002))
    verdict = diagnose(bayesrt.fit_rt(DEMO[:40], priors=wrong, seed=1))
    assert verdict.rests_on_prior.endswith("(initial_growth)") and verdict.converged

    tight = {"initial_growth": NormalPrior(-0.2, 0.005), "log_volatility": NormalPrior(-9, 0.1)}
    wrong = replace(bayesrt.RenewalPriors.load(), **tight)
    verdict = diagnose(bayesrt.fit_rt(DEMO[:14], priors=wrong, **RENEWAL))
    assert verdict.rests_on_prior.endswith("(initial_growth)")


def test_ordinary_fits_are_passed_over(demo_fit):
    for idata in (demo_fit, bayesrt.fit_rt(DEMO[:40], **RENEWAL)):
        verdict = diagnose(idata)
        assert verdict.rests_on_prior == "" and "prior" not in str(verdict)


@pytest.mark.slow
@pytest.mark.parametrize("country", ["Germany", "Italy", "Japan"])
def test_real_series_are_passed_over(jhu, country):
    period = {"region": country, "start": "2020-09-01", "end": "2020-11-15"}
    for options in ({"seed": 1}, RENEWAL | {"delay": "gamma:6,3"}):
        assert diagnose(bayesrt.fit_rt(jhu, **period, **options)).rests_on_prior == ""


def test_a_stored_result_without_a_log_prior_is_not_checked():
    assert diagnose(bayesrt.load(ROOT / "tests/formats/v1/renewal.nc")).rests_on_prior is None
