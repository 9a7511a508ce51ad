"""Counts of samples by variant, in each layout."""

import io
import json

import pandas as pd
import pytest

from bayesrt import DataWarning, InputError
from bayesrt.data.reader import account
from bayesrt.data.variants.reader import read_variants
from tests.data.texts import days

DATES = list(days(4, "2021-03-02"))
WILD, ALPHA = [9, 7, 8, 4], [1, 3, 2, 6]
WIDE = pd.DataFrame({"date": DATES, "wild": WILD, "alpha": ALPHA})
LONG = WIDE.melt("date", var_name="variant", value_name="count")
SAMPLES = LONG.loc[LONG.index.repeat(LONG["count"]), ["date", "variant"]].reset_index(drop=True)
BOTH = {"alpha": ALPHA, "wild": WILD}


def read(table, **options):
    text = table.replace("|", "\n") if isinstance(table, str) else table.to_csv(index=False)
    return read_variants(io.StringIO(text), **options)


def counts(frame):
    return frame.groupby("variant")["count"].agg(list).to_dict()


def notes(frame):
    return " ".join(json.loads(frame.attrs["notes"]))


def with_label(label, values):
    return pd.concat([LONG, pd.DataFrame({"date": DATES, "variant": label, "count": values})])


@pytest.mark.parametrize(
    "source",
    [
        LONG,
        LONG.astype({"variant": "category", "date": "category"}),
        LONG.set_index(["date", "variant"])["count"],
        LONG.set_axis(["date", "clade", "sequences"], axis=1).assign(location=""),
        LONG.rename(columns={"count": "number_detections_variant"}).assign(
            new_cases=500, number_sequenced=10, percent_variant=10.0 * LONG["count"]
        ),
        LONG.rename(columns={"count": "Freq"}),
        WIDE,
        WIDE.drop(columns="date").set_index(pd.DatetimeIndex(DATES)),
        SAMPLES,
        SAMPLES.rename(columns={"date": "Collection date", "variant": "Pango lineage"}).assign(
            strain=[f"England/{n}" for n in SAMPLES.index],
            length=29000 + 3 * SAMPLES.index,
            date_submitted="2021-05-01",
        ),
    ],
)
def test_every_layout_gives_the_same_table(source):
    frame = read_variants(source)
    assert list(frame) == ["region", "date", "days", "variant", "count"]
    assert counts(frame) == BOTH and {*frame["region"]} == {""} and {*frame["days"]} == {1}
    assert list(frame["date"].unique()) == list(pd.to_datetime(DATES))
    assert len(account(frame)) == 1


def test_a_wide_table_keeps_only_its_variants():
    table = WIDE.assign(s_unknown=5, cases=99, population=1000, alpha_pct=12.5, eta=1, id=range(4))
    with pytest.warns(DataWarning, match="20 untyped samples") as caught:
        frame = read(table)
    assert len(caught) == 1 and counts(frame) == BOTH | {"eta": [1] * 4}
    assert "'cases', as a total" in notes(frame) and "'id', 'alpha_pct'" in notes(frame)
    assert counts(read(table, variant_columns=["wild", "Alpha"])) == BOTH
    assert counts(read(WIDE.rename(columns={"alpha": "variant"})))["variant"] == ALPHA


@pytest.mark.parametrize("label", ["", "NA", "None", "Not typed", "A (unsubtyped)", "All", "Total"])
def test_untyped_samples_and_totals_are_left_out(label):
    frame = read(with_label(label, 5))
    assert counts(frame) == BOTH and repr(label) in notes(frame)


def test_labels_stay_as_written():
    for label in ["other", "B.1.1.7", "20I", "501Y.V2", "1", "1.10", "non-VOC"]:
        assert counts(read(with_label(label, 5)))[label] == [5] * 4
    assert counts(read(with_label("QNS", 5), untyped="qns")) == BOTH
    frame = read(with_label("Al pha", 1))
    assert counts(frame)["alpha"] == [2, 4, 3, 7] and "'alpha' and 'Al pha'" in notes(frame)
    assert "spaces" in notes(read(with_label("alpha ", 1)))


def test_a_sum_of_the_others_is_a_total():
    table = WIDE.assign(wild=[20, 30, 40, 35])
    assert set(counts(read(table.assign(flu=table["wild"] + table["alpha"])))) == {*BOTH}
    sizes = {"North": 1, "South": 2, "England": 3}
    table = pd.concat(LONG.assign(region=r, count=k * LONG["count"]) for r, k in sizes.items())
    table["count"] *= table["date"].map(dict(zip(DATES, [1, 3, 2, 1], strict=True)))
    frame = read(table)
    assert {*frame["region"]} == {"North", "South"} and "'England'" in notes(frame)
    assert {*read(table, region="england")["region"]} == {"England"}


