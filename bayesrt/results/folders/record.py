"""A folder's record of its runs, and the exchange of one run's files for another's.

The exchange moves all the old files aside and then moves the new ones in, so the folder never shows
two runs. It takes effect when the next record becomes the record. Until then it can be undone, by
the process that began it or by the next one to open the folder.
"""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from bayesrt import checks, files
from bayesrt.errors import InputError

FORMAT_VERSION = 1
PRIVATE = ".bayesrt"
NEW, _OLD = f"{PRIVATE}/new", f"{PRIVATE}/old"
_RECORD, _NEXT, _LOCK = f"{PRIVATE}/record.json", f"{PRIVATE}/next.json", f"{PRIVATE}/lock"

Runs = dict[str, dict[str, str]]  # for each kind of run, the digest of each of its files


def digest_of(path: Path) -> str | None:
    """A file's SHA-256. None for anything else, since bayesrt makes no links."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_runs(folder: Path) -> Runs:
    """What the folder's record says. A damaged one vouches for no file."""
    return _read(folder / _RECORD).get("runs", {})


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format_version"]
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {}
    checks.format_version(str(path), version, FORMAT_VERSION)
    try:
        names = [Path(name) for own in record["runs"].values() for name in dict(own)]
    except (KeyError, AttributeError, TypeError, ValueError):
        return {}
    return {} if any(name.anchor or ".." in name.parts for name in names) else record


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the folder. What is unfinished before or after the block is undone."""
    (folder / PRIVATE).mkdir(exist_ok=True)
    try:
        with filelock.FileLock(folder / _LOCK):
            _undo(folder)
            try:
                yield
            finally:
                _undo(folder)
    finally:
        if not (folder / _RECORD).exists():
            with suppress(OSError):
                (folder / _LOCK).unlink(missing_ok=True)
                (folder / PRIVATE).rmdir()


def recover(folder: Path) -> None:
    """Bring back the last whole run, if a process was killed while replacing it."""
    if not os.path.isfile(folder / _NEXT):
        return
    try:
        with locked(folder):
            pass
    except OSError as error:
        raise InputError(
            f"A run was stopped while replacing the files in {folder}, and the last run cannot be "
            f"put back: {error.strerror}. Make the folder writable, or run the command again."
        ) from error


def exchange(folder: Path, old: Iterable[str], new: Mapping[str, str], runs: Runs) -> None:
    """Put the files staged in `NEW` in place of ``old``, and record ``runs``. Needs the lock."""
    record = {"format_version": FORMAT_VERSION, "runs": runs, "added": new}
    files.write_text(json.dumps(record, indent=1) + "\n", folder / _NEXT)
    old = list(old)
    for name in old:
        _move(folder / name, folder / _OLD / name)
    for name in new:
        _move(folder / NEW / name, folder / name)
    os.replace(folder / _NEXT, folder / _RECORD)
    for emptied in {(folder / name).parent for name in old} - {folder}:
        with suppress(OSError):
            emptied.rmdir()


def names_in(folder: Path) -> list[str]:
    """The files in a folder and below it."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return [path.relative_to(folder).as_posix() for path in paths]


def _undo(folder: Path) -> None:
    """Each step is a move that can be repeated, so this too may be killed."""
    if unfinished := _read(folder / _NEXT):
        recorded = {name for own in unfinished["runs"].values() for name in own}
        for name in recorded & unfinished["added"].keys():
            moved_in = not (folder / NEW / name).exists()
            if moved_in and digest_of(folder / name) == unfinished["added"][name]:
                _move(folder / name, folder / NEW / name)
        for name in names_in(folder / _OLD):
            if not os.path.lexists(folder / name):
                _move(folder / _OLD / name, folder / name)
    (folder / _NEXT).unlink(missing_ok=True)
    for scratch in (NEW, _OLD):
        shutil.rmtree(folder / scratch, ignore_errors=True)
    files.remove_partial(folder / PRIVATE)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The folder of posteriors may be a link to another disk.
        with files.atomic(target) as partial:
            shutil.copyfile(source, partial)
        source.unlink()
