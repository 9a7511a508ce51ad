"""The settings that would repeat a run, and what has changed when they are used."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import tomli_w

from bayesrt.cli.config import FORMAT_VERSION, Config
from bayesrt.cli.paths import Anchor, flags_of
from bayesrt.errors import EngineError, InputError
from bayesrt.resources import release
from bayesrt.results.folders.settings import PENDING, SettingsFile

# These may go on with the seed of the folder's earlier run, so they choose their own.
_CHOOSE_THEIR_SEED = "batch", "nowcast", "backtest"
# What is read from a folder that is given as an input.
_IN_A_FOLDER = "posterior.nc", "rt.csv", "tasks.json", "hub-config/tasks.json"
_CHOSEN: ContextVar[dict[str, Any]] = ContextVar("chosen")


def record(**chosen: Any) -> None:
    """Put what a command chose in its settings. None leaves that key out."""
    _CHOSEN.get({}).update(chosen)


def recorded_seed(seed: int | None) -> int:
    """The user's seed or a fresh one, which the settings will hold."""
    from bayesrt.seeds import resolve_seed

    record(seed=(seed := resolve_seed(seed)))
    return seed


class Run:
    """A command's flags with absolute paths, and the checksums of its inputs before it began."""

    def __init__(self, command: Any, flags: dict[str, Any]) -> None:
        self._command, self._flags = command.name, flags
        self._parameters = parameters = flags_of(command)
        anchor = Anchor(parameters, Path.cwd())
        self._values = {
            key: anchor(key, flags[one.name])
            for key, one in parameters.items()
            if flags[one.name] not in (None, [])
            and (flags[one.name] is not False or one.secondary_opts)
        }
        inputs = [(key, name) for key, name in anchor.found if key != "out"]
        self.inputs = list(dict.fromkeys(name for _, name in inputs))
        self._digests = dict(_digests(inputs))
        self._chosen: dict[str, Any] = {}
        self.file = SettingsFile(command.name, self._content)

    def changes_since(self, config: Config) -> Iterator[str]:
        """Notes on why this run may differ from the one that wrote ``config``."""
        since = f"since {config.path} was written, so this may not be an exact repeat"
        if config.version not in (None, release()):
            yield f"bayesrt has changed from {config.version} to {release()} {since}."
        for name, digest in self._digests.items():
            if name in config.digests and not digest:
                yield f"The input {name} is a pipe, so give it the same data to repeat the run."
            elif config.digests.get(name, digest) != digest:
                yield f"{name} has changed {since}."

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Have the output folder take these settings. Fills in the flags' seed, if need be."""
        tokens = PENDING.set(self.file), _CHOSEN.set(self._chosen)
        try:
            if "seed" in self._flags and self._command not in _CHOOSE_THEIR_SEED:
                self._flags["seed"] = recorded_seed(self._flags["seed"])
            yield
        finally:
            PENDING.reset(tokens[0])
            _CHOSEN.reset(tokens[1])

    def _content(self, stage: Path) -> bytes:
        values = self._values | self._from_the_environment(stage) | self._chosen
        # Wherever the folder is copied to, its settings then write to that copy alone.
        for key in ("previous", "out"):
            if key in values and os.path.realpath(values[key]) == os.path.realpath(values["out"]):
                values[key] = "."
        table = {"format_version": FORMAT_VERSION, "command": self._command}
        table |= {key: values[key] for key in self._parameters if values.get(key) is not None}
        # The file has no [heading], under which a line that a user adds would go unread.
        text = "".join(
            [
                f"# To repeat this run: bayesrt {self._command} --config THIS_FILE --out FOLDER\n",
                "# Relative paths, such as out, start from the folder that holds this file.\n",
                tomli_w.dumps(table),
                "\n# A run notes any change in these. A job that reads new data can drop them.\n",
                tomli_w.dumps({"bayesrt_version": release()}),
                *(f"sha256.{tomli_w.dumps({name: sha})}" for name, sha in self._digests.items()),
            ]
        )
        return text.encode("utf-8", "replace")

    def _from_the_environment(self, stage: Path) -> dict[str, Any]:
        from bayesrt.engines import engine_name, get_engine
        from bayesrt.results.batch import read_manifest

        if manifest := read_manifest(stage):
            return {key: manifest["settings"].get(key) for key in ("engine", "seed")}
        # The classical methods need no engine, and a cluster chooses its own.
        with suppress(EngineError, InputError):
            if "engine" in self._flags:
                name = engine_name(self._flags["engine"])
                return {"engine": name if self._flags.get("scheduler") else get_engine(name).name}
        return {}


def _digests(inputs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Each file's SHA-256. A pipe can be read only once, so its checksum is left empty."""
    for key, name in inputs:
        path = Path(name)
        # The command reports an input that cannot be read.
        with suppress(OSError, ValueError):
            if name in ("-", "/dev/stdin") or name.startswith("/dev/fd/") or path.is_fifo():
                yield name, ""
            elif key == "program":
                from bayesrt.models.programs import OwnProgram

                yield name, hashlib.sha256(OwnProgram.read(path).text.encode()).hexdigest()
            else:
                for file in filter(Path.is_file, [path, *map(path.joinpath, _IN_A_FOLDER)]):
                    with file.open("rb") as stream:
                        yield str(file), hashlib.file_digest(stream, "sha256").hexdigest()
