"""One Zarr v3 array: its metadata document and the bytes of its chunks."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import google_crc32c
import numpy as np

from .layout import Index

METADATA = "zarr.json"
CHECKSUM_BYTES = 4

# The CRC of any bytes followed by their own. Given all of a `bytes`, the library drops the GIL.
_SOUND = 0x48674BC7
_DATE = np.dtype("datetime64[s]")
DATE_ATTRS = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_TEXT = np.dtype(object)
_ONE_BYTE_CODECS = [{"name": "bytes"}, {"name": "crc32c"}]


@dataclass(frozen=True)
class Variable:
    """A quantity in a cube. `attrs` holds `units` and `long_name`."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    dtype: Any = "float64"


@dataclass(frozen=True)
class Axis:
    """A dimension's values. `attrs` holds `units` and `long_name`."""

    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Label:
    """A coordinate, such as the names of the banks along `bank`. It is read whole."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredVariable:
    """A variable or a coordinate, with its shape and the shape of its chunks."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: Mapping[str, Any]
    integer_fill: int = 0

    @classmethod
    def of(
        cls, dims: Sequence[str], shape: Index, chunks: Index, dtype: Any, attrs: Mapping[str, Any]
    ) -> "StoredVariable":
        flat = flattened(json.loads(to_json(dict(attrs))))
        return cls(tuple(dims), shape, chunks, storage_dtype(dtype), flat)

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
        """Raises KeyError, TypeError or ValueError unless we could have written it."""
        attrs = dict(document["attributes"])
        dtype = _TEXT if document["data_type"] == "string" else np.dtype(document["data_type"])
        if DATE_ATTRS.items() <= attrs.items():
            dtype = _DATE
            attrs = {key: value for key, value in attrs.items() if key not in DATE_ATTRS}
        chunks = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
        array = cls(
            tuple(document["dimension_names"]), tuple(document["shape"]), chunks, dtype, attrs
        )
        if not agrees(document, array.document()):
            raise ValueError("not an array of ours")
        return array

    def suits(self, values: np.ndarray) -> bool:
        return (values.shape, storage_dtype(values.dtype)) == (self.shape, self.dtype)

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
        if not is_sound(stored):
            return None
        if self.dtype == _TEXT:
            values = np.array(_decode_text(stored, math.prod(self.chunks)), _TEXT)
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


def is_sound(stored: bytes) -> bool:
    """Whether a chunk ends with its own checksum."""
    return len(stored) > CHECKSUM_BYTES and google_crc32c.value(stored) == _SOUND


def is_flat(value: Any) -> bool:
    """Whether NetCDF can hold it as an attribute: text, a number, or a list of either."""
    types = set(map(type, value if isinstance(value, list) else [value]))
    return types <= {str} or types <= {int, float}


def flattened(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: it if is_flat(it) else json.dumps(it) for name, it in attrs.items()}


def group_document(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}


def agrees(document: Any, ours: Mapping[str, Any]) -> bool:
    """Whether metadata says all that ours does. Zarr may have rewritten it, and a user added."""
    if not isinstance(document, dict) or not isinstance(document.get("attributes"), dict):
        return False
    attributes = {name: document["attributes"].get(name) for name in ours["attributes"]}
    theirs = {key: document.get(key) for key in ours} | {"attributes": attributes}
    if theirs.get("codecs") == _ONE_BYTE_CODECS and ours["data_type"] in ("int8", "uint8", "bool"):
        theirs["codecs"] = ours["codecs"]
    return theirs == ours or to_json(theirs) == to_json(ours)  # as text, NaN equals NaN


def is_rewritten(document: Mapping[str, Any]) -> bool:
    """Whether metadata has passed through Zarr, which spells out keys that we leave out."""
    return "storage_transformers" in document


def to_json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, indent=2, default=lambda value: value.tolist()).encode()


def read_json(stored: bytes | None) -> dict[str, Any]:
    """Empty for a file that is missing, or is no JSON object."""
    try:
        document = json.loads(stored or b"")
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _uint32(number: int) -> bytes:
    return number.to_bytes(4, "little")


def _encode_text(texts: list[Any]) -> bytes:
    encoded = [b"" if it is None or it is np.nan else str(it).encode() for it in texts]
    return _uint32(len(encoded)) + b"".join(_uint32(len(text)) + text for text in encoded)


def _decode_text(stored: bytes, count: int) -> list[str]:
    if stored[:4] != _uint32(count):
        return []
    texts, end = [], 4
    for _ in range(count):
        start = end + 4
        end = start + int.from_bytes(stored[end:start], "little")
        texts.append(stored[start:end].decode(errors="replace"))
    return texts
