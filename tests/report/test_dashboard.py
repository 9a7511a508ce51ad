"""The page, driven in headless Chromium."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import Error, sync_playwright

import bayesrt
from bayesrt.results.batch import read_table
from tests.models.test_few_cases import QUICK, two_regions
from tests.support import regions_table, run, short_run

pytestmark = pytest.mark.slow

HOSTILE = '</script><img src=x onerror="throw 1"><b>%{y}</b> &amp; {{ 7 * 7 }}'
NAMES = ["North", "Côte d'Ivoire", HOSTILE, '=1+1, "quoted"', "NA", "__proto__"]
LINES = ["mean", "lower_95", "upper_95", "lower_65", "upper_65"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        system = shutil.which("chromium") or shutil.which("google-chrome")
        try:
            launched = playwright.chromium.launch(executable_path=system)
        except Error:
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop("needs Chromium: install it, or run `playwright install chromium`")
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test on any console error or request for anything else."""
    faults, contexts = [], []

    def opened(path, **device):
        contexts.append(browser.new_context(offline=True, **device))
        page = contexts[-1].new_page()
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url != path.as_uri() and faults.append(r.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    cases = pd.concat([regions_table(NAMES), regions_table(["Tiny"], days=4)])
    bayesrt.fit_regions(cases, folder, infectious_days=[5, 7], workers=1, progress=False, seed=1)
    run("report", folder, "--out", folder / "report.html", "--title", HOSTILE)
    return bayesrt.load_batch(folder)


def drawn(page, meta):
    return page.evaluate("m => chart.data.filter(t => t.meta === m).map(t => [t.x, t.y])", meta)


def names(page):
    return page.locator("#rows th button").all_text_contents()


def test_the_drawn_values_are_those_of_rt_csv(batch, visit):
    page = visit(batch.folder / "report.html")
    page.get_by_role("button", name="North", exact=True).click()
    for days in (7, 5):
        page.select_option("#period", f"{days} days")
        rows = batch.rt.query("region == 'North' and infectious_days == @days")
        for name in LINES:
            assert drawn(page, name) == [[list(rows["date"].astype(str)), list(rows[name])]]
        assert f"{days} infectious days" in page.inner_text("#assumption")
        assert f"{rows['median'].iloc[-1]:.2f}" in page.inner_text("#rows tr:has(:checked)")
    assert drawn(page, "cases")[0][1] == list(regions_table(["North"])["cases"][1:])
    assert page.locator("#chart .scatterlayer .js-line").count() >= len(LINES)


def test_search_sort_and_overlay_by_keyboard(batch, visit):
    page = visit(batch.folder / "report.html")
    page.get_by_role("button", name="Latest R").press("Enter")
    latest = batch.rt.query("infectious_days == 7").groupby("region").last()
    assert names(page) == list(latest.sort_values("median", ascending=False).index)
    assert "too few days" in page.inner_text("#rows tr:last-child")
    page.get_by_role("button", name="North", exact=True).press("Enter")
    page.locator("#search").press_sequentially("cote")
    assert names(page) == ["Côte d'Ivoire"]
    for key in ["Tab"] * 6 + ["Space"]:
        page.keyboard.press(key)
    assert sorted(y[-1] for _, y in drawn(page, "mean")) == sorted(
        latest["mean"][["North", "Côte d'Ivoire"]]
    )
    page.keyboard.press("Space")
    assert len(drawn(page, "mean")) == 1


def test_names_stay_text(batch, visit):
    page = visit(batch.folder / "report.html")
    assert sorted(names(page)) == sorted(NAMES) and page.title() == HOSTILE
    page.get_by_role("button", name=HOSTILE).click()
    assert page.inner_text("#shown strong") == HOSTILE
    page.locator("#chart .nsewdrag").first.hover(force=True)
    assert HOSTILE in page.locator("#chart .hoverlayer .legendtext").first.text_content()
    assert page.locator("img, b").count() == 0


def test_the_download_is_rt_csv(batch, visit, tmp_path):
    page = visit(batch.folder / "report.html")
    with page.expect_download() as download:
        page.click("#download-all")
    download.value.save_as(tmp_path / "rt.csv")
    expected = batch.rt.query("infectious_days == 7").reset_index(drop=True)
    pd.testing.assert_frame_equal(read_table(tmp_path / "rt.csv"), expected)
    assert "\"'=1+1" in (tmp_path / "rt.csv").read_text(encoding="utf-8")


def test_an_outbreak_that_has_ended_is_not_estimable(visit, tmp_path):
    options = {"model": "renewal", "workers": 1, "progress": False, **QUICK}
    batch = bayesrt.fit_regions(two_regions(), tmp_path / "batch", **options)
    bayesrt.write_report(batch, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    page.get_by_role("button", name="Ended", exact=True).click()
    last = batch.rt.query("region == 'Ended' and estimable").iloc[-1]
    for part in ("#shown", "#rows tr:has(:checked)"):
        assert "not estimable" in page.inner_text(part)
        assert f"estimate is {last['date']:%Y-%m-%d}: {last['median']:.2f}" in page.inner_text(part)
    assert drawn(page, "upper_95")[-1][0][-1] == f"{last['date']:%Y-%m-%d}"
    assert "not estimable" in page.text_content("#chart")
    for _ in range(2):  # in either order, it comes after the regions with an estimate
        page.get_by_role("button", name="Latest R").click()
        assert names(page) == ["Steady", "Ended"]
    with page.expect_download() as download:
        page.click("#download-all")
    download.value.save_as(tmp_path / "rt.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "rt.csv"), batch.rt)


def test_a_phone_needs_no_sideways_scrolling(batch, visit):
    page = visit(
        batch.folder / "report.html", viewport={"width": 360, "height": 700}, has_touch=True
    )
    for part in ("html", ".scroll"):
        assert page.eval_on_selector(part, "e => e.scrollWidth <= e.clientWidth"), part


def test_one_undated_fit_that_did_not_converge(visit, tmp_path):
    pd.DataFrame({"day": range(1, 31), "cases": np.resize([500, 540, 480], 30)}).to_csv(
        tmp_path / "in.csv", index=False
    )
    run("fit", tmp_path / "in.csv", "--draws", 10, "--seed", 1, "--out", tmp_path)
    run("report", tmp_path, "--out", tmp_path / "report.html")
    page, rows = visit(tmp_path / "report.html"), read_table(tmp_path / "rt.csv")
    assert drawn(page, "mean") == [[list(rows["date"]), list(rows["mean"])]]
    assert "NOT CONVERGED" in page.inner_text("#shown") and "NOT" in page.inner_text(
        "#rows .warning"
    )
    assert page.is_hidden("#period")


def test_bad_folders_and_targets_are_refused(batch, tmp_path):
    assert "holds no output" in run("report", tmp_path, "--out", tmp_path / "r.html", status=2)
    assert "replace an input" in run(
        "report", batch.folder, "--out", batch.folder / "rt.csv", status=2
    )
    assert "holds a batch" in run("demo", "--out", batch.folder, status=2)


def test_a_batch_without_estimates_says_why(visit, tmp_path):
    bayesrt.fit_regions(regions_table(["Tiny"], days=4), tmp_path, progress=False)
    bayesrt.write_report(tmp_path, tmp_path / "report.html")
    assert "too few days" in visit(tmp_path / "report.html").inner_text("#rows")


@short_run
def test_provisional_days_and_weekly_counts(visit, tmp_path):
    weeks = bayesrt.demo_cases().set_index("date")["cases"].resample("W").sum()[5:-1]
    idata = bayesrt.fit_rt(
        weeks, generation_time=[0, 0.5, 0.5], delay="gamma:5,2", draws=50, seed=1
    )
    bayesrt.write_report(idata, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "provisional" in page.inner_text("#shown") and "1.5 days" in page.inner_text(
        "#assumption"
    )
    assert [count for count in drawn(page, "cases")[0][1] if count is not None] == list(weeks)


def test_a_failed_fit_check_is_shown(visit, tmp_path):
    cases = regions_table(["North", "South"])
    cases.loc[20, "cases"] *= 25
    options = {"reporting": "as-given", "workers": 1, "progress": False, "seed": 1}
    bayesrt.write_report(bayesrt.fit_regions(cases, **options), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator("#rows td:last-child").all_text_contents() == ["DOES NOT FIT", "ok"]
    page.get_by_role("button", name="North", exact=True).click()
    assert "DOES NOT FIT THE DATA: R_t implies" in page.locator("#shown").inner_text()


@pytest.mark.parametrize("weekly", [False, True])
def test_forecasts_are_drawn_in_the_unit_of_the_reports(weekly, visit, tmp_path):
    cases = regions_table(["North"], days=56)
    if weekly:
        cases = cases.assign(cases=cases["cases"].rolling(7).sum())[6::7]
    options = {"model": "renewal", "sampler": "laplace", "horizon": 14, "seed": 1}
    batch = bayesrt.fit_regions(cases, tmp_path, progress=False, **options)
    bayesrt.write_report(batch, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    tables = {
        "rt": batch.forecast,
        "cases": batch.forecast_weeks if weekly else batch.forecast_cases,
    }
    for kind, rows in tables.items():
        for name in ("median", "lower_95", "upper_65"):
            expected = [[list(rows["date"].astype(str)), list(rows[name])]]
            assert drawn(page, f"forecast_{kind}_{name}") == expected
    assert f"week to {batch.forecast_weeks['date'][0]:%Y-%m-%d}" in page.inner_text("#shown")
    assert "fades" in page.inner_text("#assumption")
