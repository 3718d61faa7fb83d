"""What a location holds: a cube of ours, sound or damaged; something else; or nothing.

Attributes prove nothing, since xarray carries them into a user's own store. What does is a file
that no other program would copy or write alike.
"""

from typing import Any

from .arrays import METADATA, is_rewritten, read_json
from .description import FINISHED, FORMAT, REPLACING, UNFINISHED, Description, attributes_of
from .errors import CubeError, DamagedCubeError, ForeignStoreError, LostCubeError
from .format1 import FirstCube, is_first_root
from .markers import ARRAY, MANIFEST, PERMIT, REPLACEMENT
from .stored import StoredCube
from .stores import PARTIAL, Location, StorageOptions, Store, open_store


def open_stored(location: Location, storage_options: StorageOptions = None) -> StoredCube:
    """Open the cube in a folder or at an fsspec URL, finished or not."""
    cube = require_cube(open_store(location, storage_options))
    if METADATA in cube.faults:
        raise DamagedCubeError(
            f"{cube.location} is damaged: its {METADATA} is corrupt, or has been rewritten. "
            f"Run `verify({cube.location!r}, repair=True)`."
        )
    return cube


def require_cube(store: Store) -> StoredCube:
    if (cube := find_cube(store)) is None:
        raise CubeError(f"There is no cube at {store.location}: it is empty or does not exist.")
    return cube


def find_cube(store: Store) -> StoredCube | None:
    """The cube in a store, even if one copy of its description is damaged; None if it is empty."""
    stored = store.read(METADATA)
    attrs = attributes_of(read_json(stored))
    if isinstance(number := attrs.get("guaranty_format"), int) and number > FORMAT:
        raise CubeError(
            f"{store.location} is a format {number} cube, and this version of Guaranty reads only "
            f"up to format {FORMAT}. Upgrade Guaranty to open it."
        )
    if is_first_root(attrs):
        cube = _first_cube(store, attrs)
        if cube and attrs.get("state") == "discarded":  # by an overwrite that was then killed
            raise _lost(store)
    elif attrs.get("state") == REPLACING:
        cube = _arriving_cube(store, attrs)
    else:
        cube = _current_cube(store, stored)
    if cube is not None:
        return cube
    if not stored and _is_empty(store):
        return None
    is_lost = _has_our_markers(store)
    if store.read(METADATA) != stored:  # another run has claimed it this moment
        return find_cube(store)
    if is_lost:
        raise _lost(store)
    copied = " It has only a cube's attributes, as a copy saved with xarray does." * bool(number)
    raise ForeignStoreError(f"{store.location} is not a cube: Guaranty did not write it.{copied}")


def _current_cube(store: Store, stored: bytes | None) -> StoredCube | None:
    root, manifest = read_json(stored), store.read(MANIFEST)
    public, private = Description.read(stored), Description.read(manifest)
    if public and private and public.checksum() != private.checksum():
        raise LostCubeError(
            f"{store.location} is damaged: its {METADATA} and {MANIFEST} describe different cubes. "
            "If it is not being overwritten, delete the one that is out of place, and repair it."
        )
    if (description := private or public) is None:
        return None
    if is_told := description.is_told_by(root):
        cube = StoredCube.described(store, description, _added(root))
    else:
        is_open = store.names(f"{PERMIT}{description.attributes['cube_id']}")
        state = UNFINISHED if is_open else FINISHED
        cube = StoredCube.described(store, description, {"state": state})
    is_kept = private or (manifest is None and not cube.finished)  # or not written yet
    cube.faults = (*([] if is_told else [METADATA]), *([] if is_kept else [MANIFEST]))
    return cube


def _added(root: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes_of(root).items() if name != "coordinates"}


def _arriving_cube(store: Store, attrs: dict[str, Any]) -> StoredCube | None:
    folder = f"{REPLACEMENT}{attrs.get('replaced_id')}"
    description = Description.read(store.read(f"{folder}/{MANIFEST}") or store.read(MANIFEST))
    if description is None or description.attributes["cube_id"] != attrs.get("cube_id"):
        return None
    cube = StoredCube.described(store, description, {"state": FINISHED})
    cube.arriving = folder
    return cube


def _first_cube(store: Store, attrs: dict[str, Any]) -> StoredCube | None:
    """Ours if its markers are, or failing those, all its arrays."""
    cube = FirstCube(store, attrs)
    if _has_our_markers(store):
        return cube
    names = (*cube.coordinate_names, *cube.variable_names)
    present = [it for name in names if (it := store.read(f"{name}/{METADATA}")) is not None]
    if not present:
        return cube if _is_empty(store) and not cube.finished else None
    return None if any(is_rewritten(read_json(document)) for document in present) else cube


def _lost(store: Store) -> LostCubeError:
    return LostCubeError(
        f"{store.location} is damaged: its {METADATA} is corrupt, or it was being overwritten, and "
        "nothing else describes it. Restore that file, or make it again with `overwrite=True`."
    )


def _has_our_markers(store: Store) -> bool:
    document = store.read(f"{ARRAY}/{METADATA}")
    if document is not None and not is_rewritten(read_json(document)):
        return True
    private = (MANIFEST, PERMIT, REPLACEMENT)
    return any(f"{ARRAY}/{name}".startswith(private) for name in store.names(ARRAY))


def _is_empty(store: Store) -> bool:
    """But for a root zarr.json, and the drafts of runs that were killed."""
    try:
        return all(name == METADATA or name.endswith(PARTIAL) for name in store.names())
    except NotADirectoryError:
        return False
