"""Tables and text from the result of `fit_r0`."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from bayesrt.errors import InputError
from bayesrt.results.container import Groups, Result, groups_of, settings_of

_LIMITS = {"median": 0.5, "lower_95": 0.025, "upper_95": 0.975}


def r0_groups(idata: Result) -> Groups:
    """The groups of a result, which must be one of `fit_r0`."""
    if settings_of(idata)["model"] != "r0":
        raise InputError("This result holds no R0. Pass the result of fit_r0.")
    return groups_of(idata)


def _limits(draws: xr.DataArray) -> dict[str, np.ndarray]:
    # "nearest" does no arithmetic, so an infinite doubling time stays infinite.
    found = np.quantile(draws.values, list(_LIMITS.values()), axis=(0, 1), method="nearest")
    return dict(zip(_LIMITS, found, strict=True))


def r0_table(idata: Result) -> pd.DataFrame:
    """The median and 95% limits of each pooled quantity."""
    posterior = r0_groups(idata)["posterior"]
    table = pd.DataFrame(
        {name: _limits(item) for name, item in posterior.items() if item.ndim == 2}
    ).T
    # The doubling time's limits are computed from those of the growth rate, so that they stay right
    # where it changes sign.
    with np.errstate(divide="ignore"):
        table.loc["doubling_time"] = np.log(2) / table.loc["growth_rate"].to_numpy()[[0, 2, 1]]
    return table.rename_axis("quantity").reset_index()


def region_table(idata: Result) -> pd.DataFrame:
    """Each region's period and growth rate, and under random effects its R0."""
    groups = r0_groups(idata)
    if "constant_data" not in groups:
        raise InputError("This result has no regions: it was fitted to a given growth rate.")
    table = groups["constant_data"].drop_dims("date").to_dataframe().reset_index()
    if "region_r0" in groups["posterior"]:
        limits = _limits(groups["posterior"]["region_r0"])
        table = table.assign(**{f"r0_{name}": values for name, values in limits.items()})
    return table


def r0_uncertainty(idata: Result) -> pd.Series:
    """The share of R0's variance that knowing each input exactly would remove.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_r0`.

    Returns
    -------
    Series
        Shares by input. They need not sum to 1: the inputs interact, and the two sds are tied by
        the need for a positive variance.
    """
    posterior = r0_groups(idata)["posterior"]
    sds = ["serial_sd", "incubation_sd"] if "serial_sd" in posterior else ["generation_sd"]
    r0 = posterior["r0"].values.ravel()
    shares = dict.fromkeys(["growth_rate", "generation_mean", *sds], 0.0)
    for name in shares:
        values = posterior[name].values.ravel()
        if np.ptp(values) > 0 and np.ptp(r0) > 1e-9 and len(r0) > 3:
            slices = np.array_split(r0[np.argsort(values)], int(np.sqrt(len(r0))))
            within = sum(len(part) * part.var() for part in slices) / (len(r0) - len(slices))
            shares[name] = max(0.0, 1 - within / r0.var(ddof=1))
    return pd.Series(shares, name="share")


def r0_lines(idata: Result) -> list[str]:
    """The estimates and what they rest on."""
    table, settings = r0_table(idata).set_index("quantity"), settings_of(idata)

    def shown(name: str, form: str) -> str:
        median, lower, upper = (format(value, form) for value in table.loc[name])
        return f"{median} ({lower} to {upper})"

    lines = [
        f"R0, median (95% credible interval): {shown('r0', '.2f')}; "
        f"{settings['r0_at_estimates']:.2f} at the estimates themselves.",
        f"Growth rate per day: {shown('growth_rate', '.3f')}, a daily ratio of "
        f"{np.exp(settings['growth_rate']):.3f}.",
        f"Generation interval ({settings['family']}), in days: mean "
        f"{shown('generation_mean', '.2f')}, sd {shown('generation_sd', '.2f')}.",
        f"Herd immunity threshold: {shown('herd_immunity_threshold', '.0%')}.",
    ]
    if table.loc["growth_rate", "lower_95"] > 0:
        lines.append(f"Doubling time in days: {shown('doubling_time', '.2f')}.")
    if "growth_spread" in table.index:
        lines.append(f"Sd of the growth rate between regions: {shown('growth_spread', '.3f')}.")
    if settings["removed_prior_mass"]:
        lines.append(
            f"Prior mass removed for a positive variance: {settings['removed_prior_mass']:.1%}."
        )
    shares = ", ".join(f"{name} {share:.0%}" for name, share in r0_uncertainty(idata).items())
    return [*lines, f"Share of R0's variance by input: {shares}."]
