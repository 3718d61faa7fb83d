"""The sweep that the speed and memory benchmarks share, and a way to run it as a command."""

import sys
from pathlib import Path

FIXED = {
    "assets": 100,
    "rate": 0.05,
    "mean_reversion": 0.3,
    "long_rate": 0.05,
    "rate_volatility": 0.02,
}
RANGES = {
    "volatility": (0.05, 0.4),
    "leverage": (0.5, 0.95),
    "correlation": (-0.9, 0.9),
    "maturity": (0.25, 30),
}


def sweep_command(
    cube: Path, shape: tuple[int, ...], workers: int, dtype: str = "float64"
) -> list[str]:
    """Writes a spec for `vasicek_debt`'s spread beside the cube."""
    lines = ['model = "vasicek_debt"', 'outputs = ["spread"]', f'dtype = "{dtype}"', "[fixed]"]
    lines += [f"{name} = {value}" for name, value in FIXED.items()]
    lines.append("[axes]")
    for (name, (start, stop)), count in zip(RANGES.items(), shape, strict=True):
        lines.append(f"{name} = {{ start = {start}, stop = {stop}, count = {count} }}")
    spec = cube.with_suffix(".toml")
    spec.write_text("\n".join(lines))
    options = ["--out", str(cube), "--workers", str(workers)]
    return [sys.executable, "-m", "guaranty.pipeline.cli", "sweep", str(spec), *options]
