"""The nowcast's options, and the groups that a fit of it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesrt import checks
from bayesrt.data.arrivals.additions import Additions
from bayesrt.data.arrivals.triangle import Triangle, to_triangle
from bayesrt.engines import Samples
from bayesrt.engines.base import program_source
from bayesrt.models.approximation.samplers import SAMPLERS
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.nowcast import counts, limits, undated
from bayesrt.models.nowcast.drawing import draw
from bayesrt.models.nowcast.predictive import OUTPUTS, checking_groups
from bayesrt.models.nowcast.problem import Problem
from bayesrt.models.nowcast.sharing import SharedDelays
from bayesrt.models.sampling import Sampling
from bayesrt.priors import NowcastPriors, PriorSource
from bayesrt.results.container import Groups, dated_dataset, draws_dataset
from bayesrt.seeds import generator

HYPERPARAMETERS = ["volatility", "date_noise", "clustering", "delay_drift"]


@dataclass(frozen=True)
class Nowcast:
    """The model with its own options, checked. `nowcast` describes them."""

    name: ClassVar[str] = "nowcast"
    priors: PriorSource | None = None
    sampler: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", NowcastPriors.load(self.priors))
        if self.sampler is not None:
            checks.choice("sampler", self.sampler, SAMPLERS)

    def settings(self) -> dict[str, Any]:
        """What a result records."""
        return {"sampler": self.sampler, "priors": NowcastPriors.load(self.priors).to_dict()}

    def fit(
        self,
        known: Additions,
        max_delay: int | None,
        sampling: Sampling,
        shared: SharedDelays | None = None,
        checked: bool = False,
    ) -> tuple[Groups, dict[str, Any]]:
        """One region's groups, and the facts that its result records, its notes among them.

        Only a nowcast that is to be ``checked`` has the groups that ArviZ's checks need.
        """
        delays = (shared.max_delay, shared.longest) if shared else (max_delay, None)
        triangle = to_triangle(known, *delays)
        require_room_for_draws(sampling, (1 + checked) * len(triangle.dates))
        notes = [*triangle.notes, *undated.notes_on(triangle)]
        if triangle.is_complete:
            nothing = np.zeros(triangle.added.shape, bool)
            groups = _as_they_stand(triangle, _spread(triangle, nothing, sampling))
            facts: dict[str, Any] = {"sampler": "none", "independent_draws": True}
            notes.append("Every date is older than max_delay, so the counts stand as they are.")
        else:
            borrowed = shared.borrowed if shared else None
            problem = Problem.of(triangle, NowcastPriors.load(self.priors), borrowed)
            limits.check_work(problem)
            wanted = ["share", *HYPERPARAMETERS]
            if problem.parts.undated.any():
                wanted.append("spread")
            if checked:
                wanted += OUTPUTS + log_prior_names(program_source("nowcast.stan"))
            samples, facts = draw(problem, sampling, self.sampler, wanted)
            groups = _with_late_cases(triangle, problem, samples, sampling)
            if checked:
                rng = generator(sampling.seed, "predictive")
                groups |= checking_groups(triangle, problem, samples.variables, rng)
                groups |= log_prior_group(samples.variables)
            notes += problem.notes()
            facts["revised"] = problem.is_revised
        if known.imported is not None and known.imported.any():
            notes.append("The nowcast is of all the cases, the imported ones included.")
            if known.undated:
                notes.append("Cases with no date are taken to be imported as often as the others.")
        facts |= {"region": known.region, "as_of": known.label(known.as_of), "days": known.period}
        return groups, facts | {"max_delay": triangle.max_delay, "notes": notes}


def _spread(triangle: Triangle, fitted: np.ndarray, sampling: Sampling) -> np.ndarray:
    """By chain, draw and date, the cases without a date that the program has not spread."""
    shape = sampling.chains, sampling.draws
    if not triangle.undated.any():
        return np.broadcast_to(np.int64(0), (*shape, len(triangle.days)))
    return undated.spread_outside(triangle, fitted, shape, generator(sampling.seed, "undated"))


def _as_they_stand(triangle: Triangle, spread: np.ndarray) -> Groups:
    cases = triangle.so_far.astype(np.int64)
    constants = {"released": cases.clip(0), "unpublished": triangle.unpublished.astype(np.int8)}
    draws = cases.clip(0) + spread
    if triangle.undated.any():
        draws = counts.without_freaks(draws)
        constants["undated"] = undated.whole_means(spread)
        constants["released"] = cases.clip(0) + constants["undated"]
    return {
        "posterior": draws_dataset({"cases": draws}, date=triangle.dates),
        "observed_data": dated_dataset(triangle.dates, cases=cases),
        "constant_data": dated_dataset(triangle.dates, **constants),
    }


def _with_late_cases(
    triangle: Triangle, problem: Problem, samples: Samples, sampling: Sampling
) -> Groups:
    draws, dates = samples.variables, problem.triangle.dates[problem.open_dates]
    places = triangle.dates.get_indexer(dates)
    spread = _spread(triangle, problem.fitted_in(triangle), sampling)
    if "spread" in draws:
        spread[..., -len(problem.triangle.days) :] += draws["spread"].round().astype(np.int64)
    groups, rng = _as_they_stand(triangle, spread), generator(sampling.seed, "counts")
    cases, share = counts.eventual(problem, draws, spread[..., places], rng)
    groups["posterior"]["cases"].values[..., places] = cases
    released = groups["constant_data"]["released"].values
    released[places] = np.maximum(released[places] - problem.trickled, 0)
    recent = {"share": share, "expected_late": draws["late_mean"]}
    if "spread" in draws:
        recent["undated"] = spread[..., places]
    variables = {**recent, **{name: draws[name] for name in HYPERPARAMETERS}}
    fitted = draws_dataset(variables, dict.fromkeys(recent, "open_date"), open_date=dates)
    groups = groups | {"posterior": groups["posterior"].assign(fitted)}
    if samples.statistics:
        groups["sample_stats"] = draws_dataset(samples.statistics)
    return groups
