"""`fit_r0`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from bayesrt import checks
from bayesrt.data.calendar import Day
from bayesrt.data.panel import many_series
from bayesrt.distributions import IntervalSource
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays, program_source
from bayesrt.errors import EngineError, InputError, warn_about_data
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.r0.generation import (
    Generation,
    Pair,
    derived_generation,
    known_generation,
    standard_error,
)
from bayesrt.models.r0.growth import EarlyGrowth, early_growth
from bayesrt.models.sampling import Sampling
from bayesrt.priors import PriorSource, Published
from bayesrt.results.container import Groups, Result, draws_dataset, new_result
from bayesrt.results.diagnostics import warn_unless_converged
from bayesrt.seeds import generator

Triple = float | Sequence[float] | str

# Priors for several regions, per day: the common rate is normal, the spread half-normal.
GROWTH_PRIOR_SD = 1.0
SPREAD_PRIOR_SD = 0.2
_MOST_UNDEFINED = 0.01


def fit_r0(
    cases: Any = None,
    *,
    regions: Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    stop: Mapping[str, Day] | None = None,
    min_cases: float | None = None,
    pooling: str | None = None,
    growth_rate: Triple | None = None,
    serial_mean: Triple | None = None,
    serial_sd: Triple | None = None,
    incubation_sd: Triple | None = None,
    priors: PriorSource | None = None,
    family: str | None = None,
    interval: str | None = None,
    generation_time: IntervalSource | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 5000,
    seed: int | None = None,
) -> Result:
    """Estimate R0 from early growth and an uncertain generation interval (Locatelli et al. 2021).

    Parameters
    ----------
    cases : DataFrame, Series, array or path, optional
        New cases in one region or many, from the start of the outbreak.
    regions : list of str, optional
        Only these regions.
    start, end : date, optional
        The first and last day of every region's period.
    stop : mapping of region to date, optional
        An earlier last day for some regions, such as the day of their confinement.
    min_cases : float, default 20
        A region's period starts once its total reaches this.
    pooling : {"weighted", "random-effects"}, default "weighted"
        The mean of the regions' rates weighted by their days, or a model that also gives
        ``region_r0``, ``region_growth_rate`` and the ``growth_spread`` between regions. Both
        allow for that spread being unknown, so two or three regions give a wide interval.
    growth_rate : (estimate, lower, upper), optional
        The growth rate per day with its 95% interval, in place of ``cases``.
    serial_mean, serial_sd, incubation_sd : (estimate, lower, upper), optional
        In days, as published. One number stands for an exact value.
    priors : str or path, optional
        A file with those three. With neither, the values for COVID-19 are assumed, with a warning.
    family : {"weibull", "gamma", "lognormal"}, default "weibull"
        The generation interval's distribution.
    interval : {"truncated", "delta"}, default "truncated"
        Restrict the posterior to a positive variance, or use the paper's delta approximation.
    generation_time : distribution, optional
        A directly known generation interval, in place of the six options above it.
    engine, chains, draws, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        The posterior holds ``r0``, ``growth_rate``, ``doubling_time`` (negative for a halving
        time), ``generation_mean``, ``generation_sd`` and ``herd_immunity_threshold``.
    """
    sampling = Sampling.checked(engine, chains, draws, seed, None)
    given = {"serial_mean": serial_mean, "serial_sd": serial_sd, "incubation_sd": incubation_sd}
    if generation_time is None:
        generation = derived_generation(given, priors, family or "weibull", interval or "truncated")
    else:
        checks.unused(
            "with generation_time", **given, priors=priors, family=family, interval=interval
        )
        generation = known_generation(generation_time)
    settings: dict[str, Any] = {"model": "r0", "family": generation.family, **generation.settings}
    early = None
    if growth_rate is not None:
        period = {"start": start, "end": end, "stop": stop, "min_cases": min_cases}
        checks.unused("with growth_rate", cases=cases, regions=regions, pooling=pooling, **period)
        published = Published.parse("growth_rate", growth_rate)
        rate = checks.number("growth_rate", published.estimate, -5, 5), standard_error(published)
    elif cases is None:
        raise InputError("Give cases (a file), or a growth_rate (--growth-rate) with its interval.")
    else:
        pooling = checks.choice("pooling", pooling or "weighted", ["weighted", "random-effects"])
        min_cases = 20 if min_cases is None else min_cases
        early = early_growth(many_series(cases, regions), min_cases, start, end, stop or {})
        rate = early.weighted_mean()
        settings |= {"pooling": pooling, "min_cases": min_cases, "stop": dict(stop or {})}
        settings |= {"start": str(start or ""), "end": str(end or "")}

    pooled = early if early and len(early.table) > 1 else None
    if pooling == "random-effects" and not pooled:
        raise InputError("Random-effects pooling needs at least two regions, and there is one.")
    require_room_for_draws(sampling, 5 * len(pooled.table) if pooled else 0)
    samples, for_checks = _sample(sampling, generation, rate, pooled, pooling == "weighted")
    growth = samples.variables["growth_rate"]
    centre = float(np.median(growth) if pooling == "random-effects" else rate[0])
    undefined = _undefined(samples, generation, pooled is not None and centre > 0)
    notes = [*(early.notes if early else []), *generation.notes, *undefined]
    names = list(early.table["region"]) if early else []
    dims = dict.fromkeys(["region_r0", "region_growth_rate"], "region")
    groups = {
        "posterior": draws_dataset(samples.variables, dims, region=names),
        "sample_stats": draws_dataset(samples.statistics),
        **_checking_groups(for_checks, growth, rate, early, sampling.seed),
    }
    plug_in, groups["sensitivity"] = _surface(sampling, generation, centre)
    if early:
        table = early.table.set_index("region").to_xarray()
        totals = early.totals.rename_axis(index="date", columns="region")
        groups["constant_data"] = table.assign(running_total=xr.DataArray(totals))
    settings |= {
        "growth_rate": centre,
        "growth_rate_se": float(rate[1]),
        "r0_at_estimates": plug_in,
    }
    settings |= {"removed_prior_mass": generation.removed_share, **sampling.settings()}
    idata = new_result(groups, {**settings, "notes": notes})
    warn_about_data(notes)
    warn_unless_converged(idata)
    return idata


def _sample(
    sampling: Sampling,
    generation: Generation,
    rate: Pair,
    pooled: EarlyGrowth | None,
    by_days: bool,
) -> tuple[Samples, Arrays]:
    """The posterior, and the log priors with the ``variances`` of any regions' rates."""
    rates, errors, weights = np.zeros((3, 0))
    names = ["r0", "growth_rate", "generation_mean", "generation_sd"]
    if generation.incubation_sd[0]:
        names += ["serial_sd", "incubation_sd"]
    if pooled:
        rates, errors = pooled.table[["growth_rate", "standard_error"]].to_numpy().T.copy()
        if by_days:
            # As in the paper, the error of the growth rate comes from its spread between regions.
            # The smallest regional standard error only keeps identical rates from being taken as
            # exact.
            weights = pooled.shares * len(rates)
            errors = np.full(len(rates), (errors * np.sqrt(weights)).min())
        else:
            weights = np.ones(len(rates))
            names += ["growth_spread", "region_growth_rate", "region_r0"]
    data = {
        **generation.family_data(),
        "growth_given": np.array(rate, float),
        "mean_given": np.array(generation.mean, float),
        "serial_sd_given": np.array(generation.sd, float),
        "incubation_sd_given": np.array(generation.incubation_sd, float),
        "n_regions": len(rates),
        "region_rates": rates,
        "region_errors": errors,
        "region_weights": weights,
        "n_own": 0 if by_days else len(rates),
        "growth_prior_sd": GROWTH_PRIOR_SD,
        "spread_prior_sd": SPREAD_PRIOR_SD,
    }
    further = log_prior_names(program_source("r0.stan"))
    if pooled:
        further.append("variances")
    else:
        further.remove("log_prior_growth_spread")  # there is nothing for it to be the spread of
    program = sampling.engine.load("r0", data)
    samples = sampling.run(program, names + further, Nuts(target_accept=0.95))
    draws = samples.variables
    for_checks = {name: draws.pop(name) for name in further}
    if not np.isfinite(draws["r0"]).all():
        raise EngineError("R0 could not be computed. Check the growth rate and the intervals.")
    with np.errstate(divide="ignore"):
        draws["doubling_time"] = np.log(2) / draws["growth_rate"]
    draws["herd_immunity_threshold"] = 1 - 1 / np.maximum(draws["r0"], 1)
    return samples, for_checks


