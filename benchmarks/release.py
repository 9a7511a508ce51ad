"""The commonest fits, beside the same fits by the last release. It needs the git history."""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import bayesrt

RELEASE = "43bf55d"
ROOT = Path(__file__).resolve().parent.parent
RENEWAL = {"model": "renewal", "generation_time": "gamma:5.2,2.8", "delay": "gamma:6,3"}
TIMED = """
import json, sys, time, warnings
import numpy as np
import bayesrt
warnings.simplefilter("ignore")
file, region, days, options = json.loads(sys.argv[1])
cases = bayesrt.read_cases(file, region=region)[-days:]
bayesrt.fit_rt(cases[-30:], draws=10, seed=1, **options)  # loads what it needs
times = []
while sum(wall for wall, _ in times) < 2:
    wall, cpu = time.perf_counter(), time.process_time()
    bayesrt.fit_rt(cases, seed=1, **options)
    times.append((time.perf_counter() - wall, time.process_time() - cpu))
print(json.dumps(np.median(times, axis=0).tolist()))
"""


@contextmanager
def last_release(release: str = RELEASE) -> Iterator[str]:
    """A folder that holds the release."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as released:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(released, filter="data")
        yield released


def fit_seconds(arguments: list, folder: Path | str) -> list[float]:
    """The wall and CPU seconds of `fit_rt`, by the package in this folder."""
    command = [sys.executable, "-c", TIMED, json.dumps(arguments)]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


def process_seconds(scratch: str, folder: Path | str) -> list[float]:
    """Those of a whole ``bayesrt fit``. Python keeps its compiled modules, as it does for users."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": scratch}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "bayesrt", "fit", f"{scratch}/demo.csv", "--out", out]
        started, before = os.times().elapsed, resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return [os.times().elapsed - started, sum(after[:2]) - sum(before[:2])]


def compare(label: str, seconds: Callable[[Path | str], list[float]], released: str) -> None:
    """Both in turn, five times. The least counts, as other work only ever adds time."""
    ours, theirs = np.min([(seconds(ROOT), seconds(released)) for _ in range(5)], axis=0)
    for kind, now, then in zip(("s", "CPU s"), ours, theirs, strict=True):
        print(f"{label}: {now:.3f} {kind}, {now / then:.2f} of {RELEASE}'s {then:.3f}")


def run(files: Path) -> None:
    file = str((files / "data/jhu_confirmed_global.csv").resolve())
    with last_release() as released, tempfile.TemporaryDirectory() as scratch:
        compare("Local-level, Germany", partial(fit_seconds, [file, "Germany", 999, {}]), released)
        for sampler in ("laplace", "nuts"):
            for region in ("Austria", "Japan", "Poland"):
                arguments = [file, region, 300, RENEWAL | {"sampler": sampler}]
                compare(f"Renewal, {sampler}, {region}", partial(fit_seconds, arguments), released)
        bayesrt.demo_cases()[["date", "cases"]].to_csv(f"{scratch}/demo.csv", index=False)
        compare("bayesrt fit on the demo", partial(process_seconds, scratch), released)
