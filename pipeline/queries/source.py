"""What a query needs to know about a stored cube: its axes, its outputs and what is fixed."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, cast

import numpy as np

from ...pricers import MODELS, Model
from ...pricers.errors import InputError, unknown_name
from ..cubes import StoredCube
from ..cubes.foreign import ForeignCube
from ..cubes.meanings import SAMPLED, TIED
from ..notation import as_typed, parse_number, show
from .axes import TOLERANCE, Axis, NumberAxis, Pick
from .label_axes import DateAxis, NameAxis
from .notes import Notes

STEPPED_UNITS = ("flag", "count")
CAUTION = "caution"
"""The `role` of a flag that is 1 where a result is in doubt."""


class Origin(Protocol):
    """What made a cube, and can compute it at any point: a sweep's job."""

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]: ...


# Also gives why the origin would not make the same cube today, if it would not.
FindOrigin = Callable[[StoredCube], tuple[Origin, str | None]]


def flag_words(attrs: Mapping[str, Any]) -> dict[int, str]:
    """What each code of a status means; empty for anything else."""
    codes, meanings = np.ravel(attrs.get("flag_values", [])), str(attrs.get("flag_meanings", ""))
    is_sound = codes.dtype.kind in "iuf" and len(codes) == len(meanings.split())
    is_sound &= attrs.get("role") != CAUTION  # a yes or no
    return dict(zip(codes.tolist(), meanings.split(), strict=True)) if is_sound else {}


