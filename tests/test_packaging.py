"""What each kind of install asks for, on platforms with and without a wheel of stanli."""

import email
import os
import subprocess
import sys
import tarfile
import zipfile

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT

# Stands in for another platform's Python, as far as wheel tags go.
BUILD = """
import sys
from hatchling import build
from packaging import tags
tags.platform_tags = lambda: iter([sys.argv[3]])
print(getattr(build, "build_" + sys.argv[1])(sys.argv[2]))
"""
ORDINARY = "manylinux_2_28_x86_64"


def build(kind, source, folder, platform):
    command = [sys.executable, "-c", BUILD, kind, folder, platform]
    return folder / subprocess.check_output(command, cwd=source, text=True).strip()


def required(wheel, **markers):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        listed = email.message_from_bytes(archive.read(name)).get_all("Requires-Dist")
    return {r.name for r in map(Requirement, listed) if not r.marker or r.marker.evaluate(markers)}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build("wheel", ROOT, tmp_path_factory.mktemp("dist"), ORDINARY)


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
        ("linux", "ppc64le", False),
        ("linux", "armv7l", False),
        ("freebsd14", "amd64", False),
    ],
)
def test_one_wheel_suits_each_system_and_processor(wheel, system, machine, wanted):
    names = required(wheel, sys_platform=system, platform_machine=machine)
    assert ("stanli" in names) == wanted and "cmdstanpy" in names


@pytest.mark.parametrize("platform", ["musllinux_1_2_x86_64", "manylinux_2_17_x86_64", "win32"])
def test_an_install_from_source_sees_what_markers_cannot(platform, wheel, tmp_path):
    assert required(build("wheel", ROOT, tmp_path, platform)) == required(wheel) - {"stanli"}


@pytest.mark.parametrize("order", [1, -1])
def test_an_sdist_decides_where_it_is_installed(order, tmp_path):
    made_on, installed_on = [ORDINARY, "musllinux_1_2_x86_64"][::order]
    with tarfile.open(build("sdist", ROOT, tmp_path, made_on)) as archive:
        archive.extractall(tmp_path, filter="data")
    (info,) = tmp_path.glob("*/PKG-INFO")
    assert info.read_text(encoding="utf-8").startswith("Metadata-Version: 2.1")
    names = required(build("wheel", info.parent, tmp_path, installed_on))
    assert ("stanli" in names) == (installed_on == ORDINARY) and "cmdstanpy" in names


@pytest.mark.slow
@pytest.mark.parametrize(
    ("platform", "built_on"),
    [
        ("x86_64-manylinux_2_28", ORDINARY),
        ("aarch64-manylinux_2_28", ORDINARY),
        ("x86_64-apple-darwin", ORDINARY),
        ("aarch64-apple-darwin", ORDINARY),
        ("x86_64-pc-windows-msvc", ORDINARY),
        ("aarch64-pc-windows-msvc", ORDINARY),
        ("x86_64-unknown-linux-musl", "musllinux_1_2_x86_64"),
        ("x86_64-manylinux_2_17", "manylinux_2_17_x86_64"),
        ("aarch64-manylinux_2_17", "manylinux_2_17_aarch64"),
    ],
)
def test_every_dependency_has_a_wheel(platform, built_on, tmp_path):
    wheel = build("wheel", ROOT, tmp_path, built_on)
    target = ["--python", sys.executable, "--python-platform", platform, "--only-binary", ":all:"]
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", *target, "-"]
    pins = subprocess.check_output(command, input=os.fspath(wheel), text=True)
    has_stanli = built_on == ORDINARY and platform != "aarch64-pc-windows-msvc"
    assert ("stanli==" in pins) == has_stanli and "cmdstanpy==" in pins
