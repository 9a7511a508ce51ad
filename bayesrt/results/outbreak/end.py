"""`outbreak_end`: the chance that no further case will come.

Given how many each case has infected so far, its infectiousness is gamma, and the chance that it
infects nobody else has a closed form (Hart et al. 2024). So each draw picks an infector for every
untraced case, and nothing else is simulated.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.diagnostics import warn_unless_converged
from bayesrt.results.outbreak.process import Process
from bayesrt.seeds import generator

_MOST_MISSED = 0.9
_LONGEST_CHAIN = 1e-3  # chains of missed cases are followed until they are as unlikely as this


def outbreak_end(
    result: Result, *, missed: float | None = None, max_incubation: float | None = None
) -> pd.DataFrame:
    """The chance of no further case, by date, if none has come by that date.

    It covers the spread from this outbreak's cases, and no new introduction.

    Parameters
    ----------
    result : InferenceData or DataTree
        The result of `fit_outbreak`.
    missed : float, optional
        The share of cases that never get into the list, up to 0.9. They infect like the others,
        and a further case counts whether it is seen or not. By default, the fit's.
    max_incubation : float, optional
        The longest incubation period in days, for WHO's rule. By default, the fit's.

    Returns
    -------
    DataFrame
        ``date`` and ``prob_over``, from the last case (or its report) on. ``attrs`` has, as text,
        the first dates past 95% and 99% (``past_95``, ``past_99``), and in ``who_rule`` the date
        twice ``max_incubation`` after the last onset. Each is None where there is none.
    """
    table = end_table(result, missed, max_incubation)
    warn_unless_converged(result)
    return table


def outbreak_settings(result: Result) -> Mapping[str, Any]:
    """Those of a result, which must be one of `fit_outbreak`."""
    if (settings := settings_of(result))["model"] != "outbreak":
        raise InputError("This result holds no outbreak. Pass the result of fit_outbreak.")
    return settings


def end_options(missed: float, max_incubation: float | None) -> dict[str, float]:
    """Those two options, checked, as a result records them."""
    options = {"missed": checks.number("missed", missed, 0, _MOST_MISSED)}
    if max_incubation is not None:
        options["max_incubation"] = checks.number("max_incubation", max_incubation, 1, 365)
    return options


def end_table(
    result: Result, missed: float | None = None, max_incubation: float | None = None
) -> pd.DataFrame:
    """`outbreak_end`, for callers that give the verdict on convergence themselves."""
    settings, process = outbreak_settings(result), Process.of(groups_of(result))
    options = end_options(
        settings["missed"] if missed is None else missed,
        settings.get("max_incubation") if max_incubation is None else max_incubation,
    )
    first, dated = calendar.to_numbers(process.counts.index)[0], bool(settings["dated"])
    start = calendar.parse_day("last_case", settings["last_case"], dated)
    rng = generator(settings["seed"], "infectors")
    chances = _prob_over(process, start - first, options["missed"], rng)
    marks: dict[str, Any] = {"past_95": None, "past_99": None, "who_rule": None}
    for level in (95, 99):
        if (past := chances >= level / 100).any():
            marks[f"past_{level}"] = start + past.argmax()
    if "max_incubation" in options:
        last_onset = first + process.infectiousness.shape[1] - 1
        marks["who_rule"] = last_onset + math.ceil(2 * options["max_incubation"])
    ends = start + len(chances) - 1, first + len(process.counts) - 1, marks["who_rule"]
    last = max(day for day in ends if day is not None)
    dates = calendar.from_numbers(np.arange(start, last + 1), dated)
    chances = np.pad(chances, (0, len(dates) - len(chances)), "edge")
    table = pd.DataFrame({"date": dates, "prob_over": chances})
    table.attrs = {
        name: None if day is None else calendar.label(calendar.day(day, dated))
        for name, day in marks.items()
    }
    return table


def _prob_over(process: Process, start: int, missed: float, rng: np.random.Generator) -> np.ndarray:
    """From the day ``start``, until no case can be expected any more."""
    length = process.weights.shape[1] + len(process.reported)
    if missed:
        generation = process.weights.mean(axis=0) @ np.arange(1, process.weights.shape[1] + 1)
        length += math.ceil(generation * math.log(_LONGEST_CHAIN) / math.log(missed))
    days = np.r_[start + np.arange(length), len(process.counts) - 1]  # and as_of
    shapes = _shapes(process, missed, rng)
    sources = np.flatnonzero(shapes.any(axis=0))
    # The log-likelihoods that nothing more is listed by each day, and that nothing follows either.
    quiet, over = np.zeros((2, len(shapes), len(days)))
    for period in np.unique(periods := process.period_of(sources)):
        for total, for_good in ((quiet, False), (over, True)):
            logs = _log_silence(process, period, length, missed, for_good)
            for source in sources[periods == period]:
                total += shapes[:, [source]] * logs.take(days - source, axis=1, mode="clip")
    # The draws are of the posterior on as_of, and are weighted to that of each other day.
    quiet, over = quiet - quiet[:, -1:], over - quiet[:, -1:]
    top = quiet.max(axis=0)
    return (np.exp(over - top).sum(axis=0) / np.exp(quiet - top).sum(axis=0))[:-1].clip(max=1)


def _shapes(process: Process, missed: float, rng: np.random.Generator) -> np.ndarray:
    """The shape of each day's gamma infectiousness: k for each case, and 1 for each offspring.

    An untraced case's infector may be a missed case, who then needs an infector in turn.
    """
    seen, n_lags = process.infectiousness, process.weights.shape[1]
    counts = process.counts[: seen.shape[1]]
    unseen = np.zeros(seen.shape)  # the infectiousness that missed cases are expected to have
    for day in range(len(counts)) if missed else ():
        expected = (process.pressures(seen, day) + process.pressures(unseen, day)).sum(axis=1)
        unseen[:, day] = missed * expected * process.r[:, process.period_of(day)]
    offspring, ancestors = np.zeros((2, *seen.shape), np.int64)
    for day in reversed(range(len(counts))):
        if not (orphans := counts["untraced"].iloc[day] + ancestors[:, day]).any():
            continue
        lags = min(day, n_lags)
        chances = np.hstack([process.pressures(one, day)[:, :lags] for one in (seen, unseen)])
        chances += 1e-300
        picks = rng.multinomial(orphans, chances / chances.sum(axis=1, keepdims=True))
        earlier = day - np.arange(1, lags + 1)
        offspring[:, earlier] += picks[:, :lags] + picks[:, lags:]
        ancestors[:, earlier] += picks[:, lags:]
    cases = counts["cases"].to_numpy() + ancestors
    return process.dispersion[:, None] * cases + counts["traced"].to_numpy() + offspring


def _log_silence(
    process: Process, period: int, length: int, missed: float, for_good: bool
) -> np.ndarray:
    """By a case's age, the log of the chance that no descendant is listed, for a shape of 1.

    With ``for_good``, none may come later either. Unlisted descendants are given the highest R
    from this period on.
    """
    k, n_lags = process.dispersion, process.weights.shape[1]
    r, later_r = process.r[:, period], process.r[:, period:].max(axis=1)
    # By age from -n_lags, the chance that an offspring or its descendants break the silence.
    breaks = np.full((len(k), n_lags + length), float(for_good))
    logs = np.empty((len(k), length))
    for age in range(length):
        share = np.einsum("ij,ij->i", breaks[:, age : age + n_lags], process.weights[:, ::-1])
        logs[:, age] = -np.log1p(r * share / k)
        unlisted = 1 - (1 - missed) * (1 if for_good else process.reported_by(age))
        breaks[:, n_lags + age] = 1 - unlisted * (1 + later_r * share / k) ** -k
    return logs
