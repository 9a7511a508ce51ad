"""Periods, time zones, and the one bad row."""

import numpy as np
import pandas as pd
import pytest

from bayesrt import InputError, read_cases
from bayesrt.data.panel import many_series
from tests.data.texts import WOBBLE, assert_counts, days, noisy, notes, read, rows, sums, table

MONTHS = pd.date_range("2023-01-01", periods=8, freq="MS")


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("date", MONTHS.strftime("%Y-%m-%d")),
        ("date", MONTHS.strftime("%b %Y")),
        ("Monat", MONTHS.strftime("%m/%Y")),
        ("yearmonth", MONTHS.strftime("%Y%m")),
        ("period", MONTHS.strftime("%YM%m")),
        ("year,month", MONTHS.strftime("%Y,%B")),
    ],
)
def test_months(header, dates):
    frame = read(rows(dates, header=f"{header},cases"))
    assert_counts(frame, WOBBLE, "2023-08-31", list(MONTHS.days_in_month))


def test_running_totals_on_the_first_of_the_month_stay_there():
    frame = read(rows(MONTHS.date, np.cumsum(WOBBLE), "date,cumulative cases"))
    assert str(frame["date"].iloc[-1].date()) == "2023-08-01"


@pytest.mark.parametrize(
    ("header", "first", "options", "last", "said"),
    [
        ("week", "2024-01-01", {}, "2024-02-25", "begin their weeks"),
        ("Woche", "2024-01-01", {}, "2024-02-25", "begin their weeks"),
        ("epiweek", "2023-12-31", {}, "2024-02-24", "begin their weeks"),
        ("week of", "2023-12-31", {}, "2024-02-24", ""),
        ("weekstart", "2024-01-03", {}, "2024-02-27", ""),
        ("w/c", "2024-01-01", {}, "2024-02-25", ""),
        ("date", "2024-01-01", {"dated_by": "first"}, "2024-02-25", ""),
        ("date", "2024-01-01", {}, "2024-02-19", "--dated-by first"),
        ("week", "2024-01-01", {"dated_by": "last"}, "2024-02-19", ""),
        ("week ending", "2024-01-01", {}, "2024-02-19", ""),
    ],
)
def test_weeks_dated_by_one_of_their_days(header, first, options, last, said):
    frame = read(rows(days(8, first, "7D"), header=f"{header},cases"), **options)
    assert_counts(frame, WOBBLE, last, [7] * 8)
    assert said in notes(frame)
    pd.testing.assert_frame_equal(read_cases(frame), frame)


def test_periods_with_both_ends_and_line_lists_by_week():
    starts, ends = days(8, step="7D"), days(8, "2024-01-07", "7D")
    frame = read(table({"week_start": starts, "week_end": ends, "cases": WOBBLE}))
    assert_counts(frame, WOBBLE, "2024-02-25", [7] * 8)
    frame = read(table({"id": range(44), "onset_week": starts.repeat(WOBBLE)}))
    assert_counts(frame, WOBBLE, "2024-02-25", [7] * 8)
    quarters = read(rows(days(4, step="QS")))
    assert list(quarters["date"].astype(str)[:3]) == ["2024-03-31", "2024-06-30", "2024-09-30"]


@pytest.mark.parametrize(
    ("header", "last"),
    [
        ("Jahr,KW", "2021-01-17"),
        ("année,semaine", "2021-01-17"),
        ("anno,settimana", "2021-01-17"),
        ("jaar,week", "2021-01-17"),
        ("år,vecka", "2021-01-17"),
        ("rok,tydzień", "2021-01-17"),
        ("año,semana epidemiológica", "2021-01-16"),
        ("ano,SE", "2021-01-16"),
        ("year,week", "2021-01-16"),
    ],
)
def test_the_language_tells_the_system_of_weeks(header, last):
    frame = read(f"{header},cases|2021,1,5|2021,2,3")
    assert_counts(frame, [5, 3], last, [7, 7])
    assert ("--weeks iso" in notes(frame)) == (header == "year,week")


def test_a_year_that_was_formatted_as_a_count():
    assert_counts(read("Jahr;KW;cases|2.021;KW 1;5|2.021;KW 2;3"), [5, 3], "2021-01-17", [7, 7])


