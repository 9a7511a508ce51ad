"""Rates as they are read, and as the counts that they are worth."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, Signal
from bayesrt.data.rates.effective import effective_counts
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.models.job import job_for
from tests.support import dated

DAYS = np.arange(120)
WAVE = np.exp(2 * np.sin(DAYS / 12))


def effective(values):
    return effective_counts(one_series(values)[0])


def panel_of(text, kind="rate", **options):
    return job_for(Signal(io.StringIO(text), kind=kind), options).panel


def table(header, cells):
    rows = (f"{day:%F},{cell}" for day, cell in zip(dated(DAYS).index, cells, strict=False))
    return "\n".join([f"date,{header}", *rows])


@pytest.mark.parametrize("level", [0.1, 3, 300])
def test_the_scatter_tells_the_denominator_and_errs_low(level):
    rng = np.random.default_rng(1)
    found = [effective(dated(rng.poisson(level * WAVE) / 137))[0].unit * 137 for _ in range(7)]
    assert 0.5 < np.median(found) < 1.1


def test_the_effective_counts_do_not_depend_on_the_unit():
    rates = (np.random.default_rng(2).poisson(20 * WAVE) / 700).round(3)
    first, second = (effective(dated(factor * rates))[0] for factor in (1, 1e5 / 3))
    assert np.array_equal(first.cases, second.cases)
    assert np.array_equal(first.as_given, rates)


def test_coarse_rounding_is_noise_even_in_a_smooth_series():
    exact, rounded = (effective(dated(values))[0] for values in (WAVE, WAVE.round()))
    assert np.median(exact.cases) == pytest.approx(10_000, rel=0.01)
    assert rounded.unit == pytest.approx(1 / 3)  # a variance of 1/12, at a quarter of a step
    assert np.ptp(effective(dated(np.full(40, 0.02)))[0].cases) == 0


def test_a_moving_average_gives_back_the_weeks_behind_it():
    counts = np.random.default_rng(3).poisson(50 * WAVE)
    series, notes = effective(dated(counts).rolling(7).mean().dropna())
    assert "moving averages" in notes[0] and set(series.days[series.reported]) == {7}
    weeks = counts[1:].reshape(-1, 7).mean(axis=1)
    assert series.as_given[series.reported] == pytest.approx(weeks)
    assert not effective(dated(counts / 7))[1] and not effective(dated(WAVE))[1]


def test_a_header_tells_of_a_moving_average_too():
    panel = panel_of(table("7-day average", WAVE.round(3)))
    assert not panel.notes and "moving averages" in effective_counts(panel.series[0])[1][0]
    with pytest.raises(InputError, match="over four weeks"):
        effective_counts(panel.series[0].part(0, 20))


@pytest.mark.parametrize("weekly", [0.2, 1.4], ids=["proportion", "per resident"])
def test_a_change_from_days_to_weeks_is_no_step(weekly):
    days = np.r_[np.arange(28), np.arange(34, 90, 7)]
    series, notes = effective(dated(np.where(DAYS < 28, 0.2, weekly)).iloc[days])
    assert series.as_given[series.reported] == pytest.approx(weekly)
    assert bool(notes) == (weekly > 1)


@pytest.mark.parametrize("catches_up", [False, True])
def test_zeros_among_high_rates_are_joined_only_to_a_rate_that_holds_them(catches_up):
    rates = dated(np.random.default_rng(4).poisson(500, 70) / 1e4)
    weekdays = rates.index.day_of_week
    rates = rates * np.select([weekdays > 4, weekdays == 0], [0, 1 + 2 * catches_up], 1)
    used = to_reports(effective(rates[1:-2])[0], Treatment(), counted=True).series
    assert used.as_given[used.reported] == pytest.approx(0.05, rel=0.2)
    assert used.days.max() == 1 + 2 * catches_up


def test_an_outage_says_nothing_of_the_denominator():
    rates = dated(np.random.default_rng(5).poisson(500, 16) / 1e4)
    whole, broken = (effective(values)[0] for values in (rates, rates * (DAYS[:16] != 8)))
    assert broken.unit == pytest.approx(whole.unit, rel=0.5)


def test_negative_rates_are_set_aside():
    series, notes = effective(dated(np.where(DAYS == 9, -0.5, WAVE)))
    assert np.isnan(series.cases[9]) and "2024-01-10" in notes[0]


@pytest.mark.parametrize("header", ["value", "flu visits"])
def test_percent_signs_are_read(header):
    text = table(header, ["2.5%", "3 %", "", "2%"])
    assert panel_of(text).series[0].cases == pytest.approx([2.5, 3, np.nan, 2], nan_ok=True)
    with pytest.warns(DataWarning, match="percentages.*--kind rate"):
        bayesrt.read_cases(io.StringIO(text))


def test_whole_numbers_under_the_header_of_a_rate_get_a_note():
    text = table("ILI per 100000", [31, 28, 35, 30, 33])
    assert "--kind rate" in " ".join(panel_of(text, "counts").notes)
    assert not panel_of(text).notes


def test_rates_are_not_added_up():
    rows = pd.concat([dated(WAVE).rename("rate").to_frame().assign(age=age) for age in "ab"])
    with pytest.warns(DataWarning):
        summed = bayesrt.read_cases(rows.reset_index(names="date"), sum_over="age")
    with pytest.raises(InputError, match="right for counts only"):
        job_for(Signal(summed, kind="rate"), {})


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("model", ["renewal", "local-level"])
def test_either_model_names_the_kind(model, step):
    with pytest.raises(InputError, match=r'kind="rate"\) \(--kind rate') as caught:
        bayesrt.fit_rt(dated(WAVE / 100)[::step], model=model)
    assert "se the " not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": DAYS}, "denominator"),
        ({"coverage": DAYS}, "denominator"),
        ({"model": "local-level"}, 'need model="renewal"'),
        ({"population": 1000, "horizon": 7}, "population needs a signal of counts"),
    ],
)
def test_what_a_rate_cannot_have(options, message):
    with pytest.raises(InputError, match=message):
        bayesrt.fit_rt(Signal(dated(WAVE), kind="rate"), **options)


def test_releases_of_rates_are_as_they_stood():
    first = dated(WAVE[:30]).rename("value").rename_axis("date").reset_index()
    later = first.assign(value=first["value"] * 1.1, release="2024-02-07")
    releases = Signal(pd.concat([first.assign(release="2024-01-31"), later]), kind="rate")
    panel = job_for(releases, {"release_column": "release", "as_of": "2024-02-06"}).panel
    assert panel.series[0].cases == pytest.approx(WAVE[:30])
    assert "no revisions are foreseen" in panel.notes[-1]
    with pytest.raises(InputError, match="max_delay cannot"):
        job_for(releases, {"release_column": "release", "max_delay": 7})
