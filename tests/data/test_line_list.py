"""The reader of an outbreak's line list."""

import io

import numpy as np
import pandas as pd
import pytest

from bayesrt.data.line_list import line_list, read_line_list
from bayesrt.data.reader import read_cases
from bayesrt.errors import DataWarning, InputError, TooFewDataError

MAY_1 = 19_844  # 2024-05-01 as a day number
FULL = """id,onset,report,death_date,infector,imported
A,2024-05-01,2024-05-09,2024-05-20,,yes
B,2024-05-05,2024-05-06,2024-05-12,A,no
C,,2024-05-07,,B,no
D,2024-05-04,,,B,no
E,,,,,no
"""


def text(rows):
    """An open file, from rows that are separated by bars or by line breaks."""
    return io.StringIO(rows.replace("|", "\n").replace("@", "2024-05-"))


def noted(source, match, **options):
    with pytest.warns(DataWarning, match=match) as caught:
        frame = read_line_list(text(source) if isinstance(source, str) else source, **options)
    assert len(caught) == 1
    return frame


def days(cases):
    return (line_list(cases).days - MAY_1 + 1).tolist()


def infectors(frame):
    return frame["infector"].fillna("").tolist()


def test_every_column_reaches_the_models():
    cases = line_list(text(FULL))
    assert cases.ids.tolist() == list("ABCDE")
    np.testing.assert_array_equal(cases.days - MAY_1, [0, 4, np.nan, 3, np.nan])
    np.testing.assert_array_equal(cases.reported - MAY_1, [8, 5, 6, np.nan, np.nan])
    np.testing.assert_array_equal(cases.died - MAY_1, [19, 11, np.nan, np.nan, np.nan])
    assert cases.infectors.tolist() == [-1, 0, 1, 1, -1]
    assert cases.imported.tolist() == [True, False, False, False, False]
    assert (cases.dated, cases.last_day, cases.notes) == (True, MAY_1 + 19, ())


def test_known_on():
    cases = line_list(text(FULL))
    then = cases.known_on(MAY_1 + 6)
    assert then.ids.tolist() == list("BCDE")
    assert then.infectors.tolist() == [-1, 0, 0, -1]
    assert np.isnan(then.died).all()
    assert then.last_day == MAY_1 + 6
    assert then.notes == ("Left out 1 case not yet known on 2024-05-07.",)
    assert cases.known_on(MAY_1 + 99).notes == ()
    with pytest.raises(TooFewDataError, match="No case was known by day 2"):
        line_list(text("day|3|4")).known_on(2)


@pytest.mark.parametrize(
    "rows", [FULL, "id,day,report,infector|007,0,2,|x,,5,007|3,-2,,x", "outbreak,date|a,@01"]
)
def test_its_table_reads_back(rows):
    frame = read_line_list(text(rows))
    for again in (frame, text(frame.to_csv(index=False)), text(frame.to_csv())):
        pd.testing.assert_frame_equal(read_line_list(again), frame)


@pytest.mark.parametrize(
    "source",
    [
        ["2024-05-01", "2024-05-08", "2024-05-15", None],
        pd.to_datetime(["2024-05-01", "2024-05-08", "2024-05-15", None]),
        pd.Series(pd.to_datetime(["2024-05-01", "2024-05-08", "2024-05-15", None]), name="x"),
        np.array(["2024-05-01", "2024-05-08", "2024-05-15", "NaT"], "datetime64[D]"),
        pd.DataFrame({"date": ["2024-05-01", "2024-05-08", "2024-05-15", None]}),
    ],
)
def test_dates_alone_are_cases_even_a_week_apart(source):
    np.testing.assert_array_equal(days(source), [1, 8, 15, np.nan])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("date|@03", [3]),
        ("date,age,sex|@03,41,f|@05,7,m", [3, 5]),
        ("id,date,x,y|1,@03,1.5,7|2,@05,2.5,9", [3, 5]),
        ("id,date_of_birth,infector_onset,dt_onset|1,1990-01-01,@01,@03", [3]),
        ("id,dt_onset,dt_report,week_report|SK_1,@03,@09,2024-W19", [3]),
        ("id,onset,report|1,03/05/2024,13/05/2024", [3]),
        ("id,year,month,day|1,2024,5,3|2,2024,5,5", [3, 5]),
        ("case,date,infector|1,@03,|2,@05,1", [3, 5]),
    ],
)
def test_which_column_dates_the_cases(rows, expected):
    assert days(read_line_list(text(rows))) == expected


