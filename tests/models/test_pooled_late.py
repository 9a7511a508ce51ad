"""Pooled regions whose last counts are late."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.data.reading.options import ReadOptions
from bayesrt.models.job import job_for
from bayesrt.results.container import notes_of
from bayesrt.results.view import ResultView
from tests.models import late
from tests.models.posed import posed
from tests.support import Z, run, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]

DAYS, TODAY = 60, "2024-02-29"
PROMPT = np.array([0.6, 0.2, 0.1, 0.04, 0.02, 0.01, 0.01, 0.01, 0.005, 0.005])
OPTIONS = {"generation_time": "gamma:4,2", "as_of": TODAY, "max_delay": 9, "seed": 1}


def regions(**each):
    """From each region's cases a day and the chances of its delays."""
    return pd.concat(
        late.reports(np.full(DAYS, level), seed, chances).assign(region=name)
        for seed, (name, (level, chances)) in enumerate(each.items())
    )


def last_share(region):
    """Of the last day's cases: the share that is taken to be in, and the sd of its log."""
    known = region.counts[0].completeness
    return known.share[-1], np.linalg.norm(known.slopes[-1, known.common :])


@pytest.mark.slow
def test_a_small_region_borrows_its_delays_and_a_large_one_keeps_its_own():
    usual = late.CHANCES
    reports = regions(large=(2000, usual), small=(1, usual), prompt=(300, PROMPT))
    _, small, prompt = posed(reports, pooled=True, **OPTIONS)[0].timeline.regions
    alone = posed(reports, regions="small", **OPTIONS)[0].timeline.regions[0]
    (borrowed, borrowed_sd), (own, own_sd) = last_share(small), last_share(alone)
    assert abs(np.log(borrowed / usual[0])) < abs(np.log(own / usual[0])) and borrowed_sd < own_sd
    of_total = (2000 * usual[0] + 300 * PROMPT[0]) / 2300
    share, sd = last_share(prompt)
    assert abs(np.log(share / PROMPT[0])) < Z * sd < np.log(PROMPT[0] / of_total)


def test_all_regions_have_the_same_error_in_one_truncation():
    reports = regions(**dict.fromkeys("ABCDEF", (500, late.CHANCES)))
    counts = reports[reports["report_date"] <= TODAY].groupby(["region", "date"])["cases"].sum()
    model = posed(counts.reset_index(), pooled=True, truncation="gamma:3+-0.6,2.2")[0]
    assert model.observation.errors == model.observation.common_errors == 1


@pytest.mark.slow
def test_the_commands_take_late_reports_with_signals_and_a_saved_delay(tmp_path):
    reports = regions(A=(300, late.CHANCES), B=(100, late.CHANCES))
    reports.to_csv(file := tmp_path / "reports.csv", index=False)
    admitted = reports.groupby(["region", "date"], as_index=False)["cases"].sum()
    admitted["cases"] = np.random.default_rng(1).poisson(30, len(admitted))
    admitted.to_csv(tmp_path / "admitted.csv", index=False)
    run("delay", file, "--region", "A", "--seed", 1, "--out", tmp_path / "delay")
    flags = [
        *("--as-of", TODAY, "--max-delay", 9, "--generation-time", "gamma:4,2"),
        *("--signal", f"admissions --file '{tmp_path}/admitted.csv' --delay '{tmp_path}/delay'"),
        *("--measure", "Masks=2024-01-20", "--sampler", "laplace", "--draws", 250, "--seed", 1),
    ]

    said = run("pooled", file, *flags, "--horizon", 7, "--keep-posteriors", "--out", tmp_path / "a")
    assert f"nowcast as of {TODAY}" in said
    batch = bayesrt.load_batch(tmp_path / "a")
    last = batch.rt.groupby("region").tail(1)
    assert (last["date"] == TODAY).all() and last["lower_95"].max() < 1 < last["upper_95"].min()
    assert set(batch.forecast_signals["signal"]) == {"cases", "admissions"}
    saved = bayesrt.load(tmp_path / "delay/posterior.nc").attrs["distribution"]
    assert batch.settings["signals"]["admissions"]["delay"] == saved
    assert ResultView(bayesrt.load(tmp_path / "a/posterior.nc")).region("B").signals[0].nowcast
    run("report", tmp_path / "a", "--out", tmp_path / "report.html")

    flags[7] = f"admissions --file '{tmp_path}/admitted.csv' --delay gamma:3,2"
    assert "effects.png" in run("fit", file, "--region", "B", *flags, "--out", tmp_path / "b")
    assert "nowcast" in " ".join(notes_of(bayesrt.load(tmp_path / "b/posterior.nc")))
    assert "2 ok" in run("batch", file, *flags, "--out", tmp_path / "c")
    assert list(bayesrt.load_batch(tmp_path / "c").effects["region"]) == ["A", "B"]
    said = run("backtest", file, *flags, "--pooled", "--origins", 1, "--out", tmp_path / "d")
    assert "The pooled model, 1 refit" in said
    scores = pd.read_csv(tmp_path / "d/backtest.csv")
    # Only dates that were complete on the last day are scored.
    assert scores["date"].max() == "2024-02-20" and len(scores) == 14


@pytest.mark.slow
def test_the_commands_take_releases(tmp_path):
    reports = regions(A=(300, late.CHANCES), B=(100, late.CHANCES))
    releases = pd.concat(
        reports[reports["report_date"] <= day]
        .groupby(["region", "date"], as_index=False)["cases"]
        .sum()
        .assign(published=day)
        for day in pd.date_range("2024-02-01", "2024-03-05")
    )
    releases.to_csv(file := tmp_path / "releases.csv", index=False)
    flags = ["--release-column", "published", "--as-of", TODAY, "--generation-time", "gamma:4,2"]
    flags += ["--sampler", "laplace", "--draws", 250, "--seed", 1]
    for command, more in (("fit", ["--region", "B"]), ("batch", []), ("pooled", [])):
        run(command, file, *flags, *more, "--out", tmp_path / command)
        last = pd.read_csv(tmp_path / command / "rt.csv").iloc[-1]
        assert last["date"] == TODAY and last["lower_95"] < 1 < last["upper_95"]


@pytest.mark.parametrize("reading", [{}, {"incident": True}])
def test_releases_restate_their_counts_whatever_their_column_is_called(reading):
    reports = regions(A=(300, late.CHANCES))
    days = pd.date_range("2024-02-15", TODAY)
    releases = pd.concat(
        late.totals(reports[reports["report_date"] <= day]).reset_index().assign(day2=day)
        for day in days
    )
    options = {"release_column": "day2", "max_delay": 9}
    (stream,) = job_for(releases, options, reading=ReadOptions(**reading)).panel.streams
    assert list(stream.counts.cases) == list(releases["cases"][releases["day2"] == TODAY])
    with pytest.raises(bayesrt.InputError, match="cannot be nowcast"):
        job_for(releases.assign(cases=releases["cases"] / 7), options)
