"""The full posteriors of several regions, one at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bayesrt.data.series import Regions
from bayesrt.errors import InputError, TooFewDataError
from bayesrt.models.fit import Plan
from bayesrt.results.container import Result, notes_of
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits


def each_fit(found: Regions, options: dict[str, Any], notes: list[str]) -> Iterator[Result]:
    """Fit each region on a random stream of its own, adding to ``notes`` as it goes."""
    if found.faults:
        raise InputError(next(iter(found.faults.values())))
    plan = Plan.from_options({"predictive": False, **options})
    fitted = 0
    for series in found:
        request = replace(
            plan.request, sampling=plan.request.sampling.branch("region", series.region)
        )
        try:
            idata = replace(plan, request=request).fit(series)
        except TooFewDataError as error:
            notes.append(f"Left out: {error}")
            continue
        notes += [f"{series.name}: {note}" for note in notes_of(idata)]
        warn_unless_converged(idata)
        warn_unless_it_fits(idata)
        fitted += 1
        yield idata
    if not fitted:
        raise TooFewDataError(f"No region can be fitted. {notes[-1]}")
