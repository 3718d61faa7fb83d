"""The columns that a question asks for, and those that must be read to explain them."""

from ..cubes.meanings import SAMPLED
from .axes import NumberAxis
from .comparing import Comparison
from .filters import Filter
from .measures import DEPTH, Measures
from .question import Question, listed
from .worst_cases import status_name


class Columns:
    """`names` are shown. Those `hidden` say why a value is missing."""

    def __init__(self, question: Question, measures: Measures) -> None:
        self.question, self.measures, self.source = question, measures, measures.source
        self.comparison = Comparison(question.against, measures) if question.is_compared else None
        self._extremes = [*listed(question.min), *listed(question.max)]
        importance = question.importance
        self.names = [measures.require(importance)] if importance else self._measured()
        self.filter = Filter(listed(question.where), measures) if question.where else None
        if self.filter:
            shown = [*self.source.axes, *self.source.labels, *self.names]
            self.names += [name for name in self.filter.names if name not in shown]
        self.hidden = self._explaining()

    def _measured(self) -> list[str]:
        question, measures = self.question, self.measures
        # An axis can be minimised too: the least solvency among the rows that meet a condition.
        axes = [name for name, axis in self.source.axes.items() if isinstance(axis, NumberAxis)]
        subjects = [*question.target, *(name for name in self._extremes if name not in axes)]
        outputs = listed(question.outputs) or self._default_outputs(subjects)
        names = []
        for output in map(measures.require, outputs):
            names.append(output)
            for first, *second in question.derivatives:
                add = measures.add_second_derivative if second else measures.add_derivative
                names.append(add(output, first, *second))
            names += [measures.add_elasticity(output, it) for it in listed(question.elasticity)]
        if self.comparison:
            names = [column for name in names for column in self.comparison.columns(name)]
        # A point's number says nothing of where it is.
        return listed([*self.source.in_role(SAMPLED), *names, *map(measures.require, subjects)])

    def _default_outputs(self, subjects: list[str]) -> list[str]:
        question, measures = self.question, self.measures
        known = [measures.compared.get(name, name) for name in subjects if name in measures.known]
        if outputs := [name for name in listed(known) if name not in self.source.in_role(SAMPLED)]:
            return outputs
        if self.comparison:
            return self.comparison.default_outputs()
        is_smooth = question.derivative or question.elasticity
        return self.source.quantities() if is_smooth else list(self.source.outputs)

    def _explaining(self) -> list[str]:
        """Adds to `names` the status of a premium that decides which rows there are."""
        measures = self.measures
        ranked = [*self._extremes, *(self.filter.compared if self.filter else ())]
        ranked = [name for name in ranked if name in measures.premiums]
        self.names = listed([*self.names, *map(status_name, ranked)])
        behind = filter(None, map(measures.premium_behind, self.names))
        hidden = [*map(status_name, behind)]
        hidden += self.comparison.explaining(self.names) if self.comparison else ()
        hidden = [name for name in listed(hidden) if name not in self.names]
        return [*hidden, DEPTH] if measures.premiums.keys() & self._extremes else hidden
