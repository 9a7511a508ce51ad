"""The largest nowcast that is attempted."""

from __future__ import annotations

from bayesrt.errors import InputError
from bayesrt.models.nowcast.problem import Problem

_MOST_WORK = 3e8  # about two minutes of the Laplace approximation, and far more of NUTS


def check_work(problem: Problem) -> None:
    """Each gradient costs the cells times their effects, and the curvature one for each unknown."""
    data, triangle = problem.stan_data, problem.triangle
    effects = data["n_drifts"] + data["n_pattern"]
    work = data["n_cells"] * effects * (effects + data["n_knots"])
    if work > _MOST_WORK:
        # Each of the three factors grows with the dates, which are the open ones and some more.
        fewer = len(triangle.days) * (1 - (0.8 * _MOST_WORK / work) ** (1 / 3))
        days = int(triangle.longest - fewer) * triangle.period // 10 * 10
        raise InputError(
            f"{triangle.source.name} would take {work / _MOST_WORK:.1f} times the most work that a "
            f"nowcast may, with {data['n_cells']:,} counts by date and delay. Give a max_delay "
            f"(--max-delay) of {days} days or less, or leave it out."
        )
