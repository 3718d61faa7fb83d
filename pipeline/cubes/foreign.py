"""A user's own labelled Zarr or NetCDF, read through xarray and never written to.

xarray carries our attributes through selection and arithmetic, so those of the store's root are
not believed, and nothing is checked: a missing chunk reads as its fill value.
"""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Label, StoredVariable
from .errors import CubeError, ForeignStoreError
from .layout import CHUNK_CELLS, Layout
from .opening import open_stored
from .stored import StoredCube
from .stores import Location, StorageOptions

if TYPE_CHECKING:
    import xarray as xr

_NETCDF_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".h5")
_KEPT = (
    "units",
    "long_name",
    "premium_on",
    "role",
    "flag_values",
    "flag_meanings",
    "flag_explanations",
)


class ForeignCube:
    """Offers what queries need of a StoredCube."""

    kind, finished = "unverified", True

    def __init__(self, location: str, storage_options: StorageOptions) -> None:
        self.location, self.storage_options = location, storage_options
        self.title = f"{Path(location).name}, unverified"
        self.attrs: dict[str, Any] = {}
        with self._reading("is not a cube, nor Zarr or NetCDF that can be read"):
            self._data = data = _numbers_as_outputs(_open(location, storage_options))
            arrays = {str(name): array for name, array in data.data_vars.items()}
            figures = {name: one for name, one in arrays.items() if one.dtype.kind in "fiub"}
            sizes = {str(dim): size for one in figures.values() for dim, size in one.sizes.items()}
            # A scalar coordinate, as `sel` leaves, is an axis of one point.
            self._scalars = [str(name) for name, one in data.coords.items() if not one.ndim]
            sizes |= dict.fromkeys(self._scalars, 1)
            if not figures or not sizes or not all(sizes.values()):
                raise CubeError(f"{location} holds no numbers along labelled dimensions.")
            self.coords = {dim: self._axis(dim) for dim in sizes}
            self.labels = {
                str(name): Label(tuple(map(str, one.dims)), _plain(one.to_numpy()), {})
                for name, one in data.variables.items()
                if one.ndim == 1 and one.dims[0] in sizes and name not in sizes
                if one.dtype.kind in "OUSTM"
            }
        self.coord_attrs = {
            dim: _attrs(data[dim].attrs) if dim in data.coords else {"units": "count"}
            for dim in sizes
        }
        self.layout = _layout(sizes, max(figures.values(), key=lambda one: one.size))
        self.variables = {name: self._variable(one) for name, one in figures.items()}

    @property
    def caution(self) -> str:
        text = f"{self.location} is not a cube that Guaranty made, so it is read unverified."
        if "guaranty_format" in self._data.attrs:
            text += (
                " It has the attributes of one, as a copy saved with xarray does. They are not "
                "trusted, and its units may be out of date."
            )
        return text

    def progress(self) -> tuple[int, int]:
        return self.layout.blocks, self.layout.blocks

    def read_chunk(self, name: str, chunk_index: Sequence[int]) -> np.ndarray:
        dims = self.variables[name].dims
        region = self.layout.chunk_region(chunk_index, dims)
        with self._reading(f"has a part of {name} that cannot be read"):
            part = self._data.variables[name].isel(region, missing_dims="ignore").load()
            return part.set_dims(dims).to_numpy()

    def _axis(self, dim: str) -> np.ndarray:
        values = _plain(self._data[dim].to_numpy().reshape(-1))
        if dim == "bank" and values.dtype.kind == "f":  # certificate numbers, which are names
            values = np.array([f"{value:.15g}" for value in values], object)
        is_blank = values.dtype.kind != "O" and not np.isfinite(values).all()
        if is_blank or len(np.unique(values)) < len(values):
            fault = "a missing value" if is_blank else "the same value twice"
            raise CubeError(f"The axis {dim} of {self.location} has {fault}. Mend that first.")
        return values

    def _variable(self, array: "xr.DataArray") -> StoredVariable:
        layout = self.layout
        dims = tuple(dim for dim in layout.dimensions if dim in (*array.dims, *self._scalars))
        shape, chunks = (layout.along(dims, sizes) for sizes in (layout.shape, layout.chunk_shape))
        return StoredVariable(dims, shape, chunks, array.dtype, _attrs(array.attrs))

    @contextmanager
    def _reading(self, fault: str) -> Iterator[None]:
        """Each codec and back end has errors of its own."""
        try:
            yield
        except (CubeError, PermissionError):
            raise
        except Exception as error:
            cause = str(error).partition("\n")[0][:200].rstrip(".") or type(error).__name__
            raise CubeError(f"{self.location} {fault}: {cause}.") from error