class Source:
    """`labels` name the places on an axis in other ways, and `label_axes` say on which."""

    def __init__(self, stored: StoredCube | ForeignCube, find_origin: FindOrigin) -> None:
        self.stored, self.find_origin = stored, find_origin
        self.chunks = cast(StoredCube, stored)  # a foreign cube's are read in the same way
        self.verified = isinstance(stored, StoredCube)
        self.spec: Mapping[str, Any] = stored.attrs.get("spec", {})
        self.fixed: Mapping[str, Any] = self.spec.get("fixed", {})
        self.solved: str | None = self.spec.get("solve", {}).get("parameter")
        self.outputs = stored.variables
        self.labels: dict[str, Axis] = {}
        self.label_axes: dict[str, str] = {}
        for name, label in stored.labels.items():
            is_reserved = name.removesuffix("_status") in self.outputs
            if len(label.dims) == 1 and label.values.dtype.kind in "OM" and not is_reserved:
                self.labels[name] = self._axis(name, label.values, label.attrs)
                [self.label_axes[name]] = label.dims
        self.axes = {
            name: self._axis(name, values, stored.coord_attrs[name])
            for name, values in stored.coords.items()
        }
        self.chunk_lengths = dict(zip(self.axes, stored.layout.chunk_shape, strict=True))
        self.sample_axis = next((self.dims(name)[0] for name in self.in_role(SAMPLED)), None)
        named = [name for name, axis in self.axes.items() if isinstance(axis, NameAxis)]
        # The column by which notes name their cases. Points may bring a `bank` of their own.
        self.subject = (
            named[0] if named and not self.verified and not self.column("bank") else "bank"
        )

    def new_notes(self) -> Notes:
        subject = self.axes.get(self.subject)
        return Notes(self.subject, subject.title if isinstance(subject, NameAxis) else show)

    def column(self, name: str) -> Axis | None:
        """An axis or a label."""
        return self.axes.get(name) or self.labels.get(name)

    def axis_of(self, name: str) -> str:
        """The axis along which a label or a sampled parameter picks; any other name as it is."""
        is_sampled = name in self.in_role(SAMPLED)
        return str(self.sample_axis) if is_sampled else self.label_axes.get(name, name)

    def labelled(self, pick: Pick) -> dict[str, np.ndarray]:
        """The places picked on an axis, and their labels. A place between grid points has none."""
        columns = {pick.axis.name: pick.values}
        for name, axis in self.label_axes.items():
            if axis == pick.axis.name:
                columns[name] = values = self.labels[name].values[pick.nodes]
                values[pick.between] = "NaT" if values.dtype.kind == "M" else ""
        return columns

    @property
    def model_names(self) -> list[str]:
        return np.ravel(self.spec.get("model", [])).tolist()

    @property
    def models(self) -> dict[str, Model]:
        """The models that were swept, as far as this process knows them."""
        return {name: MODELS[name] for name in self.model_names if name in MODELS}

    @property
    def model(self) -> Model | None:
        """The model, if only one was swept."""
        return next(iter(self.models.values()), None) if len(self.model_names) == 1 else None

    @property
    def parameters(self) -> set[str]:
        """The names that the models take."""
        return {it for model in self.models.values() for it in (*model.parameters, "leverage")}

    def dims(self, output: str) -> tuple[str, ...]:
        return self.outputs[output].dims

    def words(self, output: str) -> dict[int, str]:
        return flag_words(self.outputs[output].attrs) if output in self.outputs else {}

    def in_role(self, *roles: str) -> list[str]:
        """A sample that was cut or reshaped elsewhere may no longer fill its ranges."""
        roles = tuple(role for role in roles if self.verified or role != SAMPLED)
        return [name for name, one in self.outputs.items() if one.attrs.get("role") in roles]

    def cautions(self) -> list[str]:
        return self.in_role(CAUTION)

    def is_flag(self, output: str) -> bool:
        """Whether an output is a yes or no, a code or a count, with nothing between its values."""
        variable = self.outputs.get(output)
        return variable is not None and (
            variable.dtype.kind != "f" or variable.attrs.get("units") in STEPPED_UNITS
        )

    def quantities(self) -> list[str]:
        """The outputs that have derivatives: not flags, inputs, or derivatives themselves."""
        derivatives = tuple(f"d{order}_{name}_d_" for name in self.outputs for order in ("", 2))
        names = [name for name in self.outputs if not name.startswith(derivatives)]
        inputs = self.in_role(SAMPLED, TIED)
        return [name for name in names if not self.is_flag(name) and name not in inputs]

    def axis(self, name: str) -> Axis:
        if name not in self.axes:
            raise self.no_axis(name)
        return self.axes[name]

    def no_axis(self, name: str) -> InputError:
        axes = ", ".join(self.axes)
        if name in self.fixed:
            value = show(self.fixed[name], 12)
            return InputError(f"{name} is fixed at {value} in this cube. Its axes are: {axes}.")
        if name in self.in_role(SAMPLED):
            return InputError(
                f"{name} is sampled, so it has no grid. Pick a range of it, as in LOW:HIGH, or "
                "sweep it under [axes]."
            )
        if name in self.in_role(TIED):
            tie = self.outputs[name].attrs.get("tie")
            return InputError(f"{name} is tied to {tie}, so it is no axis. The axes are: {axes}.")
        if name in self.outputs:
            return InputError(f"{name} is an output, not an axis. The axes are: {axes}.")
        return unknown_name("axis", name, self.axes, owner="this cube")

    def continuous_axis(self, name: str, output: str, action: str) -> NumberAxis:
        """An axis along which `output` is a curve. `action` completes "Cannot ... the axis"."""
        axis = self.axis(name)
        if not isinstance(axis, NumberAxis) or not axis.is_continuous:
            reason = "there is nothing between its values"
        elif len(axis.values) < 2:
            reason = "it has only one grid point"
        elif self.is_flag(output):
            reason = f"{output} does not vary smoothly"
        elif output in self.outputs and name not in self.dims(output):
            reason = f"{output} does not depend on it"
        else:
            return axis
        raise InputError(f"Cannot {action} {name}: {reason}.")

    def is_log_scaled(self, axis: str) -> bool:
        """`axis` may be a sampled parameter too."""
        given = self.spec.get("axes", {}).get(axis)
        given = self.outputs[axis].attrs if axis in self.in_role(SAMPLED) else given
        return isinstance(given, Mapping) and given.get("scale") == "log"

    def agrees_with_fixed(self, name: str, value: Any) -> bool:
        if isinstance(self.fixed.get(name), str):
            return as_typed(name, value) == self.fixed[name]
        return name in self.fixed and math.isclose(
            parse_number(name, as_typed(name, value)), self.fixed[name], rel_tol=TOLERANCE
        )

    def caution(self) -> str | None:
        """The warning that a cube must carry if it is unfinished, or is not ours."""
        if isinstance(self.stored, ForeignCube):
            return self.stored.caution
        if self.stored.finished:
            return None
        done, blocks = self.stored.progress()
        return (
            f"{self.stored.location} is unfinished: {done:,} of {blocks:,} blocks are done. "
            "Run the command that made it again to finish it."
        )

    def _axis(self, name: str, values: np.ndarray, attrs: Mapping[str, Any]) -> Axis:
        if values.dtype.kind == "M":
            return DateAxis(name, values, attrs)
        if values.dtype.kind == "O":
            full = (key for key in (f"{name}_name", "name") if self.label_axes.get(key) == name)
            names = next((self.labels[key].values.tolist() for key in full), [])
            return NameAxis(name, values, attrs, names)
        is_whole = bool((values % 1 == 0).all()) and (
            attrs.get("units") in (*STEPPED_UNITS, "days", "calendar days")
            or self._is_declared_whole(name)
        )
        return NumberAxis(name, values, attrs, is_whole=is_whole)

    def _is_declared_whole(self, name: str) -> bool:
        taking = (model for model in self.models.values() if name in model.parameters)
        return any(model.parameters[name].domain.whole for model in taking)
