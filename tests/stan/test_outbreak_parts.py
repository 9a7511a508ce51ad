"""The Stan functions of small outbreaks and serial intervals."""

import numpy as np
import pytest
from scipy import stats

from tests.stan.running import function


@pytest.mark.parametrize("shape", [0.01, 0.3, 5, 300])
def test_a_gamma_density_in_its_coordinates_keeps_its_mass_and_its_mean(shape):
    standardised, step = np.linspace(-22, 14, 721, retstep=True)
    found = function("gamma_coordinates", "infectiousness")(
        standardised=standardised, shapes=np.full(721, float(shape))
    )
    logs, log_slopes = np.asarray(found).T
    masses = step * np.exp(stats.loggamma.logpdf(logs, shape) + log_slopes)
    assert [masses.sum(), masses @ np.exp(logs)] == pytest.approx([1, shape], rel=1e-6)


def test_noise_is_a_convolution():
    daily, noise = np.array([0.2, 0.5, 0.3]), np.array([0.25, 0.5, 0.25])
    terms = np.subtract.outer(np.arange(5), np.arange(3))
    places = np.where((terms >= 0) & (terms < 3), terms + 2, 1).ravel("F")
    found = function("with_noise", "intervals")(daily=daily, noise=noise, places=places.tolist())
    np.testing.assert_allclose(found, np.convolve(daily, noise))
