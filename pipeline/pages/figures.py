"""Charts as inline SVG. Matplotlib draws them, and what it writes is then made brief."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from markupsafe import Markup
from matplotlib import rc_context

from ..plots.description import Band, Chart, Line, Mark, Text
from ..plots.figure import figure_of
from ..plots.painting import mark_id

MANY_DOTS = 1000
_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_SETTINGS = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Verdana"]}


class SmallMultiples(NamedTuple):
    """Each panel is the one `frame`, with its own `marks` over it."""

    view_box: str
    frame: Markup
    marks: list[Markup]


def svg(chart: Chart, label: str) -> Markup:
    """Its text stays text, so that it can be searched and read aloud."""
    root, _ = _drawn(chart, label)
    role = "group" if root.find(".//a") is not None else "img"
    root.attrib = {
        "class": "figure",
        "role": role,
        "aria-label": label,
        "viewBox": root.attrib["viewBox"],
    }
    return _markup([root])


def small_multiples(chart: Chart, label: str) -> SmallMultiples:
    """Hundreds of panels that share their scales, for the cost of one figure.

    A mark that is the same in them all, and comes last in each, goes in the frame.
    """
    first, last = chart.panels[0], chart.panels[-1]
    shared = [first.marks[-1]] if first.marks[-1] is last.marks[-1] else []
    own = [panel.marks[: len(panel.marks) - len(shared)] for panel in chart.panels]
    together = [mark for marks in own for mark in marks]
    panel = replace(first, marks=together + shared, background="#ffffff00")
    root, groups = _drawn(Chart([panel], panel_inches=chart.panel_inches), label)
    groups = groups[: len(together)]
    for part in (it for group in groups for it in group.iter()):
        part.attrib.pop("clip-path", None)
    each = iter(groups)
    marks = [_markup([it for _ in marks for it in next(each)]) for marks in own]
    for group in groups:
        group.clear()
    _prune(root)
    return SmallMultiples(root.attrib["viewBox"], _markup(list(root)), marks)


def _drawn(chart: Chart, label: str) -> tuple[Element, list[Element]]:
    """The picture, and the group of each mark of its first panel."""
    written = io.StringIO()
    with rc_context({"svg.hashsalt": label, **_SETTINGS}):  # pyright: ignore[reportArgumentType]
        figure_of(chart).savefig(written, format="svg", metadata=_METADATA, facecolor="none")
    # Its one style rule would apply to the whole page. HTML needs no namespaces.
    text = re.sub(r"<style.*?</style>", "", written.getvalue(), count=1, flags=re.S)
    root = fromstring(text.replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))
    named = {group.attrib.pop("id", ""): group for group in root.iter("g")}
    for part in root.iter():
        _shorten(part)
    marks = chart.panels[0].marks
    groups = [named.get(mark_id(place), Element("g")) for place in range(len(marks))]
    for mark, group in zip(marks, groups, strict=True):
        _finish(group, mark)
    return root, groups


def _shorten(part: Element) -> None:
    part.tail, part.text = None, part.text if part.tag in ("text", "tspan") else None
    if link := part.attrib.pop("{http://www.w3.org/1999/xlink}href", None):
        part.set("href", link)
    for name in part.attrib.keys() & {"d", "x", "y"}:
        rounded = re.sub(r"-?\d+\.\d+", lambda it: f"{float(it[0]):.1f}", part.attrib[name])
        part.set(name, re.sub(r"\s*([A-Za-z])\s*", r"\1", rounded).strip())
    if part.get("transform", "").startswith("rotate(-0 "):
        del part.attrib["transform"]


def _finish(group: Element, mark: Mark) -> None:
    """Round dots become links, or else one path. The mark's role becomes a class."""
    if isinstance(mark, Line) and mark.marker == "o" and (uses := list(group.iter("use"))):
        kept = [part for part in group if part.tag in ("path", "defs")]  # a key uses its marker too
        group[:] = [*kept, _links(mark, uses) if mark.links else _dots(mark, uses)]
    if isinstance(mark, Line | Band | Text) and mark.role:
        parts = group.findall(".//use") or group.findall(".//text") or group.findall("path")
        for part in parts:
            part.set("class", mark.role)


def _dots(line: Line, uses: Sequence[Element]) -> Element:
    digits = 0 if len(uses) > MANY_DOTS else 1
    places = ([round(float(it.attrib[name]), digits) for name in "xy"] for it in uses)
    path = "".join(dict.fromkeys(f"M{x:g} {y:g}h0" for x, y in places))
    look = f"stroke:{line.colour};stroke-width:{line.size};stroke-linecap:round"
    return Element("path", d=path, style=look)


def _links(line: Line, uses: Sequence[Element]) -> Element:
    dots = Element("g", fill=line.face or line.colour, stroke=line.colour)
    for link, use in zip(line.links, uses, strict=True):
        anchor = SubElement(dots, "a", {"href": link.to, "data-bank": link.name, "tabindex": "-1"})
        SubElement(anchor, "title").text = link.tip
        SubElement(anchor, "circle", cx=use.attrib["x"], cy=use.attrib["y"], r=f"{line.size / 2:g}")
    return dots


def _markup(parts: Sequence[Element]) -> Markup:
    return Markup("".join(tostring(part, encoding="unicode") for part in parts))


def _prune(parent: Element) -> None:
    for part in parent:
        _prune(part)
    parent[:] = [part for part in parent if part.tag != "g" or len(part)]
