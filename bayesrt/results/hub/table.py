"""`hub_table`: by a hub's own rules, or else in the layout that most hubs share."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.locations import given_locations, populations_of
from bayesrt.data.signal import CONCENTRATION, RATE
from bayesrt.errors import ConvergenceWarning, InputError, warn_about_data
from bayesrt.results.batch import regions_that_misfit
from bayesrt.results.forecasts import LEVEL_COLUMNS, LEVELS
from bayesrt.results.hub.codes import codes_of, names_among
from bayesrt.results.hub.paths import read_paths
from bayesrt.results.hub.rows import Forecast
from bayesrt.results.hub.rules import HORIZON, LOCATION, Round, Rules
from bayesrt.results.nowcasts import too_early
from bayesrt.results.outputs import Outputs, read_outputs
from bayesrt.results.view import given_signals


def hub_table(
    result: Any,
    *,
    tasks: Any = None,
    locations: Any = None,
    target: str | None = None,
    output_types: Sequence[str] | str | None = None,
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
    tasks : path or mapping, optional
        The hub's tasks.json. The table then has its columns, rounds, locations, horizons, levels
        and types, and what the hub would reject is refused.
    locations : DataFrame or path, optional
        The hub's table of locations, for the regions' codes and populations. By default, any that
        the fit was given.
    target : str, optional
        The hub's name for what was counted, such as ``"wk inc flu hosp"``. By default its only
        target of weekly counts, or ``"wk inc case"`` without ``tasks``.
    output_types : list of str, optional
        With ``tasks``: some of ``quantile``, ``median``, ``mean``, ``sample`` and ``pmf``, which is
        FluSight's rate change. By default, all of them that the hub takes.
    reference_date : date, optional
        The round, whatever the hub calls its column. Without ``tasks`` it is the last day of the
        week with horizon 0, and earlier weeks are left out. By default it is the first once the
        data were known, and once the week after them is over.
    location : str, optional
        The hub's code for a single region. By default that in ``locations``, or the region's name.
    infectious_days : float, optional
        Which fits to take, where a batch has several.
    signal : str, optional
        Whose counts or rates to submit, where there are signals. By default the first's.

    Returns
    -------
    DataFrame
        The hub's columns. Without ``tasks`` they are ``reference_date, target, horizon,
        target_end_date, location, output_type, output_type_id, value``, with 23 quantiles for each
        location and week. ``horizon`` is in weeks.

    Warns
    -----
    DataWarning
        With what was converted or left out, and the regions that lack a week or a code, whose fit
        does not reproduce the data, or whose nowcast comes too early.
    ConvergenceWarning
        With the regions whose fit did not converge.
    """
    if target is not None and not (isinstance(target, str) and target.strip()):
        raise InputError(f"target must be the hub's name for what was counted, not {target!r}.")
    if tasks is None:
        checks.unused("without tasks", output_types=output_types)
    rules = None if tasks is None else Rules.read(tasks, target, output_types)
    outputs = read_outputs(result).at_period(infectious_days)
    if location is None:
        outputs = outputs.located(locations)
    weeks, fits = _weeks(outputs, signal), outputs.diagnostics
    is_rate = _rate_among(outputs, signal) is not None
    if rules is not None:
        rules.require_kind(is_rate)
    elif is_rate and target is None:
        raise InputError("Say which target (--hub) these rates are of.")
    codes = codes_of(list(weeks["region"].unique()), outputs.locations, location)
    if location is not None and locations is not None:
        place = given_locations(locations, [location])[location]
        outputs = replace(outputs, locations=dict.fromkeys(codes, place))
    # The end of the data is counted back from the forecast's end. The forecast's first day is no
    # guide, as it comes earlier where the last days are not yet reported.
    horizon = pd.Timedelta(days=outputs.settings["horizon"])
    end, known = outputs.forecasts["forecast"]["date"].max() - horizon, outputs.known_on
    notes: list[str] = []
    if rules is None:
        reference = _reference(weeks, end, known, reference_date, notes)
        table = _plain(weeks[weeks["date"] >= reference], reference, target or "wk inc case", codes)
        if location is None and (names := names_among(codes, outputs.locations)):
            notes.append(
                f"The column location has names, and hubs take codes: {checks.quoted(names, 6)}. "
                "Give the hub's table as locations (--locations), or one region's code as location."
            )
    else:
        chosen = rules.round_after(end, known, reference_date)
        codes = chosen.matched(codes, notes)
        table = _obeying(chosen, outputs, weeks, signal, codes, notes)
        if end >= chosen.date:
            notes.append(
                f"The data run to {calendar.label(end)}, which was not yet known in the round of "
                f"{calendar.label(chosen.date)}. For a fair forecast, fit with as_of or end."
            )
    horizons = table.groupby(LOCATION)[HORIZON].nunique()
    counts = pd.Series({region: horizons.get(code, 0) for region, code in codes.items()})
    warn_about_data(list(dict.fromkeys([*notes, *_cautions(counts, fits), *too_early(fits)])))
    if len(doubtful := fits["region"][fits["status"] == "unconverged"]):
        text = f"NOT CONVERGED, yet in the submission: {checks.quoted(doubtful, 8)}."
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    return table


