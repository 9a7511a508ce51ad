"""Every estimator on one series."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks, classical
from bayesrt.classical.estimate import Estimate, estimates_table, incidence_table
from bayesrt.data.calendar import Day
from bayesrt.data.reader import one_series
from bayesrt.data.reading.options import as_list
from bayesrt.distributions import Distribution, IntervalSource, parse_interval
from bayesrt.errors import InputError, warn_about_data
from bayesrt.models.fit import fit_rt
from bayesrt.models.settings import MODELS, Settings, given
from bayesrt.results.bands import stored_bands
from bayesrt.results.container import Result, settings_of
from bayesrt.results.diagnostics import is_trustworthy, misfit_of
from bayesrt.results.reports import reports_of

CLASSICAL: dict[str, Callable[..., Estimate]] = {
    "exponential-growth": classical.exponential_growth,
    "white-pagano": classical.white_pagano,
    "bettencourt-ribeiro": classical.bettencourt_ribeiro,
    "wallinga-teunis": classical.wallinga_teunis,
    "cori": classical.cori,
}
METHODS = [*CLASSICAL, *MODELS]
_FAILED = {"converged": "NOT CONVERGED", "fits": "DOES NOT FIT THE DATA"}
IN_SAMPLE = (
    "The RMSE is in-sample, which favours flexible methods: a lower one is no proof of a better "
    "R_t. The methods also cover different days; shared_rmse uses only those that all cover."
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several estimators' results on one series.

    Attributes
    ----------
    estimates : dict of str to Estimate
        By method. The Bayesian models' results are put in the same shape.
    table : DataFrame
        For each ``method``: its ``start`` and ``end``, the plain ``mean`` of its estimates, the
        ``last`` one with its ``lower`` and ``upper`` 95% limits, the ``rmse`` of its fitted cases,
        the ``shared_rmse`` on the days that all methods fit, and a ``note`` if it could not be run,
        did not converge or does not fit the data.
    """

    estimates: dict[str, Estimate]
    table: pd.DataFrame

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, na_rep="", float_format="{:.3f}".format)
        return f"{table}\n{IN_SAMPLE}"


def compare_methods(
    cases: Any,
    generation_time: IntervalSource,
    *,
    methods: Sequence[str] | None = None,
    region: str | None = None,
    start: Day | None = None,
    end: Day | None = None,
    infectious_days: float | None = None,
    min_cases: float | None = None,
    delay: IntervalSource | Sequence[IntervalSource] | None = None,
    reporting: str = "auto",
    r0_package: bool = False,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
) -> Comparison:
    """Run the classical estimators and the Bayesian models on one series.

    Parameters
    ----------
    cases, generation_time, region, start, end, min_cases, delay, engine, chains, draws, seed
        As in `fit_rt`. Without ``end``, the first three methods stop at the peak.
    methods : list of str, optional
        Of ``exponential-growth``, ``white-pagano``, ``bettencourt-ribeiro``, ``wallinga-teunis``,
        ``cori``, ``local-level`` and ``renewal``; by default all.
    infectious_days : float, optional
        For the local-level model; by default the generation time's mean.
    reporting : {"auto", "as-given"}, default "auto"
        For the Bayesian models. The classical estimators always take the counts as given.
    r0_package : bool, default False
        Reproduce R's package R0 in the first four methods.

    Returns
    -------
    Comparison
    """
    chosen = [checks.choice("method", name, METHODS) for name in as_list(methods) or METHODS]
    interval = parse_interval("generation_time", generation_time)
    series, notes = one_series(cases, region)
    series.between(start, end).require_cases()
    series = series.between(None, end)
    period: dict[str, Any] = {"start": start, "end": end}
    shared = {**period, "engine": engine, "chains": chains, "draws": draws, "seed": seed}
    shared["reporting"] = reporting
    own: dict[str, dict[str, Any]] = {
        "local-level": {
            "infectious_days": max(interval.mean, 1)
            if infectious_days is None
            else infectious_days,
            "min_cases": min_cases,
        },
        "renewal": {"generation_time": interval, "delay": delay},
    }
    for name in own:  # a bad option is an error, not one method's failure
        Settings.checked(MODELS[name], given(shared | own[name]), pooled=False)
    exact = interval.at_scores(0, 0) if isinstance(interval, Distribution) else interval
    if interval.uncertain:
        notes.append("Only cori and renewal allow for the generation time's uncertainty.")
    estimates, remarks = {}, {}
    for name in dict.fromkeys(chosen):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                if name in MODELS:
                    idata = fit_rt(series, model=name, **shared, **own[name])
                    estimates[name] = _as_estimate(idata)
                    passed = estimates[name].details
                    remarks[name] = "; ".join(_FAILED[key] for key in _FAILED if not passed[key])
                else:
                    timing = interval if name == "cori" else exact
                    estimates[name] = run_classical(
                        name, series, timing, r0_package, seed, **period
                    )
                    remarks[name] = ""
            except InputError as error:
                remarks[name] = f"Not run: {error}"
        for item in caught:
            lines = (f"{name}: {line}" for line in str(item.message).splitlines())
            warnings.warn("\n".join(lines), item.category, stacklevel=2)
    if not estimates:
        raise InputError(remarks[chosen[0]].removeprefix("Not run: "))
    warn_about_data(notes)
    return Comparison(estimates, _table(estimates, remarks))


def run_classical(
    name: str,
    cases: Any,
    generation_time: IntervalSource,
    r0_package: bool,
    seed: int | None,
    **period: Any,
) -> Estimate:
    """One classical estimator by its name on the command line."""
    own = {"seed": seed} if name == "cori" else {"r0_package": r0_package}
    return CLASSICAL[name](cases, generation_time, **period, **own)


def _as_estimate(idata: Result) -> Estimate:
    table = stored_bands(idata)
    reports = reports_of(idata).to_dataframe().loc[table["date"]]
    # A count that was published for several days is compared with their sum.
    fitted, spans = reports["fitted"], reports["published_days"].to_numpy()
    totals = np.array(
        [fitted.values[max(end + 1 - n, 0) : end + 1].sum() for end, n in enumerate(spans)]
    )
    return Estimate(
        f"{settings_of(idata)['model'].capitalize()} model",
        estimates_table(
            *(table[name] for name in ("date", "date", "mean", "lower_95", "upper_95"))
        ),
        incidence_table(reports.index, reports["published"].to_numpy(), totals),
        {"converged": is_trustworthy(idata), "fits": not misfit_of(idata)},
    )


def _table(estimates: dict[str, Estimate], remarks: dict[str, str]) -> pd.DataFrame:
    by_date = {name: found.incidence.set_index("date") for name, found in estimates.items()}
    errors = pd.DataFrame({name: one["cases"] - one["fitted"] for name, one in by_date.items()})
    shared = np.sqrt((errors.dropna() ** 2).mean())
    rows: list[dict[str, Any]] = []
    for name, remark in remarks.items():
        rows.append({"method": name, "note": remark})
        if name in estimates and len(known := estimates[name].table.dropna(subset="estimate")):
            last = known.iloc[-1:].to_dict("records")[0]
            rows[-1] |= {
                "start": known["start"].iloc[0],
                "end": last["date"],
                "mean": known["estimate"].mean(),
                "last": last["estimate"],
                "lower": last["lower"],
                "upper": last["upper"],
                "rmse": estimates[name].rmse,
                "shared_rmse": shared[name],
            }
    columns = [
        "method",
        "start",
        "end",
        "mean",
        "last",
        "lower",
        "upper",
        "rmse",
        "shared_rmse",
        "note",
    ]
    return pd.DataFrame(rows, columns=columns)
