import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
from browsers import browser as browser
from exploring import NAMES

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import write_dataset
from guaranty.pricers import price


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("a folder")


def swept(spec, path, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        sweep(spec, path, workers=1, progress=False, **options)
    return path


@pytest.fixture(scope="session")
def premiums(folder):
    axes = {
        "volatility": {"start": 0.01, "stop": 0.1, "count": 19},
        "solvency": {"start": 0.99, "stop": 1.2, "count": 43},
        "maturity": [0.5, 1, 2, 3],
    }
    spec = {"model": "ronn_verma", "outputs": ["guarantee", "fair_premium"], "axes": axes}
    return swept(spec, folder / "premiums.zarr", block_cells=30)


@pytest.fixture
def damaged(premiums, tmp_path):
    """One chunk of the longest maturities has a flipped bit."""
    path = shutil.copytree(premiums, tmp_path / "damaged.zarr")
    chunk = max((path / "fair_premium" / "c" / "1" / "1").iterdir())
    data = bytearray(chunk.read_bytes())
    data[len(data) // 2] ^= 1
    chunk.write_bytes(data)
    return path


@pytest.fixture(scope="session")
def banks(folder):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = calibrate_panel(sample_panel(6), every="quarter")
    result = result.assign_coords(bank=result["bank"].copy(data=NAMES))
    write_dataset(result, folder / "banks.zarr", kind="calibration")
    return folder / "banks.zarr"


@pytest.fixture(scope="session")
def stress(banks, folder):
    axes = {"equity_shock": [-0.8, -0.4, -0.2, 0], "volatility_multiplier": [1, 1.5, 2]}
    return swept({"calibration": banks, "date": "2024Q1", "axes": axes}, folder / "stress.zarr")


@pytest.fixture(scope="session")
def fund(banks, folder):
    spec = {
        "exposures": str(banks),
        "date": "2024-03",
        "outputs": ["target_fund", "expected_shortfall", "tail_contribution"],
        "fixed": {"paths": 2000},
        "axes": {"correlation": [0.1, 0.3, 0.5], "severity": [0.1, 0.2]},
    }
    return swept(spec, folder / "fund.zarr")


@pytest.fixture(scope="session")
def settings(folder):
    panel, files = sample_panel(3, years=2), [str(folder / f"{it}.csv") for it in ("m", "b")]
    for table, path in zip((panel.market, panel.balance), files, strict=True):
        table.to_csv(path, index=False)
    axes = {"window": ["6m", "1y"], "forbearance": [0.95, 0.97, 1]}
    return swept({"files": files, "fixed": {"every": "quarter"}, "axes": axes}, folder / "s.zarr")


@pytest.fixture(scope="session")
def sample(folder):
    ranges = {"volatility": [0.02, 0.1], "solvency": [1.0, 1.2]}
    spec = {
        "model": "ronn_verma",
        "outputs": ["fair_premium"],
        "axes": {"maturity": [1, 2]},
        "sample": {"method": "sobol", "count": 64, "ranges": ranges},
    }
    return swept(spec, folder / "sample.zarr")


@pytest.fixture(scope="session")
def own(folder):
    """A user's own file, with a descending axis, a gap and an infinity."""
    values = np.arange(24.0).reshape(4, 3, 2) - 9
    values[0, 0], values[1, 1] = np.nan, np.inf
    coords = {"<i>x": [4.0, 3, 2, 1], "step": [1, 2, 3], "case": ["a,b", "c"]}
    xr.Dataset({"f": (list(coords), values)}, coords).to_netcdf(folder / "own.nc")
    return folder / "own.nc"


@pytest.fixture(scope="session")
def crowd(folder):
    """10,000 simulated banks with names, on two dates."""
    solvency = np.random.default_rng(0).uniform(0.9995, 1.2, (10_000, 2))
    found = price("ronn_verma", ["fair_premium", "insurable"], solvency=solvency, volatility=0.05)
    codes = np.arange(10_000).astype(str).astype(object)
    dates = np.array(["2024-03-29", "2024-06-28"], "datetime64[s]")
    coords = {"bank": codes, "date": dates, "bank_name": ("bank", "Bank No. " + codes)}
    data = xr.Dataset({name: (("bank", "date"), it) for name, it in found.items()}, coords)
    write_dataset(data, folder / "crowd.zarr", kind="calibration")
    return folder / "crowd.zarr"
