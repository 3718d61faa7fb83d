"""A stored cube, as Python users meet it."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from inspect import currentframe
from typing import TYPE_CHECKING, Any

from ..pricers.errors import InputError, unknown_name
from .cubes import StoredCube
from .cubes.foreign import as_dataset, open_any
from .queries.answer import Answer
from .queries.export import export
from .queries.notes import Notes
from .queries.plan import Plan
from .queries.question import Names, Question
from .queries.scattered import POSITION
from .queries.source import Origin, Source
from .queries.summary import describe

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 10_000_000
_OPTIONS = {option.name for option in fields(Question)} - {"at"}


class Cube:
    """A sweep, calibration or stress cube. Every read checks the chunks that it touches.

    Places are given as keywords: a value, a list of values, a slice with both ends included, or
    the command line's text, as in `volatility=0.23, leverage=slice(0.6, 0.8), date="2008Q2"`.
    """

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def finished(self) -> bool:
        return self._source.stored.finished

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """The whole cube as a lazy Dataset, with the spec or settings in its attributes."""
        return as_dataset(self._source.stored)

    def __getitem__(self, name: str) -> "xr.DataArray":
        known = [*self._source.outputs, *self._source.axes, *self._source.labels]
        if name not in known:
            raise unknown_name("output", str(name), known, owner="this cube")
        return self.dataset[name]

    def __repr__(self) -> str:
        return describe(self._source)

    def query(self, outputs: Names = (), **options: Any) -> "pd.DataFrame":
        """Tidy rows at the places given. An axis that is left out gives all its grid points.

        Between grid points values are interpolated, and the column `interpolated` says so. A
        place outside the grid is refused. The frame's `attrs["notes"]` explain the answer,
        and those that may change a conclusion are also raised as warnings.

        Options, besides the places:
            points: scattered places: a DataFrame, whose index is kept, a mapping of arrays, a
                calibration's result, or the path of a file or a cube.
            partial: answer the points that can be, and say why not in the column `unanswered`.
            decimal, date_order, encoding: how to read a file of points, where that is unclear.
            method: "linear" (the default) or "cubic".
            log: interpolate the logarithm of positive outputs.
            exact: also recompute each row from the spec, and give the interpolation error.
            derivative, elasticity: the parameters to take them by. Name one twice for the
                second derivative too, or give a pair of names for a cross term.
            against: a baseline, which adds NAME_base, NAME_difference and NAME_ratio: a place such
                as {"model": "merton"}, an output's name, another cube, or a list of these.
            where: conditions that rows must meet, such as "spread > 0.02".
        """
        import pandas as pd

        answer = self._answer(outputs=outputs, **options)
        too_many = (answer.size or 0) > MOST_ROWS
        rows, count, _ = answer.head(0 if too_many else MOST_ROWS, counting=False)
        if count > MOST_ROWS:
            raise InputError(
                f"The answer has over {MOST_ROWS:,} rows, too many to hold. Narrow it, write it "
                "to a file with `export`, or work on `dataset`, which is lazy."
            )
        positions, placed = rows.pop(POSITION, None), answer.plan.placed
        frame = pd.DataFrame(rows, copy=False)
        if placed and positions is not None:
            frame = frame.drop(columns=placed.in_index, errors="ignore")
            frame.index = placed.index[positions]
        frame.attrs["notes"] = _told(answer.notes)
        return frame

    def solve(self, axis: str, target: Mapping[str, Any], **options: Any) -> "pd.DataFrame":
        """The contour: where along `axis` an output meets its target, as in {"spread": 0.01}.

        Each crossing has a row, and `crossings` counts those that share the other axes' values.
        Where there is none, `axis` is NaN. The options are those of `query`.
        """
        return self.query(solve=axis, target=target, **options)

    def min(self, output: str, *, per: Names = (), **options: Any) -> "pd.DataFrame":
        """The row where an output is least: in all, or for each value of the axes `per`."""
        return self.query(min=output, per=per, **options)

    def max(self, output: str, *, per: Names = (), **options: Any) -> "pd.DataFrame":
        """The row where an output is greatest: in all, or for each value of the axes `per`."""
        return self.query(max=output, per=per, **options)

    def importance(
        self, output: str, *, per: Names = (), fill: float | None = None, **options: Any
    ) -> "pd.DataFrame":
        """Sobol's `first_order` and `total` indices of each parameter, with their errors.

        Places narrow the ranges, and `per` gives indices for each value of some axes. Cells with
        no value are refused, unless `fill` gives them one.
        """
        return self.query(importance=output, per=per, fill=fill, **options)

    def export(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, **options: Any
    ) -> list[str]:
        """Stream a query of any size to .csv, .json, .parquet, .xlsx or .nc, and give its notes."""
        answer = self._answer(**options)
        export(answer, path, overwrite=overwrite)
        return _told(answer.notes)

    def plot(
        self,
        output: Names,
        *,
        x: str | None = None,
        y: str | None = None,
        lines: str | None = None,
        log: bool = False,
        ax: "Axes | None" = None,
        share_scale: bool | None = None,
        target: float | str | None = None,
        beside: "Cube | str | os.PathLike[str] | None" = None,
        banks: "Cube | str | os.PathLike[str] | None" = None,
        against: Any = None,
        importance: bool = False,
        **places: Any,
    ) -> "Figure":
        """A matplotlib Figure of an output: `lines` for each value of an axis, or a heat map of `y`
        against `x`. What is not given is chosen to suit the places, and other axes make panels.

        A list of outputs is overlaid, and an output for `x` gives a scatter. Further options:
            ax: matplotlib axes to draw one panel on. What would be its caption is warned of.
            share_scale: whether panels have one scale. By default they do, unless one bank would
                flatten the others.
            target: a value of the output, to mark where it is met.
            beside: another cube, whose output is overlaid at the same places.
            banks: a calibration, whose banks are laid over a surface, on the `date` given.
            against: a baseline, as in `query`. The difference is drawn, unless NAME_ratio is named.
            importance: draw the output's Sobol indices instead, with any `per` and `fill`.
        """
        from .plots import View, chart_of, figure_of

        others = {
            name: (it if isinstance(it, Cube) else open_cube(it))._source
            for name, it in (("beside", beside), ("banks", banks))
            if it is not None
        }
        view = View(x=x, y=y, lines=lines, log=log, share_scale=share_scale, target=target)
        view = replace(view, against=_sources(against), importance=importance, **others)
        view = replace(view, per=places.pop("per", ()), fill=places.pop("fill", None))
        chart, notes = chart_of(self._source, output, places, view)
        figure = figure_of(chart, ax)
        _told(notes, chart.captions if ax is not None else ())
        return figure

    def _answer(self, **given: Any) -> Answer:
        options = {name: given.pop(name) for name in _OPTIONS if name in given}
        source = self._source
        options["against"] = _sources(options.get("against"))
        places = {*source.axes, *source.labels, *source.fixed, *source.outputs}
        for name in given.keys() - places if options.get("points") is None else ():
            known = [*source.axes, *sorted(_OPTIONS)]
            raise unknown_name("axis or option", name, known, owner="this cube")
        return Answer(Plan(self._source, Question(at=given, **options)))


def open_cube(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Cube:
    """Open the cube in a folder or at an fsspec URL. Its values are read only when asked for.

    An unfinished cube warns, and refuses any query that touches a cell not yet computed.
    Any other labelled Zarr or NetCDF opens too, with a warning that it is unverified.
    """
    source = open_source(location, storage_options)
    if warning := source.caution():
        warnings.warn(warning, stacklevel=2)
    return Cube(source)


def open_source(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Source:
    """A cube as queries see it, joined to the job that can recompute it."""
    return Source(open_any(location, storage_options), _origin)


def _sources(against: Any) -> Any:
    """A baseline, with any Cube in it as queries see it."""
    if isinstance(against, list | tuple):
        return [term._source if isinstance(term, Cube) else term for term in against]
    return against._source if isinstance(against, Cube) else against


def _told(notes: Notes, more: Sequence[str] = ()) -> list[str]:
    """Raise the warnings at the user's own line, and give all the notes."""
    frame, level = currentframe(), 1
    while frame and frame.f_globals is globals():
        frame, level = frame.f_back, level + 1
    for warning in dict.fromkeys([*notes.warnings(), *more]):
        warnings.warn(warning, stacklevel=level)
    return notes.lines()


def _origin(stored: StoredCube) -> tuple[Origin, str | None]:
    from .sweeps.comparison import why_different
    from .sweeps.loading import job_of

    job = job_of(stored)
    return job, why_different(stored, job)
