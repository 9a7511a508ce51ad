"""`trends`, and what has changed in them since an earlier run."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.locations import name_of
from bayesrt.errors import ConvergenceWarning, InputError, warn_about_data
from bayesrt.results.outputs import Outputs, read_outputs, require_columns
from bayesrt.results.summary import assumption
from bayesrt.results.trends import week_to

COLUMNS = [
    *("region", "previous_date", "previous_trend", "previous_rt", "revised_rt"),
    *("previous_week", "revised_week", "revision", "revised_reports"),
]
_MOST_LISTED = 10
_NOTABLE = 0.05  # a smaller revision of a week's count is not listed


def trends(
    result: Any,
    *,
    locations: Any = None,
    previous: Any = None,
    infectious_days: float | None = None,
) -> pd.DataFrame:
    """Say for each region whether its epidemic is growing on its last day, and how fast.

    For today's trend, fit the renewal model: the local-level one is unsure of its last days.

    Parameters
    ----------
    result : result of `fit_rt` or `fit_pooled`, list of results, Batch, or path
        A path is a folder from ``bayesrt fit``, ``batch`` or ``pooled``, or a table of R_t.
    locations : DataFrame or path, optional
        As in `fit_rt`. By default, any that the fit was given.
    previous : optional
        An earlier run, in any form that ``result`` may have.
    infectious_days : float, optional
        Where a batch has several, only these fits. Otherwise there is a row for each.

    Returns
    -------
    DataFrame
        One row a region: ``region, date, trend, prob_above_1, rt, lower_95, upper_95, growth_rate,
        doubling_days, halving_days``, and the further columns in docs/reports.md. By the
        probability that R_t is above 1, ``trend`` is ``growing`` (over 0.9), ``likely growing``
        (over 0.75), ``not changing`` (over 0.25), ``likely declining`` (over 0.1), ``declining``
        or ``not estimable``. ``rt`` and ``growth_rate`` (a day) are medians.

    Warns
    -----
    ConvergenceWarning
        With the regions whose fit did not converge.
    """
    outputs = read_outputs(result).located(locations)
    if infectious_days is not None:
        outputs = outputs.at_period(infectious_days)
    require_columns(outputs.rt, ["median", "prob_above_1"])
    table = outputs.trends
    if len(doubtful := table["region"][table["status"] == "unconverged"].unique()):
        text = f"NOT CONVERGED, so the trend is not to be relied on: {checks.quoted(doubtful, 8)}."
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    if previous is None:
        return table
    earlier, cautions = read_outputs(previous), list[str]()
    parts = [
        one.trends.merge(changes(one, earlier, cautions), on="region")
        for one in outputs.by_period()
    ]
    warn_about_data(list(dict.fromkeys(cautions)))
    keys = list(table.columns.intersection(["region", "infectious_days"]))
    return pd.concat(parts).drop_duplicates(keys).reset_index(drop=True)


def changes(outputs: Outputs, previous: Outputs, cautions: list[str]) -> pd.DataFrame:
    """`COLUMNS` for each region of a run of one infectious period. Adds to the ``cautions``."""
    previous = _comparable(outputs, previous, cautions)
    before = {row["region"]: row for row in previous.trends.to_dict("records")}
    rt, cases, old_cases = (
        dict(list(table.groupby("region"))) for table in (outputs.rt, outputs.cases, previous.cases)
    )
    rows = []
    for region in outputs.trends["region"]:
        row = {"region": region, "previous_trend": ""}
        if old := before.get(region):
            row |= {f"previous_{name}": old[name] for name in ("date", "trend", "rt")}
        if old and not pd.isna(day := old["date"]):
            if region in rt:
                row["revised_rt"] = rt[region].set_index("date")["median"].get(day, math.nan)
            if region in cases and region in old_cases:
                row |= _revised(cases[region], old_cases[region], day, outputs.measure.is_rate)
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _revised(
    cases: pd.DataFrame, old_cases: pd.DataFrame, day: Any, is_rate: bool
) -> dict[str, float]:
    then, now = (week_to(table, day, is_rate) for table in (old_cases, cases))
    both = cases.merge(old_cases, on="date")
    same = np.isclose(both["cases_x"], both["cases_y"], rtol=1e-5, equal_nan=True)
    return {
        "previous_week": then,
        "revised_week": now,
        "revision": now / then - 1 if then > 0 else 0.0 if now == then else math.nan,
        "revised_reports": int((~same).sum()),
    }


def require_earlier(previous: Outputs, regions: Collection[str], end: Any) -> None:
    """Refuse a run that is no earlier one of data with these regions and this last day."""
    if not set(regions) & set(previous.trends["region"]):
        raise InputError(
            f"The previous run has none of these regions: it has "
            f"{checks.quoted(previous.trends['region'], 6)}. Give an earlier run of the same data."
        )
    last = previous.trends["date"].max()
    if pd.isna(last) or pd.isna(end):
        return
    if isinstance(last, pd.Timestamp) != isinstance(end, pd.Timestamp):
        raise InputError("Of this run and the previous, only one has calendar dates.")
    if last > end:
        raise InputError(
            f"The previous run is later: it ends on {calendar.label(last)}, and this one on "
            f"{calendar.label(end)}. Give an earlier one."
        )


def _comparable(outputs: Outputs, previous: Outputs, notes: list[str]) -> Outputs:
    """The earlier run's fits of the same infectious period, if the two runs can be compared."""
    require_columns(previous.rt, ["median", "prob_above_1"])
    if len(previous.periods) > 1:
        previous = previous.at_period(outputs.infectious_days)
    require_earlier(previous, outputs.trends["region"], outputs.trends["date"].max())
    if outputs.settings and previous.settings:
        old, new = (assumption(one.period_settings()) for one in (previous, outputs))
        if old != new:
            notes.append(
                f"The previous run has the {old}, and this one the {new}. That alone changes R_t."
            )
        if (was := previous.measure.name) != outputs.measure.name:
            notes.append(f"The previous run is of {was}, and this one of {outputs.measure.name}.")
    if gone := sorted(set(previous.trends["region"]) - set(outputs.trends["region"])):
        notes.append(f"Only the previous run has {checks.quoted(gone, 8)}.")
    return previous


