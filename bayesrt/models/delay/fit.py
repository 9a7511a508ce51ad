"""`fit_delay`: from pairs of dates to a delay distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesrt import checks
from bayesrt.data.arrivals.intervals import read_intervals
from bayesrt.data.arrivals.pairs import to_pairs
from bayesrt.data.arrivals.reader import one_region
from bayesrt.data.calendar import Day
from bayesrt.data.reader import account
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.steps import read_table
from bayesrt.distributions import FAMILIES, MOST_MEAN, Distribution
from bayesrt.engines import Engine, Nuts, Program
from bayesrt.engines.base import program_source
from bayesrt.errors import warn_about_data
from bayesrt.models.by_case import MOST_POINTS, likelihood_by_case
from bayesrt.models.delay.problem import Problem
from bayesrt.models.delay.windows import Windows, to_windows
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.priors import DelayPriors, PriorSource
from bayesrt.results.container import Result, draws_dataset, new_result, notes_of
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits
from bayesrt.seeds import generator

_NUTS = Nuts(warmup=200, target_accept=0.9, init_radius=1)
_NUDGE = 1e-4
# The largest gap allowed between the observed and the fitted cumulative distribution of delays.
_MOST_GAP = 0.05
# The Kolmogorov-Smirnov critical value at the 1% level, to be divided by the square root of the
# number of cases.
_KOLMOGOROV = 1.63


def fit_delay(
    reports: Any,
    *,
    family: str = "gamma",
    region: str | None = None,
    as_of: Day | None = None,
    max_delay: int = 365,
    priors: PriorSource | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Fit the distribution of a delay or a serial interval.

    It allows for the dates being whole days or weeks, and for the long delays of recent cases
    not having ended, which makes delays look short while an epidemic grows.

    Parameters
    ----------
    reports : DataFrame, path or vector of days
        Reports, as from `read_reports`; intervals in days, or a table with a column of them;
        pairs with ``infector_onset`` and ``infectee_onset``; a line list with ``id``,
        ``infector`` and ``date``, as from `read_line_list`; or two dates with bounds, such as
        ``date_lower`` and ``date_upper``. Without ``cases``, each row is one case.
    family : {"gamma", "lognormal", "weibull"}, default "gamma"
        Where some intervals are negative, normal noise is added to it.
    region : str, optional
        The region to fit, where the table holds several.
    as_of : date, optional
        Use only what was known by this day. By default it is the last ``report_date``, or the last
        date of a line list; other intervals are taken to have had time to end.
    max_delay : int, default 365
        Leave out longer delays, such as mistyped dates. The fit allows for the cut.
    priors : path or mapping, optional
        With the tables of ``priors/delay.toml``.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        With ``posterior["mean"]`` and ``posterior["sd"]``, in days. It serves as a ``delay``,
        ``truncation`` or ``generation_time``, with its uncertainty.

    Warns
    -----
    DataWarning, ConvergenceWarning, FitWarning
        As `fit_rt` does.
    """
    checks.choice("family", family, list(FAMILIES))
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    max_delay, chosen = checks.whole("max_delay", max_delay, 1, 1000), DelayPriors.load(priors)
    problem = _problem(reports, region, as_of, max_delay)
    rows = problem.rows()
    require_room_for_draws(sampling, MOST_POINTS + 3 * rows.days)
    data = rows.stan_data(family, chosen)
    program = _centred(data, problem.facts["cases"], sampling.engine)
    names = ["mean_days", "sd_days", "daily"]
    samples = sampling.run(
        program, names + log_prior_names(program_source("delay_fit.stan")), _NUTS
    )
    means, sds, daily = (samples.variables[name] for name in names)
    histogram = problem.histogram(daily.mean(axis=(0, 1)))
    groups = {
        "posterior": draws_dataset({"mean": means, "sd": sds}),
        "sample_stats": draws_dataset(samples.statistics),
        "observed_data": histogram[["cases"]].to_xarray(),
        "constant_data": histogram.drop(columns="cases").to_xarray(),
        "posterior_predictive": _replicated(problem, daily, sampling.seed),
        "log_likelihood": likelihood_by_case(rows.log_likelihoods(daily)),
        **log_prior_group(samples.variables),
    }
    settings = {
        "model": "delay",
        **problem.facts,
        "family": family,
        "distribution": str(_summary(family, means, sds)),
        "max_delay": max_delay,
        "priors": chosen.to_dict(),
        **sampling.settings(),
        "misfits": _misfits(histogram),
        "notes": [*problem.notes, *_too_early(problem, means)],
    }
    idata = new_result(groups, settings)
    warn_about_data(notes_of(idata))
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _problem(
    source: Any, region: str | None, as_of: Day | None, max_delay: int
) -> Problem | Windows:
    options = ReadOptions(region=region)
    notes: list[str] = []
    # An open file can be read only once.
    source = read_table(source, options) if is_file(source) else source
    if intervals := read_intervals(source, options, as_of, notes):
        return to_windows(intervals, as_of, max_delay)
    additions, on_reading = one_region(source, region)
    known = additions.known_on(as_of)
    pairs = to_pairs(known, max_delay)
    facts = {
        "region": known.region,
        "as_of": known.label(known.as_of),
        "cases": int(pairs.table["cases"].sum()),
        "source": "\n".join(account(source)),
    }
    return Problem(pairs, facts, [*notes, *on_reading, *pairs.notes])


