"""Names and populations from a hub's table, and the name of what was counted."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import InputError, Signal
from bayesrt.data.locations import Location, read_locations
from bayesrt.data.measure import Measure
from tests.support import dated, short_run

TABLE = """abbreviation,location,location_name,population
US,US,US,330000000
AL,01,Alabama,5000000
NA,NA,Namibia,
"""
ALABAMA = Location("01", "Alabama", 5e6)


@pytest.mark.parametrize("region", ["01", "1", "AL", "alabama"])
def test_a_region_is_found_by_its_code_abbreviation_or_name(region):
    assert read_locations(io.StringIO(TABLE), [region], []) == {region: ALABAMA}


def test_a_table_of_text_alone():
    table = io.StringIO("location,location_name\nDE,Germany\nFR,France\n")
    assert read_locations(table, ["FR"], []) == {"FR": Location("FR", "France")}


def test_what_the_table_lacks_is_said():
    notes = []
    found = read_locations(io.StringIO(TABLE), ["NA", "99"], notes)
    assert found == {"NA": Location("NA", "Namibia")} and "'NA', '99'" in notes[0]
    with pytest.raises(InputError, match="none of the regions"):
        read_locations(io.StringIO(TABLE), ["Bavaria"], [])
    with pytest.raises(InputError, match="repeats a region"):
        read_locations(io.StringIO(TABLE + "AK,01,Alaska,700000\n"), ["01"], [])


@short_run
def test_names_and_rates_outlast_saving_and_tables_keep_the_codes(tmp_path):
    cases = pd.DataFrame({"region": "01", "date": dated(range(30)).index, "deaths": 500})
    cases = bayesrt.read_cases(cases, cases_column="deaths")
    idata = bayesrt.fit_rt(cases, locations=io.StringIO(TABLE), draws=100, seed=1)
    bayesrt.save(idata, tmp_path / "posterior.nc")
    idata = bayesrt.load(tmp_path)
    row = bayesrt.trends(idata).iloc[0]
    assert list(row[["region", "location_name", "last_week_per_100k"]]) == ["01", "Alabama", 70]
    assert bayesrt.describe(idata).startswith("Alabama, ")
    assert bayesrt.plot_rt(idata).get_title("left").count("Alabama: ") == 1
    other = pd.DataFrame({"location": ["01"], "location_name": ["Elsewhere"], "population": [1e6]})
    ax = bayesrt.plot_cases(idata, locations=other)
    ax.figure.canvas.draw()
    assert "Elsewhere: " in ax.get_title("left") and ax.get_ylabel() == "Deaths a day"
    np.testing.assert_allclose(ax.child_axes[0].get_ylim(), np.array(ax.get_ylim()) / 10)


@pytest.mark.parametrize(
    ("signal", "header", "expected"),
    [
        ({}, "value", Measure()),
        ({}, "new_deaths", Measure("deaths")),
        ({}, "hospitalized cases", Measure()),
        ({"name": "admissions"}, "value", Measure("admissions")),
        ({"kind": "concentration"}, "copies/L", Measure("wastewater", "copies/L", False)),
    ],
)
def test_what_was_measured(signal, header, expected):
    assert Measure.of(Signal(None, **signal), header) == expected
