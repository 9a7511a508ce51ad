"""What follows from R and the dispersion k of the number whom one case infects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from bayesrt import checks
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.estimates import in_words

DERIVED = ("share_behind_80", "prob_extinction")


def derived(r: np.ndarray, dispersion: np.ndarray) -> dict[str, np.ndarray]:
    """The variables named in `DERIVED`, for each draw of a negative binomial's mean and k."""
    r, k = np.broadcast_arrays(np.asarray(r, float), np.asarray(dispersion, float))
    return {"share_behind_80": _share_behind(0.8, r, k), "prob_extinction": _extinction(r, k)}


def _share_behind(part: float, r: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The smallest share of cases that causes this part of all infections (Endo et al. 2020).

    The others whom a case's infector infected are negative binomial with k + 1, so a quantile of
    that distribution is the fewest offspring that a case in the share has.
    """
    chance = r / (r + k)
    # The quantile is found by bisection, below the bound that Markov's inequality gives.
    low, fewest = np.zeros_like(r), np.ceil((r + r / k) / part) + 1
    for _ in range(int(np.log2(fewest.max(initial=1))) + 1):
        middle = np.ceil((low + fewest) / 2)
        enough = special.betainc(middle, k + 1, chance) >= part
        low, fewest = np.where(enough, middle, low), np.where(enough, fewest, middle)
    lacking = part - special.betainc(fewest, k + 1, chance)
    return special.betainc(fewest + 1, k, chance) + lacking * r / fewest


def _extinction(r: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The smallest fixed point of the generating function, by bisection on its complement."""
    survival = np.zeros_like(r)
    for step in 0.5 ** np.arange(1, 51):
        tried = survival + step
        survival = np.where(-np.expm1(-k * np.log1p(r * tried / k)) > tried, tried, survival)
    return np.where(r > 1, np.exp(-k * np.log1p(r * survival / k)), 1.0)


def spread_lines(posterior: xr.Dataset) -> list[str]:
    """Sentences on ``dispersion`` and the variables in `DERIVED`, each of (chain, draw)."""
    k, share, extinction = (posterior[name].values for name in ("dispersion", *DERIVED))
    form, percent = ".3f" if np.median(k) < 0.1 else ".2f", ".1%" if share.mean() < 0.1 else ".0%"
    said = in_words(k, form) if np.ptp(k) else f"fixed at {k.flat[0]:g}"
    behind = in_words(share, percent) if np.ptp(share) else format(share.flat[0], percent)
    dies_out = in_words(extinction) if np.ptp(extinction) else f"{extinction.flat[0]:.2f}"
    return [
        f"Dispersion k: {said}. The smaller it is, the more superspreading there is.",
        f"Share of cases behind 80% of transmission: {behind}.",
        f"Probability that one introduction dies out: {dies_out}.",
    ]


def offspring_subject(settings: Mapping[str, Any]) -> str:
    """What a fit of offspring is of, for a title."""
    return f"negative binomial offspring of {checks.counted(settings['cases'], 'case')}"


def offspring_lines(idata: Result) -> list[str]:
    """R, and how unevenly the cases spread the infection."""
    settings, posterior = settings_of(idata), groups_of(idata)["posterior"]
    title = f"{settings['region'] or 'Outbreak'}: {offspring_subject(settings)}."
    above = float((posterior["r"] > 1).mean())
    r = f"R: {in_words(posterior['r'])}; probability above 1: {above:.2f}."
    return [title, r, *spread_lines(posterior)]
