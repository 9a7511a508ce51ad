"""`read_variants`."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.calendar import Day
from bayesrt.data.reading import vocabulary as v
from bayesrt.data.reading.content import is_file
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles import rows_where
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.series.strata import unlabelled_total
from bayesrt.data.reading.series.totals import are_running_totals
from bayesrt.data.reading.steps import read_table
from bayesrt.data.reading.table import Column, combined, names
from bayesrt.data.reading.written_numbers import is_missing
from bayesrt.data.variants.columns import NO_COUNTS, find_columns, holds_shares
from bayesrt.data.variants.rows import find_roles, read_rows
from bayesrt.data.wastewater.dating import collection_header
from bayesrt.errors import InputError, TooFewDataError, warn_about_data

_PERIOD = ["region", "date"]
_FEW, _SMALL_SHARE = 10, 0.2  # beyond both, a count is too large to stand beside a zero


def read_variants(
    source: Any,
    *,
    region: str | Sequence[str] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    variant_column: str | None = None,
    variant_columns: Sequence[str] | None = None,
    untyped: str | Sequence[str] | None = None,
    date_column: str | None = None,
    cases_column: str | None = None,
    region_column: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    layout: str | None = None,
    incident: bool | None = None,
    missing: str | None = None,
    dayfirst: bool | None = None,
    monthfirst: bool | None = None,
    weeks: str | None = None,
    dated_by: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read counts of typed or sequenced samples by variant, without untyped samples and totals.

    Parameters
    ----------
    source : path, open file or DataFrame
        A row for each count, a column for each variant, or a row for each sample.
    variant_column, cases_column : str, optional
        Headers of the variants' labels and of their counts, where they are not detected.
    variant_columns : list of str, optional
        The headers of a wide table's variants.
    untyped : str or list of str, optional
        Further labels or headers that mean that the variant is not known.
    layout : {"long", "wide", "line-list"}, optional
        Which of the three the source is.
    incident : bool, optional
        The counts are new samples, though they look like running totals.
    missing : {"missing", "zero"}, optional
        An empty count leaves out its region's date, or is zero. By default it is zero only before
        the variant's first sample in that region and after its last, if those are few.
    region, start, end, date_column, region_column, where, sum_over : optional
        As in `read_cases`.
    dayfirst, monthfirst, weeks, dated_by, timezone, decimal, encoding, sheet : optional
        As in `read_cases`.

    Returns
    -------
    DataFrame
        ``region``, ``date`` (a period's last day), ``days`` (its length), ``variant`` and
        ``count``. An absent row is a zero. ``attrs["description"]`` says how the source was read.

    Warns
    -----
    DataWarning
        With every change and assumption.
    """
    shared = {name: value for name, value in locals().items() if hasattr(ReadOptions, name)}
    frame = read_quietly(source, ReadOptions(**shared), variant_column, variant_columns, untyped)
    warn_about_data(json.loads(frame.attrs["notes"]))
    return frame


