"""The wheel holds the whole package, and runs away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

TOP = Path(__file__).parents[1]
FOLDERS = ("pricers", "datasets", "calibrate", "pipeline")


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    work = tmp_path_factory.mktemp("wheel")
    source = work / "source"
    for folder in ("front", *FOLDERS):
        shutil.copytree(TOP / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(TOP / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", work, source]
    subprocess.run(build, check=True, capture_output=True, cwd=work)
    with zipfile.ZipFile(next(work.glob("*.whl"))) as wheel:
        wheel.extractall(work / "site")
    return work


def files(top):
    return {path.relative_to(top) for name in FOLDERS for path in (top / name).rglob("*.*")}


def test_the_wheel_holds_every_file_and_only_one_top_level_name(unpacked):
    assert files(unpacked / "source") == {
        path for path in files(unpacked / "site" / "guaranty") if "__pycache__" not in path.parts
    }
    assert (unpacked / "site" / "guaranty" / "__init__.py").exists()
    assert {path.name.partition("-")[0] for path in (unpacked / "site").iterdir()} == {"guaranty"}


def test_the_demo_runs_from_the_wheel(unpacked, tmp_path):
    script = "from guaranty.pipeline import cli; print(cli.__file__); cli.main(['demo'])"
    environment = os.environ | {"PYTHONPATH": str(unpacked / "site")}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(unpacked / "site"))
    assert (tmp_path / "guaranty-demo" / "report.html").exists()
