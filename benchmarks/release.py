"""A clean local-level fit, beside the same fit by the last release. It needs the git history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "135a052"
ROOT = Path(__file__).resolve().parent.parent
TIMED = """
import sys, timeit, warnings
import numpy as np
import bayesrt
warnings.simplefilter("ignore")
cases = np.random.default_rng(1).poisson(600 * np.exp(np.sin(np.arange(int(sys.argv[1])) / 12)))
print(min(timeit.repeat(lambda: bayesrt.fit_rt(cases, seed=1), number=1, repeat=15)))
"""


def seconds_in(folder: Path | str, days: int) -> float:
    """The best of 15 fits, by the package in this folder."""
    command = [sys.executable, "-c", TIMED, str(days)]
    return float(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


@contextmanager
def last_release(release: str = RELEASE) -> Iterator[str]:
    """A folder that holds the release."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as released:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(released, filter="data")
        yield released


def run(files: Path) -> None:
    with last_release() as released:
        for days in (40, 120, 365):
            pairs = [(seconds_in(ROOT, days), seconds_in(released, days)) for _ in range(9)]
            # Other work on the machine only ever adds time.
            ours, theirs = map(min, zip(*pairs, strict=True))
            print(f"{days} days: {ours:.3f} s, {ours / theirs:.2f} of {RELEASE}'s (target: 1.2)")