def _centred(data: dict[str, Any], cases: int, engine: Engine) -> Program:
    """The program around its mode. From afar, a chain may strand on the ridge of long delays."""
    plain, size = engine.load("delay_fit", data), len(data["centre"])

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        density, slope = plain.gradients(point[None])
        return np.nan_to_num(-density[0] / cases, nan=1e6), np.nan_to_num(-slope[0] / cases)

    bounds = [(-4, 4), (-3, 2), (-3, 3)][:size]
    mode = scipy.optimize.minimize(cost, np.zeros(size), jac=True, bounds=bounds, tol=1e-10).x
    slopes = plain.gradients(mode + _NUDGE * np.r_[np.eye(size), -np.eye(size)])[1]
    values, vectors = np.linalg.eigh((slopes[size:] - slopes[:size]) / (2 * _NUDGE))
    root = vectors / np.sqrt(np.maximum(values, 1))
    return engine.load("delay_fit", {**data, "centre": data["centre"] + mode, "root": root})


def _replicated(problem: Problem | Windows, daily: np.ndarray, seed: int) -> xr.Dataset:
    """As many cases again, by delay, of those that could be in the data."""
    expected = problem.expected(daily.reshape(-1, daily.shape[-1]))
    totals = expected.sum(axis=1, keepdims=True)
    drawn = generator(seed, "predictive").multinomial(round(totals.mean()), expected / totals)
    cases = drawn.reshape(*daily.shape[:2], -1)
    return draws_dataset({"cases": cases}, {"cases": "delay"}, delay=pd.Index(problem.gaps))


def _summary(family: str, means: np.ndarray, sds: np.ndarray) -> Distribution:
    """The normal distribution that is closest to the logs of the draws."""
    logs = np.log([means.ravel(), sds.ravel()])
    centres, spreads = np.minimum(np.exp(logs.mean(axis=1)), MOST_MEAN), logs.std(axis=1)
    correlation = np.corrcoef(logs)[0, 1] if spreads.all() else 0
    mean, sd = (float(f"{value:.4g}") for value in centres)
    mean_se, sd_se = (float(f"{value:.2g}") for value in centres * np.minimum(spreads, 0.9))
    return FAMILIES[family](mean, sd, mean_se, sd_se, round(correlation, 2))


def _misfits(histogram: pd.DataFrame) -> list[str]:
    shares = histogram.cumsum() / (total := histogram["cases"].sum())
    gaps = (shares["cases"] - shares["fitted"]).abs()
    if gaps.max() < max(_MOST_GAP, _KOLMOGOROV / np.sqrt(total)):
        return []
    seen, fitted = shares.loc[gaps.idxmax(), ["cases", "fitted"]]
    return [
        f"{seen:.0%} of the delays were up to {checks.counted(gaps.idxmax(), 'day')}, and the fit "
        f"implies {fitted:.0%}"
    ]


def _too_early(problem: Problem | Windows, means: np.ndarray) -> list[str]:
    if np.quantile(means, 0.975) < (longest := problem.longest) / 2:
        return []
    return [
        f"No delay of over {checks.counted(longest, 'day')} can be in these data, so the longer "
        "ones rest on the family and the priors."
    ]
