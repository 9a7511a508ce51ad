import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest

import bayesrt
from bayesrt.engines import embedded, get_engine
from tests.support import ROOT, needs_cmdstan, run


@pytest.fixture
def no_stanli(monkeypatch):
    monkeypatch.setitem(sys.modules, "stanli", None)
    embedded._version.cache_clear()


@pytest.fixture
def no_cmdstan(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))


@needs_cmdstan
def test_each_source_is_built_once(monkeypatch, tmp_path):
    built = []

    def build(stan_file):
        built.append(Path(stan_file).read_text())
        time.sleep(0.2)
        return stan_file

    monkeypatch.setenv("BAYESRT_CACHE", str(tmp_path))
    monkeypatch.setattr(cmdstanpy, "compile_stan_file", build)
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(get_engine("cmdstan").executable, ["one", "one", "two", "one"]))
    assert sorted(built) == ["one", "two"]
    assert paths[0] == paths[1] == paths[3] != paths[2]


@needs_cmdstan
def test_auto_prefers_stanli_and_the_environment_sets_the_default(monkeypatch):
    assert get_engine().name == "stanli"
    monkeypatch.setenv("BAYESRT_ENGINE", "cmdstan")
    assert (get_engine().name, get_engine("auto").name) == ("cmdstan", "stanli")


@needs_cmdstan
def test_without_stanli_everything_runs_on_cmdstan(no_stanli):
    attrs = bayesrt.fit_rt(np.full(30, 500), seed=1).attrs
    version = ".".join(map(str, cmdstanpy.cmdstan_version()))
    assert (attrs["engine"], attrs["engine_version"]) == ("cmdstan", version)
    output = run("doctor")
    assert "Engine stanli: not available" in output
    assert "The default engine is cmdstan, and a test fit ran" in output


def test_with_no_engine_the_cure_is_given_once(no_stanli, no_cmdstan, tmp_path):
    for command in (["doctor"], ["demo", "--out", tmp_path / "out"]):
        output = run(*command, status=1)
        assert output.count("Error: No Stan engine") == output.count("install_cmdstan") == 1
        assert "Elsewhere, use CmdStan" in output


def test_a_missing_cmdstan_says_how_to_get_it(no_cmdstan):
    with pytest.raises(bayesrt.EngineError, match="install_cmdstan"):
        bayesrt.fit_rt(np.full(30, 500), engine="cmdstan")


@pytest.mark.slow
@pytest.mark.parametrize(("ci", "verdict"), [("", "1 skipped"), ("true", "1 error")])
def test_in_ci_a_missing_cmdstan_is_a_failure(ci, verdict, no_cmdstan):
    test = f"{__file__}::test_each_source_is_built_once"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-m", "slow", test]
    env = {**os.environ, "CI": ci}
    assert (
        verdict in subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True).stdout
    )