def _checking_groups(
    draws: Arrays, growth: np.ndarray, rate: Pair, early: EarlyGrowth | None, seed: int
) -> Groups:
    """The observations are the regions' growth rates, or the one estimate unless it is exact."""
    regions = list(early.table["region"]) if early else [""]
    if early and len(regions) > 1:
        rates, sds = early.table["growth_rate"].to_numpy(), np.sqrt(draws["variances"])
    elif rate[1]:
        rates, sds = np.transpose([rate])
    else:
        return log_prior_group(draws)

    def labelled(values: np.ndarray) -> xr.Dataset:
        return draws_dataset({"growth_rate": values}, {"growth_rate": "region"}, region=regions)

    means = growth[..., None]
    return {
        "observed_data": xr.Dataset({"growth_rate": ("region", rates)}, {"region": regions}),
        "posterior_predictive": labelled(generator(seed, "predictive").normal(means, sds)),
        "log_likelihood": labelled(stats.norm.logpdf(rates, means, sds)),
        **log_prior_group(draws),
    }


def _undefined(samples: Samples, generation: Generation, pooled_growth: bool) -> list[str]:
    """Refuse, or note, draws for which E[exp(-growth G)] is infinite, and so R0 is 0.

    A few growing regions always have some in the long tail of their pooled rate. Those are no
    reason to refuse, and are noted only if they are many.
    """
    shares = {
        name: float((values == 0).mean())
        for name, values in samples.variables.items()
        if name in ("r0", "region_r0")
    }
    if pooled_growth and max(shares.values()) <= _MOST_UNDEFINED:
        return []
    problem = (
        f"in {max(shares.values()):.2%} of the draws, the epidemic shrinks faster than the tail "
        f"of a {generation.family} generation interval allows, so E[exp(-growth G)] does not exist"
    )
    if shares["r0"] > _MOST_UNDEFINED and not pooled_growth:
        raise InputError(
            f"R0 is undefined: {problem}. Use a family with a lighter tail (gamma or weibull, with "
            "an sd below the mean), or daily weights."
        )
    return [f"R0 was set to its limit of 0 where, {problem}."] if any(shares.values()) else []


