"""Read a list of bank failures."""

import numpy as np
import pandas as pd

from .banks import plain_code
from .errors import DataError, listing
from .plain import PlainTable, read_plain
from .profiles import PROFILES
from .roles import PERMANENT_IDS
from .sources import File
from .unit_words import UNIT_NAMES, key, split_brackets
from .vocabulary import usual_meaning

_AMOUNTS = ("cost", "assets", "deposits")
_FDIC_UNIT = 1e3


def read_failures(
    source: File,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read failures as `bank`, `date`, and when known `name`, `cost`, `assets` and `deposits`.

    The table may be the FDIC's, whose banks go by their certificate, and whose rows of assistance
    are left out. A bank may have failed twice. `attrs` holds `notes`, `warnings`, the file's
    `sha256`, and if known the `unit` of its money and the kind of `code` that its banks go by.

    The keywords are those of `read_panel`.
    """
    names = {
        role: [
            n for p in PROFILES[::-1] if role in p.failures for n in p.failures[role].split(", ")
        ]
        for role in PROFILES[0].failures
    }
    expected = [*names["date"], *names["bank"]]
    table = read_plain(source, expected, date_order=date_order, decimal=decimal, encoding=encoding)
    found = {role: header for role in names if (header := table.find(*names[role]))}
    for role in {"bank", "date"} - found.keys():
        raise DataError(
            f"{table.name} has no {role} column among: {listing(table.headers, 12)}. Give one the"
            f" header '{role}'."
        )
    notes, warnings = [], list(table.warnings)
    if kind := table.find("restype", "resolution"):
        assisted = np.char.upper(table.texts(kind)) == "ASSISTANCE"
        table = table.only(~assisted)
        if assisted.any():
            notes.append(f"Left out, as assistance and not failure: {assisted.sum():,} rows.")
    # Titles repeat where files were pasted together.
    table = table.only(table.texts(found["date"]) != found["date"])
    for role in ("bank", "date"):
        if (blank := table.texts(found[role]) == "").any():
            place = table.place(blank.argmax())
            warnings.append(
                f"{place} has no {role}, and was left out ({blank.sum():,} such in all)."
            )
            table = table.only(~blank)
    if not len(table):
        raise DataError(f"{table.name} lists no failure.")

    amounts, unit = _amounts(table, {role: found[role] for role in _AMOUNTS if role in found})
    name = {"name": table.texts(found["name"])} if "name" in found else {}
    keys = {
        "bank": [*map(plain_code, table.texts(found["bank"]))],
        "date": table.dates(found["date"]),
    }
    frame = pd.DataFrame(keys | name | amounts)
    frame = frame.drop_duplicates().sort_values(["bank", "date"], ignore_index=True)
    how = ", ".join(role if key(h) == role else f"{h} as {role}" for role, h in found.items())
    money = f" Money is in {UNIT_NAMES[unit]}." if unit else ""
    notes.insert(0, f"{table.name}: {len(frame):,} failures; {how}.{money}")
    frame.attrs = {"notes": notes, "warnings": warnings, "sha256": table.sha256, "unit": unit}
    meaning = usual_meaning(found["bank"])
    frame.attrs["code"] = meaning.role if meaning and meaning.role in PERMANENT_IDS else None
    return frame


def _amounts(
    table: PlainTable, headers: dict[str, str]
) -> tuple[dict[str, np.ndarray], float | None]:
    """The columns of money in the least unit that any states, and that unit."""
    implied = _FDIC_UNIT if table.find("faildate") and table.find("cert") else None
    units = {
        role: split_brackets("assets", header)[1] or implied for role, header in headers.items()
    }
    unit = min(filter(None, units.values()), default=None)
    factors = {role: size / unit if size and unit else 1 for role, size in units.items()}
    return {role: table.numbers(header) * factors[role] for role, header in headers.items()}, unit
