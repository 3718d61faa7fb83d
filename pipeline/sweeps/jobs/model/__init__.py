"""Sweeping models: their outputs and sensitivities, on a grid or a sample of parameters."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .....pricers import MODELS, Model, get_model, sensitivities
from .....pricers.differentiation import read_orders
from .....pricers.errors import InputError
from ....cubes.meanings import MODEL
from ...axes import spread_out
from ...job import Job
from ...spec import check_keys, read_names, read_table
from .. import KINDS
from .declaration import Declaration
from .parameters import Parameters
from .sample import DIMENSION, Sample
from .solve_table import SolveTable
from .ties import Ties

_TABLES = ("fixed", "axes", "tied", "sample", "solve")
_KEYS = ("model", "outputs", "sensitivities", "dtype", *_TABLES)
_POINTS_HASHED = 64


class ModelJob(Job):
    cell_keys = (*Job.cell_keys, "sensitivities")

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        self.models = models = _read_models(spec)
        is_listed = isinstance(spec["model"], list)
        if not (is_listed or read_table(spec, "axes") or "sample" in spec):
            raise InputError(
                "The spec has no [axes] or [sample]. For a single point, use `guaranty price`."
            )
        given = Parameters(spec, models)
        self.fixed, self.sample = given.fixed, given.sample
        self.members = {model.name: given.member(model) for model in models}
        self.orders = read_orders(spec.get("sensitivities") or ())
        declared = Declaration(given, read_names(spec, "outputs"), self.orders, is_listed)
        self.axes, self.variables = declared.axes, declared.variables
        self.outputs = declared.outputs
        if "outputs" not in spec:
            added = (it.name for model in models for it in model.outputs.values() if it.added)
            self.optional_outputs = frozenset(added)
        self._given = spec
        self.warnings = (*declared.warnings, *given.tie_warnings())
        self.notes = (*declared.notes, *(self.sample.notes() if self.sample else ()))
        if given.solving or self.orders:  # on no cells, to refuse now what a worker would later
            nowhere = dict.fromkeys([*given.grid, *given.ranges], np.empty(0))
            for member in self.members.values():
                member.evaluate(self.fixed | nowhere, self.outputs, self.orders)
        self.revisions = tuple(it for model in models for it in model.revisions.items())
        self.slow_cells = any(formula.work for model in models for formula in model.formulas)
        self.title = f"Model{'s' * (len(models) > 1)} {', '.join(self.members)}"
        tables = {"tied": given.ties, "sample": given.sample, "solve": given.solving}
        self.spec = {
            "model": list(self.members) if is_listed else models[0].name,
            "outputs": list(self.outputs),
            "sensitivities": [list(it) if it[1:] else it[0] for it in self.orders],
            "fixed": self.fixed,
            "axes": read_table(spec, "axes"),
            **{key: it.table() for key, it in tables.items() if it and it.table()},
        }
        self.cell_keys += ("model",) * is_listed
        if self.sample and self.sample.is_sequence:
            self.cell_keys += ("sample.count",)
        elif self.sample:
            self.reuse_limit = self.sample.notes()[0]
            self.changed_input = "this SciPy or NumPy draws another Latin hypercube from its seed"

    def with_outputs(self, names: Sequence[str]) -> Job:
        return ModelJob(self._given | {"outputs": list(names)}, Path())

    def code(self) -> Sequence[Any]:
        methods = {"solve": SolveTable, "sensitivities": sensitivities, "tied": Ties}
        used = [it for key, it in (methods | {"sample": Sample}).items() if self.spec.get(key)]
        return *(model.fingerprint() for model in self.models), *used

    def inputs(self) -> Any:
        """The start of a sample that rests on a library's random numbers."""
        if not self.sample or self.sample.is_sequence:
            return None
        return self.sample.shares(np.arange(min(self.sample.count, _POINTS_HASHED)))

    def prepare(self) -> None:
        for member in self.members.values():
            wanted = [*self.outputs, *([member.solving.target] if member.solving else [])]
            if own := [name for name in wanted if name in member.model.outputs]:
                member.model.prepare(own)

    def compute(self, axes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        grid = {name: axes[name] for name in self.axes if name != MODEL}
        varied, shape = self._varied(spread_out(grid)), tuple(map(len, grid.values()))
        found = [self._evaluate(model, varied, shape) for model in axes.get(MODEL, self.members)]
        values = {}
        for name, variable in self.variables.items():
            cells = np.stack([it[name] for it in found]) if MODEL in axes else found[0][name]
            values[name] = cells[*(slice(None) if it in variable.dims else 0 for it in self.axes)]
        return values

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        count = len(next(iter(points.values())))
        values = {name: np.full(count, np.nan) for name in names}
        for model in self.members:
            rows = points[MODEL] == model if MODEL in points else np.ones(count, bool)
            varied = self._varied({name: at[rows] for name, at in points.items() if name != MODEL})
            found = self._evaluate(model, varied, (int(rows.sum()),))
            for name in names:
                values[name][rows] = found[name]
        return values

    def _varied(self, places: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return places | (self.sample.points(places[DIMENSION]) if self.sample else {})

    def _evaluate(
        self, model: str, varied: Mapping[str, np.ndarray], shape: tuple[int, ...]
    ) -> dict[str, np.ndarray]:
        """Every variable, for one model."""
        member = self.members[model]
        values = {**varied, **member.evaluate({**self.fixed, **varied}, self.outputs, self.orders)}
        return {name: np.broadcast_to(values.get(name, np.nan), shape) for name in self.variables}


def _read_models(spec: Mapping[str, Any]) -> list[Model]:
    given = spec.get("model")
    names = given if isinstance(given, list) else [given]
    is_named = bool(names) and all(isinstance(name, str | Model) for name in names)
    models = [get_model(name) for name in names if is_named and name is not None]
    parameters = {name for model in models for name in (*model.parameters, "leverage")}
    if stray := next((key for key in spec if key in parameters), None):
        raise InputError(f"'{stray}' is a parameter: put it under [fixed] or [axes].")
    check_keys(spec, [*_KEYS, *(kind.key for kind in KINDS.values())], "a sweep spec")
    for table in ("fixed", "axes", "tied"):
        keys = (key for key in read_table(spec, table) if key not in parameters)
        if late := next((key for key in keys if key in _KEYS), None):
            raise InputError(f"'{late}' is inside [{table}]. Move it above the first table.")
    if not is_named:
        raise InputError(
            'The spec needs a line such as model = "merton", or a list of models. Choose from: '
            f"{', '.join(MODELS)}."
        )
    names = [model.name for model in models]
    if repeated := next((name for at, name in enumerate(names) if name in names[:at]), None):
        raise InputError(f"'model' lists {repeated} twice. To vary a parameter, use [axes].")
    return models
