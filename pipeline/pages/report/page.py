"""Gather what the report says, and fill the template with it."""

import os
from typing import Any

import xarray as xr

from ...notation import show
from ...panels.records import Records, ranked
from ..kit import write_page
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
    records = ranked(result, date)
    day = records["date"][0]
    banks = _banks(records, result)
    rated = [bank for bank in banks if bank["status"] == "ok"]
    settings = result.attrs["settings"]
    write_page(
        "report/report.html",
        path,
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
