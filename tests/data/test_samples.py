"""Files of wastewater samples, and columns of tests."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.testing import read_tests
from tests.support import dated


def read(text, **options):
    return bayesrt.read_samples(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "date,concentration,flow\n2024-01-01,455.758,2e11\n2024-01-04,<50,3e11\n2024-01-09,500,\n",
        "Datum;Konzentration;Durchfluss\n09.01.2024;500;\n04.01.2024;< 50;300.000.000.000\n"
        "01.01.2024;455,758;200.000.000.000\n",
        "sample_date\tgc_per_l\tLOD\tflow_rate\tph\n2024-01-01\t455.758\t\t2e11\t7\n"
        "2024-01-04\tND\t50\t3e11\t7.5\n2024-01-09\t500\t\t0\t7.2\n",
    ],
)
def test_dialects_give_the_same_samples(text):
    table = read(text, **{"dayfirst": True} if "Datum" in text else {})
    assert list(table["date"].dt.day) == [1, 4, 9]
    np.testing.assert_array_equal(table["concentration"], [455.758, 0, 500])
    np.testing.assert_array_equal(table["flow"], [2e11, 3e11, np.nan])
    np.testing.assert_array_equal(table["detection_limit"], [np.nan, 50, np.nan])


def test_thousands_are_told_from_decimals_by_the_other_values():
    table = read("date;conc\n2024-01-01;987\n2024-01-02;1.234\n2024-01-03;1.100\n")
    assert list(table["concentration"]) == [987, 1234, 1100]


def test_rising_samples_are_no_running_totals():
    values = np.arange(1, 31) ** 1.5
    np.testing.assert_array_equal(bayesrt.read_samples(dated(values))["concentration"], values)


def test_weekly_and_monthly_samples_keep_their_days():
    for step in ("7D", "MS"):
        dates = pd.date_range("2024-01-01", periods=8, freq=step)
        assert list(bayesrt.read_samples(pd.Series(2.5, dates))["date"]) == list(dates)


def test_a_load_is_not_divided_by_its_flow_again():
    table = read("date,flow_normalized_conc,flow\n2024-01-01,5,2\n2024-01-03,6,3\n")
    assert list(table["concentration"]) == [5, 6] and "flow" not in table


def test_sites_are_regions_and_replicates_are_averaged():
    rows = [
        f"2024-01-0{d},{site},{n},{10 * d + n}" for d in (1, 3) for site in "AB" for n in (1, 3)
    ]
    with pytest.warns(bayesrt.DataWarning, match="same day were averaged"):
        table = read("\n".join(["date,site,replicate,concentration", *rows]), region="b")
    assert list(table["region"]) == ["B", "B"] and list(table["concentration"]) == [12, 32]


def test_two_pathogens_are_never_averaged():
    rows = [f"2024-01-{d:02},{target},{d + 0.5}" for d in range(1, 9) for target in ("flu", "rsv")]
    text = "\n".join(["date,target,concentration", *rows])
    with pytest.raises(InputError, match="'target' tells the rows apart"):
        read(text, region_column=[])
    assert len(read(text, where={"target": "rsv"})) == 8


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,conc\n2024-01-01,5\n2024-01-02,lots\n2024-01-03,7", "Row 3: 'lots'"),
        ("date,conc\n2024-01-01,5\n2024-01-02,-0.3", "Logarithms"),
        ("date,conc_n1,conc_n2\n2024-01-01,5,6\n2024-01-02,3,4", "--concentration-column"),
        ("date,log10_copies\n2024-01-01,5.1\n2024-01-02,5.3", "named like logarithms"),
        ("date,note\n2024-01-01,a\n2024-01-02,b", "No column holds concentrations"),
        ("date,conc\n2024-01-01,5\n2024-02-31,3\n2024-01-03,7", "2024-02-31"),
    ],
)
def test_a_bad_file_names_its_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_samples_are_not_taken_for_cases():
    with pytest.raises(InputError, match='kind="concentration"'):
        bayesrt.fit_rt(bayesrt.read_samples(dated(np.arange(1.0, 30))))


def test_zurich(shared):
    file = shared / "data/wastewater/zurich.csv"
    table, plain = bayesrt.read_samples(file), pd.read_csv(file)
    pd.testing.assert_frame_equal(
        *(t[["concentration", "flow"]].astype(float) for t in (table, plain))
    )


@pytest.mark.parametrize(
    "tests", [np.round(500 * 1.04 ** np.arange(60)), 1000 + 50 * np.maximum(np.arange(60) - 20, 0)]
)
def test_tests_that_rise_smoothly_are_new_ones(tests):
    table = read_tests(dated(tests).rename("tests"), ReadOptions(), True, False)
    np.testing.assert_array_equal(table["cases"], tests)


def test_tests_that_may_be_running_totals_are_asked_about():
    new = np.random.default_rng(1).poisson(np.resize([900, 1000, 1100, 400], 60))
    totals = dated(new.cumsum()).rename("tests")
    with pytest.raises(InputError, match="--tests-cumulative if they are, or --tests-incident"):
        read_tests(totals, ReadOptions(), True, False)
    table = read_tests(totals, ReadOptions(cumulative=True), True, False)
    assert list(table["cases"]) == list(new) and json.loads(table.attrs["notes"]) == []
