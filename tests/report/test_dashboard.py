"""The page's chart and downloads, in Chromium and Firefox."""

from urllib.parse import urlencode

import matplotlib.image
import pandas as pd
import pytest
from selenium.webdriver import ActionChains

from bayesrt.results.batch import read_table
from tests.report.regions import (
    BACKLOG,
    FORMULA,
    GAP,
    HOSTILE,
    of_region,
    points,
    reader_date,
    with_range,
)

pytestmark = pytest.mark.slow

LINES = ["median", "lower_95", "upper_95", "lower_65", "upper_65"]
KOREA = "Korea, South"


def tops(page):
    return page.js("[chart._fullLayout.yaxis.range[1], chart._fullLayout.yaxis2.range[1]]")


def whole_view(page):
    """The controls, the table's rows and what the chart has drawn."""
    controls = page.js(
        "[period.value, span.value, whole.checked, search.value, "
        "document.querySelector('[aria-pressed=true]')?.textContent]"
    )
    ticked = page.texts("#rows tr:has(:checked) th")
    chart = page.js("[chart.layout.xaxis.range, chart.data.map((one) => one.line?.color)]")
    return controls, page.names(), ticked, chart, page.drawn("median"), tops(page)


def test_the_drawn_values_are_those_of_the_tables(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    every = read_table(batch.path.with_name("rt.csv")).query("region == 'Turkey'")
    for days in (5, 7):
        page.select("#period", f"{days} days")
        rows = every[every["infectious_days"] == days]
        for name in LINES:
            assert page.drawn(name) == points(rows, name)
        assert f"{days} infectious days" in page.js("assumption.textContent")
        assert f"{rows['median'].iloc[-1]:.2f}" in page.row_text("Turkey")
    assert page.drawn("cases") == points(
        batch.cases.query("region == 'Turkey' and not masked"), "cases"
    )
    for kind, table in (("rt", "forecast"), ("cases", "forecast_cases")):
        for name in LINES:
            expected = points(of_region(batch.forecasts[table], "Turkey"), name)
            assert page.drawn(f"forecast_{kind}_{name}") == expected
    assert "fades" in page.js("assumption.textContent")
    assert len(page.texts("#chart .scatterlayer .js-line")) >= len(LINES)


def test_hovering_gives_the_values_of_that_day_only(batch, visit):
    page = visit(batch.path)
    page.show(KOREA)
    page.tick("Côte d'Ivoire")

    def label(day):
        page.point_at(day).perform()
        page.wait(lambda: reader_date(pd.Timestamp(day)) in page.text("#chart .hovertext"))
        return page.texts("#chart .hovertext .line")

    def estimate(table, name, day):
        row = of_region(table, name).set_index("date").loc[day]
        return f"reproduction number {with_range(row)}"

    count = of_region(batch.cases, "Côte d'Ivoire").set_index("date")["cases"][GAP]
    assert sorted(label(GAP)) == sorted(
        [
            *("15 Feb 2024", KOREA, estimate(batch.rt, KOREA, GAP), "Côte d'Ivoire"),
            *(estimate(batch.rt, "Côte d'Ivoire", GAP), f"{count:,.0f} cases"),
        ]
    )
    assert f"{KOREA}: {estimate(batch.rt, KOREA, GAP)}." in page.text("#reading")
    # One region's forecast has ended by this day, and the other's reports have.
    _, name, rt, cases = label("2024-03-10")
    assert (name, rt) == (
        KOREA,
        f"forecast {estimate(batch.forecasts['forecast'], KOREA, '2024-03-10')}",
    )
    assert cases.startswith("forecast")


def test_the_address_gives_the_same_view(batch, visit):
    page = visit(batch.path)
    start = whole_view(page)
    page.show("Turkey")
    for name in (HOSTILE, FORMULA, "Turkey"):  # the last frees the first colour
        page.tick(name)
    page.select("#period", "5 days")
    page.select("#span", "last 30 days")
    for control in ("#whole", "[data-filter=growing]", "[data-key=name] button"):
        page.click(control)
    page.search("o")
    chosen, address = whole_view(page), page.driver.current_url
    page.driver.get("about:blank")
    page.driver.get(address)
    assert whole_view(page) == chosen != start

    nonsense = {"period": "9", "span": "x", "zoom": "5,1", "filter": "constructor", "colours": "-"}
    page.driver.get(f"{batch.path.as_uri()}#{urlencode(nonsense)}")
    page.wait(lambda: whole_view(page) == start)


def test_after_back_the_selectors_and_the_chart_agree(batch, visit):
    page = visit(batch.path)
    page.select("#period", "5 days")
    page.select("#span", "last 30 days")
    page.tick("Turkey")
    chosen = whole_view(page)
    page.driver.get("about:blank")
    page.driver.back()
    assert whole_view(page) == chosen
    assert chosen[0][:2] == ["5 days", "30"] and chosen[3][0][0] == "2024-01-30"


def test_the_csv_of_the_chart_is_what_is_shown(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    page.tick(FORMULA)
    page.select("#span", "last 30 days")
    path = page.download("#download-shown", "chart.csv")
    assert "\"'=1+1" in path.read_text(encoding="utf-8")
    saved = read_table(path)
    assert set(saved["region"]) == {"Turkey", FORMULA} and set(saved["unit"]) == {"a day"}
    saved = of_region(saved, "Turkey")
    past, ahead = saved[~saved["forecast"]], saved[saved["forecast"]]
    for rows, column, table, name in (
        (past, "median", batch.rt, "median"),
        (past, "cases", batch.cases, "cases"),
        (past, "set_aside", batch.cases, "masked"),
        (ahead, "upper_95", batch.forecasts["forecast"], "upper_95"),
        (ahead, "cases_forecast_median", batch.forecasts["forecast_cases"], "median"),
    ):
        assert points(rows, column) == points(of_region(table, "Turkey").tail(30), name)


def test_dragging_narrows_the_chart_its_csv_and_its_address(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    page.point_at("2024-01-10 12:00").click_and_hold().move_by_offset(50, 0).perform()
    page.point_at("2024-01-20 12:00").release().perform()
    page.wait(lambda: page.js("span.value") == "zoom")
    saved = read_table(page.download("#download-shown", "chart.csv"))
    assert list(saved["date"]) == list(pd.date_range("2024-01-11", "2024-01-20"))
    assert "zoom=" in page.driver.current_url
    page.point_at("2024-01-15").perform()
    ActionChains(page.driver, 0).pause(0.4).double_click().perform()
    page.wait(lambda: page.js("span.value") == "0")


def test_the_csv_of_all_regions_is_rt_csv(batch, visit):
    saved = read_table(visit(batch.path).download("#download-all", "rt.csv"))
    pd.testing.assert_frame_equal(saved, batch.rt.reset_index(drop=True))


def test_a_backlog_does_not_flatten_the_usual_counts(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    usual = batch.cases.query("region == 'Turkey' and not masked")["cases"].max()
    assert usual < tops(page)[1] < 3 * usual
    assert page.drawn("off_scale")[0][0] == [BACKLOG] and page.text("#chart .textpoint") == "80,000"
    assert "run off the top" in page.text("#cut")


def test_peaks_are_whole(batch, visit):
    page = visit(batch.path)
    page.show("Korea, North")
    rt, cases = (of_region(table, "Korea, North") for table in (batch.rt, batch.cases))
    page.select("#span", "last 30 days")
    assert cases["cases"].tail(30).max() < tops(page)[1] < cases["cases"].max()
    page.select("#span", "all days")
    assert tops(page)[0] > rt["upper_95"].max() and tops(page)[1] > cases["cases"].max()
    page.show("Turkey")
    page.click("#whole")
    assert tops(page)[1] > 80_000 and not page.drawn("off_scale") and not page.text("#cut")


def test_the_picture_has_a_title_a_legend_and_the_warnings(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    page.tick("Côte d'Ivoire")
    # The figure that becomes the picture is also drawn as SVG, whose text can be read.
    page.js(
        "(Plotly.toImage = ((toImage) => async (figure, options) => {"
        "  Plotly.toImage = toImage;"
        "  window.svg = await toImage(figure, { ...options, format: 'svg', imageDataOnly: true });"
        "  return toImage(figure, options);"
        "})(Plotly.toImage)) && null"
    )
    picture = matplotlib.image.imread(page.download("#download-picture", "chart.png"))
    assert picture.shape[1] == 2200 and picture.std() > 0

    def texts(selector):
        return page.js(
            "[...new DOMParser().parseFromString(svg, 'image/svg+xml')"
            ".querySelectorAll(arguments[0])].map((one) => one.textContent)",
            selector,
        )

    assert texts(".gtitle") == ["Côte d'Ivoire; Turkey"]
    assert {"Côte d'Ivoire", "Turkey", "Forecast"} <= set(texts(".legendtext"))
    (subtitle,) = texts(".gtitle-subtitle")
    assert HOSTILE in subtitle and "Côte d'Ivoire: Out of date" in subtitle


def test_users_text_stays_text(batch, visit):
    page = visit(batch.path)
    assert page.driver.title == page.text("h1") == HOSTILE
    page.show(HOSTILE)
    assert page.text("#shown strong") == page.text("#chart .gtitle") == HOSTILE
    page.point_at(GAP).perform()
    page.wait(lambda: HOSTILE[:39] in page.text("#chart .hovertext"))
    assert page.texts("#chart .legendtext")[0].startswith(HOSTILE[:39])
    assert page.js("document.querySelectorAll('img, b').length") == 0


def test_an_outbreak_that_has_ended_is_not_estimable(batch, visit):
    page = visit(batch.path)
    page.show("__proto__")
    last = batch.rt.query("region == '__proto__' and estimable").iloc[-1]
    for text in (page.text("#shown"), page.row_text("__proto__")):
        assert "not estimable" in text.lower() and f"Last estimate: {last['median']:.2f}" in text
        assert f"on {reader_date(last['date'])}" in text
    assert page.drawn("upper_95")[-1][0][-1] == f"{last['date']:%Y-%m-%d}"
    assert "reproduction number not estimable" in page.text("#reading")
    assert page.js("chart.layout.shapes.at(-1).x0") == f"{last['date']:%Y-%m-%d}"
