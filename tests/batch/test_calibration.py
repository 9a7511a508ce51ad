import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrt
from bayesrt import GammaPrior, LocalLevelPriors, NormalPrior
from bayesrt.batch.marginal import best_priors, evidence, log_marginal
from tests.support import Z, regions_table, run

TRUE = LocalLevelPriors(GammaPrior(3, 0.01), GammaPrior(1.5, 10), NormalPrior(0.35, 0.5))


def simulate(rng, days):
    precision, ratio = rng.gamma(3, 100), rng.gamma(1.5, 0.1)
    level = rng.normal(0.35, 0.5) + rng.normal(0, np.sqrt(ratio / precision), days).cumsum()
    return level + rng.normal(0, precision**-0.5, days)


@pytest.mark.slow
def test_the_authors_priors(jhu):
    priors = bayesrt.calibrate_priors(jhu, reporting="as-given", progress=False)
    found = [
        value
        for name in ("precision", "signal_to_noise")
        for value in priors.to_dict()[name].values()
    ]
    assert found == pytest.approx([0.1223, 0.000460, 0.02185, 0.2214], rel=0.1)


@pytest.mark.parametrize("weights", [np.ones(22), np.resize([1, 7, 0.5], 22)])
def test_the_marginal_likelihood_is_the_average_over_the_prior(weights):
    rng = np.random.default_rng(1)
    growth = simulate(rng, 22)
    growth[[0, 5]] = np.nan
    days = np.flatnonzero(~np.isnan(growth)) + 1
    densities = []
    for precision, ratio in zip(rng.gamma(3, 100, 4000), rng.gamma(1.5, 0.1, 4000), strict=True):
        covariance = (
            0.25
            + (ratio * np.minimum.outer(days, days) + np.diag(1 / weights[days - 1])) / precision
        )
        densities.append(stats.multivariate_normal.logpdf(growth[days - 1] - 0.35, cov=covariance))
    expected = special.logsumexp(densities) - np.log(4000)
    error = np.exp(densities - expected).std() / np.sqrt(4000)
    assert log_marginal(evidence(growth, weights)[None], TRUE)[0] == pytest.approx(
        expected, abs=Z * error
    )


def test_the_marginal_method_finds_the_priors_behind_simulated_regions():
    rng = np.random.default_rng(2)
    evidences = np.array([evidence(simulate(rng, 80)) for _ in range(150)])
    found = best_priors(evidences, TRUE.initial_growth)
    gain = (log_marginal(evidences, found) - log_marginal(evidences, TRUE)).sum()
    assert 0 <= 2 * gain < stats.chi2.ppf(0.999, 4)


def test_the_command_matches_moments_and_reports_what_it_dropped(tmp_path):
    short = regions_table(["short"], days=15)
    pd.concat([regions_table(list("ABCDEFGH")), short]).to_csv(tmp_path / "cases.csv", index=False)
    output = run("calibrate", tmp_path / "cases.csv", "--out", tmp_path / "p.toml", "--workers", 1)
    assert "Dropped short: Only 14 observations" in output
    priors = LocalLevelPriors.load(tmp_path / "p.toml")
    used = pd.read_csv(tmp_path / "p_regions.csv").query("used")["precision"]
    fitted = stats.gamma(priors.precision.shape, scale=1 / priors.precision.rate)
    assert (fitted.mean(), fitted.var()) == pytest.approx((used.mean(), 3 * used.var()), rel=1e-4)
    assert priors.provenance["file"] == "cases.csv"
    assert (tmp_path / "p_regions.png").stat().st_size
    run(
        "fit",
        tmp_path / "cases.csv",
        "--region",
        "A",
        "--priors",
        tmp_path / "p.toml",
        "--out",
        tmp_path,
    )
    assert str(priors.precision.rate) in bayesrt.load(tmp_path).attrs["priors"]


def test_too_few_regions_are_refused():
    with pytest.raises(bayesrt.InputError, match="at least 3 usable regions"):
        bayesrt.calibrate_priors(regions_table(["A", "B"]), workers=1, progress=False)