def read_quietly(
    source: Any,
    options: ReadOptions,
    variant_column: str | None = None,
    variant_columns: Sequence[str] | None = None,
    untyped: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """`read_variants` without its warning. The notes are repeated whenever its table is read."""
    checks.choice("missing", options.missing or "zero", ["missing", "zero"])
    checks.unused("with variants", cumulative=options.cumulative or None, exclude=options.exclude)
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    again = earlier.get("kind") == "variants" and {*_PERIOD, "variant", "count"} <= {*source}
    notes: list[str] = json.loads(earlier["notes"]) if again else []
    table = rows_where(read_table(source, options), options)
    options = replace(options, date_column=options.date_column or collection_header(table))
    labels: Column | None
    if again:
        # Its dates were accepted among all the rows, so they stay whichever of those are left.
        start = source["date"].min() if options.start is None else options.start
        end = source["date"].max() if options.end is None else options.end
        own: dict[str, Any] = {"date_column": "date", "region_column": "region", "dated_by": "last"}
        options = ReadOptions(options.region, start, end, **own, read_before=True)
        labels, counts = table.column("variant"), [table.column("count")]
    else:
        across = as_list(variant_columns)
        labels, counts = find_columns(table, options, variant_column, across, notes)
    roles = find_roles(table, labels, counts, options)
    rows, records = read_rows(roles, labels is None, options, notes)
    dated = records.dates.dated
    wanted = [roles.labels[place] for place in roles.wanted]
    if not again:
        untyped = [
            checks.find_name("label", str(n), rows["variant"].unique()) for n in as_list(untyped)
        ]
        wanted = _without_total_region(rows, wanted, notes)
    inside = calendar.within(calendar.from_numbers(rows["date"], dated), options.start, options.end)
    rows = _typed(rows[inside & rows["region"].isin(wanted)], as_list(untyped), again, notes)
    rows = _without_blanks(rows, options.missing, dated, notes)
    rows = rows.groupby([*_PERIOD, "variant"], as_index=False).agg({"days": "max", "count": "sum"})
    sampled = rows["region"][rows["count"] > 0].unique()
    if not len(sampled):
        raise TooFewDataError("No sample has a known variant. Check the columns and the region.")
    if not again and (empty := sorted({*wanted} - {*sampled})):
        notes.append(f"Left out regions with no typed sample: {checks.quoted(empty, 6)}.")
        rows = rows[rows["region"].isin(sampled)]
    if counts and not again:
        shares = [column for column in table.columns if holds_shares(Evidence(column))]
        _check_counts(rows, counts, shares, options, notes)
        if options.running_totals is None:
            _refuse_running_totals(rows, counts, is_file(source), notes)
    frame = rows[[*_PERIOD, "days", "variant", "count"]].reset_index(drop=True)
    frame = frame.astype({"region": str, "variant": str})
    frame["date"] = calendar.from_numbers(frame["date"], dated)
    how = f"variants from {labels.title}" if labels else "a column for each variant"
    how += f"; {roles.how}" if labels else "".join(roles.how.partition("; regions")[1:])
    first, last = (calendar.label(day) for day in frame["date"].agg(["min", "max"]))
    sizes = [checks.counted(frame[name].nunique(), name) for name in ("region", "variant")]
    description = (
        f"Read as {table.form}: {how.replace('row a case', 'row a sample')}; {records.dates.how}. "
        f"{first.capitalize()} to {last} in periods of "
        f"{checks.counted(frame['days'].median(), 'day')}, {', '.join(sizes)}, "
        f"{checks.counted(round(frame['count'].sum()), 'sample')}."
    )
    frame.attrs = {"kind": "variants", "notes": json.dumps(list(dict.fromkeys(notes)))}
    frame.attrs["description"] = earlier["description"] if again else description
    return frame


def _sum_of_others(rows: pd.DataFrame, name: str, keys: list[str]) -> object:
    """The region or variant that equals the others together, wherever ``keys`` are equal."""
    if rows.empty:
        return None
    groups = combined([rows[key].to_numpy() for key in keys])
    return unlabelled_total(Column.of(name, rows[name]), groups, rows["count"].fillna(0).to_numpy())


def _without_total_region(rows: pd.DataFrame, wanted: list[str], notes: list[str]) -> list[str]:
    totals = [name for name in wanted if v.is_every_stratum(name)]
    whole = _sum_of_others(rows[~rows["region"].isin(totals)], "region", ["date"])
    totals += [name for name in wanted if name == whole]
    if len(totals) in (0, len(wanted)):
        return wanted
    notes.append(f"Left out {checks.quoted(totals)}, as the total of the other regions.")
    return [name for name in wanted if name not in totals]


def _typed(rows: pd.DataFrame, untyped: list[str], again: bool, notes: list[str]) -> pd.DataFrame:
    """Without untyped samples and totals, and with the commonest spelling of each variant."""
    sizes = rows.groupby("variant")["count"].sum().sort_values(ascending=False, kind="stable")
    spellings: dict[str, list[str]] = {}
    for label in sizes.index:
        plain = checks.folded_name(unicodedata.normalize("NFKC", label))
        spellings.setdefault(plain.replace(" ", "").rstrip("."), []).append(label)
    spelt = {label: alike[0] for alike in spellings.values() for label in alike}
    rows = rows.assign(variant=rows["variant"].map(spelt))
    named = {spelt.get(label) for label in untyped}
    unknown = [n for n in spelt if is_missing(n) or v.is_untyped(n) or spelt[n] in named]
    totals = [label for label in spelt if v.is_every_variant(label) and label not in unknown]
    for left_out in () if again else (totals + unknown, totals):
        whole = _sum_of_others(rows[~rows["variant"].isin(left_out)], "variant", _PERIOD)
        if whole is not None and whole not in totals + unknown:
            totals = [*totals, str(whole)]
    if lost := sizes[unknown].sum():
        samples = checks.counted(round(lost), "untyped sample")
        notes.append(f"Left out {samples} ({checks.quoted(unknown, 6)}).")
    if totals:
        notes.append(f"Left out {checks.quoted(totals, 6)}, as a total and no variant.")
    if merged := [" and ".join(map(repr, s)) for s in spellings.values() if len(s) > 1]:
        notes.append(f"These spellings were taken as one variant: {checks.listed(merged, 4)}.")
    return rows[~rows["variant"].isin(unknown + totals)]


def _without_blanks(
    rows: pd.DataFrame, missing: str | None, dated: bool, notes: list[str]
) -> pd.DataFrame:
    """One unknown count makes every share of its date unknown, so that date is left out."""
    if not (blank := rows["count"].isna()).any():
        return rows
    periods, zero = [rows[key] for key in _PERIOD], blank & ~rows["withheld"]
    if missing != "zero":
        zero &= _beyond_its_rise(rows) & ~blank.groupby(periods).transform("all")
        zero &= missing is None
    if zero.any():
        which = "" if missing else " before a variant's first sample or after its last"
        notes.append(f"Took {checks.counted(zero.sum(), 'empty count')}{which} as zero.")
    lost = (blank & ~zero).groupby(periods).transform("any")
    if lost.any():
        gone = rows[lost].drop_duplicates(_PERIOD)
        days = calendar.labels(calendar.from_numbers(np.unique(gone["date"]), dated), 3)
        what = (
            f"{checks.counted(len(gone), 'date')} of a region ({days}) on which a count is empty "
            "or withheld. If those counts are the low ones, the rare variants' shares are too high."
            " If an empty cell means no samples, give --missing zero"
        )
        if lost.mean() > 0.5 and missing is None:
            raise InputError(f"Most rows fall on {what}; --missing missing leaves those dates out.")
        notes.append(f"Left out {what}.")
    return rows.fillna({"count": 0})[~lost]


def _beyond_its_rise(rows: pd.DataFrame) -> pd.Series:
    """Whether a row comes before its variant's first samples or after its last, which are few."""
    rows = rows.sort_values("date", kind="stable")
    totals = rows.groupby(_PERIOD)["count"].transform("sum")
    many = rows["count"] > np.maximum(_FEW, _SMALL_SHARE * totals)
    seen = many.astype(float).where((rows["count"] > 0) | rows["withheld"])
    series = seen.groupby([rows["region"], rows["variant"]])
    before, after = series.ffill(), series.bfill()
    return (before.isna() & (after != 1)) | (after.isna() & (before != 1))


def _check_counts(
    rows: pd.DataFrame,
    counts: list[Column],
    shares: list[Column],
    options: ReadOptions,
    notes: list[str],
) -> None:
    """Refuse shares, sample sizes and running totals, any of which would pass for counts."""
    periods = rows.groupby(_PERIOD)["count"].agg(["sum", "min", "max", "size"]).query("sum > 0")
    sums, fractions = periods["sum"], (rows["count"] % 1 > 0).sum()
    hundreds = sums.max() <= 102 and sums.median() >= 95
    if {*counts} <= {*shares} or (fractions and (hundreds or sums.max() <= 1.02)):
        raise InputError(f"The numbers in {names(counts)} are shares. {NO_COUNTS}")
    if hundreds and sums.min() >= 98 and not v.words(counts[0].name) & v.SEQUENCES:
        notes.append(f"Each date's counts add up to about 100, as percentages do. {NO_COUNTS}")
    if fractions:
        notes.append(f"Kept {checks.counted(fractions, 'count')} with a fraction of a sample.")
    several = periods.query("size > 1")
    if (
        shares
        and len(several)
        and (several["min"] == several["max"]).all()
        and not options.cases_column
    ):
        raise InputError(
            f"{names(counts)} is the same for every variant of a date, as a number typed would be. "
            "Name the variants' own counts with --cases-column, or compute them from their shares."
        )


def _refuse_running_totals(
    rows: pd.DataFrame, counts: list[Column], ask: bool, notes: list[str]
) -> None:
    """All the variants are judged together, since a growing one may never fall."""
    series = [own.to_numpy() for _, own in rows.groupby(["region", "variant"])["count"]]
    kept = {*rows["variant"].unique()}
    header = " ".join(c.name for c in counts if len(counts) == 1 or c.name in kept)
    doubts: list[str] = []
    try:
        running = are_running_totals(series, header, ask, doubts)
    except InputError:
        running = True
    cure = "Give each period's new samples, or --incident if that is what these are."
    if running:
        raise InputError(f"The counts in {names(counts)} look like running totals. {cure}")
    if doubts:
        notes.append(f"The counts hardly ever fall, but were not taken as running totals. {cure}")
