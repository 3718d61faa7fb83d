"""The figures of a user's table, in the units that its headers and cells state."""

import re

import numpy as np

from ...datasets import DataError
from ...datasets.errors import listing
from ...datasets.plain import PlainTable
from ...datasets.unit_words import MAGNITUDES, UNIT_NAMES, stated_currencies, stated_unit
from ...pricers.fund.inputs import PARAMETERS

_FRACTIONS = {r"%|per ?cent": 1e-2, r"(?<![a-z])bps?\b|basis points": 1e-4}
_SUFFIX = re.compile(r"\d\s*(%|[^\W\d_]+)")
_OWN_UNITS = {"%", *MAGNITUDES}


class Figures:
    """Reads columns, with all money in the unit of the `exposure` column."""

    def __init__(self, table: PlainTable, exposure: str) -> None:
        self._table, self._money_unit = table, stated_unit("deposits", exposure)
        if self._money_unit is None and _have_own_unit(table.texts(exposure)).any():
            self._money_unit = 1.0
        self._currencies = set[str]()
        self.warnings: list[str] = []
        if header := table.find("currency", "ccy"):
            self._check_one({it.upper() for it in set(table.texts(header)) if it})

    @property
    def proviso(self) -> str:
        unit = self._money_unit or 1
        return f"Money is in {UNIT_NAMES[unit] if unit > 1 else 'the unit of the table'}."

    def read(self, header: str, role: str) -> np.ndarray:
        table, parameter = self._table, PARAMETERS[role]
        values, texts = table.numbers(header), table.texts(header)
        if is_money := parameter.unit == "money":
            for signs in {header, *(re.sub(r"[\d.,]", " ", it).strip() for it in texts.tolist())}:
                self._currencies |= stated_currencies(signs)
            self._check_one(self._currencies)
            unit, wanted = stated_unit("deposits", header), self._money_unit
        else:
            marks = (it for mark, it in _FRACTIONS.items() if re.search(mark, header, re.I))
            unit, wanted = next(marks, None), 1

        has_own = _have_own_unit(texts)
        if unit is None and has_own.any() and (bare := ~has_own & (np.abs(values) > 0)).any():
            row, other = bare.argmax(), has_own.argmax()
            self.warnings.append(
                f"{table.place(row)}: {header} has no unit, though others do, such as "
                f"'{texts[other]}'. It is taken as plain {values[row]:g}."
            )
        if wanted and (unit or has_own.any()):
            values = values * np.where(has_own, 1 / wanted, (unit or wanted) / wanted)

        wrong = np.flatnonzero(~(parameter.domain.contains(values) | np.isnan(values)))
        if wrong.size:
            value = values[wrong[0]]
            rule = "at least 0, and finite" if is_money else str(parameter.domain)
            hint = f" If these are percentages, head them '{header} (%)'." * bool(1 < value <= 100)
            place = table.place(wrong[0])
            raise DataError(f"{place}: {header} must be {rule}, not {value:g}.{hint}")
        return values

    def _check_one(self, currencies: set[str]) -> None:
        if len(currencies) > 1:
            raise DataError(
                f"{self._table.name} has money in {listing(sorted(currencies))}, which "
                "cannot be added up. Convert it all to one currency."
            )


def _have_own_unit(texts: np.ndarray) -> np.ndarray:
    """Such cells are read as whole units, or decimals, whatever their header says."""
    return np.array([not _OWN_UNITS.isdisjoint(_SUFFIX.findall(it.lower())) for it in texts])
