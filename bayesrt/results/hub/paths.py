"""Each region's draws of weekly totals, from a result or a folder."""

from __future__ import annotations

from calendar import day_name
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.signal import CONCENTRATION
from bayesrt.errors import InputError
from bayesrt.results.batch import read_table
from bayesrt.results.forecasts import LEVEL_COLUMNS, LEVELS
from bayesrt.results.outputs import Outputs, of_period
from bayesrt.results.view import RegionView, given_signals
from bayesrt.results.weeks import stored_paths, week_paths


@dataclass(frozen=True)
class Paths:
    """By region, a table with a row for each draw and a column for each week's last day.

    Unless they ``are_draws``, the rows only give back the quantiles that an older folder holds.
    """

    regions: dict[str, pd.DataFrame]
    are_draws: bool = True


def read_paths(outputs: Outputs, weeks: pd.DataFrame, signal: str | None, weekday: int) -> Paths:
    """Those of the regions in ``weeks``, which has the quantiles of this signal's forecast."""
    signals = given_signals(outputs.settings)
    counted = [name for name, own in signals.items() if own["kind"] != CONCENTRATION]
    counted = counted or ["cases"]
    name = counted[0] if signal is None else checks.find_name("signal", signal, counted)
    regions, days = list(weeks["region"].unique()), outputs.infectious_days
    if outputs.draws_file is not None:
        table = of_period(read_table(outputs.draws_file), days)
        table = table[(table["signal"] == name) & table["region"].isin(regions)]
        table = table[table["date"].dt.day_of_week == weekday]
        found = Paths(
            {str(k): stored_paths(rows) for k, rows in table.groupby("region", sort=False)}
        )
    elif outputs.has_posteriors:
        views = [RegionView(outputs.posterior(region, days)) for region in regions]
        views = [view for view in views if name in view.signal_names]
        found = Paths({view.name: week_paths(view.signal(name), weekday) for view in views})
    else:
        each = weeks.groupby("region", sort=False)
        found = Paths({str(region): _from_quantiles(rows) for region, rows in each}, False)
    usable = {
        region: paths
        for region, paths in found.regions.items()
        if not paths.empty and pd.Timestamp(paths.columns[0]).weekday() == weekday
    }
    other = weeks[~weeks["region"].isin(list(usable)) & (weeks["date"].dt.day_of_week != weekday)]
    if len(other):
        day = other["date"].iloc[0].day_name()
        raise InputError(
            f"The hub's weeks end on a {day_name[weekday]}, and those of "
            f"{checks.quoted(other['region'].unique(), 4)} on a {day}. Fit "
            "data with the hub's weeks, each dated by its last day."
        )
    return Paths(usable, found.are_draws)


def _from_quantiles(rows: pd.DataFrame) -> pd.DataFrame:
    """Every one of the hubs' levels is a multiple of 1/200, and so falls on one of these rows."""
    shares = np.linspace(0, 1, 201)
    columns = [np.interp(shares, LEVELS, row) for row in rows[LEVEL_COLUMNS].to_numpy(float)]
    return pd.DataFrame(dict(zip(rows["date"], columns, strict=True)))
