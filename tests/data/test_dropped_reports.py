"""Triangles, and what is said where dates of report go unused. All data are simulated."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt import DataWarning, InputError, classical, read_cases, read_reports
from bayesrt.data.reading.series.lateness import last_complete
from tests.data.texts import notes, read
from tests.models import late
from tests.support import run

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")

FINAL = late.reports(np.full(50, 300))
KNOWN = FINAL[FINAL["report_date"] <= "2024-02-19"]
FORMS = {
    "reports": lambda t: (read_reports(t), {}),
    "additions": lambda t: (t, {}),
    "summed": lambda t: (t, {"sum_over": "report_date"}),
    "delays": lambda t: (
        t.assign(delay=(t["report_date"] - t["date"]).dt.days).drop(columns="report_date"),
        {"sum_over": "delay"},
    ),
    "releases": lambda t: (
        t.assign(cases=t.groupby("date")["cases"].cumsum()).rename(
            columns={"report_date": "as_of"}
        ),
        {},
    ),
    "line list": lambda t: (
        t.loc[t.index.repeat(t["cases"])].set_axis(["onset", "notified", ""], axis=1).iloc[:, :2],
        {"date_column": "onset"},
    ),
}


def reports_in(text, **options):
    return read_reports(io.BytesIO(text.replace("|", "\n").encode()), **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_says_how_far_it_is_complete(form):
    source, options = FORMS[form](KNOWN)
    # 94% of the cases are in after six days, and 97% after seven.
    with pytest.warns(DataWarning, match="not complete: after 2024-02-1[23], as little as 1.%"):
        cases = read_cases(source, **options)
    assert list(cases["cases"]) == list(late.totals(KNOWN))
    with pytest.warns(DataWarning, match="R_t at the end is too low"):
        classical.cori(cases, "gamma:5,2")
    assert last_complete(cases[:40]) is None


@pytest.mark.parametrize("form", FORMS)
def test_final_counts_are_complete_and_gain_no_zeros(form):
    source, options = FORMS[form](FINAL)
    with pytest.warns(DataWarning, match="report|as_of|delay"):
        cases = read_cases(source, **options)
    assert list(cases["cases"]) == list(late.totals(FINAL)) and last_complete(cases) is None


def test_a_mistyped_date_of_report_hides_nothing():
    stray = KNOWN[:1].assign(report_date=pd.Timestamp("2024-03-19"), cases=1)
    assert last_complete(read_cases(pd.concat([KNOWN, stray]))) == last_complete(read_cases(KNOWN))


def test_a_week_that_no_release_has_is_no_zero():
    weekly = late.reports(np.full(12, 300), chances=np.array([0, 0.97, 0.03]), step=7)
    weekly = weekly[(weekly["cases"] > 0) & (weekly["report_date"] <= weekly["date"].max())]
    assert list(read_cases(read_reports(weekly))["cases"]) == list(late.totals(weekly))


@pytest.mark.parametrize("form", ["reports", "additions", "releases"])
def test_a_pooled_fit_refuses_incomplete_counts_without_their_dates(form, tmp_path):
    source = FORMS[form](KNOWN)[0]
    with pytest.raises(InputError, match=r"after 2024-02-1[23] are not complete.*--end"):
        bayesrt.fit_pooled(read_cases(source))
    source.to_csv(tmp_path / "late.csv", index=False)
    assert "--report-column" in run(
        "pooled", tmp_path / "late.csv", "--out", tmp_path / "out", status=2
    )


@pytest.mark.slow
@pytest.mark.parametrize("cure", [{}, {"end": "2024-02-12"}, {"truncation": late.CHANCES}])
def test_the_cures_of_a_pooled_fit_give_the_true_rt(cure):
    tables = [late.reports(np.full(50, 300), seed).assign(region=f"R{seed}") for seed in (1, 2)]
    reports = read_reports(pd.concat(tables).query("report_date <= '2024-02-19'"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        idata = bayesrt.fit_pooled(
            reports, generation_time="gamma:5,2", sampler="laplace", draws=250, seed=1, **cure
        )
    said = " ".join(str(warning.message) for warning in caught)
    assert "too low" not in said
    last = bayesrt.bands(idata).groupby("region").tail(1)
    assert (last["lower_95"] < 1).all() and (last["upper_95"] > 1).all()


@pytest.mark.parametrize(
    "headers",
    ["value_-1w,value_0w,value_1w", "-1,0,1", "w\u22121,w0,w1", "delay_m1,delay_0,delay_1"],
)
def test_a_triangle_that_starts_before_delay_0(headers):
    found = reports_in(f"date,{headers}|2024-01-06,50,20,5|2024-01-13,60,30,|2024-01-20,70,,")
    assert list(late.totals(found)) == [75, 90, 70] and "start at -1" in notes(found)
    assert list((found["report_date"] - found["date"]).dt.days) == [0, 7, 14, 0, 7, 0]


def test_a_hyphen_before_every_delay_is_no_minus():
    found = reports_in("date,delay-0,delay-1,delay-2|2024-01-01,9,4,2|2024-01-02,8,3,")
    assert list((found["report_date"] - found["date"]).dt.days) == [0, 1, 2, 0, 1]


@pytest.mark.parametrize("header", ["value_3-5d", "value_unknown", "value_1w", "value_>2d"])
def test_no_column_of_a_triangle_is_dropped_in_silence(header):
    text = f"date,value_0d,value_1d,value_2d,{header}|2024-01-01,9,4,2,7|2024-01-02,8,3,1,6"
    found = reports_in(text)
    assert found["cases"].sum() == 27 and f"Left out '{header}'" in notes(found)


@pytest.mark.parametrize(
    "headers", ["value_0d,value_1d,value_2d", "0,1,2", "2024-01-03,2024-01-04,2024-01-05"]
)
def test_delays_and_releases_are_not_taken_for_regions(headers):
    text = f"date,{headers}|2024-01-01,9,4,2|2024-01-02,8,3,|2024-01-03,7,,"
    with pytest.raises(InputError, match=r"a column for each (delay|release).*read_reports"):
        read(text)
    assert read(text, layout="wide")["region"].nunique() == 3


def test_numbered_regions_and_lagged_counts_are_no_triangle():
    body = "|2024-01-01,9,4,2|2024-01-02,8,3,1|2024-01-03,7,5,6"
    assert read("date,R0,R1,R2" + body)["region"].nunique() == 3
    assert list(read("date,cases,lag1,lag2" + body)["cases"]) == [9, 8, 7]


@pytest.mark.parametrize(
    ("headers", "options", "message"),
    [
        ("d0,d1,d2", {}, "Row 3: 'oops' in 'd1' is not"),
        ("2024-01-02,2024-01-03,2024-01-04", {}, "Row 3: 'oops' in '2024-01-03' is not"),
        ("2024-01-02,2024-02-30,2024-01-04", {}, "'2024-02-30' in the headers is not"),
        ("d0,d1,d2", {"sum_over": "age"}, r"There are: 'date', 'd0', 'd1', 'd2'\.$"),
    ],
)
def test_messages_name_the_columns_of_the_file(headers, options, message):
    with pytest.raises(InputError, match=message):
        reports_in(f"date,{headers}|2024-01-01,9,4,2|2024-01-02,8,oops,1", **options)
