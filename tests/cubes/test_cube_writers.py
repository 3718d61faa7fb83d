"""Two writers on one cube, step by step, on a disk and on an object store."""

import os
from uuid import uuid4

import numpy as np
import pytest

from guaranty.pipeline.cubes import CubeError, Label, UnfinishedCubeError, Variable, open_stored
from guaranty.pipeline.cubes.errors import CubeClosedError
from guaranty.pipeline.cubes.inspection import inspect_cube
from guaranty.pipeline.cubes.layout import Layout
from guaranty.pipeline.cubes.opening import find_cube
from guaranty.pipeline.cubes.replacing import hand_over, occupant_of, settle
from guaranty.pipeline.cubes.stores import open_store, page_cache
from guaranty.pipeline.cubes.writer import CubeWriter, create_cube

LAYOUT = Layout(("x",), (4,), (1,), (2,))
VARIABLES = {"v": Variable(("x",))}
AXES = {"x": Label(("x",), np.arange(4.0))}


@pytest.fixture(params=["disk", "memory"])
def store(request, tmp_path):
    return open_store(tmp_path / "c" if request.param == "disk" else f"memory://{uuid4().hex}")


def begin(store):
    cube = create_cube(store, LAYOUT, VARIABLES, AXES, {"kind": "sweep"})
    writer = CubeWriter(cube or find_cube(store))
    writer.begin(VARIABLES, AXES)
    return writer


def stage(store, value):
    """The old cube, and a finished replacement for it."""
    old = occupant_of(store)
    writer = begin(old.replacement_store)
    for block in (0, 1):
        writer.write_block(block, chunks(block, value))
    writer.finish()
    return old, old.replacement()


def overwrite(store, value):
    hand_over(*stage(store, value))
    settle(store)


def chunks(block, value):
    return [("v", index, np.array([value])) for index in LAYOUT.chunks_of(block)]


def values(store):
    cube = open_stored(store.location)
    return [cube.read_chunk("v", (place,))[0] for place in range(4)]


def test_a_block_counts_only_once_its_marker_is_written(store):
    def dying():
        yield from chunks(1, 7.0)
        raise KeyboardInterrupt

    writer = begin(store)
    writer.write_block(0, chunks(0, 7.0))
    with pytest.raises(KeyboardInterrupt):
        writer.write_block(1, dying())
    cube = open_stored(store.location)
    assert (cube.finished, cube.progress()) == (False, (1, 2))
    assert cube.read_chunk("v", (1,)) == [7.0]
    with pytest.raises(UnfinishedCubeError, match="v at x=2 is not computed yet"):
        cube.read_chunk("v", (2,))
    with pytest.raises(CubeError, match="lacks the markers"):
        writer.finish()


def test_two_writers_share_a_cube_and_none_changes_it_once_finished(store):
    first, second = begin(store), begin(store)
    first.write_block(0, chunks(0, 1.0))
    second.write_block(1, chunks(1, 1.0))
    first.finish()
    with pytest.raises(CubeClosedError):
        second.write_block(0, chunks(0, 2.0))
    assert second.found_at(store).finished
    assert values(store) == [1.0] * 4


def test_a_leftover_task_cannot_write_into_the_cube_that_replaced_its_own(store):
    def replaced_midway():
        first, second = chunks(0, -1.0)
        yield first
        overwrite(store, 5.0)
        yield second

    old = begin(store)
    with pytest.raises(CubeClosedError):
        old.write_block(0, replaced_midway())
    with pytest.raises(CubeClosedError):
        old.finish()
    assert values(store) == [5.0] * 4
    assert inspect_cube(open_stored(store.location), lambda _: None).sound


@pytest.mark.parametrize("step", ["files", "delete", "take", "flush"])
def test_two_runs_may_move_one_replacement_into_place_at_once(store, monkeypatch, step):
    begin(store).write_block(0, chunks(0, -1.0))
    old, new = stage(store, 5.0)
    hand_over(old, new)
    rival, original = open_store(store.location), getattr(store, step)

    def overtaken(*arguments):
        hand_over(old, new)
        settle(rival)
        return original(*arguments)

    monkeypatch.setattr(store, step, overtaken)
    settle(store)
    assert values(store) == [5.0] * 4
    assert inspect_cube(open_stored(store.location), lambda _: None).sound


def test_a_replacement_that_another_run_has_removed_costs_no_cube(store):
    begin(store)
    overwrite(store, 1.0)
    old, new = stage(store, 2.0)
    store.remove(old.replacement_folder)
    begin(old.replacement_store)
    with pytest.raises(CubeError, match="Another run"):
        hand_over(old, new)
    assert values(store) == [1.0] * 4


def test_the_markers_folder_exists_before_it_is_first_listed(tmp_path):
    begin(open_store(tmp_path / "c"))
    assert (tmp_path / "c/_progress/blocks/c").is_dir()


def test_every_file_is_flushed_before_the_cube_says_that_it_is_finished(tmp_path, monkeypatch):
    cube, flushed, fsync = tmp_path / "c", set(), os.fsync

    def noting(descriptor):
        if '"finished"' not in (cube / "zarr.json").read_text():
            flushed.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    writer = begin(open_store(cube))
    monkeypatch.setattr(os, "fsync", noting)
    for block in (0, 1):
        writer.write_block(block, chunks(block, 1.0))
    writer.finish()
    assert {path.stat().st_ino for path in (tmp_path, *tmp_path.rglob("*"))} <= flushed


def test_a_late_write_that_an_object_store_lets_through_is_taken_back(monkeypatch):
    store = open_store(f"memory://{uuid4().hex}")
    old, write = begin(store), store.write

    def overtaken(key, *parts):
        overwrite(open_store(store.location), 5.0)
        write(key, *parts)

    monkeypatch.setattr(store, "write", overtaken)
    with pytest.raises(CubeClosedError):
        old.write_block(0, chunks(0, -1.0))
    assert store.read("v/c/0") is None


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system takes no such advice")
def test_only_the_last_files_of_a_large_cube_stay_in_the_systems_cache(tmp_path, monkeypatch):
    advised, store = [], open_store(tmp_path)
    monkeypatch.setattr(page_cache, "_recent", page_cache._Recent())
    monkeypatch.setattr(page_cache, "_KEPT_BYTES", 2 * 2**16)
    monkeypatch.setattr(os, "posix_fadvise", lambda file, *_: advised.append(os.read(file, 1)))
    for name in "abcd":
        store.write(name, name.encode() * 2**16)
    store.delete(["c"])  # which is then passed over
    store.write("e", b"e" * 2**16)
    store.write("small", b"s")
    assert b"".join(advised) == b"abcadbe"
