"""Lets a function of NumPy arrays take `DataArray`s, without itself importing xarray."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import InputError
from .model import as_floats
from .quantities import Output

Arrays = dict[str, np.ndarray]


def apply(
    compute: Callable[[Arrays], Arrays], arguments: Mapping[str, Any], results: list[Output]
) -> Any:
    """A dict of arrays from `compute`; or a Dataset, lazy if they are, when given DataArrays."""
    xarray = sys.modules.get("xarray")
    # Another thread may be halfway through importing xarray; then no DataArray exists yet.
    kind = getattr(xarray, "DataArray", ())
    labelled = {name: value for name, value in arguments.items() if isinstance(value, kind)}
    plain = {name: as_floats(name, it) for name, it in arguments.items() if name not in labelled}
    if xarray is None or not labelled:
        _check_pandas_labels(arguments)
        return compute(plain)

    for name, array in plain.items():
        if array.ndim:
            raise InputError(
                f"{name} is an array without dimension names, beside DataArrays that have them. "
                "Make it a DataArray too."
            )
    try:
        xarray.align(*labelled.values(), join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"The DataArrays' coordinates differ: {error}") from error

    def compute_block(*blocks: Any) -> Any:
        given = {name: as_floats(name, block) for name, block in zip(labelled, blocks, strict=True)}
        found = compute(plain | given)
        arrays = [found[result.name] for result in results]
        return tuple(arrays) if len(arrays) > 1 else arrays[0]

    found = xarray.apply_ufunc(
        compute_block,
        *labelled.values(),
        output_core_dims=[()] * len(results),
        dask="parallelized",
        output_dtypes=[np.float64] * len(results),
        keep_attrs=False,
    )
    return xarray.Dataset(
        {
            result.name: array.assign_attrs(units=result.unit, long_name=result.meaning)
            for result, array in zip(results, found if len(results) > 1 else [found], strict=True)
        }
    )


def _check_pandas_labels(arguments: Mapping[str, Any]) -> None:
    """Series are read by position, which would pair the wrong rows if their indexes differed."""
    kind = getattr(sys.modules.get("pandas"), "Series", ())
    series = [(name, value) for name, value in arguments.items() if isinstance(value, kind)]
    for name, value in series[1:]:
        if not value.index.equals(series[0][1].index):
            raise InputError(f"{name} and {series[0][0]} have different indexes. Align them first.")
