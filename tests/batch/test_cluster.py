"""Real Dask schedulers and workers, on loopback."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import distributed
import pandas as pd
import psutil
import pytest

import bayesrt
from bayesrt import engines
from tests.batch.test_regions import fit, wait_for_parts
from tests.engines import kinds
from tests.support import ROOT, regions_table, run, short_run

pytestmark = pytest.mark.slow

FEW = regions_table(["A", "B", "C", "D"])
MANY = regions_table([f"R{n}" for n in range(24)])


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


class Cluster:
    """A scheduler without bayesrt. In the workers' folder the client's paths mean nothing."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        folder.mkdir()

    def start(self):
        file = self.folder / "address.json"
        flags = ["--port", "0", "--scheduler-file", file]
        self.scheduler = self._process("scheduler", flags, self.lacking("bayesrt"))
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.options = {"scheduler": self.address, "workers": None}
        self.client = distributed.Client(self.address, set_as_default=False)

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def worker(self, first_on_path=ROOT):
        """With no nanny, so one that dies stays dead."""
        name = f"worker-{len(self.processes)}"
        flags = [self.address, "--no-nanny", "--nthreads", "2", "--name", name]
        process = self._process("worker", flags, first_on_path)
        info = self.client.scheduler_info
        until(lambda: any(worker["name"] == name for worker in info()["workers"].values()))
        return process

    def lacking(self, package):
        """A folder that hides an installed package."""
        folder = self._new_folder()
        (folder / f"{package}.py").write_text(f"raise ModuleNotFoundError('No {package}')")
        return folder

    def edited(self, file, line):
        """A copy of bayesrt with one more line."""
        folder = self._new_folder()
        for name in ("bayesrt", "stan", "priors"):
            shutil.copytree(ROOT / name, folder / name)
        with (folder / file).open("a") as stream:
            stream.write(line)
        return folder

    def with_stanli(self, version):
        folder = self._new_folder() / f"stanli-{version}.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: stanli\nVersion: {version}\n")
        return folder.parent

    def _new_folder(self):
        return self.folder / tempfile.mkdtemp(dir=self.folder)

    def _process(self, kind, flags, first_on_path):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *local, *flags]
        path = os.pathsep.join(map(str, [first_on_path, ROOT]))
        env = {**os.environ, "PYTHONPATH": path, "CMDSTAN": str(self.folder / "absent")}
        process = subprocess.Popen(command, cwd=self.folder, env=env, stderr=subprocess.DEVNULL)
        self.processes.append(process)
        return process


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where temporary folders go."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BAYESRT_CLUSTER_WAIT", "60")
    cluster = Cluster(tmp_path / "remote")
    try:
        cluster.start()
        with cluster.client:
            yield cluster
    finally:
        cluster.stop()


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(1)
    yield pool.submit
    pool.shutdown(wait=False)


def test_a_cluster_gives_the_local_result_though_a_worker_dies(cluster, background, tmp_path):
    doomed, _ = cluster.worker(), cluster.worker()
    priors = bayesrt.calibrate_priors(MANY, progress=False, **cluster.options)
    assert priors == bayesrt.calibrate_priors(MANY, progress=False, workers=1)
    renewal = partial(bayesrt.calibrate_priors, FEW, model="renewal", progress=False)
    assert renewal(**cluster.options) == renewal(workers=1)
    priors.save("priors.toml")
    options = {"priors": "priors.toml", "keep_posteriors": True, **cluster.options}
    job = background(fit, MANY, "out", **options)
    wait_for_parts(tmp_path / "out", 3)
    doomed.kill()
    assert not job.done()
    batch = job.result(timeout=300)
    assert (batch.diagnostics["status"] == "ok").all()
    pd.testing.assert_frame_equal(batch.rt, fit(MANY, priors=priors).rt)
    assert batch.posterior("R23").attrs["region"] == "R23"
    assert not (tmp_path / "remote/out").exists()


def test_renewal_fits_and_nowcasts_on_a_cluster_are_the_local_ones(cluster):
    cluster.worker()
    options = {"model": "renewal", "sampler": "laplace", "horizon": 7}
    pd.testing.assert_frame_equal(fit(FEW, **options, **cluster.options).rt, fit(FEW, **options).rt)
    late = pd.concat(kinds.reports().assign(region=name) for name in "AB")
    remote, local = (
        bayesrt.nowcast_regions(late, progress=False, seed=1, **where).nowcast
        for where in (cluster.options, {"workers": 1})
    )
    pd.testing.assert_frame_equal(remote, local)


@short_run
@pytest.mark.parametrize("model", [{}, {"model": "renewal", "sampler": "laplace"}], ids=str)
def test_a_backtest_on_a_cluster_is_the_local_one(cluster, model):
    cluster.worker()
    options = {"origins": 1, "draws": 100, "seed": 1, "progress": False, **model}
    remote = bayesrt.backtest(FEW, **options, **cluster.options)
    pd.testing.assert_frame_equal(remote, bayesrt.backtest(FEW, **options, workers=1))


def test_workers_without_this_bayesrt_are_refused_and_live_on(cluster, tmp_path):
    workers = [
        cluster.worker(cluster.lacking("bayesrt")),
        cluster.worker(cluster.edited("bayesrt/version.py", "__version__ = '0.0.9'")),
        cluster.worker(cluster.edited("stan/renewal.stan", "// another checkout")),
    ]
    FEW.to_csv("cases.csv", index=False)
    for command in ("batch", "calibrate"):
        said = run(command, "cases.csv", "--scheduler", cluster.address, status=2)
        assert said.count("Error:") == 1 and "restart them" in said
        for cause in ("does not import", "is 0.0.9+", f"is {bayesrt.__version__}+"):
            assert cause in said
    assert {path.name for path in tmp_path.iterdir()} == {"cases.csv", "remote"}
    assert [worker.poll() for worker in workers] == [None] * 3


