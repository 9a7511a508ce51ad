"""One self-contained HTML page from the output of a fit or a batch."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import files
from bayesrt.data import calendar
from bayesrt.errors import import_extra
from bayesrt.report import style
from bayesrt.results.bands import QUANTILES, STATISTICS
from bayesrt.results.outputs import Outputs, read_outputs, require_columns
from bayesrt.results.summary import FEW_CASES_FORECAST, assumption, forecast_assumption
from bayesrt.version import __version__

_PAGE = Path(__file__).with_name("page")


def write_report(source: Any, path: files.PathLike, *, title: str | None = None) -> None:
    """Write the dashboard: one HTML file that needs no server and no network.

    Parameters
    ----------
    source : path, Batch, result of `fit_rt` or `fit_pooled`, or list of results
        A path is the folder that ``bayesrt fit``, ``batch`` or ``pooled`` wrote.
    path : path
        The file to write, such as ``report.html``.
    title : str, optional
        The page's heading.
    """
    jinja = import_extra("jinja2", "report", "The dashboard page")
    plotly = import_extra("plotly.offline", "report", "The dashboard page")
    outputs = read_outputs(source)
    require_columns(outputs.rt, STATISTICS)
    environment = jinja.Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    parts = {name: (_PAGE / f"page.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    page = environment.from_string(parts.pop("html")).render(
        title=title or "Reproduction numbers",
        version=__version__,
        notes=outputs.settings.get("notes", []),
        effects=outputs.settings.get("effects", []),
        data={
            "dated": calendar.is_dated(outputs.rt["date"]),
            "statistics": STATISTICS,
            "fewCases": FEW_CASES_FORECAST,
            "colours": style.PALETTE,
            "periods": [_period(outputs, days) for days in outputs.periods] or [_period(outputs)],
        },
        plotly=plotly.get_plotlyjs(),
        **parts,
    )
    files.write_text(page, path)


def _period(outputs: Outputs, days: float | None = None) -> dict[str, Any]:
    """Every region at one infectious period."""
    chosen = outputs if days is None else outputs.at_period(days)
    estimates = dict(list(chosen.rt.sort_values("date", kind="stable").groupby("region")))
    cases = dict(list(chosen.cases.groupby("region")))
    ahead = {name: dict(list(rows.groupby("region"))) for name, rows in chosen.forecasts.items()}
    regions = []
    for row in chosen.diagnostics.to_dict("records"):
        name = row["region"]
        region = {"name": name, **{key: row[key] for key in ("status", "reason", "notes")}}
        region["misfit"] = row.get("misfit", "")
        region["csvName"] = files.as_text(name)
        if name in estimates:
            region |= _series(estimates[name], cases.get(name))
            own = {kind: tables[name] for kind, tables in ahead.items() if name in tables}
            region |= _forecast(own, cases[name]) if own else {}
        regions.append(region)
    return {"days": days, "assumption": _assumed(chosen), "regions": regions}


def _assumed(outputs: Outputs) -> str:
    if not outputs.settings:
        return "A table of estimates: the model, and whether it converged, are not recorded."
    settings = {
        name: value for name, value in outputs.settings.items() if name != "infectious_days"
    }
    if len(days := outputs.diagnostics["infectious_days"].dropna()):
        settings["infectious_days"] = days.iloc[0]
    kind = "use data up to their own day" if settings.get("filtered") else "use all the data"
    ahead = f" {forecast_assumption(settings)}" if outputs.forecasts else ""
    return f"The {assumption(settings)}. Estimates {kind}.{ahead}"


def _series(estimates: pd.DataFrame, cases: pd.DataFrame | None) -> dict[str, Any]:
    series: dict[str, Any] = {name: _numbers(estimates[name]) for name in STATISTICS}
    series["day"] = calendar.to_numbers(estimates["date"]).tolist()
    estimable = estimates.get("estimable", estimates["median"].notna())
    series["estimable"] = estimable.astype(int).tolist()
    if "provisional" in estimates:
        series["provisional"] = estimates["provisional"].astype(int).tolist()
    if cases is not None:
        counts = cases.set_index("date").reindex(estimates["date"])
        series["cases"] = _numbers(counts["cases"])
        series["masked"] = np.flatnonzero(counts["masked"].eq(True)).tolist()
    return series


def _forecast(tables: dict[str, pd.DataFrame], cases: pd.DataFrame) -> dict[str, Any]:
    """R_t, the weeks' totals, and the counts to draw: by week where the reports are."""
    gaps = np.diff(calendar.to_numbers(cases["date"][cases["cases"].fillna(0) != 0]))[-5:]
    weekly = len(gaps) > 0 and bool((gaps % 7 == 0).all())
    chosen = {
        "rt": tables["forecast"],
        "weeks": tables.get("forecast_weeks"),
        "cases": tables.get("forecast_weeks" if weekly else "forecast_cases"),
    }
    parts: dict[str, Any] = {
        kind: {name: _numbers(table[name]) for name in QUANTILES}
        | {"day": calendar.to_numbers(table["date"]).tolist()}
        for kind, table in chosen.items()
        if table is not None
    }
    return {"forecast": {**parts, "weekly": weekly}}


def _numbers(values: pd.Series) -> list[float | None]:
    """With the digits of the CSV files."""
    return [None if np.isnan(value) else float(files.digits(value)) for value in values.tolist()]
