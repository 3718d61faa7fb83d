"""An old result stays until the new one is whole."""

import resource
import shutil
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from uuid import uuid4

import numpy as np
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem
from outside_model import cells_computed, outside_model, outside_spec
from stored_cubes import copy_of, upload
from sweeping import assert_is_priced_grid, contents, load, merton_spec, write_spec

from guaranty.pipeline import SweepError, open_cube, sweep, verify
from guaranty.pipeline.cubes import CubeDraft, CubeError, open_stored, write_dataset
from guaranty.pipeline.cubes.stores import open_store
from guaranty.pipeline.drafts import FileDraft, together, whole_file
from guaranty.pipeline.sweeps import run

OLD = xr.Dataset({"a": ("x", [1.0, 2.0]), "b": ("x", [3.0, 4.0])}, {"x": [0.0, 1.0]})
NEW = xr.Dataset({"a": (("x", "y"), [[5.0], [6.0]])}, {"x": [2.0, 3.0], "y": [0.0]})


def store(dataset, place, **options):
    write_dataset(dataset, place, kind="calibration", **options)


def read(place):
    return open_cube(place).dataset.load(scheduler="sync").drop_attrs()


@contextmanager
def files_no_larger_than(size):
    """Writes then fail in the kernel, part way, as they do on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("on_disk", [True, False], ids=["disk", "object store"])
def test_a_kill_at_any_step_leaves_the_old_cube_or_the_new(tmp_path, monkeypatch, on_disk):
    place = tmp_path / "cube" if on_disk else f"memory://{uuid4().hex}"
    store(OLD, place)
    (held := open_store(place)).write("notes.txt", b"mine")
    moments, lock = [], Lock()

    def remembering(step):
        def remembered(*arguments, **options):
            with lock:
                step(*arguments, **options)
                keys = [key for name in held.names() for key in held.files(name)]
                moments.append({key: held.read(key) for key in keys})

        return remembered

    steps = ("replace", "unlink") if on_disk else ("pipe_file", "rm_file", "cp_file")
    with monkeypatch.context() as patch:
        for step in steps:
            owner = Path if on_disk else MemoryFileSystem
            patch.setattr(owner, step, remembering(getattr(owner, step)))
        store(NEW, place, overwrite=True)

    seen = []
    for number, moment in enumerate(moments):
        left = open_store(tmp_path / str(number) if on_disk else f"memory://{uuid4().hex}")
        for key, content in moment.items():
            left.write(key, content)
        seen.append(is_new := read(left.location).equals(NEW))
        assert is_new or read(left.location).equals(OLD)
        if is_new and number % 2:
            verify(left.location, repair=True, progress=False)
        else:
            store(NEW, left.location, overwrite=True)
        assert read(left.location).equals(NEW) and verify(left.location, progress=False).sound
        assert {key for name in left.names() for key in left.files(name)} == moments[-1].keys()
    assert seen == sorted(seen) and 5 < sum(seen) < len(seen) - 5
    assert moments[-1]["notes.txt"] == b"mine" and "b/c/0" not in moments[-1]


def test_a_full_disk_leaves_a_location_as_it_was(tmp_path):
    large = xr.Dataset({"a": ("x", np.ones(10_000))}, {"x": np.arange(10_000, dtype="int16")})
    store(OLD, tmp_path / "old")
    before = contents(tmp_path)
    for name in ("old", "fresh/cube"):
        with files_no_larger_than(50_000), pytest.raises(OSError, match=f"large: .*{name}'"):
            store(large, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before and not (tmp_path / "fresh").exists()


@pytest.mark.parametrize("failing", ["write", "seal", "publish"])
def test_several_results_are_all_new_or_all_old(tmp_path, monkeypatch, failing):
    store(OLD, tmp_path / "old.zarr")
    (tmp_path / "old.csv").write_text("old")
    before, publish = contents(tmp_path), FileDraft.publish
    cubes = [CubeDraft(tmp_path / name, overwrite=True) for name in ("old.zarr", "new.zarr")]
    file = FileDraft(tmp_path / "old.csv", [".csv"], overwrite=True)

    def interrupted(*_):
        monkeypatch.setattr(FileDraft, "publish", publish)
        raise KeyboardInterrupt

    monkeypatch.setattr(FileDraft, failing, interrupted, raising=False)
    with pytest.raises(KeyboardInterrupt), together(*cubes, file), file.writing() as path:
        path.write_text("new")
        for cube in cubes:
            cube.write(NEW, kind="calibration")
        if failing == "write":
            raise KeyboardInterrupt
    if failing == "publish":
        assert (tmp_path / "old.csv").read_text() == "new"
        assert read(tmp_path / "old.zarr").equals(NEW) and read(tmp_path / "new.zarr").equals(NEW)
    else:
        assert contents(tmp_path) == before


@pytest.mark.parametrize("on_disk", [True, False], ids=["disk", "object store"])
def test_a_failing_model_keeps_the_old_cube_and_the_overwrite_resumes(tmp_path, on_disk):
    place = copy_of("format1/sweep", tmp_path)
    if not on_disk:
        upload(place, place := f"memory://{uuid4().hex}")
    old, spec = read(place), outside_spec(outside_model(tmp_path), y=[1])
    (tmp_path / "fail").touch()
    with pytest.raises(SweepError, match=r"old cube is as it was.* 5 of 6 blocks.*overwrite=True"):
        sweep(spec, place, overwrite=True, block_cells=1)
    assert read(place).equals(old) and verify(place).sound
    with pytest.raises(CubeError, match=r"different sweep.*overwrite of it was interrupted"):
        sweep(spec, place)

    (tmp_path / "fail").unlink()
    cells_computed(tmp_path)
    assert sweep(spec, place, overwrite=True)["total"].values.ravel().tolist()[3] == 31
    assert cells_computed(tmp_path) == 1 + 3  # three stored cells are checked
    assert verify(place).sound and not open_store(place).files("debt")


def test_ctrl_c_keeps_the_old_cube_and_another_overwrite_starts_afresh(cli, tmp_path, monkeypatch):
    cube = copy_of("format2/sweep", tmp_path)
    old, compute = read(cube), run._compute

    def interrupted(*arguments):
        compute(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(run, "_compute", interrupted)
        spec = write_spec(tmp_path / "spec.toml", merton_spec())
        result = cli("sweep", spec, "--out", cube, "--overwrite")
    assert result.exit_code == 130 and "old cube is as it was" in result.stderr
    assert read(cube).equals(old)
    sweep(merton_spec(fixed={"assets": 100, "rate": 0.07}), cube, overwrite=True)
    assert_is_priced_grid(load(cube))
    assert not list(cube.glob("_progress/blocks/replacing*"))


@pytest.mark.parametrize("rate", [0.03, 0.07], ids=["the same sweep", "another"])
@pytest.mark.parametrize("is_handed_over", [False, True])
def test_a_sweep_stopped_at_the_hand_over_is_carried_on(
    tmp_path, monkeypatch, is_handed_over, rate
):
    cube, hand_over = copy_of("format1/sweep", tmp_path), run.hand_over

    def interrupted(*arguments):
        if is_handed_over:
            hand_over(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "hand_over", interrupted)
        sweep(merton_spec(), cube, overwrite=True)
    assert len(open_cube(cube).query()) == (105 if is_handed_over else 21)
    sweep(merton_spec(fixed={"assets": 100, "rate": rate}), cube, overwrite=True)
    assert verify(cube).sound and not list(cube.glob("_progress/blocks/replacing*"))
    assert open_stored(cube).attrs["spec"]["fixed"]["rate"] == rate
    assert_is_priced_grid(load(cube))


def test_only_a_sweep_too_large_to_hold_twice_drops_the_old_cube(cli, tmp_path, monkeypatch):
    def spec(rate):
        axes = dict.fromkeys(merton_spec()["axes"], {"start": 0.1, "stop": 1, "count": 20})  # noqa: RUF024
        return merton_spec(axes=axes, fixed={"assets": 100, "rate": rate})

    def free(size):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(size))

    sweep(spec(0.01), cube := tmp_path / "cube")
    words = ["sweep", write_spec(tmp_path / "spec.toml", spec(0.02)), "--out", cube, "--overwrite"]
    before = contents(cube)
    free(200_000)
    assert "deleted first" not in cli(*words, "--dry-run").stderr
    free(0)
    assert cli(*words).exit_code == 2
    free(50_000)
    assert "deleted first" in cli(*words, "--dry-run").stderr
    assert contents(cube) == before

    said = cli(*words).stderr
    assert said.index("deleted first") < said.index("Wrote")
    with pytest.warns(UserWarning, match="deleted first"):
        sweep(spec(0.03), cube, overwrite=True, progress=False)
    assert_is_priced_grid(load(cube))


@pytest.mark.parametrize("name", ["format2/sweep", "format2/banks", "format2/unfinished"])
@pytest.mark.parametrize("harm", [lambda path: path.write_bytes(b""), Path.unlink])
def test_an_empty_root_is_repaired(cli, tmp_path, name, harm):
    cube = copy_of(name, tmp_path)
    attrs = open_stored(cube).attrs
    harm(cube / "zarr.json")
    assert "--repair" in cli("info", cube).stderr and "--repair" in cli("verify", cube).stdout
    assert cli("verify", cube, "--repair").exit_code == 0
    assert verify(cube).sound and open_stored(cube).attrs == attrs | {"state": "finished"}


@pytest.mark.parametrize("name", ["format1/sweep", "format2/sweep"])
def test_a_cube_whose_every_file_is_empty_is_overwritten(cli, tmp_path, name):
    cube = copy_of(name, tmp_path)
    for key in contents(cube):
        (cube / key).write_bytes(b"")
    assert "--overwrite" in cli("verify", cube, "--repair").stderr
    with pytest.raises(CubeError, match="overwrite=True"):
        sweep(merton_spec(), cube)
    sweep(merton_spec(outputs=["spread"]), cube, overwrite=True)
    assert verify(cube).sound and all(contents(cube).values())


def test_a_sweep_never_overwrites_its_own_input(tmp_path):
    banks = copy_of("format2/banks", tmp_path)
    with pytest.raises(CubeError, match="is an input"):
        sweep({"calibration": banks, "axes": {"forbearance": [1]}}, banks, overwrite=True)


def test_an_empty_root_with_nothing_else_is_a_free_location(tmp_path):
    (tmp_path / "zarr.json").touch()
    store(OLD, tmp_path)
    assert read(tmp_path).equals(OLD)


def test_a_first_release_cube_killed_while_being_overwritten_is_not_passed_off(tmp_path):
    cube = copy_of("format1/sweep", tmp_path)
    root = cube / "zarr.json"
    root.write_text(root.read_text().replace("finished", "discarded"))
    shutil.rmtree(cube / "_progress")
    with pytest.raises(CubeError, match="being overwritten"):
        open_stored(cube)
    store(NEW, cube, overwrite=True)
    assert read(cube).equals(NEW) and not (cube / "debt").exists()


def test_an_error_in_a_draft_within_a_draft_names_the_users_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (
        pytest.raises(OSError, match=r"'page\.html'"),
        whole_file("page.html", [".html"], overwrite=True) as outer,
        whole_file(outer.resolve(), [".html"], overwrite=True),
    ):
        raise OSError(28, "No space left on device")
