"""Each function behind R0, alone."""

import numpy as np
import pytest
from scipy import special, stats

from tests.stan.running import function

LAWS = {
    "gamma_log_r0": stats.gamma(3, scale=1.7),
    "weibull_log_r0": stats.weibull_min(1.8, scale=6),
    "lognormal_log_r0": stats.lognorm(0.5, scale=4),
}


@pytest.mark.parametrize(("family", "name"), list(enumerate(LAWS, 1)))
def test_each_family_and_r0_of_match_quadrature(family, name):
    law = LAWS[name]
    arguments = {"growth": 0.2, "mean_days": law.mean(), "sd_days": law.std()}
    expected = 1 / law.expect(lambda days: np.exp(-0.2 * days))
    assert function(name, "euler_lotka")(**arguments) == pytest.approx(np.log(expected))
    found = function("r0_of", "euler_lotka")(family=family, weights=np.ones(1), **arguments)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("shape", [0.7, 1, 4])
def test_weibull_inverse_shape(shape):
    law = stats.weibull_min(shape)
    found = function("weibull_inverse_shape", "euler_lotka")(variation=law.std() / law.mean())
    assert found == pytest.approx(1 / shape)


RATES = np.array([0.1, 0.25, 0.2])


def test_pooled_moments_are_those_of_the_joint_normal():
    variances = np.array([0.01, 0.04, 0.02])
    gains = np.linalg.solve(np.diag(variances) + 0.3**2, np.full(3, 0.3**2))
    found = function("pooled_moments", "pooling")(rates=RATES, variances=variances, prior_sd=0.3)
    np.testing.assert_allclose(found, [gains @ RATES, 0.3 * np.sqrt(1 - gains.sum())])


def test_spread_log_likelihood_is_the_joint_normal_up_to_a_constant():
    gaps = [
        function("spread_log_likelihood", "pooling")(rates=RATES, variances=variances, prior_sd=0.3)
        - stats.multivariate_normal(cov=np.diag(variances) + 0.3**2).logpdf(RATES)
        for variances in (np.array([0.01, 0.04, 0.02]), np.array([0.5, 0.001, 0.1]))
    ]
    assert gaps[0] == pytest.approx(gaps[1])


def test_score_above_keeps_the_quantile():
    found = function("score_above", "pooling")(score=-0.4, bound=1.0)
    assert stats.truncnorm(1, np.inf).cdf(found) == pytest.approx(special.ndtr(-0.4))
