"""`read_reports`, on one simulated table in each of its forms."""

import io

import numpy as np
import pandas as pd
import pytest

from bayesrt import DataWarning, InputError, read_reports
from tests.data.texts import notes
from tests.models import late

ADDED = np.random.default_rng(1).poisson([30, 20, 9, 3, 0.5, 0.2], (20, 6))
KEYS = ["date", "report_date"]


def long(step=1):
    dates, delays = np.indices(ADDED.shape).reshape(2, -1)
    day = pd.Timestamp("2024-03-02") + pd.to_timedelta(step * np.r_[dates, dates + delays], "D")
    columns = {"date": day[: len(dates)], "report_date": day[len(dates) :], "cases": ADDED.ravel()}
    return pd.DataFrame(columns).assign(delay=delays)[dates + delays < len(ADDED)]


def restated(table):
    return table.assign(cases=table.groupby("date")["cases"].cumsum())


def triangle(table, name="d{}"):
    wide = table.pivot(index="date", columns="delay", values="cases")
    return wide.rename(columns=name.format).reset_index()


def releases(table):
    wide = restated(table).pivot(index="date", columns="report_date", values="cases").ffill(axis=1)
    return wide.rename(columns=lambda day: str(day.date()))


FORMS = {
    "counts": lambda t: t[[*KEYS, "cases"]],
    "counts, report first": lambda t: t[["report_date", "date", "cases"]].set_axis(
        ["Reported", "Onset", "n"], axis=1
    ),
    "line list": lambda t: t.loc[t.index.repeat(t["cases"]), KEYS].set_axis(
        ["onset", "admitted"], axis=1
    ),
    "line list with ages": lambda t: t.loc[t.index.repeat(t["cases"]), KEYS].assign(
        age=lambda f: np.arange(len(f)) % 83
    ),
    "delays": lambda t: t[["date", "delay", "cases"]],
    "triangle": triangle,
    "triangle of numbers": lambda t: triangle(t, "{}"),
    "triangle with zeros to come": lambda t: triangle(t, "delay_{}").fillna(0),
    "restated triangle": lambda t: triangle(restated(t)),
    "restated": lambda t: restated(t)[[*KEYS, "cases"]],
    "releases": lambda t: (
        releases(t).stack().dropna().rename_axis(["date", "as_of"]).rename("value").reset_index()
    ),
    "releases across": lambda t: releases(t).reset_index(),
    "releases down": lambda t: (
        releases(t)
        .T.rename(columns=lambda day: str(day.date()))
        .rename_axis("release")
        .reset_index()
    ),
}


def from_file(table, **options):
    return read_reports(io.BytesIO(table.to_csv(index=False).encode()), **options)


def from_text(text, **options):
    return read_reports(io.BytesIO(text.replace("|", "\n").encode()), **options)


def nonzero(table):
    return table[table["cases"] != 0].set_index(KEYS)["cases"].to_dict()


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form, step):
    table = long(step)
    for found in (from_file(FORMS[form](table)), read_reports(FORMS[form](table))):
        assert nonzero(found) == nonzero(table)
        assert list(found) == ["region", *KEYS, "cases", *["days"] * (step > 1)]
        assert found["report_date"].max() == table["report_date"].max()
        assert read_reports(found).equals(found)


@pytest.mark.parametrize("form", ["counts", "line list", "triangle", "releases"])
def test_regions_and_strata(form):
    parts = [FORMS[form](long()).assign(region=name, sex=sex) for name in "AB" for sex in "fm"]
    found = from_file(pd.concat(parts), sum_over="sex")
    assert found.groupby("region")["cases"].sum().to_dict() == dict.fromkeys(
        "AB", 2 * long()["cases"].sum()
    )
    assert set(from_file(pd.concat(parts), where={"sex": "f"}, region="b")["region"]) == {"B"}
    if form != "line list":
        with pytest.raises(InputError, match="--sum-over sex"):
            from_file(pd.concat(parts))


def test_a_release_can_take_cases_back_or_leave_old_dates_out():
    found = from_text(
        "date,as_of,cases|2024-01-01,2024-01-02,10|2024-01-01,2024-01-03,14|2024-01-02,2024-01-03,9"
        "|2024-01-01,2024-01-04,13|2024-01-02,2024-01-04,12|2024-01-02,2024-01-05,12"
    )
    assert list(found["cases"]) == [10, 4, -1, 9, 3, 0]


def test_releases_of_running_totals():
    table = releases(long()).cumsum().stack().dropna().rename_axis(["date", "release"])
    found = from_file(table.rename("total_cases").reset_index())
    assert nonzero(found) == nonzero(long().query("date > '2024-03-02'"))
    with pytest.raises(InputError, match="may be running totals"):
        from_file(table.rename("cases").reset_index())


def test_cases_that_cannot_be_used_are_counted():
    rows = FORMS["line list"](long()).astype(str).reset_index(drop=True)
    rows.loc[:2, "onset"], rows.loc[3:6, "admitted"] = "", "NA"
    rows.loc[7:11, "admitted"] = "2024-03-01"
    with pytest.warns(DataWarning) as caught:
        found = from_file(rows)
    for words in (
        "3 cases with no date.",
        "4 cases with no date of report",
        "5 cases reported before",
    ):
        assert words in str(caught[0].message)
    assert found["cases"].sum() == len(rows) - 12


