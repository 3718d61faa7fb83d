"""A chart as plain data. Matplotlib draws it for files and pages, and Plotly in the explorer.

Colours are hex, with or without opacity. Sizes are in points, dates in days since 1970, and
all text is literal. A mark's `role` lets a page's style and script find it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Shares = Literal["", "x", "y", "xy"]
"""The coordinates that run from 0 to 1 across the panel, whatever its scales are."""


@dataclass(frozen=True)
class Scale:
    """Without `ticks`, round ones are chosen. `axis` names the cube's, if it runs along one."""

    label: str
    limits: tuple[float, float]
    kind: Literal["linear", "log", "date"] = "linear"
    ticks: Mapping[float, str] | None = None
    is_whole: bool = False
    is_percent: bool = False
    has_grid: bool = False
    axis: str = ""

    def evened(self, values: Any) -> np.ndarray:
        """Values such that equal steps are equal lengths."""
        values = np.asarray(values, float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.kind == "log" else values

    def share(self, values: Any) -> np.ndarray:
        low, high = self.evened(self.limits)
        return (self.evened(values) - low) / (high - low)

    def at(self, shares: Any) -> np.ndarray:
        low, high = self.evened(self.limits)
        places = low + np.asarray(shares) * (high - low)
        return 10**places if self.kind == "log" else places


@dataclass(frozen=True)
class ColourBar:
    """`colours` take equal shares of the scale, and the first and last also what is beyond it."""

    scale: Scale
    colours: Sequence[str]
    open_ends: Literal["neither", "min", "both"] = "neither"


@dataclass(frozen=True)
class Link:
    """Where a dot leads `to` in a page, the `name` that finds it, and its tooltip."""

    to: str
    name: str
    tip: str


@dataclass(frozen=True)
class Line:
    """A line that breaks at NaN, or with no `width` only its markers: on all, or those `marked`."""

    x: Any = ()
    y: Any = ()
    colour: str = "#222222"
    width: float = 1.6
    dash: Literal["solid", "dash", "dot", "dashdot"] = "solid"
    marker: Literal["", "o", "^", ">", "|", "_", "D"] = ""
    size: float = 3
    face: str = ""
    marked: Any = None
    is_stepped: bool = False
    has_halo: bool = False
    shares: Shares = ""
    label: str = ""
    role: str = ""
    links: Sequence[Link] = ()


@dataclass(frozen=True)
class Band:
    """The area between two lines. It breaks where either is NaN."""

    x: Any
    low: Any
    high: Any
    colour: str
    shares: Shares = ""
    role: str = ""


@dataclass(frozen=True)
class Cells:
    """A rectangle about each point of a grid. `values` have a row for each y."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    colours: ColourBar


@dataclass(frozen=True)
class Contours:
    """Lines at `levels`, over `fills` for the bands under, between and above them, if any.

    `labels` give a level its text and the colour of that.
    """

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    levels: Sequence[float]
    line: Line
    fills: Sequence[str] = ()
    labels: Mapping[float, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Swatch:
    colour: str
    is_hatched: bool = False


@dataclass(frozen=True)
class Area:
    """The part of a grid where `values` are not negative."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    fill: Swatch


@dataclass(frozen=True)
class Text:
    """`side` is where it stands from its point: -1, 0 or 1, rightwards and upwards."""

    x: float
    y: float
    text: str
    colour: str
    side: tuple[int, int] = (1, 0)
    has_halo: bool = False
    shares: Shares = ""
    role: str = ""


Mark = Line | Band | Cells | Contours | Area | Text


@dataclass(frozen=True)
class Fact:
    """Numbers or texts. Codes are told in `words`, and one that has none is passed over."""

    label: str
    values: np.ndarray
    unit: str = ""
    words: Mapping[int, str] = field(default_factory=dict)
    is_alarm: bool = False


@dataclass(frozen=True)
class Probe:
    """What a reader can ask of points. Its arrays have two dimensions, and broadcast together.

    `subjects` are the codes of the banks that the points belong to.
    """

    x: np.ndarray
    y: np.ndarray
    facts: Sequence[Fact]
    subjects: np.ndarray | None = None


@dataclass(frozen=True)
class Panel:
    """Later marks lie over earlier ones."""

    x: Scale
    y: Scale
    marks: Sequence[Mark]
    probes: Sequence[Probe] = ()
    colour_bar: ColourBar | None = None
    background: str = "#ffffff"
    title: str = ""
    is_alarm: bool = False


@dataclass(frozen=True)
class Legend:
    keys: Mapping[str, Line | Swatch]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """`legends` tell series apart, and `keys` explain the other marks.

    `captions` say what cannot be seen in it, and `panel_inches` is the size that suits a panel.
    """

    panels: Sequence[Panel]
    title: str = ""
    subtitles: Sequence[str] = ()
    captions: Sequence[str] = ()
    legends: Sequence[Legend] = ()
    keys: Mapping[str, Line | Swatch] = field(default_factory=dict)
    columns: int = 1
    panel_inches: tuple[float, float] = (5.6, 3.6)
    shares_scales: bool = True
