"""What a forecast takes from the history: the season, the other regions, and its own record."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.data.series import split_regions
from bayesrt.engines import get_engine
from bayesrt.models.outlook import record
from bayesrt.models.outlook.history import History
from bayesrt.models.outlook.outlook import Outlook
from bayesrt.models.outlook.season import Season
from bayesrt.results.container import notes_of, settings_of
from tests.models import seasonal
from tests.models.seasonal import QUICK
from tests.support import ENGINES, Z, run, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]

PEAKS = {"01": 1000, "02": 3000, "03": 500}
LOCATIONS = pd.DataFrame({"location": list(PEAKS), "population": [1e6, 3e6, 5e5]})
PRIORS = Outlook.of_priors(bayesrt.RenewalPriors.load())


def history_of(table, populations=None):
    return History.of(list(split_regions(table.assign(days=7))), populations or {})


def basis_of(idata):
    return json.loads(settings_of(idata)["forecast_basis"])


def errors(idata, truths):
    """The log of each forecast week's median over its true mean."""
    return np.log(idata.predictions["cases"].median(["chain", "draw"]).values / truths)


# The history and the season


def test_a_gap_or_a_failed_upload_in_one_region_hardly_moves_the_shared_level():
    table = seasonal.counts("2024-03-02", 30, dict.fromkeys("ABCDEFGHIJ", 1e6))
    spoiled = table.drop(index=[10, 11, 12])
    spoiled.loc[50, "cases"] = 0
    moved = history_of(spoiled).level - history_of(table).level
    # That region has a tenth of the weight, and its jump counts for a half at most.
    assert np.ptp(moved) < 0.11


def test_daily_counts_give_the_same_history_as_their_weeks():
    days = pd.date_range(end="2024-03-02", periods=73)
    daily = pd.DataFrame({"region": "A", "date": days, "cases": np.arange(73.0)})
    history = History.of(list(split_regions(daily)), {})
    np.testing.assert_allclose(history.counts[:, 0], np.arange(3, 73).reshape(10, 7).sum(axis=1))


def test_the_season_is_the_smoothed_wave_of_past_years():
    season = Season.of(history_of(seasonal.counts("2024-11-02", 130, {"A": 1e7})), 8, True)
    dates = seasonal.weeks("2024-12-28", 9)
    # A kernel with an sd of 2.5 weeks keeps this much of a yearly wave.
    kept = np.exp(-0.5 * (2 * np.pi * 2.5 * 7 / 365.25) ** 2)
    truths = np.log(seasonal.means(dates, 1e7))
    np.testing.assert_allclose(season.growth[-8:], kept * np.diff(truths), atol=0.005)
    assert (season.years[-8:] == 2).all() and not season.years[:52].any()


def test_a_holiday_is_found_at_the_end_of_the_year_alone():
    table = seasonal.counts("2024-11-02", 200, {"A": 1e6}, holiday=0.7)
    holidays = Season.of(history_of(table), 20, True).holidays[-20:]
    assert seasonal.weeks("2025-03-22", 20)[holidays.argmin()] == pd.Timestamp("2024-12-28")
    assert holidays.min() < -0.1 and np.abs(holidays[[0, 1, -2, -1]]).max() < 0.01


# The record


def simulated_departures(half_life, drift, pull, regions=40, weeks=100):
    """Weekly counts of regions whose log R_t follows the rule by day, with generations of 3.5."""
    rng, logs = np.random.default_rng(3), []
    level, log_rt = np.zeros((2, regions))
    for _ in range(7 * weeks):
        goal = -pull * 3.5 / 7 * level
        log_rt = goal + (log_rt - goal) * 2 ** (-1 / (half_life * 3.5))
        log_rt = log_rt + drift * rng.standard_normal(regions)
        level = level + log_rt / 3.5
        logs.append(level)
    cases = rng.poisson(300 * np.exp(logs).reshape(weeks, 7, regions).sum(axis=1))
    dates = seasonal.weeks("2024-03-02", weeks)
    table = pd.DataFrame(cases, dates).rename_axis(index="date", columns="region")
    return table.unstack().rename("cases").reset_index()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("truths", [(1.5, 0.04, 0.3), (5, 0.01, 0.2)])
def test_the_record_finds_the_rates_of_simulated_regions(truths, engine):
    series = record.of_departures(history_of(simulated_departures(*truths)))
    found = record.learned(record.stan_data(series, PRIORS.regional, 3.5), get_engine(engine))
    half_life, drift, pull = np.log(truths)
    assert abs(found["pull"][0] - pull) < Z * found["pull"][1] < 0.5
    # Weekly totals smooth the path, so a short half-life seems up to a half longer. The drift is
    # then as much smaller as keeps the variance of log R_t.
    longer = found["half_life"][0] - half_life
    assert -Z * found["half_life"][1] < longer < np.log(1.5)
    assert abs(found["drift"][0] + longer / 2 - drift) < Z * found["drift"][1] < 0.2
    assert found["feedback"] == pytest.approx(PRIORS.regional["feedback"], abs=1e-3)


