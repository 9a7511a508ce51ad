"""A hub's table of locations, matched to the regions of a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayesrt import checks
from bayesrt.data.recorded import recorded_mapping
from bayesrt.data.side_tables import read_places
from bayesrt.errors import InputError, warn_about_data

PER = 100_000  # the residents that a rate is given for


@dataclass(frozen=True)
class Location:
    """The ``code`` that hubs know it by, the ``name`` that readers do, and its residents."""

    code: str
    name: str | None = None
    population: float | None = None


def read_locations(source: Any, regions: Sequence[str], notes: list[str]) -> dict[str, Location]:
    """Each of these regions that the table has, by its code, its name or its abbreviation."""
    places, rows = read_places(source)
    by_key = {key_of(label): row for label, row in reversed(rows.items())}
    if list(regions) == [""] and len(places) == 1:
        by_key[""] = 0  # a series without a name, and a table of one location
    found = {}
    for region in regions:
        if (row := rows.get(region, by_key.get(key_of(region)))) is None:
            continue
        code, name, size = places.iloc[row]
        if not math.isnan(size):
            checks.positive(f"In the locations, the population of {region or code}", size)
        found[region] = Location(code, name or None, None if math.isnan(size) else float(size))
    if not found:
        raise InputError(
            f"The locations have none of the regions: they have {checks.quoted(rows, 6)}, and the "
            f"data {checks.quoted(regions, 6)}. Give them the same codes or names."
        )
    if lacking := [region for region in regions if region not in populations_of(found)]:
        notes.append(
            f"The locations give no population for {checks.quoted(lacking, 6)}, so there are only "
            "counts there, and no rates."
        )
    return found


def given_locations(source: Any, regions: Sequence[str]) -> dict[str, Location]:
    """`read_locations` for a result that is already made, and so has no notes to add to."""
    notes: list[str] = []
    found = read_locations(source, regions, notes)
    warn_about_data(notes)
    return found


def key_of(name: str) -> str:
    """What two spellings of a location share. A code that was read as a number has lost zeros."""
    return name.lstrip("0") if name.isdigit() else checks.folded_name(name)


def populations_of(locations: Mapping[str, Location]) -> dict[str, float]:
    """By region, where they are known."""
    return {region: one.population for region, one in locations.items() if one.population}


def name_of(region: str, locations: Mapping[str, Location]) -> str:
    """What a reader knows the region by."""
    return (region in locations and locations[region].name) or region


def recorded_locations(settings: Mapping[str, Any]) -> dict[str, Location]:
    """Those that a result or a batch was fitted with."""
    stored = recorded_mapping(settings, "locations")
    return {region: Location(**fields) for region, fields in stored.items()}
