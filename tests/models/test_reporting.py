"""The same R_t however the cases were published."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, bands, fit_rt, simulation
from bayesrt.generation import geometric_weights
from bayesrt.results.container import assemble, groups_of, notes_of
from bayesrt.simulation.publishing import KINDS
from benchmarks import reporting
from tests.support import ROOT, Z, dated, regions_table, run, short_run

FLAT = simulation.renewal(np.ones(84), "gamma:7,6", initial=400, seed=1)
PATTERN = [0.45, 0.8, 1.45, 1.4, 1.25, 1.0, 0.65]


def published(kind, seed=1):
    return simulation.publish(FLAT, kind, seed=seed)[["date", "cases"]]


def covers(idata, truth):
    rt = idata.posterior["rt"]
    return bool((abs(rt.mean(["chain", "draw"]) - truth) < Z * rt.std(["chain", "draw"])).all())


@pytest.mark.parametrize("model", ["local-level", pytest.param("renewal", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_flat_outbreak_stays_flat(kind, model):
    idata = fit_rt(published(kind), model=model, seed=1)
    assert np.abs(bands(idata)["mean"] - 1).max() < 0.1 and bayesrt.diagnose(idata).fits
    assert any("(--no-" in note or "(--missing" in note for note in notes_of(idata))


@pytest.mark.slow
@pytest.mark.parametrize("level", reporting.LEVELS)
@short_run
def test_waves_in_each_kind_are_as_accurate_as_clean_ones(level):
    table = reporting.nine_kinds(level, range(12), draws=250)
    clean, allowed = table.loc["clean"], np.where(table.index == "holiday", 0.04, 0.02)
    assert (table["error"] <= clean["error"] + allowed).all()
    assert (table["worst_day"] <= clean["worst_day"] + 0.15).all()
    assert (table["coverage"] >= 0.85).all()


def test_a_clean_series_is_untouched():
    auto, given = (fit_rt(FLAT, reporting=way, horizon=3, seed=1) for way in ("auto", "as-given"))
    np.testing.assert_array_equal(auto.posterior["rt"], given.posterior["rt"])
    np.testing.assert_array_equal(auto.predictions["cases"], given.predictions["cases"])
    assert notes_of(auto) == notes_of(given)


def test_a_feed_that_starts_late_is_no_explosion():
    idata = fit_rt(dated(np.r_[np.zeros(20), FLAT["cases"]]), seed=1)
    assert covers(idata, 1) and "leading zeros (2024-01-01 to 2024-01-20)" in notes_of(idata)[0]


@pytest.mark.parametrize("options", [{"cleaning": False}, {}])
def test_weekdays_without_cases_do_not_empty_the_stock(options):
    cases = bayesrt.read_cases(published("weekdays"), missing=None if options else "zero")
    assert np.abs(bands(fit_rt(cases, seed=1, **options))["mean"] - 1).max() < 0.1


def test_a_real_surge_and_a_real_end_show():
    rt = np.repeat([1, 3, 0.8, 0.2], [30, 6, 10, 34])
    cases = simulation.renewal(rt, geometric_weights(7), seed=1)
    table = bands(fit_rt(cases, nonnegative="clip", seed=1)).set_index("date")
    for day, truth in (("2024-02-03", 3), ("2024-03-20", 0.2)):
        assert table["lower_95"][day] < truth < table["upper_95"][day]
        assert not table["lower_95"][day] < 1 < table["upper_95"][day]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["local-level", "renewal"])
@pytest.mark.parametrize(("last", "reading"), [([80, 80], 0.2), ([6000], 2)])
def test_the_band_allows_for_both_readings_of_odd_last_days(last, reading, model):
    idata = fit_rt(dated(np.r_[FLAT["cases"][:30], last]), model=model, draws=500, seed=1)
    row = bands(idata).iloc[-1]
    assert abs(row["median"] - 1) < 0.1 and "too early to tell" in " ".join(notes_of(idata))
    assert row["lower_95" if reading < 1 else "upper_95"] == pytest.approx(reading, rel=0.2)


@pytest.mark.parametrize("model", ["local-level", "renewal"])
def test_a_forecast_has_the_latest_rhythm(model):
    strength = np.linspace(0, 1, 70).clip(max=0.7) / 0.7
    counts = np.random.default_rng(1).poisson(5000 * (1 + strength * (np.resize(PATTERN, 70) - 1)))
    quick = {"sampler": "laplace"} if model == "renewal" else {}
    ahead = fit_rt(dated(counts), model=model, horizon=7, seed=1, **quick).predictions["cases"]
    week = ahead.median(["chain", "draw"])
    assert week.mean() == pytest.approx(5000, rel=0.05)
    # The mean pattern of all ten weeks is off by 0.19.
    np.testing.assert_allclose(week / week.mean(), PATTERN, atol=0.07)


@pytest.mark.parametrize("seed", range(6))
def test_a_plateau_after_noisy_growth_shows_or_the_check_fails(seed):
    rng = np.random.default_rng(seed)
    rising = rng.lognormal(np.log(30 * 1.27 ** np.arange(21)), 0.8).round()
    idata = fit_rt(dated(np.r_[rising, rng.poisson(5000, 17)]), seed=1)
    assert abs(bands(idata)["mean"].iloc[-1] - 1) < 0.25 or not bayesrt.diagnose(idata).fits
    assert json.loads(idata.attrs["priors"])["signal_to_noise"]["shape"] == 3
    chosen = fit_rt(dated(np.r_[rising, np.full(17, 5000)]), priors="tracking-r", seed=1)
    assert json.loads(chosen.attrs["priors"])["signal_to_noise"]["shape"] < 1


def troubled():
    counts = published("rhythm")["cases"].to_numpy(float)[:56]
    counts[[25, 33, 34, 35]] = 9000, 0, 0, counts[33:36].sum()
    return dated(counts)


def test_real_time_estimates_use_no_later_data():
    cases = troubled()
    early, late = (fit_rt(cases[:days], draws=250, seed=1) for days in (27, 45))
    before, after = bands(early, "filtered"), bands(late, "filtered")
    pd.testing.assert_frame_equal(before[:-1], after[: len(before) - 1])
    # On its own day the backlog could still have been a surge.
    assert after.set_index("date")["upper_95"]["2024-01-26"] > 1.5 > bands(late)["upper_95"].max()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"nonnegative": "clip", "weekday": True}])
def test_each_real_time_estimate_matches_a_fit_that_ends_there(options):
    cases = troubled()
    table = bands(fit_rt(cases, filtered=True, seed=1, **options), "filtered").set_index("date")
    for day in cases.index[[26, 30, 35, 36, 45, 54]]:
        draws = fit_rt(cases[:day], seed=2, **options).posterior["rt"].values[..., -1]
        for column, share in (("lower_65", 0.175), ("median", 0.5), ("upper_95", 0.975)):
            error = np.sqrt(share * (1 - share) * (1 / 800 + 1 / draws.size))
            assert abs((draws <= table.loc[day, column]).mean() - share) < Z * error


def test_a_stored_result_gives_the_same_real_time_estimates(tmp_path):
    options = {"start": "2024-01-20", "end": "2024-02-07", "draws": 200, "seed": 1}
    bayesrt.save(fit_rt(troubled(), **options), tmp_path / "posterior.nc")
    stored = bands(fit_rt(troubled(), filtered=True, **options), "filtered")
    pd.testing.assert_frame_equal(bands(bayesrt.load(tmp_path), "filtered"), stored)


@short_run
def test_a_result_without_reports_gives_real_time_estimates_as_given():
    options = {"reporting": "as-given", "end": "2024-01-20", "draws": 200, "seed": 1}
    idata = fit_rt(troubled(), filtered=True, **options)
    groups = {k: v for k, v in groups_of(idata).items() if k not in ("reports", "filtered")}
    added = ("reporting", "rhythm", "default_priors", "misfits", "weekday_misfit")
    groups["posterior"].attrs = {k: v for k, v in idata.attrs.items() if k not in added}
    older = assemble(groups, groups["posterior"].attrs)
    pd.testing.assert_frame_equal(bands(older, "filtered"), bands(idata, "filtered"))


@pytest.mark.parametrize("model", ["local-level", "renewal"])
def test_a_backtest_scores_reports_and_not_the_zeros_between(model):
    cases = published("weekly")
    table = bayesrt.backtest(cases, origins=2, horizon=7, model=model, draws=250, seed=1)
    reports = cases[cases["cases"] > 0][-2:]
    assert list(table["date"]) == list(reports["date"]) and list(table["days"]) == [7, 7]
    assert list(table["observed"]) == list(reports["cases"])
    np.testing.assert_allclose(table["median"], 2800, rtol=0.1)


def test_a_backtest_does_not_score_a_backlog_or_see_past_its_origin():
    cases = troubled()
    table = bayesrt.backtest(cases, origins=["2024-01-24"], horizon=4, seed=1)
    assert list(table["days_ahead"]) == [1, 3, 4]
    cases[26:] = 9000
    surge = bayesrt.backtest(cases, origins=["2024-01-24"], horizon=4, seed=1)
    assert list(surge["median"][[0, 2, 3]]) == list(table["median"])


def test_calibration_sees_through_the_calendar():
    clean = regions_table(list("ABCDEF"), days=70)
    kinds = [simulation.publish(part, "weekdays", seed=1) for _, part in clean.groupby("region")]

    def noise(cases, **options):
        priors = bayesrt.calibrate_priors(
            cases[["region", "date", "cases"]], workers=1, progress=False, **options
        )
        return np.array([row["precision"] for row in priors.provenance["regions"]]) ** -0.5

    assert np.median(noise(pd.concat(kinds)) / noise(clean)) == pytest.approx(1, abs=0.25)
    assert np.median(noise(pd.concat(kinds), reporting="as-given", method="marginal")) > 0.1


def test_a_stored_batch_is_refitted_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/v1/batch", tmp_path / "batch")
    cases = pd.concat(published("weekly").assign(region=name) for name in ("=Zürich", "B"))
    options = {"workers": 1, "progress": False, "draws": 200}
    with pytest.warns(DataWarning, match='held fits with reporting="as-given"'):
        assert (bayesrt.fit_regions(cases, folder, **options).rt["mean"] > 0.9).all()
    options["reporting"] = "as-given"
    bayesrt.fit_regions(cases, folder, regions=["B"], nonnegative="clip", **options)
    batch = bayesrt.fit_regions(cases, folder, nonnegative="clip", **options)
    assert (batch.rt.groupby("region")["mean"].median() < 0.5).all()


@pytest.mark.parametrize("estimator", ["cori", "local_level"])
def test_classical_estimators_only_warn(estimator):
    cases, timing = published("backlog"), ["gamma:7,6"] * (estimator == "cori")
    with pytest.warns(DataWarning, match="a backlog .* takes them as given"):
        found = getattr(bayesrt.classical, estimator)(cases, *timing)
    assert found.incidence["cases"].max() == cases["cases"].max()
    assert found.table["estimate"].min() < 0.7


@pytest.mark.parametrize(
    ("name", "end", "expected", "note"),
    [
        ("weekday-rhythm", "2024-12-30", 1.27, "day-of-week"),
        ("weekday-rhythm", "2024-12-25", 1.27, "day-of-week"),
        ("monday-reports", "2024-03-25", 1, "weekly"),
        ("backlog", "2024-03-25", 1, "2024-02-21"),
        ("trailing-zeros", "2024-02-29", 1, "Reports stop on 2024-02-19"),
        ("noisy-start-plateau", "2024-02-07", 1, "scatter"),
        ("total-dips-to-zero", "2024-02-29", 1, "mistyped total"),
    ],
)
def test_the_small_faults(shared, name, end, expected, note):
    idata = fit_rt(shared / "faults" / f"{name}.csv", end=end, seed=1)
    means = bands(idata)["mean"]
    throughout = name not in ("weekday-rhythm", "noisy-start-plateau")
    assert np.abs((means if throughout else means[-1:]) - expected).max() < 0.12
    assert note in " ".join(notes_of(idata))


@pytest.mark.slow
@pytest.mark.parametrize("end", ["2021-11-10", "2021-11-15"])
def test_the_rki_on_a_high_and_a_low_weekday(shared, end, tmp_path):
    run(
        "fit",
        shared / "data/wild/rki_covid_daily.csv",
        "--end",
        end,
        "--seed",
        1,
        "--out",
        tmp_path,
    )
    assert pd.read_csv(tmp_path / "rt.csv")["mean"].iloc[-1] == pytest.approx(1.45, abs=0.1)


def test_nicaraguas_tuesdays_and_turkeys_backlog(jhu):
    nicaragua, turkey = (
        bands(fit_rt(jhu, region=name, seed=1)).set_index("date")["mean"]
        for name in ("Nicaragua", "Turkey")
    )
    assert nicaragua["2020-11":].between(0.85, 1.15).all()
    assert np.ptp(turkey["2020-12-08":"2020-12-16"]) < 0.2