def test_the_record_turns_off_a_season_that_never_repeats():
    table = simulated_departures(3, 0.02, 0, regions=1, weeks=260)
    history = history_of(table)
    series = record.of_shared_level(history, Season.of(history, 4, True))
    mean, sd = record.learned(record.stan_data(series, PRIORS.shared, 3.5), get_engine())["pull"]
    assert mean < PRIORS.shared["pull"][0] - sd


@pytest.mark.parametrize(
    ("last", "weeks", "regions", "seen"),
    [
        ("2024-12-28", 40, PEAKS, False),
        ("2025-04-26", 30, PEAKS, True),
        ("2025-04-26", 30, None, False),
        ("2024-12-28", 53, None, True),
    ],
)
def test_a_record_needs_a_year_or_a_whole_wave_in_several_regions(last, weeks, regions, seen):
    assert record.has_seen_a_wave(history_of(seasonal.counts(last, weeks, regions))) == seen


# Forecasts


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_past_years_foresee_the_turn_of_the_season(engine):
    last = "2025-01-25"
    truths = seasonal.means(seasonal.weeks("2025-03-08", 6), 5000)
    table = seasonal.counts(last, 140, {"A": 5000})
    idata = bayesrt.fit_rt(table, horizon=42, engine=engine, **QUICK)
    young = bayesrt.fit_rt(table, horizon=42, start="2024-11-01", **QUICK)
    assert abs(errors(idata, truths)[-1]) < min(0.1, abs(errors(young, truths)[-1]) / 2)
    assert "rests on 2 past seasons" in bayesrt.describe(idata)
    assert re.search("rests on its priors .* no past season", bayesrt.describe(young))


@pytest.mark.parametrize("last", ["2024-12-21", "2024-12-28"])
@pytest.mark.slow
def test_a_holidays_dip_is_foreseen_and_is_not_taken_for_a_decline(last):
    dates = seasonal.weeks(pd.Timestamp(last) + pd.Timedelta(days=28), 4)
    table = seasonal.counts(last, 170, {"A": 5000}, holiday=0.7)
    idata = bayesrt.fit_rt(table, horizon=28, **QUICK)
    assert np.abs(errors(idata, seasonal.means(dates, 5000, 0.7))).max() < 0.15
    assert "with their holiday weeks" in bayesrt.describe(idata)


@pytest.mark.slow
def test_the_history_changes_no_estimate_of_the_past():
    table = seasonal.counts("2024-12-28", 110, holiday=0.7)
    ahead, plain = (bayesrt.fit_rt(table, horizon=days, **QUICK) for days in (28, 0))
    np.testing.assert_allclose(ahead.posterior["rt"], plain.posterior["rt"], rtol=1e-6)


@pytest.mark.parametrize("options", [{"future": "hold"}, {"measures": {"Masks": "2024-10-01"}}])
@pytest.mark.slow
def test_a_scenario_takes_nothing_from_the_history(options):
    idata = bayesrt.fit_rt(seasonal.counts("2024-12-28", 60), horizon=7, **options, **QUICK)
    assert "past seasons" not in bayesrt.describe(idata)
    assert "forecast_basis" not in settings_of(idata) or not basis_of(idata)["record_weeks"]


@pytest.mark.slow
def test_the_season_is_met_earlier_by_the_delay_and_in_the_unit_of_the_infections():
    cases, admissions = (seasonal.counts("2025-01-25", 110, {"A": peak}) for peak in (5e4, 2000))
    signals = {"cases": Signal(cases, delay="gamma:7,2")}
    first = Signal(admissions, name="admissions", delay="gamma:7,2")
    idata = bayesrt.fit_rt(first, signals=signals, horizon=28, **QUICK)
    truths = seasonal.means(seasonal.weeks("2025-02-22", 4), 5e4)
    assert basis_of(idata)["past_seasons"] == 2 and np.abs(errors(idata, truths)).max() < 0.15


# The whole file, as it is published


@pytest.fixture(scope="module")
def releases():
    table = seasonal.counts("2025-01-25", 160, PEAKS)
    table = seasonal.released(table, 12, {"01": 0.85, "02": 0.9, "03": 0.95})
    total = table.groupby(["release", "date"], as_index=False)["cases"].sum().assign(region="US")
    return pd.concat([total, table]).rename(columns={"region": "location", "cases": "value"})


