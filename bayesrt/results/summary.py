"""A fit in a few lines of text."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.locations import name_of, recorded_locations
from bayesrt.distributions import parse_interval
from bayesrt.results.bands import rt_bands
from bayesrt.results.container import Result, notes_of, release, settings_of
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.effects import effect_lines
from bayesrt.results.fatality import fatality_lines, fatality_subject
from bayesrt.results.forecasts import case_bands
from bayesrt.results.nowcasts import delay_lines, nowcast_lines, subject
from bayesrt.results.offspring import offspring_lines, offspring_subject
from bayesrt.results.outbreak.summary import outbreak_lines, outbreak_subject
from bayesrt.results.r0 import r0_lines
from bayesrt.results.signals import ratio_bands
from bayesrt.results.trends import USE_RENEWAL, tally, trend_line, trend_of
from bayesrt.results.variants.summary import variant_lines, variants_subject
from bayesrt.results.view import RegionView, ResultView, given_signals, option_of

_MOST_REGIONS = 15
_SUBJECTS = {
    "nowcast": subject,
    "delay": subject,
    "offspring": offspring_subject,
    "fatality": fatality_subject,
    "outbreak": outbreak_subject,
    "variants": variants_subject,
}
FEW_CASES_FORECAST = (
    "Without an estimate of R_t, the forecast holds only those whom the last cases may still "
    "infect, and any steady trickle of cases. It does not foresee a new introduction."
)


def assumption(settings: Mapping[str, Any]) -> str:
    """The model and the time scale of transmission, on which every R_t depends."""
    if settings["model"] in _SUBJECTS:
        return _SUBJECTS[settings["model"]](settings)
    if "infectious_days" in settings:
        timing = f"{settings['infectious_days']:g} infectious days"
    elif settings["generation_time"].startswith("weights"):
        mean = parse_interval("generation_time", settings["generation_time"]).mean
        timing = f"a generation time of {mean:.1f} days on average"
    else:
        timing = f"generation time {settings['generation_time']}"
    signals = given_signals(settings)
    model = [f"{settings['model']} model"]
    if len(signals) > 1:
        model.append(f"{len(signals)} signals")
    if any(signal["tests"] for signal in signals.values()):
        model.append("with tests")
    if settings.get("program"):
        model.append(f"program {settings['program']}")
    if settings.get("sampler") == "laplace":
        model.append("Laplace approximation")
    # Several signals have a delay each, which `describe` lists on lines of their own.
    if (delay := settings.get("delay")) and len(signals) < 2:
        timing += " and a delay given by weights" if "weights" in delay else f" and delay {delay}"
    return f"{', '.join(model)}, assuming {timing}"


def describe(idata: Result) -> str:
    """The estimate and its trend, the assumptions, the notes and the verdict on convergence.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of any fit, or of `nowcast`.

    Returns
    -------
    str
        What the command line prints.
    """
    settings = settings_of(idata)
    others = {
        "r0": r0_lines,
        "nowcast": nowcast_lines,
        "delay": delay_lines,
        "offspring": offspring_lines,
        "fatality": fatality_lines,
        "outbreak": outbreak_lines,
        "variants": variant_lines,
    }
    lines = others.get(settings["model"], rt_lines)(idata)
    lines += [f"Note: {note}" for note in notes_of(idata)]
    engine = f"Engine {settings['engine']} {settings['engine_version']}, seed {settings['seed']}."
    return "\n".join([*lines, str(diagnose(idata)), engine])


def rt_lines(idata: Result) -> list[str]:
    """The latest R_t, in full for one region and in brief for several, and any effects."""
    view = ResultView(idata)
    if len(view.region_names) == 1:
        return _one_region_lines(view.region()) + effect_lines(idata)
    lines = _several_regions_lines(view) + effect_lines(idata)
    if view.settings["horizon"]:
        lines.append(forecast_assumption(view.settings))
    return lines


pooled_lines = rt_lines


def _one_region_lines(region: RegionView) -> list[str]:
    settings, table = region.settings, rt_bands(region)
    first, last = (calendar.label(day) for day in table["date"].iloc[[0, -1]])
    title = f"{region.title}, {first} to {last}".removeprefix(", ")
    lines = [f"{title}: {assumption(settings)}.", _latest("R_t", table)]
    if "provisional" in table and table["provisional"].any() and table["estimable"].iloc[-1]:
        days = checks.counted(table["provisional"].sum(), "day")
        lines.append(f"The last {days} are provisional: many of their cases are not yet reported.")
        if not table["provisional"].all():
            lines.append(_estimate("R_t", table[~table["provisional"]].iloc[-1]))
    lines.append(trend_line(trend_of(region, table)))
    if settings["model"] == "local-level":
        lines.append(USE_RENEWAL)
    lines += _signal_lines(region) + _elasticity_lines(region)
    if region.has_forecast:
        lines += _forecast_lines(region)
    if settings.get("acceptance_rate", 1) < 1 and not settings["fallback"]:
        lines.append(f"Paths kept for R_t >= 0 on every day: {settings['acceptance_rate']:.1%}.")
    return lines


def _several_regions_lines(view: ResultView) -> list[str]:
    """Each region's latest settled R_t, how alike the regions are, and each signal's delay."""
    names, posterior = view.region_names, view.groups["posterior"]
    first, last = (calendar.label(day) for day in posterior.indexes["date"][[0, -1]])
    lines = [f"{len(names):,} regions, {first} to {last}: {assumption(view.settings)}."]
    locations, trends = recorded_locations(view.settings), []
    for region in view.regions():
        table = rt_bands(region)
        settled = table[~table["provisional"]]
        trends.append(trend := trend_of(region, table))
        if len(trends) <= _MOST_REGIONS:
            line = _latest(f"{region.title}: R_t", settled if len(settled) else table)
            lines.append(f"{line} Trend on {calendar.label(trend['date'])}: {trend['trend']}.")
        release(region.idata)
    if len(names) > _MOST_REGIONS:
        lines.append(f"And {len(names) - _MOST_REGIONS:,} more regions.")
    lines.append(tally(pd.DataFrame(trends), view.settings.get("total")))
    sds = posterior["departure_sd"].median(["chain", "draw"])
    widest = name_of(names[np.nanargmax(sds.values)], locations)
    lines.append(
        f"A typical region's log R_t departs from the shared path by about "
        f"{float(sds.median()):.2g}, and that of {widest} by the most, {float(sds.max()):.2g}."
    )
    if len(view.given_signals) > 1:
        lines += [_delay_and_share(name, options) for name, options in view.given_signals.items()]
    return lines


def forecast_assumption(settings: Mapping[str, Any]) -> str:
    """What a forecast rests on."""
    words = {
        "fade": "growth or decline fades",
        "hold": "R_t keeps its last value",
        "project": "R_t goes on changing as it has",
    }
    assumed = [words[option_of(settings, "future")]]
    if settings.get("population"):
        assumed.append("the susceptible run out")
    if any(signal["tests"] for signal in given_signals(settings).values()):
        assumed.append("tests stay as in their last week")
    if settings.get("covariates"):
        assumed.append("covariates keep their last given values")
    said = f"The forecast assumes that {', and that '.join(assumed)}."
    if basis := settings.get("forecast_basis"):
        said += f" {_forecast_basis(json.loads(basis) if isinstance(basis, str) else basis)}"
    if settings.get("total"):
        said += f" That of {settings['total']} is the sum of the others'."
    return said


def _forecast_basis(basis: Mapping[str, Any]) -> str:
    """What the history has taught it."""
    parts = []
    if basis["past_seasons"]:
        holidays = ", with their holiday weeks" if basis["holidays"] else ""
        parts.append(checks.counted(basis["past_seasons"], "past season") + holidays)
    if "regional_rates" in basis:
        parts.append("the other regions" + (", per resident" if basis["populations"] else ""))
    last = "its priors for how fast R_t fades and how far it wanders"
    if "rates" in basis:
        last = f"its own record over {checks.counted(basis['record_weeks'], 'week')}"
    said = f"It rests on {'; on '.join(parts)}; and on {last}." if parts else f"It rests on {last}."
    return said if basis["past_seasons"] else f"{said} The data have no past season."


def _signal_lines(region: RegionView) -> list[str]:
    """Where there are several signals: each one's delay and share, and its ratio to the first."""
    first, *further = region.signal_names
    if not further:
        return []
    ratios, options = ratio_bands(region), region.given_signals
    lines = [_delay_and_share(first, options[first])]
    for name in further:
        medians = ratios["median"][ratios["signal"] == name]
        start, end = (f"{median:.3g}" for median in medians.iloc[[0, -1]])
        ratio = start if start == end else f"{start} at first, and {end} at the end"
        lines.append(f"{_delay_and_share(name, options[name])} Its ratio to {first} is {ratio}.")
    return lines


