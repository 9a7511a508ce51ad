"""The effects of a fit's covariates, as a table and in words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrt.errors import InputError
from bayesrt.results.bands import QUANTILES, Quantiles, summarize_draws
from bayesrt.results.container import Result, groups_of

COLUMNS = ["covariate", "region", "mean", *QUANTILES, "prob_below_0", "switch", "scale", "lag"]
ASSOCIATION = (
    "An effect is an association, not proof of a cause: whatever else changed with a covariate, "
    "in the regions where it changed, is part of its effect."
)


def has_effects(idata: Result) -> bool:
    """Whether this result has covariates."""
    return "covariates" in groups_of(idata)


def effect_bands(idata: Result, quantiles: Quantiles = QUANTILES) -> pd.DataFrame:
    """A row for each covariate, with an empty region; then one for each region where it varies."""
    if not has_effects(idata):
        raise InputError("This result has no effects. Fit with covariates or measures.")
    groups = groups_of(idata)
    posterior, covariates = groups["posterior"], groups["covariates"]
    rows = [
        (name, "", posterior["effect"].sel(covariate=name))
        for name in covariates.indexes["covariate"]
    ]
    for name in posterior.indexes.get("varying_covariate", []):
        each = posterior["region_effect"].sel(varying_covariate=name)
        each = each if "region" in each.dims else each.expand_dims("region")
        rows += [(name, region, each.sel(region=region)) for region in each.indexes["region"]]
    names, regions, arrays = zip(*rows, strict=True)
    draws = np.stack([array.values.ravel() for array in arrays], axis=1)
    statistics, about = summarize_draws(draws, quantiles), covariates.sel(covariate=list(names))
    return pd.DataFrame(
        {
            "covariate": names,
            "region": regions,
            **{name: statistics[name] for name in ("mean", *quantiles)},
            "prob_below_0": (draws < 0).mean(axis=0),
            **{name: about[name].values for name in ("switch", "scale", "lag")},
        }
    )


def effect_lines(idata: Result) -> list[str]:
    """Each overall effect, and what an effect is. None without covariates."""
    if not has_effects(idata):
        return []
    table, lines = effect_bands(idata), []
    for row in table[table["region"] == ""].itertuples():
        values = np.array([row.median, row.lower_95, row.upper_95])
        median, lower, upper = np.expm1(values * row.scale)
        when = "while it is on" if row.switch else f"for a rise of {row.scale:.3g}"
        own = table["median"][(table["covariate"] == row.covariate) & (table["region"] != "")]
        logs = ("{:+.2f}" if row.switch else "{:+.3g}").format
        line = (
            f"{row.covariate}: R_t changes by {median:+.0%} {when} (95% credible interval "
            f"{lower:+.0%} to {upper:+.0%}). The effect on log R_t is {logs(row.median)}"
        )
        if not row.switch:
            line += " a unit"
        if len(own):
            line += f", and by region from {logs(own.min())} to {logs(own.max())}"
        lines.append(f"{line}.")
    return [*lines, ASSOCIATION]
