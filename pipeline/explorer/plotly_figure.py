"""A described chart as Plotly's traces and layout. Contours are traced here, not in the page."""

import base64
import html
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.colors import to_rgba

from ..plots import scales, style
from ..plots.description import (
    Area,
    Band,
    Cells,
    Chart,
    ColourBar,
    Contours,
    Line,
    Mark,
    Panel,
    Scale,
    Swatch,
    Text,
)

Json = dict[str, Any]

PIXELS = 1.45  # to a point
TICKS = 8
LABEL_MARGIN = 0.04  # of the panel
LABEL_PLACE = 0.94  # of the way along a contour
_SYMBOLS = {
    "o": "circle",
    "^": "triangle-up",
    ">": "triangle-right",
    "|": "line-ns",
    "_": "line-ew",
    "D": "diamond",
}


def plotly_figure(chart: Chart) -> Json:
    [panel] = chart.panels
    texts = [mark for mark in panel.marks if isinstance(mark, Text)]
    traces = [trace for mark in panel.marks for trace in _traces(mark, panel)]
    traces += [_texts(texts, panel)] if texts else []
    traces += [_colour_bar(panel.colour_bar)] if panel.colour_bar else []
    traces = [{"showlegend": False, **trace} for trace in traces]
    for place, (name, key) in enumerate(chart.keys.items()):  # groups flow, each at its own width
        traces.append(_key(name, key) | {"legend": "legend2", "legendgroup": f"key {place}"})
    for place, legend in enumerate(chart.legends):
        group = {"legendgroup": str(place), "legendgrouptitle": {"text": _text(legend.title)}}
        traces += [_key(name, key) | group for name, key in legend.keys.items()]
    inert = {"itemclick": False, "itemdoubleclick": False}
    flowing = {"orientation": "h", "traceorder": "grouped", "tracegroupgap": 0}
    layout = {
        "xaxis": _axis(panel.x),
        "yaxis": _axis(panel.y),
        "plot_bgcolor": panel.background,
        "showlegend": True,
        "legend": inert | {"y": 0.5},
        "legend2": inert | flowing | {"x": 0, "y": 1.01, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": layout}


def probes_of(panel: Panel) -> list[Json]:
    """Places are evened as the scales are, so that the page only measures distances."""
    return [
        {
            "x": _array(panel.x.evened(probe.x)),
            "y": _array(panel.y.evened(probe.y)),
            "subjects": None if probe.subjects is None else _array(probe.subjects),
            "facts": [vars(fact) | {"values": _array(fact.values)} for fact in probe.facts],
        }
        for probe in panel.probes
    ]


def _array(values: Any, dtype: str = "f8") -> Json:
    """Numbers go as bytes, which keeps them exact, NaN and infinity too."""
    values = np.asarray(values)
    shape = ",".join(map(str, values.shape))
    if values.dtype.kind in "OUT":
        return {"shape": shape, "texts": values.ravel().tolist()}
    dtype = "u1" if values.dtype == bool else dtype
    data = base64.b64encode(values.astype(f"<{dtype}").tobytes()).decode()
    return {"shape": shape, "dtype": dtype, "bdata": data}


def _text(text: str) -> str:
    """Plotly reads a few HTML tags in any text."""
    return html.escape(text, quote=False)


def _colour(colour: str) -> str:
    *channels, opacity = to_rgba(colour)
    return f"rgba({','.join(str(round(255 * it)) for it in channels)},{opacity:.2f})"


def _axis(scale: Scale) -> Json:
    """Dates stay as days, since Plotly would shift them into the reader's time zone."""
    axis = {
        "title": {"text": _text(scale.label), "standoff": 10},
        "type": "log" if scale.kind == "log" else "linear",
        "range": scale.evened(scale.limits).tolist(),
        "showgrid": scale.has_grid,
        "meta": scale.axis,
    }
    if scale.ticks is None and scale.kind == "linear" and not scale.is_whole:
        return axis | {"tickformat": ",.12~g", "nticks": TICKS + 2}
    ticks = scales.ticks_of(scale, TICKS)
    return axis | {"tickvals": list(ticks), "ticktext": list(map(_text, ticks.values()))}


def _placed(mark: Line | Band | Text, panel: Panel, x: Any, y: Any) -> tuple[Any, Any]:
    return (
        panel.x.at(x) if "x" in mark.shares else x,
        panel.y.at(y) if "y" in mark.shares else y,
    )


def _traces(mark: Mark, panel: Panel) -> Iterator[Json]:
    match mark:
        case Line():
            x, y = _placed(mark, panel, np.asarray(mark.x), np.asarray(mark.y))
            yield from _lines(mark, x, y)
        case Band():
            rings = [np.column_stack(_placed(mark, panel, *it.T)) for it in scales.rings(mark)]
            yield _filled(rings, Swatch(mark.colour))
        case Cells():
            yield _shades(mark.colours) | {
                "type": "heatmap",
                "x": _array(scales.edges(mark.x)),
                "y": _array(scales.edges(mark.y)),
                "z": _array(np.clip(mark.colours.scale.share(mark.values), 0, 1), "f4"),
                **{"zmin": 0, "zmax": 1, "showscale": False},
            }
        case Area():
            yield _filled(_above(_tracer(mark), 0), mark.fill)
        case Contours():
            yield from _contours(mark, panel)


def _lines(line: Line, x: np.ndarray, y: np.ndarray) -> Iterator[Json]:
    look, points = _line_look(line), {"x": _array(x), "y": _array(y)}
    if line.has_halo:
        halo = {"color": "#ffffff", "width": PIXELS * (line.width + 1.4)}
        yield points | {"mode": "lines", "line": halo}
    if line.marked is None:
        yield points | look
        return
    yield points | look | {"mode": "lines"}
    if line.marked.any():
        yield look | {"mode": "markers", "x": _array(x[line.marked]), "y": _array(y[line.marked])}


def _line_look(line: Line) -> Json:
    colour, has_edge = _colour(line.colour), bool(line.face) or line.marker in "|_"
    look: Json = {"mode": "+".join(["lines"] * bool(line.width) + ["markers"] * bool(line.marker))}
    if line.width:
        shape = "hvh" if line.is_stepped else "linear"
        look["line"] = {"color": colour, "width": PIXELS * line.width, "dash": line.dash}
        look["line"]["shape"] = shape
    if line.marker:
        look["marker"] = {
            "symbol": _SYMBOLS[line.marker],
            "size": PIXELS * line.size,
            "color": _colour(line.face or line.colour),
            "line": {"color": colour, "width": 1.2 * has_edge},
        }
    return look


def _joined(paths: Sequence[np.ndarray]) -> np.ndarray:
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(part for path in paths for part in (path, gap))]).T


