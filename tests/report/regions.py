"""The data behind the pages that are tested."""

import numpy as np
import pandas as pd

from tests.support import dated

HOSTILE = '</script><img src=x onerror="throw 1"><b>%{y}</b> &amp; {{ 7 * 7 }}'
FORMULA = '=1+1, "quoted"'
BACKLOG, GAP = "2024-02-10", "2024-02-15"  # in Turkey, and in Korea, South
LOCATIONS = pd.DataFrame(
    {
        "location": ["01", "06", "48", "US"],
        "location_name": ["Alabama", "California", HOSTILE, "United States"],
        "population": [5e6, 40e6, 30e6, 75e6],
    }
)


def countries():
    """Sixty days to Thursday 29 February, with a region of each kind that the page tells apart."""
    rng = np.random.default_rng(1)
    growth = {
        "Korea, South": 0.04,
        "Korea, North": -0.04,
        "Côte d'Ivoire": 0.04,
        "Turkey": 0,
        HOSTILE: 0,
        FORMULA: 0.02,
        "__proto__": -0.04,
        "NA": 0,
    }
    series = {
        name: dated(rng.poisson(2000 * np.exp(rate * np.arange(60))))
        for name, rate in growth.items()
    }
    series["Turkey"][BACKLOG] = 80_000
    series["Korea, South"][GAP] = np.nan
    series["Côte d'Ivoire"] = series["Côte d'Ivoire"][:-10]
    series["__proto__"][20:] = np.r_[300, 100, 30, 10, 3, 1, np.zeros(34)]
    series["NA"] = series["NA"][:4]
    return pd.concat(series, names=["region", "date"]).rename("cases").reset_index()


def states():
    """Ten weeks of deaths to Saturday 9 March, with their total."""
    rng, weeks = np.random.default_rng(1), pd.date_range("2024-01-06", periods=10, freq="7D")
    growth = {"01": 0.2, "06": 0.25, "48": -0.2}
    table = pd.DataFrame(
        {code: rng.poisson(400 * np.exp(rate * np.arange(10))) for code, rate in growth.items()},
        weeks.rename("date"),
    )
    table["US"] = table.sum(axis=1)
    return table.reset_index().melt("date", var_name="region", value_name="deaths")


def reader_date(day):
    return f"{day.day} {day:%b %Y}"


def people(count):
    """As the page writes a median. It rounds a half up, where Python rounds it to even."""
    return f"{np.floor(count + 0.5):,.0f}"


def with_range(row):
    return f"{row['median']:.2f} ({row['lower_95']:.2f} to {row['upper_95']:.2f})"


def of_region(table, name):
    return table[table["region"] == name]


def points(rows, column):
    """A table's column as `Page.drawn` gives a trace."""
    return [[list(rows["date"].astype(str)), list(rows[column])]]
