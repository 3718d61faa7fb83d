"""What a query reads, holds and imports, and what it does about damage."""

import itertools
import json
import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from query_cubes import AXES, random_points, store, tabulate

from guaranty.pipeline import cube as cube_module
from guaranty.pipeline import open_cube
from guaranty.pipeline.cubes import DamagedCubeError, UnfinishedCubeError, open_stored
from guaranty.pipeline.cubes.markers import marker_key
from guaranty.pipeline.queries import blocks, contours, regions
from guaranty.pricers import InputError

FIRST_CHUNK = {"volatility": 0.021, "solvency": 1.001, "maturity": 1}
LAST_CHUNK = {"volatility": 0.1, "solvency": 1.3, "maturity": 2}


def bracketing_chunks(point, sides):
    along = []
    for (name, grid), side in zip(AXES.items(), sides, strict=True):
        ends = grid[grid <= point[name]].max(), grid[grid >= point[name]].min()
        along.append({int(np.flatnonzero(grid == end)[0]) // side for end in ends})
    return set(itertools.product(*along))


def test_a_point_reads_only_the_chunks_that_bracket_it_and_each_once(cube, folder, reads):
    sides = open_stored(folder / "known.zarr").variables["wave"].chunks
    points = [
        dict(zip(AXES, at, strict=True)) for at in zip(*random_points(30).values(), strict=True)
    ]
    for point in [*points, {"x": 0.3, "y": 8, "z": 0}]:
        expected = sorted(("wave", chunk) for chunk in bracketing_chunks(point, sides))
        for options in (point, {"points": point}):
            reads.clear()
            cube.query("wave", **options)
            assert sorted(reads) == expected
    assert len(reads) == 1


def test_distant_points_do_not_read_what_lies_between(cube, reads):
    cube.query("wave", x=[0.05, 1.55], y=8, z=0)
    assert len(reads) == 2 and max(chunk[0] for _, chunk in reads) > 1


def test_a_scan_reads_each_chunk_once(cube, reads, any_budget):
    cube.max("wave")
    assert len(reads) == len(set(reads)) > 10


@pytest.mark.parametrize("damage", ["flipped", "deleted"])
def test_any_query_that_touches_a_damaged_chunk_catches_it(cli, premiums, tmp_path, damage):
    path = shutil.copytree(premiums, tmp_path / "cube.zarr")
    chunk = path / "guarantee/c/0/0/0"
    content = bytearray(chunk.read_bytes())
    content[-20] ^= 1
    chunk.write_bytes(content) if damage == "flipped" else chunk.unlink()
    cube = open_cube(path)
    for ask in (
        lambda: cube.query(**FIRST_CHUNK),
        lambda: cube.query(points=FIRST_CHUNK),
        lambda: cube.query(where="guarantee > 9"),
        lambda: cube.solve("solvency", {"guarantee": 0.001}),
        lambda: cube.max("guarantee"),
        lambda: cube.plot("guarantee"),
        lambda: cube["guarantee"].max().compute(),
        *(lambda s=s: cube.export(tmp_path / f"out.{s}") for s in ("csv", "parquet", "nc")),
    ):
        with pytest.raises(DamagedCubeError, match=r"guarantee at volatility=0\.02.*repair=True"):
            ask()
    assert list(tmp_path.iterdir()) == [path]
    assert cube.query(**LAST_CHUNK).equals(open_cube(premiums).query(**LAST_CHUNK))

    result = cli("query", path, "--format", "json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cli("verify", path, "--repair").exit_code == 0
    assert cube.query().equals(open_cube(premiums).query())


def test_an_unfinished_cube_says_so_everywhere(cli, premiums, tmp_path):
    path = shutil.copytree(premiums, tmp_path / "cube.zarr")
    document = json.loads((path / "zarr.json").read_text())
    document["attributes"]["state"] = "unfinished"
    (path / "zarr.json").write_text(json.dumps(document))
    (path / marker_key(0)).unlink()

    with pytest.warns(UserWarning, match=r"unfinished: \d+ of \d+ blocks"):
        cube = open_cube(path)
    assert not cube.finished and "UNFINISHED" in repr(cube)
    for ask in (lambda: cube.query(**FIRST_CHUNK), cube.dataset.compute):
        with pytest.raises(UnfinishedCubeError, match="not computed yet"):
            ask()
    assert "UNFINISHED" in cli("info", path).stdout
    result = cli("query", path, *(f"{name}={value}" for name, value in LAST_CHUNK.items()))
    assert result.exit_code == 0 and "unfinished" in result.stderr


def test_memory_does_not_grow_with_the_cube(tmp_path, monkeypatch):
    data = tabulate(dict.fromkeys("xyz", np.linspace(0, 1, 128)), f=lambda x, y, z: x + y * z)
    cube = store(data, tmp_path / "c", chunk_cells=2**12)
    for module in (regions, contours):
        monkeypatch.setattr(module, "CELLS_AT_ONCE", 2**14)
    monkeypatch.setattr(blocks, "ROWS_AT_ONCE", 2**12)
    cube.export(tmp_path / "imports.nc", x=0, y=0)
    tracemalloc.start()
    try:
        cube.max("f", per="y")
        cube.query(where="f > 1.98", derivative="x")
        cube.solve("x", {"f": 0.7})
        cube.export(tmp_path / "all.nc")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < data.nbytes / 5


@pytest.mark.parametrize("options", [{}, {"where": "wave < 99"}])
def test_an_answer_too_large_to_hold_is_refused(cube, monkeypatch, options):
    monkeypatch.setattr(cube_module, "MOST_ROWS", 100)
    with pytest.raises(InputError, match="export"):
        cube.query(**options)


def test_info_and_a_point_query_import_nothing_heavy(spreads, premiums, banks):
    commands = [
        ["info", str(spreads)],
        ["query", str(spreads), "volatility=0.201", "leverage=0.8", "maturity=2"],
        ["query", str(premiums), "volatility=0.05", "solvency=1.1", "maturity=1"],
        ["query", str(banks), "bank=NA", "date=latest", "--format", "json"],
    ]
    script = (
        "import sys; from guaranty.pipeline.cli import main\n"
        f"for words in {commands}: main(words, standalone_mode=False)\n"
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    imported = set(done.stdout.splitlines()[-1].split())
    heavy = [
        "dask",
        "distributed",
        "numba",
        "llvmlite",
        "scipy",
        "matplotlib",
        "pandas",
        "xarray",
        "zarr",
        "pyarrow",
    ]
    assert "numpy" in imported and not imported.intersection(heavy)
