"""What the sweep machinery needs to know about the thing that it sweeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cubes import Axis, Variable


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
    """Each has the axes as its dimensions, in order, but may lack those in `whole`."""
    whole: tuple[str, ...] = ()
    """Axes that `compute` always gets in full, such as the one that a total sums over."""
    warnings: tuple[str, ...] = ()
    """Said when the sweep starts, stored in the cube, and repeated with every answer."""

    @abstractmethod
    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        """Check the spec, and read its inputs. Relative paths start from `base`: see `locate`."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A hash of the code and input data that make the numbers, as this process has them."""

    @abstractmethod
    def prepare(self) -> None:
        """Compile or load the kernels, so that the first `compute` costs what the others do."""

    @abstractmethod
    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Every variable, at full shape, on the grid spanned by these values of each axis."""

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