def _surface(sampling: Sampling, generation: Generation, rate: float) -> tuple[float, xr.Dataset]:
    """R0 at the estimates themselves, and over a range of the interval's mean and sd."""
    mean, sd = generation.mean[0], generation.central_sd
    axes = {
        "generation_mean": mean * np.linspace(0.5, 1.5, 15),
        "generation_sd": max(sd, mean / 4) * np.linspace(0.05, 1.8, 15),
    }
    means, sds = np.meshgrid(*axes.values(), indexing="ij")
    values = r0_at(
        sampling,
        generation,
        np.full(means.size + 1, rate),
        np.append(means, mean),
        np.append(sds, sd),
    )
    return float(values[-1]), xr.Dataset(
        {"r0": (list(axes), values[:-1].reshape(means.shape))}, axes
    )


def r0_at(
    sampling: Sampling,
    generation: Generation,
    rates: np.ndarray,
    means: np.ndarray,
    sds: np.ndarray,
) -> np.ndarray:
    """R0 at exact growth rates, means and sds."""
    points = {"n_points": len(rates), "growth_rates": rates, "means": means, "sds": sds}
    program = sampling.engine.load("r0_points", {**generation.family_data(), **points})
    return replace(sampling, chains=1, draws=1).run(program, ["r0"]).variables["r0"][0, 0]
