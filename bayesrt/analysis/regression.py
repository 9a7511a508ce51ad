"""Panel regressions of log R_t on measures (Arroyo-Marioli et al. 2021, section 3.3)."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayesrt import checks
from bayesrt.analysis.panel import ASSOCIATIONS, Panel, days_later
from bayesrt.data.side_tables import read_daily_values
from bayesrt.errors import InputError, TooFewDataError, import_extra, warn_about_data

MOBILITY_LAGS = (7, 14)
_DRAWS = 1000
_LEAST_DRAW = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """Associations between measures and log R_t.

    Attributes
    ----------
    table : DataFrame
        ``term, estimate, se, lower_95, upper_95, p_value``, then the ``observations``,
        ``regions`` and ``r_squared`` of the term's regression. An estimate of -0.2 means an R_t
        about 18% lower. It is NaN where the term cannot be told apart from the others.
    """

    table: pd.DataFrame

    def __repr__(self) -> str:
        return f"{self.table.round(3).to_string(index=False)}\n{ASSOCIATIONS}"


def panel_regression(
    rt: Any,
    dates: Any,
    *,
    measures: Sequence[str] | None = None,
    day_effects: bool = True,
    mobility: Any = None,
    tests: Any = None,
    separately: bool = False,
    errors: str = "hc2",
    use_draws: bool = False,
    min_regions: int = 5,
    infectious_days: float | None = None,
) -> Regression:
    """Regress log R_t on whether each measure is in force, with an effect for each region.

    Parameters
    ----------
    rt, dates, infectious_days
        As in `event_study`.
    measures : list of str, optional
        By default those that ``dates`` lists for at least half the regions.
    day_effects : bool, default True
        Add an effect for each day since the outbreak, that is, since a region's first estimate.
        Without them, any decline over time is credited to the measures.
    mobility : path or DataFrame, optional
        Control for the `mobility_index` of 7 and of 14 days earlier.
    tests : path or DataFrame, optional
        Control for tests per head: a table of region, date and one number.
    separately : bool, default False
        One regression for each measure.
    errors : {"hc2", "cluster"}, default "hc2"
        The paper's errors take days as independent, which smooth estimates are not. Those
        clustered by region allow for it, and use Student's t.
    use_draws : bool, default False
        Repeat the regression on 1,000 posterior draws: report their mean, and add their variance
        to the squared error. This needs results of `fit_rt`, or a batch with its posteriors.
    min_regions : int, default 5
        Use only the days since the outbreak that so many regions have.

    Returns
    -------
    Regression
    """
    checks.choice("errors", errors, ["hc2", "cluster"])
    panel = Panel.read(rt, infectious_days)
    starts = panel.starts(dates, measures)
    rows = panel.table.assign(age=lambda t: t["day"] - t.groupby("region")["day"].transform("min"))
    controls = _controls(panel, mobility, tests)
    peers = rows.groupby("age")["day"].transform("size")
    reasons = {
        f"on days since the outbreak that under {min_regions} regions have": peers
        < checks.whole("min_regions", min_regions, 1),
        "with an R_t of zero": rows["value"] <= 0,
        "without a value for each control": controls.isna().any(axis=1),
    }
    for reason, dropped in reasons.items():
        if count := dropped[rows.index].sum():
            panel.notes.append(f"Left out {checks.counted(count, 'estimate')} {reason}.")
            rows = rows[~dropped[rows.index]]
    if rows["region"].nunique() < 2:
        raise TooFewDataError(
            f"A regression needs at least two regions. {' '.join(panel.notes)} Give more regions, "
            "or lower min_regions (--min-regions)."
        )
    in_force = starts.loc[rows["region"]].set_axis(rows.index).le(rows["day"], axis=0)
    effects = rows[["region", "age"] if day_effects else ["region"]]
    draws = _log_draws(panel, rows) if use_draws else None
    tables = [
        _fit(
            rows,
            pd.concat([in_force[group], controls.loc[rows.index]], axis=1),
            effects,
            errors,
            draws,
        )
        for group in ([[name] for name in starts] if separately else [list(starts)])
    ]
    table = pd.concat([one[:1] for one in tables] if separately else tables, ignore_index=True)
    if len(unknown := table["term"][table["estimate"].isna()]):
        panel.notes.append(
            f"No estimate for {checks.listed(unknown)}: never changing, or changing only together "
            "with another term or with the days since the outbreak."
        )
    warn_about_data(panel.notes)
    panel.warn_of_bad_fits(rows["region"])
    return Regression(table)


def _controls(panel: Panel, mobility: Any, tests: Any) -> pd.DataFrame:
    rows = panel.table
    columns: dict[str, np.ndarray] = {}
    if mobility is not None:
        values = panel.mobility(mobility)
        for lag in MOBILITY_LAGS:
            columns[f"Mobility {lag} days earlier"] = days_later(rows, values, -lag)
    if tests is not None:
        table = read_daily_values(tests, "the table of tests", panel.notes)
        if table.shape[1] > 1:
            raise InputError(
                f"The table of tests needs one column of numbers, not {checks.quoted(table)}."
            )
        columns["Tests"] = days_later(rows, panel.lookup("the table of tests", table.iloc[:, 0]), 0)
    return pd.DataFrame(columns, rows.index)


def _log_draws(panel: Panel, rows: pd.DataFrame) -> np.ndarray:
    regions = rows.groupby("region", sort=False)["day"]
    draws = np.vstack([panel.draws(str(name), days, _DRAWS) for name, days in regions])
    if low := (draws < _LEAST_DRAW).mean():
        panel.notes.append(f"To take logarithms, {low:.2%} of draws were raised to {_LEAST_DRAW}.")
    return np.log(np.maximum(draws, _LEAST_DRAW))


def _sharing_effects(effects: pd.DataFrame) -> np.ndarray:
    """Which rows to fit. One with an effect to itself adds nothing, and HC2 would divide by 0."""
    used = np.ones(len(effects), bool)
    while True:
        shared = [column[used].duplicated(keep=False) for _, column in effects.items()]
        if np.all(shared):
            return used
        used[used] = np.all(shared, axis=0)


def _fit(
    rows: pd.DataFrame,
    terms: pd.DataFrame,
    effects: pd.DataFrame,
    errors: str,
    draws: np.ndarray | None,
) -> pd.DataFrame:
    linear = import_extra("statsmodels.regression.linear_model", "analysis", "A regression")
    complaints = import_extra("statsmodels.tools.sm_exceptions", "analysis", "A regression")
    outcome = np.log(rows["value"].to_numpy())
    used = _sharing_effects(effects)
    dummies = pd.get_dummies(effects[used].astype(str), drop_first=True)
    design = np.c_[terms[used].to_numpy(float), dummies.to_numpy(float), np.ones(used.sum())]
    groups, count = pd.factorize(rows["region"][used])[0], terms.shape[1]
    if len(design) <= design.shape[1] or not groups.any():
        raise TooFewDataError("There are too few estimates for so many effects. Give more regions.")
    with np.errstate(divide="ignore", invalid="ignore"), warnings.catch_warnings():
        # It warns of a singular design, which is reported below, term by term.
        warnings.simplefilter("ignore", complaints.ModelWarning)
        model = linear.OLS(outcome[used], design)
        fit = (
            model.fit(cov_type="HC2")
            if errors == "hc2"
            else model.fit(cov_type="cluster", cov_kwds={"groups": groups})
        )
        estimate, variance = fit.params[:count], np.diag(fit.cov_params())[:count]
        solver = model.pinv_wexog[:count]
        if draws is not None:
            repeated = solver @ draws[used]
            estimate, variance = repeated.mean(axis=1), variance + repeated.var(axis=1, ddof=1)
        identified = np.isclose(np.diag(solver @ design[:, :count]), 1)
        estimate, error = np.where(identified, [estimate, np.sqrt(variance)], np.nan)
        law = stats.norm if errors == "hc2" else stats.t(groups.max())
        return pd.DataFrame(
            {
                "term": terms.columns,
                "estimate": estimate,
                "se": error,
                "lower_95": estimate + law.ppf(0.025) * error,
                "upper_95": estimate + law.ppf(0.975) * error,
                "p_value": 2 * law.sf(abs(estimate) / error),
                "observations": len(rows),
                "regions": rows["region"].nunique(),
                "r_squared": 1 - fit.ssr / (len(rows) * outcome.var()),
            }
        )
