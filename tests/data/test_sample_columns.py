"""Columns that say what a sample's value means, and how far to trust it."""

import numpy as np
import pandas as pd
import pytest

from bayesrt import InputError
from tests.data.samples import notes, samples

VALUES = [900.0, 700.0, 800.0, 600.0, 250.0, 250.0]
CENSORED = [900, 700, 800, 600, 0, 0]


def table_of(columns, value="conc", values=VALUES, **options):
    """Six samples. A column that is given as a pair changes after the fourth."""
    columns = {k: [v[0]] * 4 + [v[1]] * 2 if len(v) == 2 else v for k, v in columns.items()}
    dates = pd.date_range("2024-01-01", periods=6, freq="2D")
    frame = pd.DataFrame({"date": dates, value: values, **columns})
    return samples(frame.to_csv(index=False), **options)


@pytest.mark.parametrize(
    ("header", "pair"),
    [
        ("below_lod", ("no", "yes")),
        ("pcr_target_below_lod", (0, 1)),
        ("<LoQ", ("", "x")),
        ("unter_bg", ("nein", "ja")),
        ("isDetected", (True, False)),
        ("above_detection_limit", ("T", "F")),
        ("lod_flag", (1, 0)),
        ("N1_description", ("Positive", "Negative")),
        ("Result", ("Detected", "Detected, not quantifiable")),
        ("qualifier", ("", "<")),
        ("Detected (yes/no)", ("yes", "no")),
        ("as_reported", [900, 700, 800, 600, "<500", "<500"]),
        ("Bewertung", ("positiv", "nicht nachweisbar")),
    ],
)
def test_the_stand_in_of_a_flagged_row_is_no_measurement(header, pair):
    table = table_of({header: pair})
    assert list(table["concentration"]) == CENSORED and "detection_limit" not in table
    assert f"{header!r} marks 2 samples as below a limit" in notes(table)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "pair"),
    [
        ("variant_detected", ("yes", "no")),
        ("inhibition_detect", ("yes", "no")),
        ("below_lod", ("yes", "no")),
        ("qualityFlag", (False, True)),
        ("recovery_percent", (45.5, 2.5)),
        ("huomautus", ("", "laimennettu")),
        ("flow_unit", ("m3/d", "L/s")),
        ("pathogen", ("flu", "rsv")),
        ("result", ("Positive", "inhibited")),
    ],
)
def test_a_column_that_is_not_used_is_named(header, pair):
    table = table_of({header: pair})
    assert list(table["concentration"]) == VALUES and repr(header) in notes(table)


@pytest.mark.slow
@pytest.mark.parametrize(
    "column", [{"status": ("ok", "Analysis failed")}, {"qc_pass": (1, 0)}, {"invalid": ("", "y")}]
)
def test_failed_samples_are_left_out(column):
    table = table_of(column, values=[1, 2, 3, 4, 50, 60])
    assert table["concentration"].count() == 4 and "Left out 2 samples" in notes(table)


def test_limits_of_detection_and_of_quantification():
    assert list(table_of({"loq": (500, 500)})["detection_limit"]) == [500] * 6
    table = table_of({"lod": (100, 100), "loq": (500, 500)}, values=[900, 700, 0, "<LOQ", 250, 600])
    assert list(table["detection_limit"]) == [100, 100, 100, 500, 500, 100]


def test_a_limit_is_never_under_its_stand_in():
    table = table_of({"censored": (0, 1)}, values=[900, 100, 800, 600, 50, 250])
    np.testing.assert_array_equal(table["detection_limit"][4:], [np.nan, 600])


def test_weak_samples_that_were_measured_are_kept_and_named():
    table = table_of({"result": ("Positive", "Weak Positive")}, values=[9, 7, 8, 6, 2, 1])
    assert table["concentration"].all() and "--detection-limit" in notes(table)


