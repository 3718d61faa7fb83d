import shlex
import shutil

import numpy as np
import pytest

from guaranty.datasets import sample_panel
from guaranty.pipeline import open_cube
from guaranty.pipeline.demo import FILES, free_folder


@pytest.fixture(scope="module")
def first_run(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "my demo"
    return folder, cli("demo", "--out", folder)


@pytest.fixture
def copy(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "copy")


def test_the_demo_leaves_its_files_and_tells_a_true_story(first_run):
    folder, result = first_run
    assert result.exit_code == 0
    assert all((folder / name).exists() for name in FILES)
    axes = open_cube(folder / "sweep.zarr")["spread"].dims
    assert axes == ("volatility", "leverage", "correlation", "maturity")

    cube = open_cube(folder / "calibration.zarr")
    assert cube.max("guarantee", date="2024-04-30")["bank"][0] == "Bank of Atlantis"
    assert cube.query(bank="Bank of Atlantis", date="2024-06")["status"][0] == "stale_market_value"
    found = cube.query("asset_value", where="status == ok")
    both = found.merge(sample_panel().truth, on=["bank", "date"])
    assert np.median(np.abs(both["asset_value_x"] / both["asset_value_y"] - 1)) < 1e-3


def test_the_commands_to_try_next_work_as_printed(cli, first_run):
    ending = first_run[1].stdout.split("try:")[1].replace("\\\n", "")
    commands = [shlex.split(line)[1:] for line in ending.strip().splitlines()]
    assert [cli(*words).exit_code for words in commands] == [0] * 4


def test_a_second_run_replaces_only_its_own_files(cli, copy):
    (copy / "notes.txt").write_text("mine")
    assert cli("demo", "--out", copy).exit_code == 0
    assert (copy / "notes.txt").read_text() == "mine" and not (copy / "run-2").exists()


def test_an_edited_template_is_kept(cli, copy):
    (copy / "sweep.toml").write_text("mine")
    result = cli("demo", "--out", copy)
    assert result.exit_code == 0 and "Keeping your sweep.toml" in result.stderr
    assert (copy / "sweep.toml").read_text() == "mine"
    assert all((copy / "run-2" / name).exists() for name in FILES)
    assert free_folder(copy) == copy / "run-2"


@pytest.mark.parametrize(
    "name", ["sweep.zarr/spread/notes.txt", "report.html", ".guaranty-demo.json"]
)
def test_any_change_makes_the_folder_the_users(copy, name):
    assert free_folder(copy) == copy
    (copy / name).write_text("mine")
    assert free_folder(copy) == copy / "run-2"


def test_files_that_were_there_first_are_kept(cli, tmp_path):
    (tmp_path / "market.csv").write_text("mine")
    assert free_folder(tmp_path) == tmp_path / "run-2"
    assert cli("demo", "--out", tmp_path / "market.csv").exit_code == 2
