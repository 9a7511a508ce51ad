"""What the page says, for each kind of source, in Chromium and Firefox."""

import numpy as np
import pandas as pd
import pytest

from tests.report.regions import (
    FORMULA,
    HOSTILE,
    of_region,
    people,
    points,
    reader_date,
    with_range,
)
from tests.support import ROOT

pytestmark = pytest.mark.slow


def counts(page):
    return page.js(
        "Object.fromEntries([...document.querySelectorAll('[data-filter]')]"
        ".map((one) => [one.dataset.filter, Number(one.firstChild.textContent)]))"
    )


def test_the_counts_at_the_top_filter_the_table(batch, visit):
    page = visit(batch.path)
    trends = batch.trends.set_index("region")["trend"]
    growing = trends.isin(["growing", "likely growing"]).sum()
    assert page.text("#lead").startswith(
        f"Infections are growing or likely growing in {growing} of 8"
    )
    found = counts(page)
    for trend, own in trends.groupby(trends):
        key = trend.replace(" ", "-")
        page.click(f"[data-filter={key}]")
        assert found.pop(key) == len(own) and sorted(page.texts("#rows th")) == sorted(own.index)
    assert {key for key, count in found.items() if count} == {"stale"}
    page.click("[data-filter=stale]")
    assert (
        page.names() == ["Côte d'Ivoire"] and page.text("#count") == "Out of date: 1 of 8 regions."
    )
    assert "data end on 19 Feb 2024" in page.text("#rows .warning")
    page.click("#show-all")
    assert len(page.texts("#rows th")) == 8


def test_search_ignores_order_case_accents_and_punctuation(batch, visit):
    page = visit(batch.path)
    for search, found in {
        "south korea": ["Korea, South"],
        "KOREA": ["Korea, South", "Korea, North"],
        "cote divoire": ["Côte d'Ivoire"],
        "+": [FORMULA],
        "south turkey": [],
    }.items():
        page.search(search)
        assert page.names() == found


def test_regions_without_an_estimate_come_last_and_say_why(batch, visit):
    page = visit(batch.path)
    order = list(batch.trends.dropna(subset="rt").sort_values("rt")["region"])
    for expected in (order[::-1], order):
        page.click("[data-key=rt] button")
        assert page.texts("#rows th") == [*expected, "__proto__", "NA"]
    assert "Skipped" in page.row_text("NA") and "too few days" in page.row_text("NA")


def test_growth_and_the_time_to_double_or_halve(batch, visit):
    page, trends = visit(batch.path), batch.trends.set_index("region")
    growing, declining, flat = (
        trends.loc[name] for name in ("Korea, South", "Korea, North", "Turkey")
    )
    assert f"{np.expm1(growing['growth_rate']):+.1%} a day" in page.row_text("Korea, South")
    assert f"Doubles in {growing['doubling_days']:.0f} days" in page.row_text("Korea, South")
    assert f"Halves in {declining['halving_days']:.0f} days" in page.row_text("Korea, North")
    assert flat["doubling_lower_95"] < 365 < flat["halving_lower_95"]
    either = f"doubles in {flat['doubling_lower_95']:.0f} days or halves in over a year"
    assert f"At the fastest, {either}" in page.row_text("Turkey")


def test_the_small_lines_follow_the_counts_without_a_backlog(batch, visit):
    page = visit(batch.path)

    def heights(name):
        corners = page.js(
            "arguments[0].querySelector('polyline').getAttribute('points')", page.row(name)
        )
        return -np.array([corner.split(",")[1] for corner in corners.split()], float)

    assert (np.diff(heights("Korea, South")) >= 0).all() and np.ptp(heights("Korea, South")) > 20
    assert np.ptp(heights("Turkey")) < 2


def test_daily_data_have_the_first_full_week_as_their_headline(batch, visit):
    page = visit(batch.path)
    page.show("Turkey")
    week = (
        of_region(batch.forecasts["forecast_weeks"], "Turkey").set_index("date").loc["2024-03-09"]
    )
    assert f"week to 9 Mar 2024: {people(week['median'])} cases" in page.text("#shown")
    assert "Cases a day" in page.texts("#chart .annotation-text")
    page.show("Côte d'Ivoire")  # whose forecast begins ten days earlier
    assert "the forecast reaches no full week ahead" in page.text("#shown")
    assert "already begun" in page.row_text("Côte d'Ivoire")


def test_a_programmers_terms_are_behind_a_link(batch, visit):
    page = visit(batch.path)
    assert "unsure of its last days" in page.text("#unsure")
    assert not {"R_t", "posterior", "credible", "R-hat"} & set(page.text("body").split())
    page.click("#unsure a")
    assert "--model renewal" in page.text("#method") and "local-level" in page.text("#assumption")
    page.click("#method summary")


def test_weekly_counts_and_the_first_full_week_ahead(pooled, visit):
    page = visit(pooled.path)
    weeks = of_region(pooled.forecasts["forecast_weeks"], "US")
    assert "Deaths a week" in page.texts("#chart .annotation-text")
    assert "deaths in the week to this day" in page.text("#reading")
    assert page.drawn("cases") == points(of_region(pooled.cases, "US").dropna(), "cases")
    assert page.drawn("forecast_cases_median") == points(weeks, "median")
    # The data end on 9 March and are as known on the 15th, when the next week was nearly over.
    median = people(weeks["median"].iloc[1])
    assert f"Forecast for the week to 23 Mar 2024: {median} deaths" in page.text("#shown")
    assert "23 Mar 2024" in page.text("[data-key=forecast]")
    assert median in page.row_text("United States") and "may be incomplete" in page.text("main")


