"""R_t in many regions, with the tables that are laid beside it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.analysis.mobility import mobility_index
from bayesrt.data import calendar
from bayesrt.data.reading.options import as_list
from bayesrt.data.side_tables import read_measures, renamed
from bayesrt.errors import ConvergenceWarning, FitWarning, InputError
from bayesrt.results.batch import regions_that_misfit
from bayesrt.results.container import rt_of
from bayesrt.results.outputs import Outputs, read_outputs, require_columns
from bayesrt.seeds import generator

ASSOCIATIONS = (
    "These are associations, not effects: measures were not introduced at random, and behaviour "
    "often changed before they did."
)


@dataclass(eq=False)
class Panel:
    """``table`` has ``region``, ``day`` (a day number) and ``value``, in that order of rows."""

    table: pd.DataFrame
    dated: bool
    outputs: Outputs
    infectious_days: float | None
    notes: list[str]

    @classmethod
    def read(cls, rt: Any, infectious_days: float | None, column: str = "mean") -> Panel:
        """From anything that `read_outputs` takes."""
        outputs = read_outputs(rt).at_period(infectious_days)
        require_columns(outputs.rt, [column])
        rows = outputs.rt.dropna(subset=column)
        if rows.empty:
            raise InputError("There are no estimates: no region was fitted.")
        days = calendar.to_numbers(rows["date"])
        table = pd.DataFrame({"region": rows["region"], "day": days, "value": rows[column]})
        table = table.sort_values(["region", "day"], ignore_index=True)
        return cls(table, calendar.is_dated(rows["date"]), outputs, infectious_days, [])

    @property
    def regions(self) -> list[str]:
        """The regions' names."""
        return list(self.table["region"].unique())

    def dates(self, days: Any) -> pd.Index:
        """Day numbers on the panel's own time axis."""
        return calendar.from_numbers(np.asarray(days), self.dated)

    def check_axis(self, what: str, dated: bool) -> None:
        """Refuse calendar dates beside day numbers."""
        if dated != self.dated:
            raise InputError(f"R_t and {what} must both have calendar dates, or both day numbers.")

    def starts(self, dates: Any, measures: str | Sequence[str] | None) -> pd.DataFrame:
        """Each measure's first day by region. Regions that the table lacks leave the panel."""
        listed = read_measures(dates, self.notes)
        self.check_axis("the table of dates", listed["dated"].iloc[0])
        listed["region"] = renamed(listed["region"], self.regions, self.notes)
        if unfitted := sorted(set(listed["region"]) - set(self.regions)):
            self.notes.append(f"Left out for want of estimates: {checks.listed(unfitted)}.")
        if unlisted := sorted(set(self.regions) - set(listed["region"])):
            self.notes.append(f"Left out as not in the table of dates: {checks.listed(unlisted)}.")
        if len(unlisted) == len(self.regions):
            raise InputError(
                f"No region of the table of dates ({checks.quoted(unfitted, 4)}) is among those "
                f"with estimates ({checks.quoted(unlisted, 4)})."
            )
        self.table = self.table[~self.table["region"].isin(unlisted)]
        starts = listed.groupby(["region", "measure"])["day"].min().unstack().loc[self.regions]
        known = list(listed["measure"].unique())
        chosen = [checks.find_name("measure", name, known) for name in as_list(measures)]
        if not chosen:
            chosen = [name for name in known if starts[name].notna().mean() >= 0.5] or known
            if rare := [name for name in known if name not in chosen]:
                self.notes.append(
                    f"Left out as listed for under half the regions: {checks.listed(rare)}."
                )
        starts = starts[list(dict.fromkeys(chosen))]
        for name, days in starts.items():
            if len(absent := days.index[days.isna()]):
                self.notes.append(
                    f"{name} is taken as never introduced in {checks.listed(absent)}."
                )
        return starts.fillna(np.inf)

    def lookup(self, what: str, values: pd.Series) -> pd.Series:
        """A series by region and date, indexed instead by the panel's regions and day numbers."""
        frame = values.rename("value").reset_index()
        self.check_axis(what, calendar.is_dated(frame["date"]))
        keys = [
            renamed(frame["region"], self.regions, self.notes),
            calendar.to_numbers(frame["date"]),
        ]
        index = pd.MultiIndex.from_arrays(keys, names=["region", "day"])
        if index.has_duplicates:
            raise InputError(f"In {what}, one region has two spellings. Keep one.")
        return pd.Series(frame["value"].to_numpy(), index)

    def mobility(self, source: Any) -> pd.Series:
        """The mobility index up to the panel's last day, by region and day number."""
        index = mobility_index(source, end=self.dates([self.table["day"].max()])[0])
        return self.lookup("the table of mobility", index.set_index(["region", "date"])["mobility"])

    def draws(self, region: str, days: Any, count: int) -> np.ndarray:
        """So many draws of R_t, by day and draw."""
        if self.outputs.settings.get("filtered"):
            raise InputError("Filtered estimates have no draws. Fit without filtered (--filtered).")
        rt = rt_of(self.outputs.posterior(region, self.infectious_days)).sel(date=self.dates(days))
        flat = rt.values.reshape(-1, rt.shape[-1])
        # Shuffled, because regions fitted with one seed share their random numbers.
        return flat[np.resize(generator(0, region).permutation(len(flat)), count)].T

    def warn_of_bad_fits(self, regions: Any) -> None:
        """Warn the public function's caller of these regions' fits that are not to be relied on."""
        table = self.outputs.diagnostics
        bad = table["region"][(table["status"] == "unconverged") & table["region"].isin(regions)]
        if len(bad):
            text = f"This rests on fits that did not converge: {checks.listed(bad)}."
            warnings.warn(text, ConvergenceWarning, stacklevel=3)
        if misfits := regions_that_misfit(table[table["region"].isin(regions)]):
            text = f"This rests on fits that do not fit their data: {checks.listed(misfits)}."
            warnings.warn(text, FitWarning, stacklevel=3)


def days_later(rows: pd.DataFrame, values: pd.Series, days: int) -> np.ndarray:
    """For each row's region, the value so many days after its day; NaN where there is none."""
    return values.reindex(
        pd.MultiIndex.from_arrays([rows["region"], rows["day"] + days])
    ).to_numpy()
