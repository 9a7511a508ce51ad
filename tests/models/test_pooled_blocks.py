"""Draws that are made in blocks are those that are made at once."""

from dataclasses import replace

import numpy as np
import pytest

from bayesrt.engines.base import program_source
from bayesrt.models.counts import posed
from bayesrt.models.job import job_for
from bayesrt.models.pooled import blocks
from bayesrt.models.pooled.epidemics import notable
from bayesrt.results.scratch import interleaved
from tests.support import regions_table

NAMES = ["rt", "log_likelihoods", "stream_noise", "volatility"]


def test_a_few_departures_in_a_thousand_do_not_call_for_a_second_search():
    assert notable(np.arange(100.0)) == 99
    assert notable(np.arange(1000.0)) == 990


@pytest.mark.slow
def test_blocks_on_disk_equal_the_whole(tmp_path, monkeypatch):
    job = job_for(regions_table("AB", 21), {"seed": 1, "chains": 2, "draws": 350}, pooled=True)
    sampling = replace(job.settings.sampling, scratch=tmp_path)
    model = posed(job.panel, job.settings)[1]
    posterior = model.posterior(program_source("pooled.stan"), sampling)[0]
    whole = posterior.laplace(NAMES).variables
    monkeypatch.setattr(blocks, "_BLOCK", 150 * posterior.size)  # which divides no chain
    monkeypatch.setattr(blocks, "_ELEMENTS", 10)
    samples = blocks.laplace(posterior, NAMES)
    for name in NAMES:
        np.testing.assert_array_equal(samples.variables[name][..., :], whole[name])

    quantiles = np.quantile(whole["rt"].reshape(700, -1)[:600], [0.025, 0.5, 0.975], axis=0)
    np.testing.assert_array_equal(blocks.band(posterior, samples, ["rt"]), quantiles)

    places, some = np.random.default_rng(1).permutation(700), np.array([7, 3, 4, 40])
    mixed = interleaved([samples.variables["rt"]] * 2, places)
    np.testing.assert_array_equal(mixed[..., some], whole["rt"][:, places % 350][..., some])
