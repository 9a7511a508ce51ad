import pandas as pd
import pytest

from bayesrt import files


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "rt.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic(target) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("rt.csv", "old")]


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", "'=1", "NA", "'s-Hertogenbosch"])
def test_text_is_no_formula_and_reads_back(name):
    cell, number = (
        files.csv_text(pd.DataFrame({"region": [name], "x": [-1.5]})).splitlines()[1].split(",")
    )
    assert cell[0] not in "=+-@"
    assert (files.from_text(cell), number) == (name, "-1.5")
