"""What a submission writes for each region in its column ``location``."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from bayesrt import checks
from bayesrt.data.locations import Location
from bayesrt.errors import InputError

_CODE = re.compile(r"\d+|[A-Z0-9]{1,5}(-[A-Z0-9]+)?")  # such as 06, US, DE1 or GB-SCT


def codes_of(
    regions: Sequence[str], locations: Mapping[str, Location], location: str | None
) -> dict[str, str]:
    """The one ``location`` that was given, or the code in the locations, or the region's name."""
    if location is not None:
        if not isinstance(location, str) or not location.strip():
            raise InputError(f"location must be text, such as '06', not {location!r}.")
        if len(regions) > 1:
            raise InputError(
                "location is for one region. With several, give the hub's table as locations."
            )
        return dict.fromkeys(regions, location)
    codes = {name: locations[name].code if name in locations else name for name in regions}
    if "" in codes.values():
        raise InputError("The data name no region. Give the hub's code as location (--location).")
    return require_distinct(codes)


def require_distinct(codes: dict[str, str]) -> dict[str, str]:
    """Refuse two regions with one code."""
    for code, count in Counter(codes.values()).items():
        if count > 1:
            regions = checks.quoted(region for region in codes if codes[region] == code)
            raise InputError(f"The regions {regions} are all the location {code!r}. Keep one.")
    return codes


def names_among(codes: Mapping[str, str], locations: Mapping[str, Location]) -> list[str]:
    """The regions that go by their own name, where that does not look like a hub's code."""
    own = [region for region, code in codes.items() if code == region and region not in locations]
    return [region for region in own if not _CODE.fullmatch(region)]
