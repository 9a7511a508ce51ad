"""What the page's script is given: each region's estimates, trend, reports and forecast."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import files
from bayesrt.data import calendar
from bayesrt.data.locations import PER, name_of, populations_of
from bayesrt.errors import warn_about_data
from bayesrt.report import style
from bayesrt.results.bands import QUANTILES, STATISTICS
from bayesrt.results.changes import changes
from bayesrt.results.outputs import Outputs
from bayesrt.results.summary import FEW_CASES_FORECAST, assumption, forecast_assumption
from bayesrt.results.trends import CATEGORIES

_WEEK = 7
_LAST_REPORTS = 5  # the number that tell how often a region reports now
_EVEN = 0.8  # the share of reports that must be of one length for an axis to name that length
# Smaller counts can fall a week apart by chance, with true zeros between them.
_LEAST_WEEKLY_COUNT = 5


def page_data(outputs: Outputs, previous: Outputs | None) -> dict[str, Any]:
    """As JSON can hold it. Days are on the scale of `calendar.to_numbers`."""
    measure, known_on = outputs.measure, outputs.known_on
    known = calendar.parse_day("known_on", known_on, True) if known_on else None
    periods = [_period(one, previous, known) for one in outputs.by_period()]
    warn_about_data(dict.fromkeys(note for period in periods for note in period["cautions"]), 4)
    return {
        "dated": calendar.is_dated(outputs.rt["date"]),
        "knownOn": known,
        "total": outputs.settings.get("total"),
        "compared": previous is not None,
        "measure": {
            "name": measure.name,
            "csvName": files.as_text(measure.name),
            "unit": measure.unit,
            "csvUnit": files.as_text(measure.unit),
            "isCounts": measure.is_counts,
            "isRate": measure.is_rate,
        },
        "per": PER,
        "categories": CATEGORIES,
        "statistics": STATISTICS,
        "quantiles": list(QUANTILES),
        "fewCases": FEW_CASES_FORECAST,
        "colours": style.PALETTE,
        "periods": periods,
    }


def _period(outputs: Outputs, previous: Outputs | None, known_on: int | None) -> dict[str, Any]:
    """Every region at one infectious period."""
    estimates, cases = _by_region(outputs.rt), _by_region(outputs.cases)
    ahead = {name: _by_region(table) for name, table in outputs.forecasts.items()}
    trends, populations = _rows(outputs.trends), populations_of(outputs.locations)
    cautions: list[str] = []
    changed = {} if previous is None else _rows(changes(outputs, previous, cautions))
    regions = []
    for row in outputs.diagnostics.to_dict("records"):
        name = row["region"]
        region: dict[str, Any] = {
            **{key: row.get(key, "") for key in ("status", "reason", "notes", "misfit")},
            "name": name,
            "label": name_of(name, outputs.locations),
            "code": outputs.locations[name].code if name in outputs.locations else "",
            "csvName": files.as_text(name),
            "population": populations.get(name),
            "now": trends.get(name, {"trend": CATEGORIES[-1]}),
            "change": changed.get(name),
        }
        if name in estimates:
            region |= _estimates(estimates[name])
            if name in cases and cases[name]["cases"].notna().any():
                region |= _reports(cases[name], outputs.measure.is_counts)
            own = {kind: tables[name] for kind, tables in ahead.items() if name in tables}
            if "forecast" in own:
                spacing = region.get("reports", {}).get("spacing")
                region["forecast"] = _forecast(own, outputs.measure.is_sampled, spacing == _WEEK)
        regions.append(region)
    end = _mark_stale([region for region in regions if "day" in region])
    return {
        "days": outputs.periods[0] if outputs.periods else None,
        "assumption": _assumed(outputs),
        "cautions": cautions,
        "end": end,
        "today": end if known_on is None or end is None else max(known_on, end),
        "regions": regions,
    }


def _mark_stale(regions: list[dict[str, Any]]) -> int | None:
    """Flag those whose data end a week or more before the newest, and give the last day of all."""
    for region in regions:
        region["dataEnd"] = region.get("reports", region)["day"][-1]
    newest = max((region["dataEnd"] for region in regions), default=0)
    for region in regions:
        region["stale"] = region["dataEnd"] <= newest - _WEEK
    return max((region["day"][-1] for region in regions), default=None)


def _assumed(outputs: Outputs) -> str:
    if not outputs.settings:
        return "A table of estimates: the model, and whether it converged, are not recorded."
    if outputs.rt.empty:
        return "No region has estimates."
    settings = outputs.period_settings()
    kind = "use data up to their own day" if settings.get("filtered") else "use all the data"
    ahead = f" {forecast_assumption(settings)}" if outputs.forecasts else ""
    return f"The {assumption(settings)}. Estimates {kind}.{ahead}"


def _estimates(table: pd.DataFrame) -> dict[str, Any]:
    series = _columns(table, STATISTICS)
    series["estimable"] = _flags(table["median"].notna() & table.get("estimable", True))
    if "provisional" in table:
        series["provisional"] = _flags(table["provisional"])
    return series


def _reports(table: pd.DataFrame, is_counts: bool) -> dict[str, Any]:
    """The published values, the days that each ``covers``, and their usual ``spacing`` of late.

    The table has a row for each day. A blank day is masked if its count is unknown, and otherwise
    the next report covers it.
    """
    days, values = calendar.to_numbers(table["date"]), table["cases"].to_numpy(float)
    masked, given = table["masked"].eq(True).to_numpy(), ~np.isnan(values)
    week_end = int(days[given][-1])
    if is_counts and _has_zeros_between_weeks(days[given], values[given]):
        given &= values != 0
    covers = np.diff(np.cumsum(~masked | given)[given], prepend=0)
    spacing = median_low(covers[-_LAST_REPORTS:].tolist())
    reports = {
        "day": days[given].tolist(),
        "value": [_number(value) for value in values[given].tolist()],
        "aside": masked[given].astype(int).tolist(),
        "covers": covers.tolist(),
        "spacing": spacing,
        "even": bool((covers == spacing).mean() >= _EVEN),
    }
    return {
        "reports": reports,
        "gaps": {"day": days[masked & ~given].tolist()},
        "weekEnd": week_end,
    }


def _has_zeros_between_weeks(days: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a daily file holds weekly reports, with zeros on the other days."""
    last = np.flatnonzero(counts)[-_LAST_REPORTS:]
    if len(last) < _LAST_REPORTS - 1 or np.median(counts[last]) < _LEAST_WEEKLY_COUNT:
        return False
    return median_low(np.diff(days[last])) == _WEEK and median_low(np.diff(last)) > 1


