"""The reference engine: CmdStan, driven by cmdstanpy, with a per-user cache of executables."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import platformdirs

from bayesrt.engines.base import (
    Arrays,
    Engine,
    Nuts,
    Program,
    Samples,
    data_text,
    named_columns,
    named_statistics,
)
from bayesrt.errors import EngineError
from bayesrt.threads import SharedSetting

HOW_TO_INSTALL = (
    "With a C++ compiler at hand, run `python -m cmdstanpy.install_cmdstan`; or run "
    "`conda install -c conda-forge cmdstan` and activate that environment; or point CMDSTAN at an "
    "existing installation."
)
# To build or load a program, cmdstanpy changes the working directory and then changes it back. Two
# threads at once could leave the process in CmdStan's folder.
_LOADING = threading.Lock()


def cache_folder() -> Path:
    """Where compiled programs are kept: ``BAYESRT_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("BAYESRT_CACHE") or platformdirs.user_cache_dir("bayesrt"))


class CmdStanEngine(Engine):
    """Runs programs on CmdStan."""

    name = "cmdstan"

    def __init__(self, cores: int | None = None) -> None:
        super().__init__(cores)
        import cmdstanpy

        with _quiet:
            found = cmdstanpy.cmdstan_version()
        if found is None:
            raise EngineError(f"CmdStan is not installed. {HOW_TO_INSTALL}")
        self.version = ".".join(map(str, found))
        self._transposes = found < (2, 39)
        if found < (2, 35):
            raise EngineError(f"CmdStan {self.version} is older than 2.35. {HOW_TO_INSTALL}")
        if found < (2, 37) and not cmdstanpy.__version__.startswith("1."):
            raise EngineError(
                f"cmdstanpy {cmdstanpy.__version__} needs CmdStan 2.37 or later, and this is "
                f"{self.version}. Upgrade CmdStan, or run: pip install 'cmdstanpy<2'"
            )

    def load_source(self, source: str, data: Mapping[str, Any]) -> Program:
        import cmdstanpy

        try:
            with _quiet, _LOADING:
                model = cmdstanpy.CmdStanModel(exe_file=str(self.executable(source)))
        except (OSError, ValueError, RuntimeError) as error:
            raise EngineError(
                f"CmdStan could not build the program in {cache_folder()} (BAYESRT_CACHE sets "
                f"that folder): {error}"
            ) from error
        return _CmdStanProgram(model, data, self.cores, self._transposes)

    def executable(self, source: str) -> Path:
        """The compiled program, built on first use."""
        import cmdstanpy

        # The path is in the key because an executable links to its installation's libraries.
        key = "\0".join([source, self.version, cmdstanpy.cmdstan_path()])
        stem = f"model_{hashlib.sha256(key.encode()).hexdigest()[:20]}"
        folder = cache_folder() / f"cmdstan-{self.version}"
        target = folder / (stem + (".exe" if os.name == "nt" else ""))
        if target.exists():
            return target
        folder.mkdir(parents=True, exist_ok=True)
        # One lock for all programs: builds share object files inside CmdStan.
        with filelock.FileLock(folder / "build.lock"):
            if not target.exists():
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    stan_file = Path(scratch) / f"{stem}.stan"
                    stan_file.write_text(source, encoding="utf-8")
                    os.replace(cmdstanpy.compile_stan_file(stan_file), target)
        return target


class _CmdStanProgram(Program):
    """``transposes`` says that it reads several points in the wrong order (CmdStan issue 1336)."""

    def __init__(self, model: Any, data: Mapping[str, Any], cores: int, transposes: bool) -> None:
        self._transposes = transposes
        self._model = model
        self._data = dict(data)
        self._cores = cores

    def sample(
        self, names: Sequence[str], chains: int, draws: int, seed: int, nuts: Nuts | None = None
    ) -> Samples:
        options: dict[str, Any] = {"fixed_param": True, "adapt_engaged": False, "iter_warmup": 0}
        if nuts:
            options = {
                "iter_warmup": nuts.warmup,
                "adapt_delta": nuts.target_accept,
                "max_treedepth": nuts.max_depth,
                "inits": nuts.init_radius,
                "thin": nuts.thin,
                "metric": nuts.metric,
            }
            if nuts.step_size:
                del options["adapt_delta"]
                options |= {"step_size": nuts.step_size, "adapt_engaged": False}
        with _quiet, tempfile.TemporaryDirectory() as scratch:
            try:
                fit = self._model.sample(
                    data=self._data,
                    chains=chains,
                    parallel_chains=min(chains, self._cores),
                    iter_sampling=draws * (nuts.thin if nuts else 1),
                    seed=seed,
                    sig_figs=15,
                    show_progress=False,
                    output_dir=scratch,
                    **options,
                )
            except (RuntimeError, ValueError) as error:
                raise EngineError(f"CmdStan could not sample: {error}") from error
            stacked = {name: fit.stan_variable(name) for name in names}
            columns = {name: values.T for name, values in fit.method_variables().items()}
        return Samples(
            {name: flat.reshape(chains, draws, *flat.shape[1:]) for name, flat in stacked.items()},
            named_statistics(columns) if nuts else {},
        )

    # cmdstanpy takes gradients at one point a process, and generates only from a sampler's files.

    def gradients(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, done = np.full((len(points), 1 + points.shape[1]), np.nan), 0
        while done < len(points):
            found = self._log_prob(points[done:])[1]
            rows[done : done + len(found)] = found
            done += len(found) + 1  # CmdStan stops at a point that has no density
        return rows[:, 0], rows[:, 1:]

    def generate(self, names: Sequence[str], points: np.ndarray, seed: int) -> Arrays:
        labels = [label.removeprefix("g_") for label in self._log_prob(points[:1])[0][1:]]
        text = "".join(",".join(map(str, row)) + "\n" for row in [labels, *points.tolist()])
        method = ["generate_quantities", "fitted_params=in.csv", "random", f"seed={seed}"]
        return named_columns(names, *self._run(method, "in.csv", text))

    def _log_prob(self, points: np.ndarray) -> tuple[list[str], np.ndarray]:
        if self._transposes:
            points = points.reshape(points.shape[::-1]).T
        text = json.dumps({"params_r": points.tolist()})
        return self._run(["log_prob", "unconstrained_params=in.json"], "in.json", text)

    @cached_property
    def _data_text(self) -> str:
        return data_text(self._data)

    def _run(self, method: list[str], name: str, text: str) -> tuple[list[str], np.ndarray]:
        """The header and the rows that a method writes, given the text of its input file."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for file, content in {name: text, "data.json": self._data_text, "out.csv": ""}.items():
                (folder / file).write_text(content, encoding="utf-8")
            files = ["data", "file=data.json", "output", "file=out.csv", "sig_figs=18"]
            command = [os.path.abspath(self._model.exe_file), *method, *files]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            written = (folder / "out.csv").read_text(encoding="utf-8").splitlines()
        if not (rows := [line.split(",") for line in written if line and line[0] != "#"]):
            raise EngineError(f"CmdStan could not run {method[0]}: {done.stderr}")
        return rows[0], np.array(rows[1:], float).reshape(-1, len(rows[0]))


@contextmanager
def _log_disabled() -> Iterator[None]:
    """Silence cmdstanpy's log: failures come back as errors, and we give our own diagnostics."""
    logger = logging.getLogger("cmdstanpy")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


_quiet = SharedSetting(_log_disabled)