def test_a_stand_in_without_a_flag_is_named():
    assert "--detection-limit 5 or more" in notes(table_of({}, values=[9, 7, 5, 5, 5, 5]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "column",
    [
        {"labID": (1, 2)},
        {"Labor": ("A", "B")},
        {"lab": ("A", "A"), "extraction_method": ("beads", "column")},
        {"assay": ("N1", "N2")},
        {"laborwechsel": ["nein"] * 4 + ["ja", "nein"]},
    ],
)
def test_a_change_of_laboratory_or_method_is_a_new_scale(column):
    table = table_of(column)
    assert list(pd.factorize(table["lab"])[0]) == [0, 0, 0, 0, 1, 1]
    assert "lab" not in table_of(column, lab_column="")


@pytest.mark.parametrize("header", ["assay", "unit"])
def test_one_sample_is_not_counted_twice(header):
    rows = [f"2024-01-0{day},{kind},{day}.5" for day in range(1, 9) for kind in ("gc/L", "gc/g")]
    with pytest.raises(InputError, match=f"'{header}' tells the rows apart"):
        samples("\n".join([f"date,{header},conc", *rows]))


def test_a_non_detect_without_a_unit_keeps_its_scale():
    assert set(table_of({"Einheit": ("gc/L", "")}, values=CENSORED)["unit"]) == {"gc/L"}


def test_logarithms_are_turned_back_where_the_base_is_stated():
    units = ["copies/L", "ln(copies/L)", *["Log10 copies/L"] * 4]
    table = table_of(
        {"units": units, "lod": [10, 0, 1, 10, 1, 1]}, values=[50, 1, 2, 3, "ND", "<2"]
    )
    np.testing.assert_allclose(table["concentration"], [50, np.e, 100, 1000, 0, 0])
    np.testing.assert_allclose(table["detection_limit"], [10, np.nan, 10, 10, 10, 100])
    assert set(table["unit"]) == {"copies/L"} and "Logarithms were turned back" in notes(table)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [("log copies/L", "no base"), ("Ct", "PCR cycles"), ("log10 gc/L", "Row 6: '250.0' in 'conc'")],
)
def test_other_logarithms_are_refused(unit, cause):
    with pytest.raises(InputError, match=cause):
        table_of({"unit": ("gc/L", unit)})


@pytest.mark.parametrize("header", ["N1_Cq", "meanCt", "N1Cq", "logConc", "cycle threshold", "Cp"])
def test_cycles_and_logarithms_are_no_concentrations(header):
    with pytest.raises(InputError, match="PCR cycles"):
        table_of({}, header, [33.1, 32, 31, 30, 29, 28])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "is_load"),
    [
        ("copies_per_person_per_day", True),
        ("viruslast_normalisiert", True),
        ("RNA_flow_per_100000", True),
        ("gc/day", True),
        ("viruslast", False),
        ("conc_non_normalised", False),
    ],
)
def test_the_flow_is_allowed_for_once(header, is_load):
    assert ("flow" not in table_of({"flow": (5, 6)}, header)) == is_load


def test_a_unit_may_say_that_the_flow_is_allowed_for():
    table = table_of({"flow": (5, 6), "unit": ("gc/L", "gc/person/day")})
    assert table["flow"].count() == 4 and "The flow was not used for 2 rows" in notes(table)


@pytest.mark.parametrize("other", ["fractionVariant", "pmmov_copies"])
def test_another_measurement_is_not_fitted_unasked(other):
    with pytest.raises(InputError, match=f"'covN1_meanNr', '{other}' with --concentration-column"):
        table_of({other: (0.9, 0.8)}, "covN1_meanNr")


def test_the_day_of_collection_dates_a_sample():
    text = (
        "Date Analysed,Date Sampled,conc\n(Empty),2024-01-01,1\n2024-01-05,2024-01-03,2\n"
        "2024-01-06,2024-01-03,4\n2024-01-09,2024-01-08,5\n"
    )
    for options in ({}, {"date_column": "Date Sampled"}):
        table = samples(text, **options)
        assert list(table["date"].dt.day) == [1, 3, 8] and list(table["concentration"]) == [1, 3, 5]
