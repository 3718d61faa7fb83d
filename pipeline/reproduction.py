"""The figures and the signs printed in the source papers, beside the same recomputed."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from ..pricers import price, sensitivities

CLOSE = 0.002
"""The relative gap, beyond one or two in the last printed digit, that still counts as agreement."""
_CANCELLED = 1e-9  # of two slopes, below which their sum is rounding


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
    tables = _published("published.json")
    return [_figure(table, entry) for table in tables for entry in table["figures"]]


def _published(name: str) -> Any:
    return json.loads((files(str(__package__)) / name).read_text("utf-8"))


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


@dataclass(frozen=True)
class Sign:
    """The sign of a slope at `inputs`. `printed` is "?" where it cannot be read.

    "+/0" allows either. "+/-" says that the sign changes, so `ours` has each one met along `by`.
    """

    source: str
    model: str
    inputs: dict[str, float]
    output: str
    by: str
    printed: str
    ours: str
    slope: float
    agrees: bool
    """With the printed sign, or with the one recorded in its place, which `note` explains."""
    note: str

    @property
    def check(self) -> str:
        if not self.agrees:
            return "OFF"
        return "illegible" if self.printed == "?" else "differs" if self.note else "ok"


def reproduce_signs() -> list[Sign]:
    table = _published("published_signs.json")
    return [
        _sign(table, output, by, printed)
        for output, row in table["rows"].items()
        for by, printed in zip(table["by"], row.split(), strict=True)
    ]


def _sign(table: dict[str, Any], output: str, by: str, printed: str) -> Sign:
    inputs, terms = table["inputs"], output.split(" + ")
    remark = next((it for it in table["remarks"] if (it["output"], it["by"]) == (output, by)), {})
    changes = printed == "+/-"
    places = [inputs[by], *(table["along"][by] if changes else ())]
    parts = np.array([*sensitivities(table["model"], by, terms, **inputs | {by: places}).values()])
    slopes = parts.sum(axis=0)
    slopes[abs(slopes) <= _CANCELLED * abs(parts).sum(axis=0)] = 0
    ours = "/".join(sorted({"+" if it > 0 else "-" if it < 0 else f"{it:g}" for it in slopes}))
    expected = remark.get("correct", printed)
    return Sign(
        source=table["source"],
        model=table["model"],
        inputs=inputs,
        output=output,
        by=by,
        printed=printed,
        ours=ours,
        slope=float(slopes[0]),
        agrees=ours == expected if changes else ours in expected.split("/"),
        note=remark.get("note", ""),
    )


def tally_signs(signs: Sequence[Sign]) -> str:
    count = Counter(sign.check for sign in signs)
    return "\n  ".join(
        [
            f"{len(signs)} signs of slopes, counted apart:",
            f"{count['ok']} agree as printed",
            f"{count['differs']} printed otherwise than we find",
            f"{count['illegible']} illegible in our copy",
            f"{count['OFF']} are off",
        ]
    )
