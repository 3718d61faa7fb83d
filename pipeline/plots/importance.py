"""Sobol's indices of each parameter, as pairs of bars."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..queries.answer import Answer
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.source import Source
from . import style
from .arrangement import MOST_PANELS
from .description import Chart, Line, Panel, Scale

ROW_INCHES = 0.42
_BARS = {
    "first_order": ("First order: by itself", style.BLUE, -0.17),
    "total": ("Total: with its interactions", "#9dbcd6", 0.17),
}


def describe_importance(
    source: Source, output: str, at: Mapping[str, Any], **options: Any
) -> tuple[Chart, Notes]:
    """A panel for each group of indices. The `options` are the query's."""
    answer = Answer(Plan(source, Question(importance=output, at=at, **options)))
    rows = answer.head(10**6)[0]
    axes = [name for name in rows if name in source.axes]
    keys = zip(*(rows[name] for name in axes), rows["parameter"], strict=True)
    groups = np.array([", ".join(map(style.setting, axes, key[:-1])) for key in keys])
    titles = list(dict.fromkeys(groups.tolist()))
    if len(titles) > MOST_PANELS:
        raise InputError(f"That makes {len(titles):,} panels. Pick at most {MOST_PANELS}.")
    names = list(dict.fromkeys(rows["parameter"].tolist()))
    places = np.array([names.index(name) for name in rows["parameter"]])
    across = Scale("Share of the variance", (0, 1.02), is_percent=True, has_grid=True)
    up = style.named_rows([style.label(name) for name in names])
    legend = {label: style.bars((), (), colour, 8, label) for label, colour, _ in _BARS.values()}
    error, panels = Line(width=0.8), []
    for title in titles:
        own, marks = groups == title, []
        for name, (label, colour, shift) in _BARS.items():
            index, margin, row = rows[name][own], rows[f"{name}_error"][own], places[own] + shift
            marks.append(style.bars(index, row, colour, 9, label))
            if (margin > 0).any():
                x, y = style.strokes(index - margin, index + margin, row)
                marks.append(replace(error, x=x, y=y))
                legend["Margin of error"] = error
        panels.append(Panel(across, up, marks, title=title))
    picks = answer.plan.region.picks
    held = [style.setting(name, pick.values[0]) for name, pick in picks.items() if len(pick) == 1]
    chart = Chart(
        panels,
        f"Which parameters matter to {output.replace('_', ' ')}",
        [": ".join(filter(None, [source.stored.title, ", ".join(held)]))],
        answer.notes.lines(),
        keys=legend,
        columns=min(len(panels), 3),
        panel_inches=(5.6 if len(panels) == 1 else 3, 0.5 + ROW_INCHES * len(names)),
    )
    return chart, answer.notes