@pytest.mark.parametrize(
    ("rows", "note", "expected"),
    [
        ("id,date,onset|1,@09,@03", "'date' were not used", [3]),
        ("id,date_reported|1,@09", "dated by 'date_reported'", [9]),
        ("id,date,status|1,@01,confirmed|2,@02,discarded", "left out 1 'discarded'", [1]),
        ("id,date,confirmed|1,@01,1|2,@02,0", "left out 1 '0'", [1]),
        ("id,date|1,@01|2,@02|Source: the ministry,", "Skipped totals, notes", [1, 2]),
        ("id,date|1,@01|2,@02|3,2025-05-02", "2025-05-02. Check for a mistyped year", [1, 2, 367]),
        ("id,date,source|1,@01,|2,@02,1", "give --infector-column", [1, 2]),
        ("id,date,death_place|1,@01,home|2,@02,", "'death_place' was not used", [1, 2]),
        ("id,date,cases|1,@03,2|2,@04,1", "If 'cases' counts them", [3, 4]),
        ("id,date|1,@01|2,@02|```", "Skipped totals, notes", [1, 2]),
        ("date,cases|@01,1|@02,|@03,1", "taken as zero for 2024-05-02", [1, 3]),
        ("date,size|@01,5|@01,9", "If 'size' counts them", [1, 1]),
        ("date,cases|@01,1|@04,2", "taken as zero for 2024-05-02", [1, 4, 4]),
        ("onset,report,cases|@01,@02,1|@01,@03,1", "'report' is not used", [1, 1]),
    ],
)
def test_what_could_change_the_answer_is_noted(rows, note, expected):
    assert days(noted(rows, note)) == expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "id,date,infector|1,@01,3|2,@02,1|3,@03,2|4,@04,1",
            "('[123]'(, )?){3} infect one another",
        ),
        ("id,date,infector|1,@01,1", "'1' is its own infector"),
        ("id,date,infector|1,@01,|1,@02,|2,@03,1", "same id: '1'"),
        ("id,date,infector|1,@01,|,@02,1", "Row 3 has no id"),
        ("date,infector|@01,|@02,1", "--id-column"),
        ("id,onset_fever,onset_rash|1,@01,@02", "--date-column"),
        ("id,onset,report,notification|1,@01,@02,@03", "--report-column"),
        ("id,date|1,@01|2,@32", "Row 3: '2024-05-32'"),
        ("id,date,report|1,@01,soon|2,@02,@03", "Row 2: 'soon' in 'report'"),
        ("id,date|1,03/05/2024", "--dayfirst"),
        ("id,date|1,@01|2,@02|3,@03|4,2042-05-01", "2042-05-01. Check for a mistyped year"),
        ("id,date|1,@01|1,@02", "same id: '1'"),
        ("id,date|-,NA|1,@01", "Row 2 has no id"),
        ("case,date|1,@03|2,@05", "--cases-column.*--id-column"),
        ("id,date,district,infector|1,@01,N,|2,@02,N,1|3,@03,S,", "all one outbreak"),
        ("id,date|1,|2,", "No case has a date"),
        ("id,sex|1,f|2,m", "No column holds dates"),
        ("id,week|1,2024-W19|2,2024-W20", "No column holds dates"),
        ("id,date,imported|1,@01,perhaps|2,@02,no", "neither yes nor no"),
        ("outbreak,date|a,@01|b,@02", "2 regions: 'a', 'b'. Choose one"),
        ("date,ill|@01,4|@02,9", "--cases-column"),
        ("date,cases|@01,1|@02,<5|@03,1", "unknown.* on 2024-05-02"),
        ("date,cases|@01,4|@02,-1|@03,3", "negative.* on 2024-05-02"),
        ("date,cases|@01,1|@02,0.5", "not whole on 2024-05-02"),
        ("date,cases|@01,1|@08,3|@15,2", "weekly"),
        ("date,cases|@01,1|@08,3|@15,2|@23,1|@30,1", "weekly"),
        ("date,cases|@01,0|@02,0", "no cases"),
        ("date,cases|@01,20001", "fit_rt"),
    ],
)
def test_refusals(rows, message):
    with pytest.raises(InputError, match=message):
        read_line_list(text(rows))


def test_a_first_case_without_a_date_is_no_header():
    cases = line_list(text("id,date_of_onset,infector,imported|A,,,yes|B,@02,A,no|C,,,"))
    assert (cases.ids.tolist(), cases.infectors.tolist()) == (list("ABC"), [-1, 0, -1])


