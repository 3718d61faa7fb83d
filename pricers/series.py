"""Results that keep a pandas index, without this package itself importing pandas."""

import sys
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from .errors import InputError


def shared_index(arguments: Mapping[str, Any]) -> Any:
    """The index of the Series among these, or None. Rows pair by position, so they must agree."""
    kind = getattr(sys.modules.get("pandas"), "Series", ())
    indexes = [(name, value.index) for name, value in arguments.items() if isinstance(value, kind)]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise InputError(
                f"{name} and {indexes[0][0]} have different indexes. Align them first."
            )
    return indexes[0][1] if indexes else None


def with_index(results: dict[str, np.ndarray], index: Any) -> dict[str, Any]:
    """Each result as a Series, unless broadcasting has given it another shape than the index's."""
    return {
        name: _result_series()(values, index=index, name=name, copy=False)
        if values.shape == (len(index),)
        else values
        for name, values in results.items()
    }


@cache
def _result_series() -> type:
    series: Any = sys.modules["pandas"].Series

    class Series(series):
        """A Series that also answers as an array: to `[0]`, `[:, None]`, `reshape` and the like."""

        @property
        def _constructor(self) -> type:
            return Series

        def __getitem__(self, key: Any) -> Any:
            if _is_position(key, self.index):
                return self.to_numpy()[key]
            return super().__getitem__(key)

        def __setitem__(self, key: Any, value: Any) -> None:
            if _is_position(key, self.index):
                self.iloc[key] = value
            else:
                super().__setitem__(key, value)

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_") and hasattr(np.ndarray, name):
                return getattr(self.to_numpy(), name)
            return super().__getattr__(name)

        def ravel(self, order: Any = "C") -> np.ndarray:  # pandas 2 has its own, which warns
            return self.to_numpy().ravel(order)

        def get(self, key: Any, default: Any = None) -> Any:
            return series(self).get(key, default)

        def __reduce__(self) -> tuple[Any, ...]:
            return series, (series(self),)

    return Series


def _is_position(key: Any, index: Any) -> bool:
    """Whether the key is one that an array takes, and that a Series would refuse or misread."""
    if isinstance(key, tuple):
        return any(part is None or part is ... for part in key)
    if key is None or isinstance(key, slice):
        return key is None
    places = np.asarray(key)
    if places.dtype.kind not in "iu" or ((places < -len(index)) | (places >= len(index))).any():
        return False
    labels, places = index.get_level_values(0), places.ravel()
    misread = labels.inferred_type == "integer" and (labels[places] != places).any()
    if misread and np.isin(places, labels).all():
        warnings.warn(
            f"[{key!s:.40}] is read as a position, but is also the label of another row. "
            "Write .iloc[...] for a position, or .loc[...] for a label.",
            stacklevel=3,
        )
    return True
