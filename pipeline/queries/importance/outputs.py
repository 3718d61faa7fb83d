"""An output's values as Sobol's indices need them: in every cell."""

from typing import NamedTuple

import numpy as np

from ..measures import Measures
from ..picking import sampled_range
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
        self._spans: dict[str, tuple[float, float]] = {}

    def values(self, piece: Grid, tally_by: list[str] | None = None) -> np.ndarray:
        """`tally_by` names the parameters by which to say where the gaps are."""
        found = self.measures.evaluate(piece, [self.name])[self.name]
        found = np.broadcast_to(found, piece.shape)
        is_gap = ~np.isfinite(found)
        if tally_by is not None:
            self.cells += found.size
            if is_gap.any():
                self._tally(piece, is_gap, tally_by)
        return np.where(is_gap, self.fill, found)

    def gaps_text(self) -> str:
        """How many cells have no value, and along which parameter they are most bunched."""
        text = f"{self.name} has no value in {self.gaps:,} of {self.cells:,} cells"
        shares = {name: self._share(name) for name in self._spans}
        if (name := min(shares, key=shares.__getitem__, default=None)) and shares[name] < 0.9:
            low, high = self._spans[name]
            text += f", all with {name} from {low:.6g} to {high:.6g}"
        if self.worst:
            text += f". In {self.worst:,} of them no premium can be paid: the worst cases"
        return text

    def _share(self, name: str) -> float:
        """How much of a parameter's whole range the gaps span."""
        source = self.measures.source
        axis = source.axes.get(name)
        return np.ptp(self._spans[name]) / np.ptp(
            axis.values if axis else sampled_range(source, name, {})
        )

    def _tally(self, piece: Grid, is_gap: np.ndarray, parameters: list[str]) -> None:
        def at_gaps(name: str) -> np.ndarray:
            cells = self.measures.evaluate(piece, [] if name in piece.picks else [name])
            return np.broadcast_to(cells[name], piece.shape)[is_gap]

        self.gaps += int(is_gap.sum())
        if premium := self.measures.premium_behind(self.name):
            self.worst += int(is_worst(at_gaps(status_name(premium))).sum())
        for name in parameters:
            if (values := at_gaps(name)).dtype.kind == "f":
                low, high = self._spans.get(name, (np.inf, -np.inf))
                self._spans[name] = values.min(initial=low), values.max(initial=high)
