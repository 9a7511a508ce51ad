"""What the page is given, and what `write_report` refuses. These need no browser."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.report.page_data import page_data
from bayesrt.results.bands import STATISTICS
from bayesrt.results.outputs import read_outputs
from tests.support import ROOT, run

OLD = ROOT / "tests/formats/v1"
WEEK = [0] * 6


def reports_of(counts, masked=()):
    """What a region with these counts is given, on day numbers from 1."""
    days = pd.DataFrame({"region": "A", "date": 1 + np.arange(len(counts))})
    rt = days.assign(**dict.fromkeys(STATISTICS, 1.0))
    cases = days.assign(cases=np.array(counts, float), masked=days["date"].isin(masked))
    outputs = replace(read_outputs(rt), cases=cases)
    return page_data(outputs, None)["periods"][0]["regions"][0]["reports"]


@pytest.mark.parametrize(
    ("counts", "masked", "spacing", "even"),
    [
        ([50] * 30, [], 1, True),
        ([50] * 20 + [np.nan, 50] * 5, range(21, 31, 2), 1, True),  # missing days
        (([np.nan] * 6 + [0]) * 5, [], 7, True),
        ([*WEEK, 300] * 5, [], 7, True),
        ([*WEEK, 300] * 4 + [*WEEK, 0, 300], [], 7, True),  # the last came a day late
        ([*WEEK, 1] * 5, [], 1, True),  # single cases, by chance a week apart
        ([50] * 30 + [*WEEK, 300] * 5, [], 7, False),
        (([np.nan] * 13 + [300]) * 4, [], 14, True),
    ],
)
def test_the_length_of_the_reports_is_found(counts, masked, spacing, even):
    reports = reports_of(counts, masked)
    assert (reports["spacing"], reports["even"]) == (spacing, even)
    assert sum(reports["value"]) == np.nansum(counts)


def test_a_previous_run_on_other_assumptions_is_flagged_on_the_page(tmp_path):
    now = read_outputs(OLD / "pooled")
    before = replace(now, settings={**now.settings, "generation_time": "gamma:9,3"})
    with pytest.warns(bayesrt.DataWarning, match="That alone changes R_t"):
        bayesrt.write_report(now, tmp_path / "report.html", previous=before)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert "gamma:9,3" in data["periods"][0]["cautions"][0]


def test_a_previous_run_of_other_regions_is_refused(tmp_path):
    with pytest.raises(bayesrt.InputError, match="none of these regions"):
        bayesrt.write_report(OLD / "pooled", tmp_path / "report.html", previous=OLD / "batch")
    assert not (tmp_path / "report.html").exists()


def test_bad_folders_and_targets_are_refused(tmp_path):
    assert "holds no output" in run("report", tmp_path, "--out", tmp_path / "r.html", status=2)
    folder = shutil.copytree(OLD / "batch", tmp_path / "batch")
    assert "replace an input" in run("report", folder, "--out", folder / "rt.csv", status=2)
    assert "holds a batch" in run("demo", "--out", folder, status=2)
