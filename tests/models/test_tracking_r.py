"""The Tracking R authors' results on the JHU file."""

import numpy as np
import pandas as pd
import pytest

import bayesrt

JHU_NAMES = {"United States": "US", "Taiwan": "Taiwan*", "South Korea": "Korea, South"}


@pytest.mark.slow
def test_the_published_countries(shared, jhu):
    published = pd.read_csv(shared / "reference/trackingr/published_rt.csv", parse_dates=["Date"])
    assert published["Country/Region"].nunique() == 29
    for country, theirs in published.groupby("Country/Region"):
        idata = bayesrt.fit_rt(
            jhu,
            region=JHU_NAMES.get(country, country),
            reporting="as-given",
            priors="tracking-r-2021",
            nonnegative="clip",
            predictive=False,
            seed=1,
        )
        ours = bayesrt.bands(idata).set_index("date").loc[theirs["Date"]]
        assert np.abs(ours["mean"].to_numpy() - theirs["R"]).mean() < 0.01, country


@pytest.mark.parametrize(
    ("region", "row", "paper"), [("US", -1, (0.92, 0.17, 1.66)), ("Germany", 0, (2.86, 1.91, 3.81))]
)
def test_the_figures_in_the_paper(jhu, region, row, paper):
    options = {"reporting": "as-given", "nonnegative": "clip", "seed": 1}
    idata = bayesrt.fit_rt(jhu, region=region, end="2020-05-06", **options)
    ours = bayesrt.bands(idata).iloc[row]
    assert ours["mean"] == pytest.approx(paper[0], abs=0.04)
    assert (ours["lower_95"], ours["upper_95"]) == pytest.approx(paper[1:], abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    "region", ["Brunei", "Tanzania", "Tajikistan", "Montenegro", "Trinidad and Tobago"]
)
def test_rare_acceptance_falls_back_and_converges(jhu, region):
    idata = bayesrt.fit_rt(jhu, region=region, reporting="as-given", seed=1)
    assert idata.attrs["fallback"] and idata.attrs["acceptance_rate"] < 0.01
    assert idata.posterior["rt"].min() >= 0
    assert bayesrt.diagnose(idata).converged


@pytest.mark.parametrize("region", ["India", "Germany", "Sweden"])
@pytest.mark.slow
def test_nuts_converges_on_real_data(jhu, region):
    idata = bayesrt.fit_rt(jhu, region=region, end="2020-05-06", sampler="nuts", seed=1)
    assert bayesrt.diagnose(idata).converged
    assert {"diverging", "energy", "tree_depth"} <= set(idata.sample_stats)
