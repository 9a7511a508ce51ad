import numpy as np
import pytest
import stanli
from statsmodels.tsa.statespace.structural import UnobservedComponents

from tests.support import stan_functions

NOISE, STEP, MEAN, SD = 0.01, 0.0007, 0.35, 0.5
SOURCE = stan_functions("kalman")


def test_the_filter_matches_statsmodels():
    growth = np.random.default_rng(1).normal(0.1, 0.1, 60)
    growth[[0, 7, 8, 59]] = np.nan
    peer = UnobservedComponents(growth, "local level")
    peer.ssm.initialize_known([MEAN], [[SD**2 + STEP]])
    peer.loglikelihood_burn = peer.ssm.tolerance = 0
    expected = peer.filter([NOISE, STEP])

    observed, values = 1.0 - np.isnan(growth), np.nan_to_num(growth)
    model = {"weights": observed, "noise_var": NOISE, "step_var": STEP, "start_sd": SD}
    likelihood = stanli.Function("marginal_log_likelihood", stan_code=SOURCE)
    assert likelihood(growth=values, start_mean=MEAN, **model) == pytest.approx(
        expected.llf, abs=1e-9
    )
