"""Files under a folder or an fsspec URL. A write is whole or absent, and no path is a pattern."""

import os

from ..errors import CubeError
from .base import PARTIAL, StorageOptions, Store, in_threads
from .disk import DiskStore
from .url import UrlStore

__all__ = ["PARTIAL", "Location", "StorageOptions", "Store", "in_threads", "open_store"]

Location = str | os.PathLike[str]


def open_store(location: Location, storage_options: StorageOptions = None) -> Store:
    text = os.fspath(location)
    if not text:
        raise CubeError("The cube's location is empty. Give a folder or a URL.")
    if "://" in text and not text.startswith("file://"):
        return UrlStore(text, storage_options)
    return DiskStore(text)
