"""The variants' generation times, and the ratio of R that a growth advantage means under them."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.distributions import Interval, parse_interval
from bayesrt.errors import InputError
from bayesrt.generation import generation_table
from bayesrt.results.container import is_result
from bayesrt.seeds import generator


def intervals_of(given: Any, variants: list[str]) -> list[Interval]:
    """Each variant's generation time. One that a mapping does not name has the reference's."""
    if (
        not isinstance(given, Mapping)
        or is_result(given)
        or all(isinstance(weight, Real) for weight in given.values())
    ):
        return [parse_interval("generation_time", given)] * len(variants)
    own = {
        checks.find_name("fitted variant", str(name), variants): parse_interval(
            f"The generation time of {name}", value
        )
        for name, value in given.items()
    }
    if variants[0] not in own:
        raise InputError(f"generation_time needs one for the reference, {variants[0]!r}, too.")
    return [own.get(name, own[variants[0]]) for name in variants]


def drawn_weights(intervals: list[Interval], draws: int, seed: int) -> list[np.ndarray]:
    """For each variant, daily weights by draw. Those with one generation time share its error."""
    tables = {str(interval): generation_table(interval) for interval in intervals}
    drawn = {
        name: table[generator(seed, "generation", name).integers(len(table), size=draws)]
        for name, table in tables.items()
    }
    return [drawn[str(interval)] for interval in intervals]


def ratios(advantages: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
    """Each variant's R where the reference's is 1, by the Euler-Lotka equation.

    The first axis of the growth advantages is the draw, and the last is the variant.
    """
    flat = advantages.reshape(len(advantages), -1, len(weights))
    found = np.empty(flat.shape)
    for place, own in enumerate(weights):
        discounts = np.exp(-flat[..., place, None] * np.arange(own.shape[1]))
        found[..., place] = own.sum(axis=1)[:, None] / (discounts * own[:, None]).sum(axis=-1)
    return found.reshape(advantages.shape)