def open_any(
    location: Location, storage_options: StorageOptions = None
) -> StoredCube | ForeignCube:
    """One of our cubes, checked; or else whatever xarray makes of the store."""
    try:
        return open_stored(location, storage_options)
    except CubeError as error:
        # A file at a URL looks like an empty folder.
        is_file = type(error) is CubeError and _is_netcdf_url(str(location))
        if not (is_file or isinstance(error, ForeignStoreError)):
            raise
    return ForeignCube(str(location), storage_options)


def as_dataset(cube: StoredCube | ForeignCube) -> "xr.Dataset":
    """Lazy, in either case."""
    from .dataset import lazy_dataset

    if isinstance(cube, ForeignCube):
        return _open(cube.location, cube.storage_options, chunks={})
    return lazy_dataset(cube)


def _open(location: str, storage_options: StorageOptions, **options: Any) -> "xr.Dataset":
    import xarray as xr

    options |= {"decode_timedelta": False, "decode_coords": "all", "cache": False}
    is_url = "://" in location and not location.startswith("file://")
    path = Path(location.removeprefix("file://")).expanduser().absolute()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of metadata that is not consolidated, and the like
        if _is_netcdf_url(location):
            from fsspec.core import url_to_fs

            files, key = url_to_fs(location, **(storage_options or {}))
            file = files.open(key, "rb")
            return xr.open_dataset(file, engine=_engine(file), **options)
        if not is_url and path.is_file():
            with path.open("rb") as file:
                return xr.open_dataset(path, engine=_engine(file), **options)
        if is_url and storage_options:
            options["storage_options"] = dict(storage_options)
        # Consolidated metadata goes stale when a store is edited, but HTTP cannot list a folder.
        consolidated = None if location.startswith("http") else False
        where = location if is_url else path
        data = xr.open_dataset(where, engine="zarr", consolidated=consolidated, **options)
    # Zarr lists its arrays in no set order, and the first gives the order of the axes.
    return data[sorted(data.data_vars, key=lambda name: (-data[name].ndim, str(name)))]


def _is_netcdf_url(location: str) -> bool:
    return "://" in location and location.lower().endswith(_NETCDF_SUFFIXES)


def _engine(file: Any) -> str:
    start = file.read(4)
    file.seek(0)
    if start not in _NETCDF_ENGINES:
        raise ValueError("it does not begin as NetCDF does")
    return _NETCDF_ENGINES[start]


def _layout(sizes: Mapping[str, int], largest: "xr.DataArray") -> Layout:
    """Large stored chunks are read as they lie, since any part of one costs as much as all."""
    layout, own = Layout.choose(sizes, CHUNK_CELLS), largest.encoding.get("preferred_chunks", {})
    sides = tuple(min(own.get(dim, 1), size) for dim, size in sizes.items())
    return replace(layout, chunk_shape=sides) if math.prod(sides) > CHUNK_CELLS else layout


def _numbers_as_outputs(data: "xr.Dataset") -> "xr.Dataset":
    """Coordinates that are neither axes nor labels can be asked for like any variable."""
    others = {name: one for name, one in data.coords.items() if name not in data.dims}
    return data.reset_coords(
        [name for name, one in others.items() if one.ndim and one.dtype.kind in "fiub"]
    )


def _plain(values: np.ndarray) -> np.ndarray:
    """Coordinates as our own cubes hold them: float64, datetime64[s], or text as objects."""
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]")
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        return values.astype(str).astype(float)  # so that 0.1 is 0.1, and not 0.10000000149
    if values.dtype.kind in "fiub":
        return values.astype(float)
    texts = (it.decode(errors="replace") if isinstance(it, bytes) else it for it in values.tolist())
    return np.array(["" if it is None or it != it else str(it) for it in texts], object)


def _attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: np.asarray(value).tolist() for key, value in attrs.items() if key in _KEPT}
    return plain | {key: str(plain[key]) for key in ("units", "long_name") if key in plain}
