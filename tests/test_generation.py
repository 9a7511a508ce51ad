import numpy as np

from bayesrt.generation import growth_rates


def test_growth_rates_solve_the_euler_lotka_equation():
    generation = np.array([0, 0.2, 0.5, 0.3])
    # The extremes give an R_t beyond the table of even logs, and the count spans several batches.
    rates = np.random.default_rng(1).uniform(-3, 3, (2, 100, 99))
    rates[0, 0, :2] = np.nan, 0
    rt = 1 / (np.exp(-rates[..., None] * np.arange(4)) @ generation)
    assert np.nanmin(rt) < np.exp(-4) and np.nanmax(rt) > np.exp(4)
    found = growth_rates(rt, generation[None], np.zeros(rt.shape[:2], int))
    np.testing.assert_allclose(found, rates, atol=2e-5)
