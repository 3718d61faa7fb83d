"""Running a calibration for the command line: where it runs, and what is said meanwhile."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import xarray as xr

from ....calibrate.dates import day_text, parse_day
from ....calibrate.groups import cells_a_group
from ....calibrate.panel import calibrate_panel, result_days
from ....calibrate.terms import premium_model
from ....datasets import Panel
from ...progress import Progress
from ...tables import check_rows
from ..clusters import cluster
from ..wording import tell

FEW_GROUPS = 10  # with fewer shares of work, starting a cluster takes longer than it saves


def run_calibration(
    panel: Panel,
    settings: dict[str, Any],
    *,
    outs: Sequence[str],
    brief: bool,
    workers: int | None,
    scheduler: str | None,
) -> xr.Dataset:
    """Calibrate with these keywords of `calibrate_panel`, and tell the notes and warnings."""
    tell(() if brief else panel.notes, panel.warnings)
    days, chosen, banks = result_days(
        panel, *(settings[name] for name in ("method", "every", "date", "last"))
    )
    cells = banks * len(days)
    for out in outs:
        check_rows(
            out, cells, "Write .parquet, .csv or .zarr, or ask for fewer dates with `every`."
        )

    few = FEW_GROUPS * cells_a_group(settings["method"], premium_model(settings["premium_model"]))
    here = cells < few and workers is None and scheduler is None
    with (
        nullcontext() if here else cluster(workers, scheduler) as client,
        Progress("Calibrating", cells) as progress,
    ):
        result = calibrate_panel(panel, **settings, client=client, progress=progress.advance)

    notes = result.attrs["notes"][len(panel.notes) :]
    if settings["date"] is not None and (wanted := parse_day(settings["date"])) != chosen:
        notes.append(f"The last observation by {day_text(wanted)} is on {day_text(chosen)}.")
    tell(() if brief else notes, result.attrs["warnings"][len(panel.warnings) :])
    return result
