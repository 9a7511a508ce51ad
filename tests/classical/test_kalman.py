import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

import bayesrt
from bayesrt.classical.kalman import maximize_likelihood
from bayesrt.data.panel import many_series
from bayesrt.data.reader import one_series
from benchmarks.common import as_given
from tests.models.test_tracking_r import JHU_NAMES
from tests.support import run


def peer(growth):
    return UnobservedComponents(growth, "local level", use_exact_diffuse=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # statsmodels does not converge everywhere
def test_every_region_reaches_the_peers_likelihood(shared, jhu):
    authors = pd.read_csv(shared / "reference/trackingr/maximum_likelihood.csv", index_col=0)
    authors = authors.rename(index=JHU_NAMES)
    same = 0
    for series in many_series(jhu).series:
        if np.nansum(series.cases) < 130:
            continue
        growth = as_given(series).rate
        best, model = maximize_likelihood(growth), peer(growth)
        height = model.loglike([best.noise_var, best.step_var])
        assert height >= model.fit(disp=False).llf - 1e-6, series.region
        if series.region in authors.index:
            theirs = authors.loc[series.region, ["sigma2_irregular", "sigma2_level"]].to_numpy(
                float
            )
            # A fall of 0.001 in log-likelihood is a twentieth of a standard error.
            if height - model.loglike(theirs) < 1e-3:
                assert [best.noise_var, best.step_var] == pytest.approx(theirs, rel=0.05)
                same += 1
    assert same > 0.9 * len(authors)


@pytest.mark.parametrize("kind", ["smoothed", "filtered"])
def test_bands_match_statsmodels(kind):
    cases = bayesrt.demo_cases().astype({"cases": float})
    cases.loc[[40, 41], "cases"] = np.nan
    found = bayesrt.classical.local_level(cases, kind=kind)
    noise = 1 / found.details["precision"]
    growth = as_given(one_series(cases)[0]).rate
    level = peer(growth).smooth([noise, noise * found.details["signal_to_noise"]]).level
    np.testing.assert_allclose(found.table["estimate"], 1 + 7 * level[kind], atol=1e-6)
    upper = 1 + 7 * (level[kind] + 1.959964 * np.sqrt(level[f"{kind}_cov"]))
    np.testing.assert_allclose(found.table["upper"], upper, atol=1e-6)


def test_the_fit_command_writes_both_kinds(tmp_path):
    bayesrt.demo_cases().to_csv(tmp_path / "cases.csv", index=False)
    run("fit", tmp_path / "cases.csv", "--classical", "--out", tmp_path)
    last = pd.read_csv(tmp_path / "classical.csv").groupby("kind")["estimate"].last()
    assert last["filtered"] == last["smoothed"]
