"""Real files, against totals and date ranges computed here with the csv module."""

import csv
import datetime

import pandas as pd
import pytest

from bayesrt import InputError, load, read_cases
from tests.support import run


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, delimiter=delimiter))


@pytest.mark.parametrize("kind", ["confirmed", "deaths"])
def test_jhu(shared, kind):
    path = shared / f"data/jhu_{kind}_global.csv"
    totals = {}
    for row in rows_of(path):
        totals[row["Country/Region"]] = totals.get(row["Country/Region"], 0) + int(row["2/13/21"])
    cases = read_cases(path)
    assert cases.groupby("region")["cases"].sum().to_dict() == totals
    assert list(cases["date"].unique()) == list(pd.date_range("2020-01-22", "2021-02-13"))


@pytest.mark.parametrize(
    ("file", "options", "delimiter", "column", "region", "first", "last"),
    [
        ("ecdc_daily.csv", {}, ",", "cases", "countriesAndTerritories", "2019-12-31", "2020-09-29"),
        (
            "ecdc_daily.csv",
            {"region_column": "geoid"},
            ",",
            "cases",
            "geoId",
            "2019-12-31",
            "2020-09-29",
        ),
        ("india_daily.csv", {}, ",", "Daily Confirmed", None, "2020-01-30", "2021-08-30"),
        (
            "india_daily.csv",
            {"cases_column": "Total Confirmed"},
            ",",
            "Daily Confirmed",
            None,
            "2020-01-30",
            "2021-08-30",
        ),
        (
            "wild/italy_dpc_national.csv",
            {},
            ",",
            "nuovi_positivi",
            None,
            "2020-02-24",
            "2025-01-08",
        ),
        ("wild/zika_girardot_2015.csv", {}, ",", "Cases", None, "2015-10-19", "2016-01-22"),
        (
            "wild/cdc_ilinet_weekly.csv",
            {"cases_column": "ILITOTAL"},
            ",",
            "ILITOTAL",
            None,
            "1997-10-04",
            "2020-02-15",
        ),
        (
            "wild/france_spf_hospital.csv",
            {"cases_column": "incid_hosp"},
            ";",
            "incid_hosp",
            "dep",
            "2020-03-19",
            "2020-04-10",
        ),
    ],
)
def test_long_files(shared, file, options, delimiter, column, region, first, last):
    totals = {}
    for row in rows_of(shared / "data" / file, delimiter):
        totals[row.get(region, "")] = totals.get(row.get(region, ""), 0) + int(
            row[column].replace("X", "0")
        )
    cases = read_cases(shared / "data" / file, **options)
    assert cases.groupby("region")["cases"].sum().to_dict() == totals
    assert [str(day.date()) for day in cases["date"].agg(["min", "max"])] == [first, last]


def test_rki_strata_are_never_added(shared):
    path = shared / "data/wild/rki_influenza_weekly.tsv"
    with pytest.raises(InputError, match=r"repeated.*'Altersgruppe' tells them apart"):
        read_cases(path, region="Deutschland")
    expected = {
        datetime.datetime.strptime(row["Meldewoche"] + "-7", "%G-W%V-%u"): int(row["Fallzahl"])
        for row in rows_of(path, "\t")
        if (row["Region"], row["Altersgruppe"]) == ("Deutschland", "00+")
    }
    cases = read_cases(path, region="deutschland", where={"altersgruppe": "00+"})
    assert cases.set_index("date")["cases"].to_dict() == expected
    assert set(cases["days"]) == {7}


def test_zikas_absent_days_are_missing(shared):
    cases = read_cases(shared / "data/wild/zika_girardot_2015.csv")
    assert (len(cases), cases["cases"].isna().sum()) == (96, 3)


def test_ecdc_gives_locatellis_growth(shared, tmp_path):
    expected = pd.read_csv(shared / "reference/locatelli/countries.csv", index_col=0)
    flags = [part for code in expected.index for part in ("--region", code)]
    for code, day in {"IT": 10, "NO": 12, "AT": 13, "DK": 13}.items():
        flags += ["--stop", f"{code}=2020-03-{day}"]
    output = run(
        "r0", shared / "data/ecdc_daily.csv", *flags, "--end", "2020-03-15", "--out", tmp_path
    )
    assert "a daily ratio of 1.319" in output and "2.21 at the estimates" in output
    found = pd.read_csv(tmp_path / "regions.csv", index_col=0).loc[expected.index]
    columns = ["first_day", "last_day", "days", "median_ratio"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], check_names=False)
    assert load(tmp_path).attrs["growth_rate_se"] == pytest.approx(0.01041966)
