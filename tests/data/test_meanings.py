"""Numbers that are not new cases, and counts that must be added up."""

import numpy as np
import pandas as pd
import pytest

from bayesrt import InputError, fit_rt, read_cases
from bayesrt.data.reading.series.totals import _revised
from tests.data.texts import NAN, assert_counts, days, noisy, notes, read, rows, sums, table
from tests.support import short_run

DAYS = days(60)
NEW = noisy(100, 60)


def revised(new, seed):
    rng = np.random.default_rng(seed)
    totals = np.cumsum(new)
    for day in rng.choice(np.arange(5, 58, 2), 7, replace=False):
        totals[day] = totals[day - 1] - rng.integers(1, 2 + new.mean() // 8)
    return totals


@pytest.mark.parametrize("mean", [3, 30, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_revised_totals_are_never_silently_taken_for_new_cases(mean, seed):
    totals = revised(np.random.default_rng(seed).negative_binomial(3, 3 / (3 + mean), 60), seed)
    if mean < 100:
        with pytest.raises(InputError, match="may be running totals"):
            read(rows(DAYS, totals))
    else:  # so large and so rough, they could be new cases that grow
        assert "give --cumulative" in notes(read(rows(DAYS, totals)))
    assert read(rows(DAYS, totals, "date,total"))["cases"][1:].sum() == totals[-1] - totals[0]


def test_growing_new_cases_are_seldom_taken_for_revised_totals():
    rng = np.random.default_rng(1)
    means = 10 ** rng.uniform(0, 3, (400, 1)) * np.exp(rng.uniform(0, 0.06, (400, 1)) * range(60))
    # The rate is about 0.5%, and 9 of 400 is 5 standard errors above that.
    assert sum(_revised([counts]) for counts in rng.poisson(means).astype(float)) < 9


def test_cumulative_is_refused_for_new_cases_but_not_for_totals_with_holes():
    for counts in (NEW, noisy(3, 60), noisy(np.linspace(300, 20, 60), 60)):
        with pytest.raises(InputError, match="not running totals"):
            read(rows(DAYS, counts), cumulative=True)
    holes = np.where(np.arange(60) % 7 == 5, 0, NEW.cumsum())
    assert read(rows(DAYS, holes), cumulative=True)["cases"].sum() == NEW.sum()


@pytest.mark.parametrize(
    ("header", "finding"),
    [
        ("active_cases", "prevalence"),
        ("Casos activos", "prevalence"),
        ("currently infected", "prevalence"),
        ("cases (last 7 days)", "overlapping"),
        ("cases_14d", "overlapping"),
        ("Fälle 7-Tage", "overlapping"),
        ("rolling cases", "overlapping"),
    ],
)
def test_headers_that_say_the_counts_are_not_new(header, finding):
    text = rows(DAYS, NEW, f"date,{header}")
    with pytest.raises(InputError, match=finding):
        read(text)
    for options in ({"incident": True}, {"cases_column": header}):
        assert finding in notes(read(text, **options))


def test_sums_of_seven_days_that_do_not_overlap_are_weekly_totals():
    frame = read(rows(days(9, "2024-01-06", "7D"), NEW, "date,cases (last 7 days)"))
    assert_counts(frame, NEW[:9], spans=[7] * 9)


def test_overlapping_sums_under_a_plain_header():
    sums_of_seven = np.convolve(noisy(100, 66), np.ones(7, int), "valid")
    assert "overlapping" in notes(read(rows(DAYS, sums_of_seven)))
    assert notes(read(rows(DAYS, noisy(700, 60)))) == ""


@pytest.mark.parametrize("mark", [-99, -999, -1, 9999, "<5", "< 10", "≤3", "1-4", "*"])
@pytest.mark.parametrize("missing", [None, "zero", "next"])
def test_a_withheld_count_is_unknown_whatever_absent_days_mean(mark, missing):
    counts = [mark if day in (0, 7, 8, 30) else count for day, count in enumerate(NEW)]
    frame = read(rows(DAYS, counts), missing=missing)
    assert_counts(frame, [NAN if count == mark else count for count in counts])
    assert str(mark) in notes(frame) and "4 cells" in notes(frame)


@short_run
def test_a_fit_does_not_look_for_withheld_counts_in_the_next():
    counts = np.where(np.arange(60) % 7 == 6, 2 * NEW, NEW).astype(object)
    joined = {}
    for mark in ("", "*"):
        counts[5::7] = mark
        idata = fit_rt(read(rows(DAYS, counts)), draws=100, predictive=False, seed=1)
        joined[mark] = idata["reports"]["days"].max() > 1
    assert joined == {"": True, "*": False}


def test_corrections_are_no_codes():
    counts = [500, -99, 480, -12, 999, -140, 510, 620]
    assert_counts(read(rows(DAYS, counts)), counts)
    low = [0, 1, -1, 0, 2, 0, -1, 1, 0, -1, 3, 0]
    assert_counts(read(rows(DAYS, low)), low)
    totals = read(rows(DAYS, [500, 1000, 901, 1400], "date,cumulative"))
    assert_counts(read_cases(totals), [500, 500, -99, 499])


def strata(extra=None):
    index = pd.MultiIndex.from_product([DAYS[:20], ["North", "South"], ["0-39", "40+"], ["F", "M"]])
    index.names = ["date", "province", "age group", "sex"]
    frame = pd.Series(noisy(12, 160), index, name="cases").reset_index()
    expected = frame.groupby(["province", "date"])["cases"].sum()
    if extra:
        whole = frame.groupby(["date", "province", "sex"], as_index=False)["cases"].sum()
        frame = pd.concat([frame, whole.assign(**{"age group": extra})])
    return frame, expected


OVER = ["age group", "sex"]


def test_strata_are_added_up_only_on_request():
    frame, expected = strata()
    with pytest.raises(InputError, match="--sum-over 'age group' --sum-over sex"):
        read_cases(frame)
    assert_counts(read_cases(frame, sum_over=OVER), expected)
    assert sums(read_cases(frame, sum_over=[*OVER, "province"])) == {"": expected.sum()}
    for columns in ("date", "province"):
        wide = frame.pivot(columns=columns, index=[c for c in frame if c not in (columns, "cases")])
        assert_counts(read(wide["cases"].to_csv(), sum_over=OVER), expected)


def test_a_total_among_the_strata_is_never_added_to_them():
    frame, expected = strata("All ages")
    assert_counts(read_cases(frame, sum_over=OVER), expected)
    with pytest.raises(InputError, match="count each case twice"):
        read_cases(strata("0-120")[0], sum_over=OVER)


def test_absent_and_unknown_strata():
    text = "date,sex,{}|2024-01-01,F,3|2024-01-01,M,4|2024-01-02,F,5|2024-01-03,F,6|2024-01-03,M,{}"
    assert_counts(read(text.format("cases", "<5"), sum_over="sex"), [7, 5, NAN])
    frame = read(text.format("cumulative", 9), sum_over="sex")
    assert list(frame["cases"][1:]) == [2, 6] and "as unchanged" in notes(frame)


def triangle(second):
    parts = np.random.default_rng(1).poisson([30, 15, 6, 2], (20, 4))
    dates = pd.to_datetime(DAYS[:20]).repeat(4)
    later = dates + pd.to_timedelta(np.tile(range(4), 20), "D")
    return parts, {"reference_date": dates, second: later}


@pytest.mark.parametrize("second", ["report_date", "as_of"])
def test_counts_with_two_dates(second):
    parts, dates = triangle(second)
    for counts in (parts, parts.cumsum(axis=1)):  # additions, and releases
        text = table({**dates, "count": counts.ravel()})
        assert_counts(read(text), parts.sum(axis=1), "2024-01-20")
    with pytest.raises(InputError, match="restates"):
        read(text, date_column=second)
    by_report = read(table({**dates, "count": parts.ravel()}), date_column=second)
    assert (by_report["cases"].sum(), by_report["cases"][0]) == (parts.sum(), parts[0, 0])


def test_the_latest_dates_of_a_triangle_are_called_incomplete():
    parts, dates = triangle("report_date")
    frame = pd.DataFrame({**dates, "count": parts.ravel()})
    assert "not complete" not in notes(read_cases(frame))
    assert "not complete" in notes(read_cases(frame[frame["report_date"] <= "2024-01-20"]))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("level", [5, 50])
def test_a_season_that_rises_is_not_doubted_but_its_totals_are(level, seed):
    means = level * np.r_[np.ones(18), 1.6 ** np.arange(1, 9)]
    weeks, new = days(26, "2024-01-06", "7D"), noisy(means, 26, seed)
    assert "cumulative" not in notes(read(rows(weeks, new, "date,value")))
    with pytest.raises(InputError, match="may be running totals"):
        read(rows(weeks, new.cumsum(), "date,value"))


@pytest.mark.parametrize(
    "header", ["case_7d_avg", "cases 7dma", "daily cases", "mean cases per day"]
)
def test_weekly_rows_of_daily_averages(header):
    frame = read(rows(days(9, "2024-01-06", "7D"), NEW, f"date,{header}"))
    assert "Multiply a daily average by 7" in notes(frame)


def by_outcome(**series):
    parts = [pd.DataFrame({"date": DAYS, "type": name, "value": n}) for name, n in series.items()]
    return pd.concat(parts).to_csv(index=False)


@pytest.mark.parametrize("label", ["case_lab-confirmed", "deaths", "hospitalised", "cases", "B"])
def test_outcomes_beside_local_and_imported_cases_are_not_added(label):
    text = by_outcome(**{"local": NEW, "imported": NEW // 9, label: NEW + NEW // 9})
    with pytest.raises(InputError, match=f"'{label}' may count the same people"):
        read(text)
    frame = read(text, where={"type": ["local", "imported"]})
    assert_counts(frame, NEW + NEW // 9)
    assert list(frame["imported"]) == list(NEW // 9)


def test_other_sources_of_infection_are_added():
    frame = read(by_outcome(local=NEW, imported=NEW // 9, unknown=NEW // 2))
    assert_counts(frame, NEW + NEW // 9 + NEW // 2)
