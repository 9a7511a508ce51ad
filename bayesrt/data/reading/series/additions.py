"""Step 7 for counts with two dates: what was added to each date's count, and when."""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.series import restated, strata
from bayesrt.data.reading.series.late_strays import without_late_strays
from bayesrt.data.reading.table import combined, count_groups, first_rows
from bayesrt.data.reading.values import Records
from bayesrt.errors import InputError, TooFewDataError


def to_additions(records: Records, options: ReadOptions) -> pd.DataFrame:
    """The rows of `read_reports`. The account is in ``attrs``, as that of a series is."""
    period = _period(records)
    records = _usable(records, period)
    size = len(records.values)
    records = strata.summed(records, combined([*restated.histories(records), records.report_days]))
    merged = 0 if records.line_list else size - len(records.values)
    if restates := restated.is_restated(records, options):
        if merged:
            raise InputError(
                "A release states some date's count twice. Remove the row that is wrong, or name "
                "the column that tells them apart with --sum-over or --region-column."
            )
        if options.running_totals:
            _refuse_unless_restated(records)
        records = restated.differenced(records)
    elif merged and not options.read_before:
        records = records.noting(
            f"Rows that repeat both dates were added up ({checks.counted(merged, 'time')})."
        )
    if not options.read_before:
        records = without_late_strays(records)
    records = _over_strata(records)
    frame = _frame(records, period, options)
    first, last, latest = map(
        calendar.label, [*frame["date"].agg(["min", "max"]), frame["report_date"].max()]
    )
    kind = "each date's count as then known" if restates else "cases added at each report"
    weekly = ", weekly" if period == 7 else ""
    frame.attrs = {
        "description": f"{records.how}; {records.dates.how}; taken as {kind}. {first.capitalize()} "
        f"to {last}{weekly}, reported up to {latest}; "
        f"{checks.counted(frame['region'].nunique(), 'region')}, {frame['cases'].sum():,} cases.",
        "notes": json.dumps(list(dict.fromkeys(records.notes))),
        "header": records.header,
        "faults": json.dumps(records.faults),
        "opening_totals": "{}",
        "kind": "reports",
    }
    if options.end is not None:
        frame.attrs["end"] = calendar.parse_day("end", options.end, records.dates.dated)
    return frame


def _refuse_unless_restated(records: Records) -> None:
    """Refuse counts that were said to be restated, but keep losing what they had.

    One faulty release can halve many counts at once, so the losses must come on several days.
    """
    keys = combined(restated.histories(records))
    rows = pd.DataFrame({"key": keys, "day": records.report_days, "count": records.values})
    rows = rows.sort_values("day", kind="stable")
    rows["peak"] = rows.groupby("key")["count"].cummax()
    lasts = rows.drop_duplicates("key", keep="last")
    halved = rows[(rows["peak"] > 0) & (rows["count"] <= rows["peak"] / 2)]
    lost = lasts[lasts.index.isin(halved.index)]
    days = halved[halved["key"].isin(lost["key"])].drop_duplicates("key")["day"].nunique()
    if days >= 3 and (lost["peak"] - lost["count"]).sum() > lasts["peak"].sum() / 4:
        raise InputError(
            f"These reports do not restate each date's count: {len(lost):,} of {len(lasts):,} "
            f"counts would lose half of their cases or more, and {lasts['count'].sum():,.0f} of "
            f"{rows['count'].sum():,.0f} cases would be left. Leave out --cumulative, or give "
            "--incident, if each report adds to its date's count."
        )


def _period(records: Records) -> int:
    step = records.dates.step
    if records.spans is not None:
        step = int(records.spans[0]) if (records.spans == records.spans[0]).all() else 0
    if step not in (1, 7):
        raise InputError(
            "Delays can be learned from daily or weekly counts only, and these dates are neither. "
            "Check the column of dates."
        )
    return step


def _usable(records: Records, period: int) -> Records:
    """Without the entries that have no count, no report date, or one before their cases."""
    values, reports, days = records.values, records.report_days, records.dates.numbers
    if records.withheld.any():
        raise InputError(
            f"Counts are suppressed in {checks.counted(records.withheld.sum(), 'cell')}. Those are "
            "the late, small ones, so no delay can be learned without them. Give the exact counts."
        )
    given = ~np.isnan(values)
    if (fractions := given & (np.abs(values - np.round(values)) > 1e-6)).any():
        raise InputError(
            f"The count {values[fractions][0]:g} is not a whole number. The noise of a delay comes "
            "from the size of its counts, so give counts, and not rates or averages."
        )
    undated, early = np.isnan(reports), reports <= days - period
    sizes = np.abs(np.nan_to_num(values))
    if sizes[early].sum() > sizes[reports > days].sum():
        raise InputError(
            "More cases were reported before their own date than after it, so the two dates seem "
            "to be swapped. Name that of the cases with --date-column, and the later one with "
            "--report-column."
        )
    kept = given & ~undated & ~early
    if not sizes[kept].any():
        raise TooFewDataError("No case has both of its dates. Check the columns and the region.")
    for rows, why in ((undated, "with no date of report"), (early, "reported before their date")):
        if sizes[rows].any():
            records = records.noting(f"Left out {checks.counted(sizes[rows].sum(), 'case')} {why}.")
    last = reports[kept & (sizes > 0)].max()
    if holes := (~given & (reports >= days) & (reports <= last)).sum():
        records = records.noting(
            f"Empty counts ({checks.counted(holes, 'cell')}) were taken as no change."
        )
    # A triangle may hold zeros for the reports that are still to come.
    kept &= reports <= max(last, days[kept].max())
    return records.take(np.flatnonzero(kept))


def _over_strata(records: Records) -> Records:
    """The strata are added up as those of a series are, with both dates standing for one."""
    pairs = combined([records.dates.numbers, records.report_days])
    days = records.dates.numbers[first_rows(pairs)]
    whole = replace(records, dates=replace(records.dates, numbers=pairs))
    whole = strata.added_up(whole, False)
    if count_groups([whole.regions, whole.dates.numbers]) < len(whole.values):
        whole = strata.summed(whole, combined([whole.regions, whole.dates.numbers]))
    return replace(whole, dates=replace(records.dates, numbers=days[whole.dates.numbers]))


def _frame(records: Records, period: int, options: ReadOptions) -> pd.DataFrame:
    dated, days, reports = records.dates.dated, records.dates.numbers, records.report_days
    inside = calendar.within(calendar.from_numbers(days, dated), options.start, options.end)
    order = np.lexsort([reports, days, records.regions])
    rows = order[inside[order]]
    columns = {
        "region": pd.Index(records.labels)[records.regions[rows]],
        "date": calendar.from_numbers(days[rows], dated),
        "report_date": calendar.from_numbers(reports[rows], dated),
        "cases": np.round(records.values[rows]).astype(np.int64),
    }
    if records.imported is not None and np.nan_to_num(records.imported).any():
        columns["imported"] = np.round(np.nan_to_num(records.imported[rows])).astype(np.int64)
    return pd.DataFrame(columns | ({"days": period} if period > 1 else {}))