@pytest.mark.parametrize("form", ["year,week,cases|{},{},5", "week,cases|{}-W{},5"])
def test_a_week_53_that_the_year_lacks(form):
    header, row = form.split("|")
    weeks = [(2020, 52), (2020, 53), (2021, 53), (2021, 1)]
    with pytest.raises(InputError, match=r"Row 4: 2021 has no week 53.*last week of 2020"):
        read("|".join([header, *(row.format(*week) for week in weeks)]))


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/London", "2024-03-27"),
        ("Europe/London", "2024-10-23"),
        ("Europe/Berlin", "2024-03-27"),
        ("Europe/Berlin", "2024-01-01"),
        ("Australia/Sydney", "2024-04-03"),
        ("America/New_York", "2024-03-06"),
    ],
)
def test_local_midnights_written_in_utc(zone, start):
    stamps = pd.date_range(start, periods=8, tz=zone).tz_convert("UTC")
    unix = stamps.as_unit("ms").asi8
    for dates in (stamps.strftime("%Y-%m-%dT%H:%M:%SZ"), stamps, unix):
        assert_counts(read(rows(dates)), WOBBLE, days(8, start)[-1])
    assert_counts(read_cases(pd.Series(WOBBLE, stamps)), WOBBLE, days(8, start)[-1])
    wide = read(table({"date": stamps, "North": WOBBLE, "South": WOBBLE}))
    assert sums(wide) == {"North": 44, "South": 44}


def test_a_time_that_may_be_a_midnight_is_named_and_the_zone_settles_it():
    text = rows(f"{day}T15:00:00Z" for day in days(8))
    assert_counts(read(text), WOBBLE, "2024-01-08")
    assert "--timezone" in notes(read(text))
    assert_counts(read(text, timezone="Asia/Tokyo"), WOBBLE, "2024-01-09")
    with pytest.raises(InputError, match="no timezone"):
        read(text, timezone="Tokio")


@pytest.mark.parametrize("wrong", ["2025-01-13", "2023-01-13", "2026-01-13"])
def test_a_date_a_year_off(wrong):
    dates = list(days(40))
    counts, people = dates.copy(), list(np.repeat(dates, 5))
    counts[12] = people[61] = wrong
    with pytest.raises(InputError, match=f"Row 14: its date, {wrong}"):
        read(rows(counts, noisy(50, 40)))
    text = table({"id": range(200), "onset": people})
    with pytest.raises(InputError, match=f"Row 63: its date, {wrong}"):
        read(text)
    assert sums(read(text, start="2024-01-01", end="2024-06-01")) == {"": 199}
    assert sums(read(text, start="2020-01-01", end="2030-01-01")) == {"": 200}


def test_an_early_case_is_kept_and_named():
    frame = read(table({"id": range(201), "onset": ["2023-09-01", *days(40).repeat(5)]}))
    assert sums(frame) == {"": 201} and "Row 2: its date, 2023-09-01" in notes(frame)


@pytest.mark.parametrize("mark", ["", "NA", "unknown"])
@pytest.mark.parametrize("place", [0, 4, 8])
def test_a_count_with_no_date(mark, place):
    dates, counts = list(days(8)), WOBBLE.copy()
    dates.insert(place, mark)
    counts.insert(place, 13)
    frame = read(rows(dates, counts))
    assert_counts(frame, WOBBLE)
    assert "13 cases with no date" in notes(frame)


def test_dates_in_merged_cells_are_not_taken_for_unknown_ones():
    with pytest.raises(InputError, match="Row 3"):
        read("date,region,cases|2024-01-01,A,5|,B,3|2024-01-02,A,4|,B,6")


@pytest.mark.parametrize(
    "row",
    [
        "2024-02-30,South,0,7",
        "soon,South,0,7",
        "2024-01-10,South,0,7\x007",
        "2025-01-10,South,0,7",
        "2204-01-10,South,0,7",
        "2024-01-09,South,1,7",
        "2024-01-10,South,0,1,234",
        "2024-01-10,South,0,many",
    ],
)
@pytest.mark.parametrize("length", [30, 120])
def test_one_bad_row_stops_only_its_region(row, length, tmp_path):
    lines = [
        f"{day},{name},0,{count}"
        for name in ("North", "South")
        for day, count in zip(days(length), noisy(50, length), strict=True)
    ]
    lines[length + 9] = row
    path = tmp_path / "cases.csv"
    path.write_text("\n".join(["date,region,deaths,cases", *lines]))
    found = many_series(path)
    assert list(found.regions) == ["North"] and list(found.faults) == ["South"]
    assert str(length + 11) in str(found.faults["South"]) and "deaths" not in str(
        found.faults["South"]
    )
    assert len(read_cases(path, region="North")) == length
    with pytest.raises(InputError, match=str(length + 11)):
        read_cases(path)
