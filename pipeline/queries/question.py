"""What can be asked of a cube. The command line and `Cube` both build a Question."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...pricers.differentiation import Order, repeats_as_pairs
from ...pricers.errors import InputError, unknown_name
from .stencils import POINTS_FOR_VALUE

Names = str | Sequence[str]

LONGEST_NAME = 200
LONGEST_CONDITION = 100_000


@dataclass(frozen=True, kw_only=True)
class Question:
    at: Mapping[str, Any] = field(default_factory=dict)
    outputs: Names = ()
    points: Any = None
    partial: bool = False
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    method: str = "linear"
    log: bool = False
    exact: bool = False
    derivative: str | Sequence[Names] = ()
    elasticity: Names = ()
    where: Names = ()
    solve: str | None = None
    target: Mapping[str, Any] = field(default_factory=dict)
    min: Names = ()
    max: Names = ()
    per: Names = ()
    against: Any = None
    importance: str | None = None
    fill: Any = None

    @property
    def spelling(self) -> dict[str, str | None]:
        """How to read a file of points."""
        return {"decimal": self.decimal, "date_order": self.date_order, "encoding": self.encoding}

    @property
    def is_compared(self) -> bool:
        given = self.against
        return bool(given) if isinstance(given, list | tuple) else given is not None

    @property
    def derivatives(self) -> list[Order]:
        return repeats_as_pairs(() if self.derivative is None else self.derivative)

    def __post_init__(self) -> None:
        for option in ("outputs", "elasticity", "where", "min", "max", "per"):
            _check_texts(option, getattr(self, option))
        _check_texts("solve", self.solve)
        _check_texts("derivative", [name for order in self.derivatives for name in order])
        self._check_importance()
        if any(len(name) > LONGEST_NAME for name in self.at):
            raise InputError(f"The name of an axis has at most {LONGEST_NAME} characters.")
        if self.partial and self.points is None:
            raise InputError("`partial` says what to do with `points`. Give those too.")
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
        if self.per and not (self.min or self.max or self.importance):
            raise InputError("`per` groups `min` or `max`, or `importance`. Give one of those too.")
        if self.per and (self.solve is not None or self.points is not None):
            raise InputError("`per` groups by the grid, so it cannot go with `solve` or `points`.")

    def _check_importance(self) -> None:
        if self.importance is None:
            if self.fill is not None:
                raise InputError("`fill` says what to do in `importance`. Give that too.")
            return
        if not isinstance(self.importance, str):
            raise InputError("`importance` takes the name of one output.")
        _check_texts("importance", self.importance)
        others = ("outputs", "where", "solve", "min", "max", "exact", "derivative", "elasticity")
        given = [name for name in others if getattr(self, name)]
        if other := next(iter(given), "points" if self.points is not None else None):
            raise InputError(
                f"`importance` cannot go with `{other}`: it needs every cell within the ranges, "
                "which places such as volatility=0.1:0.3 can narrow."
            )


def _check_texts(option: str, given: Any) -> None:
    texts = () if given is None else [given] if isinstance(given, str) else given
    if not isinstance(texts, Collection) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"`{option}` takes text, or a list of texts.")
    longest = LONGEST_CONDITION if option == "where" else LONGEST_NAME
    if any(len(text) > longest for text in texts):
        raise InputError(f"`{option}` takes text of at most {longest:,} characters.")


def listed(names: Names | None) -> list[str]:
    """One name or several, each once."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