def _weeks(outputs: Outputs, signal: str | None) -> pd.DataFrame:
    """The quantiles of this signal's weekly totals."""
    if outputs.measure.is_sampled:
        raise InputError(
            "A submission needs counts or rates, and this fit has only concentrations."
        )
    weeks = outputs.forecasts.get("forecast_weeks")
    if signal is not None and weeks is not None:
        if (weeks := outputs.forecasts.get("forecast_signal_weeks")) is None:
            raise InputError("This forecast has no signals. Leave out signal.")
        name = checks.find_name("signal", signal, weeks["signal"].unique())
        weeks = weeks[weeks["signal"] == name]
    if weeks is None or weeks.empty:
        raise InputError(
            "There is no forecast of a whole week. Fit with a horizon of 7 days or more "
            "(--horizon); 28 gives four weeks."
        )
    require_dates(weeks["date"])
    return weeks


def _rate_among(outputs: Outputs, signal: str | None) -> pd.DataFrame | None:
    """If the signal to submit is of rates, its forecast by its own periods."""
    kinds = {name: own["kind"] for name, own in given_signals(outputs.settings).items()}
    names = [name for name, kind in kinds.items() if kind != CONCENTRATION]
    if RATE not in kinds.values():
        return None
    name = names[0] if signal is None else checks.find_name("signal", signal, names)
    periods = outputs.forecasts["forecast_signals"]
    return periods[periods["signal"] == name] if kinds[name] == RATE else None


def require_dates(dates: Any) -> None:
    """Refuse day numbers."""
    if not calendar.is_dated(dates):
        raise InputError("A submission needs calendar dates, and these data have day numbers.")


def _obeying(
    chosen: Round,
    outputs: Outputs,
    weeks: pd.DataFrame,
    signal: str | None,
    codes: dict[str, str],
    notes: list[str],
) -> pd.DataFrame:
    paths = read_paths(outputs, weeks, signal, chosen.rules.weekday)
    paths = replace(paths, regions={codes[name]: own for name, own in paths.regions.items()})
    sizes = {codes[k]: size for k, size in populations_of(outputs.locations).items() if k in codes}
    # Rates are whole numbers only by chance. Counts have fractions only where they were shared out.
    values = outputs.cases["cases"][outputs.cases["cases"] > 0]
    of_counts = not (values % 1 != 0).mean() > 0.5
    largest = 0.0
    if (rates := _rate_among(outputs, signal)) is not None:
        if chosen.rules.tasks[0].is_rate and (rates["days"] != 7).any():
            raise InputError(
                "The hub wants each week's cases per 100,000, and these rates are not weekly, so "
                "that might be their sum or their mean. Fit weekly rates, or counts with locations."
            )
        # Only the leading signal's past values are in the outputs.
        leads = rates["signal"].iloc[0] == outputs.measure.name
        of_counts, largest = False, max(rates["median"].max(), values.max() if leads else 0)
    if others := chosen.rules.also_required:
        notes.append(f"The hub also marks {checks.quoted(others)} as required. Add any such rows.")
    seed = int(outputs.settings["seed"])
    return Forecast(chosen, paths, sizes, of_counts, seed, notes, largest).table()


def _plain(
    weeks: pd.DataFrame, reference: pd.Timestamp, target: str, codes: dict[str, str]
) -> pd.DataFrame:
    rows = weeks.iloc[np.arange(len(weeks)).repeat(len(LEVELS))].reset_index(drop=True)
    return pd.DataFrame(
        {
            "reference_date": reference,
            "target": target,
            "horizon": (rows["date"] - reference).dt.days // 7,
            "target_end_date": rows["date"],
            "location": rows["region"].map(codes),
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(weeks)),
            "value": weeks[LEVEL_COLUMNS].to_numpy(float).ravel(),
        }
    )


def _reference(
    weeks: pd.DataFrame, end: pd.Timestamp, known: str, given: Day | None, notes: list[str]
) -> pd.Timestamp:
    """The date of horizon 0, which must lie whole weeks from every week's end."""
    dates, last = weeks["date"], weeks["date"].max()
    if known and pd.Timestamp(known) <= last:
        dates = dates[dates >= pd.Timestamp(known)]
    elif known and given is None:
        notes.append(
            f"The data were known on {known}, when every week of the forecast was over. For that "
            "day's round, fit with a longer horizon."
        )
    first = min([last, *dates[dates > end]])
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


def _cautions(counts: pd.Series, fits: pd.DataFrame) -> list[str]:
    """``counts`` has the number of weeks that each region submits."""
    counts = counts.reindex(fits["region"].unique(), fill_value=0)
    found = {
        "Not in the submission, for want of a fit or of recent data": counts.index[counts == 0],
        "Fewer weeks than the others, as their data end earlier (a longer horizon adds some)": (
            counts.index[counts.between(1, counts.max() - 1)]
        ),
        "DOES NOT FIT THE DATA, yet in the submission": regions_that_misfit(fits),
    }
    return [f"{text}: {checks.quoted(names, 8)}." for text, names in found.items() if len(names)]
