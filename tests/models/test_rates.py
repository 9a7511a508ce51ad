"""Fits of rates, against the simulated truth and against fits of the counts behind them."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, Signal, simulation
from benchmarks.rates import admissions_scores
from tests.hub_check import assert_accepted
from tests.support import run, short_run

pytestmark = [
    pytest.mark.slow,
    short_run,
    pytest.mark.filterwarnings("ignore::bayesrt.errors.DataWarning"),
]

TIMING = "gamma:3.2,1.8"
QUICK = {"generation_time": TIMING, "sampler": "laplace", "chains": 1, "draws": 400, "seed": 1}
RT = 1 + 0.1 * np.sin(np.arange(112) / 15)
VISITS = 40_000  # a week, of all causes
PROPORTION = "wk inc flu prop ed visits"


def daily(detection, seed):
    cases = simulation.renewal(RT, TIMING, initial=5000, detection=detection, seed=seed)["cases"]
    return pd.Series(cases.to_numpy(), pd.date_range(end="2025-01-11", periods=len(RT)))


def weekly(detection=0.01, seed=1):
    return daily(detection, seed).resample("W-SAT").sum()


def shares(seed=1):
    return Signal((weekly(seed=seed) / VISITS).round(4), kind="rate")


@pytest.fixture(scope="module")
def fit():
    return bayesrt.fit_rt(shares(), horizon=28, prior_draws=50, **QUICK)


def test_rates_give_what_their_counts_do(fit):
    counts = bayesrt.fit_rt(weekly(), horizon=28, **QUICK)
    ours, theirs = bayesrt.bands(fit), bayesrt.bands(counts)
    assert (ours["median"] - RT).abs().mean() < 0.02
    assert (ours["median"] - theirs["median"]).abs().mean() < 0.01
    ahead = bayesrt.bands(fit, "forecast", variable="rate", by="week")
    expected = bayesrt.bands(counts, "forecast", variable="cases")["median"] / VISITS
    assert ahead["median"][0] == pytest.approx(expected[0], rel=0.1)
    assert ahead.equals(bayesrt.bands(fit, "forecast", variable="rate"))


def test_the_unit_changes_the_values_and_not_r_t(fit):
    percent = bayesrt.fit_rt(Signal(100 * shares().values, kind="rate"), horizon=28, **QUICK)
    assert np.allclose(percent.posterior["rt"], fit.posterior["rt"])
    assert np.allclose(percent.predictions["rate"], 100 * fit.predictions["rate"])
    assert np.allclose(percent.log_likelihood["rate"], fit.log_likelihood["rate"] - np.log(100))


def test_a_stored_result_is_in_the_unit_of_the_rates(fit, tmp_path):
    bayesrt.save(fit, tmp_path / "fit.nc")
    stored, given = bayesrt.load(tmp_path / "fit.nc"), shares().values.to_numpy()
    table = bayesrt.bands(stored, variable="rate")
    assert np.array_equal(stored.observed_data["rate"], given)
    assert np.array_equal(table["observed"], given)
    for column in ("fitted", "median"):
        assert table[column].to_numpy() == pytest.approx(given, rel=0.15)
    daily_fit = stored.posterior["fitted"].median(["chain", "draw"]).values
    assert daily_fit.mean() == pytest.approx(given.mean(), rel=0.05)
    assert stored.prior_predictive["rate"].dtype == float
    ax = bayesrt.plot_cases(stored)
    assert ax.get_ylabel() == "Rate" and given.max() < ax.get_ylim()[1] < 3 * given.max()
    assert bayesrt.trends(stored)["last_week"].isna().all()


def test_a_proportion_is_submitted(fit, shared, tmp_path):
    tasks = shared / "hubs/flusight/tasks.json"
    table = bayesrt.hub_table(fit, tasks=tasks, target=PROPORTION, location="06")
    table.to_csv(tmp_path / "submission.csv", index=False)
    assert_accepted(tmp_path / "submission.csv", tasks)
    medians = table[table["output_type_id"] == 0.5].set_index("horizon")["value"]
    assert medians[-1] == pytest.approx(shares().values.iloc[-1])
    assert medians[0] == pytest.approx(float(fit.predictions["rate"][..., 0].median()))
    with pytest.raises(InputError, match=f"needs counts.*{PROPORTION}"):
        bayesrt.hub_table(fit, tasks=tasks, location="06")
    with pytest.raises(InputError, match="which target"):
        bayesrt.hub_table(fit)
    stricter = json.loads(tasks.read_text().replace('"maximum": 1', '"maximum": 0.01'))
    with pytest.raises(InputError, match="Give them in its units"):
        bayesrt.hub_table(fit, tasks=stricter, target=PROPORTION, location="06")


def test_a_week_of_daily_rates_is_their_mean(shared):
    with pytest.warns(DataWarning, match="mean of its days"):
        found = bayesrt.fit_rt(Signal(daily(0.01, 2)[-42:] / 70, kind="rate"), horizon=14, **QUICK)
    days, weeks = (
        bayesrt.bands(found, "forecast", variable="rate", by=by) for by in ("day", "week")
    )
    assert weeks["mean"][0] == pytest.approx(days["mean"][:7].mean())
    with pytest.raises(InputError, match="their sum or their mean"):
        tasks = shared / "hubs/respicast/tasks.json"
        bayesrt.hub_table(found, tasks=tasks, target="ILI incidence", location="BE")


def test_rates_that_are_rounded_to_zero():
    rt = np.r_[np.full(63, 0.85), np.full(77, 1.15)]
    cases = simulation.renewal(rt, TIMING, initial=7e4, seed=1).set_index("date")["cases"]
    rates = (cases.rolling(7).sum()[6::7] / 1e5).round()
    assert (rates == 0).sum() >= 3
    table = bayesrt.bands(bayesrt.fit_rt(Signal(rates, kind="rate"), **QUICK))
    assert table["median"][7:28].mean() == pytest.approx(0.85, abs=0.05)
    assert table["median"][-21:].mean() == pytest.approx(1.15, abs=0.05)


def test_real_counts_stay_the_unit_of_infections():
    admitted = weekly(0.002, 3)
    found = bayesrt.fit_rt(shares(), signals={"admissions": Signal(admitted)}, **QUICK)
    infections = found.posterior["infections"].sum("date").median()
    assert infections == pytest.approx(admitted.sum(), rel=0.1)
    ratio = bayesrt.bands(found, variable="ratio")["median"].mean()
    assert ratio == pytest.approx(admitted.mean() / 7 / shares().values.mean(), rel=0.1)


def test_a_backtest_scores_in_the_unit_of_the_rates(fit):
    given = shares().values
    first, second = (
        bayesrt.backtest(Signal(factor * given, kind="rate"), origins=1, horizon=14, **QUICK)
        for factor in (1, 100)
    )
    assert first["observed"].tolist() == given[-2:].tolist() and first["covered_95"].all()
    for name, factor in {"wis": 100, "baseline_wis": 100, "median": 100, "log_wis": 1}.items():
        assert np.allclose(second[name], factor * first[name])
    assert bayesrt.plot_backtest(first)[0].get_ylabel() == "Rate"


@pytest.mark.long
def test_pooled_rates_are_submitted_from_the_command_line(shared, tmp_path):
    """The first region is the sum of the others, which among rates makes it no total."""
    rates = pd.DataFrame({code: shares(n).values * 1e4 for n, code in enumerate(["DK", "FR"])})
    rates = rates.assign(BE=rates.sum(axis=1)).shift(1, "D").round(1)
    rates.rename_axis("date").to_csv(tmp_path / "ili.csv")
    tasks, out = shared / "hubs/respicast/tasks.json", tmp_path / "out"
    said = run(
        *("pooled", tmp_path / "ili.csv", "--kind", "rate", "--generation-time", TIMING),
        *("--sampler", "laplace", "--chains", 1, "--draws", 400, "--seed", 1, "--out", out),
        *("--tasks", tasks, "--hub", "ILI incidence"),
    )
    assert "sum of the other" not in said
    table = assert_accepted(out / "submission.csv", tasks).query("output_type == 'median'")
    nearest = table.sort_values("horizon").groupby("location")["value"].first()
    assert nearest[rates.columns].to_numpy() == pytest.approx(rates.iloc[-1], rel=0.35)


@pytest.mark.long
def test_admissions_and_visits_are_pooled_at_the_end_of_a_season(shared):
    """Far from its mode, the search for these regions' hyperparameters can run away."""
    assert admissions_scores(shared, ["2025-04-19"], drift=False)["covered_95"] > 0.8
