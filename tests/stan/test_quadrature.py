import numpy as np
import pytest
import stanli
from scipy import integrate

from tests.support import stan_functions


def function(name, file="quadrature"):
    return stanli.Function(name, stan_code=stan_functions(file))


def test_cell_masses_integrate_a_log_linear_density():
    nodes = np.array([0.0, 1.0, 3.0, 3.5])
    masses = function("cell_masses")(nodes=nodes, log_densities=-2 * nodes)
    np.testing.assert_allclose(masses, -np.diff(np.exp(-2 * nodes)) / 2)


@pytest.mark.parametrize("rise", [-30.0, -1.0, 0.0, 2.0, 30.0])
def test_log_linear_quantile_inverts_the_distribution(rise):
    point = function("log_linear_quantile")(u=0.3, rise=rise)
    below, total = (integrate.quad(lambda x: np.exp(rise * x), 0, top)[0] for top in (point, 1))
    assert below / total == pytest.approx(0.3, rel=1e-4)


@pytest.mark.parametrize("free", [-6.0, 0.0, 4.0])
def test_the_long_tail_map_has_its_stated_slope(free):
    stretched = function("stretched", "long_tail")
    low, high = (stretched(free=free + step, corner=-5.0, squeeze=1.3) for step in (-1e-5, 1e-5))
    slope = function("stretched_log_slope", "long_tail")(free=free, squeeze=1.3)
    assert slope == pytest.approx(np.log((high - low) / 2e-5), abs=1e-7)
