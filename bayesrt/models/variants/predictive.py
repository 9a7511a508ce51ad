"""The batches of samples as observed, as the fit would repeat them, and their log-likelihood."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from scipy import special

from bayesrt.models.sampling import Sampling
from bayesrt.models.variants.batches import Batches
from bayesrt.models.variants.lines import LEAST_SHARE, Lines
from bayesrt.results.container import Groups
from bayesrt.seeds import generator


def observed(batches: Batches) -> xr.Dataset:
    """Each batch's ``count`` by variant, with its region, last date and samples' mean age."""
    table, counts = batches.table, batches.counts
    labels = {
        "batch": np.arange(len(table)),
        "variant": np.array(batches.variants, object),
        "region": ("batch", np.array(batches.regions, object)[table["region"]]),
        "date": ("batch", batches.dates(table["day"])),
        "days_before": ("batch", (table["day"] - table["mean"]).to_numpy()),
    }
    whole = counts if (counts % 1).any() else counts.astype(np.int64)
    return xr.Dataset({"count": (("batch", "variant"), whole)}, labels)


def predictive_groups(
    batches: Batches, lines: Lines, overdispersion: np.ndarray, sampling: Sampling
) -> Groups:
    """From the ``overdispersion`` by chain, draw and region.

    The repeated counts are Dirichlet-multinomial with the fitted mean and variance. The
    log-likelihood is the extended quasi-likelihood of Nelder and Pregibon (1987).
    """
    shape, counts, totals = overdispersion.shape[:2], batches.counts, batches.totals
    repeated = np.empty(
        (shape[0] * shape[1], *counts.shape), np.int32 if totals.max() < 2e9 else int
    )
    logs = np.empty(repeated.shape[:2])
    saturated = special.xlogy(counts, counts / totals[:, None]).sum(axis=1)
    stirling = np.log(np.where(counts > 0, counts, 1)).sum(axis=1) - np.log(totals)
    freedom = (counts > 0).sum(axis=1) - 1

    def fill(region: int, days: np.ndarray, sds: np.ndarray) -> None:
        rng = generator(sampling.seed, "predictive", region)
        own = (batches.table["region"] == region).to_numpy()
        shares = LEAST_SHARE + (1 - counts.shape[1] * LEAST_SHARE) * lines.shares(region, days, sds)
        scale = overdispersion[..., region].reshape(-1, 1)
        deviance = 2 * (saturated[own] - (counts[own] * np.log(shares)).sum(axis=-1))
        logs[:, own] = -(
            deviance / scale + freedom[own] * np.log(2 * np.pi * scale) + stirling[own]
        )
        # A batch smaller than the overdispersion is as good as one cluster.
        concentration = ((totals[own] - scale) / (scale - 1).clip(1e-9)).clip(0.05)
        sizes = rng.standard_gamma(concentration[..., None] * shares) + 1e-200 * shares
        chances = sizes / sizes.sum(axis=-1, keepdims=True)
        repeated[:, own] = rng.multinomial(totals[own].round().astype(int), chances)

    with ThreadPoolExecutor(sampling.engine.cores) as pool:
        list(pool.map(fill, *zip(*batches.by_region(), strict=True)))
    labels = observed(batches).coords.assign(chain=range(shape[0]), draw=range(shape[1]))
    axes = "chain", "draw", "batch", "variant"
    return {
        "posterior_predictive": xr.Dataset(
            {"count": (axes, repeated.reshape(*shape, *counts.shape))}, labels
        ),
        "log_likelihood": xr.Dataset(
            {"count": (axes[:3], logs.reshape(*shape, -1) / 2)}, labels
        ).drop_vars("variant"),
    }
