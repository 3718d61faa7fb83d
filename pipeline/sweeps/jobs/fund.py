"""The job of a spec that sweeps a fund's assumptions, with the same random numbers in each cell."""

from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from ....calibrate.doubts import Doubt
from ....pricers import fund_losses
from ....pricers.engine.work import Work
from ....pricers.errors import InputError, unknown_name
from ....pricers.fund.batches import ACTIVITY
from ....pricers.fund.inputs import PARAMETERS
from ...cubes import Axis, Label, Variable
from ...funds.cells import ASKED, FEW_PATHS, SWEPT, cell_figures, check_grid, scales_with_severity
from ...funds.files import MEANINGS
from ...funds.members import Members
from ...funds.sizing import USUAL_SEVERITY
from ...funds.sources import ESTIMATE, read_members
from ..axes import read_axes
from ..job import Job
from ..spec import check_keys, locate, read_fixed, read_names, read_table

_CHOICES = ("date", "failures", "horizon", "through", "exposure", "loss")
_READING = (*_CHOICES, "date_order", "decimal", "encoding")
KEYS = ("exposures", *_READING, "outputs", "fixed", "axes")
_UNITS = {
    "expected_loss": "money",
    "target_fund": "money",
    "target_share_of_exposure": "ratio",
    "target_share_of_deposits": "ratio",
    "expected_shortfall": "money",
    "exhaustion_probability": "probability",
    "distress_premium": "money",
    "effective_paths": "paths",
    "tail_contribution": "money",
}
_BY_BANK, _PATHS = "tail_contribution", "effective_paths"
_UNSCALED = (_PATHS, FEW_PATHS)
_OF_A_FUND = ("exhaustion_probability", "distress_premium")
_DOUBT = Doubt(
    "*",
    "Few paths reached the tail",
    "the standard errors may be too small, or there is no answer: sweep with more paths",
)


class FundJob(Job):
    """Holds the banks itself, so that workers need not see their files."""

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        check_keys(spec, KEYS, "a fund's spec")
        files = [key for key in ("exposures", "failures") if isinstance(spec.get(key), str)]
        spec = spec | {key: locate(spec[key], base) for key in files}
        axes = read_axes(spec)
        # Recorded even if it is the default, since a target fund means nothing without it.
        confidence = {} if "confidence" in axes else {"confidence": ASKED["confidence"]}
        spec["fixed"] = confidence | read_table(spec, "fixed")
        fixed = dict(spec["fixed"])
        estimate = fixed.get("correlation") == ESTIMATE and "correlation" not in axes
        if estimate:
            del fixed["correlation"]
        self.fixed = read_fixed(spec | {"fixed": fixed})
        check_keys(self.fixed, (*SWEPT, "paths"), "[fixed] of a fund")
        check_keys(axes, SWEPT, "[axes] of a fund")
        if not axes:
            raise InputError("A fund's spec needs [axes], such as correlation = [0.1, 0.2, 0.3].")
        given = {name: np.atleast_1d(values) for name, values in (self.fixed | axes).items()}

        reading = {key: spec[key] for key in _READING if key in spec}
        self.members = members = read_members(spec["exposures"], estimate=estimate, **reading)
        self.warnings = (_basis(members, given), *members.warnings, *check_grid(members, given))
        self.warnings += (USUAL_SEVERITY,) * members.has_low_severity(given)
        self.spec = spec | ({"date": members.date} if members.date else {})
        self.title = _kinds(members)

        self.axes = {
            name: Axis(values, {"units": it.unit, "long_name": it.meaning})
            for name, values in axes.items()
            for it in [PARAMETERS[name]]
        }
        outputs = _outputs(spec, members, "fund" in given)
        if _BY_BANK in outputs:
            codes, names = members.banks[["bank", "name"]].to_numpy(object).T
            self.axes = {"bank": Axis(codes, {"long_name": "Bank"}), **self.axes}
            self.labels = {"name": Label(("bank",), names, {})} if any(names) else {}
        self.variables = {}
        for name in outputs:
            dims = tuple(self.axes if name == _BY_BANK else axes)
            for stored, attrs in _attrs(name, members).items():
                self.variables[stored] = Variable(dims, attrs, np.dtype(float))
        self.variables[FEW_PATHS] = Variable(tuple(axes), _DOUBT.attrs(FEW_PATHS), np.dtype("i1"))
        self._scaled = ("severity",) * ("severity" in axes and scales_with_severity(members, given))
        self.whole = ("bank",) * (_BY_BANK in outputs) + self._scaled

    def code(self) -> Sequence[Any]:
        return FundJob.compute, Members

    def inputs(self) -> Any:
        members = self.members
        return [members.banks, members.loadings, members.probability_kind, members.exposure_kind]

    def prepare(self) -> None:
        fund_losses(1, 0.5, confidence=0.5, paths=1000)

    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        swept = {name: it for name, it in axes.items() if name not in ("bank", *self._scaled)}
        found = {
            name: np.full([len(axes[dim]) for dim in it.dims], _blank(name), it.dtype)
            for name, it in self.variables.items()
        }
        shape = [len(values) for values in swept.values()]
        with Work(ACTIVITY, int(np.prod(shape))) as work:
            for places in np.ndindex(*shape):
                at = dict(zip(swept, places, strict=True))
                cell = self.fixed | {name: swept[name][place] for name, place in at.items()}
                cell |= dict.fromkeys(self._scaled, 1.0)
                with work.step(1):
                    figures = cell_figures(self.members, cell, _BY_BANK in found)
                for name in found.keys() & figures.keys():
                    key = tuple(at.get(dim, slice(None)) for dim in self.variables[name].dims)
                    scale = axes["severity"] if self._scaled and name not in _UNSCALED else 1
                    found[name][key] = np.multiply.outer(figures[name], scale)
        return found

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """The severity axis is whole only for speed, so a point may lie between its values."""
        job = copy(self)
        job.whole = tuple(name for name in self.whole if name not in self._scaled)
        return Job.compute_points(job, points, names)


