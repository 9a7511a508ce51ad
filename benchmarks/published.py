"""The renewal model on the 16 simulated outbreaks of the rtestim paper (Liu et al. 2024)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesrt

DESIGN = ["disease", "noise", "scenario"]
GENERATIONS = {"measles": (14.5963, 1.0208), "sars": (4.8864, 1.7190)}  # a gamma's shape and scale


def weights(disease: str) -> np.ndarray:
    """As the authors have them: day s gets F(s) - F(s - 1)."""
    shape, scale = GENERATIONS[disease]
    law = stats.gamma(shape, scale=scale)
    return np.diff(law.cdf(np.arange(law.ppf(0.9999) + 1)), prepend=0)


def scores(files: Path, **options: object) -> pd.DataFrame:
    """From day 8: the paper's score of the median, and the 95% band's coverage."""
    rows = {}
    for design, truth in pd.read_csv(files / "scoreboard/published/outbreaks.csv").groupby(DESIGN):
        timing = {"model": "renewal", "generation_time": weights(design[0])}
        idata = bayesrt.fit_rt(truth["cases"].to_numpy(), **timing, seed=1, **options)
        both = truth[7:].merge(bayesrt.bands(idata), "left", left_on="day", right_on="date")
        true, median = both["true_rt"], both["median"]
        losses = both["pressure"] * (true * np.log(true / median) - true + median)
        rows[design] = {
            "score": losses.mean(skipna=False),
            "coverage": true.between(both["lower_95"], both["upper_95"]).mean(),
            "converged": bayesrt.diagnose(idata).converged,
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(DESIGN).sort_index()


def ratios(files: Path, ours: pd.DataFrame) -> pd.Series:
    """For each published method, the geometric mean of our score over its own."""
    peers = pd.read_csv(files / "scoreboard/published/peers.csv")
    theirs = peers.pivot(index=DESIGN, columns="method", values="median_kl")
    return np.exp(np.log(theirs.rdiv(ours["score"], axis=0)).mean(skipna=False))


def run(files: Path) -> None:
    for sampler in ("nuts", "laplace"):
        ours = scores(files, sampler=sampler)
        print(f"{sampler}\n{ours.round(3).to_string()}")
        print(f"Coverage: {ours['coverage'].mean():.1%} (target: at least 88%)")
        print("Over each method's score (target: below 1; aim: 0.5)")
        print(ratios(files, ours).round(2).to_string())
