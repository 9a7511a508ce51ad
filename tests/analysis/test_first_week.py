import numpy as np
import pandas as pd
import pytest

from bayesrt.analysis import first_week_r0
from benchmarks.papers.common import EUROPE
from tests.support import run


@pytest.mark.slow
def test_table_1_of_tracking_r(jhu):
    table = first_week_r0(
        jhu,
        regions=EUROPE,
        infectious_days=range(5, 11),
        end="2020-05-06",
        reporting="as-given",
        nonnegative="clip",
        seed=1,
    )
    pooled = table[table["region"] == "All regions"]
    assert pooled["r0"].to_list() == pytest.approx([2.07, 2.35, 2.66, 2.89, 3.10, 3.29], abs=0.06)
    assert (pooled["lower_95"] > pooled["mean_daily_lower_95"]).all()


def test_the_command_on_steady_growth(tmp_path):
    cases = pd.DataFrame({"date": range(1, 31), "cases": np.round(200 * 1.2 ** np.arange(30))})
    cases.to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--method", "first-week", "--infectious-days", "5,10", "--seed", 1]
    assert "average the daily limits" in run(
        "r0", tmp_path / "cases.csv", *flags, "--out", tmp_path
    )
    assert pd.read_csv(tmp_path / "r0.csv")["r0"].to_list() == pytest.approx([2, 3], abs=0.01)


def test_the_command_can_take_counts_as_given(tmp_path):
    counts = np.round(200 * 1.2 ** np.arange(30))
    counts[4] *= 10
    pd.DataFrame({"date": range(1, 31), "cases": counts}).to_csv(tmp_path / "in.csv", index=False)

    def r0(*flags):
        flags = ["--method", "first-week", "--infectious-days", 5, "--seed", 1, *flags]
        run("r0", tmp_path / "in.csv", "--incident", *flags, "--out", tmp_path)
        return pd.read_csv(tmp_path / "r0.csv")["r0"].item()

    assert r0() == pytest.approx(2, abs=0.01)
    assert r0("--reporting", "as-given") != pytest.approx(2, abs=0.1)
