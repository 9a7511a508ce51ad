"""Which row is the header, where the first rows of data hold nothing but text."""

import io

import pytest

from bayesrt import read_cases, read_reports
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.errors import DataWarning


def text(rows):
    return io.StringIO(rows.replace("|", "\n").replace("@", "2024-05-"))


@pytest.mark.parametrize("title", ["", "Cases by date of onset|", "Date of report:,last Monday|"])
@pytest.mark.parametrize("unknown", ["", "NA", "unknown"])
def test_a_first_case_without_a_date_is_not_lost(title, unknown):
    rows = f"{title}id,date_of_onset,imported|A,{unknown},yes|B,@02,yes|C,@03,no"
    with pytest.warns(DataWarning, match="Left out 1 case with no date"):
        cases = read_cases(text(rows))
    assert cases["imported"].tolist() == [1, 0]


def test_nor_is_it_lost_from_reports():
    rows = "id,date_of_onset,date_of_report,sex|A,,,f|B,@02,@04,m|C,@02,@05,m"
    with pytest.warns(DataWarning, match="Left out 1 case with no date"):
        assert read_reports(text(rows))["cases"].sum() == 2


@pytest.mark.parametrize(
    ("rows", "header", "size"),
    [
        ("id,date_of_onset,sex|A,@01,f|B,,m|C,@02,f", "id,date_of_onset,sex", 3),
        ("report date,cases,cases|,North,South|@01,1,2|@02,3,4", ",North,South", 2),
        ("from,to|Ann,Bo|Bo,Cy", "from,to", 2),
        ("name,infector|Ann,Bo|Bo,Cy", "name,infector", 2),
    ],
)
def test_headers_above_rows_of_text(rows, header, size):
    table = read_table(text(rows), ReadOptions())
    assert (",".join(column.name for column in table.columns), len(table)) == (header, size)
