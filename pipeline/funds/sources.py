"""What a fund is sized from: a calibration or a table, stored or in memory."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ...datasets import read_failures
from ...pricers.errors import InputError, unknown_name
from ..cubes.calibrations import open_calibration
from .from_calibration import members_of_calibration
from .from_table import members_of_table
from .members import EXPOSURES, NOT_A_FORECAST, RISK_NEUTRAL, Members

LOSSES = ("severity", "shortfall")
ESTIMATE = "estimate"


def read_members(
    source: Any,
    *,
    date: Any = None,
    exposure: str | None = None,
    loss: str = "severity",
    estimate: bool = False,
    failures: Any = None,
    horizon: str | int | None = None,
    through: Any = None,
    **reading: Any,
) -> Members:
    """The arguments are those of `size_fund`, and `estimate` is for the correlations."""
    exposure = None if exposure is None else str(exposure).replace("-", "_")
    if exposure not in (None, *EXPOSURES):
        raise unknown_name("exposure", str(exposure), EXPOSURES)
    if loss not in LOSSES:
        raise unknown_name("loss", str(loss), LOSSES)
    shortfall = loss == "shortfall"
    if failures is None and (horizon is not None or through is not None):
        raise InputError("`horizon` and `through` apply only with `failures`.")
    if failures is not None and shortfall:
        raise InputError(
            "The shortfall follows the calibration's own risk-neutral assets, so it cannot take "
            "real-world probabilities. Give `failures` or `loss='shortfall'`, not both."
        )

    if _is_plain_table(source):
        needs = {"`failures`": failures is not None, "`loss='shortfall'`": shortfall}
        for name, is_asked in (needs | {"`correlation='estimate'`": estimate}).items():
            if is_asked:
                raise InputError(f"{name} needs a calibration, as a .zarr cube, and not a table.")
        members = members_of_table(source, date, exposure, **reading)
    else:
        if isinstance(failures, str | os.PathLike):
            failures = read_failures(failures, **reading)
        members = members_of_calibration(
            open_calibration(source),
            date,
            exposure,
            shortfall=shortfall,
            estimate=estimate,
            failures=failures,
            horizon="1y" if horizon is None else horizon,
            through=through,
        )
    if members.probability_kind == RISK_NEUTRAL:
        members.warnings.insert(0, NOT_A_FORECAST)
    return members


def _is_plain_table(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        return not (path.suffix.lower() == ".zarr" or path.is_dir() or "://" in str(source))
    return isinstance(source, pd.DataFrame)
