import numpy as np
import pytest

from bayesrt import InputError, simulation


@pytest.mark.parametrize("branching", [False, True])
def test_a_wide_generation_time_grows_at_the_euler_lotka_rate(branching):
    rt = np.full(21, (1 + 0.2 * 4.75**2 / 3.96) ** ((3.96 / 4.75) ** 2))
    table = simulation.renewal(rt, "gamma:3.96,4.75", initial=1e6, branching=branching, seed=1)
    # Without day 0 it would be 0.14.
    assert np.diff(np.log(table["infections"])).mean() == pytest.approx(0.2, abs=0.003)


def test_endless_infection_on_one_day_is_refused():
    with pytest.raises(InputError, match="without end"):
        simulation.renewal([6.0], "gamma:3.96,4.75")
