"""Marked rows and missing onsets, on their way into a job, a backtest and a plot."""

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.analysis.origins import Origins
from bayesrt.models.job import job_for
from tests.missing_onsets import day, eventual, every_case, published

pytestmark = pytest.mark.filterwarnings("ignore::bayesrt.DataWarning")
RENEWAL = {"generation_time": "gamma:5.2,2.8"}
TRUTH = every_case()


def test_truncation_keeps_the_marked_rows():
    days = np.arange(30)
    cases = bayesrt.read_cases(
        pd.DataFrame({"date": day(days), "cases": 50 + days % 3, "incomplete": days > 26})
    )
    for options, length in (({}, 27), ({"truncation": "gamma:2,1"}, 30)):
        assert len(job_for(cases, RENEWAL | options).panel.series[0]) == length


def test_a_backtest_scores_all_the_cases():
    reports = bayesrt.read_reports(published(TRUTH))
    (truth,) = Origins.of(reports, {**RENEWAL, "max_delay": 10})._truths().values()
    # Only the cases without an onset within a delay of the last date are in doubt: about 200.
    due = eventual(TRUTH, 10)[truth.dates].sum()
    assert truth.cases.sum() == pytest.approx(due, abs=3 * np.sqrt(200 / 4))


@pytest.mark.slow
def test_the_plot_shows_the_cases_without_a_date():
    reports = bayesrt.read_reports(published(TRUTH), end=day(40))
    ax = bayesrt.plot_cases(bayesrt.nowcast(reports, max_delay=14, seed=1))
    assert "With undated cases" in ax.get_legend_handles_labels()[1]
