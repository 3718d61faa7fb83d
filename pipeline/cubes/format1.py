"""Cubes of format 1, which has no manifest, and one digest for each block.

Nothing records its axes or its arrays' metadata, so they are held to what version 0.1 could write.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .arrays import (
    CHECKSUM_BYTES,
    METADATA,
    StoredVariable,
    checksum,
    chunk_key,
    group_document,
    read_json,
)
from .description import attributes_of, json_checksum
from .errors import CubeError
from .markers import Checksums, Markers
from .stored import StoredCube
from .stores import Store

_TITLES = {
    "sweep": "Model {model}",
    "stress": "Stress of the banks on {date}",
    "calibration": "Calibrated by the {method} method",
}
_STATUSES = (
    "ok not_yet_listed stale_market_value short_history no_liabilities stale_liabilities no_rate "
    "no_price_moves bad_dividend_yield no_solution"
)


def is_first_root(attrs: Mapping[str, Any]) -> bool:
    covered = [attrs.get(name) for name in ("kind", "cube_id", "layout", "spec")]
    return attrs.get("guaranty_format") == 1 and attrs.get("checksum") == json_checksum(covered)


class FirstMarkers(Markers):
    def content(self, block: int, checksums: Checksums) -> bytes:
        joined = self.identity.encode() + b"".join(checksums[key] for key in self.chunk_keys(block))
        digest = np.array([int.from_bytes(checksum(joined), "little")])
        return b"".join(map(bytes, self._array().encode(digest)))

    def _claimed(self, block: int, marker: bytes, store: Store) -> Checksums:
        keys = self.chunk_keys(block)
        return dict(zip(keys, store.tails(keys, CHECKSUM_BYTES), strict=True))

    def _array(self) -> StoredVariable:
        attrs = {"long_name": "digest of each finished block, or -1"}
        shape = (self.layout.blocks,)
        return StoredVariable(("block",), shape, (1,), np.dtype("int64"), attrs, integer_fill=-1)


class FirstCube(StoredCube):
    _MARKERS = FirstMarkers

    @property
    def title(self) -> str:
        with suppress(KeyError, TypeError):
            facts = {**self.attrs.get("settings", {}), **self._spec}
            return _TITLES[self.kind].format_map(facts)
        return super().title

    def array(self, name: str) -> StoredVariable:
        if name not in self._arrays:
            try:
                self._arrays[name] = self.read_array(name)
            except CubeError:
                self._arrays[name] = self._presumed(name)
        return self._arrays[name]

    def read_array(self, name: str) -> StoredVariable:
        stored = self.read(key := f"{name}/{METADATA}")
        with suppress(AttributeError, KeyError, TypeError, ValueError, SyntaxError):
            array = StoredVariable.from_document(read_json(stored))
            if self._could_be(name, array):
                return array
        raise self._unreadable(key, stored)

    def has_coordinate(self, name: str, values: np.ndarray) -> bool:
        try:
            return np.array_equal(self.read_coordinate(name).values, values)
        except CubeError:
            return self._was_written(name, values)

    def root_document(self, root: Mapping[str, Any], state: str) -> dict[str, Any]:
        return group_document(attributes_of(root) | {"state": state})

    def manifest(self) -> None:
        return None

    @property
    def _spec(self) -> Mapping[str, Any]:
        return self.attrs.get("spec", {})

    @property
    def _is_of_a_command(self) -> bool:
        return bool(self._spec) or "input_hashes" in self.attrs

    def _was_written(self, name: str, values: np.ndarray) -> bool:
        if values.shape != self.layout.along([name], self.layout.shape):
            return False
        if (given := self._spec.get("axes", {}).get(name)) is not None:
            expected = np.sort(_spec_axis(given, values.size))
            slack = 1e-14 * np.abs(expected).max()  # the 0 of a range is exact only as stored
            return values.dtype.kind == "f" and np.allclose(values, expected, 1e-9, slack)
        if not self._is_of_a_command:
            return True
        is_days = values.dtype.kind == "M" and (values == values.astype("M8[D]")).all()
        return bool((is_days or values.dtype.kind == "O") and (values[:-1] < values[1:]).all())

    def _could_be(self, name: str, array: StoredVariable) -> bool:
        layout = self.layout
        shape = layout.along(array.dims, layout.shape)
        if name in layout.dimensions:
            return (array.dims, array.shape, array.chunks) == ((name,), shape, shape)
        if (array.shape, array.chunks) != (shape, layout.along(array.dims, layout.chunk_shape)):
            return False
        words = array.attrs.get("flag_meanings", "").split()
        codes = array.attrs.get("flag_values", [])
        if not self._is_of_a_command:
            return not words or len(words) == len(codes)
        known = _STATUSES.split() if array.dtype.kind == "i" else []
        return (
            array.dims == layout.dimensions[-len(array.dims) :]
            and array.dtype == self._dtype(name)
            and (words[: len(known)], codes) == (known, list(range(len(words))))
        )

    def _dtype(self, name: str) -> np.dtype[Any]:
        is_status = name == "status" and "model" not in self._spec
        return np.dtype("int8" if is_status else self._spec.get("dtype", "float64"))

    def _presumed(self, name: str) -> StoredVariable:
        """Enough of an array whose metadata is lost to check its chunks."""
        layout, dims = self.layout, self.layout.dimensions
        if name in dims:
            dims = (name,)
        elif self.read(chunk_key(name, [0] * (len(dims) - 1))):  # a total over the first axis
            dims = dims[1:]
        shape, chunks = layout.along(dims, layout.shape), layout.along(dims, layout.chunk_shape)
        return StoredVariable(dims, shape, chunks, self._dtype(name), {})


def _spec_axis(given: Any, count: int) -> np.ndarray:
    if isinstance(given, list):
        return np.array(given, float)
    if "step" in given:
        return given["start"] + given["step"] * np.arange(count, dtype=float)
    spaced = np.geomspace if given.get("scale") == "log" else np.linspace
    return spaced(given["start"], given["stop"], count)
