"""Calling one Stan function, and drawing from one."""

import numpy as np
import stanli

from bayesrt.engines import get_engine
from tests.support import stan_functions


def function(name, *files):
    return stanli.Function(name, stan_code=stan_functions(*files))


def draws(files, expression, size, count=4000):
    """So many draws of an expression that gives a vector."""
    rest = (
        "parameters { real unused; } model { unused ~ std_normal(); }"
        f"generated quantities {{ vector[{size}] drawn = {expression}; }}"
    )
    program = get_engine("stanli").load_source(f"{stan_functions(*files)}\n{rest}", {})
    return program.generate(["drawn"], np.zeros((count, 1)), 1)["drawn"]


def vector(values):
    """As a Stan literal."""
    return f"{np.asarray(values, float).tolist()}'"
