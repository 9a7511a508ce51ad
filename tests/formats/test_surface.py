"""All that a release offered is still offered. `tools/surface.py` listed it, from that release."""

import json
from pathlib import Path

import pytest

from tools import surface

RELEASES = sorted(Path(__file__).with_name("surface").glob("*.json"))
OF_RESULTS = ("result: ", "table: ")


def gone(today, of_results):
    assert {"135a052", "43bf55d"} <= {path.stem for path in RELEASES}
    return [
        f"{path.stem}: {key}: {fact}"
        for path in RELEASES
        for key, facts in json.loads(path.read_text(encoding="utf-8")).items()
        if key.startswith(OF_RESULTS) == of_results
        for fact in facts
        if fact not in today.get(key, ())
    ]


def test_every_name_argument_and_flag_is_still_there():
    assert gone(surface.names() | surface.commands(), of_results=False) == []


@pytest.mark.slow
def test_every_variable_dimension_and_column_is_still_there():
    assert gone(surface.results(), of_results=True) == []
