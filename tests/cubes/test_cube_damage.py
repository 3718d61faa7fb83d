"""Harm each file of each kind of cube in several ways. No query may give a wrong answer."""

import json
import random
import warnings
from contextlib import contextmanager, suppress

import pytest
import xarray as xr
from stored_cubes import FINISHED, NAMES, copy_of, data_type, halved, in_reverse
from sweeping import contents, load

from guaranty.pipeline import open_cube, verify
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.cubes import CubeError, ForeignStoreError, open_stored

EDITS = {
    "data_type": {"float64": "int64", "float32": "int32", "int64": "float64", "int8": "bool"}.get,
    "fill_value": lambda _: 7,
    "dimension_names": lambda names: names[::-1],
    "shape": lambda shape: [size - 1 for size in shape],
    "flag_meanings": lambda words: " ".join(words.split()[::-1]),
    "flag_values": lambda values: values[:-1],
    "units": lambda unit: unit.replace("seconds", "days") if "since" in unit else "percent",
    "spec": lambda spec: json.loads(json.dumps(spec).replace("0.", "0.0")),
    "kind": lambda _: "fund",
    "cube_id": lambda identity: identity[::-1],
}


def harms(cube, sound, random):
    """Each is a name, and the new contents of some files; None deletes one."""
    for key, content in sorted(sound.items()):
        if not content:
            continue
        flipped = bytearray(content)
        flipped[random.randrange(len(content))] ^= 1 << random.randrange(8)
        yield "flip", {key: bytes(flipped)}
        yield "truncate", {key: content[: random.choice([0, random.randrange(len(content))])]}
        yield "delete", {key: None}
        # A file of the same size is the likeliest to pass for this one.
        others = [it for it in sorted(sound) if sound[it] != content]
        other = random.choice([it for it in others if len(sound[it]) == len(content)] or others)
        yield "swap", {key: sound[other], other: content}
        yield "copy", {key: sound[other]}
        if key.endswith(".json"):
            yield from json_edits(key, content)
        elif not key.startswith("_"):
            dtype = data_type(cube / key.partition("/")[0])
            yield "reverse", {key: in_reverse(content, dtype)}
            if dtype.startswith("float"):
                yield "halve", {key: halved(content, dtype)}


def json_edits(key, content):
    for field, edit in EDITS.items():
        document = json.loads(content)
        for table in (document, document["attributes"]):
            if field in table and (edited := edit(table[field])) != table[field]:
                table[field] = edited
                yield field, {key: json.dumps(document).encode()}


@contextmanager
def harmed(cube, sound, changes):
    for key, content in changes.items():
        (cube / key).unlink() if content is None else (cube / key).write_bytes(content)
    yield
    for key in changes:
        (cube / key).write_bytes(sound[key])


def answers(cube, outputs, is_partial):
    """By output; None for a refusal. Any other error fails the test."""
    found = dict.fromkeys(outputs)
    with warnings.catch_warnings(), suppress(CubeError):
        warnings.simplefilter("ignore", UserWarning)
        try:
            stored = open_stored(cube)
        except ForeignStoreError:
            pytest.fail("A damaged cube would be read unverified, as a user's own store is.")
        opened = open_cube(cube)
        first = {axis: values[:1].tolist() for axis, values in stored.coords.items()}
        for name in outputs:
            with suppress(CubeError):
                rows = opened.query(name, **(first if is_partial else {}))
                found[name] = rows.to_csv(), stored.variables[name].attrs.get("units")
    return found


def is_sound(cube):
    with suppress(CubeError):
        return verify(cube, progress=False).sound
    return False


@pytest.mark.parametrize("name", [it for it in NAMES if it != "format1/calibration"])
def test_every_query_refuses_or_is_right(name, tmp_path):
    cube, seeded = copy_of(name, tmp_path), random.Random(name)
    stored, sound = open_stored(cube), contents(cube)
    outputs, is_first = stored.variable_names, stored.attrs["guaranty_format"] == 1
    right = answers(cube, outputs, not stored.finished)
    assert all(right.values())
    refused = 0
    for harm, changes in harms(cube, sound, seeded):
        if all(sound[key] == content for key, content in changes.items()):
            continue
        touched = {key.partition("/")[0] for key in changes}.intersection(outputs)
        with harmed(cube, sound, changes):
            found = answers(cube, touched or [seeded.choice(outputs)], not stored.finished)
            if not all(found.values()):
                refused += 1
            elif not is_first and name in FINISHED and harm != "flip":  # which may hit a space
                assert not is_sound(cube), (harm, *changes)
        for output, answer in found.items():
            kept = 1 if is_first else 2  # format 1 has no record of its units
            assert not answer or answer[:kept] == right[output][:kept], (harm, *changes)
    assert refused > len(sound)


@pytest.mark.parametrize("name", ["format1/float32", "format1/stress", "format2/stress"])
def test_a_repair_restores_the_cube_or_touches_nothing(name, tmp_path):
    cube, seeded = copy_of(name, tmp_path), random.Random(name)
    right, sound = load(cube), contents(cube)
    with connect(workers=1) as client:
        for harm, changes in seeded.sample(list(harms(cube, sound, seeded)), 20):
            with harmed(cube, sound, changes):
                before = contents(cube)
                try:
                    verify(cube, client, repair=True, progress=False)
                except CubeError:
                    is_lost = "format1" in name and "zarr.json" in changes
                    assert is_lost or harm in ("halve", "reverse"), (harm, *changes)
                    assert contents(cube) == before
                    continue
                assert is_sound(cube), (harm, *changes)
                # Another version's code may round otherwise.
                xr.testing.assert_allclose(open_cube(cube).dataset, right, rtol=1e-7, atol=0)
            for key, content in sound.items():
                (cube / key).write_bytes(content)
