"""Calibration under the models that are solved for in general, against the compiled estimators."""

from functools import partial

import numpy as np
from harness import Row, best_times

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel


def rows() -> list[Row]:
    panel = sample_panel(20, years=18)
    quarterly = partial(calibrate_panel, panel, every="quarter")
    runs = [partial(quarterly, method="mle"), partial(quarterly, premium_model="nagel_purnanandam")]
    results = [run() for run in runs]  # which also loads the kernels
    compiled, loans = best_times(*runs, rounds=3)
    cells = int(np.sum(results[0]["status"].to_numpy() == 0))
    return [
        Row(
            f"calibrate_panel under nagel_purnanandam, {cells:,} results",
            "mle under ronn_verma",
            f"{loans:.3g} s",
            f"{compiled:.3g} s",
            loans / compiled,
            at_most=20,
        )
    ]
