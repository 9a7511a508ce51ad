"""Run by `make test-lowest`: a lower bound is tested only if that very release is installed."""

import sys
from importlib import metadata

from packaging.requirements import Requirement
from packaging.version import Version

faults = set()
for requirement in map(Requirement, metadata.requires("bayesrt")):
    if requirement.marker is None or requirement.marker.evaluate({"extra": "all"}):
        bounds = [Version(s.version) for s in requirement.specifier if s.operator == ">="]
        found = Version(metadata.version(requirement.name))
        if bounds != [found]:
            faults.add(f"{requirement.name}{requirement.specifier} resolves to {found} at best.")
if faults:
    sys.exit("\n".join([*sorted(faults), "Correct these lower bounds in pyproject.toml."]))
