"""What a calibration is tested against: bank failures and market spreads."""

from typing import Any

import pandas as pd

from .errors import DataError
from .plain import read_plain
from .sources import File

_FAILURE_COLUMNS = {
    "bank": ("bank", "ticker", "cert", "rssd", "id", "name"),
    "date": ("faildate", "failure date", "closing date", "date"),
    "name": ("name", "bank name"),
    "cost": ("cost",),
    "assets": ("qbfasset", "assets"),
    "deposits": ("qbfdep", "deposits"),
}


def read_failures(source: File, **spelling: Any) -> pd.DataFrame:
    """Read a list of bank failures, such as the FDIC's."""
    table = read_plain(source, _FAILURE_COLUMNS["date"], **spelling)
    notes = []
    if kind := table.find("restype"):
        assisted = table.texts(kind) == "ASSISTANCE"
        table = table.only(~assisted)
        notes.append(f"{table.name}: left out {assisted.sum():,} rows of assistance.")
    found = {role: table.find(*names) for role, names in _FAILURE_COLUMNS.items()}
    if not found["bank"]:
        raise DataError(f"{table.name} has no bank column.")
    parsers = {"bank": table.texts, "name": table.texts, "date": table.dates}
    frame = pd.DataFrame({r: parsers.get(r, table.numbers)(h) for r, h in found.items() if h})
    frame = frame.sort_values(["bank", "date"], ignore_index=True)
    unit = 1e3 if table.find("qbfasset") else None
    frame.attrs = {"notes": notes, "warnings": [], "sha256": table.sha256, "unit": unit}
    return frame


def read_spreads(source: File, *, unit: str | None = None, **spelling: Any) -> pd.DataFrame:
    """Read credit spreads by bank and date, as decimals."""
    table = read_plain(source, ["date"], **spelling)
    dates = table.dates(table.find("date") or "")
    header, bank = table.find("spread", "cds"), table.find("bank", "ticker")
    if header and bank:
        frame = pd.DataFrame({"bank": table.texts(bank), "date": dates})
        frame["spread"] = table.numbers(header)
    else:
        wide = pd.DataFrame({h: table.numbers(h) for h in table.headers[1:]}).assign(date=dates)
        frame = wide.melt("date", var_name="bank", value_name="spread")[["bank", "date", "spread"]]
    sizes = {"bp": 1e4, "percent": 100, "decimal": 1}
    said = (header or "").lower().replace("%", "percent")
    unit = unit or next((name for name in sizes if name in said), None)
    if unit not in sizes:
        raise DataError(f"{table.name} does not say if its spreads are in bp, percent or decimal.")
    frame["spread"] /= sizes[unit]
    frame = frame[frame["spread"] > 0].sort_values(["bank", "date"], ignore_index=True)
    frame.attrs = {"notes": [], "warnings": [], "sha256": table.sha256}
    return frame
