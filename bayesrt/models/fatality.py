"""`fit_fatality`: the share of cases that die, allowing for the deaths that are still to come.

A case is pending if its delay to death, were it to die, would not have ended yet. How many are
pending does not depend on the fatality, so its distribution is data for the Stan program.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special, stats

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.data.outcomes import Outcomes, has_deaths, read_outcomes
from bayesrt.data.reader import account
from bayesrt.data.reading.options import ReadOptions
from bayesrt.distributions import Interval, IntervalSource, Weights, parse_interval
from bayesrt.engines import Nuts
from bayesrt.errors import InputError, TooFewDataError, warn_about_data
from bayesrt.generation import generation_table
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.results.container import Result, draws_dataset, new_result
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits

__all__ = ["fit_fatality", "has_deaths"]

# A fatality near 0 or 1 has a long tail on the logit scale, which mixes slowly without thinning.
_NUTS = Nuts(warmup=300, target_accept=0.9, thin=2)
_MOST_ROWS = 500  # possible numbers of pending cases, beyond which they are taken in groups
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
        Counts with ``date``, ``cases`` and ``deaths``, or a line list with ``death_date``.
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
    pending, weights, step = _pending(known.cases, chances, total - deaths)
    program = sampling.engine.load("fatality", _stan_data(total - pending, weights, step, deaths))
    samples = sampling.run(program, ["fatality"], _NUTS)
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
        "misfits": [misfit] if weights.sum() < _TAIL else [],
        "notes": known.notes,
        "source": "\n".join(account(cases)),
    }
    groups = {"posterior": samples.variables, "sample_stats": samples.statistics}
    idata = new_result({name: draws_dataset(group) for name, group in groups.items()}, settings)
    warn_about_data(known.notes)
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _chances_pending(known: Outcomes, delay: Interval) -> np.ndarray:
    """For each possible delay and each count. Onsets are spread evenly over the count's days."""
    weights = delay.daily()[None] if isinstance(delay, Weights) else generation_table(delay)
    later = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1] - weights
    sums = np.pad(later.cumsum(axis=1), ((0, 0), (1, 0)))
    first, last = np.minimum([known.ages, known.ages + known.spans], weights.shape[1])
    return np.clip((sums[:, last] - sums[:, first]) / known.spans, 0, 1)


def _pending(
    cases: np.ndarray, chances: np.ndarray, alive: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """The numbers of the living that may be pending, their probabilities, and their spacing."""
    means, variances = chances @ cases, (chances * (1 - chances)) @ cases
    most = min(alive, int((means + 8 * np.sqrt(variances)).max()) + 10)
    if most < _MOST_ROWS:
        numbers, rows = np.arange(most + 1), [np.ones(1)] * len(chances)
        for at in np.flatnonzero(cases * chances.max(axis=0)):
            added = stats.binom.pmf(numbers[: cases[at] + 1], cases[at], chances[:, [at]])
            rows = [np.convolve(*pair)[: most + 1] for pair in zip(rows, added, strict=True)]
        return numbers[: len(rows[0])], np.mean(rows, axis=0), 1
    # With so many, each delay gives a normal distribution. These are widened and drawn together,
    # which keeps their joint variance and closes the gaps between the delays that were tried.
    sds = np.sqrt(variances + 0.04 * means.var() + 1e-6)
    means = means.mean() + np.sqrt(0.96) * (means - means.mean())
    least = int(np.clip((means - 8 * sds).min(), 0, most))
    most = min(alive, int((means + 8 * sds).max()) + 1)
    step = 1 + (most - least) // _MOST_ROWS
    edges = np.arange(most, least - step - 1, -step) + 0.5
    below = special.ndtr((edges - means[:, None]) / sds[:, None]).mean(axis=0)
    return np.maximum(edges[1:] + step / 2, 0), -np.diff(below), step


def _stan_data(ended: np.ndarray, weights: np.ndarray, step: int, deaths: int) -> dict[str, Any]:
    """A row for each number of cases whose delay may have ended."""
    if not weights.any():
        # The delay cannot give so many deaths. The nearest that it comes is that all have died.
        ended, weights = np.array([deaths]), np.ones(1)
    ended, weights = ended[weights > 0], weights[weights > 0]
    # A row that stands for a group of numbers has its counts scaled down until its likelihood is as
    # wide as the group, or the posterior would have a peak for each row. Single numbers stay exact.
    scale = np.clip((ended - deaths) * ended / (max(deaths, 1) * step**2), 1 / step, 1)
    died, survived = scale * deaths, scale * (ended - deaths)
    return {
        "n_rows": len(ended),
        "deaths": died,
        "survivors": survived,
        "log_weights": np.log(weights) - np.log1p(ended) - special.betaln(died + 1, survived + 1),
    }
