import numpy as np
import pytest

import bayesrt
from bayesrt import InputError, checks
from tests.support import short_run

LARGEST = 2**63 - 1


@pytest.mark.parametrize("kind", [int, np.uint64])
def test_integers_are_compared_exactly(kind):
    assert checks.whole("n", kind(LARGEST), 0, LARGEST) == LARGEST
    assert checks.whole("n", kind(2**53 + 1), 2**53 + 1) == 2**53 + 1
    with pytest.raises(InputError, match="between"):
        checks.whole("n", kind(2**53 + 1), 0, 2**53)


@pytest.mark.parametrize(
    "seed", [LARGEST + 1, 2.0**63, 10**400, -1, 0.5, np.nan, np.inf, True, "1"]
)
def test_other_seeds_are_refused(seed):
    with pytest.raises(InputError, match="seed must be"):
        bayesrt.fit_rt(np.full(30, 500), seed=seed)


@short_run
def test_the_largest_seed_is_used_and_stored(tmp_path):
    last, before = (bayesrt.fit_rt(np.full(30, 500), draws=5, seed=LARGEST - n) for n in (0, 1))
    assert not np.array_equal(last.posterior["rt"], before.posterior["rt"])
    bayesrt.save(last, tmp_path / "posterior.nc")
    assert bayesrt.load(tmp_path).attrs["seed"] == LARGEST


def test_a_numpy_value_is_shown_as_a_plain_one():
    with pytest.raises(InputError, match=r"not nan\.$"):
        checks.number("n", np.float64("nan"))
