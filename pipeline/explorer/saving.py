"""A selection as one page that needs no server, since it holds every view ready made."""

import base64
import gzip
import itertools
import json
import math
import os
from collections.abc import Iterator

from ...pricers.errors import InputError
from ..cubes.errors import CubeError
from ..drafts import whole_file
from ..plots.arrangement import MOST_NAMED_LINES
from ..progress import counted
from .page import page_of
from .selection import Layout, Selection
from .views import MOST_STEPS, Request, Views

MOST_VIEWS, MOST_CELLS, MOST_BYTES = 2000, 2_000_000, 40 * 10**6
SPARE_VIEWS = 400
_NARROW = "Narrow it with places such as NAME=LOW:HIGH or NAME=A,B, or with `output`."


def save(views: Views, path: str | os.PathLike[str], *, overwrite: bool) -> str:
    """Gives a few words on what was written."""
    selection = views.selection
    with whole_file(path, (".html",), overwrite=overwrite) as draft:
        selection.layouts = _layouts_that_fit(selection)
        packed, size = [], len(page_of({}))
        for key, request in _requests(selection):
            packed.append([key, _packed(views, request)])
            if (size := size + len(packed[-1][1])) > MOST_BYTES:
                raise InputError(f"The page would be over {MOST_BYTES / 1e6:g} MB. {_NARROW}")
        size = draft.write_bytes(page_of(selection.overview() | {"saved": packed}))
    return f"{counted(len(packed), 'view')} in {size / 1e6:.1f} MB"


def _layouts_that_fit(selection: Selection) -> dict[str, list[Layout]]:
    """Each output's usual layout, and as many others as cost little, the cheapest first."""

    def cost(layout: Layout) -> tuple[int, int]:
        views = math.prod(len(selection.picks[axis]) for axis in layout.held)
        drawn = (selection.picks[axis] for axis in layout.drawn)
        sides = (min(len(it), MOST_STEPS) if it.axis.is_continuous else len(it) for it in drawn)
        return views, views * math.prod(sides)

    kept = {name: layouts[:1] for name, layouts in selection.layouts.items()}
    views, cells = map(sum, zip(*(cost(it) for [it] in kept.values()), strict=True))
    if views > MOST_VIEWS or cells > MOST_CELLS:
        raise InputError(
            f"A page holds at most {MOST_VIEWS:,} views and {MOST_CELLS:,} cells, and this "
            f"selection has {views:,} and {cells:,}. {_NARROW}"
        )
    room = min(SPARE_VIEWS, MOST_VIEWS - views), (MOST_CELLS - cells) // 4
    others = [(name, it) for name, layouts in selection.layouts.items() for it in layouts[1:]]
    others.sort(key=lambda it: (it[0] != selection.first, it[1].kind == "scatter", cost(it[1])))
    for name, layout in others:
        left = room[0] - cost(layout)[0], room[1] - cost(layout)[1]
        if min(left) >= 0 and not _has_too_many_lines(selection, layout):
            room = left
            kept[name].append(layout)
    return kept


def _has_too_many_lines(selection: Selection, layout: Layout) -> bool:
    return layout.lines == selection.source.subject and (
        len(selection.picks[layout.drawn[-1]]) > MOST_NAMED_LINES
    )


def _requests(selection: Selection) -> Iterator[tuple[list[str], Request]]:
    """Each with the key by which the page finds it. A target belongs to the first output."""
    view, banks = selection.view, selection.banks
    for output, layouts in selection.layouts.items():
        for layout in layouts:
            axes = [layout.x, layout.y or "", layout.lines or ""]
            has_target = view.target and layout.takes_target and output == selection.first
            for stops in itertools.product(*map(selection.stops, layout.held)):
                request = Request(
                    output,
                    "",
                    *axes,
                    at=dict(zip(layout.held, stops, strict=True)),
                    log=view.log and not selection.source.is_flag(output),
                    target=str(view.target) if has_target else "",
                    banks=banks.day if banks and layout.takes_banks else "",
                )
                yield [output, *axes, *stops], request


def _packed(views: Views, request: Request) -> str:
    try:
        shown = views.shown(request)
    except CubeError:
        raise
    except InputError as error:  # such as a date on which no bank has a result
        shown = {"fault": views.reword(str(error))}
    return base64.b64encode(gzip.compress(json.dumps(shown).encode(), 6, mtime=0)).decode()
