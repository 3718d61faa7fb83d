"""Names for the kinds of array that calibration passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Days = NDArray[np.int64]  # since 1970-01-01
Rows = NDArray[np.intp]  # places in other arrays
Table = dict[str, NDArray[Any]]
