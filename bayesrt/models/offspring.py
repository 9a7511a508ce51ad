"""`fit_offspring`: R and superspreading, from how many people each case infected."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from bayesrt.data.offspring import offspring_counts
from bayesrt.data.reader import account
from bayesrt.engines import Nuts
from bayesrt.engines.base import program_source
from bayesrt.errors import warn_about_data
from bayesrt.models.by_case import MOST_POINTS, likelihood_by_case, points_of
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.sampling import Sampling
from bayesrt.priors import OutbreakPriors, PriorSource
from bayesrt.results.container import Result, draws_dataset, new_result
from bayesrt.results.diagnostics import warn_unless_converged, warn_unless_it_fits
from bayesrt.results.offspring import derived
from bayesrt.seeds import derive_seed, generator

_NUTS = Nuts(warmup=300, target_accept=0.9, init_radius=1)
_REPLICATES = 1000
# A share of the cases fails the check if it is this far from the fit, and outside the central 99.8%
# of its replicates.
_MOST_GAP, _TAIL = 0.05, 0.001
_NO_ZEROS = "Every case infected someone. If those who infected nobody are left out, R is too high."
_FEW_INFECTORS = (
    "Fewer than two cases infected anyone. That cannot tell a low R from rare superspreading, so "
    "R and the dispersion rest on their priors."
)


def fit_offspring(
    counts: Any,
    *,
    region: str | None = None,
    priors: PriorSource | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Fit a negative binomial distribution to the number of people whom each case infected.

    Parameters
    ----------
    counts : array, mapping, DataFrame or path
        Each case's offspring, zeros included; a mapping of offspring to the cases that had so many;
        a table with ``offspring``, and optionally such ``cases``; or a line list with infectors.
    region : str, optional
        The one to fit, where a column ``region`` or ``dataset`` holds several.
    priors : path or mapping, optional
        With the tables of ``priors/outbreak.toml``.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        Its ``posterior`` has ``r``, ``dispersion`` (k), ``share_behind_80`` (the share of cases
        behind 80% of transmission) and ``prob_extinction`` (that one introduction dies out).

    Warns
    -----
    DataWarning, ConvergenceWarning, FitWarning
        As `fit_rt` does.
    """
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    chosen = OutbreakPriors.load(priors)
    cases, name, notes = offspring_counts(counts, region)
    if not cases[0]:
        notes.append(_NO_ZEROS)
    if cases[1:].sum() < 2:
        notes.append(_FEW_INFECTORS)
    # Nearly all zeros mean a small R or a small k, and chains seldom cross from one to the other.
    nuts = replace(_NUTS, target_accept=0.98, thin=15) if cases[0] > 0.98 * cases.sum() else _NUTS
    require_room_for_draws(sampling, MOST_POINTS + 2 * len(cases))
    seen = np.flatnonzero(cases)
    data = {
        "n_rows": len(seen),
        "offspring": seen,
        "cases": cases[seen],
        "prior_means": [chosen.log_r.mean, chosen.log_dispersion.mean],
        "prior_sds": [chosen.log_r.sd, chosen.log_dispersion.sd],
    }
    names = [
        "r",
        "dispersion",
        "log_likelihoods",
        *log_prior_names(program_source("offspring.stan")),
    ]
    samples = sampling.run(sampling.engine.load("offspring", data), names, nuts)
    found = {name: samples.variables[name] for name in ("r", "dispersion")}
    table, misfits = _compared(cases, sampling.seed, **found)
    logs = samples.variables["log_likelihoods"] @ points_of(cases[seen]).toarray().T
    groups = {
        "posterior": draws_dataset(found | derived(**found)),
        "posterior_predictive": _replicated(table["cases"], sampling.seed, **found),
        "log_likelihood": likelihood_by_case(logs),
        **log_prior_group(samples.variables),
        "sample_stats": draws_dataset(samples.statistics),
        "observed_data": table[["cases"]].to_xarray(),
        "constant_data": table.drop(columns="cases").to_xarray(),
    }
    settings = {
        "model": "offspring",
        "region": name,
        "cases": int(cases.sum()),
        "priors": chosen.to_dict(),
        **sampling.settings(),
        "misfits": misfits,
        "notes": notes,
        "source": "\n".join(account(counts)),
    }
    idata = new_result(groups, settings)
    warn_about_data(notes)
    warn_unless_converged(idata)
    warn_unless_it_fits(idata)
    return idata


def _replicated(cases: pd.Series, seed: int, r: np.ndarray, dispersion: np.ndarray) -> xr.Dataset:
    """As many cases again, by offspring. Any beyond the table's last row are left out."""
    r, k = r[..., None], dispersion[..., None]
    shares = stats.nbinom.pmf(cases.index, k, k / (k + r))
    shares /= np.maximum(shares.sum(axis=-1, keepdims=True), 1)  # against rounding
    # The generator gives whatever is left to the last place.
    shares = np.pad(shares, ((0, 0), (0, 0), (0, 1)))
    drawn = generator(seed, "predictive").multinomial(cases.sum(), shares)[..., :-1]
    return draws_dataset({"cases": drawn}, {"cases": "offspring"}, offspring=cases.index)


def _compared(
    cases: np.ndarray, seed: int, r: np.ndarray, dispersion: np.ndarray
) -> tuple[pd.DataFrame, list[str]]:
    """The cases by offspring beside their predictive mean and band, and where the two disagree."""
    rng, total = np.random.default_rng(derive_seed(seed, "replicates")), cases.sum()
    cases = np.pad(cases, (0, max(2, 6 - len(cases))))
    picked = rng.integers(r.size, size=(_REPLICATES, 1))
    r, k = r.ravel()[picked], dispersion.ravel()[picked]
    shares = stats.nbinom.pmf(np.arange(len(cases)), k, k / (k + r))
    replicates, fitted = rng.binomial(total, shares), total * shares.mean(axis=0)
    least, lower, upper, most = np.quantile(replicates, [_TAIL, 0.025, 0.975, 1 - _TAIL], axis=0)
    # In a long tail any one number is unlikely, so a single case is no evidence.
    far = np.abs(cases - fitted) > max(1, _MOST_GAP * total)
    wrong = far & ((cases < least) | (cases > most))
    misfits = [
        f"{cases[count] / total:.0%} of the cases had {count} offspring, and the fit implies "
        f"{fitted[count] / total:.0%}"
        for count in np.flatnonzero(wrong)[:2]
    ]
    columns = {"cases": cases, "fitted": fitted, "lower_95": lower, "upper_95": upper}
    return pd.DataFrame(columns).rename_axis("offspring"), misfits
