"""FluSight's locations, forecast together and alone."""

from pathlib import Path

import pandas as pd

import bayesrt
from bayesrt.results.outputs import read_outputs
from benchmarks import hubs

HUB = hubs.HUBS["FluSight"]


def forecasts(files: Path, targets: pd.DataFrame, **options: object) -> pd.DataFrame:
    """Our quantiles for each of these targets, from one pooled fit for each release."""
    cases, parts = HUB.read(files, HUB.data).rename(columns={"location": "region"}), []
    for release in targets["release"].unique():
        idata = bayesrt.fit_pooled(
            cases[cases["release"] == release][["region", "date", "cases"]],
            generation_time=HUB.generation_time,
            horizon=28,
            predictive=False,
            seed=1,
            **{"sampler": "laplace", **options},
        )
        weeks = read_outputs(idata).forecasts["forecast_weeks"]
        converged = bayesrt.diagnose(idata).converged
        parts.append(weeks.assign(location=weeks["region"], release=release, converged=converged))
    return targets.drop(columns=hubs.LEVEL_COLUMNS).merge(pd.concat(parts), "left")


def run(files: Path) -> None:
    teams = dict(list(HUB.submitted(files).groupby("model")))
    ensemble = next(table for model, table in teams.items() if model.endswith("ensemble"))
    pooled = forecasts(files, ensemble)
    alone = hubs.forecasts(HUB, files, ensemble, sampler="laplace")
    print(f"{len(pooled):,} targets; {(~pooled['converged']).mean():.1%} from unconverged fits")
    tables = {"pooled": pooled, "separate": alone, **teams}
    rows = {name: hubs.summary(table, ensemble) for name, table in tables.items()}
    print(pd.DataFrame(rows).T.round(3).to_string())
    print("Target: pooled below separate")
