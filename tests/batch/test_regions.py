import csv
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.batch import running
from bayesrt.batch.workers import Processes
from tests.folders import contents
from tests.support import regions_table, run

NAMES = ["Korea, South", "Taiwan*", "NA", "../x", "=1+1", "01", "Taiwan?"]


def fit(cases, out=None, **options):
    return bayesrt.fit_regions(
        cases, out, **{"workers": 1, "seed": 1, "progress": False, **options}
    )


@pytest.fixture
def fitted(monkeypatch):
    """The regions that have been fitted in this process."""
    calls, real = [], running.run_task
    monkeypatch.setattr(running, "run_task", lambda t: calls.append(t.region) or real(t))
    return calls


@pytest.mark.slow
def test_names_stay_names(tmp_path):
    batch = fit(regions_table(NAMES), tmp_path / "out", keep_posteriors=True)
    assert list(batch.diagnostics["region"]) == list(batch.rt["region"].unique()) == NAMES
    assert (batch.diagnostics["status"] == "ok").all()
    assert [batch.posterior(name).attrs["region"] for name in NAMES] == NAMES
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    for file in ("rt.csv", "diagnostics.csv", "cases_used.csv"):
        with (batch.folder / file).open() as stream:
            assert "'=1+1" in {row["region"] for row in csv.DictReader(stream)}


@pytest.mark.slow
def test_results_ignore_order_company_and_workers():
    one = fit(regions_table(["A", "B", "C"]))
    other = fit(regions_table(["D", "C", "A"]), workers=2)
    for name in "AC":
        pd.testing.assert_frame_equal(
            *(b.rt.query(f"region == {name!r}").reset_index(drop=True) for b in (one, other))
        )
    alone = bayesrt.fit_rt(regions_table(["A"]), seed=int(one.diagnostics["seed"][0]))
    np.testing.assert_allclose(
        bayesrt.bands(alone)["mean"], one.rt.query("region == 'A'")["mean"], rtol=1e-5
    )


@pytest.mark.slow
def test_a_rerun_fits_only_what_changed(tmp_path, fitted):
    cases = regions_table(["A", "B"])
    before = fit(cases, tmp_path, seed=None).rt
    pd.testing.assert_frame_equal(fit(cases, tmp_path, seed=None).rt, before)
    assert fitted == ["A", "B"]
    cases.loc[cases.index[-1], "cases"] += 1
    fit(cases, tmp_path, seed=None)
    assert fitted[2:] == ["B"]
    next((tmp_path / "parts").glob("A-*")).write_text('{"row"')
    fit(cases, tmp_path, seed=None)
    assert fitted[3:] == ["A"]
    priors = tmp_path / "priors.toml"
    for name in ("tracking-r-2021", "tracking-r"):
        bayesrt.LocalLevelPriors.load(name).save(priors)
        fit(cases, tmp_path, seed=None, priors=priors)
    assert fitted[4:] == ["A", "B"] * 2
    assert set(fit(cases[cases["region"] == "B"], tmp_path).rt["region"]) == {"B"}


@pytest.mark.slow
def test_a_rerun_that_is_stopped_leaves_the_last_run_and_is_finished_later(
    tmp_path, fitted, monkeypatch
):
    cases, real = regions_table(["A", "B", "C"]), running.run_task
    fit(cases, tmp_path, keep_posteriors=True)
    before = contents(tmp_path)

    def stopped_at_b(task):
        if task.region == "B":
            raise KeyboardInterrupt
        return real(task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "run_task", stopped_at_b)
        fit(cases, tmp_path, keep_posteriors=True, seed=2)
    assert contents(tmp_path) == before and bayesrt.load_batch(tmp_path).settings["seed"] == 1
    for _ in range(2):
        batch = fit(cases, tmp_path, keep_posteriors=True, seed=None, regions=["A", "B"])
        assert fitted == [*"ABC", "A", "B"] and batch.settings["seed"] == 2
        seeds = [batch.posterior(name).attrs["seed"] for name in "AB"]
        assert seeds == list(batch.diagnostics["seed"])
        assert len(list(tmp_path.rglob("*.nc"))) == len(list(tmp_path.glob("parts/*.json"))) == 2


def test_each_status_and_the_exit_code(tmp_path):
    cases = regions_table(["good", "empty", "bad"])
    cases.loc[cases["region"] == "empty", "cases"] = 0
    cases.loc[cases.index[-5], "cases"] = -1e7
    cases.to_csv(tmp_path / "cases.csv", index=False)
    command = ["batch", tmp_path / "cases.csv", "--out", tmp_path, "--workers", 1]
    assert "1 ok, 0 unconverged, 1 skipped, 1 failed" in run(*command, "--no-cleaning", status=1)
    assert "stock negative" in bayesrt.load_batch(tmp_path).diagnostics["reason"][2]
    assert "0 ok, 2 unconverged, 1 skipped, 0 failed" in run(*command, "--draws", 20)
    assert "sampler must be" in run(*command, "--sampler", "gibbs", status=2)


def test_several_infectious_periods_with_forecasts():
    batch = fit(regions_table(["A"]), infectious_days=[5, 10], horizon=3, nonnegative="clip")
    assert list(batch.diagnostics["infectious_days"]) == [5, 10]
    excess = (batch.rt["mean"] - 1).abs().groupby(batch.rt["infectious_days"]).mean()
    assert excess[10] > 1.5 * excess[5]
    assert len(batch.forecast) == 6


@pytest.mark.slow
def test_a_crashing_process_fails_only_its_own_task():
    outcomes = dict(Processes(2).map(lambda n: os._exit(1) if n == 3 else n * n, range(9)))
    assert isinstance(outcomes.pop(3), Exception)
    assert outcomes == {n: n * n for n in range(9) if n != 3}


def wait_for_parts(folder, count):
    deadline = time.monotonic() + 120
    while len(list(folder.glob("parts/[!.]*.json"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_a_killed_run_is_finished_by_the_next(tmp_path, fitted):
    cases = regions_table([f"R{n}" for n in range(30)])
    cases.to_csv(tmp_path / "cases.csv", index=False)
    out = tmp_path / "out"
    command = [sys.executable, "-m", "bayesrt", "batch", tmp_path / "cases.csv", "--out", out]
    with subprocess.Popen([*command, "--seed", "1"], stderr=subprocess.PIPE) as job:
        wait_for_parts(out, 3)
        with pytest.raises(bayesrt.InputError, match="Another batch is running"):
            fit(cases, out)
        job.send_signal(signal.SIGKILL)
        job.communicate(timeout=60)  # returns only once no worker holds the pipe
    with pytest.raises(bayesrt.InputError, match="has not finished"):
        bayesrt.load_batch(out)
    done = len(list(out.glob("parts/[!.]*.json")))
    resumed = fit(tmp_path / "cases.csv", out).rt
    assert 0 < len(fitted) == 30 - done
    pd.testing.assert_frame_equal(resumed, fit(cases).rt)


@pytest.mark.long
def test_the_whole_jhu_file(jhu):
    counts = fit(jhu, workers=None).diagnostics["status"].value_counts()
    assert "failed" not in counts
    assert counts["ok"] >= 0.97 * counts.drop("skipped").sum() > 170
