"""The columns that a query can give: outputs, their derivatives and their elasticities."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...pricers.differentiation import derivative_name
from ...pricers.errors import InputError, unknown_name
from ..cubes.meanings import SAMPLED
from .border import Standing
from .caveats import is_absent
from .notes import Notes
from .regions import Region
from .sampling import Sampler
from .source import Source, flag_words
from .stencils import POINTS_FOR_SLOPE, POINTS_FOR_VALUE
from .worst_cases import PremiumStatus, premium_status, premiums_of, status_attrs, status_name

Values = Callable[[str], np.ndarray]

DEPTH = "depth below the border"
BASE, DIFFERENCE, RATIO = "_base", "_difference", "_ratio"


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
        # For what is read only to explain an answer, of which nothing need be noted.
        self._quiet = replace(sampler, method="linear", log=False, notes=Notes())
        self.premiums = premiums_of(source)
        self.known = {name: self._stored(name) for name in source.outputs}
        for premium in self.premiums:
            self.known.setdefault(status_name(premium), self._status(premium))
        self.compared: dict[str, str] = {}
        """The columns of a comparison, each with the column that it compares."""
        self._slope_axes: set[str] = set()

    def words(self, name: str) -> dict[int, str]:
        return flag_words(self.known[name].attrs) if name in self.known else {}

    def made_from(self, name: str) -> str:
        """The output that a column compares, or is a derivative or an elasticity of, if any."""
        name = self.compared.get(name, name)
        for output in self.source.outputs:
            if name.startswith((f"d_{output}_d_", f"d2_{output}_d_", f"{output}_elasticity_")):
                return output
        return name

    def compared_in(self, names: Iterable[str]) -> list[str]:
        """The columns that any of these compare."""
        return list(dict.fromkeys(self.compared[name] for name in names if name in self.compared))

    def differentiated_by(self, names: Sequence[str]) -> set[str]:
        uncompared = (self.compared.get(name, name) for name in names)
        slopes = (name for name in uncompared if self.made_from(name) != name)
        return {by for name in slopes for by in re.split("_d_|_elasticity_", name)[1:]}

    def premium_behind(self, name: str) -> str | None:
        """The premium that a column is, or is a derivative or an elasticity of."""
        return next((it for it in (name, self.made_from(name)) if it in self.premiums), None)

    def premium_named(self, name: str) -> str:
        """The premium that cannot be paid where a column is a worst case."""
        return name if name.endswith(BASE) else self.made_from(name)

    def status(self, premium: str, values: np.ndarray, standing: Standing) -> np.ndarray:
        is_amid_gaps = partial(self.sampler.is_amid_gaps, standing.region, premium)
        status = premium_status(values, self.premiums[premium], standing, is_amid_gaps)
        absent = is_absent(standing.region, self.known[premium].attrs)
        return np.where(absent, np.int8(PremiumStatus.NO_DATA), status) if absent.any() else status

    def status_behind(self, name: str, cells: Mapping[str, np.ndarray]) -> np.ndarray | None:
        premium = self.premium_behind(name)
        return cells.get(status_name(premium)) if premium else None

    def standing(self, region: Region) -> Standing:
        return Standing(region, lambda name: self._quiet.values(region, name))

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
        if DEPTH in names:
            cells[DEPTH] = np.broadcast_to(self.standing(region).depth, region.shape)
        return labels | {name: self._value(region, cells, name) for name in names}

    def add_derivative(self, output: str, parameter: str) -> str:
        """The stored derivative if there is one, and otherwise the grid's."""
        name = derivative_name(output, parameter)
        if name not in self.known:
            self._add_slope(name, f"derivative of {output} by {parameter}", output, [parameter])
        return name

    def add_second_derivative(self, output: str, first: str, second: str) -> str:
        """The slope of a stored derivative if there is one, which is the closer estimate."""
        name = derivative_name(output, first, second)
        meaning = f"second derivative of {output} by {first} and {second}"
        if (swapped := derivative_name(output, second, first)) in self.source.outputs:
            self.known.setdefault(name, self.known[swapped])
        if name not in self.known:
            stored = [
                (derivative_name(output, one), [other])
                for one, other in ((first, second), (second, first))
                if derivative_name(output, one) in self.source.outputs and other in self.source.axes
            ]
            self._add_slope(name, meaning, *(stored[0] if stored else (output, [first, second])))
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
        parameters = [*self.source.axes, *self.source.fixed, *self.source.in_role(SAMPLED)]
        for output, first in product(self.source.quantities(), parameters):
            if name == derivative_name(output, first):
                return self.add_derivative(output, first)
            if name == f"{output}_elasticity_{first}":
                return self.add_elasticity(output, first)
            for second in parameters:
                if name == derivative_name(output, first, second):
                    return self.add_second_derivative(output, first, second)
        if name in self.source.axes:
            outputs = ", ".join(self.source.outputs)
            raise InputError(f"{name} is an axis. The outputs are: {outputs}.")
        if (
            not self.compared
            and name.rpartition("_")[0] in self.known
            and name.endswith((BASE, DIFFERENCE, RATIO))
        ):
            raise InputError(f"{name} needs a baseline to compare with. Give `against`.")
        raise unknown_name("output", name, self.known, owner="this cube")

    def _value(self, region: Region, cells: dict[str, np.ndarray], name: str) -> np.ndarray:
        if name not in cells:
            compute = self.known[name].compute
            with np.errstate(invalid="ignore", over="ignore"):
                cells[name] = compute(region, lambda other: self._value(region, cells, other))
        return cells[name]

    def _stored(self, name: str) -> Measure:
        attrs, dims = self.source.outputs[name].attrs, self.source.dims(name)
        sampler = self._quiet if name in self.source.cautions() else self.sampler
        return Measure(dims, attrs, lambda region, _: sampler.values(region, name))

    def _status(self, premium: str) -> Measure:
        return Measure(
            self.source.dims(premium),
            status_attrs(premium),
            lambda region, value: self.status(premium, value(premium), self.standing(region)),
        )

    def _add_slope(self, name: str, meaning: str, output: str, by: Sequence[str]) -> None:
        if output not in self.source.outputs:
            raise InputError(f"Cannot take a derivative of {output}, which is not stored.")
        for parameter in by:
            if parameter in (*self.source.fixed, *self.source.in_role(SAMPLED)):
                how = "fixed" if parameter in self.source.fixed else "sampled"
                asked = json.dumps([by[0] if len(by) == 1 else by])
                raise InputError(
                    f"{parameter} is {how} in this cube, and no {meaning} is stored. Sweep again "
                    f"with it as an axis, or with sensitivities = {asked}."
                )
            axis = self.source.continuous_axis(parameter, output, "take a derivative along")
            if len(axis.values) <= by.count(parameter):
                raise InputError(f"A second derivative by {parameter} needs three grid points.")
            self._slope_axes.add(parameter)
            self.sampler.notes.add(
                f"Derivatives by {parameter} are estimated from the grid, so they depend on its "
                "spacing."
            )
        self.known[name] = Measure(
            self.source.dims(output),
            {"long_name": meaning},
            lambda region, value: self.sampler.slopes(region, output, by, value(output)),
        )
