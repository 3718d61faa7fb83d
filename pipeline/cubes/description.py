"""All that gives a cube's chunks their meaning, under one checksum.

It is stored twice: as the root zarr.json, for everyone, and as the manifest, which only we read.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from importlib.metadata import version
from platform import python_version
from typing import Any
from uuid import uuid4

from .arrays import (
    METADATA,
    Label,
    StoredVariable,
    Variable,
    agrees,
    checksum,
    flattened,
    group_document,
    is_flat,
    read_json,
    to_json,
)
from .errors import CubeError
from .layout import Layout
from .markers import GROUP, Markers

FORMAT = 2
FINISHED, UNFINISHED, REPLACING = "finished", "unfinished", "replacing"
_DERIVED = ("state", "checksum", "coordinates")


@dataclass(frozen=True)
class Description:
    attributes: Mapping[str, Any]
    """As stored, so flat: NetCDF has no nested values."""
    nodes: Mapping[str, Mapping[str, Any]]
    """The metadata of each array and subgroup, by folder."""

    @classmethod
    def of_new_cube(
        cls,
        layout: Layout,
        variables: Mapping[str, Variable],
        coordinates: Mapping[str, Label],
        attrs: Mapping[str, Any],
    ) -> "Description":
        identity, arrays = uuid4().hex, declare_arrays(layout, variables, coordinates)
        versions = {name: version(name) for name in ("guaranty", "numpy", "numba")}
        given = {name: value for name, value in attrs.items() if name not in _DERIVED}
        ours = {
            "guaranty_format": FORMAT,
            "cube_id": identity,
            "versions": {"python": python_version(), **versions},
            "layout": {},
        }
        plain = json.loads(to_json(given | ours))
        plain["layout"] = asdict(layout) | {
            "variables": list(variables),
            "coordinates": {
                name: arrays[name].encode(label.values)[1].hex()
                for name, label in coordinates.items()
            },
            "attributes": {name: "plain" if is_flat(it) else "json" for name, it in plain.items()},
        }
        markers = Markers(identity, layout, {name: arrays[name].dims for name in variables})
        nodes = {name: array.document() for name, array in arrays.items()} | markers.documents()
        return cls(flattened(plain), json.loads(to_json(nodes)))

    @classmethod
    def read(cls, stored: bytes | None) -> "Description | None":
        """None unless it is just as we wrote it, but for `state` and whatever a user has added."""
        document = read_json(stored)
        try:
            attributes, nodes = document["attributes"], _consolidated(document)
            layout = json.loads(attributes["layout"])
            folders = [*layout["coordinates"], *layout["variables"]]
            folders += [folder for folder in nodes if folder.startswith(GROUP)]
            found = cls(
                {name: attributes[name] for name in layout["attributes"]},
                {folder: nodes[folder] for folder in folders},
            )
            return found if attributes["checksum"] == found.checksum() else None
        except (AttributeError, KeyError, TypeError, ValueError):
            return None

    def checksum(self) -> int:
        return json_checksum([self.attributes, self.nodes])

    def attrs(self) -> dict[str, Any]:
        """The attributes, with their nested values restored."""
        forms = json.loads(self.attributes["layout"])["attributes"]
        return {
            name: json.loads(value) if forms[name] == "json" else value
            for name, value in self.attributes.items()
        }

    def document(self, root: Mapping[str, Any]) -> dict[str, Any]:
        """The root zarr.json, less `state`, and with what a user has added to `root`."""
        layout = json.loads(self.attributes["layout"])
        kept = {name: it for name, it in attributes_of(root).items() if name not in _DERIVED}
        attributes = {**kept, **self.attributes, "checksum": self.checksum()}
        if labels := [name for name in layout["coordinates"] if name not in layout["dimensions"]]:
            attributes["coordinates"] = " ".join(labels)  # how xarray tells them from variables
        added = {
            folder: node
            for folder, node in _consolidated(root).items()
            if isinstance(node, dict) and "node_type" in node
        }
        return root_document(attributes, added | dict(self.nodes))

    def is_told_by(self, root: Mapping[str, Any]) -> bool:
        """Whether a root zarr.json, which Zarr may have rewritten, still says the same."""
        attributes, nodes = attributes_of(root), _consolidated(root)
        ours = self.document({})
        return (
            agrees(root, group_document(ours["attributes"]))
            and attributes.get("state") in (FINISHED, UNFINISHED)
            and all(agrees(nodes.get(folder), node) for folder, node in self.nodes.items())
        )


def declare_arrays(
    layout: Layout, variables: Mapping[str, Variable], coordinates: Mapping[str, Label]
) -> dict[str, StoredVariable]:
    arrays = {}
    for name, it in [*coordinates.items(), *variables.items()]:
        unfit = name in arrays or name in ("", ".", "..", GROUP, METADATA) or {*name} & {*"/\\"}
        if unfit or (name in coordinates and it.dims != (name,) and name.split() != [name]):
            raise CubeError(f"A cube cannot hold an array named {name!r}. Rename it.")
        shape = layout.along(it.dims, layout.shape)
        if isinstance(it, Label):
            arrays[name] = StoredVariable.of(it.dims, shape, shape, it.values.dtype, it.attrs)
        else:
            chunks = layout.along(it.dims, layout.chunk_shape)
            arrays[name] = StoredVariable.of(it.dims, shape, chunks, it.dtype, it.attrs)
    return arrays


def layout_of(attrs: Mapping[str, Any]) -> Layout:
    return Layout(*(tuple(attrs["layout"][part.name]) for part in fields(Layout)))


def root_document(attributes: Mapping[str, Any], nodes: Mapping[str, Any]) -> dict[str, Any]:
    consolidated = {"kind": "inline", "must_understand": False, "metadata": dict(nodes)}
    return group_document(attributes) | {"consolidated_metadata": consolidated}


def attributes_of(document: Mapping[str, Any]) -> dict[str, Any]:
    attributes = document.get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def json_checksum(covered: Any) -> int:
    text = json.dumps(covered, sort_keys=True, separators=(",", ":"))
    return int.from_bytes(checksum(text.encode()), "little")


def _consolidated(document: Mapping[str, Any]) -> dict[str, Any]:
    match document:
        case {"consolidated_metadata": {"kind": "inline", "metadata": dict(nodes)}}:
            return nodes
    return {}
