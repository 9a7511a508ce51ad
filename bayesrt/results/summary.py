"""A fit in a few lines of text."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.distributions import parse_interval
from bayesrt.results.bands import stored_bands
from bayesrt.results.container import Result, groups_of, notes_of, settings_of, signals_of
from bayesrt.results.diagnostics import diagnose
from bayesrt.results.effects import effect_lines
from bayesrt.results.forecasts import case_bands
from bayesrt.results.nowcasts import delay_lines, nowcast_lines, subject
from bayesrt.results.pooled import is_pooled, of_region, region_names
from bayesrt.results.r0 import r0_lines
from bayesrt.results.signals import ratio_bands

_MOST_REGIONS = 15
FEW_CASES_FORECAST = (
    "Without an estimate of R_t, the forecast holds only those whom the last cases may still "
    "infect, and any steady trickle of cases. It does not foresee a new introduction."
)


def assumption(settings: Mapping[str, Any]) -> str:
    """The model and the time scale of transmission, on which every R_t depends."""
    if settings["model"] in ("nowcast", "delay"):
        return subject(settings)
    if "infectious_days" in settings:
        timing = f"{settings['infectious_days']:g} infectious days"
    elif settings["generation_time"].startswith("weights"):
        mean = parse_interval("generation_time", settings["generation_time"]).mean
        timing = f"a generation time of {mean:.1f} days on average"
    else:
        timing = f"generation time {settings['generation_time']}"
    signals = _signals_in(settings)
    delay = settings.get("delay", "") * (len(signals) < 2)
    delay = "a delay given by weights" if "weights" in delay else f"delay {delay}" * bool(delay)
    kinds = {
        f"{len(signals)} signals": len(signals) > 1,
        "with tests": any(signal["tests"] for signal in signals.values()),
        f"program {settings.get('program')}": settings.get("program"),
        "Laplace approximation": settings.get("sampler") == "laplace",
    }
    how = "".join(f", {words}" for words, holds in kinds.items() if holds)
    return f"{settings['model']} model{how}, assuming {timing}" + f" and {delay}" * bool(delay)


def _signals_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A result holds them as text, and a batch as they are."""
    signals = settings.get("signals", {})
    return json.loads(signals) if isinstance(signals, str) else signals


def describe(idata: Result) -> str:
    """The estimate with its band, the assumptions, the notes and the verdict on convergence.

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
    others = {"r0": r0_lines, "nowcast": nowcast_lines, "delay": delay_lines}
    lines = others.get(settings["model"], pooled_lines if is_pooled(idata) else _rt_lines)(idata)
    lines += [f"Note: {note}" for note in notes_of(idata)]
    engine = f"Engine {settings['engine']} {settings['engine_version']}, seed {settings['seed']}."
    return "\n".join([*lines, str(diagnose(idata)), engine])


def _rt_lines(idata: Result) -> list[str]:
    settings = settings_of(idata)
    table = stored_bands(idata)
    first, last = (calendar.label(day) for day in table["date"].iloc[[0, -1]])
    title = f"{settings['region']}, {first} to {last}".removeprefix(", ")
    lines = [f"{title}: {assumption(settings)}.", _latest("R_t", table)]
    if "provisional" in table and table["provisional"].any() and table["estimable"].iloc[-1]:
        days = checks.counted(table["provisional"].sum(), "day")
        lines.append(f"The last {days} are provisional: many of their cases are not yet reported.")
        if not table["provisional"].all():
            lines.append(_estimate("R_t", table[~table["provisional"]].iloc[-1]))
    lines += _signal_lines(idata)
    if "predictions" in groups_of(idata):
        lines += _forecast_lines(idata)
    if settings.get("acceptance_rate", 1) < 1 and not settings["fallback"]:
        lines.append(f"Paths kept for R_t >= 0 on every day: {settings['acceptance_rate']:.1%}.")
    return lines


def pooled_lines(idata: Result) -> list[str]:
    """The regions' latest R_t, how alike they are, and the effects."""
    names, posterior, settings = (
        region_names(idata),
        groups_of(idata)["posterior"],
        settings_of(idata),
    )
    if len(names) == 1:
        return _rt_lines(of_region(idata, None)) + effect_lines(idata)
    first, last = (calendar.label(day) for day in posterior.indexes["date"][[0, -1]])
    lines = [f"{len(names):,} regions, {first} to {last}: {assumption(settings)}."]
    for name in names[:_MOST_REGIONS]:
        table = stored_bands(of_region(idata, name))
        settled = table[~table["provisional"]]
        lines.append(_latest(f"{name}: R_t", settled if len(settled) else table))
    if len(names) > _MOST_REGIONS:
        lines.append(f"And {len(names) - _MOST_REGIONS:,} more regions.")
    sds = posterior["departure_sd"].median(["chain", "draw"])
    lines.append(
        f"A typical region's log R_t departs from the shared path by about "
        f"{float(sds.median()):.2g}, and that of {names[sds.values.argmax()]} by the most, "
        f"{float(sds.max()):.2g}."
    )
    return lines + effect_lines(idata) + [forecast_assumption(settings)] * bool(settings["horizon"])


