"""Small simulated files, written as text with ``|`` between the lines."""

import io
import json

import numpy as np
import pandas as pd

from bayesrt import read_cases

NAN = np.nan
WOBBLE = [5, 3, 8, 4, 9, 6, 2, 7]


def read(text, **options):
    return read_cases(io.BytesIO(text.replace("|", "\n").encode()), **options)


def rows(dates, counts=WOBBLE, header="date,cases"):
    return "|".join(
        [header, *(f"{date},{count}" for date, count in zip(dates, counts, strict=False))]
    )


def days(count, start="2024-01-01", step="D"):
    return pd.date_range(start, periods=count, freq=step).strftime("%Y-%m-%d")


def table(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def noisy(mean, size=30, seed=1):
    return np.random.default_rng(seed).poisson(mean, size)


def sums(frame, column="cases"):
    return frame.groupby("region")[column].sum().to_dict()


def notes(frame):
    return " ".join(json.loads(frame.attrs["notes"]))


def assert_counts(frame, counts, last=None, spans=None):
    np.testing.assert_array_equal(frame["cases"], counts)
    assert last is None or str(frame["date"].iloc[-1])[:10] == last
    assert list(frame.get("days", [])) == (spans or [])
