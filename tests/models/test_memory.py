"""A fit that cannot fit in memory is refused before it starts."""

import json
import mmap
import subprocess
import sys
from types import SimpleNamespace

import pytest

import bayesrt
from bayesrt import InputError
from bayesrt.models import counts, memory
from bayesrt.results import room
from tests.models import late
from tests.support import ROOT, regions_table, run

PEAK = """
import json, re, warnings
from pathlib import Path
import bayesrt
from bayesrt.models import memory
from bayesrt.models.settings import MODELS, Settings
from tests.support import regions_table
warnings.simplefilter("ignore")
sizes = dict(engine="stanli", chains=2, draws=5000, seed=1, cores=1)
bayesrt.fit_pooled(regions_table("ABCDEFGHIJKL", 50), sampler="laplace", horizon=14, **sizes)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
settings = Settings.checked(MODELS["renewal"], dict(sizes, horizon=14), pooled=True)
print(json.dumps([memory.PooledSize(12, 50, 1, settings).memory(True, loaded=True), peak]))
"""


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 1e9)


def test_a_pooled_fit_is_refused_before_any_region_is_looked_at(small_machine, monkeypatch):
    monkeypatch.delattr(counts, "prepared")
    cases = regions_table([f"R{n}" for n in range(100)])
    with pytest.raises(InputError, match=r"100 regions of 40 days.* 1\.0 GB.* under 5. regions"):
        bayesrt.fit_pooled(cases)


@pytest.mark.parametrize(
    ("sampler", "why"), [("nuts", "NUTS holds"), ("laplace", "fit_pooled returns")]
)
def test_a_fit_that_only_the_command_has_room_for_says_so(small_machine, sampler, why):
    with pytest.raises(InputError, match=f"{why} every draw.* bayesrt pooled --sampler laplace"):
        bayesrt.fit_pooled(regions_table("ABCDE"), sampler=sampler, draws=50_000)


def test_the_disk_is_checked_before_the_fit(tmp_path, monkeypatch):
    monkeypatch.delattr(counts, "prepared")
    monkeypatch.setattr(memory.shutil, "disk_usage", lambda _: SimpleNamespace(free=1e8))
    regions_table("ABCDE").to_csv(tmp_path / "cases.csv", index=False)
    flags = ["--sampler", "laplace", "--draws", 50_000, "--out", tmp_path / "out"]
    said = run("pooled", tmp_path / "cases.csv", *flags, status=2)
    assert "GB of disk" in said and "0.1 GB free" in said and not (tmp_path / "out").exists()


def test_too_many_draws_of_r0(small_machine):
    with pytest.raises(InputError, match=r"64,000,000 draws needs about .* --chains"):
        bayesrt.fit_r0(growth_rate=0.2, chains=64, draws=10**6)


@pytest.mark.parametrize("options", [{}, {"model": "renewal"}, {"tests": [900, 950] * 20}])
def test_too_many_draws_of_one_region(small_machine, options):
    with pytest.raises(InputError, match=r"40 days, with 4,000,000 draws.* --chains.*--horizon"):
        bayesrt.fit_rt([500] * 40, draws=10**6, horizon=7, **options)


@pytest.mark.parametrize("fit", [bayesrt.nowcast, bayesrt.fit_delay])
def test_too_many_draws_of_late_reports(small_machine, fit):
    with pytest.raises(InputError, match="4,000,000 draws needs about"):
        fit(late.reports([100] * 30), as_of="2024-01-30", draws=10**6)


@pytest.mark.skipif(sys.platform != "linux", reason="Reserved addresses are read from /proc.")
def test_a_limit_on_addresses_counts_those_that_are_only_reserved(monkeypatch):
    cap = room._reserved() + 10**8
    monkeypatch.setattr("resource.getrlimit", lambda _: (cap, -1))
    with mmap.mmap(-1, 5 * 10**7):
        assert room.machine_memory() == pytest.approx(5e7, rel=0.1)


def test_a_container_has_only_its_share(tmp_path, monkeypatch):
    (tmp_path / "limited").write_text("123456789\n")
    (tmp_path / "free").write_text("max\n")
    monkeypatch.setattr(room, "_CONTROL_GROUP", [tmp_path / "free", tmp_path / "absent"])
    assert memory.machine_memory() > 123456789
    monkeypatch.setattr(room, "_CONTROL_GROUP", [tmp_path / "limited"])
    assert memory.machine_memory() == 123456789


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The peak is read from /proc.")
def test_the_estimate_is_near_the_peak_of_a_real_fit():
    done = subprocess.run(
        [sys.executable, "-c", PEAK], cwd=ROOT, capture_output=True, text=True, check=True
    )
    estimate, peak = json.loads(done.stdout.splitlines()[-1])
    # The manual promises a quarter.
    assert estimate == pytest.approx(peak, rel=0.25)
