"""Require stanli only where it can be installed. Elsewhere bayesrt uses CmdStan.

stanli publishes wheels and no source, so asking for it on another platform fails the whole install.
Environment markers cannot see the C library, or a 32-bit Python on a 64-bit system. An install from
source runs this hook in the target's own Python, whose wheel tags show both.
"""

from __future__ import annotations

from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging import tags
from packaging.requirements import Requirement


class Dependencies(MetadataHookInterface):
    """Fills in ``project.dependencies`` from this hook's table in pyproject.toml."""

    def update(self, metadata: dict[str, Any]) -> None:
        stanli = Requirement(self.config["stanli"])
        has_wheel = not set(tags.platform_tags()).isdisjoint(self.config["stanli-wheels"])
        if stanli.marker is None or stanli.marker.evaluate() == has_wheel:
            wanted = [str(stanli)]  # the marker stays, so the wheel suits other platforms too
        else:
            wanted = [f"stanli{stanli.specifier}"] if has_wheel else []
        metadata["dependencies"] = [*self.config["dependencies"], *wanted]
