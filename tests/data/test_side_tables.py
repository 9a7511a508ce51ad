"""Covariates, measures and populations are read as cases are."""

import io

import numpy as np
import pytest

from bayesrt import InputError
from bayesrt.data.covariates import gather
from bayesrt.data.side_tables import (
    read_covariates,
    read_daily_values,
    read_measures,
    read_populations,
)
from tests.data.texts import NAN, days


def file(text):
    return io.BytesIO(text.replace("|", "\n").encode())


def text_of(values, mark=",", above=(), below=()):
    rows = [f"A{mark}{day}{mark}{value}" for day, value in zip(days(9), values, strict=False)]
    return "|".join([mark.join(["region", "date", "x"]), *above, *rows, *below])


def both_readers(text):
    notes = []
    values = read_covariates(file(text), notes)[0]["x"].to_numpy()
    np.testing.assert_array_equal(read_daily_values(file(text), "it", [])["x"], values)
    return values, " ".join(notes)


@pytest.mark.parametrize(
    ("cells", "mark", "values"),
    [
        (["950", "1.200", "1.050"], ";", [950, 1200, 1050]),
        (["-950", "-1.200", "1.050"], ",", [-950, -1200, 1050]),
        (["950", "1,200", "1,050"], "\t", [950, 1200, 1050]),
        (["1.200,5", "3", "0,25"], ";", [1200.5, 3, 0.25]),
        (["1.200", "2", "1.050"], ";", [1.2, 2, 1.05]),
        (["1.200", "0.950", "1.050"], ";", [1.2, 0.95, 1.05]),
        (["2500000000000.00", "0", "1"], ",", [2.5e12, 0, 1]),
    ],
)
def test_the_decimal_mark(cells, mark, values):
    np.testing.assert_array_equal(both_readers(text_of(cells, mark))[0], values)


@pytest.mark.parametrize("code", [-999, -99, 9999, -999.9])
@pytest.mark.parametrize("rest", [[-8.5, 3, 0.5, 12, -2, 7], [0, 0, 1, 1, 1, 0]])
def test_a_code_is_no_value(code, rest):
    values, notes = both_readers(text_of([*rest, code]))
    np.testing.assert_array_equal(values, [*rest, NAN])
    assert f"{code} (1 cell) was taken as a code" in notes


@pytest.mark.parametrize(
    "values",
    [[2, -10, -45, -66, -77, -88, -99], [950, 999, 1010], [-1, 0, 1, 1], [0, 0, -66], [50, 99, 0]],
)
def test_a_value_that_only_looks_like_a_code(values):
    found, notes = both_readers(text_of(values))
    assert (list(found), notes) == (values, "")


@pytest.mark.parametrize(
    "extra",
    [
        {"above": [",,°C"]},
        {"above": ["name,yyyy-mm-dd,percent change from baseline"]},
        {"below": ["Total,,7"]},
        {"below": [",Total,7", "Source: simulated"]},
        {"below": [",,7"]},
    ],
)
def test_rows_of_units_and_totals(extra):
    values, notes = both_readers(text_of([1.5, 2.5, 3], **extra))
    assert list(values) == [1.5, 2.5, 3] and f"row {2 if 'above' in extra else 5}" in notes


def test_only_the_covariates_that_are_asked_for_are_read():
    text = "date,index,spending,label|2024-01-01,20,1,a|2024-01-02,30,oops,b|2024-01-03,5,2,c"
    notes = []
    assert list(gather(file(text), None, "Index", True, notes).columns["index"]) == [20, 30, 5]
    assert not notes
    for effects, cause in {
        None: "'oops' on line 3 is not a number. Correct it in 'spending'",
        "label": "'label' holds no numbers",
        "spendin": "The nearest: 'spending'",
    }.items():
        with pytest.raises(InputError, match=cause):
            gather(file(text), None, effects, True, [])


def test_measures_keep_never_and_lose_their_totals():
    long = "region,measure,date|,,first day|A,masks,1970-01-03|B,masks,never|Total,2,|Simulated"
    for text in (long, "region,masks|,start date|A,1970-01-03|B,|Total,1"):
        found = read_measures(file(text), [])
        assert dict(zip(found["region"], found["day"], strict=True)) == {"A": 2, "B": np.inf}


def test_populations():
    text = "region;population|;residents|A;12.200|B;950"
    assert read_populations(file(text)) == {"A": 12200, "B": 950}
