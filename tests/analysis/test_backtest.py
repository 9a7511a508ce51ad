import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrt
from bayesrt import DataWarning, InputError
from bayesrt.analysis import backtesting
from bayesrt.analysis.scores import no_change, score
from bayesrt.data.reader import one_series
from tests.folders import contents
from tests.support import Z, dated, regions_table, run

QUICK = {"seed": 1, "draws": 100, "workers": 1, "progress": False}


@pytest.mark.parametrize("observed", [-3, 0.4, 2])
def test_the_score_is_the_weighted_sum_of_interval_scores(observed):
    draws = 100 + stats.norm.ppf(np.linspace(0, 1, 200_001)[1:-1])
    alphas = np.r_[0.02, 0.05, np.arange(1, 10) / 10]
    half = stats.norm.isf(alphas / 2)
    intervals = 2 * half + 2 / alphas * np.maximum(abs(observed) - half, 0)
    found = score(draws, 100 + observed)
    expected = (abs(observed) / 2 + alphas / 2 @ intervals) / 11.5
    assert found["wis"] == pytest.approx(expected, rel=1e-3)
    assert found["log_wis"] == pytest.approx(expected / 101, rel=0.03)  # the slope of log1p
    assert (found["covered_50"], found["covered_95"]) == (
        abs(observed) < 0.674,
        abs(observed) < 1.96,
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["local-level", "renewal"])
def test_forecasts_never_see_what_they_are_scored_on(model):
    cases = dated(np.random.default_rng(1).poisson(500, 40))
    cases.iloc[35:] *= 3
    sampler = {"sampler": "laplace"} if model == "renewal" else {}
    table = bayesrt.backtest(cases, origins=2, horizon=5, model=model, seed=1, **sampler)
    assert list(table["date"]) == list(cases.index[30:])
    assert list(table["observed"]) == list(cases[30:])
    assert list(table["covered_95"][5:]) == [False] * 5
    assert table["median"].between(400, 600).all()


def test_weekly_totals_are_scored_as_totals():
    weeks = dated(np.random.default_rng(1).poisson(100, 70)).resample("W").sum()
    table = bayesrt.backtest(weeks, origins=["2024-02-27"], horizon=14, sampler="laplace", seed=1)
    assert list(table["days_ahead"]) == [7, 14]
    assert table["median"].between(600, 800).all()


@pytest.mark.parametrize(("ahead", "days", "centre", "sd"), [(2, 1, 1220, 70), (14, 7, 8680, 693)])
def test_no_change_repeats_the_last_week_with_past_changes_of_either_sign(ahead, days, centre, sd):
    # Each day has 70 more than a week before, so one week's total changes by 490.
    past = one_series(dated(1000 + 10 * np.arange(28)))[0]
    draws = no_change(past, ahead, days, np.random.default_rng(1))
    assert abs(draws.mean() - centre) < Z * sd / np.sqrt(len(draws))
    assert draws.std() == pytest.approx(sd, rel=Z / np.sqrt(len(draws)))


def releases(patches=False):
    """Flat at 500 in the end, but each release had only 60% of its last week."""
    final, tables = dated(np.random.default_rng(1).poisson(500, 56)), []
    for days in (35, 42, 56):
        known = final[:days].copy()
        known.iloc[-7:] = (known.iloc[-7:] * (1 if days == 56 else 0.6)).round()
        known = known[{42: 28, 56: 35}.get(days, 0) * patches :]
        table = known.rename("cases").rename_axis("date").reset_index()
        tables.append(table.assign(issue=final.index[days - 1] + pd.Timedelta(days=1)))
    return pd.concat(tables, ignore_index=True), final


def test_each_refit_has_its_own_release_and_is_scored_against_the_last():
    table, final = releases()
    scores = bayesrt.backtest(table, release_column="issue", reporting="as-given", **QUICK)
    assert list(scores["as_of"].unique()) == list(final.index[[35, 42]])
    assert list(scores["observed"]) == list(final[35:49]) and scores["median"].max() < 400
    unrevised = bayesrt.backtest(final, origins=[final.index[34]], **QUICK)
    assert unrevised["median"].between(450, 550).all()
    for same in (releases(patches=True)[0], table.sample(frac=1, random_state=1)):
        again = bayesrt.backtest(same, release_column="issue", reporting="as-given", **QUICK)
        pd.testing.assert_frame_equal(again, scores)
    for origins in (1, ["2024-02-15"]):
        options = {"release_column": "issue", "reporting": "as-given", "origins": origins}
        last = bayesrt.backtest(table, **options, **QUICK)
        pd.testing.assert_frame_equal(last, scores[7:].reset_index(drop=True))


