"""Nowcasts of Germany's COVID-19 admissions, scored on the targets of the German nowcast hub."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrt
from bayesrt.analysis.scores import weighted_interval_score
from bayesrt.batch.workers import Workers

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
COLUMNS = [f"q{level:g}" for level in LEVELS]
TARGET = ["forecast_date", "target_end_date"]
MAX_DELAY = 40
TUNED = 6  # the model's form was chosen on every sixth date


def triangle(files: Path) -> pd.DataFrame:
    """Each age group is a region."""
    path = files / "hubs/germany/triangle_by_age.csv"
    return bayesrt.read_reports(path, region_column="age_group")


def quantiles(task: tuple[pd.DataFrame, pd.DataFrame]) -> pd.DataFrame:
    """Of the seven days to each of one day's targets."""
    reports, targets = task
    as_of = targets["forecast_date"].iloc[0]
    idata = bayesrt.nowcast(reports, as_of=as_of, max_delay=MAX_DELAY, seed=1, cores=1)
    cases = idata.posterior["cases"]
    weeks = [cases.sel(date=slice(None, end))[..., -7:] for end in targets["target_end_date"]]
    found = [np.quantile(week.sum("date"), LEVELS) for week in weeks]
    facts = {"converged": bayesrt.diagnose(idata).converged, "sampler": idata.attrs["sampler"]}
    return targets.assign(**dict(zip(COLUMNS, np.transpose(found), strict=True)), **facts)


def nowcasts(reports: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
    """With the totals as they came out."""
    tasks = [(reports, day) for _, day in targets[TARGET].groupby("forecast_date")]
    with Workers().started() as pool:
        table = pd.concat(found for _, found in pool.map(quantiles, tasks))
    weeks = reports.groupby("date")["cases"].sum().rolling(7).sum()
    return table.assign(observed=table["target_end_date"].map(weeks))


def scores(table: pd.DataFrame) -> dict[str, float]:
    observed = table["observed"]
    return {
        "WIS": weighted_interval_score(table[COLUMNS].to_numpy(), observed, LEVELS).mean(),
        "covered_95": observed.between(table["q0.025"], table["q0.975"]).mean(),
        "covered_50": observed.between(table["q0.25"], table["q0.75"]).mean(),
    }


def run(files: Path) -> None:
    submitted = pd.read_csv(files / "hubs/germany/nowcasts.csv", parse_dates=TARGET)
    teams, groups = dict(list(submitted.groupby("model"))), triangle(files).groupby("region")
    ensemble = teams["ensemble"]
    ours = nowcasts(groups.get_group("00+"), ensemble)
    ours = ours.drop(columns="observed").merge(ensemble[[*TARGET, "observed"]])
    days = np.unique(ensemble["forecast_date"])
    tables = teams | {"bayesrt": ours}
    for name in ("ensemble", "bayesrt"):
        tables[f"{name}, held out"] = tables[name][
            ~tables[name]["forecast_date"].isin(days[::TUNED])
        ]
    fits = [ours]
    for age, reports in groups:
        if age != "00+":
            fits.append(nowcasts(reports, ensemble[ensemble["forecast_date"].isin(days[1::3])]))
            tables[f"ages {age}, {fits[-1]['observed'].median():,.0f} a week"] = fits[-1]
    print(pd.DataFrame({name: scores(table) for name, table in tables.items()}).T.round(2))
    print("Target: a WIS of at most 1.25 times the ensemble's, below epinowcast's; 85% covered")
    each = pd.concat(table.drop_duplicates("forecast_date") for table in fits)
    print(
        f"Of {len(each)} nowcasts, {(each['sampler'] == 'nuts').sum()} took NUTS and "
        f"{(~each['converged']).sum()} did not converge"
    )