def _filled(rings: Sequence[np.ndarray], fill: Swatch) -> Json:
    x, y = _joined(rings)
    trace = {"x": _array(x), "y": _array(y), "mode": "none", "fill": "toself"}
    if not fill.is_hatched:
        return trace | {"fillcolor": _colour(fill.colour)}
    pattern = {"shape": "/", "size": 7, "solidity": 0.2, "fgcolor": _colour(fill.colour)}
    return trace | {"fillcolor": "rgba(0,0,0,0)", "fillpattern": pattern | {"fgopacity": 1}}


def _tracer(mark: Area | Contours) -> Any:
    values = np.ma.masked_invalid(mark.values)
    return contour_generator(mark.x, mark.y, values, line_type="Separate", fill_type="OuterOffset")


def _above(tracer: Any, level: float) -> list[np.ndarray]:
    """The rings around the values over a level. A hole's runs the other way, and is not filled."""
    points, offsets = tracer.filled(np.nextafter(level, -np.inf), np.inf)
    parts = zip(points, offsets, strict=True)
    return [ring for part, starts in parts for ring in np.split(part, starts[1:-1])]


def _contours(mark: Contours, panel: Panel) -> Iterator[Json]:
    tracer = _tracer(mark)
    for level, colour in zip([-np.inf, *mark.levels], mark.fills, strict=False):
        yield _filled(_above(tracer, level), Swatch(colour))
    paths = {level: tracer.lines(level) for level in mark.levels}
    yield from _lines(mark.line, *_joined([path for level in paths for path in paths[level]]))
    labels = []
    for level, (text, colour) in mark.labels.items():
        if paths[level] and (place := _label_place(max(paths[level], key=len), panel)):
            labels.append(Text(*place, text, colour, (0, 0)))
    if labels:
        yield _texts(labels, panel)


def _label_place(path: np.ndarray, panel: Panel) -> tuple[float, float] | None:
    """Clear of the panel's edges, where 500 would be cut to 50."""
    path = path if path[0, 0] < path[-1, 0] else path[::-1]
    shares = np.column_stack([panel.x.share(path[:, 0]), panel.y.share(path[:, 1])])
    inside = path[(np.abs(shares - 0.5) < 0.5 - LABEL_MARGIN).all(axis=1)]
    return tuple(inside[int(len(inside) * LABEL_PLACE)]) if len(inside) else None


def _texts(texts: Sequence[Text], panel: Panel) -> Json:
    x, y = np.transpose([_placed(text, panel, text.x, text.y) for text in texts])
    heights, sides = ("middle", "top", "bottom"), ("center", "right", "left")
    halo = ", ".join(f"{right}px {up}px 1px #fff" for right in (-1, 1) for up in (-1, 1))
    return {
        "x": _array(x),
        "y": _array(y),
        "mode": "markers+text",
        "marker": {"size": 8, "opacity": 0},
        "text": [_text(text.text) for text in texts],
        "textposition": [f"{heights[it.side[1]]} {sides[it.side[0]]}" for it in texts],
        "textfont": {
            "color": [text.colour for text in texts],
            "size": 12,
            "shadow": [halo if text.has_halo else "none" for text in texts],
        },
    }


def _shades(bar: ColourBar) -> Json:
    count = len(bar.colours)
    steps = [
        [(at + end) / count, colour] for at, colour in enumerate(bar.colours) for end in (0, 1)
    ]
    return {"colorscale": steps}


def _colour_bar(bar: ColourBar) -> Json:
    """An open end takes a band of its own, beyond the last tick."""
    ticks, beyond = scales.ticks_of(bar.scale, TICKS), 0.0
    if bar.open_ends == "both":
        beyond = 1 / (len(bar.colours) - 2)
    colour_bar = {
        "title": {"text": _text(bar.scale.label), "side": "right", "font": {"color": style.INK}},
        "tickvals": bar.scale.share(list(ticks)).tolist(),
        "ticktext": list(map(_text, ticks.values())),
        **{"thickness": 16, "outlinewidth": 0, "ypad": 0, "x": 1.01},
    }
    marker = {"color": [0], "cmin": -beyond, "cmax": 1 + beyond, "colorbar": colour_bar}
    return {"x": [None], "y": [None], "mode": "markers", "marker": marker | _shades(bar)}


def _key(name: str, sample: Line | Swatch) -> Json:
    look = _line_look(sample) if isinstance(sample, Line) else _filled([], sample)
    return look | {"x": [None], "y": [None], "name": _text(name)}
