"""A described panel, on matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter, NullLocator

from . import scales
from .description import (
    Area,
    Band,
    Cells,
    ColourBar,
    Contours,
    Line,
    Mark,
    Panel,
    Scale,
    Swatch,
    Text,
)

HATCH = "////"
_DASHES = {"solid": "-", "dash": (0, (4, 2)), "dot": (0, (1, 2)), "dashdot": "-."}


def paint(axes: Axes, panel: Panel, ticks: int) -> None:
    for axis, scale, most in ((axes.xaxis, panel.x, ticks), (axes.yaxis, panel.y, ticks + 1)):
        if scale.kind == "date":
            axis.axis_date()
        axes.set(**{f"{axis.axis_name}scale": "log" if scale.kind == "log" else "linear"})
        axes.set(**{f"{axis.axis_name}lim": scale.limits})
        axis.grid(scale.has_grid)
        _set_ticks(axis, scale, most)
    axes.set_facecolor(panel.background)
    for place, mark in enumerate(panel.marks):
        _paint(axes, mark, {"zorder": 2 + place / len(panel.marks), "gid": mark_id(place)})


def mark_id(place: int) -> str:
    """That of a mark's group in an SVG."""
    return f"mark-{place}"


def add_colour_bar(bar: ColourBar, beside: list[Axes]) -> None:
    figure: Any = beside[0].figure
    shrink = min(1, 5.5 * figure.dpi / figure.bbox.height) if len(beside) > 1 else 1
    options = {"extend": bar.open_ends, "shrink": shrink, "aspect": 28, "pad": 0.02}
    drawn = figure.colorbar(_shades(bar), ax=beside, label=literal(bar.scale.label), **options)
    drawn.outline.set_visible(False)
    _set_ticks(drawn.ax.yaxis, bar.scale, 7)
    drawn.minorticks_off()


def key_of(sample: Line | Swatch) -> Artist:
    if isinstance(sample, Line):
        return Line2D([], [], **_line_look(sample))
    if sample.is_hatched:
        return Patch(facecolor="none", hatch=HATCH, edgecolor=sample.colour, linewidth=0)
    return Patch(facecolor=sample.colour, edgecolor="#dcdcdc", linewidth=0.6)


def literal(text: str) -> str:
    """Two dollar signs in a name would otherwise start a formula."""
    return text.replace("$", r"\$")


def _paint(axes: Axes, mark: Mark, look: dict[str, Any]) -> None:
    if isinstance(mark, Line | Band | Text):
        look["transform"] = {
            "": axes.transData,
            "x": axes.get_yaxis_transform(),
            "y": axes.get_xaxis_transform(),
            "xy": axes.transAxes,
        }[mark.shares]
    match mark:
        case Line():
            look |= _line_look(mark) | {"label": literal(mark.label), "markevery": mark.marked}
            [line] = axes.plot(mark.x, mark.y, **look)
            line.set(clip_on=bool(mark.width), in_layout=False)  # a dot at the edge shows whole
        case Band():
            outline = Path.make_compound_path(*map(Path, scales.rings(mark)))
            axes.add_artist(
                PathPatch(outline, facecolor=mark.colour, lw=0, in_layout=False, **look)
            )
        case Cells():
            shades, edges = _shades(mark.colours), map(scales.edges, (mark.x, mark.y))
            look |= {"cmap": shades.cmap, "norm": shades.norm, "rasterized": True}
            axes.pcolormesh(*edges, mark.values, **look)
        case Contours():
            _contours(axes, mark, look)
        case Area(fill=Swatch(colour, is_hatched)):
            look |= {"colors": "none", "hatches": [HATCH]} if is_hatched else {"colors": [colour]}
            gid = look.pop("gid", None)  # matplotlib 3.9 takes none here
            area = axes.contourf(mark.x, mark.y, mark.values, [0, np.inf], **look)
            area.set(edgecolor=colour, linewidth=0, gid=gid)
        case Text(side=(right, up)):
            look |= {"xycoords": look.pop("transform"), "textcoords": "offset points"}
            look |= {
                "ha": ("center", "left", "right")[right],
                "va": ("center", "bottom", "top")[up],
            }
            look |= {"color": mark.colour, "size": 7.5, "annotation_clip": False}
            if mark.has_halo:
                look["bbox"] = {"facecolor": "#ffffffb8", "linewidth": 0, "pad": 0.6}
            offset = (4 * right, (2 if right else 4) * up)
            axes.annotate(literal(mark.text), (mark.x, mark.y), offset, in_layout=False, **look)


def _line_look(line: Line) -> dict[str, Any]:
    return {
        "color": line.colour,
        "linewidth": line.width,
        "linestyle": _DASHES[line.dash] if line.width else "",
        "drawstyle": "steps-mid" if line.is_stepped else "default",
        "solid_capstyle": "butt",
        "marker": line.marker,
        "markersize": line.size,
        "markerfacecolor": line.face or line.colour,
        "markeredgewidth": 0.8 if line.face or line.marker in "|_" else 0,
        "path_effects": _halo(line),
    }


def _halo(line: Line) -> list[Any]:
    """A white edge, so that a line shows on any colour."""
    return [withStroke(linewidth=line.width + 1.4, foreground="white")] * line.has_halo


def _contours(axes: Axes, mark: Contours, look: dict[str, Any]) -> None:
    grid, line = (mark.x, mark.y, mark.values, mark.levels), mark.line
    if mark.fills:
        axes.contourf(*grid, colors=mark.fills, extend="both", **look)
    look |= {"colors": [line.colour], "linewidths": line.width, "linestyles": "-"}
    lines = axes.contour(*grid, **look)
    lines.set_path_effects(_halo(line))
    if mark.labels:
        texts, inks = zip(*mark.labels.values(), strict=True)
        named = dict(zip(mark.labels, texts, strict=True))
        axes.clabel(lines, list(named), fmt=named, colors=inks, fontsize=7.5, zorder=look["zorder"])


def _shades(bar: ColourBar) -> ScalarMappable:
    colours = ListedColormap(bar.colours[1:-1] if bar.open_ends == "both" else bar.colours)
    norm = (LogNorm if bar.scale.kind == "log" else Normalize)(*bar.scale.limits)
    return ScalarMappable(norm, colours.with_extremes(under=bar.colours[0], over=bar.colours[-1]))


def _set_ticks(axis: Axis, scale: Scale, most: int) -> None:
    axis.set_minor_formatter(NullFormatter())
    if scale.ticks is None:
        locator, formatter = scales.ticker(scale, most)
        axis.set_major_locator(locator)
        axis.set_major_formatter(formatter)
        return
    texts = list(map(literal, scale.ticks.values()))
    is_wordy = isinstance(axis, XAxis) and sum(map(len, texts)) > 9 * most
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_wordy else {}
    axis.set_ticks(list(scale.ticks), texts, **slant)
    axis.set_minor_locator(NullLocator())
