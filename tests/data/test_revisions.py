"""The revisions that a release's last counts can expect."""

import numpy as np
import pytest

from bayesrt.data.reading.options import ReadOptions
from bayesrt.data.releases import Releases
from bayesrt.data.revisions import expected_revisions
from bayesrt.data.series import split_regions
from tests.models import seasonal

COUNTS = seasonal.counts("2024-03-02", 40, dict.fromkeys("ABC", 1e5))


def expected(table):
    releases = Releases.of(table, "release", ReadOptions(), False)
    return expected_revisions(releases.revisions_on(None))


def test_each_region_expects_its_own_revision_of_the_last_count_alone():
    shares = {"A": 0.8, "B": 0.9, "C": 1.02}
    found = expected(seasonal.released(COUNTS, 30, shares))
    truths = -np.log(list(shares.values()))
    # Each leans on the mean of all as if by one release, beside weights that add up to eleven.
    leaning = truths - (truths - truths.mean()) / 12
    np.testing.assert_allclose([one.means[0] for one in found.values()], leaning, atol=0.002)
    assert all((one.means[1:] == 0).all() for one in found.values())


def test_the_completeness_is_that_of_the_last_weeks_days():
    found = expected(seasonal.released(COUNTS, 30, dict.fromkeys("ABC", 0.9)))["A"]
    series = next(split_regions(COUNTS.assign(days=7)))
    known = found.completeness(series, pooled=True)
    np.testing.assert_allclose(known.share, [1] * 39 * 7 + [0.9] * 7, atol=0.001)
    assert known.common == 1 and not known.slopes[:-7].any()


def test_a_region_whose_revisions_vary_is_as_uncertain():
    table = seasonal.released(COUNTS, 30, dict.fromkeys("ABC", 0.9))
    first = table[~table.duplicated(["region", "date"]) & (table["region"] == "B")].index[-30:]
    table.loc[first, "cases"] = (table["cases"][first] * np.exp(np.resize([0.2, -0.2], 30))).round()
    found = expected(table)
    sds = {name: np.hypot(one.own_sds[0], one.common_sds[0]) for name, one in found.items()}
    assert sds["B"] > 1.3 * sds["A"] and 0.1 < sds["B"] < 0.2


@pytest.mark.parametrize(("releases", "share"), [(30, 1), (30, 0.99), (2, 0.85)])
def test_nothing_is_expected_of_slight_revisions_or_from_two_releases(releases, share):
    assert not expected(seasonal.released(COUNTS, releases, dict.fromkeys("ABC", share)))


def test_one_failed_upload_is_not_expected_again():
    table = seasonal.released(COUNTS, 12, dict.fromkeys("ABC", 1))
    table.loc[
        table["release"] == table["date"] + (table["release"] - table["date"]).min(), "new"
    ] = 1
    failed = (table["release"] == table["release"].unique()[-3]) & (table.pop("new") == 1)
    table.loc[failed, "cases"] //= 10
    assert not expected(table)