def _blank(name: str) -> float:
    return 0 if name == FEW_PATHS else np.nan


def _kinds(members: Members) -> str:
    said = f"Probabilities: {members.probability_kind}; exposure: {members.exposure_kind}"
    return said.replace("_", " ")


def _basis(members: Members, given: Mapping[str, Any]) -> str:
    """What every answer from the cube must say, the assumptions that the spec leaves out too."""
    terms = {name: it for name, it in members.usual().items() if name not in given}
    terms |= {"date": members.date, "horizon": members.horizon}
    terms |= {"confidence": given["confidence"][0]} if len(given["confidence"]) == 1 else {}
    said = [_kinds(members), *(f"{name}: {it}" for name, it in terms.items() if it)]
    return " ".join(["; ".join(said).replace("_", " ") + ".", *members.provisos])


def _outputs(spec: dict[str, Any], members: Members, has_fund: bool) -> list[str]:
    """By default all that there are, but for each bank's."""
    lacking = [] if has_fund else [*_OF_A_FUND]
    lacking += ["target_share_of_deposits"] * bool(np.isnan(members.total_deposits))
    offered = [name for name in _UNITS if name not in lacking]
    usual = [name for name in offered if name != _BY_BANK]
    asked = [name.removesuffix("_error") for name in read_names(spec, "outputs") or usual]
    asked = [name for name in asked if name != FEW_PATHS] or [_PATHS]  # the flag is always stored
    for name in asked:
        if name in _OF_A_FUND and not has_fund:
            raise InputError(f"The output {name} needs a fund, in [fixed] or [axes].")
        if name not in offered:
            raise unknown_name("output", name, offered, owner="this fund")
    return [name for name in offered if name in asked]


def _attrs(name: str, members: Members) -> dict[str, dict[str, str]]:
    """Those of an output, and of its standard error if it has one."""
    meanings = {name: MEANINGS[name].partition(". ")[0].rstrip(".")}
    if name not in ("expected_loss", _PATHS):
        meanings[f"{name}_error"] = f"Standard error of {name}"
    shared = {"units": _UNITS[name], **members.kinds}
    return {stored: {"long_name": meaning, **shared} for stored, meaning in meanings.items()}