def test_a_last_case_without_a_date_is_no_footnote():
    assert line_list(text("id,date|A,@01|B,")).ids.tolist() == ["A", "B"]


@pytest.mark.parametrize("header", ["district", "ward", "village"])
def test_places_that_infect_one_another_are_one_outbreak(header):
    rows = f"outbreak,id,date,{header},infector|a,1,@01,N,|a,2,@02,S,1|a,3,@03,E,"
    cases = line_list(noted(rows, f"across the places in '{header}'"))
    assert (cases.region, cases.infectors.tolist(), len(cases.notes)) == ("a", [-1, 0, -1], 1)
    rows = f"id,date,{header}|1,@01,N|2,@02,S"
    assert infectors(noted(rows, "one outbreak", pairs=text("from,to|1,2"))) == ["", "1"]


def test_outbreaks_that_use_the_same_ids_stay_apart():
    rows = "outbreak,id,date,infector|a,1,@01,|a,2,@02,1|b,1,@03,|b,2,@04,1"
    with pytest.raises(InputError, match="2 regions"):
        read_line_list(text(rows))
    assert days(read_line_list(text(rows), region="b")) == [3, 4]


@pytest.mark.parametrize("yes", [True, 1, "yes"])
@pytest.mark.parametrize("unknown", [None, np.nan, pd.NA, "", "Unknown"])
def test_an_unknown_origin_is_local_and_infectors_may_all_be_empty(yes, unknown):
    frame = pd.DataFrame(
        {"day": [1, 2, 3], "imported": [yes, unknown, unknown], "infector": unknown}
    )
    for source in (frame, frame.assign(id=[1.0, 2.0, 3.0]), text(frame.to_csv(index=False))):
        cases = line_list(source)
        assert (cases.imported.tolist(), cases.notes) == ([True, False, False], ())
        assert cases.infectors.tolist() == [-1, -1, -1]


def test_sparse_counts_from_read_cases():
    sparse = read_cases(text("date,cases,imported|@01,1,1|@02,1,|@05,2,0"))
    cases = line_list(noted(sparse, "taken as zero for 2024-05-03"))
    assert (days(cases), cases.imported.sum()) == ([1, 2, 5, 5], 1)
    assert days(read_cases(text("date,cases|@01,1|@20,2|@23,1"))) == [1, 20, 20, 23]
    assert line_list(text("date,cases,imported|@01,1,1|@02,1,unknown")).imported.sum() == 1
    months = "|".join(f"2024-{month:02}-15,3" for month in range(1, 8))
    with pytest.raises(InputError, match="other periods"):
        line_list(text(f"date,cases|{months}"))
    with pytest.raises(InputError, match="weekly"):
        line_list(read_cases(text("date,cases|@01,1|@08,3|@15,2|@23,1|@30,1")))


def test_named_columns_and_regions():
    rows = "area,who,a,b,c,by,abroad|N,p,@01,@02,@03,,1|S,q,@04,@05,,p,0"
    options = {"id_column": "who", "date_column": "a", "report_column": "b", "death_column": "c"}
    options |= {"infector_column": "by", "imported_column": "abroad"}
    whole = read_line_list(text(rows), region_column="", **options)
    assert infectors(whole) == ["", "p"]
    assert whole["imported"].tolist() == [True, False]
    south = line_list(noted(rows, "not in the list", region="S", **options))
    assert (south.region, south.ids.tolist()) == ("S", ["q"])
    north = line_list(read_line_list(text(rows), where={"area": "N"}, **options))
    assert north.last_day == MAY_1 + 2


def test_early_reports():
    cases = line_list(noted("id,onset,report|1,@05,@02|2,@06,@07", "before their own date.*'1'"))
    np.testing.assert_array_equal(cases.reported - MAY_1, [4, 6])


def test_spellings_of_ids_and_of_no_infector():
    rows = "id,day,infector|7,1,|X,2,7.0|9,5,X|11,7,Unknown|12,8,NA"
    assert infectors(read_line_list(text(rows))) == ["", "7", "X", "", ""]
    frame = pd.DataFrame({"id": [0, 1, 2], "day": [5, 3, 9], "infector": [None, 0, 1]})
    assert line_list(frame).infectors.tolist() == [-1, 0, 1]
    assert infectors(read_line_list(text("id,day,infector|07,1,|7,2,07|8,3,7"))) == ["", "07", "7"]