def forecast_assumption(settings: Mapping[str, Any]) -> str:
    """What a forecast rests on. A stored result that records no ``future`` was projected."""
    words = {
        "fade": "growth or decline fades",
        "hold": "R_t keeps its last value",
        "project": "R_t goes on changing as it has",
    }
    limit = ", and that the susceptible run out" * bool(settings.get("population"))
    limit += ", and that tests stay as in their last week" * any(
        signal["tests"] for signal in _signals_in(settings).values()
    )
    limit += ", and that covariates keep their last given values" * bool(settings.get("covariates"))
    return f"The forecast assumes that {words[settings.get('future', 'project')]}{limit}."


def _signal_lines(idata: Result) -> list[str]:
    """Each signal's delay and share, and how its cases follow its tests."""
    signals, lines = signals_of(idata), []
    ratios = ratio_bands(idata) if len(signals) > 1 else None
    for place, (name, signal) in enumerate(signals.items() if ratios is not None else ()):
        delay = "given by weights" if "weights" in signal["delay"] else signal["delay"] or "none"
        line = f"{name}: delay {delay}, {'drifting' if signal['drift'] else 'steady'} share."
        if place and ratios is not None:
            first, last = ratios["median"][ratios["signal"] == name].iloc[[0, -1]]
            change = f"{first:.3g}" + f" at first, and {last:.3g} at the end" * (
                f"{first:.3g}" != f"{last:.3g}"
            )
            line += f" Its ratio to {next(iter(signals))} is {change}."
        lines.append(line)
    for name in (name for name, signal in signals.items() if signal["tests"]):
        draws = groups_of(idata)["posterior"]["elasticity"].sel(tested_signal=name)
        lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        prior = json.loads(settings_of(idata)["signal_priors"])["elasticity"]
        lines.append(
            f"The elasticity of {name} to tests is {median:.2f} (95% credible interval {lower:.2f} "
            f"to {upper:.2f}); its prior is {prior['mean']:g} with sd {prior['sd']:g}."
        )
    return lines


def _forecast_lines(idata: Result) -> list[str]:
    final = stored_bands(idata, "forecast").iloc[-1]
    lines = [_estimate("Forecast R_t", final)]
    basis = forecast_assumption(settings_of(idata)) if final["estimable"] else FEW_CASES_FORECAST
    for name in signals_of(idata) or ["cases"]:
        last = case_bands(idata, None, name).iloc[-1]
        when = "on" if last["days"] == 1 else f"in the {last['days']} days to"
        median, lower, upper = (
            f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
            for value in last[["median", "lower_95", "upper_95"]]
        )
        lines.append(
            f"Forecast {name} {when} {calendar.label(last['date'])}: {median} (95% interval "
            f"{lower} to {upper})."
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