def pooled(table, **options):
    options = {"release_column": "release", "horizon": 28, "locations": LOCATIONS, **options}
    return bayesrt.fit_pooled(table, **QUICK | options)


@pytest.fixture(scope="module")
def published(releases):
    with pytest.MonkeyPatch.context() as patch, pytest.warns(bayesrt.DataWarning):
        patch.setattr("bayesrt.models.pooled.window._REGION_WEEKS", 60)
        return pooled(releases, as_of="2025-01-04")


def test_the_whole_file_gives_a_forecast_of_the_revised_counts(published):
    dates = seasonal.weeks("2025-01-25", 4)
    truths = np.outer([4500, *PEAKS.values()], seasonal.means(dates, 1))
    assert list(published.posterior["region"]) == ["US", *PEAKS]
    assert np.abs(errors(published, truths)).max() < 0.15
    said = bayesrt.describe(published)
    for words in ("3 past seasons", "per resident", "revised up by about 1", "fitted from 2024-08"):
        assert words in said


def test_a_total_is_kept_out_of_the_pooling_and_is_the_sum_of_its_parts(published, releases):
    ahead, names = published.predictions, list(PEAKS)
    for name in ("cases", "daily_cases", "infections"):
        np.testing.assert_allclose(
            ahead[name].sel(region="US"), ahead[name].sel(region=names).sum("region")
        )
    fitted = published.reports["fitted"]
    np.testing.assert_allclose(fitted.sel(region="US"), fitted.sel(region=names).sum("region"))
    for group in (published.posterior, ahead):
        parts, total = group.sel(region=names), group.sel(region="US")
        np.testing.assert_allclose(total["infections"], parts["infections"].sum("region"))
        infectious = (parts["infections"] / parts["rt"]).sum("region")
        np.testing.assert_allclose(total["rt"] * infectious, total["infections"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayesrt.models.pooled.window._REGION_WEEKS", 60)
        without = pooled(releases.query("location != 'US'"), as_of="2025-01-04")
    xr.testing.assert_equal(without.predictions["cases"], ahead["cases"].sel(region=names))


@pytest.mark.slow
def test_such_a_result_works_with_the_rest_of_the_package(published, tmp_path):
    bayesrt.save(published, tmp_path / "posterior.nc")
    again = bayesrt.load(tmp_path / "posterior.nc")
    assert bayesrt.describe(again) == bayesrt.describe(published)
    assert set(bayesrt.hub_table(again, target="wk inc flu hosp")["location"]) == {"US", *PEAKS}
    assert bayesrt.bands(again)["median"].notna().all()
    bayesrt.plot_rt(again)
    bayesrt.plot_cases(again, region="US")
    bayesrt.write_report(again, tmp_path / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize("later", ["left out", "changed"])
def test_nothing_published_after_a_date_changes_its_forecast(
    published, releases, later, monkeypatch
):
    monkeypatch.setattr("bayesrt.models.pooled.window._REGION_WEEKS", 60)
    known = releases["release"] <= "2025-01-04"
    if later == "left out":
        again = pooled(releases[known])
    else:
        # Every count is restated, those of past years too, and a new region appears.
        restated = releases.drop_duplicates(["location", "date"], keep="last")
        restated = restated.assign(release=pd.Timestamp("2025-01-11"), value=3 * restated["value"])
        restated = restated[restated["date"] < "2025-01-11"]
        new = restated[restated["location"] == "01"].assign(location="00")
        again = pooled(pd.concat([new, releases[known], restated]), as_of="2025-01-04")
    xr.testing.assert_equal(again.predictions["cases"], published.predictions["cases"])
    assert notes_of(again) == notes_of(published)


def test_a_region_of_about_the_size_of_the_others_together_is_pooled():
    table = seasonal.counts("2025-01-25", 12, {"A": 1000, "B": 1000, "C": 2000})
    assert "total" not in settings_of(bayesrt.fit_pooled(table, **QUICK))


@pytest.mark.slow
def test_a_total_goes_with_a_further_signal():
    def with_total(peaks):
        table = seasonal.counts("2025-01-25", 12, peaks)
        total = table.groupby("date", as_index=False)["cases"].sum().assign(region="US")
        return pd.concat([table, total])

    deaths = Signal(
        with_total({name: peak / 10 for name, peak in PEAKS.items()}), delay="gamma:7,2"
    )
    idata = bayesrt.fit_pooled(with_total(PEAKS), signals={"deaths": deaths}, horizon=14, **QUICK)
    for values in (idata.posterior["infections"], idata.predictions["deaths"]):
        parts = values.sel(region=list(PEAKS)).sum("region")
        np.testing.assert_allclose(values.sel(region="US"), parts)


def test_a_total_that_is_older_than_its_parts_keeps_its_own_rt():
    table = seasonal.counts("2025-01-25", 16, PEAKS)
    total = table.groupby("date", as_index=False)["cases"].sum().assign(region="US")
    late = (table["region"] == "02") & (table["date"] < "2024-10-15")
    idata = bayesrt.fit_pooled(pd.concat([table[~late], total]), horizon=7, **QUICK)
    assert "R_t is that of its own counts" in " ".join(notes_of(idata))
    assert idata.posterior["rt"].sel(region="US").notnull().all()


def test_a_region_that_has_been_quiet_keeps_its_forecast(monkeypatch):
    monkeypatch.setattr("bayesrt.models.pooled.window._REGION_WEEKS", 1)
    table = seasonal.counts("2025-01-25", 40, PEAKS)
    table.loc[(table["region"] == "03") & (table["date"] > "2024-09-15"), "cases"] = 0
    idata = bayesrt.fit_pooled(table, horizon=7, locations=LOCATIONS, **QUICK)
    assert list(idata.predictions["region"]) == list(PEAKS)
    assert idata.posterior["date"][0] > np.datetime64("2024-08-01")


@pytest.mark.slow
def test_locations_are_matched_by_code_or_name_and_need_no_population():
    table = seasonal.counts("2025-01-25", 8, {"01": 500, "Alaska": 100, "99": 100})
    places = pd.DataFrame({"location": [1, 2], "location_name": ["Alabama", "Alaska"]})
    for given, lacking in ((places.assign(population=[5e6, 7e5]), "'99'"), (places, "'01'")):
        idata = bayesrt.fit_pooled(table, horizon=7, locations=given, **QUICK)
        assert f"give no population for {lacking}" in " ".join(notes_of(idata))
        assert basis_of(idata)["populations"] == ("population" in given)


@pytest.mark.parametrize(
    ("locations", "words"),
    [
        (LOCATIONS.assign(location=list("XYZ")), "have none of the regions"),
        (LOCATIONS.assign(population=[1, -5, 1]), "population of 02"),
        (LOCATIONS.assign(population=["1", "many", "1"]), "In the locations"),
        (LOCATIONS.assign(location="01"), "repeats a region"),
    ],
)
def test_bad_locations_are_refused(locations, words):
    with pytest.raises(InputError, match=words):
        bayesrt.fit_pooled(seasonal.counts("2025-01-25", 8, PEAKS), locations=locations, **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_a_total_goes_with_nuts_priors_and_covariates(releases, engine):
    masks = {"Masks": {"01": "2024-12-01", "02": "2024-12-15", "03": "2024-11-20"}}
    options = {"sampler": "nuts", "draws": 50, "prior_draws": 10, "measures": masks}
    idata = pooled(releases, start="2024-11-10", engine=engine, **options)
    assert idata.prior["rt"].sel(region="US").notnull().all()
    assert list(idata.covariates["region"]) == list(PEAKS) and bayesrt.describe(idata)


@pytest.mark.slow
def test_the_commands_take_the_whole_file(releases, tmp_path):
    releases.to_csv(tmp_path / "weekly.csv", index=False)
    LOCATIONS.to_csv(tmp_path / "locations.csv", index=False)
    flags = [tmp_path / "weekly.csv", "--release-column", "release", "--horizon", 28, "--seed", 1]
    flags += ["--locations", tmp_path / "locations.csv", "--generation-time", "gamma:3.2,1.8"]
    flags += ["--sampler", "laplace", "--draws", 200, "--start", "2023-10-01"]
    said = run("pooled", *flags, "--out", tmp_path / "pooled")
    assert "1 past season" in said and "per resident" in said
    run("backtest", *flags, "--pooled", "--origin", "2025-01-04", "--out", tmp_path / "backtest")
    scores = pd.read_csv(tmp_path / "backtest" / "backtest.csv", dtype={"region": str})
    assert set(scores["region"]) == {"US", *PEAKS}
    assert "unless regions are pooled" in run("backtest", *flags, "--out", tmp_path, status=2)


@pytest.mark.long
def test_two_whole_seasons_beat_the_hubs_ensembles(shared):
    from benchmarks import seasons

    scores = seasons.scores(shared, chains=1)
    assert scores.loc["both", "natural"] <= 1 and scores.loc["both", "log"] <= 1.03
    assert (scores["covered_95"].dropna() >= 0.88).all()
    assert scores["covered_50"].dropna().between(0.4, 0.6).all()
