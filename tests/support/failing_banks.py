"""A simulated calibration whose banks fail at a known rate, and plain ways to score it."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from guaranty.pipeline.cubes import write_dataset


def quarterly_hazard(distance):
    return 0.3 * expit(-1.5 * distance) + 2e-4


def failing_banks(banks=600, quarters=24, seed=0):
    """A result and its failures. Failed banks go on reporting, as if in conservatorship."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2005-03-31", periods=quarters, freq="QE").to_numpy().astype("M8[s]")
    distance = random.normal(3.5, 1.2, (banks, 1)) + random.normal(
        0, 0.3, (banks, quarters)
    ).cumsum(1)
    strikes = random.random(distance.shape) < quarterly_hazard(distance)
    failed = strikes.any(axis=1)
    codes = np.array([f"B{number}" for number in range(banks)], dtype=object)
    waits = random.integers(1, 90, failed.sum()).astype("m8[D]")
    failures = pd.DataFrame(
        {"bank": codes[failed], "date": dates[strikes.argmax(1)[failed]] + waits}
    )
    guarantee = 0.05 * expit(-2 * distance + random.normal(0, 1, distance.shape))
    columns = {
        "liabilities": np.full(distance.shape, 100.0),
        "market_value": np.exp(2 + 0.1 * distance + random.normal(0, 0.2, (banks, 1))),
        "distance_to_default": distance,
        "solvency": np.round(1 + 0.02 * distance, 2),  # with many ties
        "guarantee": guarantee,
        "fair_premium": np.where(distance > 0.5, 1.1 * guarantee, np.nan),
    }
    listed = np.arange(quarters) >= random.integers(-30, 6, (banks, 1))
    data = {name: np.where(listed, values, np.nan) for name, values in columns.items()}
    data["status"] = (~listed).astype(np.int8)
    result = xr.Dataset(
        {name: (("bank", "date"), values) for name, values in data.items()},
        {"bank": codes, "date": dates},
        {"settings": {"maturity": 1.0, "filing_lag_days": 45}, "notes": [], "warnings": []},
    )
    return result, failures


def scored_rows(result, failures, through, horizon=365):
    """The observations that a backtest should use, with each score as a risk."""
    rows = result.to_dataframe().reset_index().query("status == 0")
    rows["left"] = (rows["bank"].map(failures.set_index("bank")["date"]) - rows["date"]).dt.days
    finished = rows["date"] + pd.Timedelta(days=horizon) <= pd.Timestamp(through)
    rows = rows[finished & ~(rows["left"] <= 0)]
    return rows.assign(
        fails=rows["left"] <= horizon,
        distance_to_default=-rows["distance_to_default"],
        solvency=-rows["solvency"],
        fair_premium=rows["fair_premium"].fillna(1e9),
        leverage=rows["liabilities"] / (rows["liabilities"] + rows["market_value"]),
    )


def stored(folder, result, failures):
    """The command's arguments for these banks, and for spreads of three times their guarantee."""
    write_dataset(result, folder / "banks.zarr", kind="calibration", overwrite=False)
    failures.to_csv(folder / "failures.csv", index=False)
    guarantee = result["guarantee"].isel(dict.fromkeys(set(result.dims) - {"bank", "date"}, 0))
    spreads = (3e4 * guarantee[:20]).to_series().rename("spread (bp)").dropna()
    spreads.to_csv(folder / "cds.csv")
    return [folder / "banks.zarr", folder / "failures.csv", "--spreads", folder / "cds.csv"]


def swept(result):
    """A sweep in which a longer window blurs the distance to default."""
    noise = np.random.default_rng(0).standard_normal(result["status"].shape)
    settings = [
        result.assign(distance_to_default=result["distance_to_default"] + size * noise)
        for size in (1, 0, 2)
    ]
    sweep = xr.concat(settings, pd.Index(["1y", "6m", "2y"], name="window", dtype=object))
    return sweep.expand_dims(forbearance=[0.97, 1.0]).transpose("bank", "date", ...)
