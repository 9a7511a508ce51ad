"""The finished fits of a long run, kept so that a kill loses only those in flight."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from bayesrt import files
from bayesrt.errors import InputError
from bayesrt.results.batch import UNFINISHED
from bayesrt.results.folders.recognition import is_part

_LOCK = "run.lock"


@dataclass(frozen=True)
class Parts:
    """A folder with one file for each fit. No reader of results looks here."""

    path: Path

    def unfinished(self) -> dict[str, Any]:
        """The settings of a run that began here and did not end, if there was one."""
        try:
            return dict(json.loads((self.path / UNFINISHED).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    @contextmanager
    def opened(self, what: str, settings: dict[str, Any]) -> Iterator[None]:
        """Hold the folder for one run, which messages call ``what``."""
        lock = filelock.FileLock(files.make_folder(self.path) / _LOCK)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"Another {what} is running in {self.path.parent}. Use another folder."
            ) from None
        try:
            files.remove_partial(self.path)
            files.write_text(json.dumps(settings, default=str), self.path / UNFINISHED)
            yield
            (self.path / UNFINISHED).unlink()
        finally:
            lock.release()
            # A run that ends before its first fit leaves nothing behind.
            if {path.name for path in self.path.glob("*")} <= {_LOCK, UNFINISHED}:
                with suppress(OSError):
                    (self.path / UNFINISHED).unlink(missing_ok=True)
                    (self.path / _LOCK).unlink(missing_ok=True)
                    self.path.rmdir()

    def read(self, key: str) -> dict[str, Any]:
        """What was kept under this key; nothing if it is absent or damaged."""
        try:
            return dict(json.loads((self.path / f"{key}.json").read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def store(self, key: str, fingerprint: str, content: dict[str, Any]) -> None:
        """Keep one fit, with the fingerprint of its data and settings."""
        text = json.dumps({"fingerprint": fingerprint, **content})
        files.write_text(text, self.path / f"{key}.json")

    def attachment(self, key: str) -> Path:
        """Where a fit's posterior waits for the end of the run."""
        return self.path / f"{key}.nc"

    def keep_only(self, keys: Collection[str]) -> None:
        """After a run has put its files in place: drop the attachments, and other runs' fits."""
        for path in filter(is_part, list(self.path.glob("*.json"))):
            with suppress(OSError):
                self.attachment(path.stem).unlink(missing_ok=True)
                if path.stem not in keys:
                    path.unlink()
