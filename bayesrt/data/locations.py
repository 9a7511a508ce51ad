"""A hub's table of locations, matched to the regions of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bayesrt import checks
from bayesrt.data.side_tables import read_populations
from bayesrt.errors import InputError


def read_locations(source: Any, regions: Sequence[str], notes: list[str]) -> dict[str, float]:
    """The residents of each of these regions that the table has, by its code or its name."""
    sizes = read_populations(source, "the locations", optional=True)
    by_key = {_key(name): size for name, size in sizes.items()}
    found = {region: by_key[_key(region)] for region in regions if _key(region) in by_key}
    if sizes and not found:
        raise InputError(
            f"The locations have none of the regions: they have {checks.quoted(sizes, 6)}, and the "
            f"data {checks.quoted(regions, 6)}. Give them the same codes or names."
        )
    for region, size in found.items():
        checks.positive(f"In the locations, the population of {region}", size)
    if lacking := [region for region in regions if region not in found]:
        notes.append(
            f"The locations give no population for {checks.quoted(lacking, 6)}, so there the "
            "forecast compares levels by the counts alone."
        )
    return found


def _key(name: str) -> str:
    """A code that was read as a number has lost its leading zeros."""
    return name.lstrip("0") if name.isdigit() else checks.folded_name(name)
