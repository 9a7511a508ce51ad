"""`fit_outbreak`: from a line list to R, the dispersion and the cases to come."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.line_list import LineList, line_list
from bayesrt.data.reader import account
from bayesrt.distributions import Interval, IntervalSource, Weights, parse_interval
from bayesrt.engines import Nuts, Samples
from bayesrt.engines.base import program_source
from bayesrt.errors import warn_about_data
from bayesrt.models.log_prior import log_prior_group, log_prior_names
from bayesrt.models.memory import require_room_for_draws
from bayesrt.models.outbreak.onsets import to_onsets
from bayesrt.models.outbreak.predictive import checking_groups
from bayesrt.models.outbreak.problem import lag_weights, periods, prior_data, stan_data
from bayesrt.models.sampling import Sampling
from bayesrt.priors import OutbreakPriors, PriorSource
from bayesrt.results.container import Groups, Result, draws_dataset, new_result
from bayesrt.results.diagnostics import MIN_ESS, have_mixed, warn_unless_converged
from bayesrt.results.offspring import derived
from bayesrt.results.outbreak.end import end_options
from bayesrt.results.outbreak.process import Process
from bayesrt.seeds import generator

_NUTS = Nuts(target_accept=0.92, init_radius=1)
_MOST_THINNING = 27
_MOST_WORK = 2e10  # in a run that is still repeated at three times the length: about half a minute
_LONGEST_WAIT = 100  # days to a report, beyond which a date must be mistyped
_MOST_SAME_DAY = 0.1  # of the generation time's weight, which is moved to day 1 without a note
_FEW_CASES = 3  # with a whole generation behind them, below which R is mostly the prior's


def fit_outbreak(
    cases: Any,
    *,
    generation_time: IntervalSource,
    as_of: Day,
    r: float | Sequence[float] | None = None,
    dispersion: float | None = None,
    changes: Day | Sequence[Day] | None = None,
    truncation: IntervalSource | None = None,
    missed: float = 0,
    max_incubation: float | None = None,
    horizon: int = 28,
    region: str | None = None,
    priors: PriorSource | None = None,
    engine: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    cores: int | None = None,
    seed: int | None = None,
) -> Result:
    """Fit a branching process to the dates of a small outbreak, and forecast its further cases.

    Each case infects a negative binomial number of others. The fit uses who infected whom where
    that is known, and allows for recent cases not having had time to infect.

    Parameters
    ----------
    cases : DataFrame or path
        A line list with ``date`` (of onset), and optionally ``id``, ``infector``, ``imported`` and
        ``report_date``; or daily counts. `read_line_list` has options for other files.
    generation_time : distribution
        The days from a case's date to those of the people whom it infects: for onsets, the serial
        interval. It may have standard errors, or be the result of `fit_delay`.
    as_of : date
        The day up to which the list is known. The days without a case until then are data too.
    r, dispersion : float, optional
        Fix R or k, which are otherwise estimated. ``r`` may list a value for each period.
    changes : date or list of dates, optional
        Cases that fall ill from each of these dates on have a new R, as at the start of control.
    truncation : distribution, optional
        The days from onset until a case is in the list. By default these are the delays to any
        dates of report, and otherwise none.
    missed, max_incubation : float, optional
        For `outbreak_end`, which describes them. They do not change R or the forecast.
    horizon : int, default 28
        The days after ``as_of`` to forecast.
    region : str, optional
        The region to fit, where the table holds several.
    priors : path or mapping, optional
        With the tables of ``priors/outbreak.toml``.
    engine, chains, draws, cores, seed
        As in `fit_rt`.

    Returns
    -------
    InferenceData or DataTree
        ``posterior`` has ``r`` (by ``period`` with ``changes``) and ``dispersion``; with the last
        R, ``share_behind_80`` and ``prob_extinction``; and ``remaining_offspring``, how many more
        the cases were expected to infect as of the last one. ``predictions["cases"]`` is the
        forecast.

    Warns
    -----
    DataWarning, ConvergenceWarning
        As `fit_rt` does.
    """
    sampling = Sampling.checked(engine, chains, draws, seed, cores)
    chosen = OutbreakPriors.load(priors)
    ending, horizon = end_options(missed, max_incubation), checks.whole("horizon", horizon, 0, 365)
    # Between onsets, a serial interval is no stand-in but the very thing, so it needs no warning.
    interval = parse_interval("generation_time", generation_time, warn=False)
    everyone = line_list(cases, region)
    today = calendar.parse_day("as_of", as_of, everyone.dated)
    known = everyone.known_on(today)
    notes = list(known.notes)
    if truncation is None:
        late = _reporting_delay(known, notes)
    else:
        late = parse_interval("truncation", truncation)
    delay = late.daily() if isinstance(late, Weights) else late.generation_weights()
    onsets = to_onsets(known, today, lag_weights(interval), delay)
    notes += onsets.notes + _on_same_day(interval)
    days = onsets.table.index[onsets.table["cases"] > 0].to_numpy()
    starts, fixed_r = periods(changes, r, days, known.dated, notes)
    data = stan_data(onsets, today, starts, interval, delay)
    data |= prior_data(chosen, fixed_r, dispersion, len(starts))
    require_room_for_draws(sampling, 5 * len(onsets.table) + 3 * data["n_lags"] + 2 * horizon)
    samples = _sample(sampling, data)

    def dates(numbers: Any) -> pd.Index:
        return calendar.from_numbers(numbers, known.dated)

    found = samples.variables
    if r is None:
        notes += _on_few_cases(data, found["elapsed"].mean(axis=(0, 1)), dates(starts))
    by_dates = data["untraced"].sum() > data["traced"].sum()
    if by_dates and len(starts) == 1 and dispersion is None:
        notes.append(
            "Most cases have no known infector, and from dates alone a change in R looks like "
            "superspreading. If control began on some date, give it as changes (--changes)."
        )
    table = onsets.table.set_axis(dates(onsets.table.index))
    groups = {
        **_draws(found, data, onset=dates(days), period=dates(starts)),
        "sample_stats": draws_dataset(samples.statistics),
        "observed_data": table[["cases"]].to_xarray(),
        "constant_data": table.to_xarray().assign(reported=("age", delay.cumsum().clip(max=1))),
        **log_prior_group(found),
    }
    groups |= checking_groups(
        groups, onsets, found["elapsed"], generator(sampling.seed, "predictive")
    )
    if horizon:
        coming = Process.of(groups).further_cases(horizon, generator(sampling.seed, "forecast"))
        groups["predictions"] = draws_dataset(
            {"cases": coming.reshape(sampling.chains, sampling.draws, horizon)},
            date=calendar.following(table.index, horizon),
        )
    last = dates([np.nanmax(np.r_[days, known.reported])])[0]
    settings = {
        "model": "outbreak",
        "region": known.region,
        "cases": int(table["cases"].sum()),
        "dated": known.dated,
        "as_of": calendar.label(table.index[-1]),
        "last_case": calendar.label(last).removeprefix("day "),
        "generation_time": str(interval),
        "truncation": str(late) if len(delay) > 1 else "",
        "fixed_r": r is not None,
        "horizon": horizon,
        **ending,
        "priors": chosen.to_dict(),
        **sampling.settings(),
        "notes": notes,
        "source": "\n".join(account(cases)),
    }
    idata = new_result(groups, settings)
    warn_about_data(notes)
    warn_unless_converged(idata)
    return idata


def _sample(sampling: Sampling, data: dict[str, Any]) -> Samples:
    """From dates alone, which cases were the superspreaders mixes slowly. Then it runs longer."""
    checked, others = ["r", "dispersion", "remaining_offspring"], ["infectiousness", "elapsed"]
    others += log_prior_names(program_source("outbreak.stan"))
    if data["family"]:
        checked.append("generation")
        others.append("weights")
    program, nuts = sampling.engine.load("outbreak", data), _NUTS
    while True:
        samples = sampling.run(program, checked + others, nuts)
        work = samples.statistics["n_steps"].sum() * nuts.thin * data["listed"].size
        mixed = have_mixed({name: samples.variables[name] for name in checked})
        good = mixed and not samples.statistics["diverging"].any()
        short = sampling.chains * sampling.draws < MIN_ESS
        if good or short or nuts.thin >= _MOST_THINNING or work > _MOST_WORK:
            return samples
        nuts = replace(nuts, thin=3 * nuts.thin, target_accept=1 - (1 - nuts.target_accept) / 3)


def _reporting_delay(cases: LineList, notes: list[str]) -> Interval:
    """The delays to report as they are in the list.

    Correcting them for those that have not ended is unsafe here. Reporting speeds up once an
    outbreak is found, and on MERS in Korea the correction then made a mean of 7 days into 25.
    """
    delays = pd.Series(cases.reported - cases.days).dropna()
    if not delays.any():
        return Weights((1.0,))
    notes.append(
        f"Cases were reported {delays.mean():.1f} days after their onset on average. The fit "
        "allows for the recent ones that are not yet in the list."
    )
    return Weights(tuple(np.bincount(delays.clip(0, _LONGEST_WAIT).astype(int)) / len(delays)))


def _on_same_day(interval: Interval) -> list[str]:
    if not interval.caution and interval.generation_weights()[0] < _MOST_SAME_DAY:
        return []
    return [
        "Some cases fall ill no later than their infectors, and the model gives each at least a "
        "day. Traced cases count all the same, but an untraced one is put down to an earlier case."
    ]


def _on_few_cases(data: dict[str, Any], elapsed: np.ndarray, starts: pd.Index) -> list[str]:
    worth = np.bincount(data["period"] - 1, data["cases"] * elapsed)
    return [
        f"R{f' from {calendar.label(start)}' if len(starts) > 1 else ''} rests largely on its "
        f"prior: fewer than {_FEW_CASES} cases have had time to infect others."
        for start in starts[worth < _FEW_CASES]
    ]


def _draws(found: dict[str, np.ndarray], data: dict[str, Any], **labels: pd.Index) -> Groups:
    """The posterior, and the many latent values that the forecast and `outbreak_end` need."""
    r, dispersion = found["r"], found["dispersion"]
    posterior = {
        "r": r if r.shape[-1] > 1 else r[..., 0],
        "dispersion": dispersion,
        **derived(r[..., -1], dispersion),
        "remaining_offspring": found["remaining_offspring"],
    }
    dims = {"r": "period", "infectiousness": "onset"}
    latent = draws_dataset({"infectiousness": found["infectiousness"]}, dims, **labels)
    latent.coords["lag"] = np.arange(1, data["n_lags"] + 1)
    latent["weights"] = "lag", data["known_weights"]
    if data["family"]:
        latent["weights"] = ("chain", "draw", "lag"), found["weights"]
        means, sds = np.moveaxis(found["generation"], -1, 0)
        posterior |= {"generation_mean": means, "generation_sd": sds}
    return {"posterior": draws_dataset(posterior, dims, **labels), "latent": latent}
