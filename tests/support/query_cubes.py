"""Small cubes of known functions, cut into many chunks."""

from unittest import mock

import numpy as np
import xarray as xr

from guaranty.pipeline import open_cube
from guaranty.pipeline.cubes import in_memory

# Uneven, descending and shuffled.
AXES = {
    "x": np.array([0.0, 0.1, 0.3, 0.35, 0.6, 0.8, 0.9, 1.0, 1.2, 1.3, 1.5, 1.6]),
    "y": np.geomspace(8, 0.5, 8),
    "z": np.array([0.5, -0.5, 0.0, 1.0, 0.2, 0.8]),
}


def tabulate(axes=AXES, **functions):
    grid = np.meshgrid(*axes.values(), indexing="ij")
    return xr.Dataset({name: (list(axes), f(*grid)) for name, f in functions.items()}, axes)


def store(dataset, path, chunk_cells=27):
    with mock.patch.object(in_memory, "CHUNK_CELLS", chunk_cells):
        in_memory.write_dataset(dataset, path, kind="sweep")
    return open_cube(path)


def random_points(count, axes=AXES, seed=0):
    random = np.random.default_rng(seed)
    return {name: random.uniform(at.min(), at.max(), count) for name, at in axes.items()}


def wave(x, y, z):
    return np.sin(3 * x) * np.log(1 + y) + z**2 * x


def cubic(x, y, z):
    return (x**3 - x + 2) * (y**3 / 50 + y) * (z**3 + 2)


def growth(x, y, z):
    return np.exp(-9 * x + y - 2 * z)
