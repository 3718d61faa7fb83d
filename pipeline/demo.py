"""The demo's folder: its input files, and a record that tells them from the user's own."""

import hashlib
import itertools
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..datasets import sample_panel
from ..datasets.sample_accounts import sample_accounts
from ..pricers.errors import InputError

FILES = (
    *("market.csv", "balance.csv", "accounts.csv", "failures.csv", "sweep.toml"),
    *("calibration.zarr", "accounts.zarr", "sweep.zarr"),
    *("report.html", "accounts.html", "backtest.html", "fund.html"),
)
RECORD = ".guaranty-demo.json"

SPEC = """\
# A sweep spec: copy it and change it. `guaranty models vasicek_debt` explains the names.
model = "vasicek_debt"
outputs = ["spread", "default_probability"]    # default: all
sensitivities = ["volatility", "correlation"]  # stores d_spread_d_volatility, ...

[fixed]
assets = 100
rate = 0.05
mean_reversion = 0.3
long_rate = 0.05
rate_volatility = 0.02

[axes]                                         # the cube's dimensions, in this order
volatility = { start = 0.05, stop = 0.40, count = 36 }
leverage = { start = 0.50, stop = 0.95, step = 0.01 }
correlation = [-0.5, 0, 0.5]
maturity = { start = 0.25, stop = 30, count = 40, scale = "log" }
"""


def users_files(folder: Path) -> list[str]:
    """Of the names that the demo writes, those that hold something other than what it left."""
    try:
        left = dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, TypeError, ValueError):
        left = {}
    return [name for name, digest in _digests(folder).items() if left.get(name) != digest]


def free_folder(folder: Path) -> Path:
    """`folder`, or else one inside it, in which the demo would replace only its own files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give `out` a folder.")
    choices = itertools.chain([folder], (folder / f"run-{run}" for run in itertools.count(2)))
    return next(choice for choice in choices if not choice.is_file() and not users_files(choice))


@contextmanager
def templates(folder: Path) -> Iterator[None]:
    """Write fresh input files to a free folder. Afterwards, record all that the demo left there."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for path in (folder / name for name in FILES):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        panel = sample_panel()
        accounts, failures = sample_accounts(panel)
        for name, table, digits in (
            ("market.csv", panel.market, "%.8g"),
            ("balance.csv", panel.balance, "%.8g"),
            ("accounts.csv", accounts, "%.2f"),
            ("failures.csv", failures, "%.2f"),
        ):
            table.to_csv(folder / name, index=False, float_format=digits, lineterminator="\n")
        (folder / "sweep.toml").write_text(SPEC, encoding="utf-8")
        yield
    finally:
        (folder / RECORD).write_text(json.dumps(_digests(folder), indent=2), encoding="utf-8")


def _digests(folder: Path) -> dict[str, str]:
    paths = (folder / name for name in FILES)
    return {path.name: _digest(path) for path in paths if path.exists() or path.is_symlink()}


def _digest(path: Path) -> str:
    if path.is_symlink():
        return f"link to {path.readlink()}"
    if path.is_dir():
        contents = {child.name: _digest(child) for child in sorted(path.iterdir())}
        return hashlib.sha256(json.dumps(contents).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
