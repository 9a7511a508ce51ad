"""Forecast counts as tables, and as a hub's submission."""

import json

import epiweeks
import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, bands, fit_rt, hub_table
from bayesrt.results.container import assemble, groups_of
from tests.support import dated, regions_table, run

FLAT = dated(np.random.default_rng(1).poisson(1000, 38))  # to Wednesday 2024-02-07
RENEWAL = {"model": "renewal", "generation_time": "gamma:5,3", "sampler": "laplace"}


def fit(cases=FLAT, **options):
    return fit_rt(cases, **{"horizon": 14, "draws": 250, "seed": 1, **options})


def counts(idata, by=None):
    return bands(idata, "forecast", variable="cases", by=by)


@pytest.fixture(scope="module")
def daily():
    return fit(FLAT.rename("North"))


@pytest.fixture(scope="module")
def weekly():
    return fit(FLAT[:35].resample("W-SUN").sum(), **RENEWAL)


def test_weeks_are_epidemiological_and_the_first_has_what_is_reported(daily):
    draws = daily.predictions["daily_cases"].values.reshape(-1, 14)
    np.testing.assert_allclose(counts(daily)["upper_95"], np.quantile(draws, 0.975, axis=0))
    weeks = counts(daily, "week")
    ends = [epiweeks.Week(2024, number).enddate() for number in (6, 7)]
    assert list(weeks["date"].dt.date) == ends and list(weeks["days"]) == [7, 7]
    totals = [FLAT[-4:].sum() + draws[:, :3].sum(axis=1), draws[:, 3:10].sum(axis=1)]
    np.testing.assert_allclose(weeks["lower_95"], np.quantile(totals, 0.025, axis=1))


@pytest.mark.parametrize("trouble", ["gap", "unreported", "imported", "truncated"])
def test_a_flat_epidemics_first_week_has_seven_days_of_local_cases(trouble):
    cases, options = FLAT.copy(), {}
    if trouble == "gap":
        cases.iloc[-3] = np.nan
    elif trouble == "unreported":
        cases.iloc[-2:] = 0
    elif trouble == "imported":
        cases = pd.DataFrame({"date": FLAT.index, "cases": FLAT.values + 600, "imported": 600})
    else:
        cases.iloc[-3:] = (cases.iloc[-3:] * [0.9, 0.6, 0.2]).round()
        options = {**RENEWAL, "truncation": [0.2, 0.4, 0.3, 0.1]}
    first = counts(fit(cases, future="hold", **options), "week").iloc[0]
    assert first["date"] == pd.Timestamp("2024-02-10")
    assert 6000 < first["lower_95"] < 7000 < first["upper_95"] < 8000  # not six days, nor eight


@pytest.mark.parametrize("options", [{}, RENEWAL])
def test_the_horizon_counts_from_days_that_are_yet_to_be_reported(options):
    cases = FLAT[:35].copy()  # to a Sunday
    cases.iloc[-2:] = 0
    idata = fit(cases, horizon=13, **options)
    days = counts(idata)["date"]
    assert (days.iloc[0], days.iloc[-1]) == (cases.index[-2], pd.Timestamp("2024-02-17"))
    table = hub_table(idata, location="X")
    assert set(table["reference_date"]) == {pd.Timestamp("2024-02-10")}
    assert set(table["horizon"]) == {0, 1}


def test_weekly_data_keep_their_own_weeks_and_gain_days(weekly):
    ahead = weekly.predictions
    assert ahead["cases"].dims[-1] == "period_end" and ahead["daily_cases"].dims[-1] == "date"
    np.testing.assert_array_equal(ahead["daily_cases"].coarsen(date=7).sum(), ahead["cases"])
    pd.testing.assert_frame_equal(counts(weekly), counts(weekly, "week"))
    assert set(counts(weekly)["date"].dt.day_name()) == {"Sunday"}
    assert len(counts(weekly, "day")) == 14


def test_a_stored_result_with_only_weekly_totals_still_tabulates(weekly):
    groups = groups_of(weekly)
    groups["predictions"] = groups["predictions"].drop_vars("daily_cases")
    older = assemble(groups, weekly.attrs)
    pd.testing.assert_frame_equal(hub_table(older, location="X"), hub_table(weekly, location="X"))
    with pytest.raises(InputError, match="only totals of 7 days"):
        counts(older, "day")


def test_day_numbers_have_weeks_too():
    idata = fit(FLAT.values)
    assert list(counts(idata, "week")["date"]) == [42, 49]
    with pytest.raises(InputError, match="needs calendar dates"):
        hub_table(idata, location="X")


