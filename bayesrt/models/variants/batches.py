"""From a table of variants to the batches of samples that are fitted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.errors import InputError, TooFewDataError

OTHER = "other"
_OTHERS = ("other", "others")
_MOST_VARIANTS = 20
_RARE_SHARE = 0.01  # of the samples in a variant's best week, below which it is rare
_FEWEST_BATCHES = 12  # in a region, so that days are not joined at the cost of a short series


@dataclass(frozen=True, eq=False)
class Batches:
    """Each row of ``counts`` is one region's samples of a few days. The reference comes first.

    ``table`` has each batch's ``region`` (a place among ``regions``), its last ``day``, and the
    ``mean`` and ``sd`` of its samples' days. ``period`` is the usual days of a row of the data.
    """

    regions: list[str]
    variants: list[str]
    table: pd.DataFrame
    counts: np.ndarray
    first_day: int
    last_day: int
    period: int
    dated: bool

    @cached_property
    def totals(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    @cached_property
    def central_days(self) -> np.ndarray:
        """For each variant, the middle of the days that tell most about its share."""
        weights = (self.counts + 1e-9) * (1 - self.counts / self.totals[:, None] + 1e-3)
        return self.table["mean"].to_numpy() @ weights / weights.sum(axis=0)

    @cached_property
    def log_sizes(self) -> np.ndarray:
        """For each region, the log of its mean batch over that of the median region."""
        sizes = pd.Series(self.totals).groupby(self.table["region"]).mean().to_numpy()
        return np.log(sizes / np.median(sizes))

    def by_region(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each region's place, and the mean and sd of the days in each of its batches."""
        for region, rows in self.table.groupby("region"):
            yield region, rows["mean"].to_numpy(), rows["sd"].to_numpy()

    def dates(self, days: np.ndarray | pd.Series) -> pd.Index:
        return calendar.from_numbers(np.asarray(days), self.dated)


def to_batches(
    samples: pd.DataFrame, reference: str | None, min_samples: int, notes: list[str]
) -> Batches:
    """From a table of `read_variants`. What is changed is added to ``notes``."""
    regions = list(samples["region"].unique())
    rows = samples[samples["count"] > 0].assign(day=lambda rows: calendar.to_numbers(rows["date"]))
    if rows["day"].nunique() < 3:
        raise TooFewDataError(
            f"A growth advantage needs typed samples on at least 3 dates, and there are some on "
            f"{rows['day'].nunique()}."
        )
    if empty := [name for name in regions if name not in set(rows["region"].unique())]:
        notes.append(f"Left out, as they have no typed samples: {checks.quoted(empty)}.")
        regions = [name for name in regions if name not in empty]
    reference = _reference(samples, rows, reference, notes)
    rows = rows.assign(variant=_grouped(rows, reference, min_samples, notes))
    if unseen := sorted(set(samples["variant"]) - set(samples["variant"][samples["count"] > 0])):
        notes.append(f"Left out, as they have no samples in this period: {checks.quoted(unseen)}.")
    variants = list(dict.fromkeys([reference, *rows["variant"].unique()]))
    if len(variants) < 2:
        raise TooFewDataError(f"Every typed sample is {reference!r}, so nothing can be compared.")

    # A cluster's samples are spread over several days, which are therefore not independent.
    first, last = int(rows["day"].min()), int(rows["day"].max())
    period = int(rows["days"].median())
    width = int(np.clip((last - first + 1) // _FEWEST_BATCHES, 1, 7)) if period == 1 else 1
    if width > 1:
        notes.append(f"The samples were fitted in batches of {width} days, to allow for clusters.")
    middles = rows["day"] - (rows["days"] - 1) / 2 - last
    rows = rows.assign(
        region=rows["region"].map({name: place for place, name in enumerate(regions)}),
        day=last - (last - rows["day"]) // width * width,
        days=rows["count"] * middles,
        squares=rows["count"] * (middles**2 + (rows["days"] ** 2 - 1) / 12),
    )
    sums = rows.groupby(["region", "day"])[["count", "days", "squares"]].sum()
    means = sums["days"] / sums["count"]
    sds = np.sqrt((sums["squares"] / sums["count"] - means**2).clip(lower=0))
    table = pd.DataFrame({"mean": last + means, "sd": sds}).reset_index()
    counts = rows.pivot_table("count", ["region", "day"], "variant", "sum", fill_value=0)
    dated = calendar.is_dated(samples["date"])
    return Batches(
        regions, variants, table, counts[variants].to_numpy(float), first, last, period, dated
    )


def _reference(
    samples: pd.DataFrame, rows: pd.DataFrame, wanted: str | None, notes: list[str]
) -> str:
    if wanted is None:
        early = rows[rows["day"] < rows["day"].min() + 28]
        commonest = str(early.groupby("variant")["count"].sum().idxmax())
        notes.append(f"The reference is {commonest!r}, the commonest variant at first.")
        return commonest
    name = checks.find_name("variant", str(wanted), samples["variant"].unique())
    if not (rows["variant"] == name).any():
        raise InputError(f"The reference {name!r} has no samples in this period. Choose another.")
    return name


def _grouped(rows: pd.DataFrame, reference: str, min_samples: int, notes: list[str]) -> pd.Series:
    """Each row's variant, with the rare ones as "other". With a minimum of 0, none is rare."""
    weeks = (rows["day"].max() - rows["day"]) // 7
    weekly = rows.pivot_table("count", weeks, "variant", "sum", fill_value=0)
    other = next((name for name in weekly if name.casefold() in _OTHERS), OTHER)
    peaks = weekly.div(weekly.sum(axis=1), axis=0).max().drop([reference, other], errors="ignore")
    totals = weekly.sum()[peaks.index]
    kept = peaks[(totals >= min_samples) & (peaks >= _RARE_SHARE)].nlargest(_MOST_VARIANTS - 2)
    rare = list(totals.drop(kept.index).sort_values(ascending=False).index) if min_samples else []
    if rare and other == reference:
        raise InputError(
            f"Rare variants ({checks.quoted(rare, 6)}) would be grouped with the reference, "
            f"{other!r}. Choose another, or keep them apart with min_samples=0 (--min-samples 0)."
        )
    if not rare or (len(rare) == 1 and other not in weekly):
        return rows["variant"]  # One variant alone would only lose its name.
    notes.append(
        f"{checks.counted(len(rare), 'rare variant')} with {totals[rare].sum():,.0f} samples "
        f"went into {other!r}: {checks.quoted(rare)}. Each has under {min_samples} samples, never "
        f"reached {_RARE_SHARE:.0%} in a week, or is not among the {_MOST_VARIANTS} commonest. "
        "min_samples=0 (--min-samples 0) keeps them apart."
    )
    return rows["variant"].mask(rows["variant"].isin(rare), other)
