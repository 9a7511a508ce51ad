"""Settings that hold a mapping, however they were stored."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any


def recorded_mapping(settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A batch holds it as it is, and a result's attributes as JSON. Empty if there is none."""
    stored = settings.get(name, {})
    return json.loads(stored) if isinstance(stored, str) else stored