def test_the_engine_is_that_of_the_workers(cluster, monkeypatch, caplog):
    cluster.worker(cluster.lacking("stanli"))
    with pytest.raises(bayesrt.EngineError, match=r"No worker .* stanli does not import"):
        fit(FEW, **cluster.options)
    bayesrt.calibrate_priors(MANY, progress=False, **cluster.options)  # which needs none
    for version in ("0.24.98", "0.24.99"):
        cluster.worker(cluster.with_stanli(version))

    def absent(self, cores):
        raise bayesrt.EngineError("not on the client")

    for engine in engines.ENGINES.values():
        monkeypatch.setattr(engine, "__init__", absent)
    batch = fit(FEW, keep_posteriors=True, **cluster.options)
    for settings in [batch.settings, *(batch.posterior(name).attrs for name in "ABCD")]:
        assert (settings["engine"], settings["engine_version"]) == ("stanli", "0.24.99")
    assert "stanli 0.24.98, not stanli 0.24.99" in caplog.text


def test_a_stranger_that_joins_later_is_unharmed(cluster, background, tmp_path, caplog):
    """The first worker leaves, so the tasks already sent can go only to the stranger."""
    first = cluster.worker()
    job = background(fit, MANY, "out", **cluster.options)
    wait_for_parts(tmp_path / "out", 1)
    first.kill()
    stranger = cluster.worker(cluster.lacking("bayesrt"))
    until(lambda: "Not using" in caplog.text)
    # These tasks name the second worker, and must be sent again when it leaves too.
    second = cluster.worker()
    wait_for_parts(tmp_path / "out", len(list(tmp_path.glob("out/parts/*.json"))) + 1)
    second.kill()
    assert not job.done()
    cluster.worker()
    assert list(job.result(timeout=120).diagnostics["status"]) == ["ok"] * 24
    assert stranger.poll() is None


def test_a_worker_that_dies_holding_a_result_is_missed(cluster, background, monkeypatch, caplog):
    """Dask reports the task as done, and the worker is killed before the result is fetched."""
    only, fetch = cluster.worker(), distributed.Future.result

    def too_late(future, timeout=None):
        only.kill()
        only.wait()
        return fetch(future, timeout)

    monkeypatch.setattr(distributed.Future, "result", too_late)
    job = background(fit, FEW, **cluster.options)
    until(lambda: "has no usable workers" in caplog.text)
    cluster.worker()
    assert list(job.result(timeout=120).diagnostics["status"]) == ["ok"] * 4


def test_an_empty_cluster_says_so_and_gives_up(cluster, monkeypatch, caplog, scratch):
    with pytest.raises(bayesrt.InputError, match="sampler must be"):
        fit(FEW, sampler="gibbs", **cluster.options)
    assert "Waiting" not in caplog.text
    for wait, message in (("1", "no usable worker for 1 s"), ("soon", "number of seconds")):
        monkeypatch.setenv("BAYESRT_CLUSTER_WAIT", wait)
        for job in (bayesrt.fit_regions, bayesrt.calibrate_priors):
            with pytest.raises(bayesrt.InputError, match=message):
                job(FEW, **cluster.options)
    assert caplog.text.count("has no usable workers. Waiting up to 1 s") == 2
    assert not list(scratch.iterdir())


def test_an_adaptive_cluster_is_asked_for_a_worker(cluster, background):
    job = background(fit, FEW, **cluster.options)
    until(lambda: cluster.client.sync(cluster.client.scheduler.adaptive_target) > 0)
    cluster.worker()
    assert list(job.result(timeout=120).diagnostics["status"]) == ["ok"] * 4


def test_a_lost_scheduler_is_one_error(cluster, background, tmp_path):
    cluster.worker()
    cluster.client.close()
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        job = background(fit, MANY, "out", **cluster.options)
        wait_for_parts(tmp_path / "out", 1)
        cluster.scheduler.kill()
        with pytest.raises(bayesrt.InputError, match="Lost the Dask scheduler"):
            job.result(timeout=120)


def test_a_failed_connection_changes_nothing(tmp_path, scratch):
    fit(FEW[FEW["region"] == "A"], tmp_path / "old")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for out in (None, tmp_path / "new", tmp_path / "old"):
            with pytest.raises(bayesrt.InputError, match="Cannot reach"):
                fit(FEW, out, scheduler=address, workers=None)
    assert not list(scratch.iterdir()) and not (tmp_path / "new").exists()
    assert len(bayesrt.load_batch(tmp_path / "old").diagnostics) == 1


def test_the_manuals_cluster_listens_on_loopback_only(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    page = (ROOT / "docs/batch.md").read_text(encoding="utf-8")
    page = page.replace("8786", port).replace("8787", "0").replace("auto", "2")
    processes = [
        psutil.Popen([sys.executable, "-m", *shlex.split(line)], cwd=tmp_path)
        for line in re.findall(r"(?m)^(dask .*) &$", page)
    ]

    def family():
        return [p for parent in processes for p in (*parent.children(recursive=True), parent)]

    try:
        with distributed.Client(f"tcp://127.0.0.1:{port}", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        hosts = [c.laddr.ip for p in family() for c in p.net_connections() if c.status == "LISTEN"]
        assert len(hosts) >= 6 and set(hosts) == {"127.0.0.1"}
    finally:
        for process in family():
            process.kill()
        for process in processes:
            process.communicate()
