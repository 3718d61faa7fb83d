"""Cubes: plain Zarr v3 with checksums and completion markers (docs/cube-format.md).

Chunks are read and written here rather than through zarr, whose import and event loop cost more
than a point query or a fast model does. The tests read every kind of cube back with xarray.
"""

from .arrays import Axis, Label, StoredVariable, Variable
from .errors import CubeError, DamagedCubeError, ForeignStoreError, UnfinishedCubeError
from .in_memory import CubeDraft, write_dataset
from .opening import open_stored
from .replacing import check_destination
from .stored import StoredCube

__all__ = [
    "Axis",
    "CubeDraft",
    "CubeError",
    "DamagedCubeError",
    "ForeignStoreError",
    "Label",
    "StoredCube",
    "StoredVariable",
    "UnfinishedCubeError",
    "Variable",
    "check_destination",
    "open_stored",
    "write_dataset",
]
