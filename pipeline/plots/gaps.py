"""The values as drawn, and an account of every cell that has no place on the scale."""

import numpy as np
import xarray as xr

from ...calibrate.totals import TOTAL_FLAGS
from ...pricers.errors import InputError
from ..cubes.coverage import NOTE, WARNING
from ..queries.caveats import report_cautions
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import listed
from ..queries.worst_cases import PremiumStatus, is_least, is_worst, report_worst
from .arrangement import Arrangement
from .quantities import Quantity
from .scales import value_range
from .values import CAUTION

_FIGURE, _LOG_SCALE = "The figure leaves out", "The log scale leaves out"
_UNLIKE = (
    *("no such output", "different units", "not defined alike"),
    *("and its baseline", "baseline is interpolated", "baseline's terms differ"),
)
_IN_RED = "are drawn in red, as the worst cases"


def scaled(
    data: xr.Dataset, quantity: Quantity, plan: Plan, arrangement: Arrangement
) -> xr.Dataset:
    """Adds the cells that are `worst`, with no premium, and those `too_small` for a log scale.

    Each figure also has its `reading`, which keeps what the scale has no place for.
    """
    name, dims, value = quantity.name, data["value"].dims, data["value"].to_numpy()
    if quantity.is_log and quantity.is_flag:
        raise InputError(f"{name} cannot go on a log scale.")
    status = data["status"].to_numpy() if "status" in data else np.zeros(value.shape)
    added = {
        "worst": np.isnan(value) & is_worst(status),
        "too_small": (value <= 0) & quantity.is_log,
    }
    for part in {"value", "low", "high"}.intersection(data):
        values = data[part].to_numpy() * quantity.scale
        is_drawn = ((values > 0) | (not quantity.is_log)) & (np.isfinite(values) | (part == "high"))
        added |= {part: np.where(is_drawn, values, np.nan), f"{part} reading": values}
    is_cut = np.zeros(value.shape, bool)
    if quantity.is_log and arrangement.kind == "lines":
        is_cut = (value > 0) & (
            value < value_range(added["value"], is_log=True)[0] / quantity.scale
        )
    data = data.assign({part: (dims, values) for part, values in added.items()})
    _report(data, status, is_cut, quantity, plan, arrangement.x_output)
    return data


def captions(notes: Notes, *, is_crowded: bool) -> list[str]:
    """A figure travels without its notes, so it carries those on what cannot be seen in it."""
    marks = [_FIGURE, _LOG_SCALE, NOTE, WARNING, *TOTAL_FLAGS, *_UNLIKE, *[_IN_RED] * is_crowded]
    return [line for line in notes.lines() if any(mark in line for mark in marks)]


def _report(
    data: xr.Dataset,
    status: np.ndarray,
    is_cut: np.ndarray,
    quantity: Quantity,
    plan: Plan,
    x_output: str | None,
) -> None:
    notes, name, value = plan.notes, quantity.name, data["value reading"]
    cells = {
        str(dim): np.reshape(data[dim].to_numpy(), [-1 if dim == it else 1 for it in value.dims])
        for dim in value.dims
    }
    flags = {name: data.get(CAUTION + name) for name in plan.source.cautions()}
    flags = {name: flag.to_numpy() for name, flag in flags.items() if flag is not None}
    if name == listed(plan.question.outputs)[0]:  # once, though several outputs are drawn
        report_cautions(plan.source, cells | flags, np.array(True), notes)
    if premium := plan.measures.premium_behind(name):
        report_worst(notes, plan.measures.premium_named(premium), status, cells, _IN_RED)
        sentence = f"{_FIGURE} cells whose baseline is below the critical border, with no premium"
        notes.count(sentence, is_least(status), cells, warns=True)
    is_blank = np.isnan(value.to_numpy()) & (status < PremiumStatus.UNKNOWN)
    notes.count(f"{_FIGURE} cells that have no value of {name}", is_blank, cells)
    if x_output:
        is_blank = np.isnan(data["x_output"].to_numpy()) & ~is_blank
        notes.count(f"{_FIGURE} cells that have no value of {x_output}", is_blank, cells)
    notes.count(f"{_LOG_SCALE} values under a millionth of the largest", is_cut, cells)
    undrawn = {
        f"{_FIGURE} values of {name} that are infinite": np.isinf(value),
        f"{_LOG_SCALE} values of {name} that are zero or negative": data["too_small"],
    }
    for sentence, cases in undrawn.items():
        notes.count(sentence, np.asarray(cases), cells, warns=True)
