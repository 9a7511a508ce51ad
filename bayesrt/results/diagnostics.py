"""The verdict on a fit's convergence."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesrt import checks
from bayesrt.errors import ConvergenceWarning
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.mixing import rhat_and_ess

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Diagnostics:
    """How well a fit's draws represent its posterior.

    Attributes
    ----------
    max_rhat : float
        The largest rank-normalised split R-hat.
    min_ess : float
        The smallest bulk or tail effective sample size.
    divergences : int
        Divergent transitions after warm-up, those of discarded draws included.
    converged : bool
        Whether R-hat is at most 1.01, ESS is at least 400 and nothing diverged.
    problems : list of str
        Each of those conditions that fails.
    """

    max_rhat: float
    min_ess: float
    divergences: int

    @property
    def problems(self) -> list[str]:
        conditions = {
            f"R-hat {self.max_rhat:.3f} is above {MAX_RHAT}": self.max_rhat <= MAX_RHAT,
            f"ESS {self.min_ess:.0f} is below {MIN_ESS}": self.min_ess >= MIN_ESS,
            checks.counted(self.divergences, "divergence"): not self.divergences,
        }
        return [problem for problem, met in conditions.items() if not met]

    @property
    def converged(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        if self.converged:
            return (
                f"Converged: largest R-hat {self.max_rhat:.3f}, smallest ESS {self.min_ess:,.0f}, "
                "no divergences."
            )
        return (
            f"NOT CONVERGED: {'; '.join(self.problems)}. Do not rely on these numbers: ask for "
            "more draws, and inspect the trace in ArviZ."
        )


def diagnose(idata: Result) -> Diagnostics:
    """Check a fit's convergence, over every variable of its posterior.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_rt` or `fit_r0`.

    Returns
    -------
    Diagnostics
        Its ``str`` is a one-line verdict.
    """
    groups = groups_of(idata)
    divergences = int(settings_of(idata).get("discarded_divergences", 0))
    if "sample_stats" in groups:
        divergences += int(groups["sample_stats"]["diverging"].sum())
    arrays = [item.transpose("chain", "draw", ...).values for item in groups["posterior"].values()]
    if arrays[0].shape[1] < 4:
        return Diagnostics(math.nan, math.nan, divergences)
    rhats, sizes = zip(*map(rhat_and_ess, arrays), strict=True)
    return Diagnostics(
        float(np.fmax.reduce(np.concatenate(rhats))),
        float(np.fmin.reduce(np.concatenate(sizes))),
        divergences,
    )


def have_mixed(draws: Mapping[str, np.ndarray]) -> bool:
    """Whether a longer run has nothing to mend. A short run is held to half its length in ESS."""
    chains, length = next(iter(draws.values())).shape[:2]
    for values in sorted(draws.values(), key=np.size) if length >= 4 else ():
        rhat, ess = rhat_and_ess(values)
        if (rhat > MAX_RHAT).any() or (ess < min(MIN_ESS, chains * length / 2)).any():
            return False
    return True


def is_trustworthy(idata: Result) -> bool:
    """Whether a fit converged. Enough independent draws need no check."""
    sizes = groups_of(idata)["posterior"].sizes
    enough = sizes["chain"] * sizes["draw"] >= 4 * MIN_ESS
    return bool(enough and settings_of(idata).get("independent_draws")) or diagnose(idata).converged


def warn_unless_converged(idata: Result) -> None:
    """Warn the public function's caller of a fit that did not converge."""
    if not is_trustworthy(idata):
        warnings.warn(str(diagnose(idata)), ConvergenceWarning, stacklevel=3)
