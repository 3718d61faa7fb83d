"""What the sweep machinery needs to know about the thing that it sweeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ...pricers.engine.fingerprint import fingerprint
from ..cubes import Axis, Label, Variable
from .data_hash import data_hash


class Job(ABC):
    """A function over a grid. It is pickled to workers, and called from many threads.

    A cell's values must not depend on which other cells are computed with it: resuming, repairing
    and reusing all rely on that.
    """

    kind: str
    """The cube's kind: the name that `jobs.KINDS` registers the job under, set on loading."""
    title: str
    """What made the numbers, in a few words that head a plot."""
    spec: dict[str, Any]
    """Builds this job again from any folder, so its paths are absolute. It suits JSON, but for
    any table that was given in memory, of which the cube keeps only a mention."""
    axes: dict[str, Axis]
    """The cube's dimensions, in order."""
    variables: dict[str, Variable]
    """Each has the axes as its dimensions, in order, less any that it does not depend on."""
    labels: Mapping[str, Label] = MappingProxyType({})
    """Coordinates besides the axes, such as banks' names beside their codes."""
    cell_keys: tuple[str, ...] = ("axes", "fixed", "outputs", "dtype")
    """The spec keys that choose what is stored. Cubes that differ in no other can share cells.
    A key inside a table is written with a dot."""
    reuse_limit: str = ""
    """Said with a refusal to reuse a cube, if this job can share fewer cells than most."""
    changed_input: str = ""
    """Why `inputs` would differ from a cube's, if not because a file has changed."""
    revisions: tuple[tuple[str, str], ...] = ()
    """Versions that changed its numbers, each with what to tell the owner of an older cube."""
    whole: tuple[str, ...] = ()
    """Axes that `compute` always gets in full, such as the one that a total sums over."""
    cut_last: tuple[str, ...] = ()
    """Axes whose cells share much of their work, so that chunks are as long along them as fits."""
    warnings: tuple[str, ...] = ()
    """Said when the sweep starts, stored in the cube, and repeated with every answer."""
    notes: tuple[str, ...] = ()
    """Said only when the sweep starts."""
    optional_outputs: frozenset[str] = frozenset()
    """Those that the spec did not name, and that an earlier release would not have stored."""
    slow_cells: bool = True
    """Whether a cell can be slow. The sweep is then timed first, even if its blocks are set."""

    @abstractmethod
    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        """Check the spec, and read its inputs. Relative paths start from `base`: see `locate`."""

    @abstractmethod
    def code(self) -> Sequence[Any]:
        """The functions, classes and models that make the numbers. What they name is followed,
        but for dicts and sets, which may be registries: list what the job takes from those."""

    @abstractmethod
    def inputs(self) -> Any:
        """The data that the job read from outside its spec, as read; None if there is none.

        Arrays, tables, numbers and text, in dicts and lists. No path, and nothing that depends on
        the axes or on the code: a cube is never continued with other inputs.
        """

    def attrs(self) -> Mapping[str, Any]:
        """What else a new cube is to record, such as how the inputs were read."""
        return {}

    def fingerprint(self) -> str:
        """A hash of the code, as this process has it."""
        return fingerprint(*self.code())

    def input_hash(self) -> str | None:
        return None if (inputs := self.inputs()) is None else data_hash(inputs)

    def with_outputs(self, names: Sequence[str]) -> "Job":
        """The job that stores only these. One that has `optional_outputs` must give it."""
        raise NotImplementedError

    def coordinates(self) -> dict[str, Label]:
        axes = {name: Label((name,), it.values, it.attrs) for name, it in self.axes.items()}
        return axes | dict(self.labels)

    @abstractmethod
    def prepare(self) -> None:
        """Compile or load the kernels, so that the first `compute` costs what the others do."""

    @abstractmethod
    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Every variable, over its own dimensions, on the grid that these axes span."""

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """The variables `names` at scattered points, given as one equally long array an axis."""
        count = len(next(iter(points.values())))
        found = {name: np.empty(count, self.variables[name].dtype) for name in names}
        for row in range(count):
            axes = {
                name: axis.values if name in self.whole else points[name][row : row + 1]
                for name, axis in self.axes.items()
            }
            values = self.compute(axes)
            for name in names:
                dims = self.variables[name].dims
                place = tuple(np.flatnonzero(axes[dim] == points[dim][row])[0] for dim in dims)
                found[name][row] = values[name][place]
        return found