def test_a_correction_of_one_is_no_code_and_repeated_rows_add_up():
    table = long()[[*KEYS, "cases"]].query("cases > 0").replace({"cases": {1: -1}})
    found = from_file(pd.concat([table, table[:1]]))
    assert found["cases"].sum() == table["cases"].sum() + ADDED[0, 0]
    assert "repeat both dates" in notes(found)


def test_weeks_that_are_dated_by_their_first_day():
    table = long(7).assign(**{key: long(7)[key] - pd.Timedelta(days=5) for key in KEYS})
    for report in ("report_week", "report_date"):
        found = from_file(table[[*KEYS, "cases"]].set_axis(["onset_week", report, "cases"], axis=1))
        assert found.iloc[0][KEYS].tolist() == [pd.Timestamp("2024-03-03")] * 2


@pytest.mark.parametrize(
    "text",
    [
        "date,as_of,value|45353,45353,30|45353,45354,47|45353,45355,50|45354,45355,9",
        "date,45353,45354,45355,45356|45353,30,47,50,50|45354,,,9,9",
    ],
)
def test_a_spreadsheets_serial_dates(text):
    found = from_text(text).query("cases > 0")
    assert list(found["report_date"].dt.day) == [2, 3, 4, 4] and list(found["cases"]) == [
        30,
        17,
        3,
        9,
    ]


@pytest.mark.parametrize("added", [[9, 10, 10, 9, 9, 8, 8, 7], [10] * 8])
def test_additions_that_dwindle_slowly_are_no_releases(added):
    table = late.table(np.tile(added, (20, 1)))
    assert from_file(table)["cases"].sum() == table["cases"].sum()


def test_day_numbers():
    found = from_text("day,report_day,cases|1,1,5|1,2,3|2,2,6|2,4,1|3,3,4")
    assert found[KEYS].to_numpy().tolist() == [[1, 1], [1, 2], [2, 2], [2, 4], [3, 3]]


def last_report(value):
    table = long()[[*KEYS, "cases"]].astype(str)
    return pd.concat([table, table[:1].assign(report_date=value)])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (long()[["date", "cases"]], {}, "No column says when"),
        (releases(long())[:1].assign(country="A"), {}, "For a single release"),
        (long(), {"date_column": "report_date", "report_column": "date"}, "seem to be swapped"),
        (long(), {"date_column": "date", "report_column": "date"}, "both name"),
        (long().assign(cases=long()["cases"] / 7), {}, "not a whole number"),
        (long().astype(str).replace({"cases": {"1": "<5"}}), {}, "suppressed"),
        (long(14), {}, "daily or weekly"),
        (long()[["date", "delay", "cases"]].replace({"delay": {5: 4.5}}), {}, "Row 7: '4.5'"),
        (last_report("2024-02-30"), {}, "Row 107: '2024-02-30'"),
        (last_report("2042-03-04"), {}, "Row 107: its report, 2042-03-04"),
        (long()[KEYS].set_axis(["a", "b"], axis=1).assign(c="2024-05-01"), {}, "Several columns"),
        (triangle(restated(long().query("delay < 3"))), {}, "if each report restates"),
        (restated(long().query("delay < 3"))[[*KEYS, "cases"]], {}, "if each report restates"),
    ],
)
def test_errors(table, options, words):
    with pytest.raises(InputError, match=words):
        from_file(table, **options)


@pytest.mark.parametrize(("step", "gap"), [(1, 4), (1, 22), (1, 200), (7, 28)])
def test_a_stray_report_after_all_others_is_named_and_left_out(step, gap):
    table = long(step)[[*KEYS, "cases"]]
    last = table["report_date"].max()
    stray = table[:1].assign(report_date=last + pd.Timedelta(days=gap), cases=1)
    found = from_file(pd.concat([table, stray]))
    assert found["report_date"].max() == last
    assert f"2024-03-02 reported on {stray['report_date'][0]:%Y-%m-%d}" in notes(found)


def test_a_backlog_after_a_silence_is_no_stray():
    table = late.postponed(long()[[*KEYS, "cases"]], lambda days: days.dt.day.between(16, 20))
    assert from_file(table)["cases"].sum() == table["cases"].sum()


@pytest.mark.parametrize("form", ["counts", "triangle", "triangle with zeros to come"])
def test_additions_are_refused_as_restated_counts(form):
    with pytest.raises(InputError, match=r"do not restate .* Leave out --cumulative"):
        from_file(FORMS[form](long()), cumulative=True)


def test_one_faulty_release_does_not_make_additions_of_restated_counts():
    table = FORMS["releases"](long())
    table.loc[table["as_of"] == table["as_of"].max(), "value"] = 1
    assert from_file(table, cumulative=True)["cases"].sum() == len(ADDED)


def test_the_real_files(shared):
    mpox = shared / "data/linelist/mpox_nyc_2022.csv"
    onsets = read_reports(mpox, date_column="onset_date")
    assert onsets["cases"].sum() == 3323 - 812 and "812 cases with no date" in notes(onsets)
    assert "'onset_report_date'" in onsets.attrs["description"]
    dengue = shared / "data/linelist/dengue_puerto_rico_counts.csv"
    assert list(read_reports(dengue)["cases"]) == list(pd.read_csv(dengue)["cases"])
    germany = shared / "hubs/germany/triangle_by_age.csv"
    total = pd.read_csv(germany).query("age_group == '00+'").iloc[:, 3:44].sum().sum()
    found = read_reports(germany, sum_over="age_group")
    assert found["cases"].sum() == total and found["cases"].min() < 0 and ">40d" in notes(found)
