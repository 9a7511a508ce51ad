"""Forecasts as a submission to a hub of the hubverse."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.errors import ConvergenceWarning, InputError, warn_about_data
from bayesrt.results.batch import regions_that_misfit
from bayesrt.results.forecasts import LEVEL_COLUMNS, LEVELS
from bayesrt.results.nowcasts import too_early
from bayesrt.results.outputs import read_outputs


def hub_table(
    result: Any,
    *,
    target: str = "wk inc case",
    reference_date: Day | None = None,
    location: str | None = None,
    infectious_days: float | None = None,
    signal: str | None = None,
) -> pd.DataFrame:
    """Lay out forecasts of weekly totals as a hubverse submission.

    Parameters
    ----------
    result : result of `fit_rt` or `fit_pooled`, list of results, Batch, or path
        Fitted with ``horizon``. A path is a folder from ``bayesrt fit``, ``batch`` or ``pooled``.
    target : str, default "wk inc case"
        The hub's name for what was counted, such as ``"wk inc flu hosp"``.
    reference_date : date, optional
        The last day of the week with horizon 0. By default, that of the first week to end after
        the data. Earlier weeks are left out.
    location : str, optional
        The hub's code for a single region. By default each region's name, as text.
    infectious_days : float, optional
        Which fits to take, where a batch has several.
    signal : str, optional
        Whose counts to submit, where there are signals. By default the first's.

    Returns
    -------
    DataFrame
        ``reference_date, target, horizon, target_end_date, location, output_type, output_type_id,
        value``, with 23 quantiles for each location and week. ``horizon`` is in weeks.

    Warns
    -----
    DataWarning
        With the regions that lack a week, whose fit does not reproduce the data, or whose nowcast
        comes too early.
    ConvergenceWarning
        With the regions whose fit did not converge.
    """
    if not isinstance(target, str) or not target.strip():
        raise InputError(f"target must be the hub's name for what was counted, not {target!r}.")
    outputs = read_outputs(result).at_period(infectious_days)
    weeks, fits = outputs.forecasts.get("forecast_weeks"), outputs.diagnostics
    if signal is not None and weeks is not None:
        if (weeks := outputs.forecasts.get("forecast_signal_weeks")) is None:
            raise InputError("This forecast has no signals. Leave out signal.")
        weeks = weeks[
            weeks["signal"] == checks.find_name("signal", signal, weeks["signal"].unique())
        ]
    if weeks is None or weeks.empty:
        raise InputError(
            "There is no forecast of a whole week. Fit with a horizon of 7 days or more "
            "(--horizon); 28 gives four weeks."
        )
    if not calendar.is_dated(weeks["date"]):
        raise InputError("A submission needs calendar dates, and these data have day numbers.")
    # The end of the data is counted back from the forecast's end. The forecast's first day is no
    # guide, as it comes earlier where the last days are not yet reported.
    end = outputs.forecasts["forecast"]["date"].max() - pd.Timedelta(
        days=outputs.settings["horizon"]
    )
    reference = _reference(weeks, end, reference_date)
    weeks = weeks[weeks["date"] >= reference]
    warn_about_data([*_cautions(weeks, fits), *too_early(fits)])
    if len(doubtful := fits["region"][fits["status"] == "unconverged"]):
        text = f"NOT CONVERGED, yet in the submission: {checks.quoted(doubtful, 8)}."
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    rows = weeks.iloc[np.arange(len(weeks)).repeat(len(LEVELS))].reset_index(drop=True)
    return pd.DataFrame(
        {
            "reference_date": reference,
            "target": target,
            "horizon": (rows["date"] - reference).dt.days // 7,
            "target_end_date": rows["date"],
            "location": _locations(rows["region"], location),
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(weeks)),
            "value": weeks[LEVEL_COLUMNS].to_numpy(float).ravel(),
        }
    )


def _reference(weeks: pd.DataFrame, end: pd.Timestamp, given: Day | None) -> pd.Timestamp:
    """The date of horizon 0, which must lie whole weeks from every week's end."""
    last = weeks["date"].max()
    first = min([last, *weeks["date"][weeks["date"] > end]])
    if len(ends := weeks["date"].dt.day_name().unique()) > 1:
        raise InputError(
            f"The regions' weeks end on different days: {checks.listed(ends)}. Submit them apart."
        )
    if given is None:
        return first
    reference = pd.Timestamp(calendar.parse_day("reference_date", given, True), unit="D")
    if reference.day_name() != ends[0] or reference > last:
        raise InputError(
            f"reference_date must be a {ends[0]}, on which the weeks end, and no later than "
            f"{calendar.label(last)}; not {reference.day_name()} {calendar.label(reference)}. The "
            f"first after the data is {calendar.label(first)}."
        )
    return reference


def _locations(regions: pd.Series, location: str | None) -> pd.Series | str:
    if location is None and (regions == "").any():
        raise InputError("The data name no region. Give the hub's code as location (--location).")
    if location is None:
        return regions
    if not isinstance(location, str) or not location.strip():
        raise InputError(f"location must be text, such as '06', not {location!r}.")
    if regions.nunique() > 1:
        raise InputError("location is for one region. With several, name them by the hub's codes.")
    return location


def _cautions(weeks: pd.DataFrame, fits: pd.DataFrame) -> list[str]:
    counts = weeks["region"].value_counts().reindex(fits["region"].unique(), fill_value=0)
    found = {
        "Not in the submission, for want of a fit or of recent data": counts.index[counts == 0],
        "Fewer weeks than the others, as their data end earlier (a longer horizon adds some)": (
            counts.index[counts.between(1, counts.max() - 1)]
        ),
        "DOES NOT FIT THE DATA, yet in the submission": regions_that_misfit(fits),
    }
    return [f"{text}: {checks.quoted(names, 8)}." for text, names in found.items() if len(names)]
