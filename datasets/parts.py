"""Make one series of a quantity's figures from several columns and tables."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .errors import DataError, by_column
from .series import NOTHING, Series
from .tables import Figures

_SAME = 1e-9  # relative: a figure saved twice may differ in its last digits


class Part(NamedTuple):
    """Figures as a series in the panel's units. `order` gives each row's place among them."""

    figures: Figures
    order: np.ndarray
    series: Series


def gather(parts: list[Part], names: list[str]) -> Series:
    """Join parts. A repeated row must agree."""
    whole, order = Series.merged([part.series for part in parts])
    joined = whole.known()
    repeats = np.flatnonzero(joined.key[1:] == joined.key[:-1])
    clashes = repeats[~np.isclose(joined.value[repeats], joined.value[repeats + 1], _SAME, 0)]
    if len(clashes):
        pair = np.arange(len(whole))[order][~np.isnan(whole.value)][clashes[0] : clashes[0] + 2]
        raise _conflict(parts, pair, joined.label(clashes[0], names), len(clashes))
    return joined.only(np.delete(np.arange(len(joined)), repeats)) if len(repeats) else joined


def by_recipes(parts: list[Part], names: list[str], *, keeps_zeros: bool) -> list[Part]:
    """For each bank and date, the first alternative of a recipe that has all its terms."""
    recipes = defaultdict(lambda: defaultdict(list))
    for part in parts:
        recipes[part.figures.meaning.recipe][part.figures.meaning.word].append(part)
    result = [part for part in parts if not part.figures.meaning.recipe]
    for recipe, terms in recipes.items():
        taken = NOTHING
        for first, *rest in (words for words in recipe if terms.keys() >= set(words)):
            others = [gather(terms[word], names) for word in rest]
            added = "".join(f" + {terms[word][0].figures.header}" for word in rest)
            for figures, order, series in terms[first]:
                total = series.value + sum(other.at(series.key) for other in others)
                total[~np.isnan(taken.at(series.key)) | (total == 0) & (not keeps_zeros)] = np.nan
                summed = replace(figures, header=figures.header + added)
                result.append(Part(summed, order, Series(series.key, total)))
            taken = taken.filled_from(gather(result[-len(terms[first]) :], names))
    return result


def _conflict(parts: list[Part], pair: np.ndarray, label: str, count: int) -> DataError:
    starts = np.cumsum([0, *(len(part.order) for part in parts)])
    which = np.searchsorted(starts, pair, side="right") - 1
    one, other = (parts[at].figures for at in which)
    first, second = (parts[at].order[row - starts[at]] for at, row in zip(which, pair, strict=True))
    if one.place(first) == other.place(second):
        mend = "Two columns have the same name. Rename or remove one."
    elif one.origin != other.origin:
        mend = (
            "If the tables are of different banks, give each a bank column or its bank's name. If"
            " not, leave one out."
        )
    elif one.rows.entity[first] != other.rows.entity[second]:
        mend = (
            "They have one name but different codes. If they are classes of one firm's shares, add"
            " a PERMCO column. If not, rename one."
        )
    elif one.rows.remedy or count == 1:
        mend = one.rows.remedy or "Remove the wrong row."
    else:
        mend = (
            "If they are of different banks or dates, name the column that tells them apart, with"
            f" {by_column('bank')} or {by_column('date')}. If not, remove the wrong rows."
        )
    total = f" In all, {count:,} rows conflict." if count > 1 else ""
    return DataError(
        f"Rows conflict: {label} has a {one.role} of {one.value[first]:.12g} ({one.place(first)})"
        f" and of {other.value[second]:.12g} ({other.place(second)}).{total} {mend}"
    )
