"""Which parameters matter: the shares of an output's variance that Sobol's indices give them."""

import math

import numpy as np

from ....pricers.errors import InputError
from ...cubes.meanings import SAMPLED, TIED
from ...notation import as_typed, parse_number, show
from ..blocks import Block
from ..measures import Measures
from ..picking import sampled_range
from ..question import Question, listed
from ..regions import Grid
from .on_grid import grid_indices, is_spread, untested_step
from .on_sample import sample_indices
from .outputs import Indices, Output

MOST_GROUPS, MOST_FITS = 100_000, 200
ROUGH = 0.05


class Importance:
    """The `factors` share out the variance, once for each place on the axes `groups`."""

    def __init__(self, measures: Measures, grid: Grid, question: Question) -> None:
        self.grid, self.question, self.notes = grid, question, measures.sampler.notes
        source, name = grid.source, str(question.importance)
        if measures.words(name):
            raise InputError(f"{name} is a status, so it has no variance to share out.")
        fill = question.fill
        fill = math.nan if fill is None else parse_number("fill", as_typed("fill", fill))
        self.output = Output(measures, name, fill)
        per = [source.axis(axis).name for axis in listed(question.per)]
        varied = [axis for axis, pick in grid.picks.items() if len(pick) > 1 and axis not in per]
        if not source.verified and any(
            it.attrs.get("role") == SAMPLED for it in source.outputs.values()
        ):
            raise InputError(
                "This copy of a sample may not fill its ranges evenly, as the indices need. Ask "
                "the cube that it came from."
            )
        self.is_sample = source.sample_axis in varied
        self.factors = source.in_role(SAMPLED) if self.is_sample else varied
        if not self.factors:
            raise InputError("`importance` needs a parameter that varies. Pick fewer places.")
        spent = [source.sample_axis] if self.is_sample else varied
        self.groups = [it for it in grid.picks if it not in spent and it in (*per, *varied)]
        count = math.prod(len(grid.picks[axis]) for axis in self.groups)
        if count > (most := MOST_FITS if self.is_sample else MOST_GROUPS):
            raise InputError(
                f"That is {count:,} sets of indices, and the limit is {most:,}. Narrow "
                f"{' or '.join(self.groups)}."
            )

    def block(self) -> Block:
        """A row for each factor in each group, the most important first."""
        self._introduce()
        if self.is_sample:
            found = sample_indices(self.output, self.grid, self.factors, self.question.at)
        else:
            found = grid_indices(self.output, self.grid, self.factors)
        self._report(found)
        columns = {name: np.moveaxis(it, 0, -1) for name, it in found._asdict().items()}
        order = np.argsort(-columns["total"], axis=-1, kind="stable")
        groups = Grid(self.grid.source, {axis: self.grid.picks[axis] for axis in self.groups})
        shape = (*groups.shape, len(self.factors))
        cells = {name: values[..., None] for name, values in groups.labels().items()}
        cells["parameter"] = np.array(self.factors)[order].reshape(shape)
        for name, values in columns.items():
            cells[name] = np.take_along_axis(values, order, -1).reshape(shape)
        return Block(shape, cells)

    def _introduce(self) -> None:
        """The indices depend on the ranges as much as on the model."""
        source, spreads = self.grid.source, []
        for name in self.factors:
            pick = self.grid.picks.get(name)
            if pick is not None and not is_spread(pick):
                spreads.append(f"{name} among its {len(pick):,} values")
                continue
            ends = pick.values if pick else sampled_range(source, name, self.question.at)
            scale = " in logs" if source.is_log_scaled(name) else ""
            spreads.append(f"{name} from {show(min(ends))} to {show(max(ends))}{scale}")
        self.notes.add(
            f"Shares of the variance of {self.output.name}, as each parameter varies evenly and on "
            f"its own: {', '.join(spreads)}."
        )
        follows = {it: str(source.outputs[it].attrs.get("follows")) for it in source.in_role(TIED)}
        if tied := [it for it in follows if set(follows[it].split()) & set(self.factors)]:
            self.notes.add(f"A parameter's share includes its effect through {', '.join(tied)}.")

    def _report(self, found: Indices) -> None:
        output, unanswered = self.output, np.isnan(found.total).any(axis=0)
        if output.gaps and not math.isnan(output.fill):
            self.notes.add(
                f"{output.gaps_text()}. Each counts as {show(output.fill)}, and the indices depend "
                "on that choice.",
                warns=True,
            )
        if unanswered.any():
            fault = f"{output.name} does not vary, so it has no variance to share out."
            if output.gaps and math.isnan(output.fill):
                fault = (
                    f"{output.gaps_text()}. Leaving such cells out would bias the indices: narrow "
                    "the ranges, choose another output, or give them a value with `fill`."
                )
            if unanswered.all():
                raise InputError(fault)
            groups = f"{unanswered.sum():,} of {unanswered.size:,} sets of indices are NaN"
            self.notes.add(f"{groups}. {fault}", warns=True)
        for name in () if self.is_sample else self.factors:
            if step := untested_step(self.grid.picks[name], self.grid.source.is_log_scaled(name)):
                self.notes.add(
                    f"{name} has no grid point between {show(step[0])} and {show(step[1])}, so the "
                    "indices may be off by more than their errors. Sweep a more even grid.",
                    warns=True,
                )
        if (error := np.nanmax([found.first_order_error, found.total_error])) > ROUGH:
            mend = "Sample more points" if self.is_sample else "Sweep a finer grid"
            self.notes.add(f"The indices may be off by {error:.2g}. {mend}.", warns=True)
