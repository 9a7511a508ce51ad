"""The page by keyboard, on a phone, on paper and under axe-core, in Chromium and Firefox."""

import base64
import re
import subprocess
from urllib.parse import urlencode

import pytest
from axe_selenium_python import Axe
from selenium.webdriver import Keys
from selenium.webdriver.common.print_page_options import PrintOptions

from tests.report.regions import of_region

pytestmark = pytest.mark.slow

# What lies beyond the screen's edges, or spills out of its own box.
OVERFLOWING = """[...document.querySelectorAll("html, main :not(#chart *), #chart text")]
  .filter((one) => {
    const { left, right } = one.getBoundingClientRect();
    const isBox = one.matches("html, .scroll, td, th, button");
    const spills = isBox && one.scrollWidth > one.clientWidth + 1;
    const isBeyond = left < 0 || right > document.documentElement.clientWidth;
    return one.checkVisibility() && (spills || isBeyond);
  })
  .map((one) => one.textContent.slice(0, 80))"""


def test_the_keyboard_alone_reaches_the_chart_and_reads_its_values(batch, visit):
    page = visit(batch.path)

    def tab_to(test):
        for _ in range(30):
            page.press(Keys.TAB)
            if page.js(f"document.activeElement.{test}"):
                return
        pytest.fail(f"Tab never came to {test}")

    page.js("document.querySelector('#table-heading').focus()")
    tab_to("id === 'search'")
    page.press("turkey")
    tab_to("type === 'checkbox'")
    page.press(Keys.SPACE)
    assert len(page.drawn("median")) == 2
    page.press(Keys.TAB, Keys.ENTER)
    tab_to("id === 'chart'")
    rt, cases = (of_region(table, "Turkey") for table in (batch.rt, batch.cases))
    for key, place, day in (
        (Keys.LEFT, -2, "28 Feb"),
        (Keys.PAGE_DOWN, -9, "21 Feb"),
        (Keys.HOME, 0, "2 Jan"),
    ):
        page.press(key)
        reading = page.text("#reading")
        assert reading.startswith(
            f"On {day} 2024. Turkey: reproduction number {rt['median'].iloc[place]:.2f}"
        )
        assert reading.endswith(f"; {cases['cases'].iloc[place]:,.0f} cases.")
        assert page.find("#chart").get_attribute("aria-valuetext") == reading
    page.press(Keys.END)
    assert page.text("#reading").startswith("On 14 Mar 2024. Turkey: forecast")


@pytest.mark.parametrize(("source", "width"), [("batch", 320), ("batch", 390), ("pooled", 320)])
def test_nothing_overflows_a_phone(source, width, request, visit):
    fit = request.getfixturevalue(source)
    page = visit(fit.path, width)
    every = urlencode([("region", name) for name in fit.trends["region"]])
    page.js("location.hash = arguments[0]", every)
    page.wait(lambda: len(page.drawn("median")) > 1)
    assert page.js("innerWidth") == width and page.js(OVERFLOWING) == []
    assert page.js("chart._fullLayout.yaxis._length") > 120


@pytest.mark.parametrize(("source", "width"), [("batch", 320), ("pooled", 1280)])
def test_axe_finds_no_fault(source, width, request, visit):
    page = visit(request.getfixturevalue(source).path, width)
    unfold = "document.querySelectorAll('details').forEach((one) => (one.open = arguments[0]))"
    page.js(unfold, True)
    axe = Axe(page.driver)
    axe.inject()
    found = axe.run()
    page.js(unfold, False)
    assert len(found["passes"]) > 20
    assert not found["violations"], axe.report(found["violations"])


def test_it_prints_every_row_and_the_whole_chart(pooled, visit, tmp_path):
    page, paper = visit(pooled.path), PrintOptions()
    paper.shrink_to_fit = False
    (tmp_path / "page.pdf").write_bytes(base64.b64decode(page.driver.print_page(paper)))
    text = subprocess.check_output(["pdftotext", tmp_path / "page.pdf", "-"], encoding="utf-8")
    text = re.sub(r"\s+", " ", text)
    # The last column and the chart's last date are the first to be lost at the paper's edge.
    for part in ("Alabama", "California", "Data not revised", "Deaths a week", "Mar 24", "US CDC"):
        assert part in text
    assert "CSV of" not in text and "Find a region" not in text
    page.wait(lambda: page.js("chart.layout.width === chart.clientWidth && !method.open"))
