"""The one way in which a run writes its files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bayesrt import files
from bayesrt.errors import InputError
from bayesrt.results.folders import record, settings
from bayesrt.results.folders.kinds import KINDS, PAGE, Kind
from bayesrt.results.folders.recognition import is_dashboard, recognised

_NOT_OURS = (
    "{path} would be replaced, but bayesrt did not write it, or it has been changed since. Move or "
    "delete it, or {cure}."
)


@dataclass(frozen=True)
class OutputFolder:
    """A folder in which a run of one kind is to replace the last. `output_folder` opens one."""

    path: Path
    kind: Kind

    def check(self, names: Iterable[str]) -> None:
        """Refuse to write these files if one would replace anything but the last run's own."""
        record.recover(self.path)
        self._check(names, self._runs())

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """Yield an empty folder, whose files replace the last run's if the block succeeds."""
        stage = self.path / record.NEW
        try:
            with record.locked(self.path):
                stage.mkdir()
                yield stage
                self._exchange(record.names_in(stage))
        except OSError as error:
            named = Path(error.filename) if isinstance(error.filename, str) else stage
            if not named.is_relative_to(self.path) or isinstance(error, BrokenPipeError):
                raise
            if named.is_relative_to(stage):
                named = self.path / named.relative_to(stage)
            outcome = f"The last run's files in {self.path} are as they were."
            raise files.WriteError.of(error, named, outcome) from error

    def notes(self) -> list[str]:
        """After a run: a warning for each file that could be mistaken for one of its own."""
        written = {name for own in self._runs().values() for name in own}
        found = [self.path / name for name in self.kind.names if name not in written]
        return [
            f"{path} is NOT from this run. It was left alone, as bayesrt cannot tell that it wrote "
            "the file as it is now."
            for path in found
            if path.is_file() and not files.is_input(path)
        ]

    def _runs(self) -> record.Runs:
        """Those in the record, and those that are known by their files alone."""
        runs = record.read_runs(self.path)
        settled = {*runs, *(old for key in runs.keys() & KINDS for old in KINDS[key].replaces)}
        for kind in (KINDS | {self.kind.key: self.kind}).values():
            if kind.key not in settled:
                taken = {name for own in runs.values() for name in own}
                if names := recognised(self.path, kind, taken):
                    runs[kind.key] = dict.fromkeys(names, "")
        return runs

    def _unchanged(self, name: str, digest: str) -> bool:
        """A file that was recognised by its content has no digest to compare."""
        return not digest or record.digest_of(self.path / name) == digest

    def _has_page(self) -> bool:
        """A page from ``bayesrt report`` is in no record, and gives way to a run's own."""
        page = self.path / PAGE
        return page.is_file() and not page.is_symlink() and is_dashboard(page)

    def _check(self, names: Iterable[str], runs: record.Runs) -> None:
        owners = {name: key for key, own in runs.items() for name in own}
        for name in names:
            path = self.path / name
            if not os.path.lexists(path):
                continue
            files.refuse_input(path)
            if name == PAGE and self._has_page():
                continue
            key = owners.get(name)
            if key is not None and key not in (self.kind.key, *self.kind.replaces):
                what = KINDS[key].what if key in KINDS else f"the files of bayesrt {key}"
                raise InputError(
                    f"{self.path} holds {what}, whose {name} would be replaced. Choose another "
                    "folder (--out)."
                )
            if key is None or not self._unchanged(name, runs[key][name]):
                raise InputError(_NOT_OURS.format(path=path, cure="choose another --out"))

    def _exchange(self, names: list[str]) -> None:
        runs, replaced = self._runs(), {self.kind.key, *self.kind.replaces}
        self._check(names, runs)
        old = [
            name
            for key in replaced
            for name, digest in runs.get(key, {}).items()
            if not files.is_input(self.path / name) and self._unchanged(name, digest)
        ]
        if PAGE in names and PAGE not in old and self._has_page():
            old.append(PAGE)
        if pending := settings.PENDING.get():
            stage = self.path / record.NEW
            names = [*names, pending.name_in(self.path, old)]
            files.write_bytes(pending.content(stage), stage / names[-1])
        new = {name: record.digest_of(self.path / record.NEW / name) or "" for name in names}
        # Another run's record may still list a file of one of these names that has since been
        # deleted. The new file is not that run's.
        others = {
            key: {name: digest for name, digest in own.items() if name not in new}
            for key, own in record.read_runs(self.path).items()
            if key not in replaced
        }
        record.exchange(self.path, old, new, {**others, self.kind.key: new})
        if pending:
            pending.written = self.path / names[-1]
            settings.PENDING.set(None)


@contextmanager
def output_folder(
    path: files.PathLike, kind: Kind, names: Iterable[str] | None = None
) -> Iterator[OutputFolder]:
    """Check a folder before long work, and leave no empty new one if that work fails.

    ``names`` are the files that the run expects to write; by default, all those of its kind.
    """
    created = [place for place in (Path(path), *Path(path).parents) if not os.path.lexists(place)]
    folder = OutputFolder(files.make_folder(path), kind)
    try:
        folder.check(kind.names if names is None else names)
        yield folder
    except BaseException:
        for place in created:
            with suppress(OSError):
                place.rmdir()
        raise


def check_file(target: files.PathLike, is_ours: Callable[[Path], object]) -> Path:
    """For an output of one file: refuse to replace anything but an earlier or empty one."""
    path = files.check_target(target)
    plain = path.is_file() and not path.is_symlink()
    if os.path.lexists(path) and not (plain and (not path.stat().st_size or is_ours(path))):
        raise InputError(_NOT_OURS.format(path=path, cure="choose another name"))
    return path
