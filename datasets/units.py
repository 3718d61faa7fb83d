"""Bring money to one unit, and refuse figures whose size shows that their units are wrong."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .errors import DataError, listing
from .series import Series
from .tables import Figures, Table
from .vocabulary import AMOUNTS, LOG_RETURNS, MILLION, PERCENT, RATIOS

LOWEST_RATIO, HIGHEST_RATIO = 0.001, 30  # median equity over liabilities
USUAL_RATIO, UNUSUAL_RATIO = 0.12, 2
HIGHEST_YIELD = 0.25
_UNIT_NAMES = {
    PERCENT: "percent",
    1: "whole units",
    1e3: "thousands",
    1e4: "ten thousands",
    1e5: "lakhs",
    1e6: "millions",
    1e7: "crores",
    1e8: "hundred millions",
    1e9: "billions",
    1e12: "trillions",
}


@dataclass(frozen=True)
class Units:
    """The panel's unit of money, if any input states one, and the user's own factors."""

    money: float | None
    scale: Mapping[str, float]

    @classmethod
    def of(cls, tables: list[Table], scale: Mapping[str, float]) -> "Units":
        """The one unit that headers and titles state, or millions for a mixture or a vendor's."""
        amounts = [f for table in tables for f in table.figures if f.meaning.role in AMOUNTS]
        stated = {unit for figures in amounts if (unit := _unit(figures))}
        if len(stated) > 1 or any(f.meaning.is_code and f.meaning.unit for f in amounts):
            return cls(MILLION, scale)
        return cls(stated.pop() if stated else None, scale)

    def factor(self, figures: Figures) -> float:
        """What a cell is multiplied by, after its suffix if it has one."""
        role = figures.meaning.role
        if role in self.scale:
            return self.scale[role]
        unit = _unit(figures)
        return unit / self.money if unit and self.money and role in AMOUNTS else unit or 1.0

    def apply(self, figures: Figures) -> np.ndarray:
        """The values in the panel's units."""
        factor, meaning = self.factor(figures), figures.meaning
        value = figures.value
        if figures.sizes is not None:
            size = figures.sizes / (meaning.unit or 1)
            if meaning.role in RATIOS and meaning.role in self.scale:
                size = figures.sizes / factor  # a percent sign is never applied twice
            value = value * np.where(np.isnan(size), 1, size)
        # Dividing by 1,000 is exact more often than multiplying by 0.001.
        value = value / (1 / factor) if factor < 1 else value * factor
        return np.expm1(value) if meaning.word in LOG_RETURNS else value

    def describe(self, figures: Figures) -> str:
        """Such as " (thousands)"."""
        if figures.meaning.role in self.scale:
            return f" (× {self.scale[figures.meaning.role]:g})"
        unit = _unit(figures)
        return f" ({_UNIT_NAMES[unit]})" if unit and unit != 1 else ""

    def note(self) -> list[str]:
        """The unit of every amount in the result, where it is known."""
        if self.money is None or any(role in AMOUNTS for role in self.scale):
            return []
        return [f"Money is in {_UNIT_NAMES[self.money]}."]


def _unit(figures: Figures) -> float | None:
    has_suffixes = figures.sizes is not None and figures.meaning.role in AMOUNTS
    return figures.meaning.unit or (1.0 if has_suffixes else None)


def check_ratio(ratios: Series, names: list[str], tables: list[Table], units: Units) -> list[str]:
    """Judge each observation's equity over liabilities."""
    ratio, banks = ratios.value, ratios.bank
    median = float(np.median(ratio))
    if LOWEST_RATIO <= median <= HIGHEST_RATIO:
        # A failing bank passes through the extremes, but one in the wrong units never leaves them.
        is_usual = (ratio >= LOWEST_RATIO) & (ratio <= HIGHEST_RATIO)
        if len(odd := np.setdiff1d(banks[~is_usual], np.flatnonzero(np.bincount(banks[is_usual])))):
            return [
                f"Equity/liabilities is never within {LOWEST_RATIO}–{HIGHEST_RATIO}, so check the"
                f" units of: {listing(names[bank] for bank in odd)}."
            ]
        if median > UNUSUAL_RATIO:
            return [
                f"The median equity/liabilities is {median:.3g}, which is high for banks. Are"
                " prices in pence or cents?"
            ]
        return []
    fault = f"The median equity/liabilities is {median:.3g}, outside {LOWEST_RATIO}–{HIGHEST_RATIO}"
    if any(role not in RATIOS for role in units.scale):
        return [f"{fault}. It stands because --scale was given: check that factor."]

    figures = [f for table in tables for f in table.figures]
    equity = [f for f in figures if f.meaning.role in ("market_value", "shares")]
    debts = [f for f in figures if f.meaning.role in ("liabilities", "assets")]
    power = _excess(median)
    factor = units.factor(max(debts, key=lambda f: f.meaning.role == "liabilities"))
    mend = f"--scale liabilities={factor * power:g}"
    if any(f.meaning.role == "deposits" for f in figures):
        mend += f" --scale deposits={factor * power:g}"
    example = ratios.label(np.argsort(ratio)[len(ratio) // 2], names)
    raise DataError(
        f"{fault} (as for {example}), so the units of market value ({_files(equity)}) and"
        f" liabilities ({_files(debts)}) seem to differ. If so, {mend} would bring it to"
        f" {median / power:.3g}. If they are right, confirm them with"
        f" --scale liabilities={factor:g}."
    )


def check_book_ratio(ratios: Series, names: list[str], equity: Figures, units: Units) -> None:
    """Refuse book equity that is not in the unit of the assets that it is taken from."""
    sizes = np.abs(ratios.value)
    median = float(np.median(sizes))
    if LOWEST_RATIO <= median <= UNUSUAL_RATIO or "book_equity" in units.scale:
        return
    factor = units.factor(equity)
    raise DataError(
        f"The median book equity/assets is {median:.3g} (as for"
        f" {ratios.label(np.argsort(sizes)[len(sizes) // 2], names)} in {equity.origin.name}), so"
        f" their units seem to differ. If so, use --scale book_equity={factor / _excess(median):g}."
        f" If they are right, confirm them with --scale book_equity={factor:g}."
    )


def _excess(ratio: float) -> float:
    """The power of 1,000 by which equity's share of a balance sheet is above a usual one."""
    return 1000.0 ** round(np.log10(np.clip(ratio / USUAL_RATIO, 1e-30, 1e30)) / 3)


def check_fractions(figures: Figures, value: np.ndarray, units: Units) -> None:
    """Refuse returns or yields that can only be in percent, though nothing says so."""
    role = figures.meaning.role
    if role not in RATIOS[:2] or role in units.scale or not (nonzero := value[value != 0]).size:
        return
    if role == "return":
        is_percent = (nonzero < -1).mean() > 0.01 or np.median(np.abs(nonzero)) > HIGHEST_YIELD
    else:
        is_percent = np.median(nonzero) > HIGHEST_YIELD
    if is_percent:
        typical = np.argsort(np.abs(value))[len(value) * 3 // 4]
        raise DataError(
            f"{figures.origin.place(figures.row[typical])}: a {role} of {value[typical]:g} looks"
            f" like a percentage. Say that it is with --scale {role}=0.01, or that it is not with"
            f" --scale {role}=1."
        )


def _files(figures: list[Figures]) -> str:
    return listing(dict.fromkeys(f.origin.name for f in figures), 2)
