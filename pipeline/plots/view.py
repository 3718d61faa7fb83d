"""What can be asked of a chart, besides its outputs and its places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..queries.question import Names
from ..queries.source import Source


@dataclass(frozen=True, kw_only=True)
class View:
    """`Cube.plot` explains most of these.

    At most `most_steps` values of a parameter are drawn. The scale also takes in those `kept`
    from an earlier chart.
    """

    x: str | None = None
    y: str | None = None
    lines: str | None = None
    log: bool = False
    share_scale: bool | None = None
    target: float | str | None = None
    beside: Source | None = None
    against: Any = None
    importance: bool = False
    per: Names = ()
    fill: Any = None
    banks: Source | None = None
    banks_date: str | None = None
    most_steps: int = 500
    most_cells: int = 20_000_000
    kept: Sequence[float] = ()
