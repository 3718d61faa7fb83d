"""A stored spec's paths, once the folder that held the cube and its inputs has been moved.

Only the figures in a file say whether it is the same input, so its folder is no part of a sweep.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..cubes import CubeError, StoredCube

_FOLDERS_ABOVE = 3  # how far up from the cube its inputs are looked for


def without_folders(spec: Mapping[str, Any]) -> dict[str, Any]:
    return _with_paths(spec, lambda path: Path(path.name))


def spec_as_found(cube: StoredCube) -> dict[str, Any]:
    """The cube's spec. An input that is gone is looked for near the cube, by its path's end."""
    is_on_disk = "://" not in cube.store.address
    folders = Path(cube.store.address).parents[:_FOLDERS_ABOVE] if is_on_disk else ()

    def find(path: Path) -> Path:
        ends = (Path(*path.parts[start:]) for start in range(1, len(path.parts)))
        for place in (path, *(folder / end for end in ends for folder in folders)):
            with suppress(OSError):  # it may have been in another user's folder
                if place.exists():
                    return place
        raise CubeError(
            f"{cube.location} was swept from {path}, which is not there. Put it back"
            f"{', or beside the cube' * is_on_disk}."
        )

    return _with_paths(cube.attrs["spec"], find)


def _with_paths(spec: Mapping[str, Any], change: Callable[[Path], Path]) -> dict[str, Any]:
    """Changes each absolute path, be it alone, in a list, or written as quantity=path."""

    def changed(value: Any) -> Any:
        if not isinstance(value, str):
            return [changed(item) for item in value] if isinstance(value, list) else value
        quantity, sign, path = (
            ("", "", value) if Path(value).is_absolute() else value.partition("=")
        )
        return f"{quantity}{sign}{change(Path(path))}" if Path(path).is_absolute() else value

    return {key: changed(value) for key, value in spec.items()}
