"""`fit_fatality`: the share of cases that die, allowing for the deaths that are still to come.

A case is pending if its delay to death, were it to die, would not have ended yet. How many are
pending does not depend on the fatality, so its distribution is data for the Stan program.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.data.outcomes import Outcomes, read_outcomes
from bayesrt.data.reader import account
from bayesrt.data.reading.options import ReadOptions
from bayesrt.distributions import Interval, IntervalSource, Weights, parse_interval
from bayesrt.engines.base import Arrays, program_source
from bayesrt.errors import InputError, TooFewDataError, warn_about_data
from bayesrt.generation import generation_table
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.results.container import Groups, Result, draws_dataset, new_result
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits
from bayesrt.seeds import derive_seed, generator

# Where more cases than this may be pending, their number is simulated instead of being summed over.
_MOST_EXACT, _SIMULATIONS = 500, 10_000
# The check fails if so many deaths are less likely than this even when every case is fatal.
_TAIL = 0.01


def fit_fatality(
    cases: Any,
    *,
    delay: IntervalSource,
    as_of: Day | None = None,
    region: str | None = None,
    deaths_column: str | None = None,
    cumulative: bool | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Estimate the share of cases that die, allowing for the delay from onset to death.

    Parameters
    ----------
    cases : DataFrame or path
        Counts with ``date``, ``cases`` and ``deaths``, or a line list with ``death_date``, or with
        ``died`` or ``outcome``.
    delay : str, distribution, weights or the result of `fit_delay`
        From a case's date to its death, in days. Its uncertainty is allowed for.
    as_of : date, optional
        Use only the cases and deaths up to this day; by default the last in the data.
    region : str, optional
        The region to fit, where the table holds several.
    deaths_column : str, optional
        The header of the counts or dates of deaths, where it is not detected.
    cumulative : bool, optional
        Whether the counts are running totals, where that is not detected.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        With ``posterior["fatality"]``. Its attributes ``cases``, ``deaths`` and ``naive_ratio``
        are those up to ``as_of``.

    Warns
    -----
    DataWarning, ConvergenceWarning, FitWarning
        As `fit_rt` does. The fit fails its check if more have died than the delay allows.
    """
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    interval, known = parse_interval("delay", delay), cases
    # A command reads the source itself, since it has more options for that.
    if not isinstance(known, Outcomes):
        options = ReadOptions(region=region, cumulative=cumulative)
        known = read_outcomes(cases, options, as_of, deaths_column)
    total, deaths = int(known.cases.sum()), int(known.deaths)
    if not total:
        raise TooFewDataError(f"There is no dated case by {known.as_of}. Give a later as_of.")
    if deaths > total:
        raise InputError(
            f"There are {deaths:,} deaths but only {checks.counted(total, 'case')} by "
            f"{known.as_of}. Give all the cases, and say if the counts are running totals."
        )
    require_room_for_draws(sampling)
    chances = _chances_pending(known, interval)
    pending, weights = _pending(known.cases, chances, total - deaths, sampling.seed)
    fits = weights.sum() >= _TAIL
    if not len(pending):
        # The delay cannot give so many deaths. It comes nearest if all the living are pending.
        pending, weights = np.array([total - deaths]), np.ones(1)
    data = {"deaths": deaths, "n_rows": len(pending), "ended": total - pending, "chances": weights}
    names = [
        "fatality",
        "survivors",
        "log_likelihood",
        *log_prior_names(program_source("fatality.stan")),
    ]
    samples = sampling.run(sampling.engine.load("fatality", data), names)
    ended = total - float((chances @ known.cases).mean())
    misfit = (
        f"more have died than the delay allows, with {checks.counted(deaths, 'death')} where "
        f"about {ended:,.0f} would be due if every case were fatal"
    )
    settings = {
        "model": "fatality",
        "region": known.region,
        "as_of": known.as_of,
        "delay": str(interval),
        "cases": total,
        "deaths": deaths,
        "naive_ratio": deaths / total,
        "known_outcomes": max(ended, float(deaths)),
        **sampling.settings(),
        "independent_draws": True,
        "misfits": [] if fits else [misfit],
        "notes": known.notes,
        "source": "\n".join(account(cases)),
    }
    idata = new_result(_groups(samples.variables, deaths, known.as_of, sampling.seed), settings)
    warn_about_data(known.notes)
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _groups(draws: Arrays, deaths: int, as_of: str, seed: int) -> Groups:
    """The deaths so far are the only observation."""
    ended = deaths + draws["survivors"].round().astype(np.int64)
    replicated = generator(seed, "predictive").binomial(ended, draws["fatality"])

    def labelled(values: np.ndarray) -> xr.Dataset:
        return draws_dataset({"deaths": values[..., None]}, {"deaths": "as_of"}, as_of=[as_of])

    return {
        "posterior": draws_dataset({"fatality": draws["fatality"]}),
        "observed_data": xr.Dataset({"deaths": ("as_of", [deaths])}, {"as_of": [as_of]}),
        "posterior_predictive": labelled(replicated),
        "log_likelihood": labelled(draws["log_likelihood"]),
        **log_prior_group(draws),
    }


def _chances_pending(known: Outcomes, delay: Interval) -> np.ndarray:
    """For each possible delay and each count. Onsets are spread evenly over the count's days."""
    weights = delay.daily()[None] if isinstance(delay, Weights) else generation_table(delay)
    later = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1] - weights
    sums = np.pad(later.cumsum(axis=1), ((0, 0), (1, 0)))
    first, last = np.minimum([known.ages, known.ages + known.spans], weights.shape[1])
    return np.clip((sums[:, last] - sums[:, first]) / known.spans, 0, 1)


def _pending(
    cases: np.ndarray, chances: np.ndarray, alive: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers that may be pending, up to the number alive, and their probabilities."""
    recent = cases * chances.max(axis=0) > 0
    cases, chances = cases[recent], chances[:, recent]
    sds = np.sqrt((chances * (1 - chances)) @ cases)
    most = min(alive, int((chances @ cases + 8 * sds).max()) + 10)
    if most > _MOST_EXACT:
        rng = np.random.default_rng(derive_seed(seed, "pending"))
        shape = _SIMULATIONS // len(chances), *chances.shape
        drawn = rng.binomial(cases, chances, shape).sum(axis=-1)
        numbers, times = np.unique(drawn[drawn <= alive], return_counts=True)
        return numbers, times / drawn.size
    rows = [np.ones(1)] * len(chances)
    for count, chance in zip(cases, chances.T, strict=True):
        added = stats.binom.pmf(np.arange(min(count, most) + 1), count, chance[:, None])
        rows = [np.convolve(*pair)[: most + 1] for pair in zip(rows, added, strict=True)]
    weights = np.mean(rows, axis=0)
    return np.flatnonzero(weights), weights[weights > 0]
