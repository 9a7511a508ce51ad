import os
import random
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest

os.environ["STANLI_NO_INTERPRETER"] = "1"
os.environ.pop("BAYESRT_ENGINE", None)
matplotlib.use("Agg")

import bayesrt
from bayesrt.engines import get_engine
from tests.support import ROOT

# As in a user's program, bayesrt is the first to import stanli, so it knows that this thread did.
get_engine("stanli")


def _lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("cmdstan"):
            item.add_marker(pytest.mark.slow)


def pytest_runtest_setup(item):
    if item.get_closest_marker("cmdstan"):
        try:
            get_engine("cmdstan")
        except bayesrt.EngineError as error:
            _lacking(str(error))


@pytest.fixture(scope="session")
def shared() -> Path:
    """Real data and other people's results, kept beside the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        _lacking("needs the real data and reference results in ../shared")
    return folder


@pytest.fixture(scope="session")
def jhu(shared):
    return bayesrt.read_cases(shared / "data" / "jhu_confirmed_global.csv")


@pytest.fixture(scope="session")
def demo_fit():
    return bayesrt.fit_rt(bayesrt.demo_cases(), horizon=7, prior_draws=200, seed=1)


@pytest.fixture(autouse=True)
def _repeatable_seeds(monkeypatch):
    """Fits without a seed still get different ones, but the same in every run."""
    entropy = SimpleNamespace(randbits=random.Random(1).getrandbits)
    monkeypatch.setattr("bayesrt.seeds.secrets", entropy)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
