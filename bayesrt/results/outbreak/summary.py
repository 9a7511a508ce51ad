"""Tables and text from the result of `fit_outbreak`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.distributions import parse_interval
from bayesrt.errors import InputError
from bayesrt.results.bands import QUANTILES, Quantiles, draws_table, summarize_draws
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.estimates import estimates_table, in_words
from bayesrt.results.offspring import DERIVED, spread_lines
from bayesrt.results.outbreak.end import end_table
from bayesrt.results.outbreak.process import Process


def outbreak_subject(settings: Mapping[str, Any]) -> str:
    """What was fitted, for a title."""
    return f"outbreak of {checks.counted(settings['cases'], 'case')}, as of {settings['as_of']}"


def outbreak_bands(
    idata: Result, kind: str, variable: str, by: str | None, quantiles: Quantiles = QUANTILES
) -> pd.DataFrame:
    """R for the cases of each day, or the forecast of cases by day or by the weeks after as_of."""
    groups = groups_of(idata)
    if (kind, variable) == ("smoothed", "rt"):
        checks.unused('with variable="rt"', by=by)
        process = Process.of(groups)
        periods = process.period_of(np.arange(len(process.counts)))
        table = pd.DataFrame(summarize_draws(process.r, quantiles)).iloc[periods]
        table = table.set_axis(process.counts.index).reset_index()
    elif (kind, variable) == ("forecast", "cases") and "predictions" in groups:
        days = 7 if checks.choice("by", by or "day", ["day", "week"]) == "week" else 1
        sums = groups["predictions"]["cases"].rolling(date=days).sum()[..., days - 1 :: days]
        table = draws_table(sums, quantiles).drop(columns="prob_above_1")
        table.insert(1, "days", days)
    else:
        raise InputError(
            'An outbreak has bands of R, and with a horizon those of kind="forecast" with '
            'variable="cases".'
        )
    table.insert(0, "region", settings_of(idata)["region"])
    return table


def r_draws(idata: Result) -> dict[str, Any]:
    """Those of each period, under ``r`` or a name such as ``r from 2015-05-29``."""
    r = groups_of(idata)["posterior"]["r"]
    if "period" not in r.dims:
        return {"r": r.values}
    return {
        f"r from {calendar.label(day)}": r.sel(period=day).values for day in r.indexes["period"]
    }


def outbreak_tables(fits: Mapping[str, Result]) -> dict[str, pd.DataFrame]:
    """The tables of a folder, from the fit of the ``outbreak`` and the others that it has."""
    draws = r_draws(outbreak := fits["outbreak"])
    draws |= {name: groups_of(outbreak)["posterior"][name] for name in ("dispersion", *DERIVED)}
    tables = {"outbreak_end": end_table(outbreak)}
    if predictions := groups_of(outbreak).get("predictions"):
        draws["further_cases"] = predictions["cases"].values.sum(axis=-1)
        tables["outbreak_forecast"] = outbreak_bands(outbreak, "forecast", "cases", None)
    for name, fit in fits.items():
        settings, posterior = settings_of(fit), groups_of(fit)["posterior"]
        if settings["model"] == "delay":
            draws |= {f"{name}_{moment}": posterior[moment].values for moment in ("mean", "sd")}
        elif settings["model"] == "fatality":
            draws |= {name: posterior[name].values, "naive_fatality": settings["naive_ratio"]}
    return {"outbreak": estimates_table(draws), **tables}


def outbreak_lines(idata: Result) -> list[str]:
    """R and k, the cases to come, and when the outbreak may be called over."""
    settings, groups = settings_of(idata), groups_of(idata)
    counts, posterior = groups["constant_data"].sum(), groups["posterior"]
    introduced, untraced = int(counts["introduced"]), int(counts["untraced"])
    title = f"{settings['region']}: {outbreak_subject(settings)}".removeprefix(": ")
    interval = settings["generation_time"]
    if interval.startswith("weights"):
        interval = f"of {parse_interval('generation_time', interval).mean:.1f} days on average"
    lines = [
        f"{title if settings['region'] else title.capitalize()}, assuming a generation time "
        f"{interval}.",
        f"Introduced: {introduced:,}; with a known infector: "
        f"{settings['cases'] - introduced - untraced:,}; untraced: {untraced:,}.",
    ]
    for name, draws in r_draws(idata).items():
        said = f"{in_words(draws)}; probability above 1: {np.mean(draws > 1):.2f}"
        if settings["fixed_r"]:
            said = f"fixed at {draws.flat[0]:g}"
        lines.append(f"{name.capitalize()}: {said}.")
    lines += spread_lines(posterior)
    if "predictions" in groups:
        totals = groups["predictions"]["cases"].sum("date").values
        lines.append(
            f"Further cases in {checks.counted(settings['horizon'], 'day')}, if R stays as it is: "
            f"{in_words(totals, ',.0f')}; the probability of none is {np.mean(totals == 0):.2f}."
        )
    return lines + _end_lines(idata)


def _end_lines(idata: Result) -> list[str]:
    settings, table = settings_of(idata), end_table(idata)
    today = table["prob_over"][table["date"].map(calendar.label) == settings["as_of"]].iloc[0]
    missed = f"{settings['missed']:.0%} of cases are" if settings["missed"] else "no case is"
    # Rounding must not turn a chance just below a threshold into one that passes it.
    shown = min(np.floor(1000 * today), 999) / 1000
    first, second = (table.attrs[name] or "no date in view" for name in ("past_95", "past_99"))
    lines = [
        f"Probability that it is over on {settings['as_of']}, if {missed} missed: {shown:.3f}.",
        f"If no further case comes, it passes 95% on {first} and 99% on {second}.",
    ]
    if rule := table.attrs["who_rule"]:
        lines.append(
            f"WHO's rule, twice {settings['max_incubation']:g} days, gives {rule} at the earliest. "
            "That counts from the last onset, and WHO counts from the last possible exposure."
        )
    return lines
