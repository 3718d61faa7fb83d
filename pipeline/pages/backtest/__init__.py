"""A backtest as one self-contained HTML page."""

import os
from collections.abc import Mapping

from ....calibrate.backtesting import Backtest, Findings
from ...panels import backtest_tables
from ...plots import backtest as charts
from ..kit import write_page


def write_backtest(
    test: Backtest,
    findings: Findings,
    files: Mapping[str, str | None],
    path: str | os.PathLike[str],
) -> None:
    """`findings` holds every table that the backtest offers, or for a sweep just the scores."""
    attrs = test.result.attrs
    at = {name: it.item() for name, it in test.result.coords.items() if not it.ndim}
    write_page(
        "backtest/backtest.html",
        path,
        test=test,
        found=findings.tables,
        notes=findings.notes,
        warnings=findings.warnings,
        tables=backtest_tables,
        charts=charts,
        settings=attrs.get("settings", {}) | at,
        calibration_notes=attrs.get("notes", []),
        calibration_warnings=attrs.get("warnings", []),
        hashes=attrs.get("input_hashes", {})
        | {files[name]: table.attrs["sha256"] for name, table in test.inputs.items()},
    )
