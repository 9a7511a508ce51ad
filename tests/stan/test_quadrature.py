import numpy as np
import pytest
from scipy import integrate, stats

from tests.stan import running


def function(name, file="quadrature"):
    return running.function(name, file)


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


KERNEL = {"shape": 6.0, "rate": 0.1, "gap": 0.4, "gap_var": 2.0, "start_sd": 0.5}


def test_log_precision_kernel_is_a_gamma_times_a_normal():
    logs = np.linspace(1, 6, 7)
    found = function("log_precision_kernel")(log_precisions=logs, **KERNEL)
    expected = stats.gamma(6, scale=10).logpdf(np.exp(logs)) + logs
    expected += stats.norm(0, np.sqrt(0.25 + 2 / np.exp(logs))).logpdf(0.4)
    assert np.ptp(found - expected) < 1e-10


def test_log_precision_range_holds_the_mass_and_little_else():
    low, high = function("log_precision_range")(n_cells=40, **KERNEL)
    logs = np.linspace(-20, 10, 3001)
    heights = function("log_precision_kernel")(log_precisions=logs, **KERNEL)
    held = logs[heights > heights.max() - 25]
    assert held[0] - 1 < low < held[0] and held[-1] < high < held[-1] + 1


def test_cell_errors_estimate_what_cell_masses_misplace():
    nodes = np.linspace(-1, 1, 41)
    cells = {"nodes": nodes, "log_densities": -(nodes**2) / 2}
    missed = np.diff(stats.norm.cdf(nodes)) * np.sqrt(2 * np.pi) - function("cell_masses")(**cells)
    # It takes each cell's density at its higher end.
    np.testing.assert_allclose(function("cell_errors")(**cells), missed, rtol=0.03)


def test_refined_nodes_move_to_the_errors():
    found = function("refined_nodes")(nodes=np.array([0.0, 1, 2]), errors=np.array([27.0, 1]))
    # The cells need 3 and 1, and each a fifth of their mean: half of 4.8 is 2.4 of the first 3.4.
    np.testing.assert_allclose(found, [0, 2.4 / 3.4, 2])


def test_rises():
    np.testing.assert_array_equal(function("rises")(values=np.array([2.0, 5, 4])), [0, 3, -1])
