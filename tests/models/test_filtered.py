import numpy as np
import pandas as pd
import pytest

import bayesrt
from tests.support import Z, dated, run

MEAN = np.r_[40 * 1.12 ** np.arange(18), 280 * 0.8 ** np.arange(22)]
CASES = dated(np.random.default_rng(3).negative_binomial(6, 6 / (6 + MEAN)))
CASES.iloc[25] = np.nan


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"nonnegative": "clip", "weekday": True}])
def test_each_day_matches_a_fit_that_ends_there(options):
    table = bayesrt.bands(bayesrt.fit_rt(CASES, seed=1, **options), kind="filtered").set_index(
        "date"
    )
    for day in CASES.index[[15, 19, 23, 27, 31, 35, 38]]:
        draws = bayesrt.fit_rt(CASES[:day], seed=2, **options).posterior["rt"].values[..., -1]
        for column, share in (("lower_65", 0.175), ("median", 0.5), ("upper_95", 0.975)):
            # The particles count for at least 800 draws.
            error = np.sqrt(share * (1 - share) * (1 / 800 + 1 / draws.size))
            value = table.loc[day, column]
            assert value == 0 or abs((draws <= value).mean() - share) < Z * error


def test_later_data_change_nothing_and_the_last_day_is_smoothed():
    early, late = (bayesrt.fit_rt(CASES[:days], filtered=True, seed=1) for days in (24, 30))
    before, after = bayesrt.bands(early, "filtered"), bayesrt.bands(late, "filtered")
    pd.testing.assert_frame_equal(before[:-1], after[: len(before) - 1])
    pd.testing.assert_frame_equal(after[-1:], bayesrt.bands(late)[-1:])


def test_the_flag_writes_filtered_estimates(tmp_path):
    CASES[:24].rename("cases").to_csv(tmp_path / "cases.csv", index_label="date")
    assert "are filtered" in run("fit", tmp_path / "cases.csv", "--filtered", "--out", tmp_path)
    stored = bayesrt.bands(bayesrt.load(tmp_path), kind="filtered")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "rt.csv")["mean"], stored["mean"], rtol=1e-5)
