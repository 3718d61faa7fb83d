"""The job of a spec that stresses a calibration: a cube of bank × scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....calibrate.baseline import Baseline
from ....calibrate.dates import day_text, observation_day, to_days
from ....calibrate.result import Status
from ....calibrate.stress import TOTALS, Stress
from ....calibrate.stress_cautions import stress_cautions
from ....calibrate.terms import premium_model
from ....pricers import Model
from ....pricers.errors import InputError, unknown_name
from ...cubes import Axis, Variable
from ...cubes.calibrations import open_calibration
from ..axes import read_axes, spread_out
from ..job import Job
from ..spec import check_keys, locate, read_fixed, read_names

KEYS = ("calibration", "date", "hold", "premium_model", "outputs", "fixed", "axes")


class StressJob(Job):
    """Holds the calibration's figures itself, so that workers need not see its cube."""

    whole = ("bank",)

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        check_keys(spec, KEYS, "a stress spec")
        given = spec["calibration"]
        source = locate(given, base) if isinstance(given, str) else given
        result = open_calibration(source)
        days = to_days(result["date"])
        day = observation_day(days, spec["date"]) if "date" in spec else int(days[-1])
        on_day = result.isel(date=int(np.searchsorted(days, day))).compute(scheduler="sync")
        columns = {str(name): values.to_numpy() for name, values in on_day.data_vars.items()}
        banks, calibrated = on_day["bank"].to_numpy().astype(object), columns["status"] == Status.OK
        if not calibrated.any():
            raise InputError(f"No bank has a result on {day_text(day)}. Give another date.")
        baseline = Baseline.of(columns, result.attrs["settings"], spec.get("premium_model"))
        model = premium_model(spec.get("premium_model", baseline.contract.model))
        self.stress = stress = Stress(baseline, model, spec.get("hold", "equity_volatility"))
        self.fixed, axes = read_fixed(spec), read_axes(spec)
        if not axes:
            raise InputError("A stress spec needs [axes], such as asset_shock = [-0.05, 0].")
        scenario = {name: np.atleast_1d(values) for name, values in (self.fixed | axes).items()}
        stress.check(scenario)

        self.spec = spec | {"calibration": source, "date": day_text(day)}
        if isinstance(spec.get("premium_model"), Model):
            self.spec["premium_model"] = model.name
        self.title = f"Stress of the banks on {day_text(day)}"
        self.title += ", at book values" if baseline.is_book else ""
        self.axes = {"bank": Axis(banks, {"long_name": "Bank"})}
        self.axes |= {name: Axis(axes[name], stress.attrs(name)) for name in axes}
        self.variables = {
            name: Variable(tuple(self.axes), stress.attrs(name), np.dtype(float))
            for name in _outputs(spec, stress.outputs)
        }
        self.variables["status"] = Variable(
            tuple(self.axes), stress.attrs("status"), np.dtype(np.int8)
        )
        covered = f", over {calibrated.sum():,} of the {len(banks):,} banks"
        for name in TOTALS:
            attrs = stress.attrs(name)
            attrs["long_name"] += "" if calibrated.all() or name == "banks_left_out" else covered
            self.variables[name] = Variable(tuple(axes), attrs, np.dtype(float))
        self.warnings = tuple(
            stress_cautions(stress, scenario, banks, day_text(day), chose_hold="hold" in spec)
        )

    def code(self) -> Sequence[Any]:
        return Stress, Baseline, self.stress.model, self.stress.baseline.contract.model

    def inputs(self) -> Any:
        baseline = self.stress.baseline
        columns = {"bank": self.axes["bank"].values, **baseline.cells, "status": baseline.status}
        return [columns, baseline.contract.model.name, dict(baseline.contract.given)]

    def prepare(self) -> None:
        self.compute({name: axis.values[:1] for name, axis in self.axes.items()})

    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        grid = spread_out({name: values for name, values in axes.items() if name != "bank"})
        results = self.stress.run(self.fixed | grid)
        return {name: results[name] for name in self.variables}


def _outputs(spec: dict[str, Any], offered: list[str]) -> list[str]:
    """The outputs for each bank. The status and the totals are always stored."""
    asked = read_names(spec, "outputs")
    for name in asked or ():
        if name not in (known := [*offered, "status", *TOTALS]):
            raise unknown_name("output", name, known, owner="this stress sweep")
    return [name for name in offered if asked is None or name in asked]
