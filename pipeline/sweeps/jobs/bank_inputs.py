"""The banks and the dated rates that a spec names, read as `guaranty calibrate` reads them."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ....calibrate.rates import rates_beside_banks
from ....datasets import Panel, read_panel
from ....datasets.errors import listing, unknown
from ....pricers.errors import InputError
from ..spec import locate, read_names, read_table

SPELLING = ("date_order", "decimal", "encoding")
READING = ("columns", "scale", *SPELLING)


def located_files(given: Any, base: Path) -> Any:
    """`files` as the spec is to store it: a Panel, or a list with each path made absolute."""
    files = given if isinstance(given, list) else [given]
    if len(files) == 1 and isinstance(files[0], Panel):
        return files[0]
    return [_located(file, base) for file in files]


def _located(file: Any, base: Path) -> Any:
    match file:
        case str() if "://" in file:
            raise InputError(f"'files' takes paths, not the URL {file:.80}. Download it first.")
        case pd.DataFrame() | [str(), pd.DataFrame()]:
            return file
        case [str(quantity), str(path)] if path:
            return f"{quantity}={locate(path, base)}"
        case str() if file:
            named = re.fullmatch(r"([\w -]+)=(.+)", file)
            if named and not (base / file).exists():
                return f"{named[1]}={locate(named[2], base)}"
            return locate(file, base)
    shown = repr(file) if isinstance(file, str | int | float) else f"a {type(file).__name__}"
    raise InputError(
        f'\'files\' must list paths, as files = ["market.csv", "liabilities=debts.csv"], not '
        f"{shown:.80}. From Python it may also list DataFrames, or be one Panel."
    )


def read_banks(spec: dict[str, Any], extra: Collection[str]) -> Panel:
    """`extra` are the further columns of the balance sheets to read."""
    panel, excluded = _read(spec, extra), spec.get("exclude")
    if not excluded:
        return panel
    tables = {"market": panel.market, "balance": panel.balance}
    known = dict.fromkeys(code for table in tables.values() for code in table["bank"].unique())
    for code in excluded:
        if code not in known:
            raise unknown("bank to exclude", code, known)
    if not known.keys() - excluded:
        raise InputError("'exclude' leaves no bank.")
    kept = {name: table.loc[~table["bank"].isin(excluded)] for name, table in tables.items()}
    note = f"Left out, as asked: {listing(excluded, 20)}."
    return replace(panel, **kept, notes=(*panel.notes, note))


def _read(spec: dict[str, Any], extra: Collection[str]) -> Panel:
    options = {key: spec[key] for key in READING if key in spec}
    if isinstance(spec["files"], Panel):
        if options:
            raise InputError(f"'{next(iter(options))}' is for reading files, and a Panel is read.")
        return spec["files"]
    for key in options.keys() & SPELLING:
        if not isinstance(options[key], str):
            raise InputError(f"'{key}' must be text in quotes, not {options[key]!r:.60}.")
    options |= {key: read_table(spec, key) for key in options.keys() - SPELLING}
    for role in options.get("columns", ()):
        read_names(options["columns"], role)
    sources = (tuple(file) if isinstance(file, list) else file for file in spec["files"])
    return read_panel(*sources, **options, extra=list(extra))


def read_dated_rates(spec: dict[str, Any]) -> pd.Series | None:
    given = spec.get("rate")
    if isinstance(given, str | pd.DataFrame):
        return rates_beside_banks(given, {key: spec.get(key) for key in SPELLING})
    return given
