"""Any layout as rows of region, day, label and count, from the steps that read cases."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data.reading.dates import read_dates
from bayesrt.data.reading.numbers import read_numbers
from bayesrt.data.reading.options import ReadOptions, as_list
from bayesrt.data.reading.roles.evidence import Evidence
from bayesrt.data.reading.roles.layouts import with_date_column
from bayesrt.data.reading.series import spans, strata
from bayesrt.data.reading.table import Column, Table
from bayesrt.data.reading.values import Records, Roles
from bayesrt.data.reading.written_dates import shape_of
from bayesrt.errors import InputError

_PART_OF_A_DATE = re.compile(r"(19|20)\d\d([-/](\d\d?|xx))?([-/](xx|00))?", re.IGNORECASE)


def find_roles(
    table: Table, labels: Column | None, counts: list[Column], options: ReadOptions
) -> Roles:
    """The strata are those to add up, and then the labels, if there are any."""
    parts = [*as_list(options.sum_over), *([labels.name] if labels else [])]
    # A column of test results would be taken to say which rows are cases.
    results = [c for c in table.columns if c.name not in parts and Evidence(c).not_cases]
    shown = [c for c in table.columns if c in counts[:1] or c not in counts + results]
    if not counts:
        shown = [column if column is labels else _whole_dates(column) for column in shown]
    layout, header = ("long", counts[0].name) if counts else ("line-list", None)
    options = replace(options, layout=layout, cases_column=header, sum_over=parts)
    roles = with_date_column(replace(table, columns=shown), options)
    rows = np.flatnonzero(np.isin(table.lines, roles.lines))
    unused = [*roles.strata[len(parts) :], *filter(None, [roles.other_date])]
    return replace(
        roles,
        counts=[column.take(rows) for column in counts],
        strata=roles.strata[: len(parts)],
        spare=roles.spare + unused + [column.take(rows) for column in results],
        notes=tuple(note for note in roles.notes if "--imported-column" not in note),
        imported=None,
        origin=None,
        other_date=None,
        unused_reports=None,
    )


def _whole_dates(column: Column) -> Column:
    """Among whole dates, one that lacks its month or day is read as a missing one."""
    if not any(shape and len(shape.parts) == 3 for shape in map(shape_of, column.sample)):
        return column
    cells = ["NA" if _PART_OF_A_DATE.fullmatch(str(cell)) else cell for cell in column.cells]
    return replace(column, cells=cells)


def read_rows(
    roles: Roles, wide: bool, options: ReadOptions, notes: list[str]
) -> tuple[pd.DataFrame, Records]:
    """Every region's dated rows, with strata added up."""
    # One region may be sampled seldom, so a date is a stray only if it is one among all regions.
    # Places in a list stand for regions and labels, so that no two spellings pass for a repeat.
    parts = roles.strata if wide else roles.strata[:-1]
    written = [c.name for c in roles.counts] if wide else list(map(str, roles.strata[-1].cells))
    if len(set(filter(None, written))) < len(list(filter(None, written))):
        notes.append("Labels that differ only in spaces or encoding were taken as one variant.")
    keys = [roles.regions] if wide else [roles.regions, roles.strata[-1].codes]
    places = [Column("", codes, list(range(codes.max() + 1))) for codes in keys]
    whole = replace(roles, regions=0 * roles.regions, labels=[""], wanted=[0])
    dated = read_dates(replace(whole, strata=places + parts), options)
    records = read_numbers(dated, options)
    if records.faults:
        raise InputError(records.faults[""])
    lines, width = dated.roles.lines, max(len(roles.counts), 1)
    if (negative := np.flatnonzero(records.values < 0)).size:
        row, place = divmod(negative[0], width)
        raise InputError(
            f"Row {lines[row]}: {records.values[negative[0]]:g} in {roles.counts[place].title} is "
            "negative, and so no count of samples. Correct it, or leave the cell empty."
        )
    regions, *rest = (column.each(int, int) for column in records.strata[: len(keys)])
    labels = np.tile(np.arange(width), len(lines)) if wide else rest[0]
    series = regions * len(written) + labels
    records = replace(records, regions=series, strata=records.strata[len(keys) :])
    undated = np.isnan(records.dates.numbers)
    if lost := np.nansum(records.values[undated]):
        note = f"Left out {checks.counted(lost, 'sample')} with no date, or only part of one."
        records = records.noting(note)
    records = strata.added_up(records.take(np.flatnonzero(~undated)), False)
    # The usual notes end with what follows for cases, which does not hold for shares.
    notes += [re.sub(r" (They are the low|The days between count).*", "", n) for n in records.notes]
    regions, labels = np.divmod(records.regions, len(written))
    days, ends = _days(records, regions), records.dates.numbers.astype(np.int64)
    rows = {
        "region": np.array(roles.labels, object)[regions],
        "date": ends + days - 1 if records.dates.starts else ends,
        "days": days,
        "variant": np.array(written, object)[labels],
        "count": records.values,
        "withheld": records.withheld,
    }
    return pd.DataFrame(rows), records


def _days(records: Records, regions: np.ndarray) -> np.ndarray:
    """The length of each row's period. Only a steady rhythm makes it more than a day."""
    numbers, given = records.dates.numbers.astype(np.int64), records.spans
    if given is not None and ((given >= 1) & (given <= 366) & (given % 1 == 0)).all():
        return given.astype(int)
    dates, places = np.unique(numbers, return_inverse=True)
    steps = np.diff(dates)
    if records.dates.period or (len(steps) > 1 and steps.min() >= 28 and np.median(steps) <= 31):
        zeros = np.zeros(len(dates))
        counts = spans.Counts(dates, zeros, zeros, zeros, zeros > 0)
        return spans.with_spans(counts, records.dates.period, "missing").spans[places]
    # Gaps are taken within regions, since their weeks may end on different days.
    sampled = pd.DataFrame({"region": regions, "date": numbers}).drop_duplicates()
    sampled = sampled.sort_values("date")
    gaps = sampled.assign(gap=sampled.groupby("region")["date"].diff()).dropna()
    gaps = gaps.drop_duplicates(["date", "gap"])["gap"].astype(int)
    if len(gaps) < 5:
        return np.full(len(numbers), step if (step := np.gcd.reduce(steps)) in (7, 14) else 1)
    usual = gaps.mode()[0]
    steady = (gaps % usual == 0).mean() >= 0.8 and (usual >= 7 or len(gaps) >= 20)
    return np.full(len(numbers), usual if steady else 1)
