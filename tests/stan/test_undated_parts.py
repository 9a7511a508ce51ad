"""Each function for the cases without a date, alone."""

import numpy as np

from bayesrt.engines import get_engine
from tests.stan.running import function
from tests.support import stan_functions

FILES = "arrivals", "undated"


def test_delay_weights_add_up_to_one_for_each_weekday():
    found = function("delay_weights", *FILES)(logs=np.log([1.0, 1, 2, 30, 10, 10]), n_delays=3)
    np.testing.assert_allclose(found, [0.25, 0.25, 0.5, 0.6, 0.2, 0.2])


def test_a_release_has_the_moments_of_poisson_counts_with_gamma_means():
    due, doubt = np.array([4.0, 9, 2]), np.array([0.1, 0.3, 0.5])
    found = function("undated_moments", *FILES)(
        due=due, doubt=doubt, releases=np.array([[1, 3], [3, 4]]), clustering=0.0
    )
    rng = np.random.default_rng(1)
    counts = rng.poisson(due * rng.gamma(1 / doubt, doubt, (40_000, 3)))
    sums = np.c_[counts[:, :2].sum(axis=1), counts[:, 2]]
    np.testing.assert_allclose(found[:, 0], [13, 2], 1e-5)
    # With a kurtosis under 7, a variance from so many draws has a relative error of 0.012 at most.
    np.testing.assert_allclose(found[:, 0] * (1 + found[:, 1]), sums.var(axis=0), 0.04)


def test_each_release_is_shared_out_as_a_multinomial():
    rest = """
        data { array[2] int counts; vector[5] weights; array[2, 2] int releases; }
        parameters { real unused; } model { unused ~ std_normal(); }
        generated quantities { vector[5] cases = shared_out_rng(counts, weights, releases); }
    """
    data = {"counts": [20, 5], "weights": [1, 3, 4, 2, 2], "releases": [[1, 4], [4, 6]]}
    program = get_engine("stanli").load_source(stan_functions(*FILES) + rest, data)
    found = program.generate(["cases"], np.zeros((4000, 1)), 1)["cases"]
    assert (found[:, :3].sum(axis=1) == 20).all() and (found[:, 3:].sum(axis=1) == 5).all()
    counts, chances = np.array([20, 20, 20, 5, 5]), np.array([1, 3, 4, 4, 4]) / 8
    errors = np.sqrt(counts * chances * (1 - chances) / len(found))
    assert (np.abs(found.mean(axis=0) - counts * chances) < 4 * errors).all()
