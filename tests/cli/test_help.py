import re

import pytest
import typer
from typer import rich_utils

from bayesrt.cli import app
from tests.support import run

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(autouse=True)
def _plain_narrow_terminal(monkeypatch):
    monkeypatch.setattr(rich_utils, "MAX_WIDTH", 80)
    monkeypatch.setattr(rich_utils, "FORCE_TERMINAL", False)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_names_no_python_type_and_cuts_no_word(command):
    page = run(*command.split(), "--help")
    assert "--help" in page and "…" not in page
    assert not re.findall(r"<[a-z][^ ]*>|\b(?:BOOLEAN|INTEGER|FLOAT|PATH)\b|[{}]", page)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_value_is_named_and_explained(command):
    page = run(command, "--help")
    for parameter in COMMANDS[command].params:
        assert parameter.help, parameter.name
        assert parameter.metavar or parameter.is_flag, parameter.name
        if parameter.param_type_name == "argument":
            assert f"{parameter.metavar}: {parameter.help}" in page
            assert re.search(rf"Usage: .*\[OPTIONS\] \[?{parameter.metavar}\b", page)
