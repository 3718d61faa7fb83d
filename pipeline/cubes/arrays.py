"""One Zarr v3 array: its metadata document and the bytes of its chunks."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np

METADATA = "zarr.json"
CHECKSUM_BYTES = 4

# The CRC of any bytes followed by their own. Given all of a `bytes`, the library drops the GIL.
_SOUND = 0x48674BC7
_DATE = np.dtype("datetime64[s]")
DATE_ATTRS = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_TEXT = np.dtype(object)


@dataclass(frozen=True)
class Variable:
    """A quantity in a cube. `attrs` holds `units` and `long_name`."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    dtype: Any = "float64"


@dataclass(frozen=True)
class Label:
    """A coordinate, such as the names of the banks along `bank`. It is read whole."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredVariable:
    """A variable or an axis, with its shape and the shape of its chunks."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: Mapping[str, Any]
    integer_fill: int = 0

    @property
    def fill_value(self) -> Any:
        return {"f": math.nan, "O": "", "b": False}.get(self.dtype.kind, self.integer_fill)

    def document(self) -> dict[str, Any]:
        """The array's zarr.json."""
        kind = self.dtype.kind
        serialiser: dict[str, Any] = {"name": "bytes", "configuration": {"endian": "little"}}
        if kind == "O":
            serialiser = {"name": "vlen-utf8", "configuration": {}}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": {"O": "string", "M": "int64"}.get(kind, self.dtype.name),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if kind == "f" else self.fill_value,
            "codecs": [serialiser, {"name": "crc32c"}],
            "dimension_names": list(self.dims),
            "attributes": {**self.attrs, **(DATE_ATTRS if kind == "M" else {})},
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "StoredVariable":
        """Raises KeyError, TypeError or ValueError unless format 1 could have written it."""
        attrs = dict(document["attributes"])
        dtype = _TEXT if document["data_type"] == "string" else np.dtype(document["data_type"])
        if DATE_ATTRS.items() <= attrs.items():
            dtype = _DATE
            attrs = {key: value for key, value in attrs.items() if key not in DATE_ATTRS}
        chunks = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
        array = cls(
            tuple(document["dimension_names"]), tuple(document["shape"]), chunks, dtype, attrs
        )
        if any(document[key] != value for key, value in array.document().items()):
            raise ValueError("not a format 1 array")
        return array

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, bytes]:
        """A chunk's bytes and the checksum that follows them. An edge chunk is padded."""
        if values.shape != self.chunks:
            padded = np.full(self.chunks, self.fill_value, self.dtype)
            padded[tuple(map(slice, values.shape))] = values
            values = padded
        if self.dtype == _TEXT:
            content = np.frombuffer(_encode_text(values.ravel().tolist()), np.uint8)
        else:
            with np.errstate(over="ignore", under="ignore"):  # float32 has a narrower range
                values = np.ascontiguousarray(values, self.dtype.newbyteorder("<"))
            content = values.reshape(-1).view(np.uint8)
        return content, checksum(content)

    def decode(self, stored: bytes) -> np.ndarray | None:
        """A whole chunk, padding included, or None if its checksum or length is wrong."""
        content = np.frombuffer(stored, np.uint8)[:-CHECKSUM_BYTES]
        if not content.size or google_crc32c.value(stored) != _SOUND:
            return None
        if self.dtype == _TEXT:
            values = np.array(_decode_text(stored), _TEXT)
        elif content.size % self.dtype.itemsize == 0:
            values = content.view(self.dtype.newbyteorder("<"))
        else:
            return None
        return values.reshape(self.chunks) if values.size == math.prod(self.chunks) else None


def storage_dtype(dtype: Any) -> np.dtype[Any]:
    """Text is stored with variable length, and dates to the second."""
    dtype = np.dtype(dtype)
    return _TEXT if dtype.kind in "OUT" else _DATE if dtype.kind == "M" else dtype


def chunk_key(name: str, index: Sequence[int]) -> str:
    return "/".join([name, "c", *map(str, index)])


def checksum(content: Any) -> bytes:
    return _uint32(google_crc32c.value(content))


def group_document(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}


def to_json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, indent=2, default=lambda value: value.tolist()).encode()


def _uint32(number: int) -> bytes:
    return number.to_bytes(4, "little")


def _encode_text(texts: list[str]) -> bytes:
    encoded = [str(text).encode() for text in texts]
    return _uint32(len(encoded)) + b"".join(_uint32(len(text)) + text for text in encoded)


def _decode_text(stored: bytes) -> list[str]:
    texts, end = [], 4
    for _ in range(int.from_bytes(stored[:4], "little")):
        start = end + 4
        end = start + int.from_bytes(stored[end:start], "little")
        texts.append(stored[start:end].decode())
    return texts
