"""The rules of reporting, on counts whose true calendar is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrt
from bayesrt import simulation
from bayesrt.data.reader import one_series
from bayesrt.data.reporting.notes import notes_on
from bayesrt.data.reporting.steps import Treatment, to_reports
from bayesrt.data.stock import StockRule, growth_of
from tests.support import Z, dated

PATTERN = np.array([0.45, 0.8, 1.45, 1.4, 1.25, 1.0, 0.65])


def judged(counts, counted=False, **treatment):
    source = counts if isinstance(counts, pd.DataFrame | pd.Series) else dated(counts)
    return to_reports(one_series(source)[0], Treatment(**treatment), counted)


def flat(level=400, days=84, seed=0):
    return np.random.default_rng(seed).poisson(level, days).astype(float)


def reported_on(days, counts):
    published = np.zeros(len(counts))
    published[days] = np.diff(np.cumsum(counts)[days], prepend=0)
    return published


def days_of(reports, kind):
    return list(np.flatnonzero(reports.seen(kind)))


DAY = np.arange(84)


@pytest.mark.parametrize("level", [15, 400])
@pytest.mark.parametrize(
    ("days", "habit"),
    [
        (DAY % 7 == 6, "come weekly"),
        ((DAY % 7 < 5) | (DAY == 83), "skip Sat, Sun"),
        ((DAY < 40) | (DAY % 7 == 6), "come weekly"),
        (np.isin(DAY % 12, [0, 1, 5, 7, 11]), "come at irregular intervals"),
    ],
)
def test_each_report_covers_the_zeros_before_it(days, habit, level):
    reports = judged(reported_on(days, flat(level)))
    later = reports.ends > 0
    assert list(reports.ends[later]) == [day for day in np.flatnonzero(days) if day]
    np.testing.assert_array_equal(reports.counts, reports.totals(flat(level)))
    assert sum(f"Reports {habit}" in note for note in notes_on(reports)) == 1


@pytest.mark.parametrize("shift", [-2, 3])
def test_a_weekly_report_off_its_day_is_joined_to_the_next(shift):
    moved = reported_on(DAY % 7 == 6, flat())
    moved[[41, 41 + shift]] = 0, moved[41]
    reports = judged(moved)
    assert days_of(reports, "held") == list(range(35, 49))
    np.testing.assert_allclose(reports.counts / reports.spans, 400, atol=Z * np.sqrt(400 / 7))
    # A count that is in proportion to its days covers them.
    assert "held" not in judged(reported_on(moved > 0, flat())).findings


def test_a_first_report_of_unknown_length_is_set_aside():
    reports = judged(reported_on(DAY % 7 == 6, flat())[4:])
    assert days_of(reports, "first") == [2] and set(reports.spans) == {7}


def test_a_drifting_rhythm_is_followed():
    strength = np.linspace(0.3, 1, 728)
    truth = 1 + strength * (np.resize(PATTERN, 728) - 1)
    level = 3000 * np.exp(np.sin(np.arange(728) / 25))
    reports = judged(np.random.default_rng(1).poisson(level * truth))
    # A fixed pattern would be off by 0.19 at the ends.
    assert np.abs(reports.share - truth).max() < 0.05
    assert "(Mon) to 1.4" in notes_on(reports)[0]


def test_a_rhythm_is_found_through_fast_growth():
    reports = judged(np.round(100 * 1.12 ** np.arange(35) * np.resize(PATTERN, 35)))
    np.testing.assert_allclose(reports.share[-7:], PATTERN, atol=0.01)


def test_a_holiday_becomes_one_report():
    counts = flat()
    held = np.round(0.8 * counts[40:45])
    counts[40:47] += [*-held, held.sum() - 700, 700]
    reports = judged(counts)
    assert days_of(reports, "held") == list(range(40, 47))
    assert (reports.series.cases[46], reports.series.days[46]) == (flat()[40:47].sum(), 7)


@pytest.mark.parametrize("level", [15, 400])
def test_backlogs_are_set_aside(level):
    counts = flat(level)
    counts[[30, 34]] += [25 * level, 8 * level]
    reports = judged(counts)
    assert list(np.flatnonzero(~reports.series.reported)) == [30, 34]
    assert "backlog of old cases: 2024-01-31, 2024-02-04" in notes_on(reports)[0]


@pytest.mark.parametrize("changes", [[1600, 0, -1600], [9e6, -9e6], [-12_000, 12_000]])
def test_what_was_withdrawn_is_netted(changes):
    counts, last = flat(), 39 + len(changes)
    counts[40 : last + 1] += changes
    reports = judged(counts)
    assert set(reports.findings) == {"withdrawn"}
    assert reports.series.cases[last] == flat()[40 : last + 1].sum()
    assert reports.series.days[last] == len(changes)


@pytest.mark.parametrize(
    ("first", "values", "kind"),
    [
        (40, [-3000], "correction"),
        (40, [0] * 12, "outage"),
        (40, [30], "partial"),
        (83, [0], "late"),
        (70, [0] * 14, "stopped"),
        (81, [80] * 3, "low end"),
        (83, [5000], "high end"),
        (0, [0] * 5, "leading"),
    ],
)
def test_days_of_which_nothing_is_known(first, values, kind):
    counts, days = flat(), list(range(first, first + len(values)))
    counts[days] = values
    reports = judged(counts)
    assert set(reports.findings) == {kind} and days_of(reports, kind) == days
    assert list(np.flatnonzero(~reports.series.covered)) == days
    (note,) = notes_on(reports)
    assert str(reports.series.dates[first].date()) in note
    assert reports.last_day == (first - 1 if kind in ("late", "stopped") else 83)


def test_absent_weekends_are_covered_only_if_monday_holds_them():
    weekday = DAY % 7 < 5
    caught_up = dated(reported_on(weekday, flat()))[weekday]
    assert set(judged(caught_up).spans) == {1, 3}
    assert set(judged(dated(flat())[weekday]).spans) == {1}
    assert set(judged(bayesrt.read_cases(caught_up, missing="missing")).spans) == {1}


def test_explicit_choices_win():
    counts = np.round(flat() * np.resize(PATTERN, 84))
    counts[[30, 50, 51]] = 9000, 0, counts[50:52].sum()
    assert set(judged(counts).findings) == {"rhythm", "backlog", "batched"}
    assert set(judged(counts, rhythm=False).findings) == {"backlog", "batched"}
    assert set(judged(counts, cleaning=False).findings) == {"rhythm"}
    assert not judged(counts, reporting="as-given").findings
    assert judged(bayesrt.read_cases(dated(np.r_[flat(), 0, 0]), missing="zero")).last_day == 85
    table = bayesrt.read_cases(dated(reported_on(DAY % 7 == 6, flat())), missing="zero")
    assert set(judged(table[table["date"] > "2024-01-03"]).spans) == {1}


@pytest.mark.parametrize("scale", [1 / 83.1, 1 / 8310])
def test_rates_are_judged_as_their_counts_are(scale):
    counts = reported_on(DAY % 7 < 5, flat())
    counts[30] += 5000
    rates, whole = judged(counts * scale), judged(counts)
    np.testing.assert_allclose(rates.series.cases, whole.series.cases * scale)
    assert {"batched", "backlog"} <= set(rates.findings)


def real_outbreak(kind, seed):
    rng, wave = np.random.default_rng(seed), np.exp(np.sin(np.arange(120) / 11))
    if kind == "ending":
        rt = np.repeat([1.2, 0.3], [30, 70])
        return simulation.renewal(rt, "gamma:5.2,2.8", initial=20, branching=True, seed=seed)[
            "cases"
        ].to_numpy()
    if kind == "overdispersed":
        return rng.negative_binomial(5, 5 / (5 + 100 * wave))
    means = {
        "sparse": 0.5 * wave,
        "low": 4 * wave,
        "high": 600 * wave,
        "cluster": np.r_[np.ones(50), 1 + 40 * 0.85 ** np.arange(40)],
        "holiday wave": 300 * np.r_[np.ones(50), 1.5, 2.2, 3, 3.2, 3, 2.2, 1.5, np.ones(30)],
        "step": np.repeat([600, 300, 650], 40),
    }
    return rng.poisson(means[kind])


@pytest.mark.parametrize(
    "kind", ["sparse", "low", "high", "overdispersed", "cluster", "holiday wave", "step", "ending"]
)
def test_what_is_real_is_left_alone(kind):
    changed = 0
    for seed in range(50):
        found = set(judged(real_outbreak(kind, seed)).findings)
        changed += bool(found - {"silence", "leading", "sudden end"})
    # Chance alone mimics a habit in up to 1% of series.
    assert changed <= stats.binom.isf(stats.norm.sf(3), 50, 0.01)


def test_a_fast_end_is_an_end():
    reports = judged(np.r_[flat(50, 30), 40, 25, 12, 5, 2, 1, np.zeros(30)])
    assert reports.series.reported.all()
    assert "mostly the prior" in notes_on(reports)[-1]


def test_rough_counts_are_pooled_for_growth_rates_only():
    rng = np.random.default_rng(1)
    counts = np.r_[rng.negative_binomial(2, 2 / 502, 42) + 1, rng.poisson(500, 42)]
    pooled = judged(counts)
    assert np.median(pooled.spans[:10]) == 3 and pooled.counts.sum() == counts.sum()
    assert set(judged(counts, counted=True).spans) == {1}


def test_a_weekly_report_gives_the_growth_of_its_days():
    """With a constant R_t, the stock and its growth are those of the daily counts."""
    daily = 1e6 * 1.06 ** np.arange(56)
    rule = StockRule(starting_stock=daily[0] / (1 - 6 / 7 / 1.06))
    weekly = reported_on((np.arange(56) % 7 == 0), np.round(daily))
    table = pd.DataFrame({"cases": weekly, "date": dated(daily).index})[:50]
    reports = judged(table, reporting="as-given", cleaning=False)
    reports = reports.merged((day - 6, day) for day in range(7, 50, 7))
    growth = growth_of(reports, rule)
    assert list(np.flatnonzero(growth.observed)) == list(range(3, 49, 7)) and growth.used.all()
    np.testing.assert_allclose(growth.rate[growth.observed], 0.06, rtol=1e-4)
    np.testing.assert_allclose(growth.stock, rule.starting_stock * 1.06 ** DAY[1:50], rtol=1e-5)
    assert set(growth.weights) == {0, 7}


@pytest.mark.parametrize(
    "kind", ["weekly", "weekdays", "irregular", "switch", "holiday", "withdrawn"]
)
def test_the_simulator_moves_cases_and_makes_none(kind):
    outbreak = simulation.renewal(np.ones(70), "gamma:5,3", seed=1)
    table = simulation.publish(outbreak, kind, seed=1)
    last = np.flatnonzero(table["cases"])[-1] + 1
    assert table["cases"].sum() == table["true_cases"][:last].sum()
    assert (table["cases"] != outbreak["cases"]).any()


def test_the_simulated_rhythm_keeps_the_mean():
    outbreak = simulation.renewal(np.ones(700), "gamma:5,3", seed=1)
    counts = simulation.publish(outbreak, "rhythm", seed=1)["cases"].to_numpy()
    assert abs(counts.mean() - 100) < Z * np.sqrt(150 / 700)
    assert list(counts.reshape(-1, 7).mean(axis=0).argsort()[[0, 1]]) == [0, 6]
    with pytest.raises(bayesrt.InputError, match="kind must be one of"):
        simulation.publish(outbreak, "monthly")


ODD = st.one_of(st.integers(-500, 500), st.sampled_from([0, 0, 0, np.nan, 40, 1e9, 0.25]))


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(ODD, min_size=1, max_size=60), st.booleans())
def test_any_counts_give_sound_reports_or_one_clear_error(counts, counted):
    try:
        reports = judged(np.array(counts, float), counted)
    except bayesrt.InputError:
        return
    assert (reports.starts[1:] > reports.ends[:-1]).all() and reports.starts[0] >= 0
    assert (reports.counts >= 0).all() and (reports.share > 0).all()
    changed = not np.array_equal(reports.series.cases, reports.published.cases, equal_nan=True)
    assert notes_on(reports) or not changed


@pytest.mark.parametrize(
    ("first", "rest", "found"),
    [
        (2400, np.full(40, 400), True),
        (900, np.full(40, 400), True),
        (2400, 400 * 1.1 ** np.arange(40), True),
        (500, np.full(40, 400), False),
        (5000, 4000 * 0.8 ** np.arange(25), False),
        (12, np.full(40, 1.5), False),
    ],
)
def test_a_first_count_that_holds_earlier_cases(first, rest, found):
    series = one_series(np.r_[first, np.random.default_rng(1).poisson(rest)])[0]
    reports = to_reports(series, Treatment(), counted=True)
    assert reports.seen("high first")[0] == (reports.starts[0] == 1) == found
    assert to_reports(series, Treatment(cleaning=False), counted=True).starts[0] == 0
