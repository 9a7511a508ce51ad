import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrt
from bayesrt import DataWarning, InputError, classical, simulation
from bayesrt.distributions import parse_interval
from tests.support import short_run

BY_DAY = {6: 0.1, 3: 0.2, 4: 0.7}
LISTED = [0, 0, 0, 0.2, 0.7, 0, 0.1]
SERIES = pd.Series(BY_DAY)
CASES = bayesrt.demo_cases()[20:50]


@pytest.mark.parametrize(
    "weights",
    [
        BY_DAY,
        SERIES,
        SERIES.rename(float),
        SERIES.rename(str),
        SERIES.set_axis(pd.to_timedelta(SERIES.index, unit="D")),
        pd.Series([4] * 7 + [3, 3, 6]).value_counts(normalize=True),
        xr.DataArray(SERIES),
        pd.Series(LISTED),
        xr.DataArray(LISTED),
    ],
)
def test_labelled_weights_keep_their_days(weights):
    np.testing.assert_allclose(parse_interval("delay", weights).daily(), LISTED)


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ([-1, 2], "not -1. Leave out the negative days"),
        ([1, 2.5], "whole days from 0 to 999, not 2.5"),
        ([1, np.nan], "not nan"),
        ([1, 10**12], "whole days from 0 to 999"),
        ([2, 2], "repeat day 2"),
        (["2", 2.0], "repeat day 2"),
        (["a", "b"], "not a. Index them by day"),
        ([False, True], "not False"),
        (pd.to_timedelta([24, 36], unit="h"), "whole days"),
        (pd.date_range("2024-01-01", periods=2), "whole days"),
    ],
)
def test_labels_that_are_not_days_are_refused(days, cause):
    with pytest.raises(InputError, match=f"^delay: .*{cause}"):
        parse_interval("delay", pd.Series([0.5, 0.5], days))


def test_an_index_that_may_be_row_numbers_is_never_read_in_silence():
    table = pd.DataFrame({"disease": list("aabbb"), "weight": [0.5, 0.5, 0, 0.25, 0.75]})
    column = table.query("disease == 'b'")["weight"]
    with pytest.warns(DataWarning, match="2 to 4, was taken as row numbers"):
        assert parse_interval("delay", column).values == (0, 0.25, 0.75)
    with pytest.warns(DataWarning, match="3 to 4, was taken as days"):
        assert parse_interval("delay", column.iloc[1:]).values == (0, 0, 0, 0.25, 0.75)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert parse_interval("delay", column.rename_axis("day")).values == (0, 0, 0, 0.25, 0.75)
        assert parse_interval("delay", table["weight"][:2]).values == (0.5, 0.5)


def test_r0_follows_the_days_of_the_weights():
    idata = bayesrt.fit_r0(growth_rate=0.2, generation_time=SERIES, draws=10, seed=1)
    expected = 1 / sum(weight * np.exp(-0.2 * day) for day, weight in BY_DAY.items())
    np.testing.assert_allclose(idata.posterior["r0"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "method",
    ["cori", "wallinga_teunis", "exponential_growth", "white_pagano", "bettencourt_ribeiro"],
)
def test_the_classical_estimators_take_them(method):
    estimate = getattr(classical, method)
    pd.testing.assert_frame_equal(estimate(CASES, SERIES).table, estimate(CASES, LISTED).table)


def test_the_simulator_takes_them():
    pd.testing.assert_frame_equal(
        *(simulation.renewal([1.3] * 20, one, delay=one, seed=1) for one in (SERIES, LISTED))
    )


@pytest.mark.slow
@short_run
def test_the_renewal_model_takes_them_in_a_batch(tmp_path):
    def fitted(weights, name):
        timing = {"generation_time": weights, "delay": [weights, weights], "truncation": weights}
        table = pd.DataFrame(
            {"date": CASES["date"], "cases": [500] * 24 + [450, 450, 100, 0, 0, 0]}
        )
        options = {"model": "renewal", "chains": 1, "draws": 20, "workers": 1, "seed": 1}
        return bayesrt.fit_regions(table, out=tmp_path / name, **timing, **options).rt

    labelled = fitted(SERIES, "labelled")
    assert len(labelled)
    pd.testing.assert_frame_equal(labelled, fitted(LISTED, "listed"))


@pytest.mark.parametrize(("mean", "sd"), [(3.96, 4.75), (5.2, 2.8), (2.4, 0.1), (1.5, 1.5)])
def test_generation_weights_keep_the_euler_lotka_value(mean, sd):
    weights = parse_interval("generation_time", f"gamma:{mean},{sd}").generation_weights()
    found = 1 / (weights @ np.exp(-0.2 * np.arange(len(weights))))
    # Sharing an interval between two days adds at most a quarter to its variance.
    exact = (1 + 0.2 * sd**2 / mean) ** ((mean / sd) ** 2)
    assert found == pytest.approx(exact, rel=0.2**2 / 8)


FROM_DAY_0 = [0.1, 0.3, 0.3, 0.2, 0.1]
LABELLED = pd.Series(FROM_DAY_0).rename_axis("day")


@pytest.mark.parametrize(
    "weights", [LABELLED, dict(enumerate(FROM_DAY_0)), "weights:0=0.1,1=0.3,2=0.3,3=0.2,4=0.1"]
)
def test_a_generation_time_labelled_from_day_0_keeps_that_day(weights):
    interval = parse_interval("generation_time", weights)
    for one in (interval, parse_interval("generation_time", str(interval))):
        np.testing.assert_allclose(one.generation_weights(), FROM_DAY_0)


def test_a_weight_on_day_0_needs_labels():
    with pytest.raises(InputError, match="as EpiNow2's do, label them by day"):
        parse_interval("generation_time", FROM_DAY_0).generation_weights()
    with pytest.warns(DataWarning, match="first weight is for day 0"):
        parse_interval("generation_time", pd.Series(FROM_DAY_0))
    with pytest.raises(InputError, match="too short"):
        parse_interval("generation_time", {0: 0.6, 1: 0.4})


@pytest.mark.parametrize("method", ["cori", "white_pagano"])
def test_the_classical_estimators_say_that_they_leave_out_day_0(method):
    estimate = getattr(classical, method)
    with pytest.warns(DataWarning, match="has no day 0"):
        found = estimate(CASES, LABELLED)
    pd.testing.assert_frame_equal(found.table, estimate(CASES, np.r_[0, 3, 3, 2, 1] / 9).table)


@pytest.mark.slow
def test_weights_from_day_0_give_the_euler_lotka_value():
    expected = 1 / (FROM_DAY_0 @ np.exp(-0.1 * np.arange(5)))
    r0 = bayesrt.fit_r0(growth_rate=0.1, generation_time=LABELLED, draws=10, seed=1)
    np.testing.assert_allclose(r0.posterior["r0"], expected, rtol=1e-6)
    cases = np.random.default_rng(1).poisson(2000 * np.exp(0.1 * np.arange(40)))
    idata = bayesrt.fit_rt(cases, model="renewal", generation_time=LABELLED, seed=1)
    middle = bayesrt.bands(idata).iloc[20]
    assert middle["lower_95"] < expected < middle["upper_95"] < expected * np.exp(0.1)
    assert "generation time of 1.9 days" in bayesrt.describe(idata)
