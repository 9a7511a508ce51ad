"""``--config``, and the settings with which a run is repeated."""

import hashlib
import os
import shlex
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import bayesrt
from bayesrt.cli import app
from bayesrt.cli.config import read_config
from bayesrt.cli.paths import flags_of
from bayesrt.simulation.variants import variant_samples
from tests.folders import contents
from tests.models import late
from tests.support import ROOT, regions_table, run

COMMANDS = typer.main.get_command(app).commands
SHORT = "--chains", 1, "--draws", 20
# The quickest command that reads a file and writes a folder.
R0 = "r0", "--method", "first-week", *SHORT


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bayesrt.report.style.save_figure", lambda *_: None)  # to save time
    (tmp_path / "job").mkdir()
    regions_table(["A"], days=27).to_csv("job/cases.csv", index=False)
    return tmp_path


def values(text, name="fit", encoding="utf-8"):
    (path := Path("job/weekly.toml")).write_bytes(text.encode(encoding))
    return read_config(path, COMMANDS[name], COMMANDS[name].callback.__annotations__).values


def written(path="out/settings.toml"):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def test_every_command_but_doctor_takes_a_file_and_no_key_has_two_meanings():
    for name, command in COMMANDS.items():
        keys = flags_of(command)
        assert len(command.params) - len(keys) == (name != "doctor")
        assert not keys.keys() & {"format_version", "command", "bayesrt_version", "sha256"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_are_of_tomls_types_or_the_flags_text(encoding):
    lines = [
        *('region = "Zürich"', "as-of = 2024-03-01", 'end = "2024-02-01"', 'draws = "50"'),
        *("min_cases = 0", "exclude = [2024-01-02, 2024-01-03]", 'where = "age=all"', "lag = 3"),
        *("weekday = false", "cumulative = false", "report = true", "sum_over = []"),
    ]
    assert values("\r\n".join(lines), encoding=encoding) == {
        "region": "Zürich",
        "as_of": "2024-03-01",
        "end": "2024-02-01",
        "draws": 50,
        "min_cases": 0,
        "exclude": ["2024-01-02", "2024-01-03"],
        "where": ["age=all"],
        "lags": ["3"],
        "weekday": False,
        "report": True,
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("horizn = 3", "'horizn' is no setting of bayesrt fit. Did you mean 'horizon'?"),
        ("[fit]\nseed = 1", "under no [heading]"),
        ("horizon = 3.5", "'horizon' must be a whole number; not 3.5"),
        ("seed = true", "'seed' must be a whole number; not true"),
        ('report = "no"', "'report' must be true or false"),
        ('region = ["A", "B"]', "'region' must be text in quotes; not a list"),
        ("region = 1.10", "'region' must be text in quotes"),
        ("delay = [0, 1]", "'delay' must be text in quotes, or a list of those"),
        ("end = 2024-01-20T12:00:00", "'end' must be a date"),
        ("as_of = 2024-01-20\nas-of = 2024-01-21", "given twice"),
        ('command = "batch"', "the settings of bayesrt batch, not of bayesrt fit"),
        ("format_version = 2", "Upgrade bayesrt"),
        ("[sha256]\ndraws = 5", "checksums alone"),
        ("seed = 1\nmodel = renewal", "That line is: model = renewal"),
        (r'file = "C:\Users\cases.csv"', "single quotes"),
        (r'file = "data\new.csv"', "single quotes"),
    ],
)
def test_a_bad_file_gets_one_error(text, cause):
    Path("weekly.toml").write_text(text)
    said = run("fit", "job/cases.csv", "--config", "weekly.toml", status=2)
    assert said.count("Error") == 1 and "weekly.toml" in said and cause in said
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("file", "cases.csv", "{job}/cases.csv"),
        ("file", "../a.csv", "{here}/a.csv"),
        ("file", "~/a.csv", "{home}/a.csv"),
        ("file", "-", "-"),
        ("out", ".", "{job}"),
        ("region", "cases.csv", "cases.csv"),
        ("priors", "mine.toml", "{job}/mine.toml"),
        ("priors", "tracking-r", "tracking-r"),
        ("priors", "./tracking-r", "{job}/tracking-r"),
        ("population", "8e6", "8e6"),
        ("population", "people.csv", "{job}/people.csv"),
        ("generation_time", "gamma:5,2", "gamma:5,2"),
        ("generation_time", "si/posterior.nc", "{job}/si/posterior.nc"),
        ("generation_time", "beside", "{job}/beside"),
        ("generation_time", "decoy", "{job}/decoy"),
    ],
)
def test_paths_start_from_the_file(key, value, expected, here):
    Path("job/beside").mkdir()
    Path("decoy").mkdir()
    places = {"job": here / "job", "here": here, "home": Path.home()}
    assert Path(values(f"{key} = '{value}'")[key]) == Path(expected.format(**places))


def test_the_example_in_the_manual(here):
    page = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    found = values(page.split("```ini")[1].split("```")[0])
    assert Path(found["out"]) == here / "job/out/weekly" and found["start"] == "2024-02-01"


def test_paths_within_a_value_start_from_the_file(here):
    text = "deaths --file 'a b.csv' --tests-file=t.csv --delay d.nc --delay gamma:3,2 --region A"
    assert shlex.split(*values(f'signal = "{text}"')["signals"]) == [
        *("deaths", "--file", str(here / "job/a b.csv"), f"--tests-file={here / 'job/t.csv'}"),
        *("--delay", str(here / "job/d.nc"), "--delay", "gamma:3,2", "--region", "A"),
    ]
    found = values("own_generation_time = ['a=si.nc', 'b=gamma:4,2']", "variants")
    assert found["own_generation_time"] == [f"a={here / 'job/si.nc'}", "b=gamma:4,2"]


