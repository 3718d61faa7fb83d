"""From a question to blocks of its answer. Every check is made before any chunk is read."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..cubes.meanings import MODEL, narrowed
from ..notation import as_typed, parse_number
from .axes import Pick
from .blocks import Block
from .caveats import (
    cautions_in,
    pass_on_stored,
    report_cautions,
    report_coverage,
    report_ties,
    report_unlike,
)
from .columns import Columns
from .contours import Contour, Crossings
from .extremes import Extreme
from .importance import Importance
from .likeness import Likeness
from .measures import Measures
from .picking import pick_along
from .points import PlacedPoints, place_points
from .question import Question, listed
from .regions import Grid, Points, Region
from .sampling import Sampler
from .scattered import answer_points, at_points
from .source import Source
from .worst_cases import report_worst, status_name


class Plan:
    """`names` are the columns measured, over the axes of `region` and the one solved for.

    Its blocks hold the `hidden` columns too, which say why a value is missing or in doubt.
    """

    def __init__(self, source: Source, question: Question) -> None:
        self.source, self.question, self.notes = source, question, source.new_notes()
        self.measures = Measures(source, Sampler(question.method, question.log, self.notes))
        columns = Columns(question, self.measures)
        self.names, self.hidden = columns.names, columns.hidden
        self.filter, self.comparison = columns.filter, columns.comparison
        at = {name: value for name, value in question.at.items() if not self._is_fixed(name, value)}
        self.placed: PlacedPoints | None = None
        self.axes = self._axes_used(at)
        self.contour = self._contour(question.solve, at) if question.solve else None
        self.region = self._region(at)
        between = [axis for axis, pick in self.region.picks.items() if pick.between.any()]
        self.flags_between = bool(between) or isinstance(self.region, Points)
        self._note_interpolation(between)
        self.extremes = self._extremes()
        self.importance = None
        if question.importance and isinstance(self.region, Grid):
            self.importance = Importance(self.measures, self.region, question)
        outputs = listed([*map(self.measures.made_from, self.names)])
        cautions = cautions_in(source, self.axes, outputs)
        self.hidden += [name for name in cautions if name not in self.names]
        self._introduce(outputs, has_flags=bool(cautions) and not self.importance)

    @property
    def grid(self) -> Grid | None:
        """The region, if the answer is simply every cell of a grid."""
        is_plain = not (self.filter or self.contour or self.extremes or self.importance)
        return self.region if is_plain and isinstance(self.region, Grid) else None

    def attrs(self, column: str) -> Mapping[str, Any]:
        """With the unit and meaning that it has in the models picked."""
        described = self.source.column(column) or self.measures.known.get(column)
        attrs, pick = described.attrs if described else {}, self.region.picks.get(MODEL)
        if pick is None or not isinstance(self.region, Grid):
            return attrs
        return narrowed(attrs, MODEL, pick.axis.values.tolist(), pick.values.tolist())

    def blocks(self) -> Iterator[Block]:
        if self.importance:
            yield self.importance.block()
            return
        blocks = map(self._filtered, self._unfiltered())
        if not self.extremes:
            yield from map(self._reported, blocks)
            return
        for block in blocks:
            for extreme in self.extremes:
                extreme.update(block)
        for extreme in self.extremes:
            yield self._reported(extreme.result())

    def _introduce(self, outputs: list[str], *, has_flags: bool) -> None:
        """What can be said before any cell is read."""
        pass_on_stored(self.region, self.notes, has_flags=has_flags)
        report_coverage(self.source, outputs, self._nodes_read(), self.notes)
        for output in outputs:
            report_unlike(self.region, output, self.measures.known[output].attrs, self.notes)
        report_ties(self.source, self.measures.differentiated_by(self.names), self.notes)
        if self.comparison:
            likeness = Likeness(self.comparison.baseline, self.measures, self.notes)
            likeness.introduce(self.region, self.names)

    def _is_fixed(self, name: str, value: Any) -> bool:
        return name not in self.source.axes and self.source.agrees_with_fixed(name, value)

    def _axes_used(self, at: Mapping[str, Any]) -> list[str]:
        """Totals lack the axis that they sum over, and alone they give no row for each bank."""
        used = {axis for name in self.names for axis in self.measures.known[name].dims}
        named = [*at, *listed(self.question.per), *(self.filter.names if self.filter else ())]
        for given in named:
            name = self.source.axis_of(given)
            is_of_points = self.question.points is not None and not self.source.column(given)
            if is_of_points and given in at:
                continue
            if name not in used and (given in at or name not in self.names):
                self.source.axis(name)
                raise InputError(
                    f"{self.names[0]} has one value for every {name}. Leave {name} out."
                )
        return [axis for axis in self.source.axes if axis in used]

    def _contour(self, name: str, at: Mapping[str, Any]) -> Contour:
        [(output, target)] = self.question.target.items()
        axis = self.source.continuous_axis(name, output, "solve for")
        choice = at.get(name, slice(None))
        choice = axis.parse(choice) if isinstance(choice, str) else choice
        if not isinstance(choice, slice) or choice.step is not None:
            raise InputError(f"{name} is being solved for, so it can only be given as LOW:HIGH.")
        low, high = axis.bounds(choice.start, choice.stop)
        if high < axis.ascending[0] or low > axis.ascending[-1]:
            raise InputError(f"That range of {name} is outside the grid. {axis.extent()}")
        target = parse_number(output, as_typed(output, target))
        return Contour(self.measures, output, target, axis, (low, high))

    def _region(self, at: Mapping[str, Any]) -> Region:
        if self.question.points is not None:
            self.placed = place_points(self.source, self.question, self.axes, at, self.notes)
            return self.placed.points
        axes = [name for name in self.axes if name != self.question.solve]
        return Grid(self.source, {name: self._pick(name, at) for name in axes})

    def _pick(self, axis: str, at: Mapping[str, Any]) -> Pick:
        pick = pick_along(self.source, axis, at)
        is_named = any(self.source.axis_of(name) == axis for name in at)
        return self.comparison.without_itself(pick) if self.comparison and not is_named else pick

    def _nodes_read(self) -> dict[str, np.ndarray]:
        """The grid points along each axis that the answer rests on."""
        nodes = {}
        for name, reach in self.measures.reach(self.region).items():
            pick = self.region.picks[name]
            around = np.unique(pick.nodes)[:, None] + np.arange(reach) - (reach - 1) // 2
            nodes[name] = np.unique(around.clip(0, len(pick.axis.values) - 1))
        if self.contour:
            axis = self.contour.axis
            places = np.interp(self.contour.bounds, axis.ascending, range(len(axis.values)))
            low, high = places.round(4)  # the bounds have a tolerance
            nodes[axis.name] = np.sort(axis.order[math.floor(low) : math.ceil(high) + 1])
        if self.comparison and not (base := self.comparison.baseline).is_apart:
            for name in base.places.keys() & nodes:
                nodes[name] = np.union1d(nodes[name], base.places[name].nodes)
        return nodes

    def _note_interpolation(self, between: list[str]) -> None:
        axes = [*between, *listed(self.question.solve)]
        if axes:
            how = self.question.method + (", in log space" if self.question.log else "")
            self.notes.add(f"Interpolated ({how}) along {', '.join(axes)}.")

    def _extremes(self) -> list[Extreme]:
        per = {}
        for axis in listed(self.question.per):
            per[self.source.axis(axis).name] = len(self.region.picks[axis])
        return [
            Extreme(word, name, per, self.measures)
            for word, names in (("min", self.question.min), ("max", self.question.max))
            for name in listed(names)
        ]

    def _unfiltered(self) -> Iterator[Block]:
        if self.contour and isinstance(self.region, Grid):
            for crossings in self.contour.find(self.region):
                yield self._on_contour(self.contour, crossings)
            return
        names = [*self.names, *self.hidden]
        if self.placed:
            yield answer_points(self.measures, self.placed, names)
        elif isinstance(self.region, Grid):
            for piece in self.region.pieces(self.measures.reach(self.region)):
                cells = self.measures.evaluate(piece, names)
                if self.flags_between:
                    cells["interpolated"] = piece.is_between(piece.picks)
                yield Block(piece.shape, cells, {axis: piece.span(axis) for axis in self.axes})

    def _on_contour(self, contour: Contour, crossings: Crossings) -> Block:
        found, solved = ~np.isnan(crossings.roots), contour.axis.name
        picks = {axis: pick[found] for axis, pick in crossings.places.items()}
        points = Points(self.source, {**picks, solved: contour.axis.locate(crossings.roots[found])})
        cells = {}
        for pick in crossings.places.values():
            cells |= self.source.labelled(pick)
        cells |= {solved: crossings.roots, contour.output: np.array([contour.target])}
        hidden = [name for name in self.hidden if name != status_name(contour.output)]
        names = [name for name in (*self.names, *hidden) if name != contour.output]
        measured = at_points(self.measures, points, found, names)
        cells |= {name: measured[name] for name in names} | {"crossings": crossings.counts}
        if not self.extremes:
            return Block(found.shape, cells)
        sentence = "The search for an extreme leaves out the places that have no crossing"
        self.notes.count(sentence, ~found, cells, warns=True)
        return Block(found.shape, cells, matches=found)

    def _filtered(self, block: Block) -> Block:
        return replace(block, matches=self.filter.matches(block)) if self.filter else block

    def _reported(self, block: Block) -> Block:
        """Tell of the doubts and the worst cases among the rows."""
        kept = block.full(np.array(True) if block.matches is None else block.matches)
        report_cautions(self.source, block.cells, kept, self.notes)
        if self.comparison:
            is_placed = block.cells["crossings"] > 0 if self.contour else True
            self.comparison.report(self.names, block.cells, kept & is_placed)
        behind = listed([*filter(None, map(self.measures.premium_behind, self.names))])
        compared = [name for name in behind if self.filter and name in self.filter.compared]
        searched = [self.measures.premium_named(extreme.output) for extreme in self.extremes]
        for premium in compared or behind[:1]:
            status = block.cells.get(status_name(premium))
            named = self.measures.premium_named(premium)
            if status is None or named in searched or not status.any():
                continue
            status = status * kept
            is_marked = "insurable" in self.names or status_name(premium) in self.names
            treated = "count as above any number" if compared else "are the worst cases"
            if not is_marked:
                treated += f", and the output {status_name(premium)} marks them"
            warns = bool(compared) or not is_marked
            report_worst(self.notes, named, status, block.cells, treated, warns=warns)
        return block
