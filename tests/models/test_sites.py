"""Wastewater from several sites, laboratories and units, against a known truth."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.batch.pooled import write_pooled
from bayesrt.results.container import groups_of, notes_of
from benchmarks import sites
from benchmarks.networks import network, shed
from benchmarks.outbreaks import GENERATION_TIME
from benchmarks.signals import SHEDDING
from tests.support import Z, run, short_run

pytestmark = [short_run, pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")]
slow = pytest.mark.slow

DAYS = 84
QUICK = {
    "generation_time": GENERATION_TIME,
    "sampler": "laplace",
    "chains": 1,
    "draws": 300,
    "seed": 1,
}
FLAT, UP, DOWN = (shed(np.full(DAYS, rt)) for rt in (1, 1.2, 0.85))


def water(samples, **options):
    return Signal(samples, kind="concentration", delay=SHEDDING, **options)


def fit(samples, **options):
    return bayesrt.fit_rt(water(samples), **QUICK | options)


def day_of(samples):
    return (samples["date"] - FLAT["date"][0]).dt.days


def assert_finds(idata, rt, region=None, widest=0.05):
    """Within its own uncertainty, which is small, on the days that are not provisional."""
    draws = groups_of(idata)["posterior"]["rt"]
    draws = (draws.sel(region=region) if region else draws).dropna("date").values[0, :, 7:-14]
    assert (np.abs(draws.mean(axis=0) - rt) < Z / 2 * draws.std(axis=0)).all()
    assert np.median(draws.std(axis=0)) < widest


def named(idata):
    return [note.split("'")[1] for note in notes_of(idata) if "disagrees with the region" in note]


def one_apart(its_truth, their_truth):
    own, others = (network(truth, 2, noise=0.3, changing=0) for truth in (its_truth, their_truth))
    return pd.concat([own[own["site"] == "Site 1"], others[others["site"] != "Site 1"]])


@pytest.fixture(scope="module")
def local_outbreak():
    surge = FLAT.assign(load=FLAT["load"] * np.where(FLAT.index.isin(range(40, 61)), 5, 1))
    return fit(one_apart(surge, FLAT), horizon=7, prior_draws=20)


def test_a_site_that_departs_is_named_and_leaves_rt_alone(local_outbreak):
    assert_finds(local_outbreak, 1)
    assert named(local_outbreak) == ["Site 1"]
    table = bayesrt.bands(local_outbreak, variable="sites")
    assert set(table["site"][table["disagrees"]]) == {"Site 1"}
    others = table[table["site"] != "Site 1"]
    gaps = np.log(others["observed"] / others["fitted"])
    assert abs(gaps.std() - 0.3) < Z * 0.3 / np.sqrt(2 * len(gaps))


@slow
def test_the_sites_are_stored_and_drawn(local_outbreak, tmp_path):
    bayesrt.save(local_outbreak, tmp_path / "posterior.nc")
    again = bayesrt.load(tmp_path / "posterior.nc")
    tables = (bayesrt.bands(one, variable="sites") for one in (again, local_outbreak))
    pd.testing.assert_frame_equal(*tables, check_dtype=False)
    panels = bayesrt.plot_sites(again).figure.axes
    assert [panel.get_title() for panel in panels] == [f"Site {n}" for n in range(1, 9)]
    assert bayesrt.plot_sites(again, sites="site 3").get_title() == "Site 3"
    with pytest.raises(InputError, match="Site 9"):
        bayesrt.plot_sites(again, sites="Site 9")
    bayesrt.plot_cases(again)
    bayesrt.write_report(again, tmp_path / "report.html")


def test_a_result_without_sites_says_so(demo_fit):
    with pytest.raises(InputError, match="several sites"):
        bayesrt.bands(demo_fit, variable="sites")


@slow
@pytest.mark.parametrize(("population", "rt"), [(1e6, 1.2), (100, 0.85)])
def test_a_site_counts_by_its_population(population, rt):
    samples = one_apart(UP, DOWN)
    samples["population"] = np.where(samples["site"] == "Site 1", population, 1000)
    assert_finds(fit(samples), rt, widest=0.07)


@slow
@pytest.mark.parametrize(
    ("column", "factor", "count"), [("lab", 3, 1), ("unit", 1e-3, 1), ("lab", 4, 5)]
)
def test_a_change_of_laboratory_or_unit_everywhere_at_once_is_a_new_scale(column, factor, count):
    samples = network(FLAT, 3, count, noise=0.2, changing=0).drop(columns="lab")
    later = day_of(samples) > 50
    samples[column] = np.where(later, "copies/mL", "copies/L")
    samples["concentration"] *= np.where(later, factor, 1)
    idata = fit(samples, horizon=7)
    assert_finds(idata, 1, widest=0.1 if count == 1 else 0.05)
    assert any(column in note and "own scale" in note for note in notes_of(idata))
    ahead = bayesrt.bands(idata, "forecast", variable="concentration").iloc[0]
    latest = np.exp(np.log(samples["concentration"][later]).mean())
    assert ahead["lower_95"] < latest < ahead["upper_95"] < 3 * latest


@slow
def test_sites_that_open_and_close_make_no_epidemic():
    """The scales rise a hundredfold from the first site to the last, and two never overlap."""
    samples = network(FLAT, 4, 4, noise=0.2, changing=0)
    order = samples.groupby("site")["concentration"].transform("median").rank(method="dense") - 1
    first = np.array([0, 10, 42, 55])[order.astype(int)]
    assert_finds(fit(samples[day_of(samples).between(first, first + 29)]), 1)


@slow
def test_each_site_has_its_own_limit_and_flow():
    samples, rng = network(DOWN, 5, noise=0.3), np.random.default_rng(1)
    rain = rng.lognormal(0, 0.3, len(samples)) * np.exp(-day_of(samples) / 40)
    samples["flow"] = rain * 10.0 ** samples["site"].str[-1].astype(int)
    values = samples["concentration"] / rain
    samples["detection_limit"] = values.groupby(samples["site"]).transform("quantile", 0.35)
    samples["concentration"] = values.where(values > samples["detection_limit"], 0)
    idata = fit(samples)
    assert_finds(idata, 0.85)
    assert bayesrt.diagnose(idata).fits and not named(idata)


@slow
def test_what_sites_lack_is_filled_in_with_notes():
    samples = network(FLAT[:42], 1, 4, changing=0)
    samples["population"] = samples["site"].map({"Site 1": 9000, "Site 2": 2000})
    samples.loc[samples["site"] == "Site 4", "concentration"] = 0
    notes = " ".join(notes_of(fit(samples)))
    assert "smallest population, 2,000, was given to 1 site without one: 'Site 3'" in notes
    assert "Left out 12 non-detects with no limit" in notes


@slow
def test_sites_that_were_read_as_regions_are_one_network_or_each_a_region(tmp_path):
    samples = network(UP, 6, 3, noise=0.3)
    alone = bayesrt.read_samples(samples.drop(columns="region"))
    together = bayesrt.bands(fit(alone)).drop(columns="region")
    pd.testing.assert_frame_equal(
        together, bayesrt.bands(fit(samples.assign(region=""))).drop(columns="region")
    )
    assert "sites" not in groups_of(fit(alone, region="Site 3"))
    cases = pd.Series(np.random.default_rng(1).poisson(200 * UP["load"]), UP["date"], name="Town")
    both = bayesrt.fit_rt(cases, delay=SHEDDING, signals={"water": water(alone)}, **QUICK)
    assert_finds(both, 1.2)
    assert "water: All 3 sites were taken to be in 'Town'." in notes_of(both)


@pytest.fixture(scope="module")
def two_regions():
    """The second has a single site."""
    parts = network(UP, 7, 4, noise=0.3), network(UP, 8, 1, noise=0.2, changing=0)
    return pd.concat([part.assign(region=name) for part, name in zip(parts, "AB", strict=True)])


@slow
def test_networks_are_pooled(two_regions, tmp_path):
    idata = bayesrt.fit_pooled(water(two_regions), horizon=7, **QUICK)
    batch = write_pooled(idata, tmp_path, keep_posterior=True)
    for region in "AB":
        assert_finds(idata, 1.2, region)
    table = bayesrt.bands(bayesrt.load(tmp_path / "posterior.nc"), variable="sites")
    assert len(table) == len(batch.site_fits) == sum(two_regions["region"] == "A")
    assert len(bayesrt.plot_sites(idata, region="A").figure.axes) == 4


@slow
def test_networks_in_a_batch_and_from_the_command_line(two_regions, tmp_path):
    file = tmp_path / "samples.csv"
    two_regions.rename(columns={"site": "works", "region": "board"}).replace(
        "Site 1", "=1+1"
    ).to_csv(file)
    flags = [
        "--site-column",
        "works",
        "--region-column",
        "board",
        "--delay",
        SHEDDING,
        "--seed",
        "1",
    ]
    flags += ["--generation-time", GENERATION_TIME, "--sampler", "laplace", "--draws", "150"]
    run("batch", file, *flags, "--workers", "1", "--out", tmp_path / "all")
    batch = bayesrt.load_batch(tmp_path / "all")
    assert set(batch.site_fits["site"]) == {"=1+1", "Site 2", "Site 3", "Site 4"}
    assert ",=1+1" not in (tmp_path / "all/site_fits.csv").read_text()
    run("fit", file, *flags, "--region", "A", "--out", tmp_path / "one")
    assert (tmp_path / "one/sites.png").is_file() and (tmp_path / "one/site_fits.csv").is_file()
    run("fit", file, *flags, "--region", "B", "--out", tmp_path / "one")
    assert not list((tmp_path / "one").glob("site*"))


@slow
def test_a_backtest_sees_no_later_sample(two_regions):
    rng, origin = np.random.default_rng(1), UP["date"][60]
    cases = UP[["date"]].assign(region="A", cases=rng.poisson(200 * UP["load"]))
    options = {"origins": [origin], "horizon": 7, "workers": 1, "progress": False, **QUICK}
    spoiled = two_regions.copy()
    spoiled.loc[spoiled["date"] > origin, "concentration"] *= 50
    found = [
        bayesrt.backtest(cases, delay=SHEDDING, signals={"water": water(samples)}, **options)
        for samples in (two_regions, spoiled)
    ]
    pd.testing.assert_series_equal(found[0]["median"], found[1]["median"])
    assert (
        found[0]["observed"].between(found[0]["lower_95"] / 1.2, found[0]["upper_95"] * 1.2).all()
    )


@slow
@pytest.mark.parametrize(
    ("name", "options", "rt"),
    [
        ("steady-growth-samples", {}, 1.28),
        ("value-header-passed-over", {"concentration_column": "covN1_meanNr"}, 1.28),
        ("lab-change", {}, 1),
        ("units-change", {}, 1),
    ],
)
def test_files_that_were_once_fitted_wrongly(shared, name, options, rt):
    idata = fit(bayesrt.read_samples(shared / f"faults/43bf55d/{name}.csv", **options))
    assert_finds(idata, rt)
    assert not any("little weight" in note for note in notes_of(idata))


@pytest.mark.long
def test_eight_sites_beat_one():
    means = (
        sites.accuracy(["wave", "decline", "flat"] * 4, 100)
        .groupby("sites")
        .mean(numeric_only=True)
    )
    assert means["error"]["eight"] <= min(0.04, 0.6 * means["error"]["one"])
    assert means["coverage"]["eight"] >= 0.9


@pytest.mark.long
def test_new_zealands_wastewater_follows_its_cases(shared):
    found = sites.new_zealand(shared, sampler="laplace").loc["New Zealand"]
    assert found["correlation"] > 0.7 and found["cases in its band"] >= 0.9
