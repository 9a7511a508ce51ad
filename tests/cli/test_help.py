import re
import shlex

import pytest
import typer
from typer import rich_utils

from bayesrt.cli import app
from bayesrt.cli.help import EXAMPLES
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


@pytest.mark.parametrize("command", EXAMPLES)
def test_the_first_screen_has_examples_and_a_few_flags(command):
    page = run(command, "--help")
    screen = "\n".join(page.splitlines()[:24])
    assert all(f"bayesrt {command} {words}" in screen for words in EXAMPLES[command])
    first = re.search(r"(?s)─ Start here ─(.*?)[╰└]", screen)[1]
    assert 5 < len(re.findall(r"(?m)^│ --", first)) <= 7 and "--config" in first
    assert "─ Options ─" not in page


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    run("demo", "--out", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bayesrt.report.style.save_figure", lambda *_: None)  # to save time
    short = "--chains 1 --draws 20 --end 2024-01-25"
    quick = {
        "batch": "--region 'Region A' --workers 1",
        "pooled": "--region 'Region A' --region 'Region B' --sampler laplace",
    }
    for command, examples in EXAMPLES.items():
        for words in examples:
            run(command, *shlex.split(f"{words} {short} {quick.get(command, '')}"))
