import numpy as np
import pytest
import stanli
from statsmodels.tsa.statespace.structural import UnobservedComponents

from tests.support import stan_functions

NOISE, STEP, MEAN, SD = 0.01, 0.0007, 0.35, 0.5
SOURCE = stan_functions("recursions", "kalman")


def test_the_filter_matches_statsmodels():
    growth = np.random.default_rng(1).normal(0.1, 0.1, 60)
    growth[[0, 7, 8, 59]] = np.nan
    peer = UnobservedComponents(growth, "local level")
    peer.ssm.initialize_known([MEAN], [[SD**2 + STEP]])
    peer.loglikelihood_burn = peer.ssm.tolerance = 0
    expected = peer.filter([NOISE, STEP])

    observed, values = 1.0 - np.isnan(growth), np.nan_to_num(growth)
    model = {"weights": observed, "noise_var": NOISE, "step_var": STEP, "start_sd": SD}
    variances = stanli.Function("filtered_variances", stan_code=SOURCE)(model)
    means = stanli.Function("filtered_means", stan_code=SOURCE)(
        growth=values, gains=observed * variances / NOISE, start_mean=MEAN
    )
    likelihood = stanli.Function("marginal_log_likelihood", stan_code=SOURCE)
    np.testing.assert_allclose(variances, expected.filtered_state_cov[0, 0], rtol=1e-10)
    np.testing.assert_allclose(means, expected.filtered_state[0], rtol=1e-10)
    assert likelihood(growth=values, start_mean=MEAN, **model) == pytest.approx(
        expected.llf, abs=1e-9
    )