def _forecast(tables: dict[str, pd.DataFrame], sampled: bool, weekly: bool) -> dict[str, Any]:
    """R_t, the weeks' totals, and the values to draw: by week where the reports are."""
    chosen = {"rt": tables["forecast"], "weeks": tables.get("forecast_weeks")}
    if not sampled:
        chosen["cases"] = tables.get("forecast_weeks" if weekly else "forecast_cases")
    elif (signals := tables.get("forecast_signals")) is not None:
        chosen["cases"] = signals[signals["signal"] == signals["signal"].iloc[0]]
    parts = {
        kind: _columns(one, list(QUANTILES)) for kind, one in chosen.items() if one is not None
    }
    return {**parts, "weekly": weekly and not sampled}


def _by_region(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(list(table.sort_values("date", kind="stable").groupby("region")))


def _columns(table: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    columns = {name: [_number(value) for value in table[name].tolist()] for name in names}
    return {"day": calendar.to_numbers(table["date"]).tolist(), **columns}


def _flags(values: pd.Series) -> list[int]:
    return values.eq(True).astype(int).tolist()


def _rows(table: pd.DataFrame) -> dict[str, Mapping[str, Any]]:
    """The rows of a table that has one for each region."""
    return {
        row.pop("region"): {name: _cell(value) for name, value in row.items()}
        for row in table.to_dict("records")
    }


def _cell(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return int(calendar.to_numbers(value.to_datetime64()))
    return value if isinstance(value, str | bool) else _number(value)


def _number(value: float) -> float | None:
    """With the digits of the CSV files. JSON has no NaN and no infinity."""
    return float(files.digits(value)) if math.isfinite(value) else None
