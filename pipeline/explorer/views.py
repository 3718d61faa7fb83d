"""One view of the selection, as the page asks for it: its chart, its notes and its query."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from ...pricers.errors import InputError, unknown_name
from ..cubes import StoredCube
from ..notation import show
from ..plots import FORMATS, View, describe, picture
from ..plots.describing import Described
from ..queries.answer import Answer
from ..queries.export import export
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.worst_cases import status_name
from .kept_chunks import KeptChunks
from .plotly_figure import plotly_figure, probes_of
from .selection import Selection

MOST_STEPS = 200
MOST_CELLS = 2_000_000
MOST_ROWS = 2_000_000
TABLES = (".csv", ".xlsx")
_SPREAD = (
    0,
    0.01,
    0.5,
    0.99,
    1,
)  # the quantiles that stand for a chart's values, to keep its scale


@dataclass(frozen=True)
class Request:
    """It names no file. `also` is a second output, and `banks` the date of those laid over."""

    output: str = ""
    also: str = ""
    x: str = ""
    y: str = ""
    lines: str = ""
    at: dict[str, str] = field(default_factory=dict)
    log: bool = False
    target: str = ""
    banks: str = ""
    kept: list[float] = field(default_factory=list)

    @classmethod
    def read(cls, given: Any) -> Self:
        usual, names = cls(), {it.name for it in fields(cls)}
        is_sound = isinstance(given, dict) and given.keys() <= names
        if is_sound and all(type(it) is type(getattr(usual, name)) for name, it in given.items()):
            request = cls(**given)
            has_texts = all(isinstance(text, str) for text in request.at.values())
            if has_texts and all(type(value) in (int, float) for value in request.kept):
                return request
        raise InputError("That is not a view of this cube. Load the page again.")


class Views:
    """`spell` writes a query as a command, and `reword` puts a message in a command's terms."""

    def __init__(
        self, selection: Selection, spell: Callable[[Question], str], reword: Callable[[str], str]
    ) -> None:
        self.selection, self.source = selection, selection.source
        self._spell, self.reword = spell, reword
        self.chunks = KeptChunks(self.source.chunks)
        self.source.chunks = cast(StoredCube, self.chunks)

    def shown(self, request: Request) -> dict[str, Any]:
        """What the page draws."""
        described = self._described(request)
        chart, notes, solving = described.chart, described.notes, described.solving
        queries = {"values": self._question(request, described)}
        if solving and solving.solve:
            at = queries["values"].at
            if ":" not in at.get(solving.solve, ":"):  # a search takes a range, and no list
                ends = described.picks[solving.solve].values[[0, -1]]
                at = {**at, solving.solve: ":".join(show(end, 12) for end in ends)}
            queries["target"] = replace(solving, at=at)
        values = described.values[np.isfinite(described.values)]
        cautions = [it.caution() for it in (self.source, self.selection.view.banks) if it]
        return {
            "title": chart.title,
            "subtitles": [line for line in chart.subtitles if line],
            "warnings": [self.reword(it) for it in (*cautions, *notes.warnings()) if it],
            "notes": [self.reword(note) for note in notes.remarks()],
            "queries": {name: self._spell(question) for name, question in queries.items()},
            "figure": plotly_figure(chart),
            "probes": probes_of(chart.panels[0]),
            "spread": np.quantile(values, _SPREAD).tolist() if values.size else [],
        }

    def file(self, request: Request, suffix: str) -> bytes:
        """As `guaranty plot` or the view's query would write it."""
        if suffix not in (*FORMATS, *TABLES):
            raise unknown_name("format", suffix, (*FORMATS, *TABLES))
        described = self._described(request)
        if suffix in FORMATS:
            return picture(described.chart, suffix)
        answer = Answer(Plan(self.source, self._question(request, described)))
        if (answer.size or 0) > MOST_ROWS:
            raise InputError(f"That is over {MOST_ROWS:,} rows. Zoom in, or run the query shown.")
        with tempfile.TemporaryDirectory() as folder:
            export(answer, path := Path(folder) / f"view{suffix}", overwrite=True)
            return path.read_bytes()

    def _outputs(self, request: Request) -> list[str]:
        outputs = [request.output, *filter(None, [request.also])]
        for name in outputs:
            if name not in self.selection.layouts:
                raise unknown_name("output", name, self.selection.layouts, owner="this page")
        return outputs

    def _places(self, request: Request) -> dict[str, str]:
        dims, axis_of = self.selection.dims(request.output), self.source.label_axes.get
        given = {name: it for name, it in self.selection.at.items() if axis_of(name, name) in dims}
        return given | request.at

    def _described(self, request: Request) -> Described:
        outputs, at = self._outputs(request), self._places(request)
        banks = self.selection.view.banks if request.banks else None
        view = View(
            x=request.x or None,
            y=request.y or None,
            lines=request.lines or None,
            log=request.log,
            target=request.target or None,
            banks=banks,
            banks_date=request.banks,
            most_steps=MOST_STEPS,
            most_cells=MOST_CELLS,
            kept=request.kept,
        )
        described = describe(self.source, outputs, at, view)
        if len(described.chart.panels) > 1:
            raise InputError("An axis that is held must have one value. Put it on the chart.")
        return described

    def _question(self, request: Request, described: Described) -> Question:
        """With each output's interval, and the status that marks a premium's worst cases."""
        measures, at, outputs = self.selection.plan.measures, self._places(request), []
        if request.x in self.source.outputs:
            outputs.append(request.x)
        for name in self._outputs(request):
            more = [f"{name}_{part}" for part in ("low", "high", "error")]
            outputs += [name, *(it for it in more if it in self.source.outputs)]
            outputs += [status_name(name)] * (name in measures.premiums)
        lines = described.picks.get(request.lines)
        if lines and len(lines) < len(lines.axis.pick(at.get(request.lines))):
            at[request.lines] = ",".join(show(value, 12) for value in lines.values)
        return Question(at=at, outputs=outputs, log=request.log)
