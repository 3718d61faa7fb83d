"""Two writers on one cube, step by step, on a disk and on an object store."""

from uuid import uuid4

import numpy as np
import pytest

from guaranty.pipeline.cubes import Axis, CubeError, UnfinishedCubeError, Variable, open_stored
from guaranty.pipeline.cubes.errors import CubeClosedError
from guaranty.pipeline.cubes.inspection import inspect_cube
from guaranty.pipeline.cubes.layout import Layout
from guaranty.pipeline.cubes.stores import open_store
from guaranty.pipeline.cubes.writer import CubeWriter, create_cube

LAYOUT = Layout(("x",), (4,), (1,), (2,))
VARIABLES = {"v": Variable(("x",))}
AXES = {"x": Axis(np.arange(4.0))}


@pytest.fixture(params=["disk", "memory"])
def store(request, tmp_path):
    return open_store(tmp_path / "c" if request.param == "disk" else f"memory://{uuid4().hex}")


def begin(store, overwrite=False):
    cube = create_cube(store, LAYOUT, VARIABLES, {"kind": "sweep"}, overwrite)
    writer = CubeWriter(cube or open_stored(store.location), VARIABLES)
    writer.begin(AXES)
    return writer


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
    assert second.finished_elsewhere()
    assert values(store) == [1.0] * 4


def test_a_leftover_task_cannot_write_into_the_cube_that_replaced_its_own(store):
    def replaced_midway():
        first, second = chunks(0, -1.0)
        yield first
        new = begin(store, overwrite=True)
        for block in (0, 1):
            new.write_block(block, chunks(block, 5.0))
        new.finish()
        yield second

    old = begin(store)
    with pytest.raises(CubeClosedError):
        old.write_block(0, replaced_midway())
    with pytest.raises(CubeClosedError):
        old.finish()
    assert values(store) == [5.0] * 4
    assert inspect_cube(open_stored(store.location), lambda _: None).sound


def test_of_two_runs_that_overwrite_at_once_only_the_last_can_write(store, monkeypatch):
    begin(store)
    rivals, remove = [], store.remove

    def overtaken(key):
        remove(key)
        if key == "v" and not rivals:
            rivals.append(begin(open_store(store.location), overwrite=True))
            rivals[0].write_block(0, chunks(0, -1.0))

    monkeypatch.setattr(store, "remove", overtaken)
    assert begin(store, overwrite=True).missing_blocks() == [0, 1]
    with pytest.raises(CubeClosedError):
        rivals[0].write_block(1, chunks(1, -1.0))


def test_a_late_write_that_an_object_store_lets_through_is_taken_back(monkeypatch):
    store = open_store(f"memory://{uuid4().hex}")
    old, write = begin(store), store.write

    def overtaken(key, *parts):
        begin(open_store(store.location), overwrite=True)
        write(key, *parts)

    monkeypatch.setattr(store, "write", overtaken)
    with pytest.raises(CubeClosedError):
        old.write_block(0, chunks(0, -1.0))
    assert store.read("v/c/0") is None
