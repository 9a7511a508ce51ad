"""Helpers that several test modules share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from bayesrt.cli import app
from bayesrt.engines.base import program_source
from bayesrt.results.mixing import rhat_and_ess

ROOT = Path(__file__).resolve().parent.parent

# In standard errors. One comparison in 150,000 exceeds it by chance.
Z = 4.5

# For a test whose fits have too few draws to pass as converged. It checks no estimate, or only
# averages whose tolerance allows for that.
short_run = pytest.mark.filterwarnings("ignore::bayesrt.errors.ConvergenceWarning")

needs_cmdstan = pytest.mark.cmdstan
ENGINES = ["stanli", pytest.param("cmdstan", marks=needs_cmdstan)]


def run(*arguments, status=0, stdin=None):
    """Run a command, check its exit status and return what it printed."""
    result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def stan_functions(*files):
    """A program that holds only these files of stan/functions."""
    return "functions {\n" + "".join(program_source(f"functions/{f}.stan") for f in files) + "}"


def dated(counts, start="2024-01-01"):
    return pd.Series(counts, pd.date_range(start, periods=len(counts)), dtype=float)


def assert_same_distribution(draws, reference):
    """Draws by chain against independent ones, at five quantiles of each variable."""
    draws = np.asarray(draws)
    reference = np.asarray(reference).reshape(len(reference), -1)
    flat = draws.reshape(-1, reference.shape[1])
    ess = rhat_and_ess(draws)[1]
    for share in (0.025, 0.175, 0.5, 0.825, 0.975):
        found = (flat <= np.quantile(reference, share, axis=0)).mean(axis=0)
        error = np.sqrt(share * (1 - share) * (1 / ess + 1 / len(reference)))
        assert (np.abs(found - share) / error).max() < Z, (share, found)


def regions_table(names, days=40):
    """Simulated regions that differ in noise and trend. Each depends on its name alone."""
    tables = []
    for name in names:
        rng = np.random.default_rng(list(name.encode()))
        mean = 2000 * np.exp(np.cumsum(np.cumsum(rng.normal(0, 0.01, days))))
        cases = rng.poisson(mean * rng.lognormal(0, rng.uniform(0.03, 0.2), days))
        tables.append(pd.DataFrame({"region": name, "date": dated(cases).index, "cases": cases}))
    return pd.concat(tables, ignore_index=True)
