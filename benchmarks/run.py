"""Runs the benchmarks, or those named, and prints their tables in Markdown."""

import compileall
import contextlib
import platform
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import psutil
from harness import Row

TITLES = {
    "kernels": "Kernels, on one core",
    "slow_models": "The slowest models, on one core",
    "sweep_speed": "Sweeps",
    "wide_cluster": "Wide clusters",
    "interpolation": "Queries",
    "slider": "The explorer",
    "startup": "Start-up",
    "first_run": "The first run",
    "series_fits": "Series fits",
    "panel_scaling": "Panels",
    "bank_models": "Bank models",
    "backtesting": "Accounts and backtests",
    "calibration_sweeps": "Sweeps of calibrations",
    "fund_tail": "The fund",
    "reading": "Reading files",
    "sweep_memory": "Memory",
    "model_rates": "Every model, on one core",
    "scale": "Scale",
}
ONLY_IF_NAMED = {"scale"}


def hardware() -> str:
    cpu = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(
            line.partition(":")[2].strip() for line in lines if line.startswith("model name")
        )
    libraries = ("numpy", "scipy", "numba", "xarray", "zarr", "dask")
    return (
        f"{cpu}, {psutil.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB; "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )


def line(row: Row) -> str:
    target = ""
    if row.at_least is not None:
        target = f"≥ {row.at_least:,g}" + ("" if row.ratio >= row.at_least else ", **missed**")
    if row.at_most is not None:
        target = f"≤ {row.at_most:,g}" + ("" if row.ratio <= row.at_most else ", **missed**")
    ratio = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
    return f"| {row.work} | {row.ours} | {row.baseline} | {row.theirs} | {ratio} | {target} |"


def main(names: list[str]) -> None:
    if unknown := set(names) - set(TITLES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(TITLES)}.")
    start = time.perf_counter()
    for package in ("pricers", "datasets", "calibrate", "pipeline"):  # as installing does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print(hardware())
    for name in names or (it for it in TITLES if it not in ONLY_IF_NAMED):
        rows = import_module(name).rows()
        print(f"\n### {TITLES[name]}\n\n| work | ours | baseline | theirs | ratio | target |")
        print("| --- | ---: | --- | ---: | ---: | --- |", *map(line, rows), sep="\n", flush=True)
    print(f"\nThe run took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main(sys.argv[1:])
