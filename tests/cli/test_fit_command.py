import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer

import bayesrt
from bayesrt.cli import app
from tests.support import run


def test_the_main_job(shared, tmp_path):
    file = shared / "data/jhu_confirmed_global.csv"
    flags = ["--region", "Italy", "--end", "2020-05-06", "--reporting", "as-given", "--seed", 1]
    output = run("fit", file, *flags, "--out", tmp_path)
    assert "R_t on 2020-05-06: 0.66" in output and "7 infectious days" in output
    assert "Converged" in output
    for name in ("rt.png", "cases.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    stored = bayesrt.bands(bayesrt.load(tmp_path / "posterior.nc"))
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "rt.csv")["upper_95"], stored["upper_95"], rtol=1e-5
    )


def test_the_demo_recovers_its_truth(tmp_path):
    assert "simulated" in run("demo", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "rt.csv", parse_dates=["date"]).merge(
        bayesrt.demo_cases(), on="date"
    )
    assert table["true_rt"].between(table["lower_95"], table["upper_95"]).mean() > 0.9


def test_bad_input_is_one_message_and_status_2(tmp_path):
    (tmp_path / "cases.csv").write_text("date,cases\n2024-01-01,0\n2024-01-02,0\n")
    output = run("fit", tmp_path / "cases.csv", "--out", tmp_path / "out", status=2)
    assert output.count("Error:") == 1 and "every count is zero" in output
    assert not (tmp_path / "out").exists()


def test_each_option_of_fit_rt_has_a_flag():
    flags = {parameter.name for parameter in typer.main.get_command(app).commands["fit"].params}
    assert set(inspect.signature(bayesrt.fit_rt).parameters) - flags == {"cases"}


def test_doctor_reports_both_engines():
    output = run("doctor")
    assert "Engine stanli: available" in output and "Engine cmdstan:" in output


def test_help_imports_no_numerical_package():
    command = [sys.executable, "-X", "importtime", "-m", "bayesrt", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "xarray", "matplotlib", "arviz", "stanli"}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["local-level", "renewal"])
def test_a_plain_fit_imports_no_heavy_package_that_it_does_not_use(model, tmp_path):
    bayesrt.demo_cases()[:30].to_csv(tmp_path / "cases.csv", index=False)
    code = (
        "import sys; from bayesrt.cli import app; app(standalone_mode=False); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, "fit", "cases.csv", "--model", model, "--draws", "50"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    imported = set(done.stdout.split())
    assert "bayesrt.models.job" in imported
    assert not imported & {"arviz", "distributed", "scipy.stats", "statsmodels", "plotly"}


def test_an_input_is_never_overwritten(tmp_path):
    bayesrt.demo_cases().to_csv(tmp_path / "rt.csv", index=False)
    assert "replace an input" in run("fit", tmp_path / "rt.csv", "--out", tmp_path, status=2)
    assert "cases" in pd.read_csv(tmp_path / "rt.csv")
