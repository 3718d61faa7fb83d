"""A stored cube, as Python users meet it."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..pricers.errors import InputError, unknown_name
from .cubes import StoredCube, open_stored
from .queries.answer import Answer
from .queries.export import export
from .queries.plan import Plan
from .queries.question import Names, Question
from .queries.source import Origin, Source
from .queries.summary import describe

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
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
        from .cubes.dataset import lazy_dataset

        return lazy_dataset(self._source.stored)

    def __getitem__(self, name: str) -> "xr.DataArray":
        known = [*self._source.outputs, *self._source.axes]
        if name not in known:
            raise unknown_name("output", str(name), known, owner="this cube")
        return self.dataset[name]

    def __repr__(self) -> str:
        return describe(self._source)

    def query(self, outputs: Names = (), **options: Any) -> "pd.DataFrame":
        """Tidy rows at the places given. An axis that is left out gives all its grid points.

        Between grid points values are interpolated, and the column `interpolated` says so. A
        place outside the grid is refused. The frame's `attrs["notes"]` explain the answer.

        Options, besides the places:
            points: scattered places: a DataFrame, a mapping of arrays, or a CSV file's path.
            method: "linear" (the default) or "cubic".
            log: interpolate the logarithm of positive outputs.
            exact: also recompute each row from the spec, and give the interpolation error.
            derivative, elasticity: the parameters to take them by.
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
        frame = pd.DataFrame(rows, copy=False)
        frame.attrs["notes"] = answer.notes()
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

    def export(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, **options: Any
    ) -> list[str]:
        """Stream a query of any size to a .csv, .json, .parquet or .nc file, and give its notes."""
        answer = self._answer(**options)
        export(answer, path, overwrite=overwrite)
        return answer.notes()

    def plot(
        self,
        output: str,
        *,
        x: str | None = None,
        y: str | None = None,
        lines: str | None = None,
        log: bool = False,
        **places: Any,
    ) -> "Figure":
        """A matplotlib Figure of an output: `lines` for each value of an axis, or a heat map of `y`
        against `x`. What is not given is chosen to suit the places, and other axes make panels.
        """
        from .plots import draw

        return draw(self._source, output, places, x=x, y=y, lines=lines, log=log).figure

    def _answer(self, **given: Any) -> Answer:
        options = {name: given.pop(name) for name in _OPTIONS if name in given}
        for name in given.keys() - {*self._source.axes, *self._source.fixed, *self._source.outputs}:
            known = [*self._source.axes, *sorted(_OPTIONS)]
            raise unknown_name("axis or option", name, known, owner="this cube")
        return Answer(Plan(self._source, Question(at=given, **options)))


def open_cube(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Cube:
    """Open the cube in a folder or at an fsspec URL. Its values are read only when asked for.

    An unfinished cube warns, and refuses any query that touches a cell not yet computed.
    """
    source = open_source(location, storage_options)
    if warning := source.unfinished():
        warnings.warn(warning, stacklevel=2)
    return Cube(source)


def open_source(
    location: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Source:
    """A cube as queries see it, joined to the job that can recompute it."""
    return Source(open_stored(location, storage_options), _origin)


def _origin(stored: StoredCube) -> Origin:
    from .sweeps.loading import job_of

    return job_of(stored)
