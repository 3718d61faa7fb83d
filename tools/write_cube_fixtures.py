"""Write a small cube of each kind, in the current format, to tests/cubes/format<N>/.

Run it before the first release of a format, and never afterwards: users have such cubes, and the
tests hold later versions to them. The banks are simulated. A spec names its input by a memory://
URL, which the tests fill from the cube of that name, so that no cube holds a path.
"""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import open_stored, write_dataset
from guaranty.pipeline.cubes.description import FORMAT, UNFINISHED
from guaranty.pipeline.cubes.markers import marker_key
from guaranty.pipeline.cubes.writer import set_state

FOLDER = Path(__file__).parents[1] / f"tests/cubes/format{FORMAT}"
BANKS = f"memory://{FOLDER.name}/banks.zarr"

_PREMIUMS = {
    "model": "ronn_verma",
    "outputs": ["guarantee", "fair_premium"],
    "axes": {
        "solvency": {"start": 1, "stop": 1.15, "count": 4},
        "volatility": [0.02, 0.04, 0.06, 0.08],
    },
}
_FIRM = {"maturity": 2, "rate": 0.03}
SPECS: dict[str, dict[str, Any]] = {
    "sweep": _PREMIUMS,
    "float32": _PREMIUMS | {"dtype": "float32"},
    "unfinished": _PREMIUMS,
    "solved": {
        "model": "merton",
        "outputs": ["spread"],
        "sensitivities": ["volatility"],
        "fixed": {"assets": 100, "rate": 0.03},
        "solve": {"parameter": "face", "target": {"debt": 80}},
        "axes": {"volatility": [0.1, 0.2, 0.3], "maturity": [1, 3, 9]},
    },
    "models": {
        "model": ["merton", "jump_debt"],
        "outputs": ["guarantee"],
        "sensitivities": [["assets", "assets"]],
        "fixed": _FIRM | {"volatility": 0.2, "jump_intensity": 0.1, "jump_size": -0.2},
        "tied": {"face": "30 + assets / 2"},
        "axes": {"assets": [80, 90, 100, 110, 120]},
    },
    "sample": {
        "model": "merton",
        "outputs": ["spread"],
        "fixed": _FIRM | {"assets": 100},
        "sample": {"count": 16, "ranges": {"volatility": [0.1, 0.4], "leverage": [0.6, 0.9]}},
    },
    "fund": {
        "exposures": BANKS,
        "outputs": ["target_fund", "tail_contribution"],
        "fixed": {"paths": 1000},
        "axes": {"correlation": [0.1, 0.3], "severity": [0.1, 0.2]},
    },
    "stress": {
        "calibration": BANKS,
        "hold": "asset_volatility",
        "outputs": ["guarantee", "fair_premium"],
        "axes": {"equity_shock": [-0.3, 0], "forbearance": [0.95, 1]},
    },
}
_SETTINGS = {
    "outputs": ["average_guarantee"],
    "every": "quarter",
    "axes": {"window": ["1y", "9m"], "forbearance": [0.95, 1]},
}


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    result = calibrate_panel(sample_panel(banks=3, years=2), every="quarter")
    result = result.isel(date=slice(-3, None))
    result = result.assign_coords(initial=("bank", [name[0] for name in result["bank"].values]))
    for place in (FOLDER / "banks.zarr", BANKS):
        write_dataset(result, place, kind="calibration")
    for name, spec in SPECS.items():
        sweep(spec, FOLDER / f"{name}.zarr", block_cells=8)
    _write_settings()

    cube = open_stored(FOLDER / "unfinished.zarr")
    set_state(cube, UNFINISHED)
    cube.store.delete([marker_key(1), *cube.markers.chunk_keys(1)])


def _write_settings() -> None:
    """Its banks are a table in memory, which the tests read from the file beside it."""
    panel = sample_panel(banks=3, years=1)
    weekly = panel.market.loc[
        panel.market["date"].dt.dayofweek == 4, ["bank", "date", "market_value"]
    ]
    table = pd.merge_asof(
        weekly.sort_values("date"),
        panel.balance[["bank", "date", "liabilities"]].sort_values("date"),
        on="date",
        by="bank",
    )
    table.to_csv(FOLDER / "settings.csv", index=False, float_format="%.1f")
    spec = _SETTINGS | {"files": pd.read_csv(FOLDER / "settings.csv")}
    sweep(spec, FOLDER / "settings.zarr", block_cells=24)


if __name__ == "__main__":
    main()
