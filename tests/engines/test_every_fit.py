"""Each kind of fit runs on both engines, on any thread, and on a cluster."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bayesrt.batch.cluster import connect
from bayesrt.results.mixing import rhat_and_ess
from bayesrt.threads import serial_linear_algebra
from tests.batch.test_cluster import Cluster
from tests.engines.kinds import KINDS, assert_same, fitted
from tests.support import ROOT, Z, needs_cmdstan, short_run

pytestmark = short_run

on_the_main_thread = cache(fitted)


@needs_cmdstan
@pytest.mark.parametrize("kind", KINDS)
def test_both_engines_give_the_same_posterior(kind):
    ours, theirs = (
        fitted(kind, engine=engine, chains=2, draws=300, cores=2, seed=seed)
        for seed, engine in enumerate(["stanli", "cmdstan"], 1)
    )
    assert theirs["posterior"].attrs["engine"] == "cmdstan"
    assert _layout(ours) == _layout(theirs)
    names = "advantage_sd", "rt", "expected_late", "r0", "mean", "r", "fatality"
    name = next(n for n in names if n in ours["posterior"])
    pair = [one["posterior"][name].values.reshape(2, 300, -1) for one in (ours, theirs)]
    # Half of each engine's draws should lie below the median of both together.
    middle = np.median(np.concatenate(pair), axis=(0, 1))
    below = [1.0 * (draws <= middle) for draws in pair]
    error = np.sqrt(sum(0.25 / np.fmin(rhat_and_ess(draws)[1], 600) for draws in pair))
    assert (np.abs((below[0] - below[1]).mean(axis=(0, 1))) < Z * error).all()


def _layout(groups):
    return {(name, key): x.sizes for name, group in groups.items() for key, x in group.items()}


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    """A cluster whose one worker has two threads."""
    cluster = Cluster(tmp_path_factory.mktemp("every_fit") / "remote")
    try:
        cluster.start()
        with cluster.client:
            cluster.worker()
        with connect(cluster.address, "stanli") as connected:
            yield connected
    finally:
        cluster.stop()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_two_at_once_on_other_threads_and_on_a_cluster(kind, workers):
    expected = on_the_main_thread(kind)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(fitted, [kind] * 2))
    found += [outcome for _, outcome in workers.map(fitted, [kind] * 2)]
    for groups in found:
        assert_same(groups, expected)


@needs_cmdstan
def test_two_at_once_on_cmdstan():
    kinds = ["renewal-laplace", "delay"]
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda kind: fitted(kind, engine="cmdstan"), kinds))
    for kind, groups in zip(kinds, found, strict=True):
        assert_same(groups, fitted(kind, engine="cmdstan"))


def test_a_renewal_fit_on_another_thread():
    expected = on_the_main_thread("renewal-laplace")
    with ThreadPoolExecutor(1) as pool:
        assert_same(pool.submit(fitted, "renewal-laplace").result(), expected)


@pytest.mark.slow
def test_the_threads_that_first_import_everything_may_end():
    """As in a web server, where the main thread may be the last to fit."""
    script = """
from concurrent.futures import ThreadPoolExecutor
import bayesrt

def fit(_):
    options = {"model": "renewal", "sampler": "laplace", "seed": 1}
    return float(bayesrt.fit_rt([50, 52, 47] * 7, **options).posterior["rt"].mean())

means = []
for _ in range(2):
    with ThreadPoolExecutor(2) as pool:
        means += pool.map(fit, range(2))
assert set(means) == {fit(0)}, means
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_linear_algebra_stays_serial_until_the_last_fit_is_done():
    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        with serial_linear_algebra:
            with serial_linear_algebra:
                assert threads() == {1}
            assert threads() == {1}
        assert threads() == {2}
