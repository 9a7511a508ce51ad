"""Each row of a table of samples as numbers: its value, its limit, its flow and its scale."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading.table import Column, Table
from bayesrt.data.wastewater import cells, marks, scales, words

SERIES = ["region", "site", "lab", "unit"]


def series_of(frame: pd.DataFrame) -> np.ndarray:
    """A number for each row, equal where the site, the laboratory and the unit are."""
    return frame.groupby([c for c in SERIES if c in frame], sort=False).ngroup().to_numpy()


@dataclass(eq=False)
class Rows:
    """``frame`` has a row for each of ``table``, and gains its columns step by step.

    ``faults`` gives the reason for each region that cannot be read.
    """

    table: Table
    frame: pd.DataFrame
    faults: dict[str, str]
    notes: list[str]
    written_limits: np.ndarray = field(init=False)

    def read_numbers(
        self, columns: dict[str, Column], unit: Column | None, decimal: str | None
    ) -> None:
        """The numbers of these columns by their roles, with any logarithms turned back."""
        value = columns["concentration"]
        bases = self._read_units(unit, value)
        series, delimiter = series_of(self.frame), self.table.delimiter
        for role, column in columns.items():
            if role == "population":
                column = cells.with_counts(column, decimal, delimiter)
            values, written = cells.amounts_in(column, decimal, delimiter, series)
            if role == "concentration":
                # Among logarithms 0 is a non-detect, unless they run through it.
                zero = (values == 0) & ~((values < 0) & ~np.isnan(bases)).any()
                zero |= (cells.verdicts_in(column) > 0) & (values == 0)
                values = np.where(zero, 0, scales.from_logarithms(values, bases))
                self.written_limits = scales.from_logarithms(written, bases)
                values = np.where(np.isinf(self.written_limits), np.inf, values)
            elif role.endswith("limit"):
                # A limit that as a logarithm would lie above every sample is a plain one.
                plain = scales.from_logarithms(values, bases)
                values = np.where(
                    (plain > self.frame["concentration"].max()) | (values == 0), values, plain
                )
            self._check(column, values, bases if role == "concentration" else None)
            values = np.where(np.isinf(values), np.nan, values)
            self.frame[role] = values if column is value else np.where(values > 0, values, np.nan)

    def _read_units(self, unit: Column | None, value: Column) -> np.ndarray:
        """Gives the base of each row's logarithm, or NaN."""
        everywhere = np.zeros(len(self.frame), int)
        stated = unit or Column("", everywhere, [value.unit], made="the row of units")
        labels, bases = scales.plain_units(stated, value, self.notes)
        if unit:
            self.frame["unit"] = labels
        if (logged := ~np.isnan(bases)).any():
            self.notes.append(
                f"Logarithms were turned back into plain values in "
                f"{checks.counted(logged.sum(), 'row')}, as {stated.title} says "
                f"{checks.quoted(stated.take(logged).cells, 2)}."
            )
        return bases

    def _check(self, column: Column, values: np.ndarray, bases: np.ndarray | None) -> None:
        wrong = self.frame["region"][np.isinf(values) | (values < 0)].drop_duplicates()
        for row, region in wrong.items():
            cause = "is not a number of 0 or more. Correct it, or leave the cell empty."
            if bases is not None and np.isnan(bases[row]):
                cause += " Logarithms must be turned back into plain values."
            elif bases is not None:
                cause = "cannot be a logarithm, though its unit says so. Correct one or the other."
            place = f"Row {self.table.lines[row]}"
            if column.made:
                place = f"For the site {self.frame['site'][row]!r} (--sites)"
            self.faults.setdefault(
                region, f"{place}: {str(column.at(row))[:60]!r} in {column.title} {cause}"
            )

    def drop_flow_of_loads(self, unit: Column | None) -> None:
        """A value whose unit has allowed for the flow must not be multiplied by it again."""
        if unit is None or "flow" not in self.frame:
            return
        loads = unit.each(lambda cell: words.is_normalised(str(cell)))
        if (dropped := loads & self.frame["flow"].notna().to_numpy()).any():
            self.frame.loc[loads, "flow"] = np.nan
            self.notes.append(
                f"The flow was not used for {checks.counted(dropped.sum(), 'row')} whose "
                f"{unit.title} allows for it: {checks.quoted(unit.take(dropped).cells, 2)}."
            )
            if self.frame["flow"].isna().all():
                del self.frame["flow"]

    def apply_marks(self, free: list[Column], columns: dict[str, Column]) -> list[Column]:
        """Non-detects become 0 with their limit, and failures missing. Gives the columns used."""
        frame, value = self.frame, columns["concentration"]
        written, series = frame["concentration"].to_numpy(), series_of(frame)
        found = marks.read_marks(free, value, written, series, self.notes)
        below = found.undetected | found.unquantified
        values = np.where(found.failed, np.nan, np.where(below, 0, written))

        nothing = np.full(len(frame), np.nan)
        limits = np.asarray(frame.get("detection_limit", nothing))
        if "quantification_limit" in frame:
            upper = frame.pop("quantification_limit").to_numpy()
            worded = np.isin(cells.verdicts_in(value), (words.UNQUANTIFIED, words.WEAK))
            low = (values > 0) & (values <= upper)
            unquantified = (found.unquantified & ~found.undetected) | worded | low
            limits = np.where(np.isnan(limits) | unquantified, np.fmax(upper, limits), limits)
            if low.any():
                self.notes.append(
                    f"{checks.counted(low.sum(), 'value')} at or under "
                    f"{columns['quantification_limit'].title} count as below that limit. "
                    "--limit-column chooses another."
                )
        limits = np.where(np.isnan(self.written_limits), limits, self.written_limits)
        # A stand-in above the stated limit shows that another limit applied to its sample.
        stand_ins = np.where(below & ~(written <= limits), written, np.nan)
        bounds = marks.limits_above(stand_ins, values, series)
        passed = np.where(np.isnan(limits) | np.isnan(stand_ins), limits, np.nan)
        limits = np.where(np.isnan(passed), bounds, passed)
        if "detection_limit" in frame or not np.isnan(limits).all():
            frame["detection_limit"] = limits
        frame["concentration"] = values
        return found.used
