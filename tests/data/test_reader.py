import numpy as np
import pandas as pd
import pytest

from bayesrt import DataWarning, InputError, bands, fit_regions, fit_rt, read_cases
from bayesrt.data.reading import limits
from tests.data.texts import NAN, WOBBLE, assert_counts, days, read, rows
from tests.support import dated, regions_table, run


@pytest.mark.parametrize(
    ("text", "options", "counts", "last", "spans"),
    [
        ("date,cases|2024-01-01,5|2024-01-02,X|2024-01-03,-|2024-01-05,2", {}, [5, NAN, NAN, NAN, 2], "2024-01-05", None),
        ("date,cases|2024-01-01,5|2024-01-02,|2024-01-04,2", {"missing": "zero"}, [5, 0, 0, 2], "2024-01-04", None),
        ("date,cases|2024-01-04,5|2024-01-05,3|2024-01-08,9", {"missing": "next"}, [5, 3, 9], "2024-01-08", [1, 1, 3]),
        ("date,cases|2024-01-01,5|2024-01-02,900|2024-01-03,2", {"exclude": "2024-01-02"}, [5, NAN, 2], "2024-01-03", None),
        ("date,cumulative|2024-01-01,2|2024-01-02,7|2024-01-03,6|2024-01-05,16", {}, [2, 5, -1, 10], "2024-01-05", [1, 1, 1, 2]),
        ("date,cases|2024-01-01,900|2024-01-02,907|2024-01-03,911", {"cumulative": True}, [NAN, 7, 4], "2024-01-03", None),
        ("date,cases|2024-01-07,5|2024-01-14,3|2024-01-28,4", {}, [5, 3, NAN, 4], "2024-01-28", [7] * 4),
        ("week starting,cases|2024-01-01,5|2024-01-08,3", {}, [5, 3], "2024-01-14", [7, 7]),
        ("date,cases|2024-01-02,5|2024-01-05,3|2024-01-09,4|2024-01-12,1", {}, [5, 3, 4, 1], "2024-01-12", [3, 3, 4, 3]),
        ("week,cases|2020-W52,5|2020-W53,3|2021-W01,4", {}, [5, 3, 4], "2021-01-10", [7] * 3),
        ("YEAR,WEEK,cases|2014,52,5|2014,53,3|2015,1,4", {}, [5, 3, 4], "2015-01-10", [7] * 3),
        ("year,week,cases|2015,52,5|2015,53,3|2016,1,4", {}, [5, 3, 4], "2016-01-10", [7] * 3),
        ("year,month,day,cases|2024,2,28,5|2024,2,29,3", {}, [5, 3], "2024-02-29", None),
        ("month,cases|2024-01,5|2024-02,3", {}, [5, 3], "2024-02-29", [31, 29]),
        ("week,cases|1,5|2,3", {}, [5, 3], "14", [7, 7]),
        ("day,cases|0,5|1,3|2,4", {}, [5, 3, 4], "2", None),
        ("cases|5||4", {}, [5, NAN, 4], "3", None),
        ("2024-01-01,5|2024-01-02,3", {}, [5, 3], "2024-01-02", None),
        ("date,cases|01/02/2024,5|02/02/2024,3", {"dayfirst": True}, [5, 3], "2024-02-02", None),
        ("Datum;Fälle|30. März 2024;1.234|31. März 2024;987,0", {}, [1234, 987], "2024-03-31", None),
        ("date,cases|2024-01-01,1.234|2024-01-02,2.500", {"decimal": ","}, [1234, 2500], "2024-01-02", None),
        ("id,onset,age|1,2024-01-03,40|2,2024-01-01,7|3,2024-01-03,9|4,,30", {}, [1, 0, 2], "2024-01-03", None),
        ("date,A,B,Total|2024-01-01,5,1,6|2024-01-02,3,1,4", {}, [5, 3, 1, 1], "2024-01-02", None),
        ("place,1,2,3,4|A,5,3,4,1|B,1,0,2,0|Total,6,3,6,1", {}, [5, 3, 4, 1, 1, 0, 2, 0], "4", None),
    ],
)  # fmt: skip
def test_layouts_dates_and_meanings(text, options, counts, last, spans):
    frame = read(text, **options)
    assert_counts(frame, counts, last, spans)
    pd.testing.assert_frame_equal(read_cases(frame), frame)
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)), frame)


def test_a_change_from_daily_to_weekly_reports():
    frame = read(rows([*days(8), *days(3, "2024-01-15", "7D")], [*WOBBLE, 40, 30, 50]))
    assert list(frame["days"]) == [1] * 8 + [7] * 3


def test_provinces_are_summed_but_not_with_their_total():
    header = "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20|"
    parts = "North,A,0,0,1,3,6|South,A,0,0,0,2,4"
    for text in (parts, parts + "|,A,0,0,1,5,10"):
        assert_counts(read(header + text), [1, 4, 5])


def test_names_that_look_like_other_things():
    frame = read(
        "date,region,cases|" + "|".join(f"2024-01-01,{name},1" for name in ["NA", "01", "1"])
    )
    assert list(frame["region"]) == ["NA", "01", "1"]
    text = "date,county,state,cases|2024-01-01,Lake,OH,1|2024-01-01,Lake,IL,2|2024-01-01,Cook,IL,3"
    assert list(read(text)["region"]) == ["Lake, OH", "Lake, IL", "Cook, IL"]


