"""A sized fund as tidy tables, and as files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..tables import write_parquet, write_text, write_workbook
from ..tidy import Columns
from .sizing import SizedFund

MEANINGS = {
    "expected_loss": "The mean loss. It is exact.",
    "target_fund": "The least fund that covers the loss with the stated confidence.",
    "target_share_of_exposure": "The target fund as a share of the exposure.",
    "target_share_of_deposits": "The target fund as a share of all deposits.",
    "expected_shortfall": "The mean loss in the tail: the worst 1 − confidence of outcomes.",
    "exhaustion_probability": "The chance that the loss exceeds the given fund.",
    "distress_premium": "The mean loss, counting only the outcomes that exhaust the fund.",
    "effective_paths": "How many paths of equal weight the tail rests on.",
    "tail_contribution": "The bank's mean loss in the tail. They sum to the expected shortfall.",
    "tail_share": "That as a share of the expected shortfall.",
    "premium": "The expected loss plus the capital charge on the rest of the tail contribution, "
    "scaled to the revenue.",
    "premium_rate": "The premium over the exposure.",
    "flat_rate": "The one rate on all exposure that raises as much.",
    "gain": "The flat premium less the premium by risk.",
    "status": "ok, or why the bank is left out. Its exposure is then the nearest known.",
    "…_error": "The standard error of the simulation. It says nothing of the assumptions.",
}


def records(sized: SizedFund, table: str) -> Columns:
    """The "summary" as one record, or the "banks" or the "curve"."""
    if table == "summary":
        return sized.summary
    return {name: column.to_numpy() for name, column in getattr(sized, table).items()}


def _write_text(sized: SizedFund, path: Path) -> None:
    is_ascii = all(map(str.isascii, [*sized.banks["bank"], *sized.banks["name"]]))
    write_text([records(sized, "banks")], path, marked=not is_ascii)


def _write_parquet(sized: SizedFund, path: Path) -> None:
    figures = {name: value for name, value in sized.summary.items() if value == value}
    said = {"assumptions": sized.assumptions, "warnings": sized.warnings}
    said["notes"] = sized.provisos + sized.notes
    write_parquet([records(sized, "banks")], path, record={"summary": figures, **said})


def _write_xlsx(sized: SizedFund, path: Path) -> None:
    assumptions = dict(sized.assumptions)
    hashes = assumptions.pop("input_hashes")
    said = [*assumptions.items(), *((f"SHA-256 of {name}", it) for name, it in hashes.items())]
    said += [("note", line) for line in sized.provisos + sized.notes]
    figures = [*sized.summary.items(), *(("warning", line) for line in sized.warnings)]
    sheets = {
        "Summary": _pairs("figure", "value", figures),
        "Banks": records(sized, "banks"),
        "Loss curve": records(sized, "curve"),
        "Assumptions": _pairs("assumption", "value", said),
        "Meanings": _pairs("name", "meaning", list(MEANINGS.items())),
    }
    write_workbook({name: [columns] for name, columns in sheets.items()}, path)


def _pairs(left: str, right: str, rows: list[tuple[str, Any]]) -> Columns:
    return dict(zip((left, right), np.array(rows, dtype=object).T, strict=True))


WRITERS: dict[str, Callable[[SizedFund, Path], None]] = {
    ".csv": _write_text,
    ".json": _write_text,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
