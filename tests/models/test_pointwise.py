"""The pointwise log-likelihoods of the smaller models, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrt
from bayesrt.models.by_case import MOST_POINTS, points_of
from bayesrt.results.container import groups_of
from tests.engines import kinds
from tests.models import late
from tests.support import Z, short_run

pytestmark = short_run
SHORT = {"chains": 1, "draws": 20, "seed": 1}


def first_draw(idata, group="posterior"):
    own = groups_of(idata)[group].isel(chain=0, draw=0)
    return {name: values.values for name, values in own.items()}


@pytest.mark.parametrize("cases", [[3, 1, 0.7], [400, 1, 100], [1e9, 2.5, 7]])
def test_every_case_is_in_one_point_and_no_point_is_empty(cases):
    points = points_of(np.array(cases)).toarray()
    np.testing.assert_allclose(points.sum(axis=0), cases)
    assert len(points) == min(np.ceil(cases).sum(), MOST_POINTS)
    assert points.sum(axis=1).min() > 0
    np.testing.assert_array_equal(points, points_of(np.array(cases)).toarray())


def test_each_case_has_the_probability_of_its_offspring():
    offspring = [0, 0, 0, 1, 1, 4]
    idata = bayesrt.fit_offspring(offspring, **SHORT)
    r, k = (first_draw(idata)[name] for name in ("r", "dispersion"))
    expected = stats.nbinom.logpmf(offspring, k, k / (k + r))
    np.testing.assert_allclose(first_draw(idata, "log_likelihood")["cases"], expected)


def test_each_case_has_the_probability_of_its_delay_given_that_it_has_ended():
    reports = late.reports(np.full(12, 20))
    reports = reports[reports["report_date"] <= reports["date"].max()]
    idata = bayesrt.fit_delay(reports, **SHORT)
    mean, sd = (first_draw(idata)[name] for name in ("mean", "sd"))
    delay = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    # The first event is at any time of its day.
    within = np.array([integrate.quad(delay.cdf, day, day + 1)[0] for day in range(12)])
    delays = (reports["report_date"] - reports["date"]).dt.days
    limits = (reports["date"].max() - reports["date"]).dt.days
    logs = np.log(np.diff(within, prepend=0)[delays] / within[limits])
    expected = np.sort(np.repeat(logs, reports["cases"]))
    found = np.sort(first_draw(idata, "log_likelihood")["cases"])
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_an_outbreaks_untraced_cases_are_poisson_and_its_traced_ones_are_shared():
    cases = pd.DataFrame({"id": range(1, 7), "date": [0, 0, 1, 2, 2, 3]})
    cases["infector"] = [None, None, 1, 1, 2, None]
    idata = bayesrt.fit_outbreak(cases, generation_time=[0, 0.5, 0.5], as_of=3, **SHORT)
    infectious, k = first_draw(idata, "latent")["infectiousness"], first_draw(idata)["dispersion"]
    traced = stats.poisson.logpmf(3, infectious[0]) + stats.betabinom.logpmf(2, 3, k, k)
    later = infectious[1] + infectious[2] / 2
    # The one untraced case is on the last day, and comes from either of the two days before.
    untraced = np.log((infectious[1] + infectious[2]) / 2) - later
    found = first_draw(idata, "log_likelihood")["cases"].sum()
    assert found == pytest.approx(traced + untraced)


def test_a_nowcast_scores_each_date_about_as_the_truth_does():
    """The reports are Poisson, with steady means."""
    idata, reports = kinds.nowcast(sampler="laplace", **SHORT), kinds.reports()
    delays = (reports["report_date"] - reports["date"]).dt.days
    means = kinds.LEVEL * np.array([0.4, 0.3, 0.2, 0.1])[delays]
    truth = pd.Series(stats.poisson.logpmf(reports["cases"], means), reports["date"])
    found = idata.log_likelihood["cases"].mean(["chain", "draw"]).to_series()
    gaps = found - truth.groupby("date").sum()
    assert abs(gaps.mean(skipna=False)) < Z * gaps.sem()
    assert found.corr(truth.groupby("date").sum()) > 0.9
