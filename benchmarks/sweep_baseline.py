"""The same sweep as a skilled user would write it with xarray, Dask threads and `to_zarr`.

It broadcasts rather than expands its axes, and skips zarr's default compression, as ours does.
Usage: sweep_baseline.py CUBE COUNT COUNT COUNT COUNT
"""

import sys

import dask
import numpy as np
import xarray as xr
from scipy.special import ndtr
from sweep_spec import FIXED, RANGES
from zarr.codecs import Crc32cCodec

CHUNKS = {"volatility": 10, "leverage": 20}


def spread(
    volatility: np.ndarray, leverage: np.ndarray, correlation: np.ndarray, maturity: np.ndarray
) -> np.ndarray:
    k, rate_volatility, long_rate = (
        FIXED[name] for name in ("mean_reversion", "rate_volatility", "long_rate")
    )
    b = -np.expm1(-k * maturity) / k
    b_integral = (maturity - b) / k
    rate_variance = rate_volatility**2 * (b_integral - b * b / 2) / k
    log_discount = -long_rate * maturity - (FIXED["rate"] - long_rate) * b + rate_variance / 2
    covariance = 2 * correlation * volatility * rate_volatility * b_integral
    deviation = np.sqrt(volatility**2 * maturity + covariance + rate_variance)
    log_moneyness = -np.log(leverage) - log_discount
    d = -log_moneyness / deviation - deviation / 2
    return np.log1p(np.exp(log_moneyness) * ndtr(d) - ndtr(d + deviation)) / -maturity


def main(cube: str, *counts: str) -> None:
    axes = []
    for (name, ends), count in zip(RANGES.items(), counts, strict=True):
        values = np.linspace(*ends, int(count))
        axes.append(xr.DataArray(values, {name: values}).chunk(CHUNKS.get(name, -1)))
    spreads = xr.apply_ufunc(spread, *axes, dask="parallelized", output_dtypes=[float])
    encoding = {"spread": {"compressors": [Crc32cCodec()]}}
    with dask.config.set(scheduler="threads", num_workers=2):
        spreads.to_dataset(name="spread").to_zarr(cube, encoding=encoding, consolidated=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
