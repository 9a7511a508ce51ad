"""`select`: one region of a result that holds several."""

from __future__ import annotations

from bayesrt import checks
from bayesrt.results import pooled
from bayesrt.results.container import Result, groups_of, new_result, settings_of


def select(idata: Result, *, region: str) -> Result:
    """One region's part of a result, for ArviZ's checks.

    ArviZ's own ``sel(region=...)`` keeps the observations of all regions, as they lie in one list.

    Parameters
    ----------
    idata : InferenceData or DataTree
        The result of `fit_pooled` or `fit_variants`.
    region : str
        The region to keep.

    Returns
    -------
    InferenceData or DataTree
        Laid out as a fit of that region alone, with the parameters that the regions share. Its
        ``log_prior`` and ``sample_stats`` are those of the whole.
    """
    settings, groups = settings_of(idata), groups_of(idata)
    if settings["model"] != "variants":
        return pooled.of_region(idata, region)
    name = checks.find_name("region", region, pooled.region_names(idata))
    for key, group in groups.items():
        if "region" in group.coords:
            groups[key] = group.isel({group["region"].dims[0]: group["region"].values == name})
    return new_result(groups, {**settings, "region": name})
