"""A clean environment, another folder, no compiler and a package directory that is read-only."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.models import late
from tests.support import ROOT

pytestmark = pytest.mark.slow
LATE = late.reports(np.full(30, 100)).query("report_date <= '2024-01-30'").to_csv(index=False)


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", os.environ.get("BAYESRT_INSTALL", "wheel").split(","))
def test_it_installs_and_fits(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)
    if source == "git":
        target = f"git+{ROOT.as_uri()}"
    else:
        call(sys.executable, "-m", "build", f"--{source}", "--outdir", "dist", ROOT)
        (target,) = (tmp_path / "dist").iterdir()
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    scripts = tmp_path / "env/bin"
    pip = [sys.executable, "-m", "pip", "--python", scripts / "python"]
    call(*pip, "install", "--no-compile", "--only-binary=stanli,numpy,scipy", target)
    (package,) = tmp_path.glob("env/lib/*/site-packages/bayesrt")
    assert (package / "py.typed").is_file() and (package / "report/page/page.js").is_file()

    def contents():
        """Permissions do not bind root, so the test also looks for changes."""
        return {
            path: path.stat().st_mtime
            for path in package.rglob("*")
            if "__pycache__" not in path.parts and path.is_file()
        }

    before, bare = contents(), {"PATH": str(scripts), "HOME": str(tmp_path)}
    call("chmod", "-R", "a-w", package)
    try:
        assert "Converged" in call(scripts / "bayesrt", "demo", env=bare)
        flags = ["--model", "renewal", "--start", "2024-04-01", "--seed", 1]
        call(scripts / "bayesrt", "fit", "out/demo/simulated_cases.csv", *flags, env=bare)
        last = pd.read_csv("out/rt.csv").iloc[-1]
        assert last["lower_95"] < 1.25 < last["upper_95"]
        (tmp_path / "late.csv").write_text(LATE)
        regions = ["out/demo/simulated_regions.csv", "--region", "Region A", "--region", "Region B"]
        measures = ["--measures", "out/demo/simulated_measures.csv", "--end", "2024-02-20"]
        quick = ["--sampler", "laplace", "--draws", 150]
        for table, *arguments in (
            ("effects", "pooled", *regions, *measures, *quick),
            ("nowcast", "nowcast", "late.csv"),
            ("delay", "delay", "late.csv"),
        ):
            call(scripts / "bayesrt", *arguments, "--seed", 1, "--out", table, env=bare)
            assert len(pd.read_csv(f"{table}/{table}.csv"))
        lacking = subprocess.run(
            [scripts / "bayesrt", "report", "out"], env=bare, capture_output=True
        )
        assert lacking.returncode == 2 and b"bayesrt[report]" in lacking.stderr
        assert contents() == before
    finally:
        call("chmod", "-R", "u+w", package)
