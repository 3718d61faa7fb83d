"""Gather what the report says, and fill the template with it."""

import os
from typing import Any

import numpy as np
import xarray as xr

from ....calibrate.attributes import provisos, restored
from ....calibrate.estimators import get_estimator
from ...notation import show
from ...panels.records import UNFITTED, Records, marks, marks_explained, model_columns, ranked
from ..kit import write_page
from .border_chart import border_chart
from .history_chart import history_charts

OPEN_HISTORIES = 24  # the rest are folded away


def write_report(result: xr.Dataset, path: str | os.PathLike[str], *, date: Any = None) -> None:
    """Write a calibration as an HTML page that needs no other file and no network.

    It ranks the banks on `date` (by default the latest), plots them against the critical border,
    draws each one's premium over time, and lists the warnings, settings and inputs.
    """
    result = restored(result)
    records = ranked(result, date)
    day = records["date"][0]
    banks = _banks(records, result)
    rated = [bank for bank in banks if bank["status"] == "ok"]
    unfitted = [bank for bank in banks if bank["status"] in UNFITTED]
    # A bank in trouble is never among the histories that are folded away, if there is room.
    charted = sorted(banks, key=lambda it: it["status"] not in UNFITTED and it["insurable"] != 0)
    settings = result.attrs["settings"]
    write_page(
        "report/report.html",
        path,
        day=show(day),
        basis=get_estimator(settings["method"]).basis,
        settings=settings,
        banks=charted,
        unfitted=unfitted,
        unfitted_words=UNFITTED,
        doubts=marks_explained(records),
        unknowns={name: result[name].attrs for name in model_columns(result)},
        rated=rated,
        unrated=_by_reason(banks),
        below=[bank for bank in rated if not bank["insurable"]],
        columns=records.keys(),
        border=border_chart(rated, result) if rated else None,
        history=history_charts(result, [bank["bank"] for bank in charted], day),
        open_histories=OPEN_HISTORIES,
        attrs=result.attrs,
        provisos=provisos(result.attrs),
    )


def _banks(records: Records, result: xr.Dataset) -> list[dict[str, Any]]:
    """A record for each bank, riskiest first."""
    flags = result["status"].attrs
    reasons = dict(zip(flags["flag_meanings"].split(), flags["flag_explanations"], strict=True))
    records = records | {"marks": np.array(marks(records))}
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
