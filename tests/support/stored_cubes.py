"""The cubes that each format's first version wrote, and ways to edit a cube's files validly."""

import json
import shutil
from pathlib import Path

import fsspec
import google_crc32c
import numpy as np

TOP = Path(__file__).parents[1] / "cubes"
NAMES = sorted(str(path.relative_to(TOP).with_suffix("")) for path in TOP.glob("format*/*.zarr"))
FINISHED = [name for name in NAMES if "unfinished" not in name]
_ROOTS = {name: (TOP / f"{name}.zarr/zarr.json").read_text() for name in NAMES}
# Those that can be recomputed from what they hold, by the method that made them.
SWEPT = [name for name, root in _ROOTS.items() if '"spec"' in root and "in memory" not in root]
SWEPT.remove("format1/simulated")


def copy_of(name, folder):
    """With the calibration that its spec may name put where the spec looks for it."""
    version = Path(name).parent
    upload(TOP / version / "banks.zarr", f"memory://{version}/banks.zarr")
    return Path(shutil.copytree(TOP / f"{name}.zarr", folder / "cube.zarr"))


def upload(folder, url):
    files, root = fsspec.url_to_fs(url)
    for path in files.find(root):
        files.rm_file(path)
    for path in folder.rglob("*"):
        if path.is_file():
            files.pipe_file(f"{root}/{path.relative_to(folder)}", path.read_bytes())


def with_checksum(content):
    return content + google_crc32c.value(content).to_bytes(4, "little")


def halved(chunk, dtype):
    return with_checksum((np.frombuffer(chunk[:-4], dtype) / 2).astype(dtype).tobytes())


def in_reverse(chunk, dtype):
    if dtype != "string":
        return with_checksum(np.frombuffer(chunk[:-4], dtype)[::-1].tobytes())
    items, start = [], 4
    while start < len(chunk) - 4:
        end = start + 4 + int.from_bytes(chunk[start : start + 4], "little")
        items.append(chunk[start:end])
        start = end
    return with_checksum(chunk[:4] + b"".join(items[::-1]))


def data_type(folder):
    return json.loads((folder / "zarr.json").read_text())["data_type"]
