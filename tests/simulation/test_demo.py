import warnings

import numpy as np
import pytest

import bayesrt
from tests.support import run, short_run


def test_the_demo_has_nothing_to_say_against_its_data(tmp_path):
    printed = run("demo", "--out", tmp_path)
    assert "Converged" in printed and "Note" not in printed and "Warning" not in printed
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        bayesrt.fit_rt(bayesrt.read_cases(tmp_path / "simulated_cases.csv"), seed=1)


@pytest.mark.parametrize(("skipped", "noted"), [(0, False), (8, True), (30, True)])
@short_run
def test_an_estimated_start_is_noted_where_it_moves_the_first_estimate(skipped, noted):
    cases = bayesrt.demo_cases()[skipped:]
    estimated, known = (
        bayesrt.fit_rt(cases, starting_stock=stock, reporting="as-given", draws=5, seed=1)
        for stock in (None, cases["cases"].iloc[0])
    )
    implied = [1 + 7 * float(one.observed_data["growth"][0]) for one in (estimated, known)]
    assert (np.abs(np.log(implied[0] / implied[1])) > 0.01) == noted
    assert ("mid-epidemic" in bayesrt.describe(estimated)) == noted
