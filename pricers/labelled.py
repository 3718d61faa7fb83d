"""Lets a function of NumPy arrays take `DataArray`s and Series, without importing either."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import InputError
from .model import as_floats
from .quantities import Output
from .series import shared_index, with_index

Arrays = dict[str, np.ndarray]


def apply(
    compute: Callable[[Arrays], Arrays], arguments: Mapping[str, Any], results: list[Output]
) -> Any:
    """`compute`'s arrays, as Series if given any; for DataArrays a Dataset, lazy if they are."""
    xarray = sys.modules.get("xarray")
    # Another thread may be halfway through importing xarray; then no DataArray exists yet.
    kind = getattr(xarray, "DataArray", ())
    labelled = {name: value for name, value in arguments.items() if isinstance(value, kind)}
    plain = {name: as_floats(name, it) for name, it in arguments.items() if name not in labelled}
    if xarray is None or not labelled:
        index = shared_index(arguments)
        return compute(plain) if index is None else with_index(compute(plain), index)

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
