"""What can be asked of a cube. The command line and `Cube` both build a Question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...pricers.errors import InputError, unknown_name
from .stencils import POINTS_FOR_VALUE

Names = str | Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Question:
    at: Mapping[str, Any] = field(default_factory=dict)
    outputs: Names = ()
    points: Any = None
    method: str = "linear"
    log: bool = False
    exact: bool = False
    derivative: Names = ()
    elasticity: Names = ()
    where: Names = ()
    solve: str | None = None
    target: Mapping[str, Any] = field(default_factory=dict)
    min: Names = ()
    max: Names = ()
    per: Names = ()

    def __post_init__(self) -> None:
        if self.method not in POINTS_FOR_VALUE:
            raise unknown_name("method", str(self.method), POINTS_FOR_VALUE)
        if not isinstance(self.target, Mapping):
            raise InputError('target must name its output, as in {"fair_premium": 0.001}.')
        if len(self.target) != (self.solve is not None):
            raise InputError(
                "Solving needs one axis and one target, as in `solve='solvency'` "
                "`target={'fair_premium': '10bp'}`."
            )
        if self.solve is not None and self.points is not None:
            raise InputError("Give either points or an axis to solve for, not both.")
        if self.per and not (self.min or self.max):
            raise InputError("`per` groups the search of `min` or `max`. Give one of those too.")
        if self.per and (self.solve is not None or self.points is not None):
            raise InputError("`per` groups by the grid, so it cannot go with `solve` or `points`.")


def listed(names: Names | None) -> list[str]:
    """One name or several, each once."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