def test_imported_cases():
    for text in ("t,local,imported|1,4,1|2,3,0", "t,cases,imported|1,5,1|2,3,0"):
        assert read(text)[["cases", "imported"]].to_numpy().tolist() == [[5, 1], [3, 0]]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows(["01/02/2024", "02/02/2024"]), {}, "--dayfirst or --monthfirst"),
        (rows(["13/02/2024", "02/14/2024"]), {}, r"row 2.*row 3"),
        (rows(["24-01-11", "24-01-12", "24-01-13"]), {}, "begin with the year"),
        (rows(["2024-01-01", "20240-01-02", "2024-01-03"]), {}, "Row 3: '20240-01-02'"),
        (rows(["2022-01-01", "2202-01-02", "2022-01-03"]), {}, "Row 3: .*Correct its year"),
        (rows([*days(5), "2004-01-06"]), {}, "Row 7: .*Correct its year"),
        (rows(["2024-02-28", "2024-02-30"]), {}, "Row 3"),
        (rows(days(3), [1, ">5", 2]), {}, "Row 3: '>5' in 'cases' is not a number"),
        (rows(days(2), ["1.234", "2.500"]), {}, "--decimal"),
        (rows(days(3), [1, "1,234", 2]), {}, "Row 3 has more cells"),
        (rows(days(24), np.cumsum(WOBBLE * 3)), {}, "--cumulative.*--incident"),
        (rows(days(8), header="date,cumulative"), {}, "named like running totals"),
        (rows(days(2), ["1,f", "2,f"], "date,cases,sex") + "|2024-01-02,3,m", {}, "2024-01-02.*'sex'"),
        (rows(days(2), ["1,2", "3,4"], "date,deaths,tests"), {}, "'deaths', 'tests' with --cases-column"),
        ("onset,report|2024-01-01,2024-01-03|2024-01-01,2024-01-02", {}, "--date-column"),
        ("date|2024-01-01|2024-01-02", {}, "--layout line-list"),
        (rows(days(2), ["Italy,1", "Spain,2"], "date,country,cases"), {"region": "Itly"}, "nearest: 'Italy'"),
        (rows(days(2)), {"region": "Italy"}, "no column names regions"),
        (rows(days(2)), {"exclude": "2025-01-01"}, "no count for that day"),
        (rows(days(2)), {"cumulative": True, "incident": True}, "not both"),
        ("t,cases,imported|1,1,2|2,3,0", {}, "exceed all cases"),
        ("", {}, "empty"),
    ],
)  # fmt: skip
def test_refusals_name_the_cause(text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("counts", "caution"),
    [
        ([5, -3, 4], "corrections.*2024-01-02"),
        ([1.5, 0.2, 3], "rates and other fractions"),
        (np.cumsum(WOBBLE * 3), "hardly ever fall"),
    ],
)
def test_cautions(counts, caution):
    with pytest.warns(DataWarning, match=caution):
        read_cases(dated(counts))


@pytest.mark.parametrize(
    ("name", "limit"), [("BYTES", 50), ("ROWS", 5), ("COLUMNS", 1), ("REGION_DAYS", 5)]
)
def test_limits(name, limit, monkeypatch):
    monkeypatch.setattr(limits, name, limit)
    with pytest.raises(InputError, match=f"more than {limit} .* the limit"):
        read(rows(days(8)))


def test_data_in_memory_pass_the_same_checks():
    series = dated(WOBBLE)
    for source in (
        series,
        series.to_period("D"),
        series.tz_localize("Asia/Tokyo"),
        series[::-1],
        series.to_frame("cases"),
    ):
        assert_counts(read_cases(source), WOBBLE, "2024-01-08")
    assert_counts(read_cases(np.ma.masked_equal([5, -9, 4], -9)), [5, NAN, 4], "3")
    assert_counts(read_cases(series.astype("Int64").mask(series == 3))[:2], [5, NAN])
    for bad in (pd.concat([series, series]), np.ones((3, 3)), None, [True, False], []):
        with pytest.raises(InputError):
            read_cases(bad)


@pytest.mark.parametrize("ratio", [1, 1.05])
def test_running_totals_that_begin_mid_epidemic(ratio):
    totals = 500_000 + np.round(1000 * ratio ** np.arange(40)).cumsum()
    table = bands(fit_rt(read(rows(days(40), totals), cumulative=True), seed=1))
    assert np.abs(table["mean"] - (1 + 7 * (ratio - 1))).max() < 0.05


def test_a_region_with_bad_rows_fails_alone(tmp_path):
    table = regions_table(["good", "bad"]).astype({"cases": object})
    table.loc[50, "cases"] = "lots"
    table.to_csv(tmp_path / "in.csv", index=False)
    assert "failed: bad: Row 52" in run("batch", tmp_path / "in.csv", "--out", tmp_path, status=1)
    assert list(fit_regions(table, progress=False, seed=1).diagnostics["status"]) == [
        "ok",
        "failed",
    ]


def test_a_command_adds_up_strata_and_keeps_several_values(tmp_path):
    lines = [
        f"{day},{age},{100 * n}"
        for day, n in zip(days(32), WOBBLE * 4, strict=True)
        for age in "abc"
    ]
    flags = ["--where", "age=a", "--where", "age=b", "--sum-over", "age", "--out", tmp_path]
    assert "35,200 cases" in run("fit", "-", *flags, stdin="\n".join(["date,age,cases", *lines]))


def test_a_command_reads_standard_input_and_says_how(tmp_path):
    text = rows(days(32), 100 * np.array(WOBBLE * 4)).replace("|", "\n")
    output = run("fit", "-", "--out", tmp_path, stdin=text)
    assert "counts from 'cases'" in output and "taken as new cases" in output
