"""A first `guaranty calibrate --method mle`, with an empty kernel cache, against a later one.

The real panel is read from the folder in GUARANTY_TEST_DATA. Without it, a simulated one of the
same size stands in.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import Row, best_times

from guaranty.datasets import sample_panel


def rows() -> list[Row]:
    with TemporaryDirectory() as temporary:
        cache, folder = Path(temporary) / "cache", Path(temporary)
        real = Path(os.environ.get("GUARANTY_TEST_DATA", folder)) / "data" / "us-financials"
        kind = "real" if real.is_dir() else "simulated"
        files = [(real if real.is_dir() else folder) / it for it in ("market.csv", "balance.csv")]
        if kind == "simulated":
            panel = sample_panel(20, years=18)
            for table, path in zip((panel.market, panel.balance), files, strict=True):
                table.to_csv(path, index=False)
        command = [sys.executable, "-m", "guaranty.pipeline.cli", "calibrate", *files]
        # Kernels are also looked for in the temporary folder.
        environment = os.environ | {"GUARANTY_CACHE": str(cache), "TMPDIR": temporary}

        def calibrate() -> None:
            subprocess.run(
                [*command, "--method", "mle"], env=environment, check=True, capture_output=True
            )

        def calibrate_afresh() -> None:
            shutil.rmtree(cache, ignore_errors=True)
            calibrate()

        first, later = best_times(calibrate_afresh, calibrate, rounds=4)
    work = f"a first calibrate --method mle, 20 {kind} banks"
    return [Row(work, "a later one", f"{first:.2f} s", f"{later:.2f} s", first / later, at_most=4)]
