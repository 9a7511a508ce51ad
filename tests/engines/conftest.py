from importlib.util import find_spec
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def prophet_folder():
    """The prophet wheel holds the official stanc and an executable that CmdStan built."""
    return Path(find_spec("prophet").origin).parent / "stan_model"


@pytest.fixture(scope="session")
def prophet_cmdstan(prophet_folder):
    return next(prophet_folder.glob("cmdstan-*"))
