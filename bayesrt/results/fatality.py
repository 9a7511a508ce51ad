"""The fatality of cases, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrt import checks
from bayesrt.results.container import Result, groups_of, settings_of
from bayesrt.results.estimates import in_words


def fatality_subject(settings: Mapping[str, Any]) -> str:
    """What a fit of fatality is of, for a title."""
    delay = "given by weights" if "weights" in settings["delay"] else settings["delay"]
    return f"fatality as of {settings['as_of']}, assuming a delay to death {delay}"


def fatality_lines(idata: Result) -> list[str]:
    """The estimate, beside the naive ratio."""
    settings, draws = settings_of(idata), groups_of(idata)["posterior"]["fatality"].values
    # A narrow interval gets the digits that tell its limits apart.
    form = f".{max(1, int(-np.log10(draws.std() or 1)) - 1)}%"
    deaths, cases = (checks.counted(settings[f"{noun}s"], noun) for noun in ("death", "case"))
    return [
        f"{settings['region'] or 'Outbreak'}: {fatality_subject(settings)}.",
        f"Fatality of cases, allowing for the delay: {in_words(draws, form)}.",
        f"Naive ratio: {settings['naive_ratio']:{form}}, from {deaths} among {cases}. The outcome "
        f"of about {settings['known_outcomes']:,.0f} of those cases should be known by now.",
    ]
