"""The columns that a query can give: outputs, their derivatives and their elasticities."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...pricers.differentiation import derivative_name
from ...pricers.errors import InputError, unknown_name
from .regions import Region
from .sampling import Sampler
from .source import Source
from .stencils import POINTS_FOR_SLOPE, POINTS_FOR_VALUE

Values = Callable[[str], np.ndarray]


@dataclass(frozen=True)
class Measure:
    """`compute` takes the region, and a function that gives any other column there."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any]
    compute: Callable[[Region, Values], np.ndarray]


class Measures:
    """Every column known to one query, worked out only when it is asked for."""

    def __init__(self, source: Source, sampler: Sampler) -> None:
        self.source, self.sampler = source, sampler
        self.known = {name: self._stored(name) for name in source.outputs}
        self._slope_axes: set[str] = set()

    def reach(self, region: Region) -> dict[str, int]:
        """How many grid points a place in the region needs along each axis."""
        method = self.sampler.method
        return {
            axis: max(
                POINTS_FOR_SLOPE[method] if axis in self._slope_axes else 1,
                POINTS_FOR_VALUE[method] if pick.between.any() else 1,
            )
            for axis, pick in region.picks.items()
        }

    def evaluate(self, region: Region, names: Sequence[str]) -> dict[str, np.ndarray]:
        """The region's labels and the columns named, as arrays that broadcast over it."""
        labels = region.labels()
        cells = dict(labels)
        return labels | {name: self._value(region, cells, name) for name in names}

    def add_derivative(self, output: str, parameter: str) -> str:
        """The stored derivative if there is one, and otherwise the grid's."""
        name = derivative_name(output, parameter)
        if name not in self.known:
            self._check_slope(output, parameter)
            self._slope_axes.add(parameter)
            self.sampler.notes.add(
                f"Derivatives by {parameter} are estimated from the grid, so they depend on its "
                "spacing."
            )
            self.known[name] = Measure(
                self.source.dims(output),
                {"long_name": f"derivative of {output} by {parameter}"},
                lambda region, value: self.sampler.slopes(region, output, parameter, value(output)),
            )
        return name

    def add_elasticity(self, output: str, parameter: str) -> str:
        derivative = self.add_derivative(output, parameter)
        varies = parameter in self.source.axes or parameter in self.known
        if not varies and parameter not in self.source.fixed:
            raise InputError(f"The cube does not record {parameter}, which its elasticity needs.")

        def compute(_: Region, value: Values) -> np.ndarray:
            level = value(parameter) if varies else self.source.fixed[parameter]
            return value(derivative) * level / np.where(value(output) == 0, np.nan, value(output))

        name = f"{output}_elasticity_{parameter}"
        attrs = {"long_name": f"elasticity of {output} to {parameter}"}
        self.known[name] = Measure(self.source.dims(output), attrs, compute)
        return name

    def require(self, name: str) -> str:
        if name in self.known:
            return name
        for output in self.source.quantities():
            for axis in self.source.axes:
                if name == derivative_name(output, axis):
                    return self.add_derivative(output, axis)
        if name in self.source.axes:
            raise InputError(f"{name} is an axis. The outputs are: {', '.join(self.known)}.")
        raise unknown_name("output", name, self.known, owner="this cube")

    def _value(self, region: Region, cells: dict[str, np.ndarray], name: str) -> np.ndarray:
        if name not in cells:
            compute = self.known[name].compute
            with np.errstate(invalid="ignore", over="ignore"):
                cells[name] = compute(region, lambda other: self._value(region, cells, other))
        return cells[name]

    def _stored(self, name: str) -> Measure:
        attrs, dims = self.source.outputs[name].attrs, self.source.dims(name)
        return Measure(dims, attrs, lambda region, _: self.sampler.values(region, name))

    def _check_slope(self, output: str, parameter: str) -> None:
        if parameter in self.source.fixed:
            raise InputError(
                f"{parameter} is fixed in this cube, and no derivative of {output} by it is "
                f'stored. Sweep again with sensitivities = ["{parameter}"].'
            )
        self.source.continuous_axis(parameter, output, "take a derivative along")
