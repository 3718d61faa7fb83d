"""The banks, as the simulation reads them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from . import kernel
from .failures import GROUP
from .inputs import check_same_banks, check_severity, factor_loadings, one_number, per_bank

_CERTAIN = 1e100  # a threshold that no factor moves
_LEAST_OWN_WEIGHT = 1e-9


@dataclass(frozen=True)
class Portfolio:
    """The banks that can cost anything: the largest in one group, and the rest by their risk."""

    expected_loss: np.ndarray
    """Exact, for every bank, in the caller's order."""
    order: np.ndarray
    """The caller's place of each column of `table`, which is then padded to whole groups."""
    table: np.ndarray
    kind: int
    degrees_of_freedom: float | None

    @property
    def columns(self) -> int:
        return self.table.shape[1]

    @property
    def dimensions(self) -> int:
        """The normal draws that set a path's factors: Z, and one for W if it is random."""
        return len(self.table) - kernel.SLOPES - (self.degrees_of_freedom is None)

    @property
    def most_loss(self) -> float:
        return float(self.table[kernel.MOST_LOSS].sum())

    def by_bank(self, values: np.ndarray) -> np.ndarray:
        """A value for each column, put in the caller's order, with 0 for the banks left out."""
        ordered = np.zeros(len(self.expected_loss))
        ordered[self.order] = values[: len(self.order)]
        return ordered


def default_portfolio(
    exposure: Any,
    default_probability: Any,
    severity: Any = 1.0,
    correlation: Any = None,
    loadings: Any = None,
    degrees_of_freedom: float | None = None,
    severity_deviation: Any = 0.0,
) -> Portfolio:
    """Banks whose failure costs a fixed or beta-distributed share of their exposure."""
    given = {
        "exposure": exposure,
        "default_probability": default_probability,
        "severity": severity,
        "severity_deviation": severity_deviation,
    }
    check_same_banks(**given, correlation=correlation, loadings=loadings)
    columns = per_bank(**given)
    banks = len(columns[0]) if any(map(np.ndim, given.values())) else None
    loadings = factor_loadings(banks, correlation, loadings)
    exposure, probability, severity, deviation = np.broadcast_to(columns, (4, len(loadings)))
    check_severity(severity, deviation)
    if degrees_of_freedom is None or np.array_equal(degrees_of_freedom, np.inf):
        freedom, threshold = None, special.ndtri(probability)
    else:
        freedom = one_number("degrees_of_freedom", degrees_of_freedom)
        threshold = _student_quantile(freedom, probability)

    mean, random = exposure * severity, deviation > 1e-9
    size = np.where(random, severity * (1 - severity) / np.where(random, deviation, 1) ** 2 - 1, 0)
    rows = [np.where(random, exposure, mean), mean, size * severity, size * (1 - severity)]
    kind = kernel.BETA if random.any() else kernel.FIXED
    return _arranged(mean * probability, rows, threshold, loadings, kind, freedom)


def shortfall_portfolio(
    exposure: Any,
    solvency: np.ndarray,
    deviation: np.ndarray,
    correlation: Any = None,
    loadings: Any = None,
) -> Portfolio:
    """Banks that cost exposure·(1 − X)⁺, X being lognormal with mean `solvency` (Lehar, 2005)."""
    (exposure,) = per_bank(exposure=exposure)
    loadings = factor_loadings(len(exposure), correlation, loadings)
    threshold = deviation / 2 - np.log(solvency) / deviation
    log_left = special.log_ndtr(threshold - deviation) - special.log_ndtr(threshold)
    mean = exposure * -np.expm1(np.log(solvency) + log_left)
    rows = [exposure, mean, deviation * _own_weight(loadings), np.zeros(len(exposure))]
    expected = mean * special.ndtr(threshold)
    return _arranged(expected, rows, threshold, loadings, kernel.SHORTFALL, None)


def _student_quantile(freedom: float, probability: np.ndarray) -> np.ndarray:
    inside = special.stdtrit(freedom, np.clip(probability, 1e-100, 1 - 1e-16))
    return np.where(probability == 1, np.inf, inside)


def _own_weight(loadings: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_OWN_WEIGHT**2))


def _arranged(
    expected_loss: np.ndarray,
    rows: list[np.ndarray],
    threshold: np.ndarray,
    loadings: np.ndarray,
    kind: int,
    degrees_of_freedom: float | None,
) -> Portfolio:
    costly = np.flatnonzero(expected_loss > 0)
    by_size = costly[np.argsort(-rows[kernel.MEAN_LOSS][costly], kind="stable")]
    rest = by_size[GROUP:]
    order = np.concatenate([by_size[:GROUP], rest[np.argsort(threshold[rest], kind="stable")]])

    slopes = np.vstack([np.clip(threshold, -_CERTAIN, _CERTAIN), -loadings.T])
    table = np.zeros((kernel.SLOPES + len(slopes), GROUP * max(1, -(-len(order) // GROUP))))
    table[kernel.SLOPES] = -_CERTAIN
    table[:, : len(order)] = np.vstack([*rows, slopes / _own_weight(loadings)])[:, order]
    return Portfolio(expected_loss, order, table, kind, degrees_of_freedom)
