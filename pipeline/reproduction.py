"""The figures printed in the source papers, beside the same figures recomputed."""

import json
import math
from dataclasses import dataclass
from importlib.resources import files

from ..pricers import price


@dataclass(frozen=True)
class Figure:
    """`printed` is NaN where the paper says that there is no value."""

    source: str
    model: str
    output: str
    inputs: dict[str, float]
    varied: tuple[str, ...]
    printed: float
    ours: float
    agrees: bool
    erratum: str
    table_note: str


def reproduce() -> list[Figure]:
    """Every figure. One with an erratum is checked against its corrected value."""
    figures = []
    for table in json.loads((files(str(__package__)) / "published.json").read_text("utf-8")):
        for entry in table["figures"]:
            inputs, output = table["fixed"] | entry["inputs"], entry["output"]
            ours = float(price(table["model"], output, **inputs)[output])
            printed = math.nan if entry["printed"] is None else entry["printed"]
            expected = entry.get("correct", printed)
            close = abs(ours - expected) <= entry["atol"] + entry["rtol"] * abs(expected)
            figures.append(
                Figure(
                    source=table["source"],
                    model=table["model"],
                    output=output,
                    inputs=inputs,
                    varied=tuple(entry["inputs"]),
                    printed=printed,
                    ours=ours,
                    agrees=close or (math.isnan(ours) and math.isnan(expected)),
                    erratum=entry.get("erratum", ""),
                    table_note=table.get("note", ""),
                )
            )
    return figures
