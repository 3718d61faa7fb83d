"""What a cube holds, told from its metadata alone."""

import math
import textwrap
from typing import Any

from ..cubes.meanings import SAMPLED
from ..notation import show
from ..progress import counted, size_text
from .axes import Axis
from .label_axes import NameAxis
from .source import Source

LISTED = 5


def headline(source: Source) -> str:
    stored = source.stored
    model = f" of {' and '.join(source.model_names)}" if source.model_names else ""
    state = "" if stored.finished else "UNFINISHED "
    size = sum(math.prod(one.shape) * one.dtype.itemsize for one in source.outputs.values())
    return (
        f"{stored.location}: {state}{stored.kind} cube{model}, "
        f"{counted(stored.layout.cells, 'cell')}, {size_text(size)}"
    )


def axis_values(source: Source, axis: Axis) -> str:
    values = [*map(axis.title if isinstance(axis, NameAxis) else show, axis.values[:LISTED])]
    if len(axis.values) <= LISTED:
        return ", ".join(values)
    if isinstance(axis, NameAxis):
        return ", ".join([*values, "…"])
    scale = ", log scale" if source.is_log_scaled(axis.name) else ""
    return f"{values[0]} to {show(axis.values[-1])}{scale}"


def range_text(source: Source, sampled: str) -> str:
    ends = " to ".join(show(end, 12) for end in source.outputs[sampled].attrs["range"])
    return ends + " in logs" * source.is_log_scaled(sampled)


def facts(source: Source) -> dict[str, str]:
    """How the cube was made, as far as its axes and outputs do not show."""
    attrs, spec = source.stored.attrs, source.spec
    found = {
        "fixed": source.fixed,
        "tied": spec.get("tied"),
        "sample": {key: it for key, it in spec.get("sample", {}).items() if key != "ranges"},
        "ranges": {name: range_text(source, name) for name in source.in_role(SAMPLED)},
        **{
            key: spec.get(key)
            for key in ("solve", "calibration", "date", "exclude", "premium_model")
        },
        "settings": attrs.get("settings"),
        "inputs": {
            name: f"sha256 {digest[:12]}" for name, digest in attrs.get("input_hashes", {}).items()
        },
        "versions": attrs.get("versions"),
    }
    return {name: _words(value) for name, value in found.items() if value}


def record(source: Source) -> dict[str, Any]:
    """Everything, for programs."""
    stored = source.stored
    done, blocks = stored.progress()
    return {
        "location": stored.location,
        "verified": source.verified,
        "finished": stored.finished,
        "blocks": blocks,
        "blocks_done": done,
        "cells": stored.layout.cells,
        "axes": {
            name: {**axis.attrs, "values": [_plain(value) for value in axis.values]}
            for name, axis in source.axes.items()
        },
        "labels": {
            name: {"axis": source.label_axes[name], "values": [*map(_plain, label.values)]}
            for name, label in source.labels.items()
        },
        "outputs": {
            name: {**output.attrs, "axes": output.dims, "dtype": output.dtype.name}
            for name, output in source.outputs.items()
        },
        **stored.attrs,
    }


def describe(source: Source) -> str:
    width = max(map(len, [*source.axes, "outputs"]))
    entries = {
        name: f"{len(axis.values):,}: {axis_values(source, axis)}"
        for name, axis in source.axes.items()
    }
    entries["outputs"] = ", ".join(source.outputs)
    if source.fixed:
        entries["fixed"] = _words(source.fixed)
    lines = [
        textwrap.fill(
            text, 80, initial_indent=f"  {name:{width}}  ", subsequent_indent=" " * (width + 4)
        )
        for name, text in entries.items()
    ]
    return "\n".join(filter(None, [headline(source), source.caution(), *lines]))


def _plain(value: Any) -> Any:
    return show(value) if value.dtype.kind == "M" else value.item()


def _words(value: Any) -> str:
    if isinstance(value, dict):
        parts = {name: part for name, part in value.items() if part not in (None, {})}
        return ", ".join(
            f"{name}=({_words(part)})" if isinstance(part, dict) else f"{name}={_words(part)}"
            for name, part in parts.items()
        )
    return show(value, 12)
