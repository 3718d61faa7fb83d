"""The columns of the report's ranking."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...notation import show
from ...panels.monitor import Monitor, signed
from ...panels.records import Records, marks, model_columns, order_of
from ..kit import basis_points, money, percent


class Column(NamedTuple):
    title: str
    unit: str
    texts: list[str]
    keys: np.ndarray
    first: str = "descending"  # the order that a first click sorts it in


def change_text(change: float, places: int = 2) -> str:
    return signed(change, places).replace("-", "−")


def columns_of(banks: Records, watched: Monitor, result: xr.Dataset) -> Iterator[Column]:
    """For banks that have a result."""

    def column(
        title: str, unit: str, values: np.ndarray, form: Callable[[float], str], *first: str
    ) -> Column:
        return Column(title, unit, [form(it) for it in values.tolist()], values, *first)

    def decimals(places: int) -> Callable[[float], str]:
        return lambda value: f"{value:.{places}f}".replace("-", "−")

    def unpayable_last(premiums: np.ndarray) -> np.ndarray:
        return np.nan_to_num(premiums, nan=1e300)

    # A ranking by distance is wide with names, and has no need of two columns that others imply.
    if by_distance := (ranks_by := order_of(result).column) != "guarantee":
        yield column("Distance", "to default", banks[ranks_by], decimals(2), "ascending")
    yield column("Guarantee", "bp", banks["guarantee"], basis_points)
    premium = column("Premium", "fair, bp", banks["fair_premium"], basis_points)
    yield premium._replace(keys=unpayable_last(premium.keys))
    if "fair_premium_low" in banks:
        ends = banks["fair_premium_low"], banks["fair_premium_high"]
        yield Column("95% interval", "bp", list(map(_interval, *ends)), unpayable_last(ends[1]))
    if "deposit_premium" in banks:
        yield column("Premium", "on deposits", banks["deposit_premium"], money)
    yield column("Solvency", "", banks["solvency"], decimals(4), "ascending")
    if not by_distance:
        yield column("Border", "", banks["critical_solvency"], decimals(4))
    margin = banks["solvency"] - banks["critical_solvency"]
    yield column("Margin", "over border", margin, lambda it: change_text(it, 4), "ascending")
    yield column("Asset", "volatility", banks["asset_volatility"], percent)
    for name in model_columns(result):
        title, _, unit = name.replace("_", " ").partition(" ")
        yield column(title.capitalize(), unit, banks[name], decimals(2))
    if not by_distance:
        yield column("Default", "probability", banks["default_probability"], percent)
    yield column("Capital", "shortfall", banks["capital_shortfall"], money)
    yield column("Liabilities", "", banks["liabilities"], money)
    if watched.previous is not None:
        yield column("Change", "bp", 1e4 * banks["guarantee_change"], change_text)
        for cause in watched.causes:
            yield column("from", cause, 1e4 * banks[f"guarantee_change_{cause}"], change_text)


def _interval(low: float, high: float) -> str:
    ends = basis_points(low), basis_points(high)
    return ends[0] if np.isnan(low) or ends[0] == ends[1] else " – ".join(ends)


def as_lines(banks: Records, columns: list[Column]) -> str:
    """Every bank as a line of tabbed text, from which the page's script can make its row.

    That is a seventh of the row's own size, and no work for the browser until it is asked for.
    """
    names = banks.get("name", [""] * len(banks["bank"]))
    figures = ["\t".join(row) for row in zip(*(it.texts for it in columns), strict=True)]
    places = np.select([banks["insurable"] == 0, banks["insurable"] == 1], ["b", "a"], "")
    tails = [*figures, *(word.replace("_", " ") for word in banks["status"][len(figures) :])]
    rows = zip(map(show, banks["bank"]), map(show, names), marks(banks), places, tails, strict=True)
    return "\n".join(map("\t".join, rows))
