"""A real Dask scheduler and two workers, on loopback."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import bayesrt
from tests.batch.test_regions import fit, wait_for_parts
from tests.support import ROOT, regions_table

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """The address, and the workers. In their folder the client's paths mean nothing."""
    remote = tmp_path / "remote"
    remote.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)

    def start(kind, *flags):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *local, *flags]
        return subprocess.Popen(command, cwd=remote, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0", "--scheduler-file", "address.json")]
    try:
        for _ in range(600):
            if (remote / "address.json").exists() and (
                remote / "address.json"
            ).read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads((remote / "address.json").read_text())["address"]
        processes += [start("worker", address, "--no-nanny", "--nthreads", "2") for _ in range(2)]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_though_a_worker_dies(cluster, tmp_path):
    address, workers = cluster
    cases = regions_table([f"R{n}" for n in range(40)])
    remote = {"scheduler": address, "workers": None}
    priors = bayesrt.calibrate_priors(cases, progress=False, **remote)
    assert priors == bayesrt.calibrate_priors(cases, progress=False, workers=1)
    priors.save("priors.toml")
    with ThreadPoolExecutor(1) as client:
        job = client.submit(fit, cases, "out", priors="priors.toml", keep_posteriors=True, **remote)
        wait_for_parts(tmp_path / "out", 5)
        workers[0].kill()
        assert not job.done()
        batch = job.result(timeout=300)
    assert (batch.diagnostics["status"] == "ok").all()
    pd.testing.assert_frame_equal(batch.rt, fit(cases, priors=priors).rt)
    assert batch.posterior("R39").attrs["region"] == "R39"
    assert not (tmp_path / "remote/out").exists()
