"""From a question to blocks of its answer. Every check is made before any chunk is read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..notation import parse_number
from .axes import NumberAxis
from .blocks import Block
from .contours import Contour, Crossings
from .extremes import Extreme
from .filters import parse_filter
from .measures import Measures
from .notes import Notes
from .points import locate_points
from .question import Question, listed
from .regions import Grid, Points, Region
from .sampling import Sampler
from .source import Source


class Plan:
    """`names` are the columns measured, over the axes of `region` and the one solved for."""

    def __init__(self, source: Source, question: Question) -> None:
        self.source, self.question, self.notes = source, question, Notes()
        self.measures = Measures(source, Sampler(question.method, question.log, self.notes))
        self.names = self._measured()
        self.filter = None
        if question.where:
            known = [*source.axes, *self.measures.known]
            self.filter = parse_filter(listed(question.where), source, known)
            self.names += [name for name in self.filter.names if name not in self._shown()]
        at = {name: value for name, value in question.at.items() if not self._is_fixed(name, value)}
        self.axes = self._axes_used(at)
        self.contour = self._contour(question.solve, at) if question.solve else None
        self.region = self._region(at)
        between = [axis for axis, pick in self.region.picks.items() if pick.between.any()]
        self.flags_between = bool(between) or isinstance(self.region, Points)
        self._note_interpolation(between)
        self.extremes = self._extremes()
        if source.spec:  # a job's warnings, such as banks that its totals leave out
            for warning in source.stored.attrs.get("warnings", ()):
                self.notes.add(warning)

    @property
    def grid(self) -> Grid | None:
        """The region, if the answer is simply every cell of a grid."""
        is_plain = not (self.filter or self.contour or self.extremes)
        return self.region if is_plain and isinstance(self.region, Grid) else None

    def attrs(self, column: str) -> Mapping[str, Any]:
        described = self.source.axes.get(column) or self.measures.known.get(column)
        return described.attrs if described else {}

    def blocks(self) -> Iterator[Block]:
        blocks = map(self._filtered, self._unfiltered())
        if not self.extremes:
            yield from blocks
            return
        for block in blocks:
            for extreme in self.extremes:
                extreme.update(block)
        for extreme in self.extremes:
            yield extreme.result(self.notes)

    def _measured(self) -> list[str]:
        question, measures = self.question, self.measures
        slopes, elasticities = listed(question.derivative), listed(question.elasticity)
        # An axis can be minimised too: the least solvency among the rows that meet a condition.
        axes = [name for name, axis in self.source.axes.items() if isinstance(axis, NumberAxis)]
        extremes = [*listed(question.min), *listed(question.max)]
        subjects = [*question.target, *(name for name in extremes if name not in axes)]
        outputs = listed(question.outputs) or [name for name in subjects if name in measures.known]
        if not outputs:
            smooth_only = slopes or elasticities
            outputs = self.source.quantities() if smooth_only else list(self.source.outputs)
        names = []
        for output in map(measures.require, outputs):
            names.append(output)
            names += [measures.add_derivative(output, parameter) for parameter in slopes]
            names += [measures.add_elasticity(output, parameter) for parameter in elasticities]
        return listed([*names, *map(measures.require, subjects)])

    def _shown(self) -> list[str]:
        return [*self.source.axes, *self.names]

    def _is_fixed(self, name: str, value: Any) -> bool:
        return name not in self.source.axes and self.source.agrees_with_fixed(name, value)

    def _axes_used(self, at: Mapping[str, Any]) -> list[str]:
        """Totals lack the axis that they sum over, and alone they give no row for each bank."""
        used = {axis for name in self.names for axis in self.measures.known[name].dims}
        named = [*at, *listed(self.question.per), *(self.filter.names if self.filter else ())]
        for name in named:
            if name not in used and (name in at or name not in self.names):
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
        return Contour(self.measures, output, parse_number(output, str(target)), axis, (low, high))

    def _region(self, at: Mapping[str, Any]) -> Region:
        if self.question.points is not None:
            points = locate_points(self.source, self.question.points, self.axes, at, self.notes)
            own = [*self.measures.known, "interpolated", "extreme"]
            if dropped := [name for name in points.extras if name in own]:
                self.notes.add(f"Not copied from the points: {', '.join(dropped)}.")
            extras = {name: cells for name, cells in points.extras.items() if name not in dropped}
            return replace(points, extras=extras)
        axes = [self.source.axes[name] for name in self.axes if name != self.question.solve]
        return Grid(self.source, {axis.name: axis.pick(at.get(axis.name)) for axis in axes})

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
            Extreme(word, name, per)
            for word, names in (("min", self.question.min), ("max", self.question.max))
            for name in listed(names)
        ]

    def _unfiltered(self) -> Iterator[Block]:
        if self.contour and isinstance(self.region, Grid):
            for crossings in self.contour.find(self.region):
                yield self._on_contour(self.contour, crossings)
            return
        for piece in self.region.pieces(self.measures.reach(self.region)):
            cells = self.measures.evaluate(piece, self.names)
            if self.flags_between:
                cells["interpolated"] = piece.is_between(piece.picks)
            spans = (
                {axis: piece.span(axis) for axis in self.axes} if isinstance(piece, Grid) else {}
            )
            yield Block(piece.shape, cells, spans)

    def _on_contour(self, contour: Contour, crossings: Crossings) -> Block:
        found, solved = ~np.isnan(crossings.roots), contour.axis.name
        picks = {axis: pick[found] for axis, pick in crossings.places.items()}
        points = Points(self.source, {**picks, solved: contour.axis.locate(crossings.roots[found])})
        cells = {axis: pick.values for axis, pick in crossings.places.items()}
        cells |= {solved: crossings.roots, contour.output: np.array([contour.target])}
        names = [name for name in self.names if name != contour.output]
        pieces = points.pieces(self.measures.reach(points))
        parts = [self.measures.evaluate(piece, names) for piece in pieces]
        for name in names:
            cells[name] = np.full(len(found), np.nan)
            cells[name][found] = np.concatenate([part[name] for part in parts])
        # A line with no crossing is reported, but is not on the contour, so it is no extreme of it.
        matches = found if self.extremes else None
        return Block(found.shape, {**cells, "crossings": crossings.counts}, matches=matches)

    def _filtered(self, block: Block) -> Block:
        if not self.filter:
            return block
        matches = self.filter.matches(block.cells)
        return replace(block, matches=matches if block.matches is None else matches & block.matches)