def test_a_step_up_from_a_linked_folder_leads_where_the_system_goes(here):
    Path("far/away").mkdir(parents=True)
    Path("job/link").symlink_to(here / "far/away")
    assert Path(values("file = 'link/../a.csv'")["file"]).resolve() == here / "far/a.csv"


@pytest.mark.slow
def test_a_file_is_enough_and_the_command_line_wins():
    Path("cases.csv").write_text("a file of the same name in the working folder")
    values("file = 'cases.csv'\nout = 'a'\nseed = 1\nend = 2024-01-20\nexclude = [2024-01-09]")
    run("fit", "--config", "job/weekly.toml", *SHORT, "--seed", 2, "--exclude", "2024-01-10")
    run(
        "fit",
        "job/cases.csv",
        *SHORT,
        *("--seed", 2, "--exclude", "2024-01-10"),
        "--end",
        "2024-01-20",
    )
    assert Path("job/a/rt.csv").read_bytes() == Path("out/rt.csv").read_bytes()


def test_an_input_that_the_file_names_is_not_replaced():
    Path("job/cases.csv").rename("job/r0.csv")
    values("file = 'r0.csv'\nout = '.'", "r0")
    before = contents(Path("job"))
    assert "would replace an input" in run(*R0, "--config", "job/weekly.toml", status=2)
    assert contents(Path("job")) == before


@pytest.mark.slow
def test_a_repeat_says_what_has_changed(here, monkeypatch):
    monkeypatch.setenv("BAYESRT_ENGINE", "stanli")
    run(*R0, "job/cases.csv")
    first, cases = contents(Path("out")), here / "job/cases.csv"
    assert written()["sha256"] == {str(cases): hashlib.sha256(cases.read_bytes()).hexdigest()}
    monkeypatch.setenv("BAYESRT_ENGINE", "cmdstan")
    assert "has changed" not in run("r0", "--config", "out/settings.toml")
    assert contents(Path("out")) == first

    regions_table(["A"], days=34).to_csv(cases, index=False)
    monkeypatch.setattr("bayesrt.cli.repeat.release", lambda: "9.0")
    Path("job/weekly.toml").write_bytes(first["settings.toml"] + b"min_cases = 5000\n")
    said = run("r0", "--config", "job/weekly.toml", "--out", "next")
    assert f"{cases} has changed since" in said and "to 9.0 since" in said
    assert written("next/settings.toml")["min_cases"] == 5000


def test_a_users_settings_in_the_folder_are_kept():
    run(*R0, "job/cases.csv")
    with Path("out/settings.toml").open("a") as edited:
        edited.write("min_cases = 5000\n")
    Path("out/settings-r0.toml").write_text("mine")
    before = contents(Path("out"))
    for _ in range(2):
        said = run("r0", "--config", "out/settings.toml")
        assert "settings.toml is NOT from this run" in said and "settings-r0-2.toml" in said
    after = contents(Path("out"))
    assert after.keys() - before.keys() == {"settings-r0-2.toml"}
    assert all(after[name] == before[name] for name in ("settings.toml", "settings-r0.toml"))


def test_a_pipe_is_read_once_and_must_be_given_again():
    text = Path("job/cases.csv").read_text()
    run(*R0, "-", stdin=text)
    assert "is a pipe" in run("r0", "--config", "out/settings.toml", "--out", "b", stdin=text)
    assert Path("b/r0.csv").read_bytes() == Path("out/r0.csv").read_bytes()
    if hasattr(os, "mkfifo"):
        os.mkfifo("pipe")
        threading.Thread(target=Path("pipe").write_text, args=[text], daemon=True).start()
        run(*R0, "pipe")
        assert list(written()["sha256"].values()) == [""]


@pytest.mark.slow
def test_a_batch_keeps_its_folders_seed_and_can_compare_with_its_last_run():
    batch = "batch", "job/cases.csv", *SHORT, "--workers", 1, "--no-progress"
    run(*batch)
    seed, rt = bayesrt.load_batch("out").settings["seed"], Path("out/rt.csv").read_bytes()
    run(*batch, "--previous", "out")
    assert (written()["seed"], written()["previous"]) == (seed, ".")
    Path("out").rename("moved")
    run("batch", "--config", "moved/settings.toml")
    assert Path("moved/rt.csv").read_bytes() == rt and not Path("out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("fit job/late.csv --as-of 2024-01-25 --chains 1 --draws 20", "rt.csv"),
        ("outbreak job/few.csv --generation-time gamma:5,2 --chains 1 --draws 20", "outbreak.csv"),
        (
            "variants job/typed.csv --generation-time gamma:5,2 --chains 1 --draws 20",
            "variant_shares.csv",
        ),
        (
            "phases job/cases.csv --method cori --generation-time gamma:5+-1,2 "
            "--phase A=2024-01-12..2024-01-25",
            "phases.csv",
        ),
    ],
    ids=["as-of", "outbreak", "variants", "classical"],
)
def test_runs_that_the_tests_of_output_folders_do_not_repeat(command, table, monkeypatch):
    late.reports(np.full(30, 80)).to_csv("job/late.csv", index=False)
    few = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=8), "cases": [1, 0, 2, 1] * 2})
    few.to_csv("job/few.csv", index=False)
    typed = variant_samples([0.08], np.random.default_rng(1), regions=1, weeks=6)
    typed.to_csv("job/typed.csv", index=False)
    run(*command.split())
    monkeypatch.chdir("job")
    run(command.split()[0], "--config", "../out/settings.toml", "--out", "again")
    assert Path("again", table).read_bytes() == Path("../out", table).read_bytes()
