"""What ArviZ's checks need of an outbreak: each day's cases, replicated and scored."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayesrt.models.outbreak.onsets import Onsets
from bayesrt.results.container import Groups, draws_dataset
from bayesrt.results.outbreak.process import Process

_LIKELIHOOD = (
    "The terms of the likelihood that belong to each day, given how infectious each day's cases "
    "were: its untraced cases, and the traced offspring of its cases."
)


def checking_groups(
    groups: Groups, onsets: Onsets, elapsed: np.ndarray, rng: np.random.Generator
) -> Groups:
    """``elapsed`` is the program's: the share of each onset's offspring that is listed by now."""
    process, shape = Process.of(groups), elapsed.shape[:2]
    table, dispersion = process.counts, process.dispersion[:, None]
    cases, untraced, traced = (table[name].to_numpy() for name in ("cases", "untraced", "traced"))
    expected = np.column_stack(
        [
            process.pressures(process.infectiousness, day).sum(axis=1)
            * process.reported_by(len(table) - 1 - day)
            for day in range(len(table))
        ]
    )
    logs = special.xlogy(untraced, expected + 1e-300) - special.gammaln(untraced + 1) - expected

    # A day's traced offspring are shared among its cases as a Dirichlet-multinomial.
    days = np.flatnonzero(cases)
    means = process.infectiousness[:, days] * (elapsed.reshape(len(logs), -1) + 1e-9)
    logs[:, days] += special.xlogy(traced[days], means)
    logs[:, days] -= _log_rising(dispersion * cases[days], traced[days])
    own = _log_rising(dispersion, onsets.offspring) - special.gammaln(onsets.offspring + 1)
    np.add.at(logs.T, onsets.infector_days, own.T)

    replicated = table["introduced"].to_numpy() + rng.poisson(expected)
    scored = logs.any(axis=0)  # on the others nothing could happen
    likelihood = draws_dataset(
        {"cases": logs[:, scored].reshape(*shape, scored.sum())}, date=table.index[scored]
    )
    return {
        "posterior_predictive": draws_dataset(
            {"cases": replicated.reshape(*shape, -1)}, date=table.index
        ),
        "log_likelihood": likelihood.assign_attrs(description=_LIKELIHOOD),
    }


def _log_rising(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return special.gammaln(start + steps) - special.gammaln(start)
