"""Nowcasts of two real line lists at past dates, beside what was reported later."""

from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt.batch.workers import Workers
from bayesrt.results.nowcasts import TOO_EARLY

LISTS = {
    "mpox by diagnosis": ("mpox_nyc_2022", "dx_date", ("2022-07-20", "2022-10-05", "2D")),
    "mpox by onset": ("mpox_nyc_2022", "onset_date", ("2022-07-25", "2022-09-30", "2D")),
    "mpox with missing onsets": ("mpox_nyc_2022", "onset_date", ("2022-07-25", "2022-09-30", "2D")),
    "dengue": ("dengue_puerto_rico_counts", None, ("1991-02-03", "2010-11-01", "70D")),
}
# Cases without an onset have no date of its report, so all are dated by that of their diagnosis.
REPORTS = {"mpox with missing onsets": "dx_report_date"}


def last_week(task: tuple[pd.DataFrame, pd.Timestamp]) -> dict[str, float]:
    """How the total of the last seven days came out, after the default ``max_delay``."""
    reports, as_of = task
    idata = bayesrt.nowcast(reports, as_of=as_of, seed=1, cores=1)
    week = bayesrt.bands(idata, by="week").iloc[-1]
    ages, delays = as_of - reports["date"], reports["report_date"] - reports["date"]
    counted = ages.dt.days.between(0, 6) & (delays.dt.days <= idata.attrs["max_delay"])
    # Cases without a date count where all the later reports make them likely.
    later = (reports["cases"] + reports.get("undated", 0))[counted].sum()
    return {
        "later": later,
        "error so far": abs(week["reported"] - later),
        "error": abs(week["median"] - later),
        "covered": week["lower_95"] <= later <= week["upper_95"],
        "young": TOO_EARLY in idata.attrs["notes"],
        "converged": bayesrt.diagnose(idata).converged,
    }


def outcomes(files: Path, name: str, every: int = 1) -> pd.DataFrame:
    file, column, (first, last, step) = LISTS[name]
    path = files / f"data/linelist/{file}.csv"
    reports = bayesrt.read_reports(path, date_column=column, report_column=REPORTS.get(name))
    tasks = [(reports, day) for day in pd.date_range(first, last, freq=step)[::every]]
    with Workers().started() as pool:
        return pd.DataFrame(found for _, found in pool.map(last_week, tasks))


def run(files: Path) -> None:
    tables = {name: outcomes(files, name) for name in LISTS}
    rows = {f"{name}, {len(table)} dates": table.mean() for name, table in tables.items()}
    print(pd.DataFrame(rows).T.round(2).to_string())
