"""The values as drawn, and an account of every cell that has no place on the scale."""

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..queries.caveats import report_cautions
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.worst_cases import PremiumStatus, is_worst, report_worst
from . import style
from .arrangement import Kind

_FIGURE, _LOG_SCALE = "The figure leaves out", "The log scale leaves out"
_IN_RED = "are drawn in red, as the worst cases"


def scaled(data: xr.Dataset, quantity: style.Quantity, plan: Plan, kind: Kind) -> xr.Dataset:
    """Adds the cells that are `worst`, with no premium, and those `too_small` for a log scale."""
    name, value = quantity.name, data["value"]
    if quantity.is_log and quantity.is_flag:
        raise InputError(f"{name} cannot go on a log scale.")
    status = data["status"].to_numpy() if "status" in data else np.zeros(value.shape)
    data["worst"] = value.isnull() & is_worst(status)
    data["too_small"] = (value <= 0) & quantity.is_log
    is_cut = np.zeros(value.shape, bool)
    if quantity.is_log and kind == "lines":
        is_cut = (value > 0) & (value < style.value_range(value.to_numpy(), is_log=True)[0])
    _report(data, status, np.asarray(is_cut), name, plan)
    for part in {"value", "low", "high"}.intersection(data):
        values = data[part] * quantity.scale
        is_drawn = (values > 0) | (not quantity.is_log)
        data[part] = values.where(is_drawn & (np.isfinite(values) | (part == "high")))
    if data["value"].isnull().all() and not data["worst"].any():
        wanted = "positive value" if quantity.is_log else "value"
        raise InputError(f"{name} has no {wanted} at these places, so nothing is drawn.")
    return data


def captions(notes: Notes, *, is_crowded: bool) -> list[str]:
    """A figure travels without its notes, so it carries those on what cannot be seen in it."""
    return [
        style.literal(line)
        for line in notes.lines()
        if line.startswith((_FIGURE, _LOG_SCALE)) or (is_crowded and _IN_RED in line)
    ]


def _report(
    data: xr.Dataset, status: np.ndarray, is_cut: np.ndarray, name: str, plan: Plan
) -> None:
    notes, value = plan.notes, data["value"]
    cells = {
        str(dim): np.reshape(data[dim].to_numpy(), [-1 if dim == it else 1 for it in value.dims])
        for dim in value.dims
    }
    flags = {name: data.get(f"caution {name}") for name in plan.source.cautions()}
    flags = {name: flag.to_numpy() for name, flag in flags.items() if flag is not None}
    report_cautions(plan.source, cells | flags, np.array(True), notes)
    if premium := plan.measures.premium_behind(name):
        report_worst(notes, premium, status, cells, _IN_RED)
    is_blank = np.isnan(value.to_numpy()) & (status < PremiumStatus.UNKNOWN)
    notes.count(f"{_FIGURE} cells that have no value of {name}", is_blank, cells)
    notes.count(f"{_LOG_SCALE} values under a millionth of the largest", is_cut, cells)
    undrawn = {
        f"{_FIGURE} values of {name} that are infinite": np.isinf(value),
        f"{_LOG_SCALE} values of {name} that are zero or negative": data["too_small"],
    }
    for sentence, cases in undrawn.items():
        notes.count(sentence, np.asarray(cases), cells, warns=True)
