import numpy as np
import pytest
from scipy import stats

from bayesrt import analysis
from tests.support import Z


def test_the_wrong_infectious_period_biases_the_estimate():
    table = analysis.misspecification_study(replications=20, seed=1).eval("bias = mean - true_rt")
    right, wrong = (table[table["infectious_days"] == days] for days in (23.2, 10))
    assert right["true_rt"].iloc[0] == pytest.approx(2.6, abs=0.01)
    assert right["bias"].abs().mean() < wrong["bias"].abs().mean() / 4
    assert wrong["bias"].iloc[0] < 0 < wrong["bias"].iloc[-1]


@pytest.mark.slow
def test_a_ramp_up_in_testing_adds_its_growth_to_the_estimate():
    table = analysis.detection_study(np.full(40, 1.5), 0.005, replications=20, seed=1)
    found = table.set_index(["scenario", "day"])
    for key, bias in {
        ("constant", 7): 0,
        ("ramp-up", 7): 7.5 * (1.5 ** (1 / 14) - 1),
        ("ramp-up", 35): 0,
    }.items():
        assert found["mean"][key] == pytest.approx(1.5 + bias, abs=0.01 + Z * found["se"][key])
    assert found["error"]["stochastic"].mean() > found["error"]["constant"].mean()


def test_power_against_its_closed_form():
    table = analysis.power_study(seed=1)
    gain, noise = table.attrs["gain"], 49 * 0.015 / 14
    assert gain == pytest.approx(0.236, abs=5e-4)
    assert (abs(table["mean"] - (1.5 + 0.5 * (1 - gain) ** table["day"])) < Z * table["se"]).all()
    start = noise * (gain**2 + (1 - gain) ** 2 * 0.073) / (1 - (1 - gain) ** 2)
    power = stats.norm.cdf(0.5 * gain / np.sqrt((1 - gain) ** 2 * start + gain**2 * noise))
    assert table["detected"][1] == pytest.approx(
        power, abs=Z * np.sqrt(power * (1 - power) / 10_000)
    )
    assert table["detected"][2] > 0.95
