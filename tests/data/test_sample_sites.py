"""The sites of wastewater samples, the regions that they lie in, and tables of sites."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from bayesrt import InputError
from bayesrt.cli.samples import Samples
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.wastewater.reader import read
from tests.data.samples import notes, samples

NETWORK = """date,Plant,State,Laboratory,units,population_served,conc
2024-01-01,Ash,North,Lab A,gc/L,1000,10
2024-01-03,ash,North,lab  a,GC / L,1000,ND
2024-01-03,Ash,North,Lab B,gc/L,1000,30
2024-01-01,Elm,North,,gc/mL,,40
2024-01-01,Oak,South,Lab A,gc/L,"3,000",50
2024-01-01,Oak,South,Lab A,gc/L,"3,000",70
"""
BARE = "date,SampleLocation,conc\n2024-01-01,Ash,1\n2024-01-01,Elm,2\n2024-01-02,Oak,3\n"


def places(table):
    return list(dict.fromkeys(table["region"] + "/" + table["site"]))


def test_a_row_for_each_site_laboratory_unit_and_date():
    table = samples(NETWORK, region_column="State")
    assert list(table) == ["region", "date", "concentration", "site", "lab", "unit", "population"]
    assert list(table["concentration"]) == [10, 0, 30, 40, 60]
    assert list(table["lab"]) == ["Lab A", "Lab A", "Lab B", "", "Lab A"]
    assert list(table["unit"]) == ["gc/L", "gc/L", "gc/L", "gc/mL", "gc/L"]
    np.testing.assert_array_equal(table["population"], [1000, 1000, 1000, np.nan, 3000])
    assert "'lab a' as 'Lab A'" in notes(table)
    bare = samples(NETWORK, where={"Laboratory": "Lab A"}, lab_column="", population_column="")
    assert "lab" not in bare and "population" not in bare


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["Ash/Ash", "Elm/Elm", "Oak/Oak"]),
        ({"region": "elm"}, ["Elm/Elm"]),
        ({"region": "north"}, ["North/Ash", "North/Elm"]),
        ({"region_column": "plant"}, ["Ash/Ash", "Elm/Elm", "Oak/Oak"]),
        ({"site_column": "Plant"}, ["North/Ash", "North/Elm", "South/Oak"]),
        ({"region_column": ""}, ["/Ash", "/Elm", "/Oak"]),
    ],
)
def test_the_regions_of_sites(options, expected):
    table = samples(NETWORK, **options)
    assert places(table) == expected
    assert ("--region-column State" in notes(table)) == (not options)


def test_its_own_table_is_read_as_it_is():
    table = samples(NETWORK, region_column="State")
    for part in (table, table[table["site"] == "Elm"], pd.concat([table[4:], table[:4]])):
        for source in (part, part.to_csv()):
            again = samples(source)
            pd.testing.assert_frame_equal(again, part.reset_index(drop=True))
            assert not notes(again)
    assert places(samples(table, region="Elm")) == ["Elm/Elm"]
    assert places(samples(samples(BARE, site_column="SampleLocation").to_csv()))[0] == "/Ash"


def test_thousands_are_told_from_decimals_within_each_site():
    rows = ["Ash;950;800", "Ash;1,100;800", *["Oak;250,000;12000"] * 4]
    lines = [f"2024-01-0{day + 1};{row}" for day, row in enumerate(rows)]
    table = samples("\n".join(["date;site;conc;population", *lines]).replace("12000", "12.000"))
    assert list(table["concentration"][:3]) == [950, 1100, 250_000]
    assert set(table["population"]) == {800, 12_000}


def test_a_bad_cell_stops_its_own_region():
    text = NETWORK.replace(",40", ",lots")
    with pytest.raises(InputError, match="Row 5: 'lots' in 'conc'"):
        samples(text)
    table = read(io.StringIO(text), ReadOptions(region_column="State"), tolerant=True)
    assert places(table) == ["South/Oak"] and list(json.loads(table.attrs["faults"])) == ["North"]


def test_a_site_may_pause_while_others_are_sampled():
    days = pd.date_range("2024-01-01", periods=400)
    table = pd.DataFrame({"date": days, "site": "Ash", "conc": np.arange(1.0, 401)})
    table.loc[[1, *range(350, 390, 2)], "site"] = "Elm"
    read_once = samples(table)
    assert len(read_once) == 400 and "were kept" in notes(read_once)
    assert len(samples(read_once[read_once["site"] == "Elm"])) == 21
    table.loc[0, "date"] = pd.Timestamp("2014-01-01")
    with pytest.raises(InputError, match="2014-01-01"):
        samples(table)


def test_a_table_of_sites(tmp_path):
    file = tmp_path / "sites.csv"
    file.write_text("Our sites\nname,region_id,Region,Population\nASH,1,North,10\nOak,2,South,30\n")
    flags = Samples(sites=str(file))
    table = flags.read_samples(io.StringIO(BARE), ReadOptions(), False)
    assert flags.imply_samples and places(table) == ["North/Ash", "South/Oak"]
    assert list(table["population"]) == [10, 30] and "Left out 1 site ('Elm')" in notes(table)
    table = samples(BARE, sites=file, region_column="")
    assert places(table) == ["/Ash", "/Elm", "/Oak"]
    np.testing.assert_array_equal(table["population"], [10, np.nan, 30])


def test_a_table_of_sites_with_no_numbers_and_its_own_headers():
    sites = "site,zone\nAsh,West\nElm,West\nOak,East\n"
    table = samples(BARE, sites=io.StringIO(sites), region_column="zone", region="West")
    assert places(table) == ["West/Ash", "West/Elm"]


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        ({"site": ["Fir"], "region": ["North"]}, "have none of those in 'SampleLocation'"),
        ({"site": ["Ash", "Ash"], "region": ["North", "South"]}, "row 2 repeats 'Ash'"),
        ({"site": ["Ash"], "size": [5]}, "--region-column or --population-column"),
        ({"site": ["Ash", "Elm"], "population": [5, "many"]}, "For the site 'Elm' .*'many'"),
    ],
)
def test_a_bad_table_of_sites_names_its_fault(sites, cause):
    with pytest.raises(InputError, match=cause):
        samples(BARE, sites=pd.DataFrame(sites))


@pytest.mark.slow
def test_scotland(shared):
    file, value = shared / "data/wastewater/scotland.csv", "N1_Reported_value-gc_per_L"
    with pytest.raises(InputError, match=f"'{value}'.* with --concentration-column"):
        samples(file)
    assert samples(file, concentration_column=value)["region"].nunique() == 162
    table = samples(file, concentration_column=value, region_column="Health_Board")
    assert list(table[["region", "site", "lab"]].nunique()) == [14, 162, 3]
    row = table[(table["site"] == "Allanfearn") & (table["date"] == "2022-02-01")].iloc[0]
    assert (row["concentration"], row["flow"]) == (47053, 24706022)
    assert "'Positive (DNQ)'" in notes(table) and len(notes(table)) < 1000


@pytest.mark.slow
def test_new_zealand(shared):
    folder = shared / "data/wastewater/new_zealand"
    with pytest.raises(InputError, match="'sars_gcl', 'copies_per_day_per_person' with"):
        samples(folder / "ww_data_all.csv")
    options = {"concentration_column": "sars_gcl", "sites": folder / "sites.csv"}
    table = samples(folder / "ww_data_all.csv", **options)
    assert list(table[["region", "site"]].nunique()) == [5, 12]
    table = samples(folder / "ww_data_all.csv", **options, region_column="")
    assert table["site"].nunique() == 135 and (table["concentration"] == 0).sum() == 3793
    assert "--detection-limit 500" in notes(table)
