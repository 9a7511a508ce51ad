"""Columns that are not what they look like."""

import numpy as np
import pandas as pd
import pytest

from bayesrt import InputError, read_cases
from tests.data.texts import days, noisy, notes, read, sums, table

DAYS = days(30)
NORTH, SOUTH = noisy(50), noisy(20, seed=2)
BOTH = {"North": NORTH.sum(), "South": SOUTH.sum()}
STAMPS = pd.to_datetime(DAYS)


def long(**columns):
    """North and South, a row for each day. A pair of values is theirs."""
    columns = {k: np.repeat(v, 30) if isinstance(v, tuple) else v for k, v in columns.items()}
    return table({"date": [*DAYS] * 2, **columns, "cases": [*NORTH, *SOUTH]})


def people(**columns):
    """A line list with a person for each value on each of ten days."""
    size = len(next(iter(columns.values())))
    columns = {name.replace("_", " "): list(values) * 10 for name, values in columns.items()}
    return table({"id": range(10 * size), "date": DAYS[:10].repeat(size), **columns})


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("ID", range(1, 31)),
        ("No.", range(7, 97, 3)),
        ("#", range(30)),
        ("X", range(1, 31)),
        ("OBJECTID", range(530, 500, -1)),
        ("Lfd", range(1, 31)),
        ("YYYYMMDD", STAMPS.strftime("%Y%m%d")),
        ("key", STAMPS.strftime("%Y%m%d")),
        ("serial", range(45292, 45322)),
        ("ts", 1704067200 + 86400 * np.arange(30)),
        ("dow", STAMPS.day_of_week),
        ("holiday", STAMPS.day == 1),
        ("is_weekend", (STAMPS.day_of_week > 4).astype(int)),
        ("masks", (STAMPS.day > 9).astype(int)),
    ],
)
def test_row_numbers_dates_and_flags_are_no_regions(header, values):
    assert sums(read(table({header: values, "date": DAYS, "North": NORTH, "South": SOUTH}))) == BOTH
    assert sums(read(table({"date": DAYS, header: values, "Dengue": NORTH}))) == {"": NORTH.sum()}


@pytest.mark.parametrize(
    "names",
    [
        ["IA", "ID", "IL"],
        ["DE", "NO", "SE", "FI", "IS"],
        ["New York", "Long Island", "Day County", "Casino"],
        ["Casas Grandes", "ALTER DO CHÃO", *(f"Town {number}" for number in range(20))],
    ],
)
def test_regions_whose_names_look_like_something_else(names):
    columns = {name: noisy(40, seed=seed) for seed, name in enumerate(names)}
    columns["Tiny"] = (STAMPS.day == 9).astype(int)
    found = sums(read(table({"date": DAYS, **columns})))
    assert found == {name: values.sum() for name, values in columns.items()}


def test_measures_are_never_regions():
    columns = {"date": DAYS, "REGION": "X", "AGE 0-4": NORTH, "ILITOTAL": NORTH, "VISITS": SOUTH}
    with pytest.raises(InputError, match="Which column"):
        read(table(columns))


@pytest.mark.parametrize(
    "columns",
    [
        {"pais": "Freedonia", "estado": ("North", "South")},
        {"country": "Freedonia", "satrapy": ("North", "South")},
        {"fips": ("01", "02"), "county": ("North", "South")},
        {"region": ("N1", "S2"), "region_name": ("North", "South")},
        {"iso_code": ("NOR", "SOU"), "location": ("North", "South")},
        {"geoid": (1001, 1003), "name": ("North", "South")},
        {"areaType": "utla", "areaCode": ("E01", "E02"), "areaName": ("North", "South")},
        {"województwo": ("North", "South")},
    ],
)
def test_the_region_is_the_name_that_tells_rows_apart(columns):
    assert sums(read(long(**columns))) == BOTH


def test_a_code_still_chooses_a_region():
    text = long(fips=("01", "02"), county=("North", "South"))
    assert sums(read(text, region="02")) == sums(read(text, region="2")) == {"02": SOUTH.sum()}


def test_a_constant_country_does_not_hide_the_state():
    text = people(country=["US"] * 3, state=["Ohio", "Ohio", "Iowa"])
    assert sums(read(text)) == {"Ohio": 20, "Iowa": 10}
    wide = "country,state,2024-01-01,2024-01-02,2024-01-03|US,Ohio,4,2,5|US,Iowa,1,3,2"
    assert sums(read(wide)) == {"Ohio": 11, "Iowa": 6}
    with pytest.raises(InputError, match="'group' tells them apart"):
        read(long(country="Freedonia", group=("male", "female")))


@pytest.mark.parametrize(("first", "second"), [("01001", "1001"), ("São Paulo", "Sao Paulo")])
def test_a_name_that_changes_its_spelling(first, second):
    frame = read(table({"date": DAYS, "county": [second] * 9 + [first] * 21, "cases": NORTH}))
    assert sums(frame) == {first: NORTH.sum()} and "taken as one region" in notes(frame)
    frame = read(long(county=(first, second)))
    assert len(sums(frame)) == 2 and "stay apart" in notes(frame)
    frame = read(table({"date": DAYS, "county": ["Typo"] + [first] * 29, "cases": NORTH}))
    assert "misspelt: 'Typo'" in notes(frame)


