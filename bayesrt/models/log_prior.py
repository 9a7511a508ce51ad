"""The group ``log_prior``, which ArviZ's checks of sensitivity read.

A Stan program gives the log density of each of its priors as the real
``log_prior_<name>``. The group has it as ``<name>``.
"""

from __future__ import annotations

import re

from bayesrt.engines.base import Arrays
from bayesrt.results.container import Groups, draws_dataset

_PREFIX = "log_prior_"
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_MODEL_BLOCK = re.compile(r"\bmodel\s*\{.*?(?=generated quantities|\Z)", re.DOTALL)
_DECLARED = re.compile(rf"\breal\s+({_PREFIX}\w+)")


def log_prior_names(source: str) -> list[str]:
    """Those that a program gives. A user's own copy may have others, or none."""
    return _DECLARED.findall(_MODEL_BLOCK.sub("", _COMMENT.sub("", source)))


def log_prior_group(draws: Arrays) -> Groups:
    """The group, if there is any. It leaves out zeros: flat priors, and those of absent parts."""
    found = {
        name.removeprefix(_PREFIX): values
        for name, values in draws.items()
        if name.startswith(_PREFIX) and values.any()
    }
    return {"log_prior": draws_dataset(found)} if found else {}
