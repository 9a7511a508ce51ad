"""The exchange of one run's files for the next's, and `save`."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys

import pytest

import bayesrt
from bayesrt import files
from bayesrt.results.folders.kinds import FIT, PHASES
from bayesrt.results.folders.output import output_folder
from tests.folders import contents
from tests.support import ROOT

OLD = {"rt.csv": b"old", "same.csv": b"same", "submission.csv": b"old", "posteriors/a.nc": b"old"}
NEW = {"rt.csv": b"new", "same.csv": b"same", "cases.png": b"new"}


def write(folder, run, kind=FIT):
    with output_folder(folder, kind, run) as output, output.replacing() as stage:
        for name, content in run.items():
            files.write_bytes(content, stage / name)
    return output


def before_each_move(monkeypatch, action):
    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: action() or real(*paths))


def states_during(work, folder, monkeypatch):
    """Copies of the folder as a kill would leave it, before each file that ``work`` moves."""
    states = []

    def copy():
        states.append(shutil.copytree(folder, folder.with_name(f"{folder.name}-{len(states)}")))

    with monkeypatch.context() as patch:
        before_each_move(patch, copy)
        work(folder)
    return states


def open_folder(folder):
    with pytest.raises(bayesrt.InputError, match="not a batch folder"):
        bayesrt.load_batch(folder)


@pytest.mark.slow
def test_after_a_kill_at_any_moment_a_reader_finds_the_last_run(tmp_path, monkeypatch):
    write(tmp_path / "out", OLD)
    states = states_during(lambda folder: write(folder, NEW), tmp_path / "out", monkeypatch)
    assert contents(tmp_path / "out") == NEW and len(states) > len(OLD) + len(NEW)
    for state in states:
        assert any(contents(state).items() <= run.items() for run in (OLD, NEW))
    # The process that puts the files back may be killed as well.
    for state in [*states_during(open_folder, states[-1], monkeypatch), *states]:
        open_folder(state)
        assert contents(state) == OLD
        write(state, NEW)
        assert contents(state) == NEW
        assert {path.name for path in (state / ".bayesrt").iterdir()} <= {"record.json", "lock"}


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_an_error_at_any_move_leaves_the_last_run(error, tmp_path, monkeypatch):
    write(tmp_path, OLD)
    before = contents(tmp_path, everything=True)
    for failing in range(2 * len(NEW) + len(OLD) + 2):
        moves = itertools.count()

        def fail(moves=moves, failing=failing):
            if next(moves) == failing:
                raise error

        with monkeypatch.context() as patch, pytest.raises(type(error)):
            before_each_move(patch, fail)
            write(tmp_path, NEW)
        assert contents(tmp_path, everything=True) == before


def test_a_file_that_the_user_has_changed_is_theirs(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "submission.csv").write_bytes(b"adjusted")
    with pytest.raises(bayesrt.InputError, match="changed since"):
        write(tmp_path, OLD)
    (note,) = write(tmp_path, NEW).notes()
    assert "submission.csv is NOT from this run" in note
    assert contents(tmp_path) == {**NEW, "submission.csv": b"adjusted"}


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    with output_folder(tmp_path, FIT) as output:
        (tmp_path / "rt.csv").write_bytes(b"mine")
        with pytest.raises(bayesrt.InputError, match="did not write"), output.replacing() as stage:
            files.write_bytes(b"new", stage / "rt.csv")
    assert contents(tmp_path, everything=True) == {"rt.csv": b"mine"}


def test_an_earlier_output_that_is_being_read_is_kept(tmp_path):
    write(tmp_path / "out", OLD)
    (tmp_path / "link.csv").symlink_to(tmp_path / "out/submission.csv")
    with files.protecting({"signals": [bayesrt.Signal(tmp_path / "link.csv")]}):
        write(tmp_path / "out", NEW)
    assert contents(tmp_path / "out") == {**NEW, "submission.csv": b"old"}
    with (
        (tmp_path / "out/rt.csv").open() as stream,
        files.protecting(stream),
        pytest.raises(bayesrt.InputError, match="an input"),
    ):
        write(tmp_path / "out", NEW)


def test_links_are_kept(tmp_path):
    real, out = tmp_path / "real", tmp_path / "out"
    real.mkdir()
    out.symlink_to(real)
    write(out, OLD)
    (real / "submission.csv").rename(tmp_path / "archived.csv")
    (real / "submission.csv").symlink_to(tmp_path / "archived.csv")
    (real / "cases.png").symlink_to(tmp_path / "nowhere")
    with pytest.raises(bayesrt.InputError, match=r"cases\.png would be replaced"):
        write(out, NEW)
    write(out, {"rt.csv": b"new"})
    assert out.is_symlink() and contents(real) == {"rt.csv": b"new", "submission.csv": b"old"}


def test_each_kind_of_run_replaces_only_its_own(tmp_path):
    write(tmp_path, {"phases.csv": b"theirs"}, PHASES)
    write(tmp_path, OLD)
    write(tmp_path, NEW)
    assert contents(tmp_path) == {**NEW, "phases.csv": b"theirs"}
    write(tmp_path, {"changes.csv": b"theirs"}, PHASES)
    assert contents(tmp_path) == {**NEW, "changes.csv": b"theirs"}


def test_a_record_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path / "out", {"same.csv": b"same"})
    (tmp_path / "mine.csv").write_bytes(b"same")
    record = tmp_path / "out/.bayesrt/record.json"
    record.write_text(record.read_text().replace("same.csv", "../mine.csv"))
    write(tmp_path / "out", {"rt.csv": b"new"})
    assert (tmp_path / "mine.csv").exists()
    record.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(bayesrt.InputError, match="Upgrade bayesrt"):
        write(tmp_path / "out", NEW)


def test_save_replaces_only_a_posterior_or_an_empty_file(tmp_path):
    idata, path = bayesrt.load(ROOT / "tests/formats/v1/delay.nc"), tmp_path / "posterior.nc"
    path.write_bytes(b"mine")
    with pytest.raises(bayesrt.InputError, match="did not write it"):
        bayesrt.save(idata, path)
    assert path.read_bytes() == b"mine"
    path.write_bytes(b"")
    bayesrt.save(bayesrt.load(ROOT / "tests/formats/v1/nowcast.nc"), path)
    bayesrt.save(idata, path)
    assert bayesrt.load(path).attrs["model"] == "delay"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs ulimit")
def test_a_posterior_that_cannot_be_written_is_one_message_and_no_crash(tmp_path):
    command = [sys.executable, "-B", "-m", "bayesrt", "demo", "--out", tmp_path / "new/out"]
    limited = ["sh", "-c", 'ulimit -f 200 && exec "$@"', "sh", *command]
    done = subprocess.run(limited, capture_output=True, text=True)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1
    assert f"Cannot write {tmp_path}/new/out/posterior.nc: File too large" in done.stderr
    assert not list(tmp_path.iterdir())
