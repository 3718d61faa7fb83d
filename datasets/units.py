"""Bring money to one unit."""

from collections.abc import Mapping

import numpy as np

from .roles import BALANCE_ITEMS, PRICES, is_amount, is_detail, is_fraction
from .tables import Figures, Table
from .unit_words import MILLION, UNIT_NAMES


class Units:
    """The panel's unit of money, if any input states one, and the user's own factors.

    The unit is the one that the inputs state, or millions for a mixture or a vendor's.

    Attributes:
        money: what 1 of money stands for, unless the user's factors leave that unknown.
    """

    def __init__(self, tables: list[Table], scale: Mapping[str, float]) -> None:
        self.scale = scale
        figures = [f for table in tables for f in table.figures]
        self._own = _followers(figures, scale) | {
            f: scale[f.role] for f in figures if f.role in scale
        }
        amounts = [f for f in figures if is_amount(f.role)]
        implied = {f for f in amounts if f.meaning.is_code and f.meaning.unit}
        # A source's unit, once the user's factor replaces it, has no say in the panel's.
        stated = {_unit(f) for f in amounts if not (f in implied and f in self._own)} - {None}
        is_mixed = len(stated) > 1 or any(f.meaning.profile.to_millions for f in implied)
        self._money = MILLION if is_mixed else next(iter(stated), None)
        is_restated = any(is_amount(name) and ":" not in name for name in scale)
        self.money = None if is_restated else self._money
        # The user's factor for any of these may already allow for prices in pence.
        corrected = (name.partition(":")[0] for name in scale)
        self._heeds_pence = {*PRICES, "shares", "market_value"}.isdisjoint(corrected)

    def factor(self, figures: Figures) -> float:
        """What a cell is multiplied by, after its suffix if it has one."""
        unit = _unit(figures) if self._heeds_pence or figures.role not in PRICES else None
        if unit and self._money and is_amount(figures.role):
            unit /= self._money
        return self._own.get(figures, unit or 1.0)

    def apply(self, figures: Figures) -> np.ndarray:
        """The values in the panel's units."""
        factor, meaning, value = self.factor(figures), figures.meaning, figures.value
        if figures.sizes is not None:
            size = figures.sizes / (meaning.unit or 1)
            if is_fraction(meaning.role) and meaning.role in self.scale:
                size = figures.sizes / factor  # a percent sign is never applied twice
            elif meaning.role in PRICES and not self._heeds_pence:
                size = np.maximum(size, 1)
            value = value * np.where(np.isnan(size), 1, size)
        # Dividing by 1,000 is exact more often than multiplying by 0.001.
        value = value / (1 / factor) if factor < 1 else value * factor
        return np.expm1(value) if meaning.has("logarithm") else value

    def describe(self, figures: Figures) -> str:
        """Such as " (thousands)"."""
        if figures in self._own:
            return f" (× {self._own[figures]:g})"
        unit = _unit(figures) or 1
        if figures.role in PRICES:
            in_pence = unit < 1 or (figures.sizes is not None and (figures.sizes < 1).any())
            return " (pence or cents, where so marked)" if in_pence and self._heeds_pence else ""
        return f" ({UNIT_NAMES[unit]})" if unit != 1 else ""


def _unit(figures: Figures) -> float | None:
    has_suffixes = figures.sizes is not None and is_amount(figures.role)
    return figures.meaning.unit or (1.0 if has_suffixes else None)


def _followers(figures: list[Figures], scale: Mapping[str, float]) -> dict[Figures, float]:
    """A factor for liabilities or assets holds for the items beside them in the same unit."""
    leader = "assets" if "assets" in scale else "liabilities"
    items = [f for f in figures if f.role in BALANCE_ITEMS or is_detail(f.role)]
    led = [f for f in items if f.role == leader]
    led = led or [f for f in items if f.role in ("assets", "book_equity")]
    if leader not in scale or not led:
        return {}
    if scale.keys() & {"assets", "book_equity"}:
        items = [f for f in items if is_detail(f.role)]
    files = {f.origin.file for f in led}
    return {f: scale[leader] for f in items if f.origin.file in files and _unit(f) == _unit(led[0])}
