"""An output's values as Sobol's indices need them: in every cell."""

from typing import NamedTuple

import numpy as np

from ..measures import Measures
from ..regions import Grid
from ..worst_cases import is_worst, status_name


class Indices(NamedTuple):
    """Each has a first dimension for the parameters, and then one for each axis of the region."""

    first_order: np.ndarray
    total: np.ndarray
    first_order_error: np.ndarray
    total_error: np.ndarray


class Output:
    """Reads one column. Its gaps are NaN, or else `fill`, and are tallied when asked."""

    def __init__(self, measures: Measures, name: str, fill: float) -> None:
        self.measures, self.name, self.fill = measures, name, fill
        self.cells = self.gaps = self.worst = 0
        self._spans: dict[str, list[float]] = {}

    def values(self, piece: Grid, tally_by: list[str] | None = None) -> np.ndarray:
        """`tally_by` names the parameters by which to say where the gaps are."""
        found = self.measures.evaluate(piece, [self.name])[self.name]
        found = np.broadcast_to(found, piece.shape)
        is_gap = ~np.isfinite(found)
        if tally_by is not None:
            self.cells += found.size
            self._tally(piece, is_gap, tally_by)
        return np.where(is_gap, self.fill, found)

    def gaps_text(self) -> str:
        """How many cells have no value, and along which parameter they are most bunched."""
        text = f"{self.name} has no value in {self.gaps:,} of {self.cells:,} cells"
        shares = {name: (it[1] - it[0]) / (it[3] - it[2] or 1) for name, it in self._spans.items()}
        if (name := min(shares, key=shares.__getitem__, default=None)) and shares[name] < 0.9:
            low, high = self._spans[name][:2]
            text += f", all with {name} from {low:.6g} to {high:.6g}"
        if self.worst:
            text += f". In {self.worst:,} of them no premium can be paid: the worst cases"
        return text

    def _tally(self, piece: Grid, is_gap: np.ndarray, parameters: list[str]) -> None:
        self.gaps += int(is_gap.sum())
        premium = self.measures.premium_behind(self.name) if is_gap.any() else None
        stored = [name for name in parameters if name not in piece.picks]
        cells = self.measures.evaluate(
            piece, [*stored, status_name(premium)] if premium else stored
        )
        if premium:
            self.worst += int((is_gap & is_worst(cells[status_name(premium)])).sum())
        for name in (name for name in parameters if cells[name].dtype.kind == "f"):
            everywhere = np.broadcast_to(cells[name], piece.shape)
            span = self._spans.setdefault(name, [np.inf, -np.inf] * 2)
            for place, values in ((0, everywhere[is_gap]), (2, cells[name])):
                span[place] = values.min(initial=span[place])
                span[place + 1] = values.max(initial=span[place + 1])
