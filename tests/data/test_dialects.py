"""A series written in any dialect reads back the same, and damage raises only InputError."""

import contextlib
import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesrt import InputError, read_cases

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=250)
NAMES = ["Côte d'Ivoire", "Korea, South", "NA", "01", "Baden-Württemberg"]
DATES = [
    "%Y-%m-%d",
    "%Y-%m-%dT18:00:00",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d.%m.%Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%d-%b-%y",
    "serial",
]


@st.composite
def tables(draw):
    """Rows of cells as a user would lay them out, and the table that they mean."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    step, form = draw(st.sampled_from([1, 7])), draw(st.sampled_from(DATES))
    dates = pd.date_range("2020-12-06", periods=20, freq=f"{step}D")
    form = "%G-W%V" if step == 7 and draw(st.booleans()) else form
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=3, unique=True))
    counts = rng.integers(100, 3000, (len(names), 20)).astype(float)
    counts[:, 0], counts[0, 9] = 150, np.nan
    thousands, decimals = draw(
        st.sampled_from([("", ""), (",", ""), (".", ""), (" ", ""), (".", ",0"), ("", ".0")])
    )
    blank = draw(st.sampled_from(["", "NA", "X", "-"]))
    cells = [
        [blank if np.isnan(n) else f"{n:,.0f}".replace(",", thousands) + decimals for n in row]
        for row in counts
    ]
    labels = [
        str((d - pd.Timestamp("1899-12-30")).days) if form == "serial" else d.strftime(form)
        for d in dates
    ]
    style = draw(st.sampled_from([str, str.upper, lambda text: f" {text.title()} "]))
    layout = draw(st.sampled_from(["long", "days across", "regions across"]))
    if layout == "long":
        header = [style("date"), style("region"), style("cases")]
        body = [
            [label, name, cell]
            for name, row in zip(names, cells, strict=True)
            for label, cell in zip(labels, row, strict=True)
        ]
    elif layout == "days across":
        header, body = (
            [style("region"), *labels],
            [[name, *row] for name, row in zip(names, cells, strict=True)],
        )
    else:
        header, body = (
            [style("date"), *names],
            [list(row) for row in zip(labels, *cells, strict=True)],
        )
    body = body[::-1] if draw(st.booleans()) else body
    title = [["Weekly report, provisional"], []] * draw(st.booleans())
    footer = [[], ["Total", *["99"] * (len(header) - 1)], ["Source: simulated"]] * draw(
        st.booleans()
    )
    expected = {
        (name, date): n
        for name, row in zip(names, counts, strict=True)
        for date, n in zip(dates, row, strict=True)
    }
    return [*title, header, *body, *footer], pd.Series(expected).sort_index(), step


@st.composite
def files(draw):
    rows, expected, step = draw(tables())
    stream = io.BytesIO()
    if draw(st.integers(0, 5)) == 0:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(stream)
    else:
        text = io.StringIO()
        dialect = {
            "delimiter": draw(st.sampled_from(",;\t")),
            "lineterminator": draw(st.sampled_from(["\n", "\r\n"])),
        }
        csv.writer(
            text, **dialect, quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        ).writerows(rows)
        stream.write(
            text.getvalue().encode(
                draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
            )
        )
    return (
        gzip.compress(stream.getvalue(), mtime=0) if draw(st.booleans()) else stream.getvalue(),
        expected,
        step,
    )


@pytest.mark.slow
@SEEDED
@given(files())
def test_any_dialect_reads_back(file):
    raw, expected, step = file
    frame = read_cases(io.BytesIO(raw))
    found = frame.set_index(["region", "date"])["cases"].sort_index()
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)
    assert set(frame.get("days", [1])) == {step}


@pytest.mark.slow
@settings(SEEDED, max_examples=600)
@given(files(), st.integers(0, 10**6))
def test_damage_raises_only_input_error(file, seed):
    rng = np.random.default_rng(seed)
    raw = bytearray(
        gzip.decompress(file[0]) if file[0][:2] == b"\x1f\x8b" and seed % 4 else file[0]
    )
    for _ in range(rng.integers(1, 8)):
        place = int(len(raw) * rng.random() ** 3)
        junk = bytes(rng.choice(list(b'0123456789,;\t\n"-./eW \xff'), rng.integers(0, 4)).tolist())
        raw[place : place + rng.choice([0, 1, 3, 40, 10**6], p=[0.3, 0.3, 0.25, 0.1, 0.05])] = junk
    with contextlib.suppress(InputError):
        assert not np.isinf(read_cases(io.BytesIO(raw))["cases"]).any()


@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_typed_files(kind, tmp_path):
    table = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=3),
            "region": "01",
            "cases": [1.234, np.nan, 5],
        }
    )
    path = tmp_path / f"cases.{kind}"
    (table.to_parquet if kind == "parquet" else table.to_excel)(path, index=False)
    pd.testing.assert_frame_equal(read_cases(path), table, check_dtype=False, check_like=True)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_cases(path)