def test_a_submission_has_the_quantiles_of_the_weeks(daily):
    table = hub_table(daily, target="wk inc", reference_date="2024-02-03", location="007")
    rows = table[table["output_type_id"] == 0.975]
    assert list(rows["horizon"]) == [1, 2] and set(rows["location"]) == {"007"}
    np.testing.assert_allclose(rows["value"], counts(daily, "week")["upper_95"])
    assert set(hub_table(daily, reference_date="2024-02-17")["horizon"]) == {0}


def test_a_submission_names_the_regions_that_it_lacks():
    early = regions_table(["Early"], days=33)
    cases = pd.concat([regions_table(["A"]), early, regions_table(["Tiny"], days=4)])
    batch = bayesrt.fit_regions(cases, horizon=15, workers=1, progress=False, seed=1)
    with pytest.warns(DataWarning, match=r"(?s)Not in the submission.*'Tiny'.*Fewer.*'Early'"):
        table = hub_table(batch)
    assert table.groupby("location")["horizon"].max().to_dict() == {"A": 2, "Early": 1}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda idata: bands(idata, variable="cases"), 'needs kind="forecast"'),
        (lambda idata: bands(idata, "forecast", by="week"), "by cannot be used"),
        (lambda idata: counts(idata, "month"), "by must be one of"),
        (lambda idata: counts(fit(horizon=0)), "holds no forecast"),
        (lambda idata: counts(fit(horizon=2), "week"), "ends before a week does"),
        (lambda idata: hub_table(fit(horizon=2)), "no forecast of a whole week"),
        (lambda idata: hub_table(fit()), "name no region"),
        (lambda idata: hub_table(idata, location=6), "location must be text"),
        (lambda idata: hub_table(idata, reference_date="2024-02-12"), "must be a Saturday"),
        (lambda idata: hub_table(idata, reference_date="2024-03-02"), "no later than 2024-02-17"),
    ],
)
def test_bad_input_names_its_cause(call, cause, daily):
    with pytest.raises(InputError, match=cause):
        call(daily)


def test_fit_writes_the_counts_and_a_submission(tmp_path):
    FLAT.rename("cases").rename_axis("date").to_csv(tmp_path / "in.csv")
    flags = [tmp_path / "in.csv", "--seed", 1, "--out", tmp_path]
    assert "without --hub" in run("fit", *flags, "--location", "06", status=2)
    assert "horizons 0 to 3" in run("fit", *flags, "--hub", "wk inc case", "--location", "06")
    idata = bayesrt.load(tmp_path)
    for name, by in (("forecast_cases", "day"), ("forecast_weeks", "week")):
        written = pd.read_csv(tmp_path / f"{name}.csv")
        np.testing.assert_allclose(written["median"], counts(idata, by)["median"], rtol=1e-5)
    assert ",06,quantile,0.01," in (tmp_path / "submission.csv").read_text()


@pytest.mark.slow
def test_one_command_gives_a_valid_flusight_submission(shared, tmp_path):
    folder, target = shared / "hubs/flusight", "wk inc flu hosp"
    flags = ["--where", "reference_date=2024-01-06", "--hub", target, "--out", tmp_path]
    flags += ["--generation-time", "gamma:3.2,1.8", "--sampler", "laplace", "--seed", 1]
    run("batch", folder / "weekly_as_of.csv", *flags, "--chains", 1)
    table = pd.read_csv(tmp_path / "submission.csv", dtype={"location": str})
    tasks = json.loads((folder / "tasks.json").read_text())["rounds"][0]["model_tasks"]
    task = next(task for task in tasks if task["task_ids"]["target"]["optional"] == [target])
    assert set(table) == {*task["task_ids"], "output_type", "output_type_id", "value"}
    for name, allowed in task["task_ids"].items():
        assert set(table[name]) <= set(allowed["optional"]), name
    rules = task["output_type"][table["output_type"].unique().item()]
    forecasts = table.groupby(["location", "horizon"])
    for _, rows in forecasts:
        assert list(rows["output_type_id"]) == rules["output_type_id"]["required"]
        assert rows["value"].is_monotonic_increasing
        assert rows["value"].min() >= rules["value"]["minimum"]
    locations = set(pd.read_csv(folder / "weekly_as_of.csv", dtype=str)["location"])
    assert set(forecasts.groups) == {(code, weeks) for code in locations for weeks in range(4)}
    gaps = pd.to_datetime(table["target_end_date"]) - pd.to_datetime(table["reference_date"])
    assert (gaps.dt.days == 7 * table["horizon"]).all()
    assert set(table["reference_date"]) == {"2024-01-06"}
