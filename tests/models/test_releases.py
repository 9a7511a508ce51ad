"""Nowcasts and forecasts from simulated releases, which publish a date only once it is past."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError
from bayesrt.data.arrivals.cells import releases as released_steps
from bayesrt.data.arrivals.cells import to_cells
from bayesrt.data.arrivals.reader import each_region, one_region
from bayesrt.data.arrivals.triangle import to_triangle
from tests.models import late

QUICK = {"generation_time": "gamma:3.2,1.8", "sampler": "laplace", "draws": 250, "seed": 1}


def day(steps, step=7):
    return late.FIRST + pd.Timedelta(days=steps * step)


def releases(step=7, age=1, level=500, first=20, every=1, dates=40):
    """Whole releases of a level series, of which 95% is in when a date is first published."""
    chances = np.r_[0.95, 0.04, 0.01, np.zeros(dates + age)]
    table = late.reports(np.full(dates, level), chances=chances, step=step)
    table["report_date"] += pd.Timedelta(days=age * step)
    table["cases"] = table.groupby("date")["cases"].cumsum()
    days = [day(n, step) for n in range(dates - 1 + age, first - 1, -every)]
    return table[table["report_date"].isin(days)].assign(region="A")


def read(table):
    return bayesrt.read_reports(table, cumulative=True)


def triangle(reports, as_of=None, max_delay=None):
    return to_triangle(one_region(reports)[0].known_on(as_of), max_delay)


@pytest.mark.parametrize("changes_only", [False, True])
@pytest.mark.parametrize(
    ("step", "age", "level"), [(7, 1, 500), (7, 2, 500), (7, 1, 3), (1, 1, 500), (1, 5, 500)]
)
def test_the_dates_end_with_the_newest_that_is_due(step, age, level, changes_only):
    reports = read(releases(step, age, level))
    found = triangle(reports[reports["cases"] != 0] if changes_only else reports)
    assert found.dates[-1] == day(39, step) and not found.unpublished.any()


def test_daily_counts_that_are_released_weekly():
    found = triangle(read(releases(1, 2, every=7)))
    past, _ = to_cells(found)
    assert found.dates[-1] == day(39, 1) and (past.cases[past.starts == 0] > 400).all()


def test_a_line_list_runs_to_as_of_though_no_case_came_on_its_own_day():
    reports = late.reports(np.full(60, 3), chances=np.r_[0, late.CHANCES]).query("cases > 0")
    assert triangle(reports, day(59, 1)).dates[-1] == day(59, 1)


def test_a_long_first_release_does_not_make_the_next_ones_look_empty():
    found = triangle(read(releases(first=37)))
    assert released_steps(found)[37:41].all()


def test_a_week_that_the_latest_release_leaves_out_has_no_count_yet():
    table = releases()
    found = triangle(read(table[table["date"] < day(39)]))
    past, to_come = to_cells(found)
    assert past.dates.max() == 38 and to_come.dates.max() == 39


def test_max_delay_must_reach_the_first_publication():
    with pytest.raises(InputError, match="first published after 14 days"):
        triangle(read(releases(age=2)), max_delay=7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "age", "absent"), [(7, 1, None), (7, 1, 39), (7, 1, 35), (1, 2, None)]
)
def test_releases_forecast_a_level_series_at_every_horizon(step, age, absent):
    table = releases(step, age)
    if absent:
        table = table[table["date"] != day(absent)]
    idata = bayesrt.fit_rt(read(table), horizon=28, **QUICK)
    ahead = bayesrt.bands(idata, "forecast", variable="cases")
    assert list(ahead["date"][[0, len(ahead) - 1]]) == [day(40, step), day(39 + 28 // step, step)]
    assert ahead["median"][0] == pytest.approx(500, abs=3 * np.sqrt(500))
    assert bayesrt.diagnose(idata).fits
    # The daily data end on a Friday and are published on the Sunday, when that week is over.
    weeks = 4 if step == 7 else 3
    assert list(bayesrt.hub_table(idata)["horizon"].unique()) == list(range(weeks))


@pytest.mark.slow
def test_a_batch_submits_every_horizon_from_the_first_release_on():
    table = pd.concat([releases(), releases(first=40).assign(region="B")])
    batch = bayesrt.fit_regions(read(table), horizon=28, workers=1, progress=False, **QUICK)
    submission = bayesrt.hub_table(batch)
    assert set(submission["reference_date"]) == {day(40)}
    assert submission.groupby("location")["horizon"].nunique().to_dict() == {"A": 4, "B": 4}
    assert "only one release" in batch.diagnostics["notes"].iloc[1]


@pytest.mark.slow
def test_one_large_revision_is_not_carried_forward():
    table = releases()
    table.loc[(table["date"] == day(38)) & (table["report_date"] == day(40)), "cases"] += 300
    table.loc[(table["date"] == day(30)) & (table["report_date"] >= day(38)), "cases"] += 200
    found = bayesrt.bands(bayesrt.nowcast(read(table), seed=1))
    assert found["median"].iloc[-1] == pytest.approx(500, abs=3 * np.sqrt(500))
    assert found["mean"].between(found["lower_95"], found["upper_95"]).all()


@pytest.mark.parametrize("gap", [1, 5, 20])
def test_dates_after_the_last_are_no_zeros(gap):
    reports = late.reports(np.full(60, 200))
    found = triangle(reports[reports["date"] <= day(59 - gap, 1)], day(59, 1))
    assert found.dates[-1] == day(59 - gap, 1) and "The dates stop at" in found.notes[0]


def test_small_counts_end_where_they_were_read_to_or_where_all_regions_do():
    small = late.reports(np.full(60, 0.5)).query("cases > 0").assign(region="small")
    assert triangle(bayesrt.read_reports(small, end=day(50, 1)), day(59, 1)).dates[-1] == day(50, 1)
    both = pd.concat([small, late.reports(np.full(60, 200)).assign(region="large")])
    assert [to_triangle(one, 9).dates[-1] for one in each_region(bayesrt.read_reports(both))] == [
        day(59, 1)
    ] * 2


def test_an_outbreak_that_fades_keeps_its_zeros():
    reports = late.reports(200 * np.exp(-0.15 * np.arange(60))).query("cases > 0")
    assert triangle(reports).dates[-1] == reports["report_date"].max() > reports["date"].max()


@pytest.mark.long
def test_past_releases_do_no_harm_on_flusight(shared):
    from benchmarks.hubs import TASK, scored, summary
    from benchmarks.past_releases import forecasts

    ours, alone = forecasts(shared, every=7)
    assert ours["q0.5"].notna().all() and set(ours["horizon"]) == {0, 1, 2, 3}
    ratios = summary(ours, alone)
    assert ratios["log"] <= 1.05
    # In cases, a few large tasks decide the score of a sample, so allow for its standard error.
    # The benchmark scores all the tasks.
    first, second = (scored(table).groupby(TASK)["natural"].sum() for table in (ours, alone))
    error = (first - ratios["natural"] * second).sem() / second.mean()
    assert ratios["natural"] <= 1.05 + error


@pytest.mark.slow
def test_a_batch_names_the_regions_that_are_too_young():
    mature = late.reports(np.full(60, 50)).assign(region="mature")
    young = mature[mature["date"] > day(48, 1)].assign(region="young")
    with pytest.warns(bayesrt.DataWarning, match=r"TOO EARLY .*: 'young'\."):
        bayesrt.fit_regions(
            pd.concat([mature, young]), as_of=day(59, 1), workers=1, progress=False, **QUICK
        )
