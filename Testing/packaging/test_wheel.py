"""The wheel holds what it should, and works away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution
from pathlib import Path

import nrrd
import numpy as np
import pytest
from packaging.requirements import Requirement

import ictmseg

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which a freshly built wheel is unpacked."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "ICTMSegmentation", source / "ICTMSegmentation")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    return site


def distribution(site):
    return Distribution.at(next(site.glob("*.dist-info")))


def runEntryPoint(site, folder, arguments, before=""):
    (entry,) = distribution(site).entry_points.select(name="ictm-segment")
    script = f"""
import sys
{before}
import {entry.module} as module
assert module.__file__.startswith({str(site)!r})
sys.exit(module.{entry.attr}())
"""
    environment = {**os.environ, "PYTHONPATH": str(site)}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_it_holds_the_packages_without_the_qt_side(site):
    source = ROOT / "ICTMSegmentation"
    folders = ("ictmcli", "ictmseg", "ICTMSegmentationLib")
    files = (path.relative_to(source) for it in folders for path in (source / it).rglob("*.py"))
    expected = {path for path in files if "ui" not in path.parts}
    assert {path.relative_to(site) for path in site.rglob("*.py")} == expected


def test_it_needs_numpy_and_scipy_and_never_the_unrelated_slicer(site):
    requirements = [Requirement(line) for line in distribution(site).requires]
    assert {it.name for it in requirements if it.marker is None} == {"numpy", "scipy"}
    assert "slicer" not in {it.name for it in requirements}
    assert distribution(site).version == ictmseg.__version__


def test_the_demo_runs_from_it_without_slicer_or_noise(site, tmp_path):
    noQt = "sys.modules.update(qt=None, ctk=None, PySide6=None, slicer=None, vtk=None)"
    finished = runEntryPoint(site, tmp_path, ["--demo"], noQt)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.startswith("Segment ")
    ours = ("ictm-segment: warning", "Segmenting")
    assert all(line.startswith(ours) for line in finished.stderr.splitlines())
    assert {path.name for path in tmp_path.iterdir()} == {"ictm-demo.seg.nrrd", "ictm-demo.png"}


def test_without_the_cli_extra_it_says_what_to_install(site, tmp_path):
    finished = runEntryPoint(site, tmp_path, ["--demo"], "sys.modules['nrrd'] = None")
    assert finished.returncode == 1
    (line,) = finished.stderr.splitlines()
    assert "pip install '.[cli]'" in line


def test_a_script_that_version_1_0_installed_still_runs(site, tmp_path):
    before = "from ICTMSegmentationLib.cli import main; sys.exit(main(['--version']))"
    assert runEntryPoint(site, tmp_path, [], before).stdout.split()[0] == "ictm-segment"


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], "scipy nrrd"),
        (["a.nrrd", "--point", "-9", "-9", "9", "-o", "b.seg.nrrd"], ""),
    ],
)
def test_a_command_imports_only_what_it_needs(site, tmp_path, arguments, unused):
    image = 100.0 * (np.linalg.norm(np.indices((19, 19, 19)) - 9, axis=0) < 6)
    nrrd.write(str(tmp_path / "a.nrrd"), image, {"spacings": [1, 1, 1]})
    unused += " slicer vtk SimpleITK nibabel pydicom highdicom PIL tifffile slicerio"
    before = f"sys.modules.update(dict.fromkeys({unused.split()}))"
    finished = runEntryPoint(site, tmp_path, arguments, before)
    assert finished.returncode == 0, finished.stderr
