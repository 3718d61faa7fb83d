"""Values and slopes of a cube's outputs over a region: stored, or between the grid points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .notes import Notes
from .regions import Region
from .stencils import Stencil, slope_stencil, value_stencil

FLOAT32_ROUNDING = 2.0**-24


@dataclass(frozen=True)
class Sampler:
    method: str
    log: bool
    notes: Notes

    def values(self, region: Region, name: str) -> np.ndarray:
        is_flag = region.source.is_flag(name)
        stencils = _stencils(region, name, "linear" if is_flag else self.method)
        cells = region.read(name, stencils)
        values = region.combine(cells, stencils, _common_value if is_flag else _weighted_sum)
        if all(len(stencil.nodes) == 1 for stencil in stencils.values()):
            return values
        between = region.is_between(stencils)
        cause = "do not agree" if is_flag else "include one with no finite value"
        self.notes.count(
            f"{name} is NaN where the grid points around {cause}",
            between & np.isnan(values),
            _labels(region, name),
        )
        if is_flag:
            return values
        if self.log:
            logs = region.combine(_logarithm(cells), stencils, _weighted_sum)
            self.note_not_positive(name, between & np.isnan(logs) & ~np.isnan(values))
            values = np.where(between & ~np.isnan(logs), np.exp(logs), values)
        if self.method == "cubic" and (values < 0).any():
            least = region.combine(cells, stencils, _least)
            self.notes.count(
                f"The cubic takes {name} below zero between grid points that are not; "
                "log space avoids this",
                (values < 0) & (least >= 0),
                _labels(region, name),
            )
        return values

    def slopes(
        self, region: Region, name: str, by: Sequence[str], values: np.ndarray
    ) -> np.ndarray:
        """The derivative of an output along one axis or two, where it has the given values."""
        stencils = _stencils(region, name, self.method, by)
        cells = region.read(name, stencils)
        slopes = region.combine(cells, stencils, _weighted_sum)
        self.notes.count(
            f"The slope of {name} is NaN where the grid points around include one with no "
            "finite value",
            np.isnan(slopes) & ~np.isnan(values),
            _labels(region, name),
        )
        if region.source.outputs[name].dtype == np.float32:
            noise = region.combine(np.abs(cells) * FLOAT32_ROUNDING, stencils, _worst_sum)
            self.notes.count(
                f"The slope of {name} along {' and '.join(by)} may be off by over 1%, since "
                "float32 hardly tells the grid points apart; store it with sensitivities, or use "
                "float64",
                noise > 0.01 * np.abs(slopes),
                warns=True,
            )
        if self.log:
            log_slopes = region.combine(_logarithm(cells), stencils, _weighted_sum)
            if len(by) == 2:  # f''/f is (log f)'' and the product of the two (log f)'
                first, second = (self._log_slopes(region, name, axis) for axis in by)
                log_slopes = log_slopes + first * second
            self.note_not_positive(name, np.isnan(log_slopes) & ~np.isnan(slopes))
            slopes = np.where(np.isnan(log_slopes), slopes, values * log_slopes)
        return slopes

    def is_amid_gaps(self, region: Region, name: str) -> np.ndarray:
        """Where none of the nearest grid points has a value."""
        stencils = _stencils(region, name, "linear")
        return region.combine(np.isnan(region.read(name, stencils)), stencils, _least)

    def note_not_positive(self, name: str, cases: np.ndarray | np.bool_) -> None:
        self.notes.count(
            f"Log space is not used where {name} is zero or negative at a grid point around", cases
        )

    def _log_slopes(self, region: Region, name: str, axis: str) -> np.ndarray:
        stencils = _stencils(region, name, self.method, [axis])
        return region.combine(_logarithm(region.read(name, stencils)), stencils, _weighted_sum)


def _stencils(region: Region, name: str, method: str, by: Sequence[str] = ()) -> dict[str, Stencil]:
    return {
        axis: slope_stencil(region.picks[axis], method, by.count(axis))
        if axis in by
        else value_stencil(region.picks[axis], method)
        for axis in region.source.dims(name)
    }


def _labels(region: Region, name: str) -> dict[str, np.ndarray]:
    """A total is no case of any one bank."""
    return {
        axis: region.along(axis, region.picks[axis].values) for axis in region.source.dims(name)
    }


def _logarithm(cells: np.ndarray) -> np.ndarray:
    return np.log(np.where(cells > 0, cells, np.nan))


def _weighted_sum(
    neighbours: Sequence[np.ndarray], weights: np.ndarray, is_stored: np.ndarray
) -> np.ndarray:
    if len(neighbours) == 1:
        return neighbours[0]
    with np.errstate(invalid="ignore", over="ignore"):
        total = weights[0] * neighbours[0]
        for weight, neighbour in zip(weights[1:], neighbours[1:], strict=True):
            total += weight * neighbour
    total[np.isinf(total)] = np.nan  # nothing can be said between a number and an infinity
    return np.where(is_stored, neighbours[0], total) if is_stored.any() else total


def _worst_sum(
    errors: Sequence[np.ndarray], weights: np.ndarray, is_stored: np.ndarray
) -> np.ndarray:
    return _weighted_sum(errors, np.abs(weights), is_stored)


def _common_value(neighbours: Sequence[np.ndarray], *_: np.ndarray) -> np.ndarray:
    return np.where(neighbours[0] == neighbours[-1], neighbours[0], np.nan)


def _least(neighbours: Sequence[np.ndarray], *_: np.ndarray) -> np.ndarray:
    return np.minimum.reduce(neighbours)