def test_a_pooled_fit_gives_its_last_settled_estimate(pooled, visit):
    page = visit(pooled.path)
    page.show("Alabama")
    rows = of_region(pooled.rt, "01")
    settled = rows[~rows["provisional"]].iloc[-1]
    expected = f"Last settled estimate: {with_range(settled)} on {reader_date(settled['date'])}"
    for text in (page.text("#shown"), page.row_text("Alabama")):
        assert expected in text and "provisional" in text
    assert not page.texts("#unsure, #period")


def test_locations_give_names_and_rates_and_the_total_is_not_counted(pooled, visit):
    page = visit(pooled.path)
    assert page.names()[0] == "United States" and HOSTILE in page.names()
    assert counts(page)["growing"] == 2 and "in 2 of 3 regions" in page.text("#lead")
    for search in ("alab", "01"):
        page.search(search)
        assert page.names() == ["Alabama"]
    assert page.text("#rows .rate") == f"{of_region(pooled.cases, '01')['cases'].iloc[-1] / 50:.1f}"
    page.show("Alabama")
    saved = pd.read_csv(page.download("#download-shown", "chart.csv"), dtype={"region": str})
    assert set(saved["region"]) == {"01"} and set(saved["unit"].dropna()) == {"a week"}


def test_what_changed_since_the_previous_run(pooled, visit):
    page = visit(pooled.path)
    assert "(data up to 2 Mar 2024), the trend has changed in 1 region." in page.text("#further")
    then = of_region(pooled.previous.cases, "01")["cases"].iloc[-1]
    was = of_region(pooled.previous.rt, "01")["median"].iloc[-1]
    assert f"Previous report: {was:.2f}" in page.row_text("Alabama")
    assert f"Same trend Count revised by {100 / then:+.0%}" in page.row_text("Alabama")
    page.show("Alabama")
    assert f"revised from {then:,.0f} to {then + 100:,.0f}" in page.text("#shown")
    page.click("[data-filter=changed]")
    assert page.names() == ["California"]
    assert page.text("#rows .change") == "Was not changing Data not revised"


def test_deaths_and_wastewater_have_their_own_names_and_units(pooled, wastewater, visit):
    text = visit(pooled.path).text("body").lower()
    assert "data on deaths" in text and "cases" not in text
    page = visit(wastewater.path)
    assert "Wastewater (gc/mL)" in page.texts("#chart .annotation-text")
    assert "gc/mL" in page.text("#reading") and "cases" not in page.text("body").lower()
    (days, values), samples = page.drawn("cases")[0], wastewater.cases.dropna()
    assert days == list(samples["date"].astype(str))
    assert values == pytest.approx(list(samples["cases"]), rel=1e-5)
    forecast = wastewater.forecasts["forecast_signals"]["median"]
    assert page.drawn("forecast_cases_median")[0][1] == pytest.approx(list(forecast), rel=1e-5)
    assert page.text("#lead").startswith("Infections are ") and not page.texts("#counts")


def test_fits_that_did_not_converge_or_do_not_fit_say_so(doubtful, visit):
    page = visit(doubtful.path)
    assert "2 regions with a warning" in page.text("#further") and "day 40" in page.text("#basis")
    for key, name, label, note in (
        ("unconverged", "Hasty", "Did not converge", "ESS"),
        ("misfit", "Spiked", "Does not fit the data", "R_t implies"),
    ):
        page.click(f"[data-filter={key}]")
        assert page.names() == [name] and label in page.text("#rows .warning")
        page.show(name)
        assert label in page.text("#shown") and f"{name}: {label}." in page.text("#warnings")
        assert note in page.js("notes.textContent")
        assert page.drawn("median")[0][0] == list(of_region(doubtful.rt, name)["date"])


def test_a_bare_table_of_200_regions_claims_no_checks(batch, written, visit):
    rows = of_region(batch.rt, "Turkey").tail(14).drop(columns=["estimable", "infectious_days"])
    table = pd.concat([rows.assign(region=f"Region {i}") for i in range(200)])
    page = visit(written(table).path)
    assert len(page.names()) == 200 and "does not say whether they passed" in page.text(".caution")
    assert "unconverged" not in counts(page) and page.drawn("median") == points(rows, "median")


def test_a_folder_of_an_earlier_release(written, visit):
    old = written(ROOT / "tests/formats/v1/pooled")
    page = visit(old.path)
    assert sorted(page.names()) == ["A", "B"] and "Masks: R_t changes by" in page.text("#effects")
    assert f"{of_region(old.rt, 'A')['median'].iloc[-1]:.2f}" in page.row_text("A")


def test_a_batch_without_estimates_says_why(nothing, visit):
    page = visit(nothing.path)
    assert page.text("#lead") == "There is no estimate in Tiny." and "too few days" in page.text(
        "#rows"
    )
    assert not page.find("#download-shown").is_enabled()


def test_rates_are_shown_in_their_own_unit(rates, visit):
    text = visit(rates.path).text("body")
    last, ahead = rates.cases["cases"].iloc[-1], rates.forecasts["forecast_weeks"]["median"][0]
    assert f"{last:.3g} share of visits" in text and f"rate {ahead:.3g} (" in text
    assert "sample" not in text and "concentration" not in text
