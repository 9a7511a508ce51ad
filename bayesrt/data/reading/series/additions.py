"""Step 7 for counts with two dates: what was added to each date's count, and when."""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrt import checks
from bayesrt.data import calendar
from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.reading.series import restated, strata, undated
from bayesrt.data.reading.series.late_strays import without_late_strays
from bayesrt.data.reading.table import combined, count_groups, first_rows
from bayesrt.data.reading.values import Records
from bayesrt.errors import InputError, TooFewDataError

_SLIGHT = 0.01  # a share of the cases whose loss cannot move R_t


def to_additions(records: Records, options: ReadOptions) -> pd.DataFrame:
    """The rows of `read_reports`. The account is in ``attrs``, as that of a series is."""
    records, absent = undated.split(records)
    if not len(records.values):
        raise TooFewDataError("No case has both of its dates. Check the columns and the region.")
    records, placed = _without_placed(records)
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
    rows = _rows(records)
    if len(absent.values) or placed is not None:
        rows, records = _with_undated(records, absent, placed, period, restates)
    frame = _frame(rows, records, period, options)
    if "undated" in frame:
        records = records.noting(_on_undated(frame))
    first, last, latest = map(
        calendar.label, [*frame["date"].agg(["min", "max"]), frame["report_date"].max()]
    )
    kind = "each date's count as then known" if restates else "cases added at each report"
    weekly = ", weekly" if period == 7 else ""
    more = f", and {frame['undated'].sum():,} with no date" if "undated" in frame else ""
    frame.attrs = {
        "description": f"{records.how}; {records.dates.how}; taken as {kind}. {first.capitalize()} "
        f"to {last}{weekly}, reported up to {latest}; "
        f"{checks.counted(frame['region'].nunique(), 'region')}, {frame['cases'].sum():,} cases"
        f"{more}.",
        "notes": json.dumps(list(dict.fromkeys(records.notes))),
        "doubts": json.dumps(records.doubts),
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
    unreported, early = np.isnan(reports), reports <= days - period
    sizes = np.abs(np.nan_to_num(values))
    if sizes[early].sum() > sizes[reports > days].sum():
        raise InputError(
            "More cases were reported before their own date than after it, so the two dates seem "
            "to be swapped. Name that of the cases with --date-column, and the later one with "
            "--report-column."
        )
    kept = given & ~unreported & ~early
    if not sizes[kept].any():
        raise TooFewDataError("No case has both of its dates. Check the columns and the region.")
    for rows, why in (
        (unreported, "with no date of report"),
        (early, "reported before their date"),
    ):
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


def _rows(records: Records) -> pd.DataFrame:
    """With each region as its place among the labels, and with day numbers."""
    columns = {
        "region": records.regions,
        "date": records.dates.numbers,
        "report_date": records.report_days,
        "cases": records.values,
    }
    if records.imported is not None and np.nan_to_num(records.imported).any():
        columns["imported"] = np.nan_to_num(records.imported)
    return pd.DataFrame({name: np.round(one).astype(np.int64) for name, one in columns.items()})


def _without_placed(records: Records) -> tuple[Records, Records | None]:
    """The cases with a date, and those without one that an earlier reading has put on its rows."""
    if records.undated is None or not (placed := records.undated > 0).any():
        return records, None
    own = replace(records, values=records.undated).take(
        np.flatnonzero(placed & ~np.isnan(records.report_days))
    )
    return records.take(np.flatnonzero(~placed | (records.values != 0))), own


def _summed_rows(records: Records) -> pd.DataFrame:
    records = replace(records, imported=None)
    if len(records.values):
        keys = combined([*restated.histories(records), records.report_days])
        records = _over_strata(strata.summed(records, keys))
    return _rows(records)


def _with_undated(
    records: Records, absent: Records, placed: Records | None, period: int, restates: bool
) -> tuple[pd.DataFrame, Records]:
    """The rows with the column ``undated``, and the records with notes on what is not in it."""
    rows, stated = _rows(records), _summed_rows(undated.dated_by_report(absent))
    added = undated.as_additions(stated) if restates and len(stated) else stated
    if added is None:
        added = stated[:0]
        records = records.doubting(
            "Left out the counts with no date: in restated releases they are used only as running "
            "totals, which these are not. If their share is rising, R_t is too low. To keep them, "
            "give each case once, with the date of its first report."
        )
    found = undated.spread(rows, added, period)
    for cases, why in (
        (absent.values[np.isnan(absent.report_days)].sum(), ""),
        (added["cases"].sum() - found["cases"].sum(), ", reported far from all that have one"),
    ):
        if cases > 0:
            note = f"Left out {checks.counted(cases, 'case')} with no date{why}."
            many = cases > _SLIGHT * rows["cases"].sum()
            records = records.doubting(note) if many else records.noting(note)
    if placed is not None:
        found = pd.concat([found, _summed_rows(placed)])
    rows = pd.concat([rows, found.rename(columns={"cases": "undated"})]).fillna(0)
    return rows.astype(np.int64).groupby(undated.KEYS, as_index=False).sum(), records


def _on_undated(frame: pd.DataFrame) -> str:
    cases = frame["undated"].sum()
    return (
        f"Kept {checks.counted(cases, 'case')} with no date. The column 'undated' has them on "
        "likely dates, by the delays of the cases that were reported with them."
    )


def _frame(rows: pd.DataFrame, records: Records, period: int, options: ReadOptions) -> pd.DataFrame:
    dated, days = records.dates.dated, rows["date"].to_numpy()
    inside = calendar.within(calendar.from_numbers(days, dated), options.start, options.end)
    order = np.lexsort([rows["report_date"], days, rows["region"]])
    frame = rows.iloc[order[inside[order]]].reset_index(drop=True)
    frame["region"] = pd.Index(records.labels)[frame["region"].to_numpy()]
    for name in ("date", "report_date"):
        frame[name] = calendar.from_numbers(frame[name].to_numpy(), dated)
    if "undated" in frame and not frame["undated"].any():
        del frame["undated"]
    return frame.assign(days=period) if period > 1 else frame
