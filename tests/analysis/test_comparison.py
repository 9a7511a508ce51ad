import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, simulation
from bayesrt.analysis import compare_methods
from bayesrt.analysis.comparison import METHODS
from bayesrt.generation import geometric_weights
from tests.support import dated, run


@pytest.mark.slow
def test_every_method_finds_a_steady_r(tmp_path):
    cases = simulation.renewal(np.full(70, 1.2), geometric_weights(4), initial=1e5, seed=1)
    cases.to_csv(tmp_path / "in.csv", index=False)
    flags = ["--infectious-days", 4, "--start", "2024-02-10", "--seed", 1, "--out", tmp_path]
    printed = run("compare", tmp_path / "in.csv", *flags)
    assert "favours flexible methods" in printed and "geometric one of 4" in printed
    table = pd.read_csv(tmp_path / "comparison.csv", index_col="method")
    assert list(table.index) == METHODS and table["note"].isna().all()
    # Bettencourt and Ribeiro's continuous-time formula gives 1 + 4 log(1.05) = 1.195.
    np.testing.assert_allclose(table["mean"], 1.2, atol=0.006)
    fitted = pd.read_csv(tmp_path / "fitted.csv").eval("error = (cases - fitted) ** 2")
    np.testing.assert_allclose(
        fitted.groupby("method")["error"].mean()[METHODS] ** 0.5, table["rmse"], 0.01
    )
    assert (table["rmse"] < 3 * np.sqrt(cases["cases"].max())).all()
    assert (tmp_path / "comparison.png").stat().st_size > 10_000


def test_one_method_that_cannot_run_does_not_stop_the_rest():
    falling = dated(np.arange(30, 0, -1))
    found = compare_methods(falling, "gamma:5,2", methods=["exponential-growth", "cori"])
    assert "is the peak" in found.table["note"][0] and list(found.estimates) == ["cori"]
    line = bayesrt.plot_comparison(found).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), found.estimates["cori"].table["estimate"])
    with pytest.raises(InputError, match="is the peak"):
        compare_methods(falling, "gamma:5,2", methods=["exponential-growth"])
    with pytest.raises(InputError, match="draws must"):
        compare_methods(falling, "gamma:5,2", draws=0)


def test_a_model_is_not_scored_on_the_zeros_after_the_last_report():
    cases = dated(np.r_[np.full(30, 400), 0, 0, 0])
    with pytest.warns(bayesrt.DataWarning):
        found = compare_methods(cases, "gamma:5,2", methods=["local-level"], draws=200, seed=1)
    assert found.estimates["local-level"].incidence["cases"].iloc[-1] == 400
    assert found.table["rmse"][0] < np.sqrt(400)
