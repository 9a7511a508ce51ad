import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest

import bayesrt
from bayesrt.engines import Nuts, embedded, get_engine
from bayesrt.engines.base import program_source
from tests.support import ROOT, assert_same_distribution

PROGRAMS = sorted([*ROOT.glob("stan/*.stan"), *ROOT.glob("benchmarks/*.stan")])


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_the_official_compiler_accepts_each_program(program, prophet_cmdstan, tmp_path):
    (tmp_path / "model.stan").write_text(program_source(str(program)))
    done = subprocess.run(
        [prophet_cmdstan / "bin/stanc", tmp_path / "model.stan"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.fixture
def builds(monkeypatch, tmp_path, prophet_folder, prophet_cmdstan):
    """A CmdStan whose build step hands back prophet's executable. Returns the sources built."""
    sources = []

    def build(stan_file):
        sources.append(Path(stan_file).read_text())
        time.sleep(0.2)
        return shutil.copy(prophet_folder / "prophet_model.bin", Path(stan_file).with_suffix(""))

    libraries = [
        prophet_cmdstan / "stan/lib/stan_math/lib/tbb",
        prophet_folder.parent.parent / "prophet.libs",
    ]
    monkeypatch.setenv("LD_LIBRARY_PATH", ":".join(map(str, libraries)))
    monkeypatch.setenv("CMDSTAN", str(prophet_cmdstan))
    monkeypatch.setenv("BAYESRT_CACHE", str(tmp_path))
    monkeypatch.setattr(cmdstanpy, "compile_stan_file", build)
    return sources


def test_both_engines_agree_on_a_real_cmdstan_executable(builds, prophet_folder):
    time_axis = np.linspace(0, 1, 30)
    waves = np.column_stack([np.sin(9 * time_axis), np.cos(9 * time_axis)])
    data = {
        "T": 30, "K": 2, "t": time_axis, "cap": np.zeros(30), "S": 1, "t_change": [0.5],
        "X": waves,
        "y": time_axis + waves @ [1, -1] + np.random.default_rng(1).normal(0, 0.3, 30),
        "sigmas": [5.0, 5.0], "tau": 0.5,
        "trend_indicator": 0, "s_a": [1.0, 1.0], "s_m": [0.0, 0.0],
    }  # fmt: skip
    source = (prophet_folder / "prophet.stan").read_text()
    names = ["beta", "sigma_obs", "delta"]
    program = get_engine("cmdstan").load_source(source, data)
    theirs = program.sample(names, 2, 1000, 1, Nuts())
    ours = get_engine("stanli").load_source(source, data).sample(names, 2, 10_000, 2, Nuts())
    for name in names:
        assert theirs.variables[name].shape[2:] == ours.variables[name].shape[2:]
        assert_same_distribution(
            theirs.variables[name], np.concatenate(ours.variables[name][:, ::5])
        )
    assert {k: v.dtype for k, v in theirs.statistics.items()} == {
        k: v.dtype for k, v in ours.statistics.items()
    }
    assert (np.ptp(theirs.statistics["step_size"], axis=1) == 0).all()
    # With fixed parameters each chain repeats its own start, which shows the order of the axes.
    fixed = program.sample(["beta"], 3, 5, 1).variables["beta"]
    assert (np.ptp(fixed, axis=1) == 0).all() and (np.ptp(fixed, axis=0) > 0).all()


def test_each_source_is_built_once(builds):
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(get_engine("cmdstan").executable, ["one", "one", "two", "one"]))
    assert sorted(builds) == ["one", "two"]
    assert paths[0] == paths[1] == paths[3] != paths[2]


def test_auto_falls_back_to_cmdstan(builds, monkeypatch):
    assert get_engine().name == "stanli"
    monkeypatch.setenv("BAYESRT_ENGINE", "cmdstan")
    assert (get_engine().name, get_engine("auto").name) == ("cmdstan", "stanli")
    monkeypatch.setitem(sys.modules, "stanli", None)
    embedded._version.cache_clear()
    assert get_engine("auto").name == "cmdstan"


def test_a_missing_cmdstan_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))
    with pytest.raises(bayesrt.EngineError, match="install_cmdstan"):
        bayesrt.fit_rt(np.full(30, 500), engine="cmdstan")
