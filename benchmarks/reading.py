"""Reading a panel from CSV, against pandas told the exact layout, and as the panel grows."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from harness import Row, best_times

from guaranty.datasets import read_panel, sample_panel


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_write(Path(folder), banks) for banks in (200, 2000))
        small, large, plain = best_times(
            partial(read_panel, *few), partial(read_panel, *many), partial(_pandas, many), rounds=2
        )
    work, ours = "read 2,000 banks (2.1 million rows) from CSV", f"{large:.2f} s"
    return [
        Row(work, "pandas: read, check for repeats, sort", ours, f"{plain:.2f} s", plain / large),
        Row(work, "10 × the time for 200 banks", ours, f"{10 * small:.2f} s", 10 * small / large),
    ]


def _write(folder: Path, banks: int) -> list[Path]:
    panel = sample_panel(banks, crisis=False)
    paths = [folder / f"market-{banks}.csv", folder / f"balance-{banks}.csv"]
    for table, path in zip((panel.market, panel.balance), paths, strict=True):
        table.to_csv(path, index=False)
    return paths


def _pandas(paths: list[Path]) -> list[pd.DataFrame]:
    tables = (pd.read_csv(path, parse_dates=["date"], engine="pyarrow") for path in paths)
    return [t.drop_duplicates(["bank", "date"]).sort_values(["bank", "date"]) for t in tables]