def change_lines(outputs: Outputs, previous: Outputs) -> list[str]:
    """The regions whose category has changed, and those whose last week was revised the most."""
    if len(outputs.periods) > 1:
        parts = zip(outputs.periods, outputs.by_period(), strict=True)
        return [
            f"At {days:g} infectious days: {change_lines(one, previous)[0]}" for days, one in parts
        ]
    table = outputs.trends.merge(changes(outputs, previous, []), on="region")
    table["name"] = [name_of(name, outputs.locations) or "The series" for name in table["region"]]
    known = table[
        (table["previous_trend"] != "") & (table["region"] != outputs.settings.get("total"))
    ]
    moved = known[known["trend"] != known["previous_trend"]]
    regions = checks.counted(len(known), "region")
    lines = [f"Since the previous run, the trend has changed in {len(moved):,} of {regions}."]
    for row in moved.head(_MOST_LISTED).itertuples():
        line = f"{row.name}: from {row.previous_trend} to {row.trend}"
        if not pd.isna(row.rt + row.previous_rt):
            line += f"; R_t from {row.previous_rt:.2f} to {row.rt:.2f}"
        lines.append(f"{line}.")
    if len(moved) > _MOST_LISTED:
        lines.append(f"And {len(moved) - _MOST_LISTED:,} more.")
    revised = known[known["revision"].abs() >= _NOTABLE].sort_values("revision", key=abs)[::-1]
    if len(revised):
        each = checks.listed(f"{row.name} ({row.revision:+.0%})" for row in revised.itertuples())
        lines.append(
            f"That run's last week has since been revised by {_NOTABLE:.0%} or more in {each}."
        )
    return lines
