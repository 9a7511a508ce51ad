"""Nowcasts and fits of reports in which a growing share of the cases has no onset."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.container import notes_of
from tests.missing_onsets import day, eventual, every_case, published

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")
QUICK = {"generation_time": "gamma:5.2,2.8", "sampler": "laplace", "seed": 1, "draws": 300}
TRUTH = every_case()


@pytest.fixture(scope="module")
def reports():
    return bayesrt.read_reports(published(TRUTH))


@pytest.fixture(scope="module")
def now(reports):
    return bayesrt.nowcast(reports, seed=1, cores=1)


def errors(idata, truth):
    """By date, the truth less the mean, in sds of the draws."""
    cases = idata.posterior["cases"].stack(sample=["chain", "draw"])
    due = eventual(truth, idata.attrs["max_delay"]).reindex(cases["date"].values).to_numpy()
    return (due - cases.mean("sample").values) / np.maximum(cases.std("sample").values, 1)


@pytest.mark.slow
def test_the_nowcast_is_of_all_the_cases(now, tmp_path):
    # The mean square of 28 standard normal errors lies in this range 999 times in 1,000.
    assert 0.35 < np.mean(errors(now, TRUTH)[-28:] ** 2) < 2.12
    assert (now.posterior["cases"] >= now.observed_data["cases"]).all()
    notes = " ".join(notes_of(now))
    assert "missing at random" in notes and "is rising" in notes
    bayesrt.save(now, tmp_path / "now.nc")
    assert "with a date so far" in bayesrt.describe(bayesrt.load(tmp_path / "now.nc"))


@pytest.mark.slow
@pytest.mark.parametrize("options", [QUICK, {"model": "local-level", "seed": 1}])
def test_a_flat_rt_stays_flat(now, options):
    table = bayesrt.bands(bayesrt.fit_rt(now, cores=1, **options))
    assert table["mean"][-28:].between(0.95, 1.05).all()


@pytest.mark.slow
def test_complete_dates_get_theirs_without_the_program():
    reports = bayesrt.read_reports(published(TRUTH), end=day(40))
    idata = bayesrt.nowcast(reports, max_delay=14, seed=1, draws=400)
    in_time = reports[(reports["report_date"] - reports["date"]).dt.days <= 14]
    assert idata.constant_data["undated"].sum() == in_time["undated"].sum()
    assert np.abs(errors(idata, TRUTH)[25:38]).max() < 3.5


@pytest.mark.slow
def test_pooled_regions_keep_theirs():
    tables = [published(every_case(n, days=42, level=100)).assign(region=f"R{n}") for n in (1, 2)]
    idata = bayesrt.fit_pooled(bayesrt.read_reports(pd.concat(tables)), cores=1, **QUICK)
    rt = idata.posterior["rt"].isel(date=-1)
    assert (abs(rt.mean(["chain", "draw"]) - 1) < 0.05).all()


@pytest.mark.slow
def test_a_fitted_delay_leaves_them_out(reports):
    with pytest.warns(bayesrt.DataWarning, match="with no date, which show no delay"):
        bayesrt.fit_delay(reports, seed=1, cores=1, chains=2)


@pytest.mark.long
@pytest.mark.parametrize(
    "setting",
    [{"growth": 0.05, "delay": 8}, {"growth": -0.05, "level": 50}, {"level": 8}, {"weekly": True}],
)
def test_the_bands_cover_the_truth(setting):
    found = []
    for seed in range(20):
        truth = every_case(seed, **{"days": 84, **setting})
        idata = bayesrt.nowcast(bayesrt.read_reports(published(truth)), seed=seed, cores=1)
        found.append(errors(idata, truth)[-3 if "weekly" in setting else -14 :])
    # The errors of one outbreak are correlated, so only the 20 outbreaks count as independent.
    assert np.mean(np.abs(found) < 1.96) > 0.95 - 2 * np.sqrt(0.95 * 0.05 / 20)
    assert abs(np.mean(found)) < 3 / np.sqrt(20)


@pytest.mark.cmdstan
def test_cmdstan_spreads_them_alike(reports, now):
    other = bayesrt.nowcast(
        reports, engine="cmdstan", sampler="laplace", seed=2, cores=1, draws=400
    )
    ours, theirs = (
        one.posterior["undated"].stack(sample=["chain", "draw"]) for one in (now, other)
    )
    gaps = abs(ours.mean("sample") - theirs.mean("sample"))
    assert (gaps <= 4 * ours.std("sample") * np.sqrt(1 / 4000 + 1 / 1600)).all()
