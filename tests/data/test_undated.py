"""Reading cases that have a date of report and none of their own."""

import io

import numpy as np
import pandas as pd
import pytest

from bayesrt import DataWarning, InputError, read_cases, read_reports
from tests.missing_onsets import day, every_case, published

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")
TRUTH = every_case(level=40)
TABLE = published(TRUTH)
MISSING = TABLE[TABLE["onset"].isna()].set_index("reported")["count"]


def as_file(table):
    return io.StringIO(table.to_csv(index=False))


def by_report(reports):
    return reports.groupby("report_date")["undated"].sum().loc[lambda sums: sums > 0].to_dict()


def test_they_are_kept_beside_the_released_columns():
    with pytest.warns(DataWarning, match=f"Kept {MISSING.sum()} cases with no date"):
        reports = read_reports(as_file(TABLE))
    assert by_report(reports) == MISSING.to_dict()
    assert reports["date"].le(reports["report_date"]).all()
    without = read_reports(TABLE.dropna())
    assert "undated" not in without
    dated = reports.query("cases > 0").drop(columns="undated").reset_index(drop=True)
    pd.testing.assert_frame_equal(dated, without)


def test_every_form_gives_the_same_table():
    reports = read_reports(TABLE)
    # The last rows of the line list hold nothing but a date of report, as a footnote might.
    rows = TABLE.loc[TABLE.index.repeat(TABLE["count"]), ["onset", "reported"]]
    strata = pd.concat([TABLE.assign(sex="all"), TABLE.assign(sex="f", count=TABLE["count"] // 2)])
    totals = TABLE.groupby("onset", dropna=False)["count"].cumsum()
    for found in (
        read_reports(as_file(rows)),
        read_reports(strata, sum_over="sex"),
        read_reports(TABLE.assign(count=totals), cumulative=True),
        read_reports(reports),
        read_reports(as_file(reports)),
    ):
        pd.testing.assert_frame_equal(found, reports)
    for source in (reports, as_file(reports)):
        assert read_cases(source)["cases"].sum() == TABLE["count"].sum()


def test_later_reports_change_nothing_and_a_period_keeps_its_own():
    reports, cut = read_reports(TABLE), day(45)
    earlier = reports[reports["report_date"] <= cut].reset_index(drop=True)
    pd.testing.assert_frame_equal(read_reports(TABLE[TABLE["reported"] <= cut]), earlier)
    found = read_reports(TABLE, start=day(38), end=cut)["undated"].sum()
    due = TRUTH[TRUTH["onset"].between(day(38), cut) & (TRUTH["reported"] <= day(55))]
    # Only the cases within a delay of either end are in doubt, which are about 50.
    assert found == pytest.approx(due["missing"].sum(), abs=3 * np.sqrt(50 / 4))


@pytest.mark.parametrize("growth", [-0.1, 0.1])
def test_their_delays_are_those_counted_back_from_the_report(growth):
    truth = every_case(level=2000 if growth > 0 else 200, growth=growth, delay=6)
    reports, truth = read_reports(published(truth)), truth[truth["reported"] <= day(55)]
    found = np.average(
        (reports["report_date"] - reports["date"]).dt.days, weights=reports["undated"]
    )
    due = np.average((truth["reported"] - truth["onset"]).dt.days, weights=truth["missing"])
    assert abs(due - 6) > 0.9
    # Both are means of over 3,000 delays with an sd of 4 days at most.
    assert found == pytest.approx(due, abs=3 * 4 * np.sqrt(2 / 3000))


def test_corrections_and_strays_and_regions_without_a_date():
    more = pd.DataFrame({"reported": [day(55), day(200)], "count": [-5, 3]})
    north = pd.concat([TABLE, more]).assign(region="North")
    south = pd.DataFrame({"reported": [day(50)], "count": [4], "region": "South"})
    with pytest.warns(DataWarning, match="Left out 7 cases with no date, reported far from"):
        reports = read_reports(pd.concat([north, south]))
    assert reports["undated"].sum() == MISSING.sum() - 5
    assert reports["report_date"].max() == day(55)


def test_merged_cells_are_not_taken_for_missing_dates():
    table = TABLE.dropna()
    with pytest.raises(InputError, match="is not a date"):
        read_reports(as_file(table.assign(onset=table["onset"].mask(table["onset"].duplicated()))))


def test_restated_counts_that_are_no_running_totals_are_named():
    totals = TABLE.groupby("onset")["count"].cumsum().fillna(TABLE["count"])
    with pytest.warns(DataWarning, match="Left out the counts with no date"):
        assert "undated" not in read_reports(TABLE.assign(count=totals), cumulative=True)


def test_a_series_says_that_their_share_is_rising_and_only_then():
    with pytest.warns(DataWarning, match="share without a date is rising.*read_reports"):
        read_cases(TABLE)
    steady = TRUTH.assign(known=TRUTH["known"] + TRUTH["missing"])
    steady["missing"] = np.random.default_rng(1).binomial(steady["known"], 0.2)
    assert "is rising" not in read_cases(published(steady)).attrs["notes"]


def test_the_mpox_line_list(shared):
    file = shared / "data/linelist/mpox_nyc_2022.csv"
    with pytest.warns(DataWarning, match="812 rows.*--report-column dx_report_date"):
        read_reports(file, date_column="onset_date")
    with pytest.warns(DataWarning, match="Left out 2 cases with no date"):
        reports = read_reports(file, date_column="onset_date", report_column="dx_report_date")
    assert reports["undated"].sum() == 812 - 2
