"""A small panel of two made-up banks, and ways to write it and to compare with it."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from guaranty.datasets import DataError, read_panel
from guaranty.pipeline.cli.read import command
from guaranty.pipeline.cli.wording import in_flags

DAYS = pd.bdate_range("2021-01-04", periods=30)
QUARTERS = pd.to_datetime(["2020-09-30", "2020-12-31"])
SHARES = {"AAA": 400.0, "BBB": 50.0}

MARKET = pd.DataFrame(
    {
        "bank": np.repeat(list(SHARES), len(DAYS)),
        "date": np.tile(DAYS, 2),
        "price": np.concatenate([40 + np.arange(30) % 7 / 4, 25 - np.arange(30) % 5 / 4]),
    }
).assign(market_value=lambda table: table.price * table.bank.map(SHARES))
BALANCE = pd.DataFrame(
    {
        "bank": np.repeat(list(SHARES), 2),
        "date": np.tile(QUARTERS, 2),
        "liabilities": [950_000.5, 1_160_000.0, 12_000.0, 12_500.0],
    }
)
VALUES = MARKET.drop(columns="price")
PRICES = MARKET.drop(columns="market_value")
WITH_SHARES = BALANCE.assign(shares=BALANCE.bank.map(SHARES))


def write(name, content, encoding="utf-8", **options):
    """Write text, or a table as CSV, into the current folder."""
    text = content if isinstance(content, str) else content.to_csv(index=False, **options)
    Path(name).write_bytes(text.encode(encoding))
    return name


def wide(table, quantity):
    return table.pivot(index="date", columns="bank", values=quantity).rename_axis(columns=None)


def assert_is_the_panel(panel, money=1.0):
    for read, expected in ((panel.market, VALUES), (panel.balance, BALANCE)):
        assert read.bank.tolist() == expected.bank.tolist()
        assert read.date.dtype == "datetime64[s]"
        assert read.date.tolist() == expected.date.tolist()
        amount = expected.columns[-1]
        np.testing.assert_allclose(read[amount], expected[amount] * money, rtol=1e-12)


def refusal(*sources, **options):
    """The message with which reading is refused, as the command line words it."""
    with pytest.raises(DataError) as caught:
        read_panel(*sources, **options)
    return in_flags(str(caught.value), command)


def mended(*sources, header=None, **options):
    """The panel that results from following the first mend that a refusal or a warning names."""
    try:
        message = " ".join(read_panel(*sources, **options).warnings)
    except DataError as error:
        message = str(error)
    name, text = re.search(r"`(\w+)=(.*?)`", message).groups()
    value = ast.literal_eval(text.replace("HEADER", header or "HEADER"))
    value = options.get(name, {}) | value if isinstance(value, dict) else value
    return read_panel(*sources, **options | {name: value})


def warned(panel, *words):
    return any(all(word in in_flags(line, command) for word in words) for line in panel.warnings)
