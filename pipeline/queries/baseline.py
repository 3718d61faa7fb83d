"""What an answer is compared with: another place, another output, another cube, or all three."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..cubes.foreign import open_any
from ..notation import quoted, show
from .axes import Axis, Pick
from .measures import Measures
from .notes import Notes
from .regions import Grid, Points, Region
from .source import Source

_TERM = r"[^\0]{1,4096}"
_FORMS = "AXIS=VALUE, the name of an output, or another cube"


class Baseline:
    """Along the axes that are not among its `places`, it is read where the answer is."""

    def __init__(self, against: Any, own: Measures) -> None:
        cubes, outputs, given = _sorted_out(against, own.source)
        if cubes[1:] or outputs[1:]:
            raise InputError("`against` gives one baseline: at most one cube and one output.")
        self.own, self.source = own.source, cubes[0] if cubes else own.source
        # Its gaps are told of in the terms of the comparison.
        self.measures = Measures(self.source, replace(own.sampler, notes=Notes()))
        self.output = self.measures.require(outputs[0]) if outputs else None
        self.places = {name: self._place(name, value) for name, value in given.items()}
        if self.is_apart:
            self._match_axes()

    @property
    def is_apart(self) -> bool:
        """Whether it is in another cube."""
        return self.source is not self.own

    @property
    def title(self) -> str:
        places = [f"{name}={show(pick.values[0], 12)}" for name, pick in self.places.items()]
        parts = [self.output, self.source.stored.location * self.is_apart, *places]
        return ", ".join(filter(None, parts))

    def name_of(self, column: str) -> str:
        """The baseline's counterpart of a column."""
        try:
            return self.output or self.measures.require(column)
        except InputError as error:
            raise InputError(f"The baseline has no {column} to compare with. {error}") from None

    def picks(self, region: Region) -> tuple[dict[str, Pick], dict[str, np.ndarray]]:
        """Its places for a region's, and why it lacks any: those are read elsewhere, for show."""
        picks, faults = dict(self.places), {}
        for name in (region.picks.keys() & self.source.axes.keys()) - self.places.keys():
            axis, pick = self.source.axes[name], region.picks[name]
            if self.is_apart:
                faults[name] = axis.faults(pick.values)
                pick = axis.locate(np.where(faults[name] == "", pick.values, axis.values[0]))
            picks[name] = pick
        return {name: picks[name] for name in self.source.axes if name in picks}, faults

    def values(self, region: Region, name: str, lacking: float = np.nan) -> np.ndarray:
        """One of its columns, shaped to broadcast over a region of the answer."""
        picks, faults = self.picks(region)
        if isinstance(region, Grid):
            picks = {axis: picks[axis] for axis in self.measures.known[name].dims}
            shared = [axis for axis in region.picks if axis in picks and axis not in self.places]
            order = sorted(picks, key=lambda axis: shared.index(axis) if axis in shared else -1)
            values = self._on_grid(Grid(self.source, picks), name)
            values = values.transpose([list(picks).index(axis) for axis in order])
            values = values.reshape([len(picks[it]) if it in shared else 1 for it in region.picks])
        else:
            picks |= {axis: at[np.zeros(region.shape, int)] for axis, at in self.places.items()}
            values = self._at_points(Points(self.source, picks), name)
        for axis, fault in faults.items():
            if axis in picks and (is_lacking := fault != "").any():
                values = np.where(region.along(axis, is_lacking), lacking, values)
        return values

    def _on_grid(self, grid: Grid, name: str) -> np.ndarray:
        values = np.empty(grid.shape)
        for piece in grid.pieces(self.measures.reach(grid)):
            values[*map(piece.span, grid.picks), ...] = self.measures.evaluate(piece, [name])[name]
        return values

    def _at_points(self, points: Points, name: str) -> np.ndarray:
        pieces = points.pieces(self.measures.reach(points))
        parts = ((self.measures.evaluate(it, [name])[name], it.shape) for it in pieces)
        return np.concatenate([np.broadcast_to(*part) for part in parts])

    def _place(self, name: str, value: Any) -> Pick:
        pick = self.source.axis(name).pick(value)
        if len(pick) > 1:
            raise InputError(
                f"`against` takes one {name}, the baseline, and that gives {len(pick):,}. Pick "
                f"what to compare with it as any other place, with {name}=VALUE."
            )
        return pick

    def _match_axes(self) -> None:
        location = self.source.stored.location
        for name, axis in self.source.axes.items():
            if name in self.places:
                continue
            if name in self.own.axes:
                self._require_alike(self.own.axes[name], axis)
            elif name in self.own.fixed:
                self.places[name] = axis.pick(self.own.fixed[name])
            elif len(axis.values) == 1:
                self.places[name] = axis.pick()
            else:
                raise InputError(
                    f"{location} has an axis {name}, which this cube lacks. Give `against` a place "
                    f"on it too, as {name}=VALUE."
                )

    def _require_alike(self, own: Axis, other: Axis) -> None:
        location = self.source.stored.location
        if type(own) is not type(other):
            raise InputError(f"{own.name} is another kind of axis in {location}.")
        is_sample = own.name in (self.own.sample_axis, self.source.sample_axis)
        if is_sample and _design(self.own) != _design(self.source):
            raise InputError(
                f"{location} is a sample of other points, so none can be compared. Sweep both "
                "with the same [sample], or list both models in one spec."
            )


def _design(source: Source) -> dict[str, Any]:
    """What settles a sample's points. Those of a sequence do not depend on their count."""
    table = dict(source.spec.get("sample", {}))
    return table | {"count": None} if table.get("method") == "sobol" else table


def _exists(path: str | os.PathLike[str]) -> bool:
    return os.access(path, os.F_OK)


def _sorted_out(against: Any, own: Source) -> tuple[list[Source], list[str], dict[str, Any]]:
    cubes, outputs, places = [], [], []
    for term in against if isinstance(against, list | tuple) else [against]:
        if isinstance(term, Source):
            cubes.append(term)
        elif isinstance(term, Mapping):
            places += [(str(name), value) for name, value in term.items()]
        elif not isinstance(term, str | os.PathLike) or not re.fullmatch(_TERM, str(term)):
            raise InputError(f"`against` takes {_FORMS}, not {quoted(term)}.")
        elif term in own.outputs or (str(term).isidentifier() and not _exists(term)):
            outputs.append(term)
        elif (place := re.fullmatch(r"(\w+)=(.+)", str(term))) and not _exists(term):
            places.append(place.groups())
        else:
            cubes.append(Source(open_any(term, None), own.find_origin))
    if len(dict(places)) < len(places):
        raise InputError("`against` gives one baseline: at most one value of each axis.")
    return cubes, outputs, dict(places)
