"""Tables and text from the results of `nowcast` and `fit_delay`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.results.bands import QUANTILES, Quantiles, summarize_draws
from bayesrt.results.container import Result, groups_of, is_result, settings_of
from bayesrt.results.estimates import estimates_table, in_words
from bayesrt.results.forecasts import COUNT_STATISTICS

_KEYS = ["region", "date", "days", "reported"]
_COLUMNS = [*_KEYS, *COUNT_STATISTICS]
# The tables of a nowcast's folder, with their columns.
TABLES = {"nowcast": _COLUMNS, "nowcast_weeks": _COLUMNS}
TOO_EARLY = "TOO EARLY FOR A RELIABLE NOWCAST"  # how the note on a young outbreak begins


def is_nowcast(value: object) -> bool:
    """Whether this is a result of `nowcast`."""
    return is_result(value) and settings_of(value)["model"] == "nowcast"


def too_early(diagnostics: pd.DataFrame) -> list[str]:
    """A line that names the regions of a batch whose notes say `TOO_EARLY`, if any do."""
    if "notes" not in diagnostics:
        return []
    young = diagnostics["notes"].astype(str).str.contains(TOO_EARLY, regex=False)
    if not young.any():
        return []
    names = checks.quoted(diagnostics["region"][young].unique(), 8)
    return [f"{TOO_EARLY} (see the notes in the diagnostics): {names}."]


def nowcast_bands(
    idata: Result, by: str | None = None, quantiles: Quantiles = QUANTILES
) -> pd.DataFrame:
    """Each date's count so far and in the end; by week, those of the seven days up to each date."""
    settings, groups = settings_of(idata), groups_of(idata)
    period = int(settings["days"])
    if by is not None:
        checks.choice("by", by, ["week"] if period > 1 else ["day", "week"])
    width = 7 // period if by == "week" else 1
    cases = groups["posterior"]["cases"].transpose(..., "date")
    draws = cases.values.reshape(-1, cases.sizes["date"])
    reported = groups["observed_data"]["cases"].sel(date=cases["date"]).to_series()
    table = pd.DataFrame({"date": reported.index, "reported": reported.rolling(width).sum().values})
    statistics = ["mean", *quantiles]
    table = table.assign(**dict.fromkeys(statistics, pd.Series(draws[0]).rolling(width).sum()))
    # Most dates of a long history are settled, and need no sorting.
    varying = np.flatnonzero(np.ptp(draws, axis=0))
    if len(varying) and (first := max(int(varying[0]), width - 1)) < len(table):
        sums = sum(draws[:, first - lag : draws.shape[1] - lag] for lag in range(width))
        found = pd.DataFrame(summarize_draws(np.asarray(sums, float), quantiles))
        table.loc[first:, statistics] = found[statistics].to_numpy()
    table = table[width - 1 :].assign(region=str(settings["region"]), days=width * period)
    return table.astype({"reported": np.int64})[[*_KEYS, *statistics]].reset_index(drop=True)


def nowcast_tables(idata: Result) -> dict[str, pd.DataFrame]:
    """`TABLES`."""
    return {"nowcast": nowcast_bands(idata), "nowcast_weeks": nowcast_bands(idata, "week")}


def subject(settings: Mapping[str, Any]) -> str:
    """What a nowcast or a fitted delay is of, for a title."""
    if settings["model"] == "delay":
        interval = settings.get("interval", "delay")
        cases = checks.counted(
            settings["cases"], "pair" if interval == "serial interval" else "case"
        )
        when = f"as of {settings['as_of']}" if settings["as_of"] else "taken as complete"
        return f"{settings['family']} {interval} from {cases}, {when}"
    final = checks.counted(settings["max_delay"], "day")
    return f"nowcast as of {settings['as_of']}, of the counts after {final}"


def _title(settings: Mapping[str, Any]) -> str:
    text = subject(settings)
    return f"{settings['region']}: {text}." if settings["region"] else f"{text.capitalize()}."


def nowcast_lines(idata: Result) -> list[str]:
    """The last date and the last week."""
    lines = [_title(settings_of(idata))]
    # Cases without a date are in the estimates, but no date has them so far.
    so_far = "with a date so far" if "undated" in groups_of(idata)["constant_data"] else "so far"
    lasts = pd.concat([table[-1:] for table in nowcast_tables(idata).values() if len(table)])
    for row in lasts.drop_duplicates("days").itertuples():
        when = "on" if row.days == 1 else f"in the {row.days} days to"
        lines.append(
            f"Cases {when} {calendar.label(row.date)}: {row.reported:,} {so_far}, and "
            f"{row.median:,.0f} in the end (95% interval {row.lower_95:,.0f} to "
            f"{row.upper_95:,.0f})."
        )
    return lines


def delay_table(idata: Result) -> pd.DataFrame:
    """The median and 95% limits of the delay's mean and sd."""
    return estimates_table(groups_of(idata)["posterior"][["mean", "sd"]])


def delay_lines(idata: Result) -> list[str]:
    """The estimates, and the text that stands for them."""
    settings, posterior = settings_of(idata), groups_of(idata)["posterior"]
    estimates = [
        f"{name.capitalize()}: {in_words(posterior[name], unit=' days')}."
        for name in ("mean", "sd")
    ]
    use = f"As a delay, truncation or generation time: {settings['distribution']}"
    return [_title(settings), *estimates, use, *filter(None, [settings.get("caution")])]