def test_a_row_dated_after_its_release_is_not_seen():
    table, _ = releases()
    early = table.assign(issue=table["issue"] - pd.Timedelta(days=4))
    scores = bayesrt.backtest(early, release_column="issue", **QUICK)
    assert (scores["origin"] == scores["as_of"]).all()


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda t: t, {"release_column": "isue"}, "nearest: 'issue'"),
        (lambda t: t.assign(issue="soon"), {}, "column of releases"),
        (lambda t: t.assign(issue=t["issue"].mask(t.index == 3)), {}, "has no issue"),
        (lambda t: t[:35], {}, "only one release"),
        (lambda t: t, {"origins": ["2024-01-02"]}, "precede the first release"),
        (lambda t: t, {"colour": "red"}, "no option 'colour'"),
    ],
)
def test_bad_releases_name_their_cause(change, options, cause):
    with pytest.raises(InputError, match=cause):
        bayesrt.backtest(change(releases()[0]), **{"release_column": "issue", **options})


def test_many_regions_score_as_each_would_alone_and_a_bad_one_is_named():
    cases = pd.concat([regions_table(["01", "B"]), regions_table(["Tiny"], days=9)])
    with pytest.warns(DataWarning, match="Not refitted, so not scored: Tiny"):
        scores = bayesrt.backtest(cases, origins=2, horizon=3, **QUICK)
    alone = bayesrt.backtest(cases, region="01", origins=2, horizon=3, **QUICK)
    pd.testing.assert_frame_equal(scores[:6], alone)
    summary = bayesrt.backtest_summary(scores)
    assert list(summary["days_ahead"]) == [1, 2, 3] and list(summary["forecasts"]) == [4] * 3
    first = scores[scores["days_ahead"] == 1].sum(numeric_only=True)
    assert summary["relative_wis"][0] == pytest.approx(first["wis"] / first["baseline_wis"])
    assert summary["covered_50"][0] == first["covered_50"] / 4
    top, left, _ = bayesrt.plot_backtest(scores, region="B")
    assert list(top.lines[-1].get_ydata()) == list(scores["observed"][6:])
    assert list(left.lines[0].get_ydata()) == list(summary["relative_wis"])


@pytest.mark.slow
def test_the_command_on_real_releases_and_on_workers(shared, tmp_path):
    file = shared / "hubs/flusight/weekly_as_of.csv"
    flags = "--release-column reference_date --region 01 --region 06 --origin 2024-02-03 --seed 1"
    flags += " --horizon 14 --sampler laplace --generation-time gamma:3.2,1.8 --workers"
    for workers in ("1", "2"):
        said = run("backtest", file, *flags.split(), workers, "--out", tmp_path / workers)
    assert "2 refits" in said and (tmp_path / "2/backtest.png").is_file()
    assert len({(tmp_path / name / "backtest.csv").read_text() for name in "12"}) == 1
    scores = pd.read_csv(tmp_path / "2/backtest.csv", dtype={"region": str})
    latest = pd.read_csv(file, dtype={"location": str}).groupby(["location", "date"]).last()
    assert list(scores["date"]) == ["2024-02-03", "2024-02-10"] * 2
    for row in scores.itertuples():
        assert row.observed == latest["value"][row.region, row.date]


@pytest.mark.slow
def test_the_command_goes_on_where_it_was_stopped(tmp_path, monkeypatch):
    cases, made, real = regions_table(["A"]), [], backtesting.run_refit
    cases.to_csv(tmp_path / "cases.csv", index=False)
    command = ["backtest", tmp_path / "cases.csv", "--origins", 4, "--horizon", 3, "--draws", 50]

    def refit(task):
        made.append(task.as_of)
        if len(made) == 3:  # the folder as a kill would leave it now
            shutil.copytree(tmp_path / "whole", tmp_path / "killed")
        return real(task)

    monkeypatch.setattr(backtesting, "run_refit", refit)
    run(*command, "--out", tmp_path / "whole")
    run(*command, "--out", tmp_path / "killed")
    assert made[4:] == made[2:4]
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")

    # Other settings, or other counts to score against, are never served from the folder.
    run(*command, "--future", "hold", "--out", tmp_path / "killed")
    cases.loc[cases.index[-1], "cases"] += 1
    cases.to_csv(tmp_path / "cases.csv", index=False)
    run(*command, "--out", tmp_path / "whole")
    assert made[6:] == made[:4] * 2
    run(*command, "--origins", 1, "--out", tmp_path / "whole")
    assert len(made) == 14 and len(list(tmp_path.glob("whole/refits/*.json"))) == 1


def test_the_command_leaves_no_folder_after_bad_input(tmp_path):
    assert "absent.csv" in run("backtest", "absent.csv", "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()
