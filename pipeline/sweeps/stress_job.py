"""The job of a spec that stresses a calibration: a cube of bank × scenario."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...calibrate.dates import day_text, observation_day, to_days
from ...calibrate.fingerprint import fingerprint
from ...calibrate.result import Status, column_attrs
from ...calibrate.stress import BANK_OUTPUTS, SCENARIO, TOTALS, Baseline, check_scenario, stress
from ...datasets.errors import listing
from ...pricers.errors import InputError, unknown_name
from ..cubes import Axis, StoredCube, Variable, open_stored
from .axes import read_axes, spread_out
from .job import Job
from .spec import check_keys, read_fixed, read_names

KEYS = ("calibration", "date", "premium_model", "outputs", "fixed", "axes")


class StressJob(Job):
    """Holds the calibration's figures itself, so that workers need not see its cube."""

    kind = "stress"
    whole = ("bank",)

    def __init__(self, spec: dict[str, Any], cube: StoredCube) -> None:
        days = to_days(cube.coords["date"])
        day = observation_day(days, spec["date"]) if "date" in spec else int(days[-1])
        columns = _read_date(cube, int(np.searchsorted(days, day)))
        banks, calibrated = cube.coords["bank"], columns["status"] == Status.OK
        if not calibrated.any():
            raise InputError(
                f"No bank in {cube.location} has a result on {day_text(day)}. Give another date."
            )
        self.baseline = Baseline.of(columns, cube.attrs["settings"])
        self.model = str(spec.get("premium_model", self.baseline.premium_model)).replace("-", "_")
        self.fixed, axes = read_fixed(spec), read_axes(spec)
        if not axes:
            raise InputError("A stress spec needs [axes], such as equity_shock = [-0.3, 0].")
        check_scenario(self.baseline, self.model, self.fixed | axes)

        self.spec = spec | {"calibration": cube.store.address, "date": day_text(day)}
        self.axes = {"bank": Axis(banks, {"long_name": "Bank"})}
        self.axes |= {name: Axis(axes[name], _attrs(*SCENARIO[name])) for name in axes}
        self.variables = {
            name: Variable(tuple(self.axes), column_attrs(name), np.dtype(float))
            for name in _outputs(spec, cube)
        }
        self.variables["status"] = Variable(
            tuple(self.axes), column_attrs("status"), np.dtype(np.int8)
        )
        covered = f", over {calibrated.sum():,} of the {len(banks):,} banks"
        for name, (units, long_name) in TOTALS.items():
            long_name += "" if calibrated.all() or name == "banks_left_out" else covered
            self.variables[name] = Variable(tuple(axes), _attrs(units, long_name), np.dtype(float))
        self.warnings = _left_out(banks, columns["status"], day)

    def fingerprint(self) -> str:
        baseline = self.baseline
        labels = [self.axes["bank"].values.tolist(), baseline.premium_model]
        digest = hashlib.sha256((fingerprint(self.model) + json.dumps(labels)).encode())
        inputs = {"status": baseline.status, **baseline.cells, **baseline.terms}
        for name, values in sorted(inputs.items()):
            digest.update(name.encode() + np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()

    def prepare(self) -> None:
        self.compute({name: axis.values[:1] for name, axis in self.axes.items()})

    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        grid = spread_out({name: values for name, values in axes.items() if name != "bank"})
        results = stress(self.baseline, self.model, self.fixed | grid)
        return {name: results[name] for name in self.variables}


def stress_job(spec: dict[str, Any], base: Path) -> StressJob:
    """The job of a spec that has a `calibration` key. Its path is relative to `base`."""
    check_keys(spec, KEYS, "a stress spec")
    location = spec["calibration"]
    if not isinstance(location, str) or location.lower().endswith((".csv", ".parquet", ".xlsx")):
        raise InputError(
            f"'calibration' must be the path of a cube, not {location!r}. "
            "Make one with `guaranty calibrate ... --out RESULT.zarr`."
        )
    cube = open_stored(location if "://" in location else base / Path(location).expanduser())
    if cube.kind != "calibration":
        raise InputError(f"{cube.location} is a {cube.kind} cube, and not a calibration.")
    return StressJob(spec, cube)


def _read_date(cube: StoredCube, place: int) -> dict[str, np.ndarray]:
    """Each column on one date, read from the chunks that hold it."""
    columns = {}
    for name, variable in cube.variables.items():
        chunk, within = divmod(place, variable.chunks[1])
        rows = range(-(-variable.shape[0] // variable.chunks[0]))
        parts = (cube.read_chunk(name, (row, chunk))[:, within] for row in rows)
        columns[name] = np.concatenate(list(parts))
    return columns


def _outputs(spec: dict[str, Any], cube: StoredCube) -> list[str]:
    """The outputs for each bank. The status and the totals are always stored."""
    offered = [name for name in BANK_OUTPUTS if name in cube.variable_names]
    asked = read_names(spec, "outputs")
    for name in asked or ():
        if name not in (known := [*offered, "status", *TOTALS]):
            raise unknown_name("output", name, known, owner="this stress sweep")
    return [name for name in offered if asked is None or name in asked]


def _left_out(banks: np.ndarray, status: np.ndarray, day: int) -> tuple[str, ...]:
    names = [
        f"{bank} ({Status(code).name.lower()})"
        for bank, code in zip(banks, status, strict=True)
        if code != Status.OK
    ]
    if not names:
        return ()
    return (
        f"The totals leave out {len(names):,} of {len(banks):,} banks, for want of a result on "
        f"{day_text(day)}: {listing(names)}.",
    )


def _attrs(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}