@pytest.mark.parametrize(
    ("header", "dates", "last", "length"),
    [
        ("week", ["2021-W01", "2021-W02", "2021-W05", "2021-W06"], "2021-02-14", 7),
        ("week_start", days(4, "2021-01-04", "7D"), "2021-01-31", 7),
        ("week_start", days(4, "2021-01-04", "14D"), "2021-02-28", 14),
        ("date", days(4, "2021-01-01", "MS"), "2021-04-30", 30),
        ("date", ["2021-01-02", "2021-01-09", "2021-01-19", "2021-02-20"], "2021-02-20", 1),
    ],
)
def test_periods(header, dates, last, length):
    row = read(WIDE.assign(date=dates).rename(columns={"date": header})).iloc[-1]
    assert (row["date"], row["days"]) == (pd.Timestamp(last), length)


def test_sparse_regions_do_not_stop_the_rest():
    table = "region,day,variant,n|N,1,a,3|N,2,a,1|N,2,b,2|S,9,b,1|W,3,unknown,4|E,1,a,2|E,8,a,1"
    frame = read(table)
    assert {*frame["region"]} == {"N", "S", "E"} and {*frame["days"]} == {1}
    assert "no typed sample: 'W'" in notes(frame) and frame["date"].max() == 9


def test_empty_and_withheld_counts():
    table = WIDE.assign(alpha=["", 3, "", 6])
    frame = read(table)
    assert counts(frame) == {"alpha": [0, 3, 6], "wild": [9, 7, 4]} and DATES[2] in notes(frame)
    assert counts(read(table, missing="zero"))["alpha"] == [0, 3, 0, 6]
    assert counts(read(table, missing="missing"))["alpha"] == [3, 6]
    assert counts(read(WIDE.assign(alpha=["<5", 7, 8, 6]), missing="zero"))["wild"] == WILD[1:]
    assert "fraction" in notes(read(WIDE.assign(alpha=[1.5, 3, 2, 6])))


def test_samples_with_part_of_a_date_are_left_out():
    partial = pd.DataFrame({"date": ["2021", "2021-03", "2021-03-XX", "?"], "variant": "alpha"})
    frame = read(pd.concat([partial, SAMPLES]))
    assert counts(frame) == BOTH and "4 samples with no date" in notes(frame)


def test_strata_are_added_up_only_on_request():
    table = pd.concat([LONG.assign(age="young"), LONG.assign(age="old")])
    with pytest.raises(InputError, match="--sum-over age"):
        read(table)
    assert counts(read(table, sum_over="age"))["alpha"] == [2, 6, 4, 12]
    assert counts(read(table, where={"age": "old"})) == BOTH


def test_an_empty_count_beside_a_large_one_is_no_zero():
    table = pd.DataFrame({"date": days(4), "wild": [None, 300, 250, 280], "alpha": [4, 9, 7, 20]})
    assert counts(read(table)) == {"wild": [300, 250, 280], "alpha": [9, 7, 20]}


def test_a_label_in_wide_letters_or_with_a_full_stop_is_the_same_variant():
    labels = ["alpha", "\uff41lpha", "alpha.", "alpha"]
    table = pd.DataFrame({"date": days(4), "variant": labels, "count": [4, 9, 7, 20]})
    assert counts(read(table)) == {"alpha": [4, 9, 7, 20]}


def test_a_growing_variant_is_no_running_total():
    rising = [n * (n + 1) for n in range(20)]
    table = pd.DataFrame({"date": days(20), "wild": rising[::-1], "alpha": rising})
    assert counts(read(table))["alpha"] == rising
    table["wild"] = table["wild"].cumsum()
    with pytest.warns(UserWarning, match="hardly ever fall"):
        read_variants(table)
    with pytest.raises(InputError, match=r"running totals.*--incident"):
        read(table)
    assert counts(read(table, incident=True))["alpha"] == rising


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE.assign(alpha=[1, -3, 2, 6]), "Row 3: -3 in 'alpha' is negative"),
        (WIDE.assign(alpha=[1, "many", 2, 6]), "Row 3: 'many' in 'alpha'"),
        (WIDE.assign(wild=0.75, alpha=0.25), "shares"),
        (WIDE.assign(wild=75.5, alpha=24.5), "shares"),
        (WIDE.assign(wild="75%", alpha="25%"), "shares"),
        (LONG.rename(columns={"count": "percent"}).assign(sequenced=10), "share times"),
        (LONG.assign(count=10, share=0.5), "same for every variant"),
        ("date,variant,share|2021-01-01,a,0.25|2021-01-02,b,0.75", "shares"),
        (LONG.assign(count=""), "empty"),
        (LONG.rename(columns={"count": "cumulative"}), "running totals"),
        (LONG.rename(columns={"count": "found"}), "--cases-column"),
        (LONG.rename(columns={"variant": "kind"}), "--variant-column"),
        (LONG.rename(columns={"variant": "clade"}).assign(lineage="B"), "Several columns"),
        (pd.concat([LONG, LONG[:1]]), "repeated.*rows 2, 10"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_its_own_table_is_read_unchanged():
    frame = read(WIDE.assign(date=days(4, "2021-01-01", "MS"), unknown=2, region="NA"))
    for part in (frame, frame[frame["variant"] == "alpha"], frame[2:4]):
        again = read_variants(part)
        pd.testing.assert_frame_equal(again, part.reset_index(drop=True))
        assert again.attrs == frame.attrs
    assert read(frame).drop(columns="region").equals(frame.drop(columns="region"))
