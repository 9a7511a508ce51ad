"""`fit_delay`: from pairs of dates to a delay distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from bayesrt import checks
from bayesrt.data.arrivals.pairs import to_pairs
from bayesrt.data.arrivals.reader import one_region
from bayesrt.data.calendar import Day
from bayesrt.data.reader import account
from bayesrt.distributions import FAMILIES, MOST_MEAN, Distribution
from bayesrt.engines import Engine, Nuts, Program
from bayesrt.errors import warn_about_data
from bayesrt.models.delay.problem import Problem
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.priors import DelayPriors, PriorSource
from bayesrt.results.container import Result, draws_dataset, new_result, notes_of
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits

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
    """Fit the distribution of the delay between each case's two dates.

    It allows for the dates being whole days or weeks, and for the long delays of recent cases
    not having ended, which makes delays look short while an epidemic grows.

    Parameters
    ----------
    reports : DataFrame or path
        As from `read_reports`. Without ``cases``, each row is one case. Cases without a date
        are left out.
    family : {"gamma", "lognormal", "weibull"}, default "gamma"
    region : str, optional
        The region to fit, where the table holds several.
    as_of : date, optional
        Use only what had been reported by this day; by default the last ``report_date``.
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
    additions, notes = one_region(reports, region)
    known = additions.known_on(as_of)
    problem = Problem(to_pairs(known, max_delay), family, chosen)
    require_room_for_draws(sampling)
    program = _centred(problem, sampling.engine)
    samples = sampling.run(program, ["mean_days", "sd_days", "daily"], _NUTS)
    means, sds, daily = (samples.variables[name] for name in ("mean_days", "sd_days", "daily"))
    histogram = problem.histogram(daily.mean(axis=(0, 1)))
    groups = {
        "posterior": draws_dataset({"mean": means, "sd": sds}),
        "sample_stats": draws_dataset(samples.statistics),
        "observed_data": histogram[["cases"]].astype(np.int64).to_xarray(),
        "constant_data": histogram[["fitted"]].to_xarray(),
    }
    settings = {
        "model": "delay",
        "region": known.region,
        "family": family,
        "distribution": str(_summary(family, means, sds)),
        "as_of": known.label(known.as_of),
        "max_delay": max_delay,
        "cases": int(problem.table["cases"].sum()),
        "priors": chosen.to_dict(),
        **sampling.settings(),
        "misfits": _misfits(histogram),
        "notes": [*notes, *problem.pairs.notes, *_too_early(problem, means)],
        "source": "\n".join(account(reports)),
    }
    idata = new_result(groups, settings)
    warn_about_data(notes_of(idata))
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _centred(problem: Problem, engine: Engine) -> Program:
    """The program around its mode. From afar, a chain may strand on the ridge of long delays."""
    data = problem.stan_data()
    plain, cases = engine.load("delay_fit", data), problem.table["cases"].sum()

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        density, slope = plain.gradients(point[None])
        return np.nan_to_num(-density[0] / cases, nan=1e6), np.nan_to_num(-slope[0] / cases)

    mode = optimize.minimize(cost, np.zeros(2), jac=True, bounds=[(-4, 4), (-3, 2)], tol=1e-10).x
    slopes = plain.gradients(mode + _NUDGE * np.r_[np.eye(2), -np.eye(2)])[1]
    values, vectors = np.linalg.eigh((slopes[2:] - slopes[:2]) / (2 * _NUDGE))
    root = vectors / np.sqrt(np.maximum(values, 1))
    return engine.load("delay_fit", {**data, "centre": data["centre"] + mode, "root": root})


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
    seen, fitted = shares.loc[gaps.idxmax()]
    return [
        f"{seen:.0%} of the delays were up to {checks.counted(gaps.idxmax(), 'day')}, and the fit "
        f"implies {fitted:.0%}"
    ]


def _too_early(problem: Problem, means: np.ndarray) -> list[str]:
    if np.quantile(means, 0.975) < (longest := problem.pairs.table["limit"].max()) / 2:
        return []
    return [
        f"No delay of over {checks.counted(longest, 'day')} can be in these data, so the longer "
        "ones rest on the family and the priors."
    ]
