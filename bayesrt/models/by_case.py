"""The pointwise log-likelihood of a fit whose data are so many cases of each kind."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import sparse

from bayesrt.results.container import draws_dataset
from bayesrt.seeds import generator

MOST_POINTS = 500  # leaving out one group in so many is much like leaving out one case
_DESCRIPTION = (
    f"Log probability of each case. More than {MOST_POINTS} cases are dealt at random into that "
    "many groups, which are the same in every fit of the same data."
)


def points_of(cases: np.ndarray) -> sparse.csr_array:
    """By point and kind, the cases that each point holds. Those of a kind may be a fraction."""
    whole = np.ceil(cases).astype(np.int64)
    if whole.sum() <= MOST_POINTS:
        dealt = np.eye(len(whole), dtype=np.int64)[:, np.repeat(np.arange(len(whole)), whole)]
    else:
        # Each group has one case for certain, so that none is empty.
        rng = generator(0, "points")
        firsts = np.searchsorted(
            whole.cumsum(), rng.choice(whole.sum(), MOST_POINTS, False), "right"
        )
        rest = whole - np.bincount(firsts, minlength=len(whole))
        dealt = rng.multinomial(rest, np.full(MOST_POINTS, 1 / MOST_POINTS))
        dealt[firsts, np.arange(MOST_POINTS)] += 1
    return sparse.csr_array(dealt.T * (cases / whole))


def likelihood_by_case(values: np.ndarray) -> xr.Dataset:
    """The group, from its values by chain, draw and point."""
    group = draws_dataset({"cases": values}, {"cases": "case"}, case=range(values.shape[-1]))
    return group.assign_attrs(description=_DESCRIPTION)
