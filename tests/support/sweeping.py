"""Specs, and ways to compare and harm cubes, that the sweep tests share."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from guaranty.pipeline.sweeps.loading import job_of
from guaranty.pricers import price


def merton_spec(**changes):
    """A 7 × 5 × 3 sweep, whose odd sizes leave partial chunks at the edges."""
    return {
        "model": "merton",
        "outputs": ["spread", "debt"],
        "fixed": {"assets": 100, "rate": 0.03},
        "axes": {
            "volatility": {"start": 0.1, "stop": 0.4, "count": 7},
            "leverage": {"start": 0.5, "stop": 0.9, "step": 0.1},
            "maturity": [1, 2, 5],
        },
    } | changes


def write_spec(path, spec):
    def text(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + " }"
        return json.dumps(value)

    Path(path).write_text("".join(f"{key} = {text(value)}\n" for key, value in spec.items()))
    return path


def load(path, **options):
    """Through plain xarray, which shares no code with the writer."""
    dataset = xr.open_zarr(str(path), consolidated=False, chunks=None, **options).load()
    texts = {name: it for name, it in dataset.attrs.items() if isinstance(it, str)}
    nested = {name: json.loads(it) for name, it in texts.items() if it.startswith("{")}
    return dataset.assign_attrs(nested)


def assert_equal_data(first, second):
    """pandas 2 holds the same dates to differ if one is in seconds and one in nanoseconds."""

    def in_seconds(data):
        dates = {name: it for name, it in data.coords.items() if it.dtype.kind == "M"}
        return data.assign_coords({name: it.astype("M8[s]") for name, it in dates.items()})

    xr.testing.assert_equal(in_seconds(first), in_seconds(second))


def assert_same_bits(first, second):
    assert set(first.variables) == set(second.variables)
    for name, variable in first.variables.items():
        assert variable.dims == second[name].dims, name
        if variable.dtype.kind == "f":
            assert variable.values.tobytes() == second[name].values.tobytes(), name
        else:
            np.testing.assert_array_equal(variable.values, second[name].values)


def assert_is_priced_grid(dataset):
    """The cube holds exactly what one call of `price` gives for its stored spec."""
    spec = dataset.attrs["spec"]
    axes = dict(zip(spec["axes"], np.ix_(*(dataset[a].values for a in spec["axes"])), strict=True))
    assert dataset.attrs["state"] == "finished"
    for name, values in price(spec["model"], spec["outputs"], **spec["fixed"], **axes).items():
        assert dataset[name].values.tobytes() == values.tobytes(), name


def files(folder):
    """Each file's content and identity, which a rewrite changes."""
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in found
    }


def contents(folder):
    return {name: content for name, (content, _) in files(folder).items()}


def markers(cube):
    return sorted(int(path.name) for path in Path(cube).glob("_progress/blocks/c/*"))


def flip_byte(path, place=9):
    content = bytearray(path.read_bytes())
    content[place] ^= 0x10
    path.write_bytes(content)


def set_attrs(cube, **changes):
    document = json.loads((cube / "zarr.json").read_text())
    document["attributes"] |= changes
    (cube / "zarr.json").write_text(json.dumps(document))


def interrupt(cube, blocks):
    """Put a cube as it would be had its sweep been killed before these blocks' markers."""
    set_attrs(cube, state="unfinished")
    for block in blocks:
        (cube / f"_progress/blocks/c/{block}").unlink()


def recompute(stored, points, outputs):
    """A cube's outputs at any points, from the spec that it stores."""
    points = {name: np.atleast_1d(at) for name, at in points.items()}
    return job_of(stored).compute_points(points, outputs)
