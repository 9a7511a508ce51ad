"""The browsers, and the few fits whose pages all the tests of the page share."""

import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.outputs import read_outputs
from tests.report import browser
from tests.report.regions import HOSTILE, LOCATIONS, countries, states
from tests.support import regions_table, run

RENEWAL = {"generation_time": "gamma:4,2", "sampler": "laplace", "draws": 250, "seed": 1}


@pytest.fixture(scope="session", params=browser.PROGRAMS)
def tab(request, tmp_path_factory):
    if not browser.installed(name := request.param):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs {name} and {browser.PROGRAMS[name][1]} on the PATH, as .ci/run installs them")
    downloads = tmp_path_factory.mktemp(name) / "downloads"
    downloads.mkdir()
    with browser.launch(name, downloads) as driver:
        yield browser.Page(driver, downloads)


@pytest.fixture
def visit(tab):
    """Opens a page, and fails the test on any error in it, or any request that it makes."""
    faults = []

    def opened(path, width=browser.DESKTOP):
        faults.extend(tab.js("window.faults?.splice(0) ?? []"))
        return tab.open(path, width)

    yield opened
    assert not faults + tab.js("faults.splice(0)")


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """Writes a source's page, and gives its path beside the source's tables."""

    def write(source, **options):
        path = tmp_path_factory.mktemp("page") / "report.html"
        bayesrt.write_report(source, path, **options)
        return SimpleNamespace(path=path, **vars(read_outputs(source)))

    return write


@pytest.fixture(scope="session")
def batch(tmp_path_factory):
    """Local-level fits of `countries`, at two infectious periods, through the command."""
    folder = tmp_path_factory.mktemp("batch")
    options = {"infectious_days": [5, 7], "horizon": 14, "workers": 1, "progress": False}
    bayesrt.fit_regions(countries(), folder, seed=1, **options)
    run("report", folder, "--out", folder / "report.html", "--title", HOSTILE)
    return SimpleNamespace(path=folder / "report.html", **vars(read_outputs(folder).at_period(7)))


@pytest.fixture(scope="session")
def pooled(written):
    """Weekly deaths in `states` and their total, a week late, against the run of a week before."""
    now = states()
    before = now[now["date"] < now["date"].max()].copy()
    last = (before["date"] == before["date"].max()) & before["region"].isin(["01", "US"])
    before.loc[last, "deaths"] -= 100
    fits = [
        read_outputs(bayesrt.fit_pooled(table, delay="gamma:5,2", horizon=21, **RENEWAL))
        for table in (now, before)
    ]
    known_on = f"{now['date'].max() + pd.Timedelta(days=6):%Y-%m-%d}"
    outputs = replace(fits[0], settings={**fits[0].settings, "known_on": known_on})
    # The earlier run is made to differ in one category, which two such close fits need not do.
    trends = fits[1].trends.assign(trend=outputs.trends["trend"])
    trends.loc[trends["region"] == "06", "trend"] = "not changing"
    previous = replace(fits[1], trends=trends)
    page = written(outputs, locations=LOCATIONS, previous=previous)
    return SimpleNamespace(previous=previous, **vars(page))


@pytest.fixture(scope="session")
def wastewater(written):
    days = pd.date_range("2024-01-01", periods=20, freq="3D")
    levels = 900 * np.random.default_rng(1).lognormal(np.linspace(0, 1, len(days)), 0.1)
    samples = bayesrt.Signal(pd.DataFrame({"date": days, "gc/mL": levels}), kind="concentration")
    return written(bayesrt.fit_rt(samples, horizon=7, **RENEWAL))


@pytest.fixture(scope="session")
def rates(written):
    weeks = pd.date_range("2024-01-06", periods=10, freq="7D")
    shares = np.random.default_rng(1).poisson(300, len(weeks)) / 10_000
    table = pd.DataFrame({"date": weeks, "share of visits": shares})
    return written(bayesrt.fit_rt(bayesrt.Signal(table, kind="rate"), horizon=14, **RENEWAL))


@pytest.fixture(scope="session")
def doubtful(written):
    """A list of two fits by day number: one has too few draws, and one must explain a spike."""
    counts = np.random.default_rng(1).poisson(500, 40)
    spiked = np.where(np.arange(40) == 20, 25 * counts, counts)
    tables = [
        pd.DataFrame({"region": name, "day": range(1, 41), "cases": cases})
        for name, cases in (("Hasty", counts), ("Spiked", spiked))
    ]
    with pytest.warns(bayesrt.ConvergenceWarning):
        hasty = bayesrt.fit_rt(tables[0], draws=10, seed=1)
    with pytest.warns(bayesrt.FitWarning):
        misfit = bayesrt.fit_rt(tables[1], reporting="as-given", seed=1)
    return written([hasty, misfit])


@pytest.fixture(scope="session")
def nothing(written):
    return written(bayesrt.fit_regions(regions_table(["Tiny"], days=4), progress=False, seed=1))