@pytest.mark.parametrize(
    ("rows", "note", "expected"),
    [
        ("1,1,,|2,2,9,", "not in the list.*Mark a case as imported.*'9'", ["", ""]),
        ("1,1,,|2,2,1,|3,3,1,|3,3,2,", "several possible infectors.*'3'", ["", "1", ""]),
        ("1,1,,|2,2,1,|3,3,1 or 2,", "several possible infectors.*'3'", ["", "1", ""]),
        ("1,1,,|2,2,1,yes", "taken as local: '2'", ["", "1"]),
    ],
)
def test_doubtful_infectors_stay_in_the_notes(rows, note, expected):
    frame = noted(f"id,day,infector,imported|{rows}", note)
    assert infectors(frame) == expected
    assert not frame["imported"].any()
    assert len(line_list(frame).notes) == 1


@pytest.mark.parametrize("header", ["infector,infectee", "from,to", "Contacts|Source,Target"])
def test_pairs_of_names(header):
    pairs = text(f"{header}|Ann,Bo|Bo,Cy|Bo,Di")
    frame = noted("name,day|Ann,1|Bo,2|Cy,3", "infectees are not in the list.*'Di'", pairs=pairs)
    assert infectors(frame) == ["", "Ann", "Bo"]


def test_pairs_need_their_headers_and_a_line_list():
    with pytest.raises(InputError, match="In the pairs: Which of 'a', 'b'"):
        read_line_list(text("id,day|1,1|2,2"), pairs=text("a,b|1,2"))
    with pytest.raises(InputError, match="pairs cannot be used with counts"):
        read_line_list([1, 2], pairs=text("from,to|1,2"))


def test_counts_keep_their_imports_and_last_zeros():
    rows = "date,cases,imported|@01,2,1|@02,0,0|@03,1,0|@04,0,0|@05,0,0"
    for source in (text(rows), read_cases(text(rows)), read_line_list(text(rows))):
        cases = line_list(source)
        assert (cases.days - MAY_1).tolist() == [0, 0, 2]
        assert cases.imported.tolist() == [True, False, False]
        assert cases.last_day == MAY_1 + 4
    assert line_list(read_line_list(text(rows)).iloc[:2]).last_day == MAY_1
    assert days(pd.Series([2, 0, 1], pd.date_range("2024-05-01", periods=3))) == [1, 1, 3]
    plain = line_list([1, 0, 2, 0])
    assert (plain.days.tolist(), plain.dated, plain.last_day) == ([1, 3, 3], False, 4)


@pytest.mark.parametrize(
    ("rows", "died"),
    [
        ("id,date,outcome,date_of_outcome|1,@01,Died,@05|2,@02,alive,@09", [MAY_1 + 4, np.nan]),
        ("id,date,outcome|1,@01,Died|2,@02,not dead|3,@02,died at home", [np.inf, np.nan, np.inf]),
        ("id,date,died,death_date|1,@01,1,|2,@02,1,@03|3,@02,0,", [np.inf, MAY_1 + 2, np.nan]),
    ],
)
def test_an_outcome_marks_the_deaths(rows, died):
    np.testing.assert_array_equal(line_list(read_line_list(text(rows))).died, died)


def test_real_outbreaks(shared):
    folder = shared / "data" / "outbreaks"
    pairs = folder / "mers_korea_2015_pairs.csv"
    mers = line_list(noted(folder / "mers_korea_2015_cases.csv", "'102', '93'", pairs=pairs))
    assert (len(mers.ids), np.isnan(mers.days).sum()) == (162, 27)
    given = pd.read_csv(pairs).drop_duplicates("infectee", keep=False).astype(str)
    linked = mers.infectors >= 0
    found = zip(mers.ids[mers.infectors[linked]], mers.ids[linked], strict=True)
    assert set(found) == set(zip(given["infector"], given["infectee"], strict=True))
    for source in (folder / "ebola_end_cases.csv", pd.read_csv(folder / "ebola_end_cases.csv")):
        likati = line_list(source)
        assert (likati.days - likati.days[0]).tolist() == [0, 22, 28, 30, 34, 35, 36, 45]
        assert likati.infectors.tolist() == [-1, 0, 0, 1, 2, 2, 4, 1]
        assert (likati.region, likati.dated, likati.notes) == ("likati_2017", True, ())
    assert len(read_line_list(folder / "ebola_1976.csv")) == 245
