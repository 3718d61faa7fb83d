"""A panel of 10,360 simulated banks and 44 quarters, calibrated from accounts at many settings."""

import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from backtesting import BANKS, QUARTERS, simulated_files
from harness import Row, best_times, peak_bytes

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import read_panel
from guaranty.pipeline import sweep

FEW, MANY = 8, 40
OUTPUTS = ["assets", "liabilities", "distance_to_default", "guarantee", "idle_capital", "status"]


def rows() -> list[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        accounts = simulated_files(folder)[0]
        few, many = (_spec(folder / f"{count}.toml", accounts, count) for count in (FEW, MANY))
        cube, plain = folder / "cube.zarr", folder / "plain.zarr"
        ours, theirs = best_times(
            partial(sweep, few, cube, overwrite=True, progress=False),
            partial(_in_memory, accounts, plain),
            rounds=2,
        )
        assert np.array_equal(
            xr.open_zarr(cube)["guarantee"], xr.open_zarr(plain)["guarantee"], equal_nan=True
        )
        command = [sys.executable, "-m", "guaranty.pipeline.cli", "sweep", "--workers", "2"]
        less, more = (peak_bytes([*command, it, "--out", f"{it}.zarr"]) for it in (few, many))
    return [
        Row(
            f"{BANKS:,} banks × {QUARTERS} quarters × {FEW} settings",
            "calibrate_panel in a loop, then to_zarr",
            f"{ours:.1f} s",
            f"{theirs:.1f} s",
            theirs / ours,
        ),
        Row(
            f"peak memory at {MANY} settings",
            f"{FEW} settings",
            f"{more / 1e6:.0f} MB",
            f"{less / 1e6:.0f} MB",
            more / less,
            at_most=1.2,
        ),
    ]


def _shares(count: int) -> list[float]:
    return np.linspace(0, 1, count).tolist()


def _spec(path: Path, accounts: Path, count: int) -> Path:
    path.write_text(
        f"files = {json.dumps(str(accounts))}\noutputs = {json.dumps(OUTPUTS)}\n"
        '[fixed]\nestimator = "accounts"\nevery = "quarter"\n'
        f"[axes]\nwrite_down.noncurrent_loans = {_shares(count)}\n"
    )
    return path


def _in_memory(accounts: Path, out: Path) -> None:
    calibrate = partial(calibrate_panel, read_panel(accounts), method="accounts", every="quarter")
    results = [calibrate(write_down={"noncurrent_loans": it})[OUTPUTS] for it in _shares(FEW)]
    whole = xr.concat(results, "share", combine_attrs="drop").transpose(..., "share")
    whole.to_zarr(out, mode="w")
