import numpy as np
import pytest
from scipy import optimize

import bayesrt
from bayesrt import InputError, simulation
from tests.support import Z


@pytest.mark.parametrize("options", [{}, {"latent_days": 50, "latent_infectiousness": 0.5}])
def test_the_final_size(options):
    """Slow outbreaks, so that daily steps are close to continuous time."""
    outbreak = (simulation.seir if options else simulation.sir)(
        2, 9000, infectious_days=100, **options
    )
    size = optimize.brentq(lambda z: 1 - z - np.exp(-2 * z), 0.1, 1)
    assert outbreak["cases"].sum() / 1e6 == pytest.approx(size, abs=0.002)
    assert outbreak["true_rt"].iloc[-1] == pytest.approx(2 * (1 - size), abs=0.004)


def test_sis_settles_where_rt_is_one():
    last = simulation.sis(2.5, 400).iloc[-1]
    assert (last["true_rt"], last["infectious"]) == pytest.approx((1, 600_000))


@pytest.mark.parametrize("simulate", [simulation.sir, simulation.sis])
def test_the_local_level_model_recovers_the_truth(simulate):
    outbreak = simulate(2, 90, initial=200)
    found = bayesrt.bands(bayesrt.fit_rt(outbreak, starting_stock=200, seed=1))
    assert np.abs(found["mean"].to_numpy() - outbreak["true_rt"][1:]).max() < 0.03


def test_the_stochastic_mean_is_the_deterministic_path():
    runs = [
        simulation.sir(2, 20, population=1e9, stochastic=True, seed=n)["cases"] for n in range(200)
    ]
    gap = np.mean(runs, axis=0) - simulation.sir(2, 20, population=1e9)["cases"]
    assert (abs(gap) <= Z * np.std(runs, axis=0) / 200**0.5).all()


def test_under_detection_is_binomial():
    shares = np.linspace(0.1, 0.9, 400)
    found = simulation.under_detect(simulation.sis(2, 400, initial=1e5), shares, seed=1)
    expected = found["true_cases"] * shares
    scores = (found["cases"] - expected) / np.sqrt(expected * (1 - shares))
    assert abs(scores.mean()) < Z / 20 and scores.var() == pytest.approx(
        1, abs=Z * (2 / 400) ** 0.5
    )
    with pytest.raises(InputError, match="between 0 and 1"):
        simulation.under_detect(found, 1.2)