def _delay_and_share(name: str, options: Mapping[str, Any]) -> str:
    delay = "given by weights" if "weights" in options["delay"] else options["delay"] or "none"
    return f"{name}: delay {delay}, {'drifting' if options['drift'] else 'steady'} share."


def _elasticity_lines(region: RegionView) -> list[str]:
    """How the cases of each signal with tests follow the number of tests."""
    lines = []
    for name, options in region.given_signals.items():
        if not options["tests"]:
            continue
        draws = region.groups["posterior"]["elasticity"].sel(tested_signal=name)
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        prior = json.loads(region.settings["signal_priors"])["elasticity"]
        lines.append(
            f"The elasticity of {name} to tests is {median:.2f} (95% credible interval {lower:.2f} "
            f"to {upper:.2f}); its prior is {prior['mean']:g} with sd {prior['sd']:g}."
        )
    return lines


def _forecast_lines(region: RegionView) -> list[str]:
    final = rt_bands(region, "forecast").iloc[-1]
    lines = [_estimate("Forecast R_t", final)]
    basis = forecast_assumption(region.settings) if final["estimable"] else FEW_CASES_FORECAST
    for signal in region.signals:
        last = case_bands(signal).iloc[-1]
        when = "on" if last["days"] == 1 else f"in the {last['days']} days to"
        median, lower, upper = (
            f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
            for value in last[["median", "lower_95", "upper_95"]]
        )
        lines.append(
            f"Forecast {signal.name} {when} {calendar.label(last['date'])}: {median} "
            f"(95% interval {lower} to {upper})."
        )
    return [*lines[:-1], f"{lines[-1]} {basis}"]


def _latest(what: str, table: pd.DataFrame) -> str:
    """The last day's estimate, or that it has none and which day last had one."""
    line, known = _estimate(what, table.iloc[-1]), table[table["estimable"]]
    if table["estimable"].iloc[-1]:
        return line
    if known.empty:
        return f"{line} No day has an estimate."
    last = known.iloc[-1]
    return (
        f"{line} The last date with an estimate is {calendar.label(last['date'])}: {_band(last)}."
    )


def _estimate(what: str, row: pd.Series) -> str:
    subject = f"{what} on {calendar.label(row['date'])}"
    if not row["estimable"]:
        return f"{subject}: not estimable, as too few people are infectious to tell."
    return f"{subject}: {_band(row)}; probability above 1: {row['prob_above_1']:.2f}."


def _band(row: pd.Series) -> str:
    """With the median, since among few cases a long upper tail carries the mean away."""
    return (
        f"{row['median']:.2f} (95% credible interval {row['lower_95']:.2f} to "
        f"{row['upper_95']:.2f})"
    )
