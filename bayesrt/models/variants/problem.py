"""The data of ``variants.stan``, its rough values, and its draws."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import Arrays, program_source
from bayesrt.models.approximation import coordinates
from bayesrt.models.approximation.layout import Layout
from bayesrt.models.approximation.samplers import Posterior
from bayesrt.models.approximation.search import Search
from bayesrt.models.log_prior import log_prior_names
from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import Batches
from bayesrt.models.variants.lines import LEAST_SHARE, Lines
from bayesrt.priors import VariantPriors
from bayesrt.results.diagnostics import MIN_ESS, have_mixed
from bayesrt.threads import serial_linear_algebra

_LINES = ["regional_levels", "regional_growths"]
_NAMES = ["advantage_sd", "timing_sd", "change_sd", "overdispersion", "growth_advantage", *_LINES]
# Each is tried in turn. The first is for many regions, which pin the hyperparameters down and so
# make the approximation good.
_RUNS = (
    Nuts(warmup=100, target_accept=0.6, max_depth=3, init_radius=1, metric="unit_e"),
    Nuts(warmup=100, target_accept=0.85, max_depth=4, init_radius=1, metric="unit_e"),
    Nuts(warmup=200, target_accept=0.97, max_depth=6, init_radius=1, metric="unit_e"),
    Nuts(warmup=300, target_accept=0.997, max_depth=8, init_radius=1, metric="unit_e"),
    Nuts(warmup=500, target_accept=0.9995, max_depth=9, init_radius=1, thin=2),
)
_MANY_REGIONS = 20
_MOST_WORK = 1e10  # gradients times counts, in a run that is still repeated: about five minutes
_PERIOD_DAYS, _MOST_PERIODS = 21, 9  # of an advantage that changes
_MOST_OWN_CHANGES = 600  # beyond which, for speed, all regions share the same changes
_FALSE_ALARMS = 0.001  # the level of the test for a constant advantage


@dataclass(frozen=True, eq=False)
class Problem:
    """Advantages that change on the days of ``knots``, or constant ones without any."""

    batches: Batches
    priors: VariantPriors
    sampling: Sampling
    knots: np.ndarray = field(default_factory=lambda: np.zeros(0))
    own_knots: int = 0

    def changing(self) -> Problem | None:
        """The problem with knots, if an F test finds that constant advantages do not fit."""
        batches, span = self.batches, self.batches.last_day - self.batches.first_day
        unit = max(batches.period, 7)
        days = unit * np.ceil(max(min(_PERIOD_DAYS, span / 2), span / _MOST_PERIODS) / unit)
        knots = np.arange(batches.last_day + 0.5, batches.first_day + days / 2, -days)[:0:-1]
        if not (added := len(knots) * (len(batches.variants) - 1)):
            return None
        bent = replace(self, knots=knots)
        gain = 2 * np.sum(batches.counts * np.log(bent._rough_shares / self._rough_shares))
        pearson, rough = bent._pearson
        # The regions' own lines are counted in full, though pooling leaves them less freedom.
        lines = 2 * len(batches.regions) * (len(batches.variants) - 1)
        freedom = pearson["freedom"].sum()
        left = max(freedom - lines - added, freedom / 2)
        overdispersion = max(rough * freedom / left, 1)
        if stats.f.sf(gain / added / overdispersion, added, left) > _FALSE_ALARMS:
            return None
        own = len(batches.regions) > 1 and added * len(batches.regions) <= _MOST_OWN_CHANGES
        sampling = self.sampling.branch("changing")
        return replace(bent, own_knots=len(knots) * own, sampling=sampling)

    def draw(self) -> Samples:
        """By NUTS. A run that has not converged gives way to a more careful one."""
        (pearson, overdispersion), sampling = self._pearson, self.sampling
        start = {**self.layout.hyperparameters, "log_clustering": np.log(overdispersion - 0.5)}
        layout = replace(self.layout, hyperparameters=start)
        source = program_source("variants.stan")
        names = _NAMES + log_prior_names(source)
        posterior = Posterior.of(source, self.stan_data() | pearson, layout, sampling)
        for nuts in _RUNS if len(self.batches.regions) >= _MANY_REGIONS else _RUNS[1:]:
            samples = posterior.nuts(names, nuts)
            if sampling.chains * sampling.draws < MIN_ESS or has_converged(samples):
                break
            if not samples.statistics["diverging"].any():
                # Among thousands of R-hats the largest is often a little too high. A run twice as
                # long mends that, and half of it is already there.
                again = replace(posterior, sampling=sampling.branch("again"))
                samples = _thinned(samples, again.nuts(names, nuts))
            work = samples.statistics["n_steps"].sum() * self.batches.counts.size
            if has_converged(samples) or work > _MOST_WORK:
                break
        return samples

    def lines(self, found: Arrays) -> Lines:
        """From the program's outputs, with all chains' draws on one axis."""
        shape = -1, len(self.knots) + 1, len(self.batches.regions), len(self.batches.variants)
        levels, growths = (found[name].reshape(shape) for name in _LINES)
        return Lines(levels, growths, self.knots, self.batches.central_days)

    def stan_data(self) -> dict[str, Any]:
        """All but the coordinates, and with nothing yet to learn the overdispersion from."""
        batches, tables = self.batches, self.priors.to_dict()
        region, mean, sd = (batches.table[name].to_numpy() for name in ("region", "mean", "sd"))
        size, knots = len(region), self.knots[:, None] - batches.central_days
        periods, owners = np.indices((len(knots) + 1, len(batches.regions))).reshape(2, -1)
        later = periods > np.arange(len(knots))[:, None]
        return {
            "n_regions": len(batches.regions),
            "n_variants": len(batches.variants),
            "n_batches": size,
            "region": region + 1,
            "counts": batches.counts,
            "n_knots": len(self.knots),
            "n_own_knots": self.own_knots,
            "knots": knots,
            "sides": later[..., None] - (knots[:, None] < 0).astype(float),
            "line_region": owners + 1,
            "line": np.searchsorted(self.knots, mean) * len(batches.regions) + region + 1,
            "days": mean[:, None] - batches.central_days,
            "spreads": sd,
            "leaders": size * batches.counts.argmax(axis=1) + np.arange(size) + 1,
            "least_share": LEAST_SHARE,
            "contrasts": linalg.helmert(len(batches.variants)),
            "ideals": np.zeros(size),
            "freedom": np.zeros(size),
            "log_sizes": batches.log_sizes,
            "growth_sd": tables.pop("growth_advantage")["sd"],
            **{f"{name}_prior": [table["mean"], table["sd"]] for name, table in tables.items()},
        }

    @cached_property
    def layout(self) -> Layout:
        """No term of the log density has two regions, so regions stand for times in the band."""
        (level, growth), priors = _rough_lines(self.batches), self.priors
        count, changes = len(self.batches.regions), bool(len(self.knots)) + bool(self.own_knots)
        owners = np.tile(np.arange(count if count > 1 else 0), len(level))
        times = {"own_level": owners, "own_growth": owners}
        times["own_change"] = np.tile(owners, self.own_knots)
        hyperparameters = {
            "log_clustering": priors.log_clustering.mean,
            "logit_clustering_power": 0.0,
            "log_timing_sd": priors.log_timing_sd.mean,
            "log_advantage_sd": priors.log_advantage_sd.mean,
            "log_change_sd": np.full(changes, priors.log_change_sd.mean),
        }
        others = {
            "level": level,
            "growth": growth,
            "change": np.zeros(self.knots.size * level.size),
        }
        others |= {name: np.zeros(len(places)) for name, places in times.items()}
        if count == 1:
            times = {"level": np.zeros(len(level), int)}
        return Layout(hyperparameters, others, times, reach=0)

    @cached_property
    def _rough_shares(self) -> np.ndarray:
        """Each batch's, in the best fit with every hyperparameter at its prior's median."""
        data = self.stan_data() | self.layout.places | coordinates.plain(self.layout)
        program = self.sampling.engine.load("variants", data)
        with serial_linear_algebra:
            mode = Search(program, self.layout).rough_mode()
            lines = self.lines(program.generate(_LINES, mode[None], 0))
        shares = [lines.shares(*batches)[0] for batches in self.batches.by_region()]
        return LEAST_SHARE + np.vstack(shares)

    @cached_property
    def _pearson(self) -> tuple[Arrays, float]:
        """The Stan data that tell the overdispersion, and its rough value.

        Pearson's terms are unbiased for any kind of cluster, but very noisy where few clusters are
        expected. So each has the weight that its variance calls for.
        """
        counts, shares, rough = self.batches.counts, self._rough_shares, 1.0
        expected, rest = self.batches.totals[:, None] * shares, (1 - shares).clip(0)
        for _ in range(5):
            weights = expected * rest / (expected * rest + rough / 2)
            statistics = (weights * (counts - expected) ** 2 / expected).sum(axis=1)
            freedom = (weights * rest).sum(axis=1)
            rough = max(statistics.sum() / freedom.sum(), 1)
        ideals = (counts * np.log(shares)).sum(axis=1) + statistics / 2
        return {"ideals": ideals, "freedom": freedom}, rough


def has_converged(samples: Samples) -> bool:
    """Whether a more careful run has nothing to mend."""
    checked = {name: samples.variables[name] for name in _NAMES}
    return not samples.statistics["diverging"].any() and have_mixed(checked)


def _thinned(first: Samples, second: Samples) -> Samples:
    """Every other draw of two runs, end to end. A dropped divergence marks the draw before."""

    def joined(one: Arrays, other: Arrays, start: int = 0) -> Arrays:
        return {name: np.hstack([one[name], other[name]])[:, start::2] for name in one}

    statistics = joined(first.statistics, second.statistics)
    statistics["diverging"] |= joined(first.statistics, second.statistics, 1)["diverging"]
    return Samples(joined(first.variables, second.variables), statistics)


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
