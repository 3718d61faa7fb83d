"""The figures printed in the source papers, beside the same figures recomputed."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from ..pricers import price

CLOSE = 0.002
"""The relative gap, beyond one or two in the last printed digit, that still counts as agreement."""


@dataclass(frozen=True)
class Figure:
    """`printed` is NaN where the paper says that there is no value.

    `ours` is at `inputs`. A table that does not follow from its paper's own inputs has those in
    `stated`, and `as_stated` is then our value at them.
    """

    source: str
    model: str
    output: str
    inputs: dict[str, float]
    stated: dict[str, float]
    varied: tuple[str, ...]
    printed: float
    ours: float
    as_stated: float
    gap: float
    """How far ours is from the printed figure, or from its correction, as a share of that."""
    agrees: bool
    """Within the figure's own tolerance, which may be far wider than `CLOSE`."""
    close: bool
    erratum: str
    table_note: str

    @property
    def check(self) -> str:
        if not self.agrees:
            return "OFF"
        if self.stated:
            return "changed input" if self.close else "changed input, rough"
        return "erratum" if self.erratum else "ok" if self.close else "rough"


def reproduce() -> list[Figure]:
    """Every figure. One with an erratum is checked against its corrected value."""
    tables = json.loads((files(str(__package__)) / "published.json").read_text("utf-8"))
    return [_figure(table, entry) for table in tables for entry in table["figures"]]


def _figure(table: dict[str, Any], entry: dict[str, Any]) -> Figure:
    inputs, stated = table["fixed"] | entry["inputs"], table.get("stated", {})
    model, output = table["model"], entry["output"]
    ours, as_stated = (
        float(price(model, output, **it)[output]) for it in (inputs, inputs | stated)
    )
    printed = math.nan if entry["printed"] is None else entry["printed"]
    expected = entry.get("correct", printed)
    miss = 0.0 if math.isnan(ours) and math.isnan(expected) else abs(ours - expected)
    size = 1.0 if math.isnan(expected) else abs(expected)
    return Figure(
        source=table["source"],
        model=model,
        output=output,
        inputs=inputs,
        stated=stated,
        varied=tuple(entry["inputs"]),
        printed=printed,
        ours=ours,
        as_stated=as_stated,
        gap=miss / size,
        agrees=miss <= entry["atol"] + entry["rtol"] * size,
        close=miss <= entry["atol"] + CLOSE * size,
        erratum=entry.get("erratum", ""),
        table_note=table.get("note", ""),
    )


def tally(figures: Sequence[Figure]) -> str:
    """How many figures agree, and in what sense."""

    def those(*checks: str) -> list[Figure]:
        return [figure for figure in figures if figure.check in checks]

    def roughly(some: list[Figure]) -> str:
        return f"only roughly (up to {max((it.gap for it in some), default=0.0):.1%} apart)"

    rough, doubly = those("rough"), those("changed input, rough")
    return "\n  ".join(
        [
            f"{len(figures)} figures:",
            f"{len(those('ok'))} agree as printed, to {CLOSE:.1%} or the last digit",
            f"{len(rough)} agree {roughly(rough)}",
            f"{len(those('erratum'))} agree once a misprint is corrected",
            f"{len(those('changed input') + doubly)} agree only with an input changed from the "
            f"paper's, {len(doubly)} of them {roughly(doubly)}",
            f"{len(those('OFF'))} are off",
        ]
    )
