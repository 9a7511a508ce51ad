"""The data of ``variants.stan``, its rough values, and its draws."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import program_source
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import Batches
from bayesrt.priors import VariantPriors
from bayesrt.results.diagnostics import MIN_ESS, have_mixed

LEAST_SHARE = 1e-6
SCALARS = ["advantage_sd", "timing_sd", "clustering", "clustering_power"]
_VECTORS = ["growth_advantage", "regional_levels", "regional_growths"]
# Each is tried in turn. Short paths suffice where the approximation is good, as with many samples.
_RUNS = (
    Nuts(warmup=100, target_accept=0.8, max_depth=3, init_radius=1, metric="unit_e"),
    Nuts(warmup=300, target_accept=0.95, max_depth=7, init_radius=1),
    Nuts(warmup=500, target_accept=0.99, max_depth=8, init_radius=1, thin=3),
)


def stan_data(batches: Batches, priors: VariantPriors) -> dict[str, Any]:
    """All but the coordinates."""
    table, counts, size = batches.table, batches.counts.ravel("F"), len(batches.table)
    seen, tables = np.flatnonzero(counts), priors.to_dict()
    return {
        "n_regions": len(batches.regions),
        "n_variants": len(batches.variants),
        "n_batches": size,
        "region": table["region"].to_numpy() + 1,
        "days": table["mean"].to_numpy()[:, None] - batches.central_days,
        "spreads": table["sd"].to_numpy(),
        "totals": batches.totals,
        "log_sizes": batches.log_sizes,
        "leaders": size * batches.counts.argmax(axis=1) + np.arange(size) + 1,
        "n_seen": len(seen),
        "seen": seen + 1,
        "counts": counts[seen],
        "least_share": LEAST_SHARE,
        "growth_sd": tables.pop("growth_advantage")["sd"],
        **{f"{name}_prior": [table["mean"], table["sd"]] for name, table in tables.items()},
    }


def layout(batches: Batches, priors: VariantPriors) -> Layout:
    """No term of the log density has two regions, so regions play the part of times in the band."""
    level, growth = _rough_lines(batches)
    count = len(batches.regions)
    owners = np.tile(np.arange(count if count > 1 else 0), len(batches.variants))
    hyperparameters = {
        "log_clustering": priors.log_clustering.mean,
        "logit_clustering_power": 0.0,
        "log_timing_sd": priors.log_timing_sd.mean,
        "log_advantage_sd": priors.log_advantage_sd.mean,
    }
    others = {"level": level, "growth": growth}
    others |= {"own_level": np.zeros(len(owners)), "own_growth": np.zeros(len(owners))}
    times = {"own_level": owners, "own_growth": owners} if count > 1 else {"level": 0 * level}
    return Layout(hyperparameters, others, times, reach=0)


def _rough_lines(batches: Batches) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares on the log counts of all regions, with a free total on each date."""
    pooled = pd.DataFrame(batches.counts).groupby(batches.table["day"]).sum()
    counts, days, size = pooled.to_numpy(), pooled.index.to_numpy(), len(batches.variants)
    # The slight ridge holds a variant that was seen on one date only.
    precision, pull = np.diag(np.repeat([1e-6, 10], size)), np.zeros(2 * size)
    for day, row in zip(days, counts, strict=True):
        design = np.c_[np.eye(size), np.diag(day - batches.central_days)]
        weights = np.diag(row) - np.outer(row, row) / row.sum()
        precision += design.T @ weights @ design
        pull += design.T @ weights @ np.log(row.clip(1e-9))
    free = np.arange(2 * size) % size > 0
    level, growth = np.split(np.linalg.solve(precision[np.ix_(free, free)], pull[free]), 2)
    return level, growth


def draw(batches: Batches, priors: VariantPriors, sampling: Sampling) -> Samples:
    """Exact draws. A run that has not converged gives way to a more careful one."""
    source, data = program_source("variants.stan"), stan_data(batches, priors)
    posterior = Posterior.of(source, data, layout(batches, priors), sampling)
    for nuts in _RUNS:
        samples = posterior.nuts(SCALARS + _VECTORS, nuts)
        good = not samples.statistics["diverging"].any() and have_mixed(samples.variables)
        if good or sampling.chains * sampling.draws < MIN_ESS:
            break
    shape = sampling.chains, sampling.draws, len(batches.regions), len(batches.variants)
    by_region = {name: samples.variables[name].reshape(shape) for name in _VECTORS[1:]}
    return replace(samples, variables=samples.variables | by_region)
