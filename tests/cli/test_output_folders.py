"""Every command that writes keeps inputs and strangers' files, and leaves one whole run."""

import shlex
import shutil
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrt
from bayesrt.results.folders import kinds, recognition
from tests.folders import contents, size_limit
from tests.models import late
from tests.support import ROOT, regions_table, run

pytestmark = pytest.mark.slow
SHORT = "--chains 1 --draws 20"
QUICK = f"{SHORT} --sampler laplace"
TIMING = "--generation-time gamma:4,2"
HERE = "--workers 1 --no-progress"
MINE = b"date,note\n2024-01-01,mine\n"


@dataclass(frozen=True)
class Job:
    """A command whose first word after the name is an input; flags for a first and a second run."""

    command: str
    first: str
    second: str
    clash: str  # a file that the first run writes
    stale: tuple[str, ...] = ()  # those that the second does not
    out: str = "."

    def run(self, data, flags, status=0, source=None):
        name, *words = (word.format(data) for word in shlex.split(f"{self.command} {flags}"))
        if source:
            words[0] = source
        return run(name, *words, "--out", self.out, status=status)


FORECASTS = "forecast.csv", "forecast_cases.csv", "forecast_weeks.csv", "submission.csv"
JOBS = {
    "fit": Job(
        f"fit {{}}/one.csv {SHORT}",
        "--hub x --classical",
        "",
        "submission.csv",
        (*FORECASTS, "classical.csv"),
    ),
    "signals": Job(
        f"fit {{}}/one.csv --cases-column cases --model renewal {TIMING} {QUICK}",
        "--signal 'deaths --delay gamma:3,2' --horizon 7",
        "",
        "signals.csv",
        ("signals.csv", "ratios.csv", "forecast_signals.csv", "forecast_signal_weeks.csv"),
    ),
    "batch": Job(
        f"batch {{}}/regions.csv {SHORT} {HERE} --region A",
        "--region B --hub x --keep-posteriors",
        "",
        "forecast_weeks.csv",
        (*FORECASTS, "posteriors"),
    ),
    "pooled": Job(
        f"pooled {{}}/regions.csv --region A --region B --end 2024-01-14 {TIMING} {QUICK}",
        "--hub x --keep-posteriors --measure Masks=2024-01-08",
        "",
        "forecast.csv",
        (*FORECASTS, "posterior.nc", "effects.csv", "effects.png"),
    ),
    "nowcast": Job(f"nowcast {{}}/reports.csv --region A {QUICK}", "", "", "nowcast.csv"),
    "nowcasts": Job(
        f"nowcast {{}}/reports.csv {QUICK} {HERE}",
        "--keep-posteriors",
        "--seed 2",
        "nowcast_weeks.csv",
        ("posteriors",),
    ),
    "delay": Job(f"delay {{}}/reports.csv --region A {SHORT}", "", "", "delay.csv"),
    "backtest": Job(
        f"backtest {{}}/regions.csv --region A {SHORT} {HERE}",
        "--origins 2",
        "--origins 1",
        "backtest.csv",
    ),
    "calibrate": Job(
        f"calibrate {{}}/regions.csv {HERE}",
        "",
        "--infectious-days 5",
        "priors_regions.csv",
        out="priors.toml",
    ),
    "r0": Job(
        f"r0 {{}}/regions.csv --region A {SHORT}",
        TIMING,
        "--method first-week",
        "regions.csv",
        ("regions.csv", "posterior.nc", "r0_growth.png", "r0_regions.png", "r0_uncertainty.png"),
    ),
    "compare": Job(
        f"compare {{}}/one.csv {TIMING}", "--method cori", "--method wallinga-teunis", "fitted.csv"
    ),
    "phases": Job(
        f"phases {{}}/one.csv {SHORT} --phase A=2024-01-05..2024-01-15",
        "--phase B=2024-01-16..2024-01-25",
        "",
        "changes.csv",
    ),
    "interventions": Job(
        "interventions {0}/batch/rt.csv --dates {0}/measures.csv",
        f"--cases {{}}/regions.csv {TIMING}",
        "",
        "regressions.csv",
        ("validation.csv", "validation.png"),
    ),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    regions = regions_table("ABCDEF", days=45)
    regions.to_csv(folder / "regions.csv", index=False)
    one = regions_table(["A"], days=27)
    one.assign(deaths=one["cases"] // 50).to_csv(folder / "one.csv", index=False)
    reports = pd.concat(late.reports(np.full(30, 80)).assign(region=name) for name in "AB")
    reports.to_csv(folder / "reports.csv", index=False)
    starts = pd.date_range("2024-01-12", periods=6, freq="2D")
    measures = pd.DataFrame({"region": list("ABCDEF"), "measure": "Masks", "date": starts})
    measures.to_csv(folder / "measures.csv", index=False)
    Job(f"batch {{}}/regions.csv {SHORT} {HERE}", "", "", "", out=folder / "batch").run(folder, "")
    return folder


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_an_input_or_a_strangers_file_in_the_way_is_refused_before_the_work(job, data, out):
    source = Path(job.command.split()[1].format(data))
    shutil.copy(source, job.clash)
    before = contents(out)
    said = job.run(data, job.first, status=2, source=job.clash)
    assert f"Writing {job.clash} would replace an input" in said
    assert f"{job.clash} would be replaced, but bayesrt did not" in job.run(data, job.first, 2)
    assert contents(out, everything=True) == before
    assert "seed" not in said  # every summary of a fit names its seed


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_a_rerun_replaces_the_last_run_whole_or_not_at_all(job, data, out, tmp_path_factory):
    (out / "notes.csv").write_bytes(MINE)
    job.run(data, job.first)
    first = contents(out)
    assert all((out / name).exists() for name in (job.clash, *job.stale))

    # The run had no seed, yet its settings give the same tables from another working folder.
    if job.out == ".":
        with chdir(again := tmp_path_factory.mktemp("again")):
            run(job.command.split()[0], "--config", out / "settings.toml", "--out", ".")
        tables = {name for name in first if name.endswith((".csv", ".toml"))}
        for name in tables - {"notes.csv", "diagnostics.csv"}:  # the latter has the time taken
            assert (again / name).read_bytes() == first[name], name

    # Every run writes some file that is larger than this, and most write a smaller one first.
    limit = {"r0": 100, "batch": 1000, "nowcast": 1000}.get(job.command.split()[0], 8000)
    with size_limit(limit):
        said = job.run(data, job.second, status=1)
    assert said.count("Error:") == 1 and "File too large" in said and "Wrote" not in said
    assert contents(out) == first

    job.run(data, job.second)
    second = contents(out)
    assert second != first and second["notes.csv"] == MINE
    assert not [name for name in job.stale if (out / name).exists()]

    # With no record, as the releases left their folders, each file is still known by its content.
    old = out / "old"
    for name, content in first.items():
        (old / name).parent.mkdir(parents=True, exist_ok=True)
        (old / name).write_bytes(content)
    each = [*kinds.KINDS.values(), kinds.calibration(Path("priors.toml"))]
    known = {name for kind in each for name in recognition.recognised(old, kind, ())}
    assert known == first.keys() - {"notes.csv", "settings.toml"}


def test_the_demo(out):
    (out / "simulated_regions.csv").write_bytes(MINE)
    assert "did not write it" in run("demo", "--out", ".", status=2)
    assert contents(out, everything=True) == {"simulated_regions.csv": MINE}
    (out / "simulated_regions.csv").rename("forecast.csv")
    assert "forecast.csv is NOT from this run" in run("demo", "--out", ".")
    first = contents(out)
    with size_limit(200 * 1024):
        assert "Cannot write posterior.nc" in run("demo", "--out", ".", "--seed", 2, status=1)
    assert contents(out) == first
    run("fit", "simulated_cases.csv", *SHORT.split(), "--out", ".")
    assert contents(out).keys() == first.keys() and contents(out)["forecast.csv"] == MINE


def test_the_report(data, out):
    (out / "index.html").write_bytes(MINE)
    assert "did not write it" in run("report", data / "batch", "--out", "index.html", status=2)
    assert "an input" in run("report", data / "batch", "--out", data / "batch/rt.csv", status=2)
    run("report", data / "batch")
    first = contents(out, everything=True)
    with size_limit(200 * 1024):
        assert "Cannot write report.html" in run("report", data / "batch", "--title", "B", status=1)
    assert contents(out, everything=True) == first and first["index.html"] == MINE
    run("report", data / "batch", "--title", "Second week")
    assert b"Second week" in (out / "report.html").read_bytes()


def test_commands_share_a_folder(data, out):
    fit, phases, r0, batch = (JOBS[name] for name in ("fit", "phases", "r0", "batch"))
    phases.run(data, "")
    theirs = contents(out)
    fit.run(data, fit.first)
    run("report", ".")
    assert "holds a fit of R_t, whose posterior.nc" in r0.run(data, r0.first, status=2)
    batch.run(data, "")
    tables = {
        "batch.json",
        "rt.csv",
        "trends.csv",
        "diagnostics.csv",
        "cases_used.csv",
        "report.html",
        "settings-batch.toml",
    }
    assert contents(out).keys() == tables | theirs.keys()
    assert theirs.items() <= contents(out).items()


def test_a_submission_that_cannot_be_made_leaves_the_last_run(data, out):
    for job in (JOBS["fit"], JOBS["batch"]):
        job.run(data, "--hub x")
        before = contents(out)
        assert "Saturday" in job.run(data, "--hub x --seed 5 --reference-date 2024-01-01", 2)
        assert contents(out) == before


@pytest.mark.parametrize(
    ("folder", "mine"),
    [
        ("fit-135a052", None),
        ("fit-43bf55d", "forecast.csv"),
        ("fit-43bf55d", "submission.csv"),
        ("batch", "forecast.csv"),
        ("pooled", None),
    ],
)
def test_a_folder_that_a_release_wrote(folder, mine, data, out):
    shutil.copytree(ROOT / "tests/formats/v1" / folder, out, dirs_exist_ok=True)
    content = MINE
    if mine == "submission.csv":  # another model's, in the very same form
        content = (ROOT / "tests/formats/v1/fit-43bf55d/submission.csv").read_bytes()
        content = content.replace(b",quantile,0.5,", b",quantile,0.5,1")
    if mine:
        (out / mine).write_bytes(content)
    JOBS[folder.partition("-")[0]].run(data, "")
    expected = {
        "batch": {"batch.json", "diagnostics.csv", "cases_used.csv"},
        "pooled": {"batch.json", "diagnostics.csv", "cases_used.csv", "rt.png"},
    }.get(folder, {"posterior.nc", "rt.png", "cases.png"})
    assert contents(out).keys() - {mine} == {"rt.csv", "trends.csv", "settings.toml", *expected}
    assert mine is None or (out / mine).read_bytes() == content
    assert set(pd.read_csv("rt.csv")["region"]) <= {"A", "B"}


def test_files_that_a_batch_reads_are_kept_in_python_too(out):
    options = {"workers": 1, "progress": False, "seed": 1}
    bayesrt.fit_regions(regions_table(["A"]), ".", **options)
    before = contents(out)
    for source in ("cases_used.csv", bayesrt.Signal(out / "cases_used.csv")):
        with pytest.raises(bayesrt.InputError, match="would replace an input"):
            bayesrt.fit_regions(source, out, **options)
    assert contents(out) == before
