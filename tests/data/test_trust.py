"""Columns that mark counts as incomplete, or say how many hospitals reported."""

import io

import numpy as np
import pandas as pd
import pytest

from bayesrt import DataWarning, fit_rt, read_cases
from bayesrt.data.panel import many_series
from bayesrt.data.reader import one_series
from bayesrt.data.reading.series.trust import is_about_coverage
from bayesrt.data.reading.trust_words import is_coverage
from bayesrt.results.container import notes_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")
LATE = np.arange(40) >= 36
SHARES = np.r_[np.ones(36), 0.8, 0.6, 0.4, 0.2]
TABLE = pd.DataFrame(
    {
        "date": pd.date_range("2024-01-01", periods=40),
        "cases": np.random.default_rng(1).poisson(400 * SHARES),
    }
)


def read(table, **options):
    return read_cases(io.StringIO(table.to_csv(index=False)), **options)


@pytest.mark.parametrize(
    ("header", "late", "settled"),
    [
        ("in_reporting_delay_period", True, False),
        ("incomplete", 1, 0),
        ("Provisional", "*", ""),
        ("isPreliminary", "Y", "N"),
        ("is_complete", "FALSE", "TRUE"),
        ("final", 0, 1),
        ("not_final", "yes", "no"),
        ("data_status", "Provisional", "Final"),
        ("note", "Data are incomplete", ""),
        ("vorläufig", "ja", "nein"),
    ],
)
def test_marked_last_rows_stay_in_the_table_and_out_of_a_fit(header, late, settled):
    cases = read(TABLE.assign(**{header: np.where(LATE, late, settled)}))
    assert list(cases["cases"]) == list(TABLE["cases"])
    series, (note,) = one_series(cases)
    assert len(series) == 36 and repr(header) in note and "--where" in note


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("provisional", np.arange(40) >= 3, {}),
        ("provisional", np.arange(40) == 20, {}),
        ("partial_lockdown", LATE, {}),
        ("status", np.where(LATE, "open", "final"), {}),
        ("incomplete", LATE, {"where": {"incomplete": [True, False]}}),
    ],
)
def test_other_marks_are_only_named(header, cells, options):
    series, (note,) = one_series(read(TABLE.assign(**{header: cells}), **options))
    assert len(series) == 40 and repr(header) in note


def test_each_region_has_its_own_marks_and_a_wide_table_shares_them():
    north, south = (
        TABLE.assign(region="N", incomplete=LATE),
        TABLE.assign(region="S", incomplete=False),
    )
    assert list(map(len, many_series(read(pd.concat([north, south]))).series)) == [36, 40]
    wide = TABLE.rename(columns={"cases": "North"}).assign(
        South=TABLE["cases"], incomplete=1 * LATE
    )
    assert list(map(len, many_series(read(wide)).series)) == [36, 36]


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, {"generation_time": "gamma:5.2,2.8", "sampler": "laplace"}])
def test_a_flat_rt_stays_flat(model):
    cases = read(TABLE.assign(provisional=LATE))
    with pytest.warns(DataWarning, match="'provisional' marks the last counts"):
        idata = fit_rt(cases, model="renewal" if model else None, seed=1, cores=1, **model)
    rt = idata.posterior["rt"].isel(date=-1)
    assert abs(rt.mean() - 1) < min(3 * rt.std(), 0.1)
    assert "'provisional'" in " ".join(notes_of(idata))


def test_coverage_is_named_where_it_varies():
    table = TABLE.assign(deaths_coverage=100 * SHARES, cases_coverage=[f"{s:.0%}" for s in SHARES])
    (note,) = one_series(read(table))[1]
    assert is_about_coverage(note) and "--coverage-column" in note
    assert note.startswith("The column 'cases_coverage' runs from 20 to 100")
    assert not one_series(read(table, end="2024-02-05"))[1]
    steady = [TABLE.assign(region=name, sites=size) for name, size in (("A", 10), ("B", 90))]
    assert not many_series(read(pd.concat(steady))).notes


def test_headers_of_coverage():
    for header in (
        "Percent Hospitals Reporting Influenza Admissions",
        "n_sites",
        "NUM. OF PROVIDERS",
        "facilitiesReporting",
        "% reporting",
        "reporting_rate",
    ):
        assert is_coverage(header), header
    for header in (
        "vaccine_coverage",
        "hospital admissions",
        "cases reported by hospitals",
        "reported",
        "total_hosp",
    ):
        assert not is_coverage(header), header
