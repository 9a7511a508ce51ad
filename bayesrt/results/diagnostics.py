"""The verdicts on a fit: whether it converged, and whether it reproduces the data."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.errors import ConvergenceWarning, FitWarning
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.mixing import rhat_and_ess, within_fits
from bayesrt.results.offspring import DERIVED
from bayesrt.results.sensitivity import resting_on_prior
from bayesrt.results.shelf import arrays_of
from bayesrt.results.view import ResultView

MAX_RHAT = 1.01
MIN_ESS = 400
_POOR, _INHERITED = "poorly_approximated", "nowcast_problems"
_SUBJECTS = {
    "nowcast": "late counts",
    "delay": "the delay",
    "offspring": "the offspring distribution",
    "fatality": "the delay to death",
    "variants": "a constant advantage",
}
_CURES = {
    "variants": (
        "The overall advantage is an average. The shares, R_t and forecasts follow one that "
        "changes. Look at plot_variants: early samples may be mistyped, which a later start "
        "(--start) mends, or sampling or immunity may have changed."
    ),
    "delay": (
        "Look at plot_delay. Try another family (--family), or leave out stray long delays "
        "(--max-delay)."
    ),
    "offspring": "Look at plot_offspring, and check that the cases who infected nobody are listed.",
    "fatality": (
        "The delay is too long for these dates, or cases are missing. If the cases are dated by "
        "their report, give the delay from report to death."
    ),
}


@dataclass(frozen=True)
class Diagnostics:
    """How well a fit's draws represent its posterior, and how well that matches the data.

    Attributes
    ----------
    max_rhat : float
        The largest rank-normalised split R-hat.
    min_ess : float
        The smallest bulk or tail effective sample size.
    divergences : int
        Divergent transitions after warm-up, those of discarded draws included.
    converged : bool
        Whether R-hat is at most 1.01, ESS is at least 400, and nothing diverged. For
        ``sampler="laplace"``, no day may be poorly approximated, and R-hat does not count.
    problems : list of str
        Each of those conditions that fails.
    fits : bool or None
        Whether the model reproduces the reports. None where that was not checked: for R0, for a
        nowcast, and for stored results without a ``reports`` group.
    misfit : str
        Where it does not: on which dates, and the likely cure.
    poorly_approximated : str or None
        For ``sampler="laplace"``, the days on which a short run of NUTS contradicts its R_t, or
        an empty string. None for the exact samplers.
    rests_on_prior : str or None
        The last day with an estimate, of each region whose R_t then rests more on the prior than
        on the data, with the prior that matters most; or an empty string. It is no failure. None
        without a ``log_prior`` group, with under 200 draws, and for other fits than those of R_t.
    """

    max_rhat: float
    min_ess: float
    divergences: int
    fits: bool | None = None
    misfit: str = ""
    poorly_approximated: str | None = None
    rests_on_prior: str | None = None
    _subject: str = field(default="R_t", repr=False)
    _inherited: str = field(default="", repr=False)

    @property
    def problems(self) -> list[str]:
        poor = f"the Laplace approximation is poor ({self.poorly_approximated})"
        # The draws of the Laplace approximation are independent, so their R-hat says nothing of
        # convergence.
        mixed = self.max_rhat <= MAX_RHAT or self.poorly_approximated is not None
        conditions = {
            f'{poor}, so use sampler="nuts" (--sampler nuts)': not self.poorly_approximated,
            f"R-hat {self.max_rhat:.3f} is above {MAX_RHAT}": mixed,
            f"ESS {self.min_ess:.0f} is below {MIN_ESS}": self.min_ess >= MIN_ESS,
            checks.counted(self.divergences, "divergence"): not self.divergences,
            self._inherited: not self._inherited,
        }
        return [problem for problem, met in conditions.items() if not met]

    @property
    def converged(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        text = self.on_convergence
        if self.fits is not None:
            verdict = f"Fits the data: the counts that {self._subject} implies match the reports."
            text += f" {verdict if self.fits else _warning(self.misfit)}"
        if self.rests_on_prior:
            text += (
                "\nThe latest R_t rests more on the prior than on the data: "
                f"{self.rests_on_prior}. Check that the priors suit it, or wait for more data."
            )
        return text

    @property
    def on_convergence(self) -> str:
        if self.poorly_approximated:
            return f"NOT CONVERGED: {'; '.join(self.problems)}. Do not rely on those days."
        if self.converged and self.poorly_approximated is not None:
            agrees = f"a short run of NUTS agrees with its {self._subject}"
            return f"Laplace approximation, not exact draws: {agrees}."
        if self.converged and self.min_ess == math.inf:
            return "Nothing had to be sampled."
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
    """Check a fit's convergence, over every variable of its posterior, and its match to the data.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of any fit, or of `nowcast`.

    Returns
    -------
    Diagnostics
        Its ``str`` is a one-line verdict, with a second line if the latest R_t rests on the prior.
    """
    groups, settings, misfit = groups_of(idata), settings_of(idata), misfit_of(idata)
    subject = _SUBJECTS.get(settings["model"], "R_t")
    fits = None if misfit is None else not misfit
    check = (
        fits,
        misfit or "",
        settings.get(_POOR),
        resting_on_prior(groups),
        subject,
        _inherited(settings),
    )
    divergences = int(settings.get("discarded_divergences", 0))
    if "sample_stats" in groups:
        divergences += int(groups["sample_stats"]["diverging"].sum())
    # These follow from R and k, and the many ties of certain extinction would distort the ranks.
    sampled = groups["posterior"].drop_vars(DERIVED, errors="ignore")
    if settings["model"] == "variants":
        # The fits that these follow from were checked, and shares of 0 or 1 tie too.
        sampled = sampled.drop_vars(["share", "rt"], errors="ignore")
    arrays: Iterable[np.ndarray] = arrays_of(sampled)
    if settings["model"] == "nowcast":
        # A nowcast's counts are left out: they are simulated from the other variables, and their
        # many ties would distort the rank-based statistics.
        arrays = [values for values in arrays if values.dtype.kind == "f"]
        if not arrays:
            return Diagnostics(1, math.inf, divergences, *check)
    if settings["model"] == "r0" and all(np.unique(one).size <= 1 for one in sampled.values()):
        return Diagnostics(1, math.inf, divergences, *check)  # every input was exact
    if (labels := ResultView(idata).fit_labels()) is not None:
        arrays = (within_fits(values, labels) for values in arrays)
    if sampled.sizes["draw"] < 4:
        return Diagnostics(math.nan, math.nan, divergences, *check)
    rhats, sizes = zip(*map(rhat_and_ess, arrays), strict=True)
    return Diagnostics(
        float(np.fmax.reduce(np.concatenate(rhats))),
        float(np.fmin.reduce(np.concatenate(sizes))),
        divergences,
        *check,
    )


def _inherited(settings: Mapping[str, Any]) -> str:
    """The problems of the other fits on which this one rests."""
    if problems := settings.get(_INHERITED):
        return f"its nowcast did not converge ({problems})"
    if fits := json.loads(settings.get("unconverged", "[]")):
        return f"a fit that it rests on did not converge ({checks.listed(fits, 4)})"
    return ""


def misfit_of(idata: Result) -> str | None:
    """Where the fit misses the data, and the likely cure. Empty if nowhere; None if unchecked."""
    settings = settings_of(idata)
    if "misfits" not in settings:
        return None
    problems = json.loads(settings["misfits"])
    own = [f"{'; '.join(problems)}. {_cure(settings)}"] if problems else []
    return " ".join(own + json.loads(settings.get("case_misfits", "[]")))


def _cure(settings: Mapping[str, Any]) -> str:
    if settings["model"] in _CURES:
        return _CURES[settings["model"]]
    if settings.get("signals_disagree"):
        return (
            "Give drift=True (--drift) to the signal whose share of infections has changed, or "
            "check the delays. Until then, R_t is a compromise between them."
        )
    if settings["reporting"] == "as-given":
        return 'Try reporting="auto" (--reporting auto), which allows for how cases are published.'
    if not settings["cleaning"]:
        return "Try leaving cleaning on, which allows for days without a report and for backlogs."
    if not settings["rhythm"] and settings.get("weekday_misfit"):
        return "Try leaving out weekday (--weekday, --no-weekday), so that the pattern is found."
    if settings["model"] == "local-level":
        return (
            "This model has one level of noise for all days: try the renewal model (--model "
            "renewal), or a later start (--start)."
        )
    return "Look at plot_cases, and exclude (--exclude) the counts that no epidemic can explain."


def _warning(misfit: str) -> str:
    return f"DOES NOT FIT THE DATA: {misfit}"


def have_mixed(draws: Mapping[str, np.ndarray]) -> bool:
    """Whether a longer run has nothing to mend. A short run is held to half its length in ESS."""
    chains, length = next(iter(draws.values())).shape[:2]
    for values in sorted(draws.values(), key=np.size) if length >= 4 else ():
        rhat, ess = rhat_and_ess(values)
        if (rhat > MAX_RHAT).any() or (ess < min(MIN_ESS, chains * length / 2)).any():
            return False
    return True


def is_trustworthy(idata: Result) -> bool:
    """Whether a fit converged. Enough independent draws need no check but the approximation's."""
    if settings_of(idata).get(_POOR) or _inherited(settings_of(idata)):
        return False
    sizes = groups_of(idata)["posterior"].sizes
    enough = sizes["chain"] * sizes["draw"] >= 4 * MIN_ESS
    return bool(enough and settings_of(idata).get("independent_draws")) or diagnose(idata).converged


def warn_unless_converged(idata: Result, stacklevel: int = 3) -> None:
    """Warn the public function's caller of a fit that did not converge."""
    if not is_trustworthy(idata):
        warnings.warn(diagnose(idata).on_convergence, ConvergenceWarning, stacklevel=stacklevel)


def warn_unless_it_fits(idata: Result, stacklevel: int = 3) -> None:
    """Warn the public function's caller of a fit that does not reproduce its data."""
    if misfit := misfit_of(idata):
        text = f"{settings_of(idata)['region']}: {_warning(misfit)}".removeprefix(": ")
        warnings.warn(text, FitWarning, stacklevel=stacklevel)
