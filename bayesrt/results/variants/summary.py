"""The result of `fit_variants` in words."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.distributions import parse_interval
from bayesrt.results.container import Groups, Result, groups_of, settings_of
from bayesrt.results.estimates import in_words
from bayesrt.results.variants.tables import FURTHEST_TAKEOVER, variant_bands

_MOST_REGIONS = 15
_WORTH_A_LINE = 0.01  # the share below which a region's variant is named only if it is taking over
_CANNOT_TELL = (
    "These data cannot tell higher transmissibility from immune escape or a shorter generation "
    "time: each shows as faster growth. The ratio of R holds in this population at this time."
)


def variants_subject(settings: Mapping[str, Any]) -> str:
    """What was fitted, for a title."""
    own, usual = json.loads(settings["generation_times"]), settings["generation_time"]
    others = [f"{_interval(text)} for {name}" for name, text in own.items() if text != usual]
    times = " and ".join([_interval(usual), *others])
    return f"variants against {settings['reference']}, assuming generation time {times}"


def _interval(text: str) -> str:
    if text.startswith("weights"):
        return f"{parse_interval('generation_time', text).mean:.1f} days on average"
    return text


def variant_lines(idata: Result) -> list[str]:
    """The advantages, each region's shares and R_t today, and the cases to come."""
    settings, groups = settings_of(idata), groups_of(idata)
    posterior = groups["posterior"]
    regions = list(posterior["region"].values)
    first, last = (calendar.label(day) for day in posterior.indexes["date"][[0, -1]])
    where = settings["region"] if len(regions) == 1 else f"{len(regions):,} regions"
    samples = checks.counted(groups["observed_data"]["count"].sum().round(), "sample")
    title = f"{where}, {first} to {last}, {samples}: {variants_subject(settings)}."
    lines = [title.removeprefix(", ")]
    for variant in posterior["variant"].values[1:]:
        lines += _advantage_lines(str(variant), posterior.sel(variant=variant))
    typical = posterior["overdispersion"].median("region")
    variance = in_words(typical, ",.1f", " times that of independent samples")
    lines += [_CANNOT_TELL, f"The variance about the curves is {variance}."]
    takeover = variant_bands(idata, "takeover").set_index(["region", "variant"])
    for region in regions[:_MOST_REGIONS]:
        lines.append(f"{region}, on {last}:" if region else f"On {last}:")
        lines += [f"  {line}" for line in _region_lines(groups, region, takeover.loc[region])]
    if len(regions) > _MOST_REGIONS:
        lines.append(f"And {len(regions) - _MOST_REGIONS:,} more regions.")
    drift = "change as much as they have" if "period" in posterior.dims else "stay as they are"
    lines.append(f"What is said of the future assumes no new variant, and that advantages {drift}.")
    return lines


def _advantage_lines(name: str, own: xr.Dataset) -> list[str]:
    growth = own["growth_advantage"].values
    lines = [
        f"{name}: ratio of R {in_words(own['advantage'])}; growth advantage "
        f"{in_words(growth, '.3f', ' a day')}; probability above 0: {np.mean(growth > 0):.2f}."
    ]
    if own.sizes["region"] > 1:
        medians = own["regional_advantage"].median(["chain", "draw"]).to_series()
        lines.append(
            f"  By region the ratio runs from {medians.min():.2f} in {medians.idxmin()} to "
            f"{medians.max():.2f} in {medians.idxmax()}."
        )
    if "period" in own.dims:
        lines.append(
            f"  Those are averages over time. Since {calendar.label(own.indexes['period'][-1])} "
            f"the ratio is {in_words(own['advantage_by_period'].isel(period=-1))}."
        )
    return lines


def _region_lines(groups: Groups, region: str, takeover: pd.DataFrame) -> list[str]:
    today, lines = groups["posterior"].sel(region=region).isel(date=-1), []
    has_rt = "rt" in today and groups["constant_data"]["estimable"].sel(region=region)[-1]
    for variant, passing in takeover.iterrows():
        own, coming = today.sel(variant=variant), passing["prob_in_view"] - passing["prob_passed"]
        if own["share"].median() < _WORTH_A_LINE and coming < 0.5:
            continue
        parts = [f"{variant}: share {in_words(own['share'], '.1%')}"]
        if "predictions" in groups:
            final = groups["predictions"]["share"].sel(region=region, variant=variant).isel(date=-1)
            day = calendar.label(groups["predictions"].indexes["date"][-1])
            parts[0] += f", and {in_words(final, '.1%')} on {day}"
        if has_rt:
            parts.append(f"R_t {in_words(own['rt'])}")
        if pd.notna(passing["median"]):
            parts.append(_passing(passing))
        lines.append("; ".join(parts).replace("95% credible interval ", "") + ".")
    if "cases" in groups.get("predictions", ()):
        week = groups["predictions"].sel(region=region).dropna("date").isel(date=slice(-7, None))
        if days := week.sizes["date"]:
            plain = np.median(week["cases_without_variants"].sum("date"))
            lines.append(
                f"Cases in the {checks.counted(days, 'day')} to "
                f"{calendar.label(week.indexes['date'][-1])}: "
                f"{in_words(week['cases'].sum('date'), ',.0f')}; without variants, {plain:,.0f}."
            )
    return lines


def _passing(row: pd.Series) -> str:
    """Day numbers are floats in a column that has blanks."""
    median, lower, upper = (
        "" if pd.isna(day) else calendar.label(int(day) if isinstance(day, float) else day)
        for day in row[["median", "lower_95", "upper_95"]]
    )
    verb = "passed" if row["prob_passed"] > 0.5 else "passes"
    beyond = f"not within {FURTHEST_TAKEOVER} days"
    return f"{verb} one half on {median} ({lower or 'before the data'} to {upper or beyond})"
