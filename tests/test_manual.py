"""The README, docs and notebooks: their examples run, and their generated parts are current."""

import io
import json
import re
import shlex
import tomllib

import pytest

import bayesrt
from bayesrt.priors import (
    DelayPriors,
    ForecastPriors,
    NowcastPriors,
    OutbreakPriors,
    PooledPriors,
    R0Priors,
    SignalPriors,
    VariantPriors,
)
from tests.support import ROOT, run
from tools import api_reference, notebooks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(python|bash|toml)\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")  # ArviZ's own
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("demo")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            bayesrt.LocalLevelPriors.load(tomllib.loads(code))
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert program == "bayesrt" and "NOT CONVERGED" not in run(*arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_sample_of_each_layout():
    samples = re.findall(r"(?ms)^```csv\n(.*?)^```", (ROOT / "docs/input.md").read_text("utf-8"))
    tables = [bayesrt.read_cases(io.StringIO(sample)) for sample in samples]
    found = [
        table.set_index(["region", "date"])["cases"]["North", "2024-03-02"] for table in tables
    ]
    assert found == [12, 12, 12, 12, 12, 2]


def test_the_api_reference_is_current():
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.text(), "run: make docs"


@pytest.mark.parametrize(
    "kind",
    [
        bayesrt.LocalLevelPriors,
        bayesrt.RenewalPriors,
        ForecastPriors,
        R0Priors,
        NowcastPriors,
        DelayPriors,
        OutbreakPriors,
        SignalPriors,
        PooledPriors,
        VariantPriors,
    ],
)
def test_the_table_of_priors_is_current(kind):
    rows = re.findall(
        r"\| `(\w+)` \| (.*?) \|", (ROOT / "docs/priors.md").read_text(encoding="utf-8")
    )
    listed = [(name, list(map(float, re.findall(r"-?\d[\d.]*", text)))) for name, text in rows]
    for name, values in kind.load().to_dict().items():
        assert (name, list(values.values())) in listed


@pytest.mark.slow
@pytest.mark.parametrize("path", notebooks.NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.delenv("BAYESRT_DATA", raising=False)
    for text in (path.read_text(encoding="utf-8"), json.dumps(notebooks.executed(path, tmp_path))):
        assert "image/png" in text and "NOT CONVERGED" not in text
