"""The priors that the evidence of many series favours, and how they predict series left out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrt import checks
from bayesrt.batch.renewal_priors.marginal import QUANTITY, TINY, Evidence, Tables, in_force, masses
from bayesrt.threads import serial_linear_algebra

MIN_SERIES = 3
_FOLDS = 5
_MOST_SWEEPS, _SETTLED = 50, 0.005
# The candidates. Narrower ones would leave too few of a series' draws any weight.
_MEANS, _SPREADS = np.meshgrid(np.arange(-12, 2, 0.1), np.geomspace(0.2, 3, 24))
_SCALES = {
    "overdispersion": np.geomspace(0.003, 5, 150),
    "transmission_noise": np.geomspace(0.1, 15, 100),
    "weekday": np.geomspace(0.1, 3, 100),
}


def learned(evidence: Evidence, broad: Tables) -> Tables:
    """The tables that suit these series. Where they say little, those stay near ``broad``."""
    tables = dict(in_force(broad))
    names = [name for name in tables if name != "weekday" or evidence.contrasts.any()]
    with serial_linear_algebra:
        for _ in range(_MOST_SWEEPS):
            before = dict(tables)
            for name in names:
                tables[name] = _best(name, evidence, tables, broad[name])
            moves = (abs(tables[n][key] - old) for n in names for key, old in before[n].items())
            if max(moves) < _SETTLED:
                break
        tables["overdispersion"] = _best(
            "overdispersion", evidence, tables, broad["overdispersion"]
        )
    return {
        name: {key: round(value, 3) for key, value in tables[name].items()}
        for name in [*names, "overdispersion"]
    }


@cache
def _candidate_masses(name: str, contrasts: int) -> np.ndarray:
    if name in _SCALES:
        return masses(name, {"sd": _SCALES[name]}, contrasts)
    return masses(name, {"mean": _MEANS.ravel(), "sd": _SPREADS.ravel()})


def _best(name: str, evidence: Evidence, tables: Tables, broad: Any) -> dict[str, float]:
    """One prior, given the others: the candidates averaged by their marginal likelihood.

    The best candidate alone would have no spread where the series are few or alike.
    """
    others = {other: one for other, one in tables.items() if QUANTITY[other] != QUANTITY[name]}
    likelihoods = evidence.by_bin(QUANTITY[name], evidence.shares(others))
    counts = evidence.contrasts * (name == "weekday")
    scores = sum(
        np.log(likelihoods[counts == count] @ _candidate_masses(name, count).T + TINY).sum(axis=0)
        for count in set(counts.tolist())
    )
    if name in _SCALES:
        logs = np.log(_SCALES[name])
        weights = special.softmax(scores - (logs - np.log(broad["sd"])) ** 2 / 2)
        return {"sd": float(np.exp(weights @ logs))}
    # Beforehand, the centre is normal and the spread half-normal, each with half of the variance.
    means, spreads = _MEANS.ravel(), _SPREADS.ravel()
    distances = ((means - broad["mean"]) ** 2 + spreads**2) / broad["sd"] ** 2
    weights = special.softmax(scores - distances + np.log(spreads))
    mean = float(weights @ means)
    return {"mean": mean, "sd": float(np.sqrt(weights @ (spreads**2 + (means - mean) ** 2)))}


def held_out(
    evidence: Evidence, regions: Sequence[str], start: Tables, broad: Tables
) -> tuple[np.ndarray, dict[str, Any]]:
    """Each series' gain in log marginal likelihood over ``start``, if its fold is left out.

    Also returns the summary of the gains. A region's seasons are left out together, unless the
    regions are too few for that.
    """
    groups, unit = pd.factorize(np.array(regions, object))[0], "region"
    if groups.max() + 1 < MIN_SERIES:
        groups, unit = np.arange(len(regions)), "season"
    gains, folds = -evidence.log_marginal(start), groups % _FOLDS
    for fold in np.unique(folds):
        tables = {**start, **learned(evidence.rows(folds != fold), broad)}
        gains[folds == fold] += evidence.rows(folds == fold).log_marginal(tables)
    sums = np.bincount(groups, gains)
    gain, error = float(sums.mean()), float(sums.std(ddof=1) / np.sqrt(len(sums)))
    better = bool(gain > special.stdtrit(len(sums) - 1, 0.975) * error)
    how = "predict better" if better else "do NOT clearly predict better"
    if gain <= 0:
        how = "do NOT predict better"
    verdict = (
        f"On {unit}s that were left out, the new priors {how} than the starting ones: the log "
        f"marginal likelihood changes by {gain:+.2f} a {unit} (standard error {error:.2f}), and "
        f"rises in {(sums > 0).sum()} of {checks.counted(len(sums), unit)}."
    )
    if not better:
        verdict += " Keep the starting priors, or calibrate on more data."
    summary = {"gain": round(gain, 3), "standard_error": round(error, 3), "better": better}
    return gains, summary | {"verdict": verdict}