@pytest.mark.parametrize(
    ("header", "running"),
    [
        ("totalcases", True),
        ("TOTALCASES", True),
        ("cumcases", True),
        ("cases to date", True),
        ("ncumul_conf", True),
        ("casosacumulados", True),
        ("累计确诊", True),
        ("newcases", False),
        ("confirm", False),
        ("numconf", False),
        ("신규확진자", False),
    ],
)
def test_glued_and_foreign_headers(header, running):
    columns = {"date": DAYS, "tests": SOUTH, header: NORTH.cumsum() if running else NORTH}
    np.testing.assert_array_equal(read(table(columns))["cases"], NORTH)


@pytest.mark.parametrize(
    ("columns", "cases"),
    [
        ({"Status": ["confirmed", "discarded", "suspected"]}, 20),
        ({"classificacao": ["Confirmado", "Descartado"]}, 10),
        ({"category": ["Confirmed", "Not a case"]}, 10),
        ({"result": ["positive", "negative", "Negative", "inconclusive", ""]}, 10),
        ({"PCR": ["Detected", "Not detected", "Not detected"]}, 10),
        ({"test_result": ["+", "-", "-"]}, 10),
        ({"positive": [1, 0, 0]}, 10),
        ({"confirmed": ["yes", "no", "no"]}, 10),
        ({"discarded": [True, False, False]}, 20),
        ({"status": ["confirmed", "probable", "discarded"], "pcr": ["pos", "neg", "neg"]}, 20),
    ],
)
def test_rows_that_are_no_cases(columns, cases):
    frame = read(people(**columns))
    assert sums(frame) == {"": cases} and "left out" in notes(frame)


def test_the_user_decides_which_rows_are_cases():
    text = people(swab=["positive", "negative", "pending"])
    with pytest.raises(InputError, match=r"--where swab=positive.*--sum-over swab"):
        read(text)
    assert sums(read(text, where={"swab": ["positive", "pending"]})) == {"": 20}
    assert sums(read(text, sum_over="swab")) == {"": 30}


def test_days_with_only_negative_tests_are_days_without_cases():
    frame = read("id,date,result|1,2024-01-01,positive|2,2024-01-03,negative")
    assert list(frame["cases"]) == [1, 0, 0]


@pytest.mark.parametrize(
    "columns",
    [
        {"hiv_status": ["positive", "negative"]},
        {"status": ["confirmed", "suspected"]},
        {"travel_history": ["Spain", "none"]},
        {"duplicate": ["a", "b"]},
    ],
)
def test_an_unused_column_that_may_matter_is_named(columns):
    frame = read(people(**columns))
    assert sums(frame) == {"": 20} and next(iter(columns)).replace("_", " ") in notes(frame)


@pytest.mark.parametrize(
    "text",
    [
        table({"date": DAYS, "cases_new": NORTH + SOUTH, "cases_import": SOUTH}),
        table({"date": DAYS, "casos": NORTH + SOUTH, "importados": SOUTH}),
        table({"date": DAYS, "Locally acquired": NORTH, "Overseas acquired": SOUTH}),
        table({"date": DAYS, "total": NORTH + SOUTH, "travel-related cases": SOUTH}),
        table(
            {"date": DAYS, "cum_cases": (NORTH + SOUTH).cumsum(), "cum_imported": SOUTH.cumsum()}
        ),
        long(import_status=("local", "imported")),
        long(source=("Domestic", "Imported case")),
        long(imported=("no", "yes")),
        long(imported=(0, 1)),
        pd.DataFrame([NORTH, SOUTH], ["local", "imported"], DAYS).to_csv(index_label="origin"),
    ],
    ids=lambda text: text[:40],
)
def test_imported_cases_in_any_form(text):
    frame = read(text)
    np.testing.assert_array_equal(frame[["cases", "imported"]].T, [NORTH + SOUTH, SOUTH])


def test_imported_people():
    frame = read(people(origin=["imported", "local", "under investigation"]))
    assert (frame["cases"].sum(), frame["imported"].sum()) == (30, 10)
    assert "'under investigation'" in notes(frame)
    assert read(people(is_imported=[1, 0, 0]))["imported"].sum() == 10


def test_imports_of_another_sort_than_the_cases_are_named_and_not_used():
    frame = read(table({"date": DAYS, "new_cases": NORTH, "cum_imported": SOUTH.cumsum()}))
    assert "imported" not in frame and "'cum_imported'" in notes(frame)


@pytest.mark.parametrize("header", ["travellers", "imports"])
def test_numbers_that_cannot_be_imported_cases_are_named_and_not_used(header):
    frame = read(table({"date": DAYS, "cases": SOUTH, header: NORTH}))
    assert "imported" not in frame and header in notes(frame)


def test_a_remark_on_a_count_leaves_nothing_out():
    assert sums(read(long(region=("North", "South"), trend=["positive", "negative"] * 30))) == BOTH


@pytest.mark.parametrize("name", ["NA", "-"])
def test_one_region_named_like_a_gap_keeps_its_name_when_it_is_read_again(name):
    frame = read(long(region=(name, "South")), region=name)
    assert sums(read_cases(frame)) == {name: NORTH.sum()}
