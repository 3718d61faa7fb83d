"""Gather what the report says, and fill the template with it."""

import base64
import hashlib
import math
import os
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ..notation import show
from ..panels.records import Records, ranked
from .border_chart import border_chart
from .history_chart import history_charts

OPEN_HISTORIES = 24  # the rest are folded away

_METHODS = {
    "ronn-verma": "Ronn and Verma’s two equations",
    "iterative": "the iterative method",
    "mle": "maximum likelihood",
}


def write_report(result: xr.Dataset, path: str | os.PathLike[str], *, date: Any = None) -> None:
    """Write a calibration as an HTML page that needs no other file and no network.

    It ranks the banks on `date` (by default the latest), plots them against the critical border,
    draws each one's premium over time, and lists the warnings, settings and inputs.
    """
    Path(path).write_text(_render(result, date), encoding="utf-8", errors="replace")


def _render(result: xr.Dataset, date: Any) -> str:
    records = ranked(result, date)
    day = records["date"][0]
    banks = _banks(records, result)
    rated = [bank for bank in banks if bank["status"] == "ok"]
    settings = result.attrs["settings"]
    script = _asset("report.js")
    return _template().render(
        day=show(day),
        method=_METHODS[settings["method"]],
        settings=settings,
        banks=banks,
        rated=rated,
        unrated=_by_reason(banks),
        below=[bank for bank in rated if not bank["insurable"]],
        columns=records.keys(),
        border=border_chart(rated, result) if rated else None,
        history=history_charts(result, [bank["bank"] for bank in banks], day),
        open_histories=OPEN_HISTORIES,
        attrs=result.attrs,
        provisos=_provisos(result.attrs["notes"], settings.get("note")),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _banks(records: Records, result: xr.Dataset) -> list[dict[str, Any]]:
    """A record for each bank, riskiest first."""
    flags = result["status"].attrs
    reasons = dict(zip(flags["flag_meanings"].split(), flags["flag_explanations"], strict=True))
    rows = (dict(zip(records, row, strict=True)) for row in zip(*records.values(), strict=True))
    return [
        row | {"rank": rank, "name": show(row["bank"]), "reason": reasons[row["status"]]}
        for rank, row in enumerate(rows, start=1)
    ]


def _by_reason(banks: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for bank in banks:
        if bank["status"] != "ok":
            groups.setdefault(bank["reason"], []).append(bank)
    return groups


def _provisos(notes: list[str], remark: str | None) -> list[str]:
    """What no reader should scroll for: the unit of money, simulated data, and any remark."""
    money = [note for note in notes if note.startswith("Money is in")]
    simulated = [note for note in notes if note.startswith("Simulated")]
    return [
        *(money or ["Money is in the unit of the inputs."]),
        *simulated,
        *filter(None, [remark]),
    ]


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(bp=_basis_points, money=_money, percent=_percent, key=_sort_key)
    environment.filters["show"] = show
    return environment.from_string(_asset("report.html"))


def _basis_points(share: float) -> str:
    if math.isnan(share):
        return "none"
    return "<0.01" if share < 1e-6 else f"{1e4 * share:,.2f}"


def _money(amount: float) -> str:
    if math.isnan(amount):
        return "–"
    if 0 < amount < 0.01:
        return "<0.01"
    return f"{amount:,.{0 if amount >= 100 or amount == 0 else 2}f}"


def _percent(share: float) -> str:
    return "<0.01%" if share < 1e-4 else f"{share:.2%}"


def _sort_key(value: float, missing: str = "") -> str:
    """A number as the page's script reads it."""
    return missing if np.isnan(value) else f"{value:.9g}"
